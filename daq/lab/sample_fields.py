"""The list of a sample's descriptive fields.

Command options, web forms, the API, search, work lists, exports, LIMS files and test certificates
all read this list. To add a field, add it here, to the two typed classes in `daq.samples.details`
and to `SampleDetailsRow`. Then add a migration, and set `db.store.FORMAT` to its number.
"""

from typing import Literal, NamedTuple

COMPOSITE = "composite"  # a mixture of samples from several levels of a tank
LEVELS = ("top", "middle", "bottom", COMPOSITE)


class SampleField(NamedTuple):
    """One descriptive field of a sample."""

    name: str  # the column, JSON key, form field and (with hyphens) command option
    label: str
    help: str
    kind: Literal["text", "date", "product", "specification", "set", "level"] = "text"
    headings: tuple[str, ...] = ()  # other spreadsheet headings that a work list may use
    is_supplied: bool = False  # by the customer, and not verified by the laboratory
    is_searchable: bool = False  # as text; dates are always searchable
    is_exported: bool = False  # as a column of exported results and of LIMS files
    is_asked_on_receipt: bool = False  # in the short form that registers a sample
    is_long: bool = False  # needs a wide input
    choices: tuple[str, ...] = ()  # the only permitted values


SAMPLE_FIELDS = (
    SampleField(
        "product",
        "Product",
        "The product, such as toluene",
        "product",
        headings=("sample type", "material"),
        is_asked_on_receipt=True,
    ),
    SampleField(
        "customer",
        "Customer",
        "The customer's name",
        headings=("client",),
        is_searchable=True,
        is_exported=True,
        is_asked_on_receipt=True,
        is_long=True,
    ),
    SampleField("contact", "Contact", "The customer's address or contact person", is_long=True),
    SampleField(
        "tank",
        "Tank",
        "The tank from which the sample was taken",
        is_supplied=True,
        is_searchable=True,
        is_exported=True,
        is_asked_on_receipt=True,
    ),
    SampleField(
        "lot",
        "Lot",
        "The lot or batch number",
        headings=("batch",),
        is_supplied=True,
        is_searchable=True,
        is_exported=True,
        is_asked_on_receipt=True,
    ),
    SampleField(
        "condition",
        "Condition",
        "The condition of the sample on receipt",
        headings=("sample condition",),
    ),
    SampleField(
        "sampled_by",
        "Sampled by",
        "The person or company that took the sample",
        headings=("sampler",),
        is_supplied=True,
    ),
    SampleField(
        "sampled_on",
        "Sampled on",
        "The date of sampling",
        "date",
        headings=("sampled", "date sampled", "sampling date"),
        is_supplied=True,
    ),
    SampleField(
        "received_on",
        "Received on",
        "The date on which the laboratory received the sample",
        "date",
        headings=("received", "date received"),
        is_asked_on_receipt=True,
    ),
    SampleField(
        "spec",
        "Specification",
        "The name of the specification for the certificate's statement of conformity",
        "specification",
        headings=("specification",),
        is_asked_on_receipt=True,
    ),
    SampleField(
        "vessel",
        "Vessel",
        "The ship or barge that carries the cargo",
        headings=("ship", "vessel name"),
        is_supplied=True,
        is_searchable=True,
        is_exported=True,
        is_asked_on_receipt=True,
    ),
    SampleField(
        "seal",
        "Seal number",
        "The number of the seal on the sample's container",
        headings=("seal number", "seal no"),
        is_searchable=True,
        is_exported=True,
        is_asked_on_receipt=True,
    ),
    SampleField(
        "set",
        "Sample set",
        "One name for all the samples that were taken from one tank at one time",
        "set",
        headings=("sample set",),
        is_supplied=True,
        is_exported=True,
        is_asked_on_receipt=True,
    ),
    SampleField(
        "level",
        "Sampling level",
        "Where in the tank the sample was taken: top, middle or bottom. For a mixture of samples "
        "from several levels, use composite",
        "level",
        headings=("sampling level",),
        choices=LEVELS,
        is_supplied=True,
        is_exported=True,
        is_asked_on_receipt=True,
    ),
    SampleField(
        "remarks",
        "Remarks",
        "Remarks about the sample, which are printed on the test certificate",
        is_exported=True,
        is_long=True,
    ),
)

FIELD_LABELS = {field.name: field.label for field in SAMPLE_FIELDS}
# A test certificate states the product and the specification in sections of their own.
PRINTED_FIELDS = tuple(
    field for field in SAMPLE_FIELDS if field.kind not in ("product", "specification")
)
DATE_FIELD_NAMES = tuple(field.name for field in SAMPLE_FIELDS if field.kind == "date")
SEARCHABLE_FIELD_NAMES = tuple(field.name for field in SAMPLE_FIELDS if field.is_searchable)
EXPORTED_FIELD_NAMES = tuple(field.name for field in SAMPLE_FIELDS if field.is_exported)

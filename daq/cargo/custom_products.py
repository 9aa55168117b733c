"""Add, replace and remove a laboratory's custom products, and rebuild them from their records."""

from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import Any

from pydantic import Field
from sqlalchemy import select

from daq import __version__
from daq.cargo.custom_product_sheets import CurveData
from daq.documents.certificates.status_changes import Change
from daq.lab import text
from daq.lab.errors import Conflict, NotFound, Refused
from daq.lab.requests import (
    ChangeRequest,
    DryRunRequest,
    FormFlag,
    Line,
    Name,
    Number,
    RequestModel,
)
from daq.messages import Operation, set_options, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.products import OTHER
from daq.methods.vcf import METHOD
from daq.methods.vcf.correction_factor import FactorProduct, NamedLiquid
from daq.methods.vcf.custom import DEFAULT_DEGREE, MAX_DEGREE, Curve, Point, fit_curve
from daq.methods.vcf.family import DefinedProduct
from daq.methods.vcf.product_names import (
    STANDARD_PRODUCTS,
    find_by_trade_name,
    find_product,
    name_key,
    unknown_product_error,
)
from daq.runs.product_lookup import custom_name_key, custom_product_rows
from daq.samples.details import details_of
from daq.spreadsheets.requests import SheetRequest
from db.ledger import Ledger
from db.records import Records
from db.schema import CustomProductRow, RunRow, SampleDetailsRow, SampleRow


class _ProductChangeRequest(RequestModel):
    results_stand: FormFlag = Field(
        False,
        title="Earlier quantities remain valid",
        description="Confirms that the old factor or curve was not wrong. Without this "
        "confirmation, the cargo quantities that were calculated with the old factor or curve "
        "require review",
    )


class _DefinitionRequest(_ProductChangeRequest):
    name: Name = Field(title="Name", description="The name of the custom product")
    replace: Line | None = Field(
        None,
        title="Reason for replacement",
        description="The reason to replace the custom product that has this name",
    )


class AddProductRequest(_DefinitionRequest, DryRunRequest):
    """A liquid's name, and optionally its density correction factor."""

    correction_factor: Number | None = Field(
        None,
        title="Density correction factor",
        description="The fall in density for each degree, in g/mL per °C, such as 0.00094",
        examples=["0.00094"],
    )
    source: Line | None = Field(
        None,
        title="Source of the factor",
        description="The document that gives the factor. Quantity reports print the source",
    )


class FitProductRequest(_DefinitionRequest, SheetRequest):
    """A custom product, and the spreadsheet of its densities or of its composition."""

    degree: int = Field(
        DEFAULT_DEGREE,
        ge=1,
        le=MAX_DEGREE,
        title="Degree",
        description="The degree of the polynomial",
    )
    dry_run: FormFlag = Field(
        False, title="Dry run", description="Show the curve, and store nothing"
    )


class RemoveProductRequest(_ProductChangeRequest, ChangeRequest):
    """A custom product to remove from the list of products."""

    name: Name = Field(title="Name", description="The name of the custom product")


def _standard_name_error(name: str, standard: str) -> Refused:
    return Refused(
        "{name!r} is a name of the standard product {taken}. Choose another name.",
        name=name,
        taken=standard,
    ).about_field("name")


def add_product(ledger: Ledger, request: AddProductRequest) -> DefinedProduct:
    """Store a named liquid. Repeating a request stores nothing more."""
    name = text.parse_name(request.name, "The product name")
    standard = find_by_trade_name(name) or find_by_trade_name(text.printed_key(name))
    if name_key(name) in (OTHER, "water", ""):
        raise Refused(
            "{name!r} cannot be the name of a product. Choose another name.", name=name
        ).about_field("name")
    # A contract may prescribe a factor for a petroleum product. Without a factor, the new product
    # would only hide the standard product.
    if standard and (standard.reserves_names or request.correction_factor is None):
        raise _standard_name_error(name, standard.name)
    inputs = _factor_inputs(name, request)
    existing = custom_product_rows(ledger).get(custom_name_key(name))
    if existing and not existing.curve and _own_inputs(existing) == inputs:
        return product_of(existing)
    return product_of(_store_definition(ledger, name, inputs, request.replace, request))


def _factor_inputs(name: str, request: AddProductRequest) -> dict[str, str]:
    if request.correction_factor is None:
        if request.source is None:
            return {}
        raise Refused(
            "A source (the document that gives the factor) was entered without a density "
            "correction factor. Enter the factor, or remove the source.",
            set_options(correction_factor=None),
        ).about_field("correction_factor")
    if request.source is None:
        raise Refused(
            "The density correction factor needs a source. Name the document that gives the "
            "factor, such as the supplier's data sheet.",
            set_options(source=None),
        ).about_field("source")
    factor = text.parse_number(request.correction_factor, "The density correction factor")
    try:
        product = FactorProduct(name, factor, text.parse_line(request.source, "The source"))
    except OutsideMethod as error:
        raise Refused(str(error)).about_field("correction_factor") from None
    return {"correction_factor_g_ml_per_c": f"{factor:f}", "source": product.source}


def _own_inputs(row: CustomProductRow) -> dict[str, Any]:
    """Return the inputs that define the product, without those that describe a replacement."""
    replacement = "replaces", "reason", "results_stand"
    return {key: value for key, value in row.inputs.items() if key not in replacement}


def fit_product(request: FitProductRequest, data: CurveData) -> Curve:
    """Fit a custom product's curve. A name that a standard reserves is rejected."""
    name = text.parse_name(request.name, "The product name")
    taken = find_product(name) or find_product(text.printed_key(name))
    if taken and taken.reserves_names:
        raise _standard_name_error(name, taken.name)
    return fit_curve(name, data.points, request.degree)


def store_curve(ledger: Ledger, curve: Curve, data: CurveData, request: FitProductRequest) -> None:
    """Store a curve, with the spreadsheet that it was fitted to."""
    inputs = {
        "degree": curve.degree,
        "points": [
            {"temperature_c": f"{at:f}", "density_g_ml": f"{density:f}"}
            for at, density in curve.points
        ],
        "shares_pct": {name: f"{share:f}" for name, share in data.shares_pct.items()},
    }
    terms = {"polynomial": [str(term) for term in curve.polynomial]}
    file_id = ledger.store_file(data.file.name, data.file.content)
    _store_definition(ledger, curve.name, inputs, request.replace, request, terms, file_id)


def _store_definition(
    ledger: Ledger,
    name: str,
    inputs: dict[str, Any],
    replace_reason: str | None,
    request: _ProductChangeRequest,
    curve: dict[str, Any] | None = None,
    file_id: int | None = None,
) -> CustomProductRow:
    """Store a definition. Replacing a factor or a curve needs a reason, and keeps its record."""
    rows = custom_product_rows(ledger)
    existing = rows.get(custom_name_key(name))
    for other in () if existing else rows.values():
        if text.printed_key(other.name) == text.printed_key(name):
            raise Conflict(
                "When printed, the name “{name}” looks the same as the name of the existing "
                "product “{existing}”. Use the existing name, or choose a clearly different name.",
                name=text.with_character_names(name),
                existing=text.with_character_names(other.name),
            ).about_field("name")
    if replace_reason is not None:
        if existing is None:
            raise Refused(
                "There is no custom product {name!r} to replace. Check the name.", name=name
            )
        reason = text.parse_line(replace_reason, "The reason")
        inputs = inputs | {"replaces": existing.id, "reason": reason}
        inputs |= {"results_stand": True} if request.results_stand else {}
    elif existing is not None and _own_inputs(existing):
        raise Conflict(
            "There is already a custom product {name!r}. "
            "Choose another name, or enter a reason to replace the product.",
            set_options(replace=None),
            name=existing.name,
        )
    row = CustomProductRow(
        name=existing.name if existing else name,  # samples store this spelling
        inputs=inputs,
        curve=curve or {},
        file_id=file_id,
        method=METHOD,
        software=__version__,
    )
    return ledger.add(row)


def remove_product(ledger: Ledger, request: RemoveProductRequest) -> str:
    """Remove a custom product from the list, and return its name. Its records are kept."""
    name = find_custom_product(ledger, request.name).name
    if name not in STANDARD_PRODUCTS and (sample := _sample_of(ledger, name)):
        raise Conflict(
            "The product {product} cannot be removed, because sample {sample} consists of this "
            "product. If the sample's product is wrong, correct the sample first.",
            suggest(Operation.CORRECT_SAMPLE, sample, product=None),
            product=name,
            sample=sample,
        )
    return _store_definition(ledger, name, {"removed": True}, request.reason, request).name


def as_change(store: Callable[..., object], *arguments: Any) -> Change:
    """Return a function of this module as a change, which can affect quantities but no run."""

    def change(ledger: Ledger) -> tuple[()] | None:
        store(ledger, *arguments)
        last = ledger.last(CustomProductRow)
        return () if last and len(definitions_of(ledger, last.name)) > 1 else None

    return change


def _sample_of(records: Records, product: str) -> str | None:
    """Return the ID of any sample whose details or runs name this product."""
    runs = select(RunRow.id).where(records.column_equals(RunRow.product, product))
    sample_ids = [run.sample_id for run in records.rows(RunRow, runs)]
    sample_ids += (
        row.sample_id
        for row in records.where(SampleDetailsRow.product, product)
        if details_of(records, row.sample_id).product == product
    )
    return next((records.get(SampleRow, one).name for one in sample_ids if one), None)


def list_custom_products(records: Records) -> list[DefinedProduct]:
    """Return the current definition of every custom product."""
    return [product_of(row) for row in custom_product_rows(records).values()]


def find_custom_product(records: Records, name: str) -> CustomProductRow:
    """Return the latest record of a custom product, or raise an error that lists similar names."""
    rows = custom_product_rows(records)
    if row := rows.get(custom_name_key(name)):
        return row
    if standard := find_by_trade_name(name):
        raise NotFound(
            "{standard} is not a custom product. It is a standard product, which is part of "
            "pycnolab.",
            standard=standard.name,
        )
    raise NotFound(unknown_product_error(name, (row.name for row in rows.values())).args[0])


def definitions_of(records: Records, name: str) -> list[CustomProductRow]:
    """Return every record of a custom product, newest first."""
    key = custom_name_key(name)
    return [row for row in records.all(CustomProductRow) if custom_name_key(row.name) == key][::-1]


def product_of(row: CustomProductRow, spelling: str = "") -> DefinedProduct:
    """Return the product that a record defines. A certificate may spell its name differently."""
    name = spelling if custom_name_key(spelling) == custom_name_key(row.name) else row.name
    if row.curve:
        return replace(curve_of(row), name=name)
    if factor := row.inputs.get("correction_factor_g_ml_per_c"):
        return FactorProduct(name, Decimal(factor), row.inputs["source"])
    return NamedLiquid(name)


def curve_of(row: CustomProductRow) -> Curve:
    """Return the curve that a record stores."""
    points = tuple(
        Point(Decimal(point["temperature_c"]), Decimal(point["density_g_ml"]))
        for point in row.inputs["points"]
    )
    return Curve(row.name, tuple(map(Decimal, row.curve["polynomial"])), points)

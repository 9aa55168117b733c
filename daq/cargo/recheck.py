"""Recalculate recorded conversions and custom products, and report any differences."""

from collections.abc import Iterator
from decimal import Decimal

from daq.cargo import conversion_views
from daq.cargo.contents import TankContents
from daq.cargo.conversion_records import determinations_of, quantity_record_name, stored_request
from daq.cargo.custom_products import product_of
from daq.cargo.single_conversion import convert_contents
from daq.documents.certificates import register
from daq.engine.search import load_run
from daq.lab.errors import Refused
from daq.messages import Message, sentences
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.custom import Curve, blend_points, fit_curve
from daq.methods.vcf.product_names import standard_product
from daq.methods.vcf.registry import CONVERSION_METHODS
from daq.procedures.determination import Determination
from daq.samples.combining import combine_runs
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ConversionRow, CustomProductRow, FileRow, VersionedRow

# The wording of the formula, notes and warnings can change between releases. These keys cannot.
_COMPARED_KEYS = (
    *("standard", "product", "temperature", "temperature_unit", "base", "vcf"),
    *("volume", "volume_base", "volume_unit", "density_vacuo_g_ml", "density_air_g_ml"),
    *("weight_vacuo", "weight_air", "weight_unit", "volume_observed"),
)
_CURVE_TOLERANCE_G_ML = Decimal("1e-10")  # a fit's last digits vary with the computer
# A damaged record may hold any JSON. The resulting error is reported as a problem.
_DAMAGED_RECORD_ERRORS = (
    Refused,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
)


def recheck_conversion(records: Records, row: ConversionRow) -> list[str]:
    """Recalculate a recorded conversion by its own method version, and return the problems."""
    return _describe_differences(
        f"Conversion {quantity_record_name(row)}", row, _conversion_differences(records, row)
    )


def recheck_custom_product(records: Records, row: CustomProductRow) -> list[str]:
    """Fit a custom product's curve again, and return the problems."""
    return _describe_differences(f"Custom product {row.name}", row, _curve_differences(row))


def _describe_differences(subject: str, row: VersionedRow, differences: Iterator[str]) -> list[str]:
    if row.method not in CONVERSION_METHODS:
        template = (
            "{subject} was calculated by the method {method}, which this release of pycnolab does "
            "not have. The calculation therefore cannot be checked."
        )
        return [Message(template, subject=subject, method=row.method)]
    try:
        return [sentences(f"{subject}:", difference) for difference in differences]
    except _DAMAGED_RECORD_ERRORS as error:
        template = "{subject} cannot be recalculated from its inputs: {error}"
        return [Message(template, subject=subject, error=str(error))]


def _conversion_differences(records: Records, row: ConversionRow) -> Iterator[str]:
    request = stored_request(row)
    custom = records.get_optional(CustomProductRow, row.custom_product_id)
    name = row.inputs["product"]
    product = product_of(custom, name) if custom else standard_product(name)
    contents = TankContents(product, request.entered_density())
    result = convert_contents(request, contents, CONVERSION_METHODS[row.method])
    recalculated = dict(conversion_views.conversion_view(result))
    for key in _COMPARED_KEYS:
        if row.result.get(key) != recalculated.get(key):
            yield Message(
                "The value '{key}' is stored as {stored}, but recalculation from the stored inputs "
                "gives {recalculated}.",
                key=key,
                stored=row.result.get(key),
                recalculated=recalculated.get(key),
            )
    if "certificate" in row.result or row.certificate_id or row.file_id:
        yield from _certificate_differences(records, row, contents)
    elif "sample" in row.result or determinations_of(records, row):
        yield from _sample_differences(records, row, contents)


def _certificate_differences(
    records: Records, row: ConversionRow, used: TankContents
) -> Iterator[str]:
    from daq.cargo.certificates import pdf_contents, stated_contents  # pyHanko is slow to import

    if certificate := records.get_optional(CertificateRow, row.certificate_id):
        stated = stated_contents(register.content_of(records, certificate))
    else:
        stated = pdf_contents(records.get(FileRow, not_none(row.file_id)).content, ())
    if (stated.product.name, stated.density) != (used.product.name, used.density):
        yield Message(
            "The conversion used {used.product.name} with {used.density}, but the test "
            "certificate states {stated.product.name} with {stated.density}.",
            used=used,
            stated=stated,
        )


def _sample_differences(records: Records, row: ConversionRow, used: TankContents) -> Iterator[str]:
    """Compare with the determinations that were used, and ignore later changes to the sample."""
    determinations = determinations_of(records, row)
    if not determinations:
        yield (
            "The record of the volume conversion names a sample, but does not name any "
            "determination (density measurement) of that sample."
        )
        return
    run = load_run(records.as_of(row.id), determinations[0].run_id)
    assert isinstance(run, Determination)
    result = combine_runs(records, [run], determinations)
    if result.replicates.density_g_ml is None:
        yield (
            "The sample's determinations disagree with each other, so no density can be "
            "calculated from them."
        )
    elif (run.product, result.cargo_density) != (used.product.name, used.density):
        yield Message(
            "The conversion used {used.product.name} with {used.density}, but the determinations "
            "give {product} with {density}.",
            used=used,
            product=run.product,
            density=result.cargo_density,
        )


def _curve_differences(row: CustomProductRow) -> Iterator[str]:
    stored = product_of(row)  # rejects an implausible factor
    if not isinstance(stored, Curve):
        return
    points = list(stored.points)
    if shares_pct := row.inputs["shares_pct"]:
        points = blend_points({AROMATICS[name]: Decimal(pct) for name, pct in shares_pct.items()})
        if points != list(stored.points):
            yield (
                "The stored densities of the blend differ from the densities that are "
                "calculated from its composition."
            )
    fitted = fit_curve(row.name, points, row.inputs["degree"])
    difference_g_ml = max(
        abs(stored.density_g_ml(temperature_c) - fitted.density_g_ml(temperature_c))
        for temperature_c, _ in points
    )
    if difference_g_ml > _CURVE_TOLERANCE_G_ML or stored.degree != fitted.degree:
        yield Message(
            "The custom product's stored density curve does not match its stored densities. A new "
            "curve through these densities differs by up to {difference_g_ml:.1e} g/mL.",
            difference_g_ml=difference_g_ml,
        )

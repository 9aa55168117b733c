"""Computing stored conversions and curves again. Each function returns what differs."""

from collections.abc import Iterator
from decimal import Decimal

from daq.cargo import report
from daq.cargo.contents import Contents
from daq.cargo.custom_products import curve_of
from daq.cargo.records import determinations_of, name_of
from daq.cargo.single import Answer, Request, conversion_of, given_density
from daq.documents.certificates import register
from daq.engine.search import load_run
from daq.lab.errors import Refused
from daq.methods.registry import CONVERSION_METHODS
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.custom import blend_points, fit
from daq.methods.vcf.names import standard_product
from daq.procedures.determination import Determination
from daq.samples.combined import combined
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ConversionRow, CustomProductRow, FileRow, Versioned

# The wording of the formula, notes and warnings may change between releases; these may not.
_COMPARED = (
    *("standard", "product", "temperature", "temperature_unit", "base", "vcf"),
    *("volume", "volume_base", "volume_unit", "density_vacuo_g_ml", "density_air_g_ml"),
    *("weight_vacuo", "weight_air", "weight_unit"),
)
_SAME_CURVE_G_ML = Decimal("1e-10")  # a fit's last digits vary with the computer
# A damaged record may hold any JSON at all, and that is a finding like any other.
_DAMAGE = (Refused, ValueError, LookupError, TypeError, AttributeError, ArithmeticError)


def recheck_conversion(records: Records, row: ConversionRow) -> list[str]:
    return _findings(f"Conversion {name_of(row)}", row, _conversion_differences(records, row))


def recheck_custom_product(records: Records, row: CustomProductRow) -> list[str]:
    return _findings(f"Custom product {row.name}", row, _curve_differences(row))


def _findings(subject: str, row: Versioned, differences: Iterator[str]) -> list[str]:
    if row.method not in CONVERSION_METHODS:
        return [f"{subject} was made by the method {row.method}, which this release does not have."]
    try:
        return [f"{subject}: {difference}." for difference in differences]
    except _DAMAGE as error:
        return [f"{subject} cannot be computed again from its inputs: {error}"]


def _conversion_differences(records: Records, row: ConversionRow) -> Iterator[str]:
    request = Request(**row.inputs)
    custom = records.optional(CustomProductRow, row.custom_product_id)
    product = curve_of(custom) if custom else standard_product(row.inputs["product"])
    contents = Contents(product, given_density(request))
    again = dict(report.as_json(Answer(conversion_of(request, contents), contents.origin)))
    for key in _COMPARED:
        if row.result[key] != again[key]:
            yield f"{key} is stored as {row.result[key]}, but its inputs give {again[key]}"
    if "certificate" in row.result or row.certificate_id or row.file_id:
        yield from _certificate_differences(records, row, contents)
    elif "sample" in row.result or determinations_of(records, row):
        yield from _sample_differences(records, row, contents)


def _certificate_differences(records: Records, row: ConversionRow, used: Contents) -> Iterator[str]:
    from daq.cargo.certificates import (
        pdf_contents,
        stated_contents,  # pyHanko is slow to import
    )

    if certificate := records.optional(CertificateRow, row.certificate_id):
        stated = stated_contents(register.statement_of(records, certificate))
    else:
        stated = pdf_contents(records.get(FileRow, not_none(row.file_id)).content, ())
    if (stated.product, stated.density) != (used.product, used.density):
        yield (
            f"it used {used.product.name} of {used.density}, "
            f"but its certificate gives {stated.product.name} of {stated.density}"
        )


def _sample_differences(records: Records, row: ConversionRow, used: Contents) -> Iterator[str]:
    """Judged by the determinations that it took, whatever the sample has gained or lost since."""
    determinations = determinations_of(records, row)
    if not determinations:
        yield "it names a sample, but none of its determinations"
        return
    run = load_run(records.as_of(row.id), determinations[0].run_id)
    assert isinstance(run, Determination)
    result = combined(records, [run], determinations)
    if result.replicates.density_g_ml is None:
        yield "its determinations disagree, and give no density"
        return
    measured = result.for_cargo
    if (run.product, measured) != (used.product.name, used.density):
        yield (
            f"it used {used.product.name} of {used.density}, "
            f"but its determinations give {run.product} of {measured}"
        )


def _curve_differences(row: CustomProductRow) -> Iterator[str]:
    stored = curve_of(row)
    points = list(stored.points)
    if shares_pct := row.inputs["shares_pct"]:
        points = blend_points({AROMATICS[name]: Decimal(pct) for name, pct in shares_pct.items()})
        if points != list(stored.points):
            yield "its points are not those that its composition gives"
    again = fit(row.name, points, row.inputs["degree"])
    gap_g_ml = max(abs(stored.density_g_ml(at) - again.density_g_ml(at)) for at, _ in points)
    if gap_g_ml > _SAME_CURVE_G_ML or stored.degree != again.degree:
        yield f"its curve is up to {gap_g_ml:.1e} g/mL from the one that its points give"

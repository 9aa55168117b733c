"""Present a conversion as JSON, or as labelled lines that show its calculation."""

import re
from decimal import Decimal
from typing import NotRequired

from typing_extensions import TypedDict

from daq.cargo.parsing import format_temperature
from daq.cargo.single_conversion import ConversionResult, FactorTable
from daq.methods.rounding import round_significant, round_to
from daq.methods.vcf.conversion import Conversion
from daq.methods.vcf.tank import in_unit
from daq.methods.vcf.units import round_to_15_digits
from daq.methods.vcf.weight import WEIGHT_UNITS

_LARGE_AMOUNT = re.compile(r"(?<![\d.])\d{5,}")
_AMOUNT_LABELS = (
    *("VCF", "Density in vacuo", "Density in air"),
    *("Observed volume", "Gross standard volume", "Weight in vacuo", "Weight in air"),
)


class ConversionView(TypedDict):
    """A conversion. A value is null if an input is missing. A recorded one has `conversion`."""

    standard: str
    product: str
    certificate: NotRequired[str]
    sample: NotRequired[str]
    temperature: str
    temperature_unit: str
    base: str
    formula: str
    vcf: float
    volume: str | None
    weight: NotRequired[str]  # as entered in place of a volume
    volume_observed: NotRequired[float | None]  # in m³, calculated from that weight
    volume_base: float | None
    volume_unit: str | None
    density_vacuo_g_ml: float | None
    density_air_g_ml: float | None
    weight_vacuo: float | None
    weight_air: float | None
    weight_unit: str | None
    notes: list[str]
    warnings: list[str]
    conversion: NotRequired[str]
    reference: NotRequired[str]


class FactorView(TypedDict):
    """The volume correction factor at one temperature."""

    temperature: str
    vcf: float


class TableView(TypedDict):
    """One product's volume correction factors."""

    standard: str
    product: str
    base: str
    formula: str
    temperature_unit: str
    rows: list[FactorView]
    warnings: list[str]


def conversion_view(outcome: ConversionResult) -> ConversionView:
    """Return a conversion as JSON."""
    conversion = outcome.conversion
    cargo, volume, density = conversion.cargo, conversion.volume, conversion.basis.density
    has_weight = conversion.weight_vacuo is not None
    view: ConversionView = {
        "standard": conversion.basis.table.standard,
        "product": cargo.product.name,
        "temperature": f"{conversion.factor.temperature.degrees:f}",
        "temperature_unit": conversion.factor.temperature.scale,
        "base": format_temperature(cargo.base),
        "formula": conversion.basis.table.formula,
        "vcf": float(round_to_15_digits(conversion.factor.vcf)),
        "volume": f"{volume.amount:f}" if volume else None,
        "volume_base": _to_json_number(conversion.volume_base),
        "volume_unit": volume.unit if volume else None,
        "density_vacuo_g_ml": _to_json_number(density.vacuo_g_ml) if density else None,
        "density_air_g_ml": _to_json_number(density.air_g_ml) if density else None,
        "weight_vacuo": _to_json_number(conversion.weight_vacuo),
        "weight_air": _to_json_number(conversion.weight_air),
        "weight_unit": WEIGHT_UNITS[cargo.base.scale] if has_weight else None,
        "notes": _input_notes(outcome),
        "warnings": _result_warnings(outcome),
    }
    if outcome.weight and volume:
        view["volume"], view["weight"] = None, outcome.weight
        view["volume_observed"] = _to_json_number(volume.amount)
    if outcome.origin.certificate:
        view["certificate"] = outcome.origin.certificate
    if outcome.origin.sample:
        view["sample"] = outcome.origin.sample
    return view


def _input_notes(outcome: ConversionResult) -> list[str]:
    """Return the notes about how the inputs were rounded or converted."""
    return [*outcome.conversion.factor.notes, *outcome.conversion.basis.notes]


def _result_warnings(outcome: ConversionResult) -> list[str]:
    """Return the warnings about the result, without duplicates."""
    parts = (outcome.origin, outcome.conversion.basis, outcome.conversion.factor)
    return list(dict.fromkeys(warning for part in parts for warning in part.warnings))


def calculation_lines(outcome: ConversionResult) -> list[tuple[str, str]]:
    """Return labelled lines, from the inputs to the weights, that can be checked by hand."""
    conversion = outcome.conversion
    cargo, table, factor = conversion.cargo, conversion.basis.table, conversion.factor
    purity = "" if cargo.purity_pct is None else f", {cargo.purity_pct:f} % pure"
    lines = [
        ("Standard", table.standard),
        ("Product", cargo.product.name + purity),
        ("Certificate", outcome.origin.certificate or ""),
        ("Sample", outcome.origin.sample or ""),
        ("Temperature", str(factor.temperature)),
        ("Base temperature", str(cargo.base)),
        ("Density entered", str(cargo.density or "")),
        ("VCF", f"{round_to_15_digits(factor.vcf):f} = {table.formula}"),
        *_density_lines(conversion),
        *_observed_volume_lines(outcome),
        *_quantity_lines(conversion, is_volume_entered=outcome.weight is None),
        *(("Note", note) for note in _input_notes(outcome)),
        *(("Warning", warning) for warning in _result_warnings(outcome)),
    ]
    return [(label, text) for label, text in lines if text]


def brief_calculation_lines(outcome: ConversionResult) -> list[tuple[str, str]]:
    """Return the calculation's lines with 10 significant digits, and without the warnings."""

    def shortened(number: re.Match[str]) -> str:
        return f"{round_significant(Decimal(number[0]), 10).normalize():f}"

    def grouped(number: re.Match[str]) -> str:
        return f"{int(number[0]):,}".replace(",", "\u00a0")

    lines = (line for line in calculation_lines(outcome) if line[0] != "Warning")
    return [
        (label, _LARGE_AMOUNT.sub(grouped, re.sub(r"\d+\.\d{6,}", shortened, text)))
        if label in _AMOUNT_LABELS
        else (label, text)
        for label, text in lines
    ]


def _density_lines(conversion: Conversion) -> list[tuple[str, str]]:
    density = conversion.basis.density
    if density is None:
        return []
    return [
        (
            f"Density in {medium}",
            f"{_format_number(g_ml)} g/mL at {conversion.cargo.base}"
            + (f" = {_format_number(per_unit)} lb/gal" if density.volume_unit == "gal" else ""),
        )
        for medium, g_ml, per_unit in (
            ("vacuo", density.vacuo_g_ml, density.vacuo),
            ("air", density.air_g_ml, density.air),
        )
    ]


def _observed_volume_lines(outcome: ConversionResult) -> list[tuple[str, str]]:
    if not (outcome.weight and (volume := outcome.conversion.volume)):
        return []
    result = f"{round_to(volume.amount, '0.001'):f} {volume.unit}"
    return [("Observed volume", f"{result} = {outcome.weight} / (density × VCF)")]


def _quantity_lines(conversion: Conversion, *, is_volume_entered: bool) -> list[tuple[str, str]]:
    volume, at_base, basis = conversion.volume, conversion.volume_base, conversion.basis
    if volume is None or at_base is None:
        return []
    shown = at_base if basis.edition_2009 else round_to(at_base, "0.001")
    rounding = ", to 5 figures" if basis.edition_2009 else ""
    observed = volume if is_volume_entered else "observed volume"
    lines = [("Gross standard volume", f"{shown:f} {volume.unit} = {observed} × VCF{rounding}")]
    density, vacuo, air = basis.density, conversion.weight_vacuo, conversion.weight_air
    if density is None or vacuo is None or air is None:
        return [
            *lines,
            (
                "Weight",
                "Not calculated. To calculate the weight, enter the density at the base "
                "temperature.",
            ),
        ]
    converted = _format_number(in_unit(at_base, volume.unit, density.volume_unit))
    unit = WEIGHT_UNITS[conversion.cargo.base.scale]
    for medium, weight, per_unit in (("vacuo", vacuo, density.vacuo), ("air", air, density.air)):
        result = round_to(weight, "1" if basis.edition_2009 else "0.001")
        per_volume = f"{_format_number(per_unit)} {unit}/{density.volume_unit}"
        factors = f"{converted} {density.volume_unit} × {per_volume}"
        lines.append((f"Weight in {medium}", f"{result:f} {unit} = {factors}"))
    return lines


def table_view(factors: FactorTable) -> TableView:
    """Return a table of factors as JSON."""
    table = factors.basis.table
    warnings = [
        *factors.basis.warnings,
        *(warning for factor in factors.factors for warning in factor.warnings),
    ]
    return {
        "standard": table.standard,
        "product": factors.product,
        "base": format_temperature(table.base),
        "formula": table.formula,
        "temperature_unit": table.base.scale,
        "rows": [
            {
                "temperature": f"{factor.temperature.degrees:f}",
                "vcf": float(round_to_15_digits(factor.vcf)),
            }
            for factor in factors.factors
        ],
        "warnings": list(dict.fromkeys(warnings)),
    }


def _to_json_number(value: Decimal | None) -> float | None:
    return None if value is None else float(round_to_15_digits(value))


def _format_number(value: Decimal) -> str:
    """Return a number with at most 15 significant digits, without trailing zeros."""
    return f"{round_to_15_digits(value).normalize():f}"

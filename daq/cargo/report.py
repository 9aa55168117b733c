"""A conversion told to programs, and to people with its working."""

import re
from decimal import Decimal
from typing import NotRequired

from typing_extensions import TypedDict

from daq.cargo.quantities import as_typed
from daq.cargo.single import Answer, FactorTable
from daq.methods.rounding import round_significant, round_to
from daq.methods.vcf.conversion import Conversion
from daq.methods.vcf.units import reported
from daq.methods.vcf.weight import WEIGHT_UNITS


class ConversionView(TypedDict):
    """What cannot be computed from the inputs is null. Only one on record has a `conversion`."""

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
    temperature: str
    vcf: float


class TableView(TypedDict):
    standard: str
    product: str
    base: str
    formula: str
    temperature_unit: str
    rows: list[FactorView]
    warnings: list[str]


def as_json(answer: Answer) -> ConversionView:
    conversion = answer.conversion
    cargo, volume, density = conversion.cargo, conversion.volume, conversion.basis.density
    weighed = conversion.weight_vacuo is not None
    view: ConversionView = {
        "standard": conversion.basis.table.standard,
        "product": cargo.product.name,
        "temperature": f"{conversion.factor.temperature.degrees:f}",
        "temperature_unit": conversion.factor.temperature.scale,
        "base": as_typed(cargo.base),
        "formula": conversion.basis.table.formula,
        "vcf": float(reported(conversion.factor.vcf)),
        "volume": f"{volume.amount:f}" if volume else None,
        "volume_base": _number(conversion.volume_base),
        "volume_unit": volume.unit if volume else None,
        "density_vacuo_g_ml": _number(density.vacuo_g_ml) if density else None,
        "density_air_g_ml": _number(density.air_g_ml) if density else None,
        "weight_vacuo": _number(conversion.weight_vacuo),
        "weight_air": _number(conversion.weight_air),
        "weight_unit": WEIGHT_UNITS[cargo.base.scale] if weighed else None,
        "notes": notes(answer),
        "warnings": warnings(answer),
    }
    if answer.origin.certificate:
        view["certificate"] = answer.origin.certificate
    if answer.origin.sample:
        view["sample"] = answer.origin.sample
    return view


def notes(answer: Answer) -> list[str]:
    """What was done to the inputs on the way."""
    return [*answer.conversion.factor.notes, *answer.conversion.basis.notes]


def warnings(answer: Answer) -> list[str]:
    """Reasons to doubt the result."""
    parts = (answer.origin, answer.conversion.basis, answer.conversion.factor)
    return list(dict.fromkeys(warning for part in parts for warning in part.warnings))


def working(answer: Answer) -> list[tuple[str, str]]:
    """Labelled lines, from the inputs to the weights, that a calculator can follow."""
    conversion = answer.conversion
    cargo, table, factor = conversion.cargo, conversion.basis.table, conversion.factor
    purity = "" if cargo.purity_pct is None else f", {cargo.purity_pct:f} % pure"
    lines = [
        ("Standard", table.standard),
        ("Product", cargo.product.name + purity),
        ("Certificate", answer.origin.certificate or ""),
        ("Sample", answer.origin.sample or ""),
        ("Temperature", str(factor.temperature)),
        ("Base", str(cargo.base)),
        ("Density given", str(cargo.density or "")),
        ("VCF", f"{reported(factor.vcf):f} = {table.formula}"),
        *_density_lines(conversion),
        *_quantity_lines(conversion),
        *(("Note", note) for note in notes(answer)),
        *(("Warning", warning) for warning in warnings(answer)),
    ]
    return [(label, text) for label, text in lines if text]


def in_brief(answer: Answer) -> list[tuple[str, str]]:
    """That working, with no more digits than it takes to check it, and without the warnings."""

    def shortened(number: re.Match[str]) -> str:
        return f"{round_significant(Decimal(number[0]), 10).normalize():f}"

    lines = (line for line in working(answer) if line[0] != "Warning")
    return [(label, re.sub(r"\d+\.\d{6,}", shortened, text)) for label, text in lines]


def _density_lines(conversion: Conversion) -> list[tuple[str, str]]:
    density = conversion.basis.density
    if density is None:
        return []
    return [
        (
            f"Density in {medium}",
            f"{_trimmed(g_ml)} g/mL at {conversion.cargo.base}"
            + (f" = {_trimmed(per_unit)} lb/gal" if density.volume_unit == "gal" else ""),
        )
        for medium, g_ml, per_unit in (
            ("vacuo", density.vacuo_g_ml, density.vacuo),
            ("air", density.air_g_ml, density.air),
        )
    ]


def _quantity_lines(conversion: Conversion) -> list[tuple[str, str]]:
    volume, at_base, basis = conversion.volume, conversion.volume_base, conversion.basis
    if volume is None or at_base is None:
        return []
    shown = at_base if basis.edition_2009 else round_to(at_base, "0.001")
    rounding = ", to 5 figures" if basis.edition_2009 else ""
    lines = [("Volume at base", f"{shown:f} {volume.unit} = {volume} × VCF{rounding}")]
    density, vacuo, air = basis.density, conversion.weight_vacuo, conversion.weight_air
    if density is None or vacuo is None or air is None:
        return [*lines, ("Weight", "none without the density at the base")]
    weighed = _trimmed(density.in_own_unit(at_base, volume.unit))
    unit = WEIGHT_UNITS[conversion.cargo.base.scale]
    for medium, weight, per_unit in (("vacuo", vacuo, density.vacuo), ("air", air, density.air)):
        result = round_to(weight, "1" if basis.edition_2009 else "0.001")
        factors = (
            f"{weighed} {density.volume_unit} × {_trimmed(per_unit)} {unit}/{density.volume_unit}"
        )
        lines.append((f"Weight in {medium}", f"{result:f} {unit} = {factors}"))
    return lines


def table_as_json(factors: FactorTable) -> TableView:
    table = factors.basis.table
    found = [*factors.basis.warnings, *(w for factor in factors.factors for w in factor.warnings)]
    return {
        "standard": table.standard,
        "product": factors.product,
        "base": as_typed(table.base),
        "formula": table.formula,
        "temperature_unit": table.base.scale,
        "rows": [
            {"temperature": f"{factor.temperature.degrees:f}", "vcf": float(reported(factor.vcf))}
            for factor in factors.factors
        ],
        "warnings": list(dict.fromkeys(found)),
    }


def _number(value: Decimal | None) -> float | None:
    return None if value is None else float(reported(value))


def _trimmed(value: Decimal) -> str:
    return f"{reported(value).normalize():f}"

"""Lay out a test certificate's results, in the selected unit and at the selected temperature."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from daq.documents import layout
from daq.documents.layout import Field
from daq.verification.evidence import Block
from daq.verification.placeholders import fill

# The label and the placeholder format of each unit.
_UNITS = {"g/mL": ("g/mL", ""), "kg/m3": ("kg/m³", "thousandfold")}
_MIDPOINT_C = 17.5  # between the two base temperatures


class _Density(NamedTuple):
    test: str
    method: str
    g_ml: Field
    uncertainty_g_ml: Field | None
    base: str | None  # the base temperature at which this is the density in vacuo
    is_derived: bool = True


class MainResult(NamedTuple):
    """A certificate's main result, as the PDF prints it."""

    test: str
    value: str
    uncertainty: str
    unit: str


def unit_and_format(content: Field) -> tuple[str, str]:
    """Return the certificate's unit, and the placeholder format that converts g/mL to the unit."""
    return _UNITS[content["style"]["unit"].value]


def with_unit(content: Field, g_ml: Field) -> str:
    """Return a value with the certificate's unit, or in g/mL if the format cannot convert it."""
    is_convertible = re.fullmatch(r"\d+\.\d{3,15}", g_ml.value)
    unit, scale = unit_and_format(content) if is_convertible else _UNITS["g/mL"]
    return f"{g_ml:{scale}} {unit}"


def _main_density(content: Field) -> _Density:
    """Select the main result. The checker makes the same selection, in display/documents.js."""
    densities, base = list(_densities(content)), content["style"]["base_temperature"].value
    at_base = (row for row in densities if base and row.base == base and row.uncertainty_g_ml)
    return next(at_base, densities[0])


def converted_main_result(stated: Mapping[str, Any]) -> MainResult | None:
    """Return the main result for a screen, or None if it is the measured density in g/mL."""
    content = Field(stated)
    if not content["style"]:  # an earlier release issued the certificate
        return None
    main, (unit, scale) = _main_density(content), unit_and_format(content)
    if not (main.is_derived or scale):
        return None
    texts = main.test, f"{main.g_ml:{scale}}", f"{main.uncertainty_g_ml:{scale}}", unit
    return MainResult(*(fill(text, stated) for text in texts))


def main_result(content: Field) -> Block:
    """Return the panel with the main result. A derived result is marked as derived."""
    main, (unit, scale) = _main_density(content), unit_and_format(content)
    return layout.panel(
        layout.columns(
            layout.group(
                layout.paragraph(main.test, style="verdict"),
                layout.paragraph(
                    f"Expanded uncertainty U = {main.uncertainty_g_ml:{scale}} {unit}"
                ),
            ),
            layout.headline(f"{main.g_ml:{scale}}", unit, size_pt=26),
        )
    )


def results_table(content: Field) -> Block:
    """Return the table of the measured and derived results, with its explanations."""
    unit, scale = unit_and_format(content)
    densities, working = list(_densities(content)), content["working"]
    rows: list[layout.Row] = [
        [
            row.test,
            row.method,
            unit,
            f"{row.g_ml:{scale}}",
            f"± {row.uncertainty_g_ml:{scale}}" if row.uncertainty_g_ml else "",
        ]
        for row in densities
    ]
    if relative := working["relative_density"]:
        temperature = content["temperature_c"]
        test = f"Relative density, {temperature}/{temperature} °C"
        rows.insert(1, [test, densities[0].method, "", relative, ""])
    notes = [
        f"The expanded uncertainty U has the coverage factor k = {content['coverage_factor']}, for "
        f"a coverage probability of approximately {content['coverage_percent']} %. U is rounded up."
    ]
    if any(row.is_derived for row in densities):
        notes.append("Derived values are calculated from the measured density.")
    header = ["Test", "Method", "Unit", "Result", "Uncertainty"]
    return layout.group(
        layout.table(header, rows, figures=(3, 4), widths=[62, 54, 14, 18, 22]),
        layout.paragraph(" ".join(notes), style="small"),
    )


def _densities(content: Field) -> Iterator[_Density]:
    """Yield the measured density, and then the derived densities."""
    working, derived = content["working"], content["derived"]
    temperature_c = float(content["temperature_c"].value)
    yield _Density(
        f"Density at {content['temperature_c']} °C, in vacuo",
        f"{working['method']:capital}",
        content["density_g_ml"],
        content["printed_uncertainty_g_ml"],
        f"{temperature_c:g}C",
        is_derived=False,
    )
    if not derived:
        return
    uncertainty, (metric, imperial) = content["derived_uncertainty_g_ml"], working["derived_by"]
    if temperature_c != 20 and (at_20c := content["density_20c_g_ml"]):
        # The derived U is for the conversion to 15 °C, so it covers only a shorter conversion.
        covering = uncertainty if temperature_c >= _MIDPOINT_C else None
        yield _Density("Density at 20 °C, in vacuo (derived)", f"{metric}", at_20c, covering, "20C")
    for label, base, standard in (("15 °C", "15C", metric), ("60 °F", "60F", imperial)):
        for medium in ("vacuo", "air"):
            if (temperature_c, base, medium) != (15, "15C", "vacuo"):
                yield _Density(
                    f"Density at {label}, in {medium} (derived)",
                    f"{standard}",
                    derived[f"{medium}_{base.lower()}_g_ml"],
                    uncertainty,
                    base if medium == "vacuo" else None,
                )

"""Translate between the fields of the cargo forms and the request and gaugings of a report.

A gauging's field ends with the gauging's position, as in `dip-0`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from daq.cargo.parsing import parse_number, parse_weight, split_number, with_default_unit
from daq.cargo.reports.gaugings import DEPTH_TEMPERATURES, GAUGING_FIELDS, Gauging
from daq.cargo.reports.job import JOB_LABELS
from daq.cargo.reports.job_entries import UNIT_TERMS, JobEntries, Values
from daq.cargo.reports.quantity import COMPARED_FIGURES
from daq.cargo.reports.requests import QuantityRequest
from daq.cargo.reports.tanks import MOMENTS
from daq.lab.errors import InvalidFields, Refused
from daq.methods.errors import OutsideMethod
from daq.tanks.lengths import parse_length, parse_list, parse_trim

READINGS = ("volume", "ullage", "dip")  # the first that is entered gives the volume
GAUGING_LABELS = {
    "tank": "Tank",
    "gauging": "Opening or closing",
    "reading": "Type of reading",
    "gauged_at": "Time of gauging",
    "dip": "Dip",
    "ullage": "Ullage",
    "water_dip": "Water dip",
    "volume": "Total observed volume (TOV)",
    "free_water": "Free water volume",
    "temperature": "Product temperature",
    "temperature_top": "Top temperature",
    "temperature_middle": "Middle temperature",
    "temperature_bottom": "Bottom temperature",
    "air_temperature": "Air temperature",
    "certificate": "Test certificate",
    "product": "Product",
    "density": "Density",
    "trim": "Trim",
    "trim_side": "Direction of the trim",
    "list": "List",
    "list_side": "Side of the list",
    "observed_height": "Observed reference height",
    "line_contents": "Line contents",
    "sediment_and_water": "Sediment and water",
    "roof": "Floating roof adjustment (FRA)",
    "shell": "Shell material",
    "table_temperature": "Shell reference temperature",
    "insulated": "Insulated tank",
    "density_at": "Temperature of the density",
    "relative_density": "Relative density",
    "edition": "Petroleum tables",
    "volume_uncertainty": "Volume uncertainty",
    "temperature_uncertainty": "Temperature uncertainty",
    "density_uncertainty": "Density uncertainty",
}
# For each field of a gauging, the term that selects the unit of a number without a unit.
UNIT_FIELDS = {
    **dict.fromkeys(("dip", "ullage", "water_dip", "observed_height"), "level_unit"),
    **dict.fromkeys(
        ("temperature", *DEPTH_TEMPERATURES, "air_temperature", "table_temperature"),
        "temperature_unit",
    ),
    **dict.fromkeys(("volume", "free_water", "roof", "line_contents"), "volume_unit"),
    "density": "density_unit",
}
JOB_FIELDS = (*JOB_LABELS, "trim_side", "list_side")
_TERM_FIELDS = {
    *(QuantityRequest.model_fields.keys() - {"record", "digest"}),
    *(*JOB_FIELDS, *UNIT_TERMS, "figure_unit", "reference", "keyboard"),
}
_NUMBER_FIELDS = (
    *(name for name, unit in UNIT_FIELDS.items() if unit != "level_unit"),
    *("sediment_and_water", "density_at", "relative_density"),
    *(name for name in GAUGING_FIELDS if name.endswith("_uncertainty")),
)
_GAUGING_FIELD = re.compile(
    f"({'|'.join(('key', *GAUGING_FIELDS, *GAUGING_LABELS))})-([0-9]{{1,3}})"
)
_TERM_PARSERS: dict[str, Callable[[str], object]] = {
    "trim": parse_trim,
    "list": parse_list,
    "draft_forward": partial(parse_length, what="The forward draft"),
    "draft_aft": partial(parse_length, what="The aft draft"),
    "vef": partial(parse_number, quantity="vessel experience factor"),
    **{key: partial(parse_weight, figure=name) for key, name in COMPARED_FIGURES.items()},
}


def read_entries(fields: Mapping[str, str]) -> JobEntries:
    """Return a form's entries. Passwords and the form's own state are not among them."""
    terms, by_position = {}, defaultdict[int, Values](dict)
    for name, typed in fields.items():
        if match := _GAUGING_FIELD.fullmatch(name):
            by_position[int(match[2])] |= {match[1]: typed.strip()} if typed.strip() else {}
        elif typed.strip() and (name in _TERM_FIELDS or name.startswith("answer-")):
            terms[name] = typed.strip()
    gaugings: dict[str, Values] = {}
    for position, values in sorted(by_position.items()):
        key = values.pop("key", str(position))
        while key in gaugings:
            key += "+"
        gaugings[key] = values
    return JobEntries(terms, gaugings)


def form_fields(entries: JobEntries) -> dict[str, str]:
    """Return the fields of a form that shows these entries."""
    return entries.terms | {
        f"{name}-{position}": value
        for position, values in enumerate(entries.gaugings.values())
        for name, value in values.items()
    }


def is_blank(values: Values) -> bool:
    """Return whether nothing was entered for a gauging, apart from its selections."""
    return (values.keys() - {"gauging"}).isdisjoint(GAUGING_FIELDS)


def moment_of(values: Values) -> str | None:
    """Return "opening" or "closing" for a gauging of a transfer."""
    return MOMENTS.get(values.get("gauging", "").casefold())


def gauging_title(values: Values, position: int) -> str:
    """Return the name of a gauging in headings and errors, such as "Tank 1P, opening"."""
    name = f"Tank {values['tank']}" if "tank" in values else f"Gauging {position + 1}"
    return ", ".join(filter(None, (name, moment_of(values))))


def gaugings_of(entries: JobEntries) -> Iterator[Gauging]:
    """Yield the gaugings that are not blank, with the selected units. `row` counts from 1."""
    for row, values in enumerate(entries.gaugings.values(), 1):
        if not is_blank(values):
            texts: dict[str, Any] = {name: values.get(name, "") for name in GAUGING_FIELDS}
            for name, unit in UNIT_FIELDS.items():
                texts[name] = with_default_unit(texts[name], entries.terms.get(unit, ""))
            yield Gauging(row=row, **texts | _trim_and_list(values))


def unreadable_number(gauging: Gauging) -> tuple[str, str] | None:
    """Return the first field of a gauging that should be a number but is not, and the reason."""
    for name in filter(gauging.used, _NUMBER_FIELDS):
        try:
            split_number(gauging.used(name), "value")
        except Refused as error:
            return name, str(error)
    return None


def _trim_and_list(values: Mapping[str, str]) -> dict[str, str]:
    """Join each number with its direction, which a numeric keyboard cannot type."""

    def directed(name: str, unit: str) -> str:
        amount = with_default_unit(values.get(name, "").strip(), unit)
        return f"{amount} {values.get(f'{name}_side', '')}".strip() if amount else ""

    return {"trim": directed("trim", "m"), "list": directed("list", "")}


def request_terms(fields: Mapping[str, str]) -> dict[str, str | None]:
    """Return the values of a request that differ from the form's fields of the same names."""
    typed = defaultdict(str, {name: value.strip() for name, value in fields.items()})
    unit = typed["figure_unit"]
    if not unit and any(re.fullmatch("[0-9 .,]+", typed[key]) for key in COMPARED_FIGURES):
        raise InvalidFields({"figure_unit": "Select the unit of the figures to compare."})
    terms = {
        **{key: with_default_unit(typed[key], unit) for key in COMPARED_FIGURES},
        **{key: with_default_unit(typed[key], "m") for key in ("draft_forward", "draft_aft")},
        **_trim_and_list(typed),
        "vef": typed["vef"],
        "record": typed["reference"],
    }
    errors = {}
    for name, parse in _TERM_PARSERS.items():
        try:
            if text := terms[name]:
                parse(text)
        except (Refused, OutsideMethod) as error:
            errors[name] = str(error)
    if errors:
        raise InvalidFields(errors)
    return {name: text or None for name, text in terms.items()} | {"digest": typed["digest"]}

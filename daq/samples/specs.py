"""Customers' limits, kept by name."""

from decimal import Decimal
from typing import Literal, get_args

from typing_extensions import TypedDict

from daq.lab import text
from daq.lab.errors import Conflict, NotFound, Refused
from daq.methods.conformity import RULES
from daq.methods.vcf.units import ONE_G_ML
from daq.spreadsheets.numbers import readings
from daq.spreadsheets.units import unit_named
from db.ledger import Ledger
from db.records import Records
from db.schema import SpecRow

At = Literal["20C", "15C", "60F"]
Measure = Literal["density", "relative-density"]
_PLAUSIBLE_G_ML = Decimal("0.5"), Decimal(2)


class SpecView(TypedDict):
    name: str
    min: str | None
    max: str | None
    unit: str | None
    at: str
    measure: Measure
    rule: str
    limits: str  # in words


def add_spec(
    ledger: Ledger,
    name: str,
    least: str | None,
    most: str | None,
    *,
    at: str | None = None,
    measure: str = "density",
    rule: str = "simple",
    replace_reason: str | None = None,
) -> SpecRow:
    """With no `at`, a density is at 20 °C and a relative density 60/60 °F."""
    at = at or ("20C" if measure == "density" else "60F")
    for value, choices in ((at, get_args(At)), (measure, get_args(Measure)), (rule, RULES)):
        if value not in choices:
            raise Refused(f"{value!r} is not one of {', '.join(choices)}.")
    minimum, maximum, unit = _limits(least, most, measure)
    name = text.name(name, "The specification's name")
    row = SpecRow(name=name, minimum=minimum, maximum=maximum, unit=unit, at=at, rule=rule)
    old = current(ledger).get(name.casefold())
    for other in () if old else current(ledger).values():
        if text.printed_key(other.name) == text.printed_key(name):
            raise Conflict(
                f"The name {text.spelled_out(name)} looks the same as the existing specification "
                f"{text.spelled_out(other.name)}. Use the existing name, or a different name."
            )
    if replace_reason is not None:
        row.name = find_spec(ledger, name).name
        row.reason = text.line(replace_reason, "The reason")
    elif old and spec_view(old) != spec_view(row):
        raise Conflict(
            f"There is already a specification {old.name}: {in_words(old)}. Give new limits a new "
            "name. If these were entered wrongly, give --replace REASON."
        )
    if old and spec_view(old) == spec_view(row) and row.reason in (None, old.reason):
        return old
    return ledger.add(row)


def _limits(
    least: str | None, most: str | None, measure: str
) -> tuple[Decimal | None, Decimal | None, str | None]:
    given = {end: _limit(typed) for end, typed in enumerate((least, most)) if typed is not None}
    units = {unit for _, unit in given.values() if unit}
    if not given:
        raise Refused("A specification needs a lower limit, an upper one, or both.")
    if len(units) > (measure == "density"):
        raise Refused("Give both limits of a density in one unit, and a relative density in none.")
    unit = next(iter(units), "g/mL")
    for amount, _ in given.values():
        if not _PLAUSIBLE_G_ML[0] <= amount / ONE_G_ML[unit] <= _PLAUSIBLE_G_ML[1]:
            raise Refused(
                f"No cargo's {measure.replace('-', ' ')} is near {amount}. Check the limit, and "
                "write a density's unit unless it is g/mL, as in 860.0kg/m3."
            )
    minimum, maximum = (given[end][0] if end in given else None for end in (0, 1))
    if minimum and maximum and minimum > maximum:
        raise Refused(
            "The lower limit, {minimum}, is above the upper one. Change them round.",
            minimum=minimum,
        )
    return minimum, maximum, unit if measure == "density" else None


def _limit(typed: str) -> tuple[Decimal, str]:
    found, written = readings(typed.replace(",", "."))
    unit = unit_named(written) if written else ""
    if "." not in found or unit is None or unit not in ("", *ONE_G_ML):
        raise Refused("{typed!r} is not a limit. Write it as in 0.867, or 867.0kg/m3.", typed=typed)
    return Decimal(found["."]), unit


def current(records: Records) -> dict[str, SpecRow]:
    return {row.name.casefold(): row for row in records.all(SpecRow)}


def find_spec(records: Records, name: str) -> SpecRow:
    name = text.name(name, "The specification's name")
    if row := records.latest(SpecRow.name, name) or current(records).get(name.casefold()):
        return row
    raise NotFound(
        "There is no specification {name!r}. `pycnolab spec list` shows them.", name=name
    )


def in_words(row: SpecRow) -> str:
    span = f"{row.minimum} to {row.maximum}"
    if row.minimum is None or row.maximum is None:
        span = f"at most {row.maximum}" if row.maximum else f"at least {row.minimum}"
    degrees, scale = row.at[:-1], row.at[-1]
    if row.unit is None:
        return f"relative density {degrees}/{degrees} °{scale}, {span}"
    return f"density at {degrees} °{scale} in vacuo, {span} {row.unit}"


def spec_view(row: SpecRow) -> SpecView:
    return {
        "name": row.name,
        "min": None if row.minimum is None else f"{row.minimum:f}",
        "max": None if row.maximum is None else f"{row.maximum:f}",
        "unit": row.unit,
        "at": row.at,
        "measure": "density" if row.unit else "relative-density",
        "rule": row.rule,
        "limits": in_words(row),
    }

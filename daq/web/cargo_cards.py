"""Describe each gauging of the cargo form for its card, the box that holds the gauging's fields."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from daq.cargo.contents import TankContents
from daq.cargo.reports.job_entries import JobEntries, Values
from daq.cargo.reports.record_checks import latest_of_tank
from daq.cargo.reports.tank_names import is_vessel_tank
from daq.tanks import register
from daq.web.cargo_calculation import is_waiting
from daq.web.cargo_fields import READINGS, gauging_title, gaugings_of
from db.records import Records


@dataclass(frozen=True)
class Card:
    """One gauging on the page."""

    key: str
    title: str
    reading: str  # one of READINGS
    summary: str  # the reading with its unit, or empty if the tank is not gauged yet
    unused: Collection[str]  # the entered fields that have no effect
    offer: TankContents | None  # the tank's latest certificate, unless the gauging already uses it


def latest_certificate(records: Records, terms: Values, values: Values) -> TankContents | None:
    """Return what the latest test certificate of a gauging's tank states."""
    name, vessel = values.get("tank", ""), terms.get("vessel")
    return latest_of_tank(records, name, vessel if _is_on_vessel(records, terms, name) else None)


def _is_on_vessel(records: Records, terms: Values, name: str) -> bool:
    if kind := terms.get("kind"):
        return kind == "ullage"
    vessel = terms.get("vessel")
    return bool(vessel and register.tank_row(records, name, vessel)) or is_vessel_tank(name)


def cards_of(records: Records, entries: JobEntries) -> Iterator[Card]:
    """Yield a card for each gauging, in the order of the form."""
    gaugings = {gauging.row - 1: gauging for gauging in gaugings_of(entries)}
    for position, (key, values) in enumerate(entries.gaugings.items()):
        entered = next((name for name in READINGS if name in values), None)
        gauging, offer = gaugings.get(position), latest_certificate(records, entries.terms, values)
        if offer and offer.origin.certificate == values.get("certificate", "").upper():
            offer = None
        yield Card(
            key=key,
            title=gauging_title(values, position),
            reading=values.get("reading") or entered or _usual_reading(records, values),
            summary=f"{entered} {getattr(gauging, entered)}".replace(" m3", " m³")
            if entered
            else "",
            unused=gauging.unused_fields & values.keys()
            if gauging and not is_waiting(values)
            else (),
            offer=offer,
        )


def _usual_reading(records: Records, values: Values) -> str:
    name = values.get("tank")
    tanks = register.tanks_named(records, name) if name else register.all_tanks(records)
    if not tanks:
        return "volume"
    return "ullage" if all(tank.vessel for tank in tanks) else "dip"

"""Correcting a run: what was typed, or what it was of or done with. The old value stays."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from daq.engine.linking import reassign_readings
from daq.engine.observing import check_typed
from daq.engine.rework import rework
from daq.engine.search import find_run
from daq.engine.start import room_for
from daq.equipment import register
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import text
from daq.lab.errors import Refused
from daq.runs.run import Run
from daq.runs.sample_names import sample_for
from daq.runs.standing import is_typed
from daq.runs.steps import ManualInput, Step
from db.ledger import Ledger
from db.records import Records
from db.schema import RunRow, StepRow

VALUES = {
    "empty": "The empty weighing, in g.",
    "filled": "The filled weighing, in g.",
    "with_sample": "An asphalt's weighing before it was topped up, in g.",
    "topped_up": "An asphalt's weighing when topped up with water, in g.",
    "left": "The left arm's reading.",
    "right": "The right arm's reading.",
    "temperature": "In °C, as the thermometer or the meter showed it.",
    "reading": "The hydrometer's reading, in g/mL.",
    "value": "A balance check's reading in g, or a meter's in g/mL.",
}


@dataclass(frozen=True)
class Correction:
    """With nothing given, the run is worked out again from what was in force on its day."""

    values: Mapping[str, str | None] = field(default_factory=dict)  # by the keys of VALUES
    filling: int | None = None
    sample: str | None = None
    product: str | None = None
    apparatus: Mapping[str, str | None] = field(default_factory=dict)  # by its kind
    room: str | None = None


def flag_of(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def typed_in(records: Records, run: Run, step: Step) -> list[tuple[ManualInput, Decimal]]:
    """What a person gave a step that is done, with the values as they stand."""
    attempt = run.done[step]
    typed = step.action.typed(manual=is_typed(records, attempt))
    return [(each, getattr(attempt, each.column.name)) for each in typed]


def correct(ledger: Ledger, name: str, given: Correction, reason: str) -> list[Run]:
    """Gives the run, and then the others that were worked out again."""
    run, reason = find_run(ledger, name), text.line(reason, "The reason")
    if run.abandonment:
        raise Refused(
            "{run} was abandoned. `pycnolab reinstate {run}` takes it up again.", run=run.name
        )
    values = {key: typed for key, typed in given.values.items() if typed is not None}
    apparatus = {kind: named for kind, named in given.apparatus.items() if named is not None}
    before = ledger.head()
    for key, typed in values.items():
        _correct_value(ledger, run, key, typed, given.filling, reason)
    _correct_sample(ledger, run, given, reason)
    if given.room is not None:
        ledger.revise(run.record, RunRow.room, room_for(type(run), given.room), reason)
    moved = [_correct_apparatus(ledger, run, kind, to, reason) for kind, to in apparatus.items()]

    nothing_given = not (values or apparatus or given.sample or given.product or given.room)
    if nothing_given or ledger.head() != before:
        reached = rework(ledger, run.id, reason, afresh=any(moved) or nothing_given)
        if ledger.head() != before:
            return reached
    raise Refused("That changes nothing in {run}. Give the values as they should be.", run=run.name)


def _correct_value(
    ledger: Ledger, run: Run, key: str, typed: str, filling: int | None, reason: str
) -> None:
    step, sighting = _place_of(run, key, filling)
    attempt = run.done[step]
    if not (sighting in step.action.sightings or is_typed(ledger, attempt)):
        raise Refused(
            "The {instrument} gave that value over its port, and nothing from the "
            "wire can be edited. Do the step again (`pycnolab repeat {run}`), or "
            "withdraw the run.",
            instrument=step.action.instrument,
            run=run.name,
        )
    if typed.strip() == f"{getattr(attempt, sighting.column.name):f}":
        return  # not edited; an imported value may have more decimals than a user can enter
    number = text.number(typed, f"{sighting.label} ({flag_of(key)})")
    if sighting.column is StepRow.value:
        check_typed(step.action, number)
    ledger.revise(attempt, sighting.column, number, reason)


def _place_of(run: Run, key: str, filling: int | None) -> tuple[Step, ManualInput]:
    places = {
        step.filling: (step, sighting)
        for step in run.done
        for sighting in step.action.typed(manual=True)
        if sighting.field == key
    }
    if filling is None and len(places) == 1:
        (place,) = places.values()
        return place
    if found := places.get(filling or 0) or places.get(0):
        return found
    if filling is None and places:
        raise Refused("{run} has several fillings. Say which one, with --filling N.", run=run.name)
    where = "" if filling is None else f" in filling {filling}"
    raise Refused(
        f"{run.name} has no {flag_of(key)} to correct{where}. "
        f"`pycnolab show {run.name}` lists its steps."
    )


def _correct_sample(ledger: Ledger, run: Run, given: Correction, reason: str) -> None:
    if given.sample is None and given.product is None:
        return
    if run.sample is None:
        raise Refused(
            "{run} is a {headline}, and has no sample or product.",
            run=run.name,
            headline=run.headline,
        )
    product = run.record.product if given.product is None else run.product_named(given.product)
    if product not in run.products:
        raise Refused(
            "{run} is by {kind}, which does not measure {product}.",
            run=run.name,
            kind=run.kind,
            product=product,
        )
    if given.sample is not None and text.name(given.sample, "The sample's name") != run.sample.name:
        ledger.revise(
            run.record, RunRow.sample_id, sample_for(ledger, given.sample, product).id, reason
        )
    ledger.revise(run.record, RunRow.product, product, reason)


def _correct_apparatus(ledger: Ledger, run: Run, kind: str, name: str, reason: str) -> bool:
    if kind in INSTRUMENTS and kind != run.apparatus:
        return reassign_readings(ledger, run, kind, name, reason)
    if kind != run.apparatus:
        raise Refused(
            "{run} is done with a {apparatus}, not a {kind}.",
            run=run.name,
            apparatus=run.apparatus,
            kind=kind,
        )
    item = run.equipment if kind in INSTRUMENTS else register.find(ledger, name, kind)
    if (kind in INSTRUMENTS and register.named(ledger, name) != item) or not run.fits(item):
        raise Refused(
            "The readings of {run} cannot be moved to {name}. "
            "Abandon or withdraw the run, and make another.",
            run=run.name,
            name=name,
        )
    return ledger.revise(run.record, RunRow.equipment_id, item.id, reason)

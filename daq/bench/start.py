"""Starting runs."""

from dataclasses import dataclass
from datetime import date

from daq.bench.search import open_runs, requested_with
from daq.equipment import register, wiring
from daq.equipment.instruments import settings_of
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.procedures import VESSELS, calibration_for, method_for
from daq.runs.room import Room
from daq.runs.run import Run
from daq.runs.sample_names import sample_for
from db.ledger import Ledger
from db.schema import EquipmentRow, RunRow


@dataclass(frozen=True)
class Setup:
    """Which instruments of lab.toml a run uses. A request that comes twice has the same key."""

    balance: str = "balance"
    thermometer: str = "thermometer"
    request_key: str | None = None
    room: str | None = None  # its conditions, as typed


def start_determination(
    lab: Lab, sample: str, product: str, setup: Setup, **apparatus: str | None
) -> Run:
    """The one piece of `apparatus` that is named, and the product, pick the method."""
    named = [(kind, name) for kind, name in apparatus.items() if name is not None]
    if len(named) != 1:
        choices = (f"a {kind} (--{kind} NAME)" for kind in VESSELS)
        raise Refused(f"Name either {' or '.join(choices)}.")
    ((kind, name),) = named
    with lab.writing() as ledger:
        method, product = method_for(_apparatus(ledger, lab, kind, name)[1], product)
        return _start(ledger, lab, method, name, setup, sample_name=sample, product=product)


def start_calibration(lab: Lab, name: str, setup: Setup, fillings: int) -> Run:
    with lab.reading() as records:
        procedure = calibration_for(register.find(records, name, "pycnometer"))
    return start(lab, procedure, name, setup, fillings=fillings)


def _apparatus(ledger: Ledger, lab: Lab, kind: str, name: str) -> tuple[str, EquipmentRow]:
    """With its name in lab.toml, if it is itself the instrument that is read."""
    if kind in INSTRUMENTS:
        return wiring.equipment_on(ledger, lab, name, kind)
    return name, register.find(ledger, name, kind)


def room_for(procedure: type[Run], typed: str) -> str:
    if not procedure.takes_room:
        raise Refused("Only work in a fixed-volume pycnometer takes the room's conditions.")
    return str(Room.typed(typed))


def start(
    lab: Lab, procedure: type[Run], equipment_name: str, setup: Setup, fillings: int | None = None
) -> Run:
    """A run that is of no sample."""
    with lab.writing() as ledger:
        return _start(ledger, lab, procedure, equipment_name, setup, fillings=fillings)


def _start(
    ledger: Ledger,
    lab: Lab,
    procedure: type[Run],
    equipment_name: str,
    setup: Setup,
    *,
    fillings: int | None = None,
    sample_name: str | None = None,
    product: str | None = None,
) -> Run:
    allowed = procedure.fillings
    fillings = allowed[0] if fillings is None else fillings
    if fillings not in allowed:
        raise Refused(
            f"A {procedure.kind} has {allowed[0]} to {allowed[-1]} points, not {fillings}."
        )
    key = text.optional(setup.request_key, "The request key")
    room = None if setup.room is None else room_for(procedure, setup.room)
    terms = next((v for k, v in lab.settings.methods.items() if k == procedure.terms), None)

    known_as, item = _apparatus(ledger, lab, procedure.apparatus, equipment_name)
    names = vars(setup) | {procedure.apparatus: known_as}
    instruments = {each.instrument: names[each.instrument] for each in procedure.actions}
    sample = None if sample_name is None else sample_for(ledger, sample_name, product)
    if key and (run := requested_with(ledger, key)):
        asked = (procedure, item, sample, fillings)
        if (type(run), run.equipment, run.sample, run.record.fillings) != asked:
            raise Conflict(f"That request key has already started another run, {run.name}.")
        return run
    register.require_in_service(ledger, item)
    for kind, name in instruments.items():
        settings_of(lab, name, kind)
    record = RunRow(
        number=ledger.next_number(RunRow),
        kind=procedure.kind,
        started_on=text.today(),
        equipment_id=item.id,
        sample_id=sample.id if sample else None,
        product=product,
        fillings=fillings,
        balance=instruments.get("balance"),
        thermometer=instruments.get("thermometer"),
        meter=instruments.get("meter"),
        settings=lab.settings.procedure.model_dump(),
        terms=terms.model_dump(exclude_none=True) if terms else None,
        room=room,
        request_key=key,
        alongside=[run.id for run in open_runs(ledger)],
    )
    run = procedure(ledger.add(record), item, sample)
    run.basis(ledger, date.max)  # which refuses what could give no result
    return run


def start_unless_open(lab: Lab, procedure: type[Run], equipment_name: str, setup: Setup) -> Run:
    """The run that was left open with this equipment and this balance, or else a new one.

    A request with a key has a run of its own, which it finds again once that is finished.
    """
    with lab.writing() as ledger:
        item = _apparatus(ledger, lab, procedure.apparatus, equipment_name)[1]
        for run in () if setup.request_key else open_runs(ledger):
            same_balance = run.record.balance in (None, setup.balance)
            if same_balance and (type(run), run.equipment) == (procedure, item):
                return run
        return _start(ledger, lab, procedure, equipment_name, setup)

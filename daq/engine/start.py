"""Start runs, after checking their equipment and instruments."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from daq.engine.instrument_choice import select_instruments
from daq.engine.instrument_status import instrument_status
from daq.engine.search import find_by_request_key, open_runs
from daq.equipment import instrument_setup, register
from daq.equipment.instruments import record_instrument, settings_of
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.messages import Message, set_options
from daq.procedures import SAMPLE_APPARATUS, calibration_for, method_for
from daq.runs.room import RoomConditions
from daq.runs.run import Run
from daq.runs.sample_lookup import find_or_register_sample
from db.ledger import Ledger
from db.records import Records
from db.schema import EquipmentRow, RunRow, SampleRow
from drivers.errors import InstrumentError
from drivers.instrument import open_instrument
from drivers.reading import Identity


@dataclass(frozen=True)
class RunSetup:
    """The instruments of a new run, and the way in which the run is started.

    A script that names no instrument gets the instrument named "balance" or "thermometer" in
    lab.toml. If `interactive` is true, a person is asked instead: see `InstrumentsNotSelected` and
    `EquipmentNotLinked`.
    """

    balance: str | None = None
    thermometer: str | None = None
    request_key: str | None = None  # a repeated request has the same key
    room: str | None = None  # the room conditions, as entered
    interactive: bool = False
    workstation: Mapping[str, str] = field(default_factory=dict)  # instrument names, by type
    identify: Callable[[str], Identity | None] | None = None  # for a server, which holds the ports
    dry_run: bool = False  # raise every error and question, but store no run


class EquipmentNotLinked(Refused):
    """The analyst must say which registered equipment some instruments are."""

    def __init__(self, candidates: Mapping[str, Sequence[EquipmentRow]]) -> None:
        self.candidates = candidates  # by the instrument's name
        super().__init__(
            "The run was not started. Select the entry in the equipment list for each of these "
            "instruments: {instruments}.",
            instruments=", ".join(candidates),
        )


class _IdentityNeeded(Exception):
    """A decision depends on which instrument is connected to a port now."""

    def __init__(self, name: str, kind: str) -> None:
        self.name, self.kind = name, kind


def _in_transaction(lab: Lab, setup: RunSetup, begin: Callable[[Ledger, set[str]], Run]) -> Run:
    """Call `begin` in a transaction. Query an instrument outside the transaction, if necessary."""
    identified: set[str] = set()
    while True:
        try:
            with lab.dry_run() if setup.dry_run else lab.writing() as ledger:
                return begin(ledger, identified)
        except _IdentityNeeded as needed:
            identified.add(needed.name)
            with suppress(InstrumentError):  # the last known identity then decides
                _record_identity(lab, setup, needed.name, needed.kind)


def _record_identity(lab: Lab, setup: RunSetup, name: str, kind: str) -> None:
    settings = settings_of(lab, name, kind)
    if setup.identify:
        identity = setup.identify(name)
    else:
        with open_instrument(settings) as instrument:
            identity = instrument.identity
    if identity:
        with lab.writing() as ledger:
            record_instrument(ledger, name, kind, settings, identity)


def start_determination(
    lab: Lab, sample: str, product: str, setup: RunSetup, **apparatus: str | None
) -> Run:
    """Start a determination. The product and the one item of `apparatus` select the method."""
    selected = [(kind, name) for kind, name in apparatus.items() if name is not None]
    if len(selected) != 1:
        message = Message("Select exactly one pycnometer, hydrometer or density meter.")
        for kind in SAMPLE_APPARATUS:
            message = Message(message, set_options(**{kind: None}))
        raise Refused(message)
    ((kind, name),) = selected

    def begin(ledger: Ledger, identified: set[str]) -> Run:
        _, item = _find_apparatus(ledger, lab, kind, name)
        method, product_name = method_for(ledger, item, product)
        return _create_run(
            ledger, lab, method, name, setup, identified, sample_name=sample, product=product_name
        )

    return _in_transaction(lab, setup, begin)


def start_calibration(lab: Lab, name: str, setup: RunSetup, fillings: int) -> Run:
    """Start a pycnometer's calibration, with the procedure for its type."""
    with lab.reading() as records:
        procedure = calibration_for(register.find_equipment(records, name, "pycnometer"))
    return start_without_sample(lab, procedure, name, setup, fillings=fillings)


def _find_apparatus(ledger: Ledger, lab: Lab, kind: str, name: str) -> tuple[str, EquipmentRow]:
    """Return the apparatus's name and record. For an instrument, this is its name in lab.toml."""
    if kind in INSTRUMENTS:
        return instrument_setup.instrument_and_equipment(ledger, lab, name, kind)
    return name, register.find_equipment(ledger, name, kind)


def parse_room(procedure: type[Run], entered: str) -> str:
    """Validate entered room conditions, and return them in the form that is stored."""
    if not procedure.uses_room_conditions:
        raise Refused(
            "Room conditions apply only to a run with a fixed-volume pycnometer. Start this run "
            "without room conditions."
        )
    return str(RoomConditions.parse(entered))


def start_without_sample(
    lab: Lab,
    procedure: type[Run],
    equipment_name: str,
    setup: RunSetup,
    fillings: int | None = None,
) -> Run:
    """Start a run that has no sample: a calibration or a check."""
    return _in_transaction(
        lab,
        setup,
        lambda ledger, identified: _create_run(
            ledger, lab, procedure, equipment_name, setup, identified, fillings=fillings
        ),
    )


def _instrument_names(
    records: Records, lab: Lab, procedure: type[Run], setup: RunSetup, sample: SampleRow | None
) -> dict[str, str]:
    """Return the names of the balance and the thermometer, if the procedure reads them."""
    kinds_read = {action.instrument for action in procedure.actions}
    named = {"balance": setup.balance, "thermometer": setup.thermometer}
    requested = {kind: name for kind, name in named.items() if kind in kinds_read}
    if setup.interactive:
        return select_instruments(records, lab.settings, requested, setup.workstation, sample)
    return {kind: kind if name is None else name for kind, name in requested.items()}


def _require_usable(
    records: Records,
    lab: Lab,
    procedure: type[Run],
    instruments: Mapping[str, str],
    setup: RunSetup,
    identified: set[str],
) -> None:
    """Reject a blocked instrument, and ask a person about an instrument that is not linked."""
    unlinked = {}
    for kind, name in instruments.items():
        settings = settings_of(lab, name, kind)
        status = instrument_status(records, lab.settings, name, kind, procedure=procedure)
        must_ask = setup.interactive and status.candidates
        may_be_replaced = settings.port and not (settings.equipment or settings.serial_number)
        if (status.blocked or must_ask) and may_be_replaced and name not in identified:
            raise _IdentityNeeded(name, kind)
        if status.blocked:
            raise Refused(status.blocked)
        if must_ask:
            unlinked[name] = status.candidates
    if unlinked:
        raise EquipmentNotLinked(unlinked)


def _create_run(
    ledger: Ledger,
    lab: Lab,
    procedure: type[Run],
    equipment_name: str,
    setup: RunSetup,
    identified: set[str],
    *,
    fillings: int | None = None,
    sample_name: str | None = None,
    product: str | None = None,
) -> Run:
    allowed = procedure.fillings
    fillings = allowed[0] if fillings is None else fillings
    if fillings not in allowed:
        raise Refused(
            "A {kind} must have {least} to {most} fillings with water, not {fillings}.",
            kind=procedure.kind,
            least=allowed[0],
            most=allowed[-1],
            fillings=fillings,
        )
    key = text.parse_optional(setup.request_key, "The request key")
    room = None if setup.room is None else parse_room(procedure, setup.room)
    tables = lab.settings.methods.items()
    terms = next((table for name, table in tables if name == procedure.settings_table), None)

    instrument_name, item = _find_apparatus(ledger, lab, procedure.apparatus, equipment_name)
    sample = None if sample_name is None else find_or_register_sample(ledger, sample_name, product)
    if key and (run := find_by_request_key(ledger, key)):
        requested = (procedure, item, sample, fillings)
        if (type(run), run.equipment, run.sample, run.record.fillings) != requested:
            raise Conflict(
                "This request key has already started another run, {run}. A request key is a text "
                "that your program sends to prevent a run from starting twice. Send a new key "
                "with each request for a new run.",
                run=run.name,
            )
        return run
    instruments = _instrument_names(ledger, lab, procedure, setup, sample)
    if procedure.apparatus in INSTRUMENTS:
        instruments[procedure.apparatus] = instrument_name
    else:
        register.require_in_service(ledger, item)
    _require_usable(ledger, lab, procedure, instruments, setup, identified)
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
    run.basis(ledger, date.max)  # raises if the run could not give a result

    return run


def start_or_resume(lab: Lab, procedure: type[Run], equipment_name: str, setup: RunSetup) -> Run:
    """Return the open run with this equipment and this balance, or else start a run.

    A request with a key always has its own run, which the key identifies even after the run has
    finished.
    """

    def begin(ledger: Ledger, identified: set[str]) -> Run:
        item = _find_apparatus(ledger, lab, procedure.apparatus, equipment_name)[1]
        balance = _instrument_names(ledger, lab, procedure, setup, None).get("balance")
        for run in () if setup.request_key else open_runs(ledger):
            if (type(run), run.equipment, run.record.balance) == (procedure, item, balance):
                return run
        return _create_run(ledger, lab, procedure, equipment_name, setup, identified)

    return _in_transaction(lab, setup, begin)

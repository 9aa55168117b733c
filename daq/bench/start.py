"""Starting runs."""

from dataclasses import dataclass
from datetime import date

from daq.bench.search import open_runs, requested_with
from daq.equipment import register
from daq.equipment.instruments import settings_of
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.methods import iso5281
from daq.procedures import METHODS
from daq.runs.run import Run
from daq.runs.sample_names import sample_for
from db.schema import RunRow


@dataclass(frozen=True)
class Setup:
    """Which instruments of lab.toml a run uses. A request that comes twice has the same key."""

    balance: str = "balance"
    thermometer: str = "thermometer"
    request_key: str | None = None


def start_determination(
    lab: Lab, sample: str, product: str, setup: Setup, **apparatus: str | None
) -> Run:
    """The kind of the one piece of `apparatus` that is named picks the method."""
    product = iso5281.product_named(product)
    named = [(METHODS[kind], name) for kind, name in apparatus.items() if name is not None]
    if len(named) != 1:
        choices = (f"a {kind} (--{kind} NAME)" for kind in METHODS)
        raise Refused(f"Name either {' or '.join(choices)}.")
    return start(lab, *named[0], setup, sample_name=sample, product=product)


def start(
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
    instruments = {each.instrument: getattr(setup, each.instrument) for each in procedure.actions}
    key = text.optional(setup.request_key, "The request key")

    with lab.writing() as ledger:
        item = register.find(ledger, equipment_name, procedure.apparatus)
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
            settings=lab.settings.procedure.model_dump(),
            request_key=key,
            alongside=[run.id for run in open_runs(ledger)],
        )
        run = procedure(ledger.add(record), item, sample)
        run.basis(ledger, date.max)  # which refuses what could give no result
        return run


def start_unless_open(lab: Lab, procedure: type[Run], equipment_name: str, setup: Setup) -> Run:
    """The run that was left open with this equipment and this balance, or else a new one."""
    with lab.reading() as records:
        item = register.find(records, equipment_name, procedure.apparatus)
        for run in open_runs(records):
            if (type(run), run.equipment, run.record.balance) == (procedure, item, setup.balance):
                return run
    return start(lab, procedure, equipment_name, setup)

"""Starting runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from daq.bench.search import open_runs
from daq.equipment import register as equipment
from daq.equipment.instruments import settings_of
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.lab.settings import Procedure
from daq.methods import iso5281
from daq.methods.calibration import MIN_POINTS
from daq.runs import standing
from daq.runs.history import Run, RunKind, load_run
from daq.samples.result import sample_for
from db import schema
from db.ledger import Ledger
from db.records import Record

_MAX_POINTS = 50


@dataclass(frozen=True)
class Setup:
    """Which instruments of lab.toml a run uses. A request that comes twice has the same key."""

    balance: str = "balance"
    thermometer: str = "thermometer"
    request_key: str | None = None


def start_calibration(lab: Lab, pycnometer: str, points: int, setup: Setup) -> Run:
    if not MIN_POINTS <= points <= _MAX_POINTS:
        raise Refused(f"A calibration has {MIN_POINTS} to {_MAX_POINTS} points, not {points}.")
    return _start(lab, RunKind.CALIBRATION, pycnometer, setup, fillings=points)


def start_determination(
    lab: Lab,
    sample: str,
    product: str,
    setup: Setup,
    *,
    pycnometer: str | None = None,
    hydrometer: str | None = None,
) -> Run:
    product = iso5281.product_named(product)
    if pycnometer is not None and hydrometer is None:
        return _start(lab, RunKind.PYCNOMETER, pycnometer, setup, sample, product, fillings=1)
    if hydrometer is not None and pycnometer is None:
        return _start(lab, RunKind.HYDROMETER, hydrometer, setup, sample, product)
    raise Refused(
        "Name either a pycnometer (--pycnometer NAME) or a hydrometer (--hydrometer NAME)."
    )


def start_balance_check(lab: Lab, weight: str, setup: Setup) -> Run:
    return _start(lab, RunKind.BALANCE_CHECK, weight, setup)


def _start(
    lab: Lab,
    kind: RunKind,
    equipment_name: str,
    setup: Setup,
    sample_name: str | None = None,
    product: str | None = None,
    fillings: int = 0,
) -> Run:
    instruments = {}
    if kind is not RunKind.HYDROMETER:
        instruments["balance"] = setup.balance
    if kind is not RunKind.BALANCE_CHECK:
        instruments["thermometer"] = setup.thermometer
    equipment_kind = {RunKind.HYDROMETER: "hydrometer", RunKind.BALANCE_CHECK: "check-weight"}
    key = text.optional(setup.request_key, "The request key")

    with lab.writing() as ledger:
        item = equipment.find(ledger, equipment_name, equipment_kind.get(kind, "pycnometer"))
        sample = None if sample_name is None else sample_for(ledger, sample_name, product)
        if key and (earlier := ledger.latest(schema.runs, request_key=key)):
            run = load_run(ledger, earlier.id)
            if (run.kind, run.equipment, run.sample, earlier.fillings) != (
                kind,
                item,
                sample,
                fillings,
            ):
                raise Conflict(f"That request key has already started another run, {run.name}.")
            return run
        standing.require_in_service(ledger, item)
        if kind is RunKind.PYCNOMETER:
            standing.usable_calibration(ledger, item)
        for instrument_kind, name in instruments.items():
            settings_of(lab, name, instrument_kind)
        return append_run(
            ledger,
            kind,
            item,
            sample,
            day=text.today(),
            procedure=lab.settings.procedure,
            alongside=[run.id for run in open_runs(ledger)],
            product=product,
            fillings=fillings,
            request_key=key,
            **instruments,
        )


def append_run(
    ledger: Ledger,
    kind: RunKind,
    item: Record,
    sample: Record | None,
    *,
    day: date,
    procedure: Procedure,
    alongside: Sequence[int],
    **columns: object,
) -> Run:
    run_id = ledger.append(
        schema.runs,
        number=ledger.next_number(schema.runs),
        kind=kind,
        started_on=day,
        equipment_id=item.id,
        sample_id=sample.id if sample else None,
        settings=procedure.model_dump(),
        alongside=alongside,
        **columns,
    )
    return Run(ledger.get(schema.runs, run_id), item, sample)

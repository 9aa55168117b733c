"""What rests on a piece of equipment: the question to answer when it fails its recalibration."""

from collections.abc import Iterable, Iterator
from datetime import date

from sqlalchemy import Table, func, select, union

from daq.cargo.records import name_of
from daq.certificates import register
from daq.equipment import register as equipment
from daq.review.run_views import View, headline, outcome
from daq.runs import standing
from daq.runs.history import Run, RunKind, load_run
from daq.samples.result import details_of
from db import schema
from db.records import Record, Records

_runs, _steps, _instruments = schema.runs.c, schema.steps.c, schema.instruments.c


def impact_view(records: Records, name: str, since: date | None = None) -> View:
    """All that was finished with it on or after that day, and all that rests on that in turn."""
    item = equipment.find(records, name)
    results: dict[int, View] = {}
    determination_ids, still_open = set(), []
    for run, through in _affected(records, item, since or date.min):
        if run.result is None:
            still_open.append(run.name)
            continue
        if run.sample:
            determination_ids.add(run.result.id)
        if through is None or run.id not in results:
            results[run.id] = _result(records, run, run.result, through)
    certificate_ids = _linked(
        records, schema.certificate_sources, "certificate_id", determination_id=determination_ids
    )
    conversion_ids = _linked(
        records, schema.conversion_sources, "conversion_id", determination_id=determination_ids
    ) | _linked(records, schema.conversions, "id", certificate_id=certificate_ids)
    return {
        "equipment": item.name,
        "kind": item.kind,
        "since": since,
        "results": [results[run_id] for run_id in sorted(results)],
        "certificates": [_certificate(records, each) for each in sorted(certificate_ids)],
        "conversions": [_conversion(records, each) for each in sorted(conversion_ids)],
        "open_runs": still_open,
        "unattributed_runs": _unattributed(records, item, since or date.min),
    }


def _affected(records: Records, item: Record, since: date) -> Iterator[tuple[Run, Run | None]]:
    """Each run, with the calibration through which it rests on the item, if not directly."""
    for run in _used_in(records, item, since):
        yield run, None
        if run.kind is RunKind.CALIBRATION and run.result:
            for row in records.where(schema.determinations, calibration_id=run.result.id):
                determination = load_run(records, row.run_id)
                if determination.result == row:  # and not one that a repeated step set aside
                    yield determination, run


def _used_in(records: Records, item: Record, since: date) -> Iterator[Run]:
    read_in = (
        select(_steps.run_id)
        .join(schema.instruments, _instruments.id == _steps.instrument_id)
        .where(_instruments.equipment_id == item.id)
    )
    vessel_of = select(_runs.id).where(_runs.equipment_id == item.id)
    # A run that began earlier may have been finished since, so the day is that of its steps.
    candidates = (
        select(_steps.run_id)
        .where(_steps.run_id.in_(union(read_in, vessel_of)), _steps.performed_on >= since)
        .distinct()
        .order_by(_steps.run_id)
    )
    for row in records.select(candidates):
        run = load_run(records, row.run_id)
        used = (each.equipment_id for each in standing.instruments_of(records, run))
        if not run.abandonment and item.id in (run.equipment.id, *used):
            yield run


def _linked(records: Records, table: Table, wanted: str, **among: Iterable[int]) -> set[int]:
    ((column, ids),) = among.items()
    return {getattr(row, wanted) for each in ids for row in records.where(table, **{column: each})}


def _unattributed(records: Records, item: Record, since: date) -> int:
    """A sheet names no instruments, so any of its runs may have used this one."""
    if item.kind not in ("balance", "thermometer"):
        return 0
    query = select(func.count()).where(_runs.import_id.is_not(None), _runs.started_on >= since)
    return int(records.select(query)[0][0])


def _result(records: Records, run: Run, result: Record, through: Run | None) -> View:
    return {
        "run": run.name,
        "kind": run.kind.value,
        "date": result.performed_on,
        "sample": run.sample.name if run.sample else None,
        "what": headline(run),
        "outcome": outcome(records, run),
        "through": through.name if through else None,
    }


def _certificate(records: Records, certificate_id: int) -> View:
    row = records.get(schema.certificates, certificate_id)
    sample = records.get(schema.samples, row.sample_id)
    return register.summary(records, row) | {"customer": details_of(records, sample).customer}


def _conversion(records: Records, conversion_id: int) -> View:
    row = records.get(schema.conversions, conversion_id)
    return {
        "conversion": name_of(row),
        "recorded_at": row.recorded_at,
        "reference": row.reference,
    }

"""Finding runs, in a time that does not grow with the lab."""

from datetime import date

from sqlalchemy import bindparam, select

from daq.equipment import register as equipment
from daq.runs.history import Run, RunKind, load_run
from daq.samples.result import find_sample
from db import schema
from db.records import Records

_REPEATED_SINCE = select(schema.repeats.c.run_id).where(schema.repeats.c.id > bindparam("since"))


def open_runs(records: Records) -> list[Run]:
    """Each run names those open when it began, so only the newest run need be asked."""
    newest = records.latest(schema.runs)
    if newest is None:
        return []
    reopened = (row.run_id for row in records.select(_REPEATED_SINCE, since=newest.id))
    candidates = {*newest.alongside, *reopened}
    if newest.import_id is None:  # a sheet's runs are born finished
        candidates.add(newest.id)
    runs = (load_run(records, run_id) for run_id in sorted(candidates))
    return [run for run in runs if run.next]


def find_runs(
    records: Records,
    *,
    sample: str | None = None,
    equipment_name: str | None = None,
    kind: RunKind | None = None,
    since: date | None = None,
    until: date | None = None,
    only_open: bool = False,
    limit: int = 50,
    offset: int = 0,
) -> list[Run]:
    """The matching runs, newest first by the day on which they began."""
    runs = schema.runs.c
    query = select(runs.id).order_by(runs.started_on.desc(), runs.id.desc())
    if sample is not None:
        query = query.where(runs.sample_id == find_sample(records, sample).id)
    if equipment_name is not None:
        query = query.where(runs.equipment_id == equipment.find(records, equipment_name).id)
    if kind:
        query = query.where(runs.kind == kind)
    if since:
        query = query.where(runs.started_on >= since)
    if until:
        query = query.where(runs.started_on <= until)
    if only_open:
        query = query.where(runs.id.in_([run.id for run in open_runs(records)]))
    return [load_run(records, row.id) for row in records.select(query.limit(limit).offset(offset))]

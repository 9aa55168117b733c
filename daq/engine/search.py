"""Find runs and steps, in a time that does not grow with the size of the database."""

import re
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Select, bindparam, or_, select

from daq.equipment import register
from daq.lab.errors import NotFound
from daq.messages import Operation, suggest
from daq.procedures import PROCEDURES
from daq.runs.run import Run
from daq.runs.sample_lookup import find_sample
from db.dependencies import watch
from db.records import Records
from db.schema import (
    AbandonmentRow,
    DeterminationRow,
    EquipmentRow,
    InstrumentRow,
    RepeatRow,
    RetractionRow,
    RunRow,
    SampleRow,
    StepRow,
    ZeroCheckRow,
)

_REOPENED_SINCE = (
    select(RepeatRow.run_id)
    .where(RepeatRow.id > bindparam("since"))
    .union(
        select(AbandonmentRow.run_id)
        .join(RetractionRow.table, RetractionRow.record_id == AbandonmentRow.id)
        .where(RetractionRow.id > bindparam("since"))
    )
)
_STEPS_BETWEEN = select(StepRow.id).where(StepRow.id.between(bindparam("first"), bindparam("last")))
_RUNS_BY_SAMPLE_AND_DAY = watch(RunRow.sample_id, range_of=RunRow.started_on)


def _queries_near(is_of_sample: ColumnElement[bool]) -> tuple[Select[Any], Select[Any]]:
    runs = select(RunRow.id).where(is_of_sample).limit(bindparam("count"))
    return (
        runs.where(RunRow.started_on <= bindparam("day")).order_by(
            RunRow.started_on.desc(), RunRow.id.desc()
        ),
        runs.where(RunRow.started_on >= bindparam("day")).order_by(RunRow.started_on, RunRow.id),
    )


_RUNS_NEAR = _queries_near(RunRow.sample_id == bindparam("sample"))


def load_run(records: Records, run_id: int) -> Run:
    """Load a run by its record ID, as an instance of its procedure."""
    return PROCEDURES[records.get(RunRow, run_id).kind].load(records, run_id)


def find_run(records: Records, name: str) -> Run:
    """Return the run with a name such as R-12, or raise NotFound."""
    match = re.fullmatch(r"(?:R-?)?([0-9]{1,15})", name.strip(), re.IGNORECASE)
    record = records.latest(RunRow.number, int(match[1])) if match else None
    if record is None:
        raise NotFound(
            "There is no run {name!r}. Check the list of runs.",
            suggest(Operation.LIST_RUNS),
            name=name,
        )
    return load_run(records, record.id)


def find_by_request_key(records: Records, request_key: str) -> Run | None:
    """Return the run that was started with this request key, if there is one."""
    record = records.latest(RunRow.request_key, request_key)
    return load_run(records, record.id) if record else None


def runs_of(records: Records, sample: SampleRow) -> list[Run]:
    """Return all the runs of a sample, oldest first."""
    return [load_run(records, row.id) for row in records.where(RunRow.sample_id, sample.id)]


def open_runs(records: Records) -> list[Run]:
    """Return the open runs, oldest first.

    Each run stores the IDs of the runs that were open when it started, so only the newest run and
    the runs that were reopened since then are examined.
    """
    newest = records.last(RunRow)
    if newest is None:
        return []
    candidates = {*newest.alongside, *records.values(_REOPENED_SINCE, since=newest.id)}
    if newest.import_id is None:  # an imported run is never open
        candidates.add(newest.id)
    runs = (load_run(records, run_id) for run_id in sorted(candidates))
    return [run for run in runs if run.next]


def find_runs(
    records: Records,
    *,
    sample: str | None = None,
    equipment_name: str | None = None,
    since: date | None = None,
    until: date | None = None,
    only_open: bool = False,
    only_imported: bool = False,
    limit: int = 50,
    offset: int = 0,
) -> list[Run]:
    """Return the matching runs by their start date, newest first."""
    query = select(RunRow.id).order_by(RunRow.started_on.desc(), RunRow.id.desc())
    if sample is not None:
        query = query.where(
            records.column_equals(RunRow.sample_id, find_sample(records, sample).id)
        )
    if equipment_name is not None:
        query = query.where(_uses(records, register.find_equipment(records, equipment_name)))
    if only_imported:
        query = query.where(RunRow.import_id.is_not(None))
    if since:
        query = query.where(RunRow.started_on >= since)
    if until:
        query = query.where(RunRow.started_on <= until)
    if only_open:
        query = query.where(RunRow.id.in_([run.id for run in open_runs(records)]))
    run_ids = records.values(query.limit(limit).offset(offset))
    return [load_run(records, run_id) for run_id in run_ids]


def _uses(records: Records, item: EquipmentRow) -> ColumnElement[bool]:
    """Return the condition that a run has this equipment as its apparatus or as an instrument."""
    is_apparatus = records.column_equals(RunRow.equipment_id, item.id)
    if not (instruments := records.where(InstrumentRow.equipment_id, item.id)):
        return is_apparatus
    conditions = (records.column_equals(StepRow.instrument_id, row.id) for row in instruments)
    return or_(is_apparatus, RunRow.id.in_(select(StepRow.run_id).where(or_(*conditions))))


def runs_near(
    records: Records, sample_id: int, day: date, count_before: int, count_after: int
) -> list[Run]:
    """Return a sample's last runs up to a day, and its first runs from that day.

    Runs that never had a result are then omitted, so the answer does not depend on their steps.
    """
    queries = _RUNS_NEAR
    if records.revisions_involving(RunRow.sample_id, sample_id):
        queries = _queries_near(records.column_equals(RunRow.sample_id, sample_id))
    counts = count_before, count_after
    with records.untracked():
        before, after = (
            records.values(query, sample=sample_id, day=day, count=count)
            for query, count in zip(queries, counts, strict=True)
        )
    first_day, last_day = (
        records.get(RunRow, run_ids[-1]).started_on if len(run_ids) == count else None
        for run_ids, count in zip((before, after), counts, strict=True)
    )
    records.depends_on(_RUNS_BY_SAMPLE_AND_DAY, sample_id, first_day, last_day)
    return [
        load_run(records, run_id)
        for run_id in dict.fromkeys((*before, *after))
        if records.latest(DeterminationRow.run_id, run_id)
    ]


def has_earlier_run(records: Records, run: Run) -> bool:
    """Return whether the run's apparatus has an earlier run."""
    same_apparatus = records.column_equals(RunRow.equipment_id, run.equipment.id)
    with records.untracked():  # a new run is never earlier
        return bool(
            records.values(select(RunRow.id).where(same_apparatus, RunRow.id < run.id).limit(1))
        )


def run_ids_with_equipment(records: Records, item: EquipmentRow, since: date) -> list[int]:
    """Return the IDs of the runs that had a step with this equipment on or after a date."""
    in_any_role = select(RunRow.id).where(_uses(records, item))
    query = select(StepRow.run_id).where(
        StepRow.run_id.in_(in_any_role), StepRow.performed_on >= since
    )
    return records.values(query.distinct().order_by(StepRow.run_id))


def run_ids_imported_since(records: Records, since: date) -> list[int]:
    """Return the IDs of the imported runs since a date that do not name all their instruments."""
    unnamed = select(StepRow.id).where(StepRow.run_id == RunRow.id, StepRow.instrument_id.is_(None))
    query = select(RunRow.id).where(
        RunRow.import_id.is_not(None), RunRow.started_on >= since, unnamed.exists()
    )
    return records.values(query)


def run_ids_under_certificate(records: Records, certificate_id: int) -> list[int]:
    """Return the IDs of the runs with a step that this calibration certificate corrected."""
    query = select(StepRow.run_id).where(
        records.column_equals(StepRow.certificate_id, certificate_id)
    )
    return records.values(query.distinct())


def steps_between(records: Records, first: StepRow, last: StepRow) -> list[StepRow]:
    """Return the steps of all runs from `first` to `last`, inclusive."""
    with records.untracked():  # a new step is never earlier
        step_ids = records.values(_STEPS_BETWEEN, first=first.id, last=last.id)
    return [records.get(StepRow, step_id) for step_id in step_ids]


def last_step_id_with(records: Records, instrument: InstrumentRow) -> int:
    """Return the ID of the last successful step that read this instrument."""
    query = select(StepRow.id).where(
        records.column_equals(StepRow.instrument_id, instrument.id), StepRow.failure.is_(None)
    )
    return int(records.values(query.order_by(StepRow.id.desc()).limit(1))[0])


_ZERO_BEFORE = (
    select(ZeroCheckRow.id)
    .join(StepRow.table, StepRow.id == ZeroCheckRow.step_id)
    # "+ 0" disables the index of instruments, so that SQLite scans the checks from the newest.
    .where(StepRow.instrument_id + 0 == bindparam("instrument_id"))
    .where(ZeroCheckRow.id < bindparam("before"))
    .order_by(ZeroCheckRow.id.desc())
    .limit(1)
)


def zero_check_before(records: Records, weighing: StepRow) -> ZeroCheckRow | None:
    """Return the last zero check of the same balance before a weighing, in any run."""
    with records.untracked():  # a new check is never earlier
        return records.first(
            ZeroCheckRow, _ZERO_BEFORE, instrument_id=weighing.instrument_id, before=weighing.id
        )

"""Finding runs, in a time that does not grow with the lab."""

import re
from datetime import date

from sqlalchemy import bindparam, false, or_, select

from daq.equipment import register
from daq.lab.errors import NotFound
from daq.procedures import PROCEDURES
from daq.runs.run import Run
from daq.runs.sample_names import find_sample
from db.records import Records
from db.schema import (
    AbandonmentRow,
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
_STEPPED_BETWEEN = select(StepRow.id).where(
    StepRow.id.between(bindparam("first"), bindparam("last"))
)


def load_run(records: Records, run_id: int) -> Run:
    return PROCEDURES[records.get(RunRow, run_id).kind].load(records, run_id)


def find_run(records: Records, name: str) -> Run:
    match = re.fullmatch(r"(?:R-?)?([0-9]{1,15})", name.strip(), re.IGNORECASE)
    record = records.latest(RunRow.number, int(match[1])) if match else None
    if record is None:
        raise NotFound("There is no run {name!r}. `pycnolab runs` lists them.", name=name)
    return load_run(records, record.id)


def requested_with(records: Records, request_key: str) -> Run | None:
    record = records.latest(RunRow.request_key, request_key)
    return load_run(records, record.id) if record else None


def runs_of(records: Records, sample: SampleRow) -> list[Run]:
    return [load_run(records, row.id) for row in records.where(RunRow.sample_id, sample.id)]


def open_runs(records: Records) -> list[Run]:
    """Each run names those open when it began, so only the newest run need be asked."""
    newest = records.last(RunRow)
    if newest is None:
        return []
    candidates = {*newest.alongside, *records.values(_REOPENED_SINCE, since=newest.id)}
    if newest.import_id is None:  # a sheet's runs are born finished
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
    oldest_first: bool = False,
    limit: int = 50,
    offset: int = 0,
) -> list[Run]:
    """The matching runs, newest first by the day on which they began."""
    order = (RunRow.started_on, RunRow.id)
    query = select(RunRow.id).order_by(*(each if oldest_first else each.desc() for each in order))
    if sample is not None:
        query = query.where(records.has(RunRow.sample_id, find_sample(records, sample).id))
    if equipment_name is not None:
        query = query.where(
            records.has(RunRow.equipment_id, register.find(records, equipment_name).id)
        )
    if since:
        query = query.where(RunRow.started_on >= since)
    if until:
        query = query.where(RunRow.started_on <= until)
    if only_open:
        query = query.where(RunRow.id.in_([run.id for run in open_runs(records)]))
    return [load_run(records, each) for each in records.values(query.limit(limit).offset(offset))]


def stepped_with(records: Records, item: EquipmentRow, since: date) -> list[int]:
    """The ids of the runs that had a step with this equipment on that day or later."""
    instruments = records.where(InstrumentRow.equipment_id, item.id)
    read_with = (records.has(StepRow.instrument_id, each.id) for each in instruments)
    read_in = select(StepRow.run_id).where(or_(false(), *read_with))
    used_in = read_in.union(select(RunRow.id).where(records.has(RunRow.equipment_id, item.id)))
    stepped = select(StepRow.run_id).where(
        StepRow.run_id.in_(used_in), StepRow.performed_on >= since
    )
    return records.values(stepped.distinct().order_by(StepRow.run_id))


def imported_since(records: Records, since: date) -> list[int]:
    query = select(RunRow.id).where(RunRow.import_id.is_not(None), RunRow.started_on >= since)
    return records.values(query)


def stepped_under(records: Records, certificate_id: int) -> list[int]:
    """The ids of the runs with a step that an instrument's certificate corrected."""
    query = select(StepRow.run_id).where(records.has(StepRow.certificate_id, certificate_id))
    return records.values(query.distinct())


def steps_between(records: Records, first: StepRow, last: StepRow) -> list[StepRow]:
    """Of any run, those two included."""
    return records.rows(StepRow, _STEPPED_BETWEEN, first=first.id, last=last.id)


def last_read_with(records: Records, instrument: InstrumentRow) -> int:
    """The id of the last step that it gave a value to."""
    done = select(StepRow.id).where(
        records.has(StepRow.instrument_id, instrument.id), StepRow.failure.is_(None)
    )
    return int(records.values(done.order_by(StepRow.id.desc()).limit(1))[0])


_ZERO_BEFORE = (
    select(ZeroCheckRow.id)
    .join(StepRow.table, StepRow.id == ZeroCheckRow.step_id)
    .where(StepRow.instrument_id + 0 == bindparam("instrument_id"))  # + 0: go by the checks' order
    .where(ZeroCheckRow.id < bindparam("before"))
    .order_by(ZeroCheckRow.id.desc())
    .limit(1)
)


def zero_before(records: Records, weighing: StepRow) -> ZeroCheckRow | None:
    """The last check of that balance's zero, in any run."""
    return records.first(
        ZeroCheckRow, _ZERO_BEFORE, instrument_id=weighing.instrument_id, before=weighing.id
    )

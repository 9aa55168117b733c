"""Which certificates a record may have changed the standing of. It errs towards too many.

Daily work reaches back only to the last good check, so its cost does not grow with the lab. A
record of a table that is not named here reaches every certificate.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from sqlalchemy import Column, Float, Select, and_, cast, exists, func, or_, select

from daq.engine.search import load_run
from daq.procedures import slips
from daq.procedures.filling import WEIGH_EMPTY
from daq.quality.charts import check_liquids
from daq.quality.check_liquids import RUNS_EACH_WAY
from daq.runs.run import Run
from daq.runs.sample_names import namesakes
from daq.runs.standing import withdrawn_because
from db import schema
from db.records import Records
from db.rows import TABLES, Row, not_none
from db.schema import CertificateRow, RunRow, SampleRow, StepRow, ledger

# These bear on no issued certificate, or come only together with a record that does.
_IDLE: tuple[type[Row], ...] = (
    *(schema.EventRow, schema.RestoreRow, schema.FileRow, schema.ChangeRow, schema.LimsFileRow),
    *(schema.AccountRow, schema.AccountStateRow, schema.AccountNameRow, schema.TokenRow),
    *(schema.TokenRevocationRow, schema.EquipmentRow, schema.InstrumentRow, schema.CommandRow),
    *(schema.CorrectionRow, SampleRow, schema.SampleDetailsRow, schema.HandoverRow, StepRow),
    *(schema.ReadingRow, schema.DeviationRow, schema.WaitRow, schema.PointRow, schema.ImportRow),
    *(schema.SheetRow, schema.CertificateSourceRow, schema.AnswerRow, schema.CustomProductRow),
    *(schema.ConversionRow, schema.ConversionSourceRow, schema.ReportSourceRow),
)
_DONE_AGAIN = and_(  # a step matters only if its run may have had a result before
    ledger.c.table_name == StepRow.table.name,
    exists().where(StepRow.id == ledger.c.seq, schema.RepeatRow.run_id == StepRow.run_id),
)
_TELLING = (
    select(ledger.c.seq, ledger.c.table_name)
    .where(or_(ledger.c.table_name.not_in([kind.table.name for kind in _IDLE]), _DONE_AGAIN))
    .order_by(ledger.c.seq)
)
_JUDGED: dict[type[Row], Column[Any]] = {  # what each kind of check is a check of
    schema.BalanceCheckRow: schema.BalanceCheckRow.balance_id,
    schema.WaterCheckRow: schema.WaterCheckRow.meter_id,
    schema.CalibrationRow: schema.CalibrationRow.equipment_id,
    schema.VolumeRow: schema.VolumeRow.equipment_id,
}
_MOST_CAUSES = 2000  # beyond these, it is quicker to look at every certificate
_MISTAKEN_WITHIN_G = 0.05  # no run is thought to be of a vessel whose mass is further off
_CERTIFICATES = select(CertificateRow.id)


def next_write(records: Records, after: int) -> tuple[int, int] | None:
    """The next write that may bear on a standing: the records after one id, up to another."""
    for first in records.values(_TELLING.where(ledger.c.seq > after).limit(1)):
        later = select(ledger.c.seq).where(
            ledger.c.seq > first, ledger.c.recorded_at != records.time_at(first)
        )
        ends = records.values(later.order_by(ledger.c.seq).limit(1))
        return first - 1, ends[0] - 1 if ends else records.head().seq
    return None


def papers_reached(records: Records, after: int) -> list[tuple[type[Row], int]]:
    """By all the records after this one: the certificates, and then the quantity reports."""
    query = _TELLING.where(ledger.c.seq > after).limit(_MOST_CAUSES)
    causes = [records.get(TABLES[name], seq) for seq, name in list(records.stream(query))]
    if after == 0 or len(causes) == _MOST_CAUSES:
        certificates = set(records.values(_CERTIFICATES))
        reports = set(records.values(select(schema.ReportRow.id)))
    else:
        certificates = {each for row in causes for each in _reached_by(records, row)}
        reports = {row.id for row in causes if isinstance(row, schema.ReportRow)}
        reports |= {row.report_id for row in causes if isinstance(row, schema.ReportWithdrawalRow)}
        for each in certificates:
            sources = records.where(schema.ReportSourceRow.certificate_id, each)
            reports.update(row.report_id for row in sources)
    return [
        *((CertificateRow, each) for each in sorted(certificates)),
        *((schema.ReportRow, each) for each in sorted(reports)),
    ]


def _reached_by(records: Records, row: Row, *, is_corrected: bool = False) -> Iterator[int]:
    match row:
        case schema.RevisionRow() | schema.RetractionRow():
            named = select(ledger.c.table_name).where(ledger.c.seq == row.record_id)
            about = records.get(TABLES[records.values(named)[0]], row.record_id)
            yield from _reached_by(records, about, is_corrected=True)
        case CertificateRow():
            yield from _of_its_samples(records, row)
        case schema.CertificateWithdrawalRow():
            yield row.certificate_id
        case schema.DeviationRow():
            yield from _reached_by(records, records.get(StepRow, row.step_id), is_corrected=True)
        case RunRow():
            yield from _of_a_run(records, row.id, is_corrected)
        case schema.Mark() | schema.RepeatRow():
            yield from _of_a_run(records, row.run_id, True)
        case schema.ResultRow() | StepRow() | schema.ZeroCheckRow():
            yield from _of_a_run(records, row.run_id, is_corrected)
        case (
            schema.ReportRow()
            | schema.ReportWithdrawalRow()
            | schema.HandoverRow()
            | schema.SpecRow(reason=None)
        ):
            pass
        case _:
            yield from _since(records, None)


def _of_a_run(records: Records, run_id: int, is_corrected: bool) -> list[int]:
    def work_out() -> Iterator[int]:
        run = load_run(records, run_id)
        yield from _of_its_samples(records, run.record)
        if is_corrected:  # another run may have had its vessel meanwhile
            yield from _since(records, run.record)
        if not run.results:
            return
        for liquid in _samples_of(records, run.record) & check_liquids(records).keys():
            yield from _since(records, _start_of_its_chart(records, run, liquid))
        if not run.sample:
            yield from _of_a_check(records, run, is_corrected)

    return records.cached((_of_a_run, run_id, is_corrected), lambda: list(work_out()))


def _samples_of(records: Records, row: RunRow | CertificateRow) -> set[int]:
    """With those that it was moved from."""
    moves = (each for each in records.revisions_of(row) if each.column_name == "sample_id")
    return {int(each) for each in (row.sample_id, *(move.old for move in moves)) if each}


def _of_its_samples(records: Records, row: RunRow | CertificateRow) -> Iterator[int]:
    for sample_id in _samples_of(records, row):
        sample = records.get(SampleRow, sample_id)
        for each in (sample, *namesakes(records, sample)):
            yield from (row.id for row in records.where(CertificateRow.sample_id, each.id))
    if isinstance(row, RunRow):  # its certificate may have gone to another name without it
        yield from records.values(_resting_on(RunRow.id == row.id))


def _start_of_its_chart(records: Records, run: Run, liquid_id: int) -> RunRow | None:
    """The work before this has enough later points on the chart not to see the run."""
    earlier = select(RunRow.id).where(
        records.has(RunRow.sample_id, liquid_id), RunRow.started_on < run.record.started_on
    )
    newest_first = earlier.order_by(RunRow.started_on.desc())
    return records.first(RunRow, newest_first.offset(RUNS_EACH_WAY).limit(1))


def _of_a_check(records: Records, run: Run, is_corrected: bool) -> Iterator[int]:
    """A calibration is a check too, of the work since the one before it."""
    moved = any(each.column_name == "equipment_id" for each in records.revisions_of(run.record))
    good = None if moved else _last_good(records, run)
    since = _since(records, good.record if good else None)
    if is_corrected or not run.record.fillings or not good:
        yield from since
        return
    own = records.has(RunRow.equipment_id, run.equipment.id)
    yield from set(since).intersection(records.values(_resting_on(own)))
    yield from _mistakable(records, run, good)


def _last_good(records: Records, run: Run) -> Run | None:
    result = run.results[-1]
    kind = type(result)
    if kind not in _JUDGED:
        return None
    earlier = select(kind.run_id).where(
        _JUDGED[kind] == getattr(result, _JUDGED[kind].name),
        kind.id < run.id,
        kind.performed_on <= run.record.started_on,
    )
    for run_id in records.values(earlier.order_by(kind.id.desc()).limit(RUNS_EACH_WAY)):
        other = load_run(records, run_id)
        if other.result and other.passed and not withdrawn_because(records, other):
            return other
    return None


def _mistakable(records: Records, *calibrations: Run) -> Iterator[int]:
    """Work with another vessel may look like this one's, now that its mass is known."""
    known_g = [
        float(not_none(step.value))
        for run in calibrations
        for step in slips.steps(run, WEIGH_EMPTY.name)
    ]
    weighed = select(StepRow.run_id).where(
        StepRow.name == WEIGH_EMPTY.name,
        cast(StepRow.value, Float).between(
            min(known_g) - _MISTAKEN_WITHIN_G, max(known_g) + _MISTAKEN_WITHIN_G
        ),
    )
    others = select(RunRow.equipment_id).where(
        RunRow.id.in_(weighed), RunRow.equipment_id != calibrations[0].equipment.id
    )
    for vessel_id in records.values(others.distinct()):
        yield from records.values(_resting_on(records.has(RunRow.equipment_id, vessel_id)))


def _resting_on(runs: Any) -> Select[Any]:
    source, result = schema.CertificateSourceRow, schema.DeterminationRow
    return select(source.certificate_id).where(
        source.determination_id == result.id, result.run_id == RunRow.id, runs
    )


def _since(records: Records, run: RunRow | None) -> list[int]:
    """Those issued since it began; with none, all. A sheet's run is entered after its day."""

    def work_out() -> list[int]:
        first = 0 if run is None else run.id
        if run and run.import_id:
            day = max(run.started_on, date(1971, 1, 3))  # as far as Windows can count
            eve = datetime.combine(day - timedelta(days=2), time.min, UTC)  # in any time zone
            earliest = select(func.min(CertificateRow.id)).where(CertificateRow.recorded_at >= eve)
            first = min(first, records.values(earliest)[0] or first)
        return records.values(_CERTIFICATES.where(CertificateRow.id >= first))

    return records.cached((_since, run), work_out)

"""Find the documents whose status may have been changed by new records.

The answer may include too many documents, but never too few. Routine work affects only the
certificates since the last passed check, so the cost does not grow with the size of the database. A
record of a table without a rule here affects every certificate.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import chain
from typing import Any

from sqlalchemy import Float, Select, and_, cast, exists, func, or_, select

from daq.engine.search import load_run
from daq.procedures import PART_LINKS, TESTED_EQUIPMENT_LINKS, plausibility_checks
from daq.procedures.bicapillary_steps import WEIGH_EMPTY
from daq.quality.charts import known_densities_by_sample
from daq.quality.check_liquids import RUNS_BEFORE_AND_AFTER
from daq.runs.run import Run
from daq.runs.sample_lookup import lookalike_samples
from daq.runs.validity import invalidation_reason
from db import schema
from db.records import Records
from db.rows import TABLES, Row, not_none
from db.schema import CertificateRow, RunRow, SampleRow, StepRow, ledger

# These records affect no issued certificate, or are always written with a record that does.
_IRRELEVANT_TABLES: tuple[type[Row], ...] = (
    *(schema.EventRow, schema.RestoreRow, schema.FileRow, schema.ChangeRow, schema.LimsFileRow),
    *(schema.AccountRow, schema.AccountStateRow, schema.AccountNameRow, schema.TokenRow),
    *(
        schema.TokenRevocationRow,
        schema.EquipmentRow,
        schema.InstrumentRow,
        schema.InstrumentCommandRow,
    ),
    *(schema.CorrectionPointRow, SampleRow, schema.SampleDetailsRow, schema.HandoverRow, StepRow),
    *(schema.ReadingRow, schema.DeviationRow, schema.WaitRow, schema.ImportRow),
    *(
        schema.ImportedSheetRow,
        schema.CertificateSourceRow,
        schema.JustificationRow,
        schema.CustomProductRow,
    ),
    *(schema.ConversionRow, schema.ConversionSourceRow, schema.ReportSourceRow),
    *(TABLES[link.table.name] for link in PART_LINKS),
)
_IS_REPEATED_STEP = and_(  # a step is relevant only if its run may have had an earlier result
    ledger.c.table_name == StepRow.table.name,
    exists().where(StepRow.id == ledger.c.seq, schema.RepeatRow.run_id == StepRow.run_id),
)
_RELEVANT_RECORDS = (
    select(ledger.c.seq, ledger.c.table_name)
    .where(
        or_(
            ledger.c.table_name.not_in([row_type.table.name for row_type in _IRRELEVANT_TABLES]),
            _IS_REPEATED_STEP,
        )
    )
    .order_by(ledger.c.seq)
)
_MAX_CAUSES = 2000  # with more records than this, it is faster to evaluate every certificate
_SIMILAR_MASS_G = 0.05  # pycnometers whose empty masses differ by more cannot be confused
_CERTIFICATE_IDS = select(CertificateRow.id)


def next_transaction(records: Records, after: int) -> tuple[int, int] | None:
    """Return the next transaction that may change a status, as (previous ID, last ID)."""
    for first in records.values(_RELEVANT_RECORDS.where(ledger.c.seq > after).limit(1)):
        later = select(ledger.c.seq).where(
            ledger.c.seq > first, ledger.c.recorded_at != records.time_at(first)
        )
        later_ids = records.values(later.order_by(ledger.c.seq).limit(1))
        return first - 1, later_ids[0] - 1 if later_ids else records.head().seq
    return None


def documents_affected_after(records: Records, after: int) -> list[tuple[type[Row], int]]:
    """Return the certificates, and then the reports, that the records after an ID may affect."""
    query = _RELEVANT_RECORDS.where(ledger.c.seq > after).limit(_MAX_CAUSES)
    causes = [records.get(TABLES[name], seq) for seq, name in list(records.stream(query))]
    if after == 0 or len(causes) == _MAX_CAUSES:
        certificates = set(records.values(_CERTIFICATE_IDS))
        reports = set(records.values(select(schema.ReportRow.id)))
    else:
        certificates = set(chain.from_iterable(_affected_by_record(records, row) for row in causes))
        reports = {row.id for row in causes if isinstance(row, schema.ReportRow)}
        reports |= {row.report_id for row in causes if isinstance(row, schema.ReportWithdrawalRow)}
        for certificate_id in certificates:
            sources = records.where(schema.ReportSourceRow.certificate_id, certificate_id)
            reports.update(row.report_id for row in sources)
    return [
        *((CertificateRow, record_id) for record_id in sorted(certificates)),
        *((schema.ReportRow, record_id) for record_id in sorted(reports)),
    ]


def _affected_by_record(records: Records, row: Row, *, is_corrected: bool = False) -> Iterator[int]:
    """Yield the IDs of the certificates that one record may affect."""
    match row:
        case schema.RevisionRow() | schema.RetractionRow():
            table_name = select(ledger.c.table_name).where(ledger.c.seq == row.record_id)
            corrected = records.get(TABLES[records.values(table_name)[0]], row.record_id)
            yield from _affected_by_record(records, corrected, is_corrected=True)
        case CertificateRow():
            yield from _certificates_of_samples(records, row)
        case schema.CertificateWithdrawalRow():
            yield row.certificate_id
        case schema.DeviationRow():
            yield from _affected_by_record(
                records, records.get(StepRow, row.step_id), is_corrected=True
            )
        case RunRow():
            yield from _affected_by_run(records, row.id, is_corrected)
        case schema.RunMarkRow() | schema.RepeatRow():
            yield from _affected_by_run(records, row.run_id, True)
        case schema.ResultRow() | StepRow() | schema.ZeroCheckRow():
            yield from _affected_by_run(records, row.run_id, is_corrected)
        case (
            schema.ReportRow()
            | schema.ReportWithdrawalRow()
            | schema.HandoverRow()
            | schema.SpecRow(reason=None)
        ):
            pass
        case _:
            yield from _issued_since(records, None)


def _affected_by_run(records: Records, run_id: int, is_corrected: bool) -> list[int]:
    def find_certificates() -> Iterator[int]:
        run = load_run(records, run_id)
        yield from _certificates_of_samples(records, run.record)
        if is_corrected:  # another run may have used the same pycnometer at the same time
            yield from _issued_since(records, run.record)
        if not run.results:
            return
        for liquid in (
            _sample_ids_of(records, run.record) & known_densities_by_sample(records).keys()
        ):
            yield from _issued_since(records, _chart_window_start(records, run, liquid))
        if not run.sample:
            yield from _affected_by_check(records, run, is_corrected)

    return records.cached(
        (_affected_by_run, run_id, is_corrected), lambda: list(find_certificates())
    )


def _sample_ids_of(records: Records, row: RunRow | CertificateRow) -> set[int]:
    """Return the ID of the record's sample, and of every sample that the record was moved from."""
    earlier = (move.old for move in records.revisions_of(row) if move.column_name == "sample_id")
    return {int(sample_id) for sample_id in (row.sample_id, *earlier) if sample_id}


def _certificates_of_samples(records: Records, row: RunRow | CertificateRow) -> Iterator[int]:
    for sample_id in _sample_ids_of(records, row):
        sample = records.get(SampleRow, sample_id)
        for namesake in (sample, *lookalike_samples(records, sample)):
            yield from (row.id for row in records.where(CertificateRow.sample_id, namesake.id))
    if isinstance(row, RunRow):  # the certificate may have moved to another sample without the run
        yield from records.values(_certificates_depending_on(RunRow.id == row.id))


def _chart_window_start(records: Records, run: Run, liquid_id: int) -> RunRow | None:
    """Return the earliest run whose control chart window can include this check liquid run."""
    earlier = select(RunRow.id).where(
        records.column_equals(RunRow.sample_id, liquid_id),
        RunRow.started_on < run.record.started_on,
    )
    newest_first = earlier.order_by(RunRow.started_on.desc())
    return records.first(RunRow, newest_first.offset(RUNS_BEFORE_AND_AFTER).limit(1))


def _affected_by_check(records: Records, run: Run, is_corrected: bool) -> Iterator[int]:
    """Yield the certificates affected by a check.

    A calibration counts as a check of the work since the previous calibration.
    """
    was_moved = any(
        revision.column_name == "equipment_id" for revision in records.revisions_of(run.record)
    )
    last_passed = None if was_moved else _last_passed_check(records, run)
    certificate_ids = _issued_since(records, last_passed.record if last_passed else None)
    if is_corrected or not run.record.fillings or not last_passed:
        yield from certificate_ids
        return
    same_equipment = records.column_equals(RunRow.equipment_id, run.equipment.id)
    yield from set(certificate_ids).intersection(
        records.values(_certificates_depending_on(same_equipment))
    )
    yield from _certificates_of_similar_pycnometers(records, run, last_passed)


def _last_passed_check(records: Records, run: Run) -> Run | None:
    """Return the last valid, passed check of the same equipment before this run."""
    result = run.results[-1]
    row_type = type(result)
    if (equipment_link := TESTED_EQUIPMENT_LINKS.get(row_type)) is None:
        return None
    earlier = select(row_type.run_id).where(
        equipment_link == getattr(result, equipment_link.name),
        row_type.id < run.id,
        row_type.performed_on <= run.record.started_on,
    )
    for run_id in records.values(earlier.order_by(row_type.id.desc()).limit(RUNS_BEFORE_AND_AFTER)):
        other = load_run(records, run_id)
        if other.result and other.passed and not invalidation_reason(records, other):
            return other
    return None


def _certificates_of_similar_pycnometers(records: Records, *calibrations: Run) -> Iterator[int]:
    """Yield the certificates of other pycnometers whose empty mass matches these calibrations."""
    calibrated_empty_g = [
        float(not_none(step.value))
        for run in calibrations
        for step in plausibility_checks.steps_named(run, WEIGH_EMPTY.name)
    ]
    weighed = select(StepRow.run_id).where(
        StepRow.name == WEIGH_EMPTY.name,
        cast(StepRow.value, Float).between(
            min(calibrated_empty_g) - _SIMILAR_MASS_G, max(calibrated_empty_g) + _SIMILAR_MASS_G
        ),
    )
    others = select(RunRow.equipment_id).where(
        RunRow.id.in_(weighed), RunRow.equipment_id != calibrations[0].equipment.id
    )
    for pycnometer_id in records.values(others.distinct()):
        yield from records.values(
            _certificates_depending_on(records.column_equals(RunRow.equipment_id, pycnometer_id))
        )


def _certificates_depending_on(runs: Any) -> Select[Any]:
    source, result = schema.CertificateSourceRow, schema.DeterminationRow
    return select(source.certificate_id).where(
        source.determination_id == result.id, result.run_id == RunRow.id, runs
    )


def _issued_since(records: Records, run: RunRow | None) -> list[int]:
    """Return the certificates issued since the run started, or all certificates for None.

    An imported run is recorded after the day of the work, so its date is used instead of its ID.
    """

    def find_certificates() -> list[int]:
        first = 0 if run is None else run.id
        if run and run.import_id:
            day = max(run.started_on, date(1971, 1, 3))  # Windows cannot convert earlier dates
            earliest_time = datetime.combine(
                day - timedelta(days=2), time.min, UTC
            )  # in any time zone
            earliest = select(func.min(CertificateRow.id)).where(
                CertificateRow.recorded_at >= earliest_time
            )
            first = min(first, records.values(earliest)[0] or first)
        return records.values(_CERTIFICATE_IDS.where(CertificateRow.id >= first))

    return records.cached((_issued_since, run), find_certificates)

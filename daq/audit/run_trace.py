"""Trace a run to every record that it depends on, down to the raw frames."""

from collections.abc import Iterator
from typing import Any

from daq.audit.tree import TraceNode, make_attributed_node, make_node
from daq.engine.search import load_run
from daq.equipment import certification, register
from daq.equipment.instruments import commands_since
from daq.findings.corrections import describe_revision
from daq.findings.run_views import run_outcome
from daq.importing.importer import imported_rows_of
from daq.procedures import PROCEDURES
from daq.procedures.check_history import CheckHistory
from daq.runs.run import Run
from db.records import Records
from db.rows import Row
from db.schema import (
    DeviationRow,
    EquipmentCertificateRow,
    EquipmentRow,
    ImportRow,
    InstrumentRow,
    ReadingRow,
    ResultRow,
    StepRow,
)

# The routine checks of instruments. Unlike a calibration, a check cannot be invalidated.
_INSTRUMENT_CHECKS: list[CheckHistory[Any]] = [
    CheckHistory(procedure.result_table, procedure.tested_equipment_link)
    for procedure in PROCEDURES.values()
    if procedure.tested_equipment_link is not None and not procedure.withdrawable
]


def trace_run(records: Records, run: Run) -> TraceNode:
    """Return the trace of a run, including the calibration or water check that it uses."""
    summary = f"{run.name}, {run.headline}: {run_outcome(records, run)}"
    return make_attributed_node(run.record, summary, _run_dependencies(records, run))


def _run_dependencies(records: Records, run: Run) -> Iterator[TraceNode | None]:
    for mark, label in (
        (run.abandonment, "Abandoned"),
        (run.withdrawal, "Invalidated"),
        (run.exclusion, "Excluded from the sample's result"),
    ):
        if mark:
            yield make_attributed_node(mark, f"{label}: {mark.reason}")
    for old_mark, _ in run.retracted_marks(records):
        yield make_attributed_node(
            old_mark,
            f"Removed from use, and later reinstated: {old_mark.reason}",
            _correction_nodes(records, old_mark),
        )
    yield from _correction_nodes(records, run.record)
    yield from (
        make_attributed_node(cause, f"Recalculated: {cause.reason}")
        for cause in run.basis_changes(records)
    )
    yield from (_result_node(records, run, result) for result in run.results)
    if run.sample:
        yield make_node(run.sample, f"Sample {run.sample.name}")
    yield _equipment_node(records, run.equipment)
    yield from (_attempt_node(records, run, attempt) for attempt in run.attempts)
    yield from (make_attributed_node(wait, "Waiting time started") for wait in run.waits)
    for instrument_id in dict.fromkeys(attempt.instrument_id for attempt in run.attempts):
        if instrument_id:
            yield _instrument_node(records, run, records.get(InstrumentRow, instrument_id))
    if sheet := records.latest(ImportRow.id, run.record.import_id):
        rows = [
            make_node(row, f"Spreadsheet row {row.row_number}")
            for row in imported_rows_of(records, run)
        ]
        yield make_attributed_node(sheet, "Imported", [trace_file(records, sheet.file_id), *rows])
    if basis := run.basis_run(records):
        yield trace_run(records, basis)


def _result_node(records: Records, run: Run, result: ResultRow) -> TraceNode:
    version = run.as_of_result(records, result)
    children = [make_node(part, description) for part, description in version.parts(records)]
    label = "Result" if result == run.result else "Earlier result, no longer used"
    summary = f"{label}: {version.summary()} ({result.method}, pycnolab {result.software})"
    certificate = (
        _certificate_node(records, version.basis_used) if run.uses_apparatus_certificate else None
    )
    return make_node(result, summary, [*children, certificate])


def _attempt_node(records: Records, run: Run, attempt: StepRow) -> TraceNode:
    children = [_reading_node(reading) for reading in records.where(ReadingRow.step_id, attempt.id)]
    children += (
        make_node(
            row,
            f"Deviation: {row.text}" + (f" Reason: {row.reason}" if row.reason else ""),
            _correction_nodes(records, row),
        )
        for row in records.without_corrections.where(DeviationRow.step_id, attempt.id)
    )
    children += (
        make_attributed_node(repeat, f"To be repeated: {repeat.reason}")
        for repeat in run.repeats
        if repeat.step_id == attempt.id
    )
    children += (
        make_attributed_node(
            check, f"Zero reading afterwards: {_format_frame(check.received)}  {check.reading_g} g"
        )
        for check in run.zero_checks
        if check.step_id == attempt.id
    )
    children += _correction_nodes(records, attempt)
    summary = f"{run.title(run.step_of(attempt))}: {run.describe_attempt(attempt)}"
    if attempt.slope_per_min is not None:
        summary += (
            f", stable for {attempt.watched_s:.0f} s ({attempt.slope_per_min:+z.4f} per minute)"
        )
    return make_attributed_node(attempt, summary, children)


def _correction_nodes(records: Records, row: Row) -> list[TraceNode]:
    nodes = revision_nodes(records, row)
    if retraction := records.retraction_of(row):
        summary = f"Marked as entered in error: {retraction.reason}"
        nodes.append(make_attributed_node(retraction, summary))
    return nodes


def revision_nodes(records: Records, row: Row) -> list[TraceNode]:
    """Return a node for each data correction of a row."""
    revisions = records.revisions_of(row)
    return [make_node(revision, describe_revision(records, revision)) for revision in revisions]


def _reading_node(reading: ReadingRow) -> TraceNode:
    frames = _format_frame(reading.received)
    if reading.sent:
        frames = f"{_format_frame(reading.sent)} -> {frames}"
    marks = [
        reading.source,
        *["unstable"] * (reading.stable is False),
        *["not counted"] * (not reading.counted),
    ]
    value = f"{reading.value} {reading.unit.replace('C', '°C')}" if reading.unit else "no reading"
    return make_node(reading, f"{frames}  {value}, {', '.join(marks)}")


def _format_frame(frame: bytes) -> str:
    return repr(frame)[1:]


def _instrument_node(records: Records, run: Run, instrument: InstrumentRow) -> TraceNode:
    item = records.get(EquipmentRow, instrument.equipment_id)
    attempts = [attempt for attempt in run.attempts if attempt.instrument_id == instrument.id]
    certificate_ids = dict.fromkeys(attempt.certificate_id for attempt in attempts)
    children = [
        _equipment_node(records, item),
        *(_certificate_node(records, entry_id) for entry_id in certificate_ids),
    ]
    children += (
        _check_node(records, check)
        for checks in _INSTRUMENT_CHECKS
        for check in _last_check(records, checks, run, item, attempts[0].id)
    )
    children += (
        make_attributed_node(row, f"Command: {row.command}")
        for row in commands_since(records, item, run.id, attempts[-1].id)
        if row.instrument_id == instrument.id
    )
    facts = [
        instrument.model,
        instrument.serial_number and f"serial number {instrument.serial_number}",
        f"{instrument.protocol} on {instrument.port}"
        if instrument.port
        else "imported"
        if run.imported
        else "entered manually",
        "simulated" if instrument.simulated else None,
    ]
    return make_node(
        instrument, f"Instrument {instrument.name}: {', '.join(filter(None, facts))}", children
    )


def _last_check(
    records: Records, checks: CheckHistory[Any], run: Run, item: EquipmentRow, step_id: int
) -> list[ResultRow]:
    if not run.imported:
        return checks.before(records, item, step_id)
    earlier, that_day, _ = checks.by_day(records, item, run.day)
    return that_day[-1:] or ([earlier] if earlier else [])


def _check_node(records: Records, check: ResultRow) -> TraceNode:
    run = load_run(records, check.run_id).as_of_result(records, check)
    result = "passed" if run.passed else "failed"
    return make_node(check, f"Last checked on {check.performed_on}: {run.summary()}, {result}")


def _equipment_node(records: Records, item: EquipmentRow) -> TraceNode:
    changes = (
        make_attributed_node(
            change,
            f"{'Returned to' if change.in_service else 'Taken out of'} service: {change.reason}",
            _correction_nodes(records, change),
        )
        for change in register.service_changes(records.without_corrections, item)
    )
    return make_node(
        item,
        f"Registered {register.kind_and_name(item)}",
        [*_correction_nodes(records, item), *changes],
    )


def _certificate_node(records: Records, certificate_id: int | None) -> TraceNode | None:
    row = records.get_optional(EquipmentCertificateRow, certificate_id)
    if row is None:
        return None
    points = [
        make_node(point, f"Calibration correction at {point.reading}: {point.correction:+f}")
        for point in certification.correction_points(records, row.id)
    ]
    summary = (
        f"Calibration certificate {row.number} by {row.issuer}, dated {row.calibrated_on}, due "
        f"{row.due_on}"
        if row.number
        else "Calibration corrections without a calibration certificate"
    )
    return make_node(
        row, summary, [*_correction_nodes(records, row), *points, trace_file(records, row.file_id)]
    )


def trace_file(records: Records, file_id: int | None) -> TraceNode | None:
    """Return the node for a file, or None if the records omit it, as a document's records do."""
    file = records.file_without_content(file_id)
    return make_node(file, f"File {file.name}, SHA-256 {file.sha256}") if file else None

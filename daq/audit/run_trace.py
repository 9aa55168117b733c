"""Everything that a run rests on, down to the raw frames."""

from collections.abc import Iterator

from daq.audit.tree import Node, node, signed
from daq.equipment import certification, register
from daq.equipment.instruments import commands_since
from daq.findings.corrections import in_words
from daq.findings.run_views import outcome
from daq.importing.sheet import rows_of
from daq.procedures.balance_check import checks_before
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


def trace_run(records: Records, run: Run) -> Node:
    summary = f"{run.name}, {run.headline}: {outcome(records, run)}"
    return signed(run.record, summary, _under_run(records, run))


def _under_run(records: Records, run: Run) -> Iterator[Node | None]:
    for mark, word in (
        (run.abandonment, "Abandoned"),
        (run.withdrawal, "Withdrawn"),
        (run.exclusion, "Left out of the sample's result"),
    ):
        if mark:
            yield signed(mark, f"{word}: {mark.reason}")
    for struck, _ in run.struck_marks(records):
        yield signed(struck, f"Set aside: {struck.reason}", _corrections(records, struck))
    yield from _corrections(records, run.record)
    yield from (signed(why, f"Worked out again: {why.reason}") for why in run.reworkings(records))
    yield from (_result(records, run, result) for result in run.results)
    if run.sample:
        yield node(run.sample, f"Sample {run.sample.name}")
    yield _equipment(records, run.equipment)
    yield from (_attempt(records, run, attempt) for attempt in run.attempts)
    yield from (signed(wait, "A wait began") for wait in run.waits)
    for instrument_id in dict.fromkeys(attempt.instrument_id for attempt in run.attempts):
        if instrument_id:
            yield _instrument(records, run, records.get(InstrumentRow, instrument_id))
    if sheet := records.latest(ImportRow.id, run.record.import_id):
        rows = [node(row, f"Row {row.row_number}") for row in rows_of(records, run)]
        yield signed(sheet, "Imported", [trace_file(records, sheet.file_id), *rows])
    if behind := run.rests_on(records):
        yield trace_run(records, behind)


def _result(records: Records, run: Run, result: ResultRow) -> Node:
    then = run.as_it_stood(records, result)
    below = [node(part, words) for part, words in then.parts(records)]
    label = "Result" if result == run.result else "Earlier result, set aside"
    summary = f"{label}: {then.summary()} ({result.method}, pycnolab {result.software})"
    certificate = _certificate(records, then.basis_used) if run.certified else None
    return node(result, summary, [*below, certificate])


def _attempt(records: Records, run: Run, attempt: StepRow) -> Node:
    below = [_reading(reading) for reading in records.where(ReadingRow.step_id, attempt.id)]
    below += (
        node(
            row,
            f"Deviation: {row.text}" + (f" Reason: {row.reason}" if row.reason else ""),
            _corrections(records, row),
        )
        for row in records.as_written.where(DeviationRow.step_id, attempt.id)
    )
    below += (
        signed(repeat, f"Set aside, to be repeated: {repeat.reason}")
        for repeat in run.repeats
        if repeat.step_id == attempt.id
    )
    below += (
        signed(check, f"Then the empty pan: {_shown(check.received)}  {check.reading_g} g")
        for check in run.zero_checks
        if check.step_id == attempt.id
    )
    below += _corrections(records, attempt)
    words = f"{run.step_of(attempt)}: {run.in_words(attempt)}"
    if attempt.slope_per_min is not None:
        words += f", steady for {attempt.watched_s:.0f} s ({attempt.slope_per_min:+z.4f} a minute)"
    return signed(attempt, words, below)


def _corrections(records: Records, row: Row) -> list[Node]:
    found = [node(each, in_words(records, each)) for each in records.revisions_of(row)]
    struck = records.retraction_of(row)
    return [*found, signed(struck, f"Struck out: {struck.reason}")] if struck else found


def _reading(reading: ReadingRow) -> Node:
    frames = f"{_shown(reading.sent)} -> " * bool(reading.sent) + _shown(reading.received)
    marks = [
        reading.source,
        *["unstable"] * (reading.stable is False),
        *["not counted"] * (not reading.counted),
    ]
    value = f"{reading.value} {reading.unit.replace('C', '°C')}" if reading.unit else "no reading"
    return node(reading, f"{frames}  {value}, {', '.join(marks)}")


def _shown(frame: bytes) -> str:
    return repr(frame)[1:]


def _instrument(records: Records, run: Run, instrument: InstrumentRow) -> Node:
    item = records.get(EquipmentRow, instrument.equipment_id)
    attempts = [attempt for attempt in run.attempts if attempt.instrument_id == instrument.id]
    certificate_ids = dict.fromkeys(attempt.certificate_id for attempt in attempts)
    below = [_equipment(records, item), *(_certificate(records, each) for each in certificate_ids)]
    for check in checks_before(records, item, attempts[0].id):
        verdict = "passed" if check.passed else "failed"
        words = f"Last checked on {check.performed_on}: {check.error_mg:+.2f} mg, {verdict}"
        below.append(node(check, words))
    below += (
        signed(row, f"Told to {row.command}")
        for row in commands_since(records, item, run.id, attempts[-1].id)
        if row.instrument_id == instrument.id
    )
    facts = [
        instrument.model,
        instrument.serial_number and f"serial number {instrument.serial_number}",
        f"{instrument.protocol} on {instrument.port}" if instrument.port else "typed in",
        "simulated" if instrument.simulated else None,
    ]
    return node(
        instrument, f"Instrument {instrument.name}: {', '.join(filter(None, facts))}", below
    )


def _equipment(records: Records, item: EquipmentRow) -> Node:
    changes = (
        signed(
            change,
            f"{'Reinstated' if change.in_service else 'Withdrawn'}: {change.reason}",
            _corrections(records, change),
        )
        for change in register.service_changes(records.as_written, item)
    )
    return node(
        item, f"Registered {item.kind} {item.name}", [*_corrections(records, item), *changes]
    )


def _certificate(records: Records, certificate_id: int | None) -> Node | None:
    row = records.optional(EquipmentCertificateRow, certificate_id)
    if row is None:
        return None
    points = [
        node(point, f"At {point.reading}, add {point.correction:+f}")
        for point in certification.points_of(records, row.id)
    ]
    summary = (
        f"Certificate {row.number} by {row.issuer}, of {row.calibrated_on}, due {row.due_on}"
        if row.number
        else "Corrections, with no certificate named"
    )
    return node(
        row, summary, [*_corrections(records, row), *points, trace_file(records, row.file_id)]
    )


def trace_file(records: Records, file_id: int | None) -> Node | None:
    """The records inside a certificate leave files out."""
    file = records.file_without_content(file_id)
    return node(file, f"File {file.name}, SHA-256 {file.sha256}") if file else None

"""Everything that a run rests on, down to the raw frames."""

from collections.abc import Iterator

from sqlalchemy import select

from daq.audit.tree import Node, node, signed
from daq.review.run_views import attempt_in_words, attempt_view, headline, outcome
from daq.runs import standing
from daq.runs.history import RESULT_TABLES, Run, RunKind, calibration_behind
from db import schema
from db.records import Record, Records


def trace_run(records: Records, run: Run) -> Node:
    summary = f"{run.name}, {headline(run)}: {outcome(records, run)} ({signed(run.record)})"
    return node(schema.runs, run.record, summary, _under_run(records, run))


def _under_run(records: Records, run: Run) -> Iterator[Node | None]:
    for table, mark, word in (
        (schema.abandonments, run.abandonment, "Abandoned"),
        (schema.withdrawals, run.withdrawal, "Withdrawn"),
        (schema.exclusions, run.exclusion, "Left out of the sample's result"),
    ):
        if mark:
            yield node(table, mark, f"{word}: {mark.reason} ({signed(mark)})")
    for result in run.results:
        yield _result(records, run, result)
    if run.sample:
        yield node(schema.samples, run.sample, f"Sample {run.sample.name}")
    yield _equipment(records, run.equipment)
    for attempt in run.attempts:
        yield _attempt(records, run, attempt)
    for instrument_id in dict.fromkeys(attempt.instrument_id for attempt in run.attempts):
        if instrument_id:
            yield _instrument(records, run, records.get(schema.instruments, instrument_id))
    if sheet := records.latest(schema.imports, id=run.record.import_id):
        rows = [
            node(schema.sheet_rows, row, f"Row {row.row_number}")
            for row in records.where(schema.sheet_rows, run_id=run.id)
        ]
        yield node(
            schema.imports,
            sheet,
            f"Imported ({signed(sheet)})",
            [trace_file(records, sheet.file_id), *rows],
        )
    if calibration := calibration_behind(records, run):
        yield trace_run(records, calibration)


def _result(records: Records, run: Run, result: Record) -> Node:
    below: list[Node | None] = []
    if run.kind is RunKind.CALIBRATION:
        words = (
            f"V20 = {result.intercept_ml:.6f} + {result.slope_ml_per_unit:.8f} × scale, "
            f"{result.verdict}"
        )
        below += (
            node(
                schema.calibration_points,
                point,
                f"Point {point.filling}: {point.mass_g:.4f} g at {point.temperature_c} °C is "
                f"{point.volume_20c_ml:.5f} mL, at scale {point.scale_sum}, "
                f"{point.deviation_divisions:+z.2f} divisions off the line",
            )
            for point in records.where(schema.calibration_points, calibration_id=result.id)
        )
    elif run.kind is RunKind.BALANCE_CHECK:
        words = f"{result.error_mg:+.2f} mg from {result.reference_g} g, limit {result.limit_mg} mg"
        below.append(_certificate(records, result.weight_certificate_id))
    else:
        if run.kind is RunKind.PYCNOMETER:
            working = f"{result.mass_g:.4f} g in {result.volume_20c_ml:.5f} mL, M2"
        else:
            working = f"correction {result.hydrometer_correction:+.5f} g/mL, M3"
            below.append(_certificate(records, result.hydrometer_certificate_id))
        words = (
            f"{result.density_20c_g_ml:.6f} g/mL from {working} = {result.factor} at "
            f"{result.temperature_c} °C"
        )
    label = "Result" if result == run.result else "Earlier result, set aside"
    summary = f"{label}: {words} ({result.method}, pycnolab {result.software})"
    return node(RESULT_TABLES[run.kind], result, summary, below)


def _attempt(records: Records, run: Run, attempt: Record) -> Node:
    below = [_reading(reading) for reading in records.where(schema.readings, step_id=attempt.id)]
    below += (
        node(
            schema.deviations,
            row,
            f"Deviation: {row.text}" + (f" Reason: {row.reason}" if row.reason else ""),
        )
        for row in run.accepted
        if row.step_id == attempt.id
    )
    below += (
        node(
            schema.repeats, repeat, f"Set aside, to be repeated: {repeat.reason} ({signed(repeat)})"
        )
        for repeat in run.repeats
        if repeat.step_id == attempt.id
    )
    step = f"{attempt.name} {attempt.filling}" if attempt.filling else attempt.name
    summary = f"{step}: {attempt_in_words(attempt_view(attempt, None))} ({signed(attempt)})"
    return node(schema.steps, attempt, summary, below)


def _reading(reading: Record) -> Node:
    frames = f"{_shown(reading.sent)} -> " * bool(reading.sent) + _shown(reading.received)
    marks = [
        reading.source,
        *["unstable"] * (reading.stable is False),
        *["not counted"] * (not reading.counted),
    ]
    value = (
        "no reading"
        if reading.value is None
        else f"{reading.value} {reading.unit.replace('C', '°C')}"
    )
    return node(schema.readings, reading, f"{frames}  {value}, {', '.join(marks)}")


def _shown(frame: bytes) -> str:
    return repr(frame)[1:]


def _instrument(records: Records, run: Run, instrument: Record) -> Node:
    item = records.get(schema.equipment, instrument.equipment_id)
    attempts = [attempt for attempt in run.attempts if attempt.instrument_id == instrument.id]
    below = [
        _equipment(records, item),
        *(
            _certificate(records, each)
            for each in dict.fromkeys(attempt.certificate_id for attempt in attempts)
        ),
    ]
    if check := standing.balance_check_before(records, item, attempts[0]):
        verdict = "passed" if check.passed else "failed"
        below.append(
            node(
                schema.balance_checks,
                check,
                f"Last checked on {check.performed_on}: {check.error_mg:+.2f} mg, {verdict}",
            )
        )
    commands = schema.instrument_commands
    meanwhile = commands.c.id.between(run.id, attempts[-1].id)
    below += (
        node(commands, row, f"Told to {row.command} ({signed(row)})")
        for row in records.select(
            select(commands).where(commands.c.instrument_id == instrument.id, meanwhile)
        )
    )
    facts = [
        instrument.model,
        instrument.serial_number and f"serial number {instrument.serial_number}",
        f"{instrument.protocol} on {instrument.port}" if instrument.port else "typed in",
        instrument.simulated and "simulated",
    ]
    return node(
        schema.instruments,
        instrument,
        f"Instrument {instrument.name}: {', '.join(filter(None, facts))}",
        below,
    )


def _equipment(records: Records, item: Record) -> Node:
    changes = (
        node(
            schema.service_changes,
            change,
            f"{'Reinstated' if change.in_service else 'Withdrawn'}: "
            f"{change.reason} ({signed(change)})",
        )
        for change in records.where(schema.service_changes, equipment_id=item.id)
    )
    return node(schema.equipment, item, f"Registered {item.kind} {item.name}", changes)


def _certificate(records: Records, certificate_id: int | None) -> Node | None:
    certificate = records.optional(schema.equipment_certificates, certificate_id)
    if certificate is None:
        return None
    points = [
        node(schema.corrections, point, f"At {point.reading}, add {point.correction:+f}")
        for point in records.where(schema.corrections, certificate_id=certificate.id)
    ]
    summary = (
        f"Certificate {certificate.number} by {certificate.issuer}, "
        f"of {certificate.calibrated_on}, due {certificate.due_on}"
        if certificate.number
        else "Corrections, with no certificate named"
    )
    return node(
        schema.equipment_certificates,
        certificate,
        summary,
        [*points, trace_file(records, certificate.file_id)],
    )


def trace_file(records: Records, file_id: int | None) -> Node | None:
    """The records inside a certificate leave files out."""
    file = records.file_without_content(file_id)
    return node(schema.files, file, f"File {file.name}, SHA-256 {file.sha256}") if file else None

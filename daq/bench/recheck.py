"""Working a run out again from its raw frames, and saying where the records differ."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from daq.bench import results
from daq.bench.results import Columns
from daq.equipment import register as equipment
from daq.methods import iso5281
from daq.runs.history import RESULT_TABLES, Run, RunKind, Step, load_run
from db import schema
from db.integrity import Problem
from db.records import Record, Records
from drivers.balance import settled_mass_g
from drivers.errors import InstrumentError
from drivers.reading import Kind, Reading, Source
from drivers.replay import decode_again
from drivers.thermometer import mean_temperature_c


def recheck_run(records: Records, run_id: int) -> Iterator[Problem]:
    try:
        run = load_run(records, run_id)
        for attempt in run.attempts:
            yield from _recheck_step(records, attempt)
        for result in run.results:
            yield from _recheck_result(records, _as_it_stood(run, result), result)
        if run.state == "finished" and not run.result:
            yield Problem("runs", run_id, f"{run.name} has all its steps but no result")
    except Exception as error:  # noqa: BLE001 (altered records can fail in any way at all)
        yield Problem("runs", run_id, f"the run cannot be worked out again: {error}")


def _recheck_step(records: Records, attempt: Record) -> Iterator[Problem]:
    instrument = records.optional(schema.instruments, attempt.instrument_id)
    counted = []
    for row in records.where(schema.readings, step_id=attempt.id):
        if row.value is None:
            continue
        try:
            reading = _parse_again(row, instrument)
        except (InstrumentError, ArithmeticError, ValueError) as error:
            yield Problem("readings", row.id, f"the frame gives no reading: {error}")
            return
        stated = {"value": reading.value, "unit": reading.unit, "source": reading.source}
        yield from differences("readings", row, stated, "its frame")
        if row.counted:
            counted.append(reading)
    if attempt.failure is None:
        value = _value_of(counted, Kind(Step.of(attempt).action.instrument))
        certificate = records.optional(schema.equipment_certificates, attempt.certificate_id)
        again = {"value": value, "correction": equipment.correction(records, certificate, value)}
        yield from differences("steps", attempt, again, "its readings")


def _parse_again(row: Record, instrument: Record | None) -> Reading:
    if instrument is None or instrument.protocol == "manual":
        source = Source.MANUAL if instrument else Source.IMPORTED
        value, unit, resolution, stable = Decimal(row.received.decode()), row.unit, Decimal(0), True
    else:
        source = Source.SIMULATED if instrument.simulated else Source.SERIAL
        frame = decode_again(instrument.protocol, instrument.profile, row.sent, row.received)
        value, unit, resolution, stable = frame.value, frame.unit, frame.resolution, frame.stable
    return Reading(value, unit, resolution, stable, row.sent, row.received, row.taken_at, source)


def _value_of(counted: Sequence[Reading], kind: Kind) -> Decimal:
    if any(reading.unit != kind.unit for reading in counted):
        raise ValueError(f"a reading of the {kind} is not in {kind.unit}")
    if len(counted) == 1 and counted[0].source in (Source.MANUAL, Source.IMPORTED):
        return counted[0].value
    return settled_mass_g(counted) if kind is Kind.BALANCE else mean_temperature_c(counted)


def _as_it_stood(run: Run, result: Record) -> Run:
    return replace(
        run,
        attempts=[attempt for attempt in run.attempts if attempt.id < result.id],
        repeats=[repeat for repeat in run.repeats if repeat.id < result.id],
    )


def _recheck_result(records: Records, run: Run, result: Record) -> Iterator[Problem]:
    table = RESULT_TABLES[run.kind].name
    certificates = schema.equipment_certificates
    if result.method != iso5281.VERSION:
        yield Problem(table, result.id, f"this release does not know the method {result.method!r}")
        return
    if run.kind is RunKind.CALIBRATION:
        columns, points = results.calibration_columns(run)
        rows = records.where(schema.calibration_points, calibration_id=result.id)
        for row, point in zip(rows, points, strict=True):
            yield from differences("calibration_points", row, point, run.name)
    elif run.kind is RunKind.PYCNOMETER:
        line = records.get(schema.calibrations, result.calibration_id)
        if (line.equipment_id, line.verdict) != (run.equipment.id, "accepted"):
            yield Problem(
                table, result.id, f"{run.name} used no accepted calibration of its vessel"
            )
        columns = results.pycnometer_columns(run, line)
    elif run.kind is RunKind.HYDROMETER:
        certificate = records.optional(certificates, result.hydrometer_certificate_id)
        columns = results.hydrometer_columns(records, run, certificate)
    else:
        certificate = records.optional(certificates, result.weight_certificate_id)
        columns = results.balance_check_columns(records, run, certificate)
    columns.pop("warnings", None)  # their wording may change from release to release
    yield from differences(table, result, columns, run.name)


def differences(table: str, row: Record, again: Columns, source: str) -> Iterator[Problem]:
    for name, value in again.items():
        stored = getattr(row, name)
        both_floats = isinstance(value, float) and isinstance(stored, float)
        if not (math.isclose(stored, value, rel_tol=1e-12) if both_floats else stored == value):
            yield Problem(table, row.id, f"{name} is {stored}, but from {source} it is {value}")

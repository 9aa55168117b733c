"""Working a run out again from its raw frames, and saying where the records differ."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from daq.bench.between_steps import has_moved
from daq.bench.search import load_run
from daq.equipment import certification
from daq.methods import iso5281
from daq.runs.run import Run
from daq.runs.standing import is_typed
from daq.runs.steps import GIVE_VERDICT
from db.integrity import Problem
from db.records import Records
from db.rows import Row, present
from db.schema import InstrumentRow, ReadingRow, StepRow, ZeroCheckRow
from drivers.balance import settled_mass_g
from drivers.errors import InstrumentError
from drivers.reading import Reading, Source
from drivers.replay import decode_again
from drivers.thermometer import mean_temperature_c

# These do not follow from the run's steps, or may change from release to release.
_NOT_COMPARED = ("software", "warnings", "in_force_from")


def recheck_run(records: Records, run_id: int) -> Iterator[Problem]:
    try:
        run = load_run(records, run_id)
        for attempt in run.attempts:
            yield from _recheck_step(records, attempt, run.step_of(attempt).action.unit)
        for check in run.zero_checks:
            yield from _recheck_zero(records, run, check)
        for result in run.results:
            yield from _recheck_result(records.as_of(result.id), run.as_it_stood(records, result))
        if run.next is GIVE_VERDICT and not run.preview(records):
            yield Problem("runs", run_id, f"{run.name} has all its steps but no result")
    except Exception as error:  # noqa: BLE001 (altered records can fail in any way at all)
        yield Problem("runs", run_id, f"the run cannot be worked out again: {error}")


def _recheck_step(records: Records, attempt: StepRow, unit: str) -> Iterator[Problem]:
    instrument = records.optional(InstrumentRow, attempt.instrument_id)
    counted = []
    for row in records.where(ReadingRow.step_id, attempt.id):
        if row.value is None:
            continue
        try:
            reading = _parse_again(row, instrument)
        except (InstrumentError, ArithmeticError, ValueError) as error:
            yield Problem("readings", row.id, f"the frame gives no reading: {error}")
            return
        stated = {"value": reading.value, "unit": reading.unit, "source": reading.source}
        yield from _differences(row, stated, "its frame")
        if row.counted:
            counted.append(reading)
    if attempt.failure is None:
        # Only what a person typed can have been corrected since.
        written = (
            records.as_written.get(StepRow, attempt.id)
            if records.revisions_of(attempt)
            else attempt
        )
        read = written if is_typed(records, attempt) else attempt
        yield from _differences(read, {"value": _value_of(counted, unit)}, "its readings")
        for each in {written, attempt}:
            correction = certification.correction(records, each.certificate_id, present(each.value))
            yield from _differences(each, {"correction": correction}, "its certificate")


def _recheck_zero(records: Records, run: Run, check: ZeroCheckRow) -> Iterator[Problem]:
    instrument = records.optional(InstrumentRow, records.get(StepRow, check.step_id).instrument_id)
    frame = ReadingRow.of(vars(check) | {"unit": "g", "taken_at": None})
    reading = _parse_again(frame, instrument)
    again = {"reading_g": reading.value, "moved": has_moved(run, reading.value)}
    return _differences(check, again, "its frame")


def _parse_again(row: ReadingRow, instrument: InstrumentRow | None) -> Reading:
    if instrument is None or instrument.protocol == "manual":
        source = Source.MANUAL if instrument else Source.IMPORTED
        value, unit, resolution, stable = Decimal(row.received.decode()), row.unit, Decimal(0), True
    else:
        source = Source.SIMULATED if instrument.simulated else Source.SERIAL
        frame = decode_again(instrument.protocol, instrument.profile, row.sent, row.received)
        value, unit, resolution, stable = frame.value, frame.unit, frame.resolution, frame.stable
    taken_at = row.taken_at or row.recorded_at
    return Reading(value, str(unit), resolution, stable, row.sent, row.received, taken_at, source)


def _value_of(counted: Sequence[Reading], unit: str) -> Decimal:
    if any(reading.unit != unit for reading in counted):
        raise ValueError(f"a reading is not in {unit}")
    if len(counted) == 1 and counted[0].source in (Source.MANUAL, Source.IMPORTED):
        return counted[0].value
    return settled_mass_g(counted) if unit == "g" else mean_temperature_c(counted)


def _recheck_result(records: Records, run: Run) -> Iterator[Problem]:
    result = run.found
    if result.method != iso5281.VERSION:
        unknown = f"this release does not know the method {result.method!r}"
        yield Problem(result.table.name, result.id, unknown)
        return
    stored = [*(part for part, _ in run.parts(records)), result]
    again = [*run.work_out_parts(result.id), run.work_out(records, run.basis_used)]
    for row, right in zip(stored, again, strict=True):
        yield from _differences(row, right.stated, run.name)


def _differences(row: Row, again: Mapping[str, object], source: str) -> Iterator[Problem]:
    for name, value in again.items():
        stored = getattr(row, name)
        same = stored == value
        if isinstance(value, float) and isinstance(stored, float):
            same = math.isclose(stored, value, rel_tol=1e-12)
        if not same and name not in _NOT_COMPARED:
            words = f"{name} is {stored}, but from {source} it is {value}"
            yield Problem(row.table.name, row.id, words)

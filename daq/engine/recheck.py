"""Recalculate runs from their raw frames, and report where the stored records differ."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from daq.engine.between_steps import zero_has_moved
from daq.engine.search import load_run
from daq.equipment import certification
from daq.equipment.instruments import IMPORTED
from daq.methods.registry import RUN_METHODS
from daq.runs.run import Run
from daq.runs.steps import CONFIRM_RESULT
from daq.runs.validity import is_manually_entered
from db.integrity import IntegrityProblem
from db.preloaded import PreloadedRecords
from db.records import Records
from db.rows import Row, not_none
from db.schema import (
    AbandonmentRow,
    DeterminationRow,
    DeviationRow,
    ExclusionRow,
    InstrumentRow,
    ReadingRow,
    RepeatRow,
    RevisionRow,
    RunRow,
    SampleRow,
    StepRow,
    WithdrawalRow,
    ZeroCheckRow,
)
from drivers.balance import settled_mass_g
from drivers.errors import InstrumentError
from drivers.reading import Reading, Source
from drivers.replay import decode_stored_frame, parse_stored_result
from drivers.settings import MANUAL
from drivers.thermometer import mean_temperature_c

# These do not follow from the run's steps, or may change from release to release.
_NOT_COMPARED = ("software", "warnings", "in_force_from")
_MARKS = (AbandonmentRow, WithdrawalRow, ExclusionRow)
_RUN_LINKS: list[Any] = [
    RepeatRow.run_id,
    DeterminationRow.run_id,
    *(mark.run_id for mark in _MARKS),
]
_STEP_LINKS: list[Any] = [ReadingRow.step_id, DeviationRow.step_id]


def recheck_runs(records: PreloadedRecords, run_ids: Sequence[int]) -> Iterator[IntegrityProblem]:
    """Yield the problems of several runs, whose records are loaded in a few queries."""
    runs = records.preload(RunRow.id, run_ids)
    records.preload(SampleRow.id, [run.sample_id for run in runs if run.sample_id])
    step_ids = [step.id for step in records.preload(StepRow.run_id, run_ids)]
    for columns, ids in ((_RUN_LINKS, run_ids), (_STEP_LINKS, step_ids)):
        for column in columns:
            records.preload(column, ids)
    records.preload(RevisionRow.record_id, [*run_ids, *step_ids])
    for run_id in run_ids:
        yield from recheck_run(records, run_id)


def recheck_run(records: Records, run_id: int) -> Iterator[IntegrityProblem]:
    """Yield each stored value of a run that differs from its recalculated value."""
    try:
        run = load_run(records, run_id)
        for attempt in run.attempts:
            yield from _recheck_step(records, run, attempt)
        for check in run.zero_checks:
            yield from _recheck_zero(records, run, check)
        for result in run.results:
            yield from _recheck_result(records.as_of(result.id), run.as_of_result(records, result))
        if run.next is CONFIRM_RESULT and not run.preview(records):
            yield IntegrityProblem("runs", run_id, f"{run.name} has all its steps, but no result")
    except Exception as error:  # noqa: BLE001 (altered records can fail in any way at all)
        yield IntegrityProblem("runs", run_id, f"the run cannot be recalculated: {error}")


def _recheck_step(records: Records, run: Run, attempt: StepRow) -> Iterator[IntegrityProblem]:
    unit = run.step_of(attempt).action.unit
    instrument = records.get_optional(InstrumentRow, attempt.instrument_id)
    counted = []
    for row in records.where(ReadingRow.step_id, attempt.id):
        if row.value is None:
            continue
        try:
            reading = _parse_frame(row, instrument)
        except (InstrumentError, ArithmeticError, ValueError) as error:
            yield IntegrityProblem(
                "readings", row.id, f"the frame contains no valid reading: {error}"
            )
            return
        if (row.value, row.unit, row.source) != (reading.value, reading.unit, reading.source):
            stated = {"value": reading.value, "unit": reading.unit, "source": reading.source}
            yield from _column_differences(row, stated, "its frame")
        if row.counted:
            counted.append(reading)
    if attempt.failure is None:
        yield from _recheck_value(
            records, run, attempt, _calculate_value_from_readings(counted, unit)
        )
        if unit == "g/mL" and not is_manually_entered(records, attempt):
            profile = not_none(instrument).profile
            cell_c = parse_stored_result(
                counted[0].sent, counted[0].received, profile
            ).temperature_c
            yield from _column_differences(attempt, {"cell_c": cell_c}, "its frame")


def _recheck_value(
    records: Records, run: Run, attempt: StepRow, value: Decimal
) -> Iterator[IntegrityProblem]:
    # Only a manually entered value can have been corrected.
    versions = [attempt]
    if records.revisions_of(attempt):
        versions.append(records.without_corrections.get(StepRow, attempt.id))
    original = (
        versions[-1] if len(versions) > 1 and is_manually_entered(records, attempt) else attempt
    )
    if original.value != value:
        yield from _column_differences(original, {"value": value}, "its readings")
    for version in versions:
        correction = certification.calibration_correction(
            records, version.certificate_id, not_none(version.value), is_check=not run.withdrawable
        )
        if version.correction != correction:
            yield from _column_differences(version, {"correction": correction}, "its certificate")


def _recheck_zero(records: Records, run: Run, check: ZeroCheckRow) -> Iterator[IntegrityProblem]:
    instrument = records.get_optional(
        InstrumentRow, records.get(StepRow, check.step_id).instrument_id
    )
    frame = ReadingRow.from_values(vars(check) | {"unit": "g", "taken_at": None})
    reading = _parse_frame(frame, instrument)
    expected = {"reading_g": reading.value, "moved": zero_has_moved(run, reading.value)}
    return _column_differences(check, expected, "its frame")


def _parse_frame(row: ReadingRow, instrument: InstrumentRow | None) -> Reading:
    if instrument is None or instrument.protocol in (MANUAL, IMPORTED):
        source = Source.MANUAL if instrument and instrument.protocol == MANUAL else Source.IMPORTED
        value, unit, resolution, stable = Decimal(row.received.decode()), row.unit, Decimal(0), True
    else:
        source = Source.SIMULATED if instrument.simulated else Source.SERIAL
        frame = decode_stored_frame(instrument.protocol, instrument.profile, row.sent, row.received)
        value, unit, resolution, stable = frame.value, frame.unit, frame.resolution, frame.stable
    taken_at = row.taken_at or row.recorded_at
    return Reading(value, str(unit), resolution, stable, row.sent, row.received, taken_at, source)


def _calculate_value_from_readings(counted: Sequence[Reading], unit: str) -> Decimal:
    for reading in counted:
        if reading.unit != unit:
            raise ValueError(f"a reading is not in {unit}")
    if unit == "g/mL" or (counted and counted[0].source in (Source.MANUAL, Source.IMPORTED)):
        (only,) = counted
        return only.value
    return settled_mass_g(counted) if unit == "g" else mean_temperature_c(counted)


def _recheck_result(records: Records, run: Run) -> Iterator[IntegrityProblem]:
    result = run.finished_result
    if run.kind not in RUN_METHODS.get(result.method, ()):
        unknown = f"This release of pycnolab does not support the method {result.method!r}."
        yield IntegrityProblem(result.table.name, result.id, unknown)
        return
    stored = [*(part for part, _ in run.parts(records)), result]
    recalculated = [
        *run.calculate_parts(records, result.id),
        run.calculate_result(records, run.basis_used),
    ]
    for row, expected in zip(stored, recalculated, strict=True):
        yield from _column_differences(row, expected.data_values, run.name)


def _column_differences(
    row: Row, expected: Mapping[str, object], source: str
) -> Iterator[IntegrityProblem]:
    for name, value in expected.items():
        if (stored := getattr(row, name)) == value or name in _NOT_COMPARED:
            continue
        are_floats = isinstance(value, float) and isinstance(stored, float)
        if not (are_floats and math.isclose(stored, value, rel_tol=1e-12)):  # type: ignore[arg-type]
            message = f"{name} is stored as {stored}, but {value} is calculated from {source}"
            yield IntegrityProblem(row.table.name, row.id, message)

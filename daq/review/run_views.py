"""Runs and results as the command line and the API give them. These keys are promised."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from daq.bench import guidance
from daq.bench.observing import needs
from daq.lab.settings import Settings
from daq.methods.iso5281 import REPORTED_TO
from daq.methods.rounding import round_to
from daq.runs import standing
from daq.runs.history import Run, RunKind, Step, calibration_behind
from db import schema
from db.records import Record, Records

View = dict[str, Any]


def run_view(records: Records, run: Run, settings: Settings) -> View:
    step = run.next
    instrument = settings.instruments.get(run.instrument_name(step)) if step else None
    repeated = {repeat.step_id: repeat.reason for repeat in run.repeats}
    return {
        "run": run.name,
        "kind": run.kind.value,
        "state": run.state,
        "started_on": run.record.started_on,
        "equipment": run.equipment.name,
        "sample": run.sample.name if run.sample else None,
        "product": run.record.product,
        "turn": run.turn,
        "next": step.action.value if step else None,
        "instruction": guidance.instruction(run, step) if step else None,
        "needs": list(needs(step, manual=bool(instrument and not instrument.kind))) if step else [],
        "wait_s": run.wait_left_s(datetime.now(UTC)),
        "steps": [attempt_view(attempt, repeated.get(attempt.id)) for attempt in run.attempts],
        "deviations": run.deviations,
        "abandoned": run.abandonment.reason if run.abandonment else None,
        "result": result_view(records, run),
    }


def attempt_view(attempt: Record, repeated: str | None) -> View:
    return {
        "step": attempt.name,
        "filling": attempt.filling or None,
        "outcome": "failed" if attempt.failure else "repeated" if repeated else "done",
        "reason": attempt.failure or repeated,
        "value": attempt.value,
        "unit": "g" if Step.of(attempt).action.instrument == "balance" else "C",
        "correction": attempt.correction,
        "left": attempt.left_arm,
        "right": attempt.right_arm,
        "reading": attempt.hydrometer_reading,
        "operator": attempt.operator,
        "recorded_at": attempt.recorded_at,
    }


def result_view(records: Records, run: Run) -> View | None:
    result = run.result
    if result is None:
        return None
    if run.kind is RunKind.CALIBRATION:
        particulars = _calibration(records, run, result)
    elif run.kind is RunKind.BALANCE_CHECK:
        particulars = _balance_check(records, run, result)
    else:
        particulars = _determination(records, run, result)
    gaps = standing.traceability_gaps(records, run)
    return {
        "run": run.name,
        "date": result.performed_on,
        **particulars,
        "deviations": run.deviations,
        "simulated": standing.is_simulated(records, run),
        "traceable": not gaps,
        "traceability_gaps": gaps,
        "withdrawn": standing.withdrawn_because(records, run),
    }


def _calibration(records: Records, run: Run, result: Record) -> View:
    return {
        "pycnometer": run.equipment.name,
        "verdict": result.verdict,
        "intercept_ml": result.intercept_ml,
        "slope_ml_per_unit": result.slope_ml_per_unit,
        "max_deviation_divisions": result.max_deviation_divisions,
        "points": [
            {
                "point": point.filling,
                "mass_g": float(point.mass_g),
                "scale_sum": float(point.scale_sum),
                "temperature_c": float(point.temperature_c),
                "volume_20c_ml": point.volume_20c_ml,
                "deviation_divisions": point.deviation_divisions,
            }
            for point in records.where(schema.calibration_points, calibration_id=result.id)
        ],
        "warnings": result.warnings,
    }


def _determination(records: Records, run: Run, result: Record) -> View:
    assert run.sample is not None
    if calibration := calibration_behind(records, run):
        working = {
            "pycnometer": run.equipment.name,
            "calibration": calibration.name,
            "mass_g": float(result.mass_g),
            "scale_sum": float(result.scale_sum),
            "volume_20c_ml": result.volume_20c_ml,
        }
    else:
        working = {
            "hydrometer": run.equipment.name,
            "reading": records.get(schema.steps, result.temperature_step_id).hydrometer_reading,
            "correction_g_ml": float(result.hydrometer_correction),
        }
    return {
        "sample": run.sample.name,
        "product": run.record.product,
        **working,
        "temperature_c": float(result.temperature_c),
        "factor": float(result.factor),
        "density_20c_g_ml": result.density_20c_g_ml,
        "warnings": result.warnings,
        "left_out": run.exclusion.reason if run.exclusion else None,
    }


def _balance_check(records: Records, run: Run, result: Record) -> View:
    return {
        "balance": records.get(schema.equipment, result.balance_id).name,
        "check_weight": run.equipment.name,
        "verdict": "passed" if result.passed else "failed",
        "reference_g": float(result.reference_g),
        "error_mg": float(result.error_mg),
        "limit_mg": float(result.limit_mg),
        "warnings": [],
    }


def headline(run: Run) -> str:
    """What the run is for."""
    if run.sample:
        return f"{run.sample.name} ({run.record.product}) by {run.kind} {run.equipment.name}"
    if run.kind is RunKind.CALIBRATION:
        return f"calibration of {run.equipment.name}"
    return f"balance check with {run.equipment.name}"


def outcome(records: Records, run: Run) -> str:
    """Where the run stands, in a few words."""
    result = run.result
    if result is None:
        return f"open: {run.next.action}" if run.next else run.state
    if run.sample:
        words = f"{round_to(result.density_20c_g_ml, REPORTED_TO)} g/mL"
    elif run.kind is RunKind.CALIBRATION:
        words = result.verdict
    else:
        words = "passed" if result.passed else "failed"
    marks = {
        "withdrawn": standing.withdrawn_because(records, run),
        "left out": run.exclusion,
        "with deviations": run.deviations,
        "simulated": standing.is_simulated(records, run),
    }
    return ", ".join([words, *(mark for mark, applies in marks.items() if applies)])


def by_run(told: Iterable[tuple[Run, str]]) -> list[str]:
    """Each text once, after the names of the runs that it applies to."""
    runs: dict[str, dict[str, None]] = defaultdict(dict)
    for run, text in told:
        runs[text][run.name] = None
    return [f"{', '.join(names)}: {text}" for text, names in runs.items()]


def attempt_in_words(attempt: View) -> str:
    parts = []
    if attempt["left"] is not None:
        parts.append(f"arms {attempt['left']} + {attempt['right']}")
    if attempt["reading"] is not None:
        parts.append(f"hydrometer {attempt['reading']}")
    if attempt["value"] is not None:
        unit = attempt["unit"].replace("C", "°C")
        parts.append(f"{attempt['value']:f} {unit}")
        if attempt["correction"]:
            parts.append(f"correction {attempt['correction']:+.3g} {unit}")
    if attempt["reason"]:
        parts.append(f"{attempt['outcome']}: {attempt['reason']}")
    return ", ".join(parts)

"""Findings that a run's own records state."""

from collections.abc import Iterable, Iterator

from daq.equipment.certification import is_traceable
from daq.lab.findings import Finding, Strength, Topic, tell
from daq.lab.settings import ProcedureSettings
from daq.runs.run import Run
from daq.runs.standing import is_typed, uses, withdrawn_because
from db.records import Records

# Each limit in words, and which way is looser. A shorter wait is a deviation of its own.
_LIMITS = {
    "bath_window_s": ("time for which the bath is watched", -1),
    "stability_span_s": ("time for which a weighing must hold steady", -1),
    "zero_tolerance_mg": ("tolerance of the balance's zero", 1),
    "empty_mass_tolerance_mg": ("tolerance of the empty mass", 1),
    "calibration_interval_days": ("time between calibrations", 1),
    "balance_check_limit_mg": ("limit of a balance check", 1),
    "wrong_vessel_mg": ("limit for a wrong vessel", 1),
    "arm_difference_divisions": ("limit on the difference of the arms", 1),
    "calibration_gap_pct": ("limit on the spacing of calibration points", 1),
    "replicate_span_days": ("time between replicates", 1),
    "run_span_hours": ("time that a run may take", 1),
    "water_check_limit_g_ml": ("limit of a water check", 1),
    "water_check_days": ("time between water checks", 1),
}


def of_its_procedure(records: Records, run: Run) -> Iterable[Finding]:
    return run.doubts(records)


def withdrawal(records: Records, run: Run) -> Iterator[Finding]:
    if why := withdrawn_because(records, run):
        yield Finding("withdrawn", Strength.STOP, why, topic=Topic.WITHDRAWN)


def deviations(records: Records, run: Run) -> Iterator[Finding]:
    counted = {attempt.id for attempt in run.done.values()}
    for row in run.deviations:
        if row.step_id in counted:
            fact = row.text + (f" Accepted by {row.operator}: {row.reason}" if row.reason else "")
            yield tell(row.code, fact, Topic.DEVIATION)


def repeats(records: Records, run: Run) -> Iterator[Finding]:
    for attempt in run.attempts:
        if reason := run.why_set_aside(attempt):
            yield tell("repeated", f"The step {attempt.name} was repeated. Reason: {reason}")


def traceability_gaps(records: Records, run: Run) -> Iterator[Finding]:
    """What keeps a result from leading to calibrated instruments."""
    gaps = [f"{run.name} came from a sheet, which names no instruments."] * run.imported
    gaps += (
        f"No calibration certificate was on record for {use.item.name}."
        for use in uses(records, run)
        if not is_traceable(records, use.certificate_id)
    )
    return (tell("not-traceable", gap, Topic.TRACEABILITY_GAP) for gap in gaps)


def typed_values(records: Records, run: Run) -> Iterator[Finding]:
    typed = {step.action.instrument for step, done in run.done.items() if is_typed(records, done)}
    if typed and not run.imported:
        which = " and the ".join(sorted(typed))
        yield tell("typed", f"The readings of the {which} were typed in by hand.")


def loosened_limits(records: Records, run: Run) -> Iterator[Finding]:
    for name, (words, looser) in _LIMITS.items():
        usual, used = ProcedureSettings.model_fields[name].default, getattr(run.settings, name)
        if (used - usual) * looser > 0:
            fact = f"The {words} was loosened from {usual:g} to {used:g} ({name})."
            yield tell("loosened", fact, Topic.LOOSENED)

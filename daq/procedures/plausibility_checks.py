"""Detect likely mistakes from the readings of a run with a pycnometer."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from daq.equipment import register
from daq.lab.findings import Fault, Finding, blocking_error, warning_finding
from daq.messages import Message, Operation, sentences, suggest
from daq.methods import density
from daq.procedures import bicapillary_steps, calibration_lines
from daq.procedures.bicapillary_steps import READ_BATH, WEIGH_EMPTY, WEIGH_FILLED
from daq.procedures.water_calibration import VolumeChange
from daq.runs.advice import JUSTIFY, how_to_repeat_filling, how_to_replace
from daq.runs.history import RunHistory, format_run_name
from daq.runs.steps import corrected_value
from db.records import Records
from db.rows import not_none
from db.schema import CalibrationRow, EquipmentRow, ResultRow, RunRow, StepRow

EmptyMassLookup = Callable[
    [Records, EquipmentRow], Decimal | None
]  # the last calibrated empty mass

_CONTAMINATION_FACTOR = 10  # times the tolerance: more than a film or a fingerprint weighs
_FILLING_MARGIN = 0.002  # of a filling's mass
_MAX_MEDIAN_DEVIATIONS = 4


def steps_named(run: RunHistory, name: str) -> list[StepRow]:
    """Return the run's valid steps that have this action name."""
    return [attempt for attempt in run.done.values() if attempt.name == name]


def wrong_pycnometer_findings(
    records: Records,
    run: RunHistory,
    calibrated_g: Decimal,
    empty_g_of: EmptyMassLookup,
    *,
    may_have_changed: bool = False,
) -> Iterator[Finding]:
    """Yield a finding if the empty mass suggests that another pycnometer was used.

    A repaired pycnometer has a new mass, which only a calibration may establish. A calibration
    therefore passes `may_have_changed`, and is questioned only if the mass matches another
    pycnometer.
    """
    limits, name = run.settings, run.equipment.name
    for step in steps_named(run, WEIGH_EMPTY.name):
        empty_g = corrected_value(step)
        off_mg = float(empty_g - calibrated_g) * 1000
        is_gross = abs(off_mg) >= limits.wrong_vessel_mg
        if not is_gross and abs(off_mg) <= limits.empty_mass_tolerance_mg:
            continue
        fact = Message(
            "The empty mass ({empty_g:.4f} g) differs from the calibrated empty mass of "
            "{pycnometer} by {off_mg:+.1f} mg.",
            empty_g=empty_g,
            off_mg=off_mg,
            pycnometer=name,
        )
        if match := _pycnometer_with_mass(records, run, empty_g, empty_g_of):
            fact = sentences(
                fact, Message("The mass matches the empty mass of {match}.", match=match)
            )
            advice = sentences(
                Message(
                    "If {match} was used, edit the record of the run and select {match}.",
                    suggest(Operation.CORRECT_RUN, run.name, pycnometer=match),
                    match=match,
                ),
                "If the mass was entered incorrectly, correct the mass.",
                "If the recorded mass and pycnometer are correct, the measurement must be "
                "repeated.",
                how_to_replace(run),
            )
            yield (blocking_error if is_gross else warning_finding)("wrong-vessel", fact, advice)
        elif not may_have_changed and (
            is_gross or abs(off_mg) > _CONTAMINATION_FACTOR * limits.empty_mass_tolerance_mg
        ):
            advice = sentences(
                "If the empty mass was entered incorrectly, here or in the calibration, correct "
                "the mass.",
                Message(
                    "Otherwise, clean and dry {name}, zero the balance, and repeat the run.",
                    name=name,
                ),
                how_to_replace(run),
                Message(
                    "If the empty mass of {name} has really changed, calibrate {name} before the "
                    "new run.",
                    name=name,
                ),
            )
            yield (
                blocking_error("wrong-vessel", fact, advice)
                if is_gross
                else warning_finding("empty-mass-far", fact, advice)
            )


def later_rejection_finding(records: Records, run: RunHistory, later: ResultRow) -> Finding:
    """Return the finding for a determination whose pycnometer failed its next calibration."""
    fact = Message(
        "{pycnometer} failed its first calibration after this run ({run}, on {day}).",
        pycnometer=run.equipment.name,
        run=format_run_name(records.get(RunRow, later.run_id)),
        day=later.performed_on,
    )
    return warning_finding(
        "vessel-rejected", fact, _later_calibration_advice(records, later), later.run_id
    )


def later_volume_change_finding(
    records: Records, change: VolumeChange, later: ResultRow
) -> Finding:
    """Return the finding for a determination whose pycnometer later had a different volume."""
    advice = _later_calibration_advice(records, later)
    return warning_finding("volume-moved", change.fact, advice, later.run_id).with_fault(
        change.fault
    )


def _later_calibration_advice(records: Records, later: ResultRow) -> str:
    name = format_run_name(records.get(RunRow, later.run_id))
    return sentences(
        "If a calibration value was entered incorrectly, correct the value.",
        Message(
            "If {run} was done incorrectly, invalidate {run}.",
            suggest(Operation.WITHDRAW_RUN, name),
            run=name,
        ),
        Message(
            "The pycnometer may have changed (for example, in volume) before this determination. "
            "In that case, exclude the determination and measure the sample again in another "
            "pycnometer.",
            suggest(Operation.EXCLUDE_RUN),
        ),
        JUSTIFY,
    )


def volume_change_finding(run: RunHistory, change: VolumeChange) -> Finding:
    """Return the finding for a calibration whose volume differs from the previous calibration."""
    advice = sentences(
        "If a value in either calibration was entered incorrectly, correct the value.",
        Message(
            "If {run} was done incorrectly, first invalidate {run}.",
            suggest(Operation.WITHDRAW_RUN, run.name),
            run=run.name,
        ),
        "Another calibration will show whether the volume from this calibration is correct.",
        how_to_replace(run),
        JUSTIFY,
    )
    return warning_finding("volume-moved", change.fact, advice).with_fault(change.fault)


def unusual_density_finding(fact: str) -> Finding:
    """Return the warning for a density that is unusual for the product."""
    advice = sentences(
        "If the product or a reading was entered incorrectly, correct the entry so that the "
        "record shows the true value.",
        Message(
            "If the measurement was faulty, exclude the determination and measure the sample "
            "again.",
            suggest(Operation.EXCLUDE_RUN),
        ),
        JUSTIFY,
    )
    return warning_finding("unusual-density", fact, advice)


def _pycnometer_with_mass(
    records: Records, run: RunHistory, empty_g: Decimal, empty_g_of: EmptyMassLookup
) -> str | None:
    """Return the name of another pycnometer that has this empty mass, if there is one."""
    off_mg = {
        other.name: abs(float(empty_g - calibrated_g)) * 1000
        for other in register.list_equipment(records, run.equipment.kind)
        if other != run.equipment and (calibrated_g := empty_g_of(records, other))
    }
    nearest = min(off_mg, key=off_mg.__getitem__, default=None)
    limit_mg = (
        min(
            _CONTAMINATION_FACTOR * run.settings.empty_mass_tolerance_mg,
            run.settings.wrong_vessel_mg,
        )
        / 2
    )
    return nearest if nearest and off_mg[nearest] <= limit_mg else None


def zero_drift_findings(run: RunHistory, calibrated_empty_g: Decimal | None) -> Iterator[Finding]:
    """Yield a warning if the balance's zero may have drifted before the empty weighing.

    If both weighings had the same zero error, repeating only the filled weighing introduces an
    error.
    """
    for empty in steps_named(run, WEIGH_EMPTY.name):
        check = next((later for later in run.zero_checks if later.id > empty.id), None)
        if check and check.moved and check.step_id != empty.id:
            off_g = (
                corrected_value(empty) - calibrated_empty_g
                if calibrated_empty_g
                else check.reading_g
            )
            if abs(off_g - check.reading_g) < abs(off_g):
                yield warning_finding(
                    "zero-moved",
                    Message(
                        "The zero reading was {zero_mg:+.1f} mg (the balance's reading with an "
                        "empty pan). The zero was not checked after the empty pycnometer was "
                        "weighed, so the empty mass may have the same error.",
                        zero_mg=check.reading_g * 1000,
                    ),
                    sentences("Zero the balance.", how_to_repeat_filling(run, 0), JUSTIFY),
                    check.id,
                ).with_fault(Fault(mass_g=float(check.reading_g)))


def filled_mass_findings(run: RunHistory, line: CalibrationRow, liquid: str) -> Iterator[Finding]:
    """Yield a warning for each filling whose mass the pycnometer cannot hold of this liquid."""
    scale, (least, most) = register.scale_of(run.equipment), density.mass_per_ml_range(liquid)
    lightest_g = least * calibration_lines.volume_ml(line, 2 * scale.lowest) * (1 - _FILLING_MARGIN)
    heaviest_g = most * calibration_lines.volume_ml(line, 2 * scale.highest) * (1 + _FILLING_MARGIN)
    for step in steps_named(run, WEIGH_FILLED.name) if steps_named(run, WEIGH_EMPTY.name) else ():
        mass_g = float(
            corrected_value(step)
            - corrected_value(bicapillary_steps.empty_weighing_of(run, step.filling))
        )
        if not lightest_g <= mass_g <= heaviest_g:
            yield warning_finding(
                "filled-mass",
                Message(
                    "The liquid in the pycnometer weighs {mass_g:.4f} g (filling number "
                    "{filling}), but {equipment} holds {lightest_g:.2f} to {heaviest_g:.2f} g of "
                    "{liquid}. The recorded mass is therefore not possible.",
                    filling=step.filling,
                    mass_g=mass_g,
                    equipment=run.equipment.name,
                    lightest_g=lightest_g,
                    heaviest_g=heaviest_g,
                    liquid=liquid,
                ),
                sentences(
                    "If the mass, the pycnometer or the product was entered incorrectly, correct "
                    "the entry. Otherwise, the pycnometer must be filled and weighed again.",
                    how_to_repeat_filling(run, step.filling),
                ),
                step.id,
            )


def arm_steps_of(records: Records, line: CalibrationRow) -> list[StepRow]:
    """Return the steps that hold the arm readings of a calibration."""
    points = calibration_lines.points_of(records, line)
    return records.cached(
        (arm_steps_of, line),
        lambda: [records.get(StepRow, point.temperature_step_id) for point in points],
    )


def arm_difference_findings(
    run: RunHistory, calibration_steps: Sequence[StepRow]
) -> Iterator[Finding]:
    """Yield a warning for each filling whose difference between the arms is unusual.

    The two levels are connected, so their difference depends only on the pycnometer's bores and
    marks.
    """
    bath_steps, division = (
        steps_named(run, READ_BATH.name),
        register.scale_of(run.equipment).division,
    )
    for step in bath_steps:
        others = [
            _arm_difference(other)
            for other in (*calibration_steps, *bath_steps)
            if other is not step
        ]
        if len(others) < 2:
            others = [Decimal(0)]
        usual = statistics.median(others)
        spread = statistics.median(abs(difference - usual) for difference in others)
        limit = max(
            Decimal(str(run.settings.arm_difference_divisions)) * division,
            _MAX_MEDIAN_DEVIATIONS * spread,
        )
        if abs(_arm_difference(step) - usual) > limit:
            yield warning_finding(
                "arms-disagree",
                Message(
                    "The left and right arm readings ({left} and {right}) differ by "
                    "{difference:+.2f} in filling number {filling} of the pycnometer. The usual "
                    "difference for {pycnometer} is {usual:+z.2f}.",
                    filling=step.filling,
                    left=step.left_arm,
                    right=step.right_arm,
                    difference=_arm_difference(step),
                    pycnometer=run.equipment.name,
                    usual=usual,
                ),
                sentences(
                    "If an arm reading was entered incorrectly, correct the reading. If an arm "
                    "held a bubble, the pycnometer must be filled and measured again.",
                    how_to_repeat_filling(run, step.filling),
                    JUSTIFY,
                ),
                step.id,
            )


def _arm_difference(step: StepRow) -> Decimal:
    return not_none(step.left_arm) - not_none(step.right_arm)

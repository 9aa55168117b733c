"""Slips with a pycnometer that its own readings give away, with water or with a sample."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from daq.equipment import register
from daq.lab.findings import Fault, Finding, ask, stop
from daq.lab.text import quoted
from daq.messages import Message
from daq.methods import density
from daq.procedures import filling, lines
from daq.procedures.filling import READ_BATH, WEIGH_EMPTY, WEIGH_FILLED
from daq.procedures.with_water import VolumeChange
from daq.runs.advice import JUSTIFY, MEASURE_AGAIN, repeat_filling, replace_run
from daq.runs.history import History, name_of
from daq.runs.steps import corrected
from db.records import Records
from db.rows import not_none
from db.schema import CalibrationRow, EquipmentRow, ResultRow, RunRow, StepRow

EmptyOf = Callable[[Records, EquipmentRow], Decimal | None]  # a vessel's mass when last calibrated

_BEYOND_DIRT = 10  # times the tolerance: more than a film or a fingerprint weighs
_FILLING_SLACK = 0.002  # of a filling's mass
_USUAL_SPREADS = 4


def steps(run: History, name: str) -> list[StepRow]:
    return [attempt for attempt in run.done.values() if attempt.name == name]


def wrong_vessel(
    records: Records,
    run: History,
    known_g: Decimal,
    empty_g_of: EmptyOf,
    *,
    may_have_changed: bool = False,
) -> Iterator[Finding]:
    """A vessel that was mended has a new mass, which only a calibration may establish."""
    limits, name = run.settings, run.equipment.name
    for step in steps(run, WEIGH_EMPTY.name):
        empty_g = corrected(step)
        off_mg = float(empty_g - known_g) * 1000
        gross = abs(off_mg) >= limits.wrong_vessel_mg
        if not gross and abs(off_mg) <= limits.empty_mass_tolerance_mg:
            continue
        fact = (
            f"The empty mass, {empty_g:.4f} g, is {off_mg:+.1f} mg from that of {name} "
            "at its calibration."
        )
        if fits := _vessel_that_weighs(records, run, empty_g, empty_g_of):
            advice = (
                f"If {fits} was used: "
                f"`pycnolab correct {run.name} --pycnometer {quoted(fits)} --reason TEXT`. "
                "If the mass was entered incorrectly, correct the mass. "
                f"Otherwise, {replace_run(run)}."
            )
            yield (stop if gross else ask)("wrong-vessel", f"{fact} It is that of {fits}.", advice)
        elif not may_have_changed and (
            gross or abs(off_mg) > _BEYOND_DIRT * limits.empty_mass_tolerance_mg
        ):
            advice = (
                "If the empty mass was entered incorrectly, here or in the calibration, correct "
                f"the mass. Otherwise, clean and dry {name}, zero the balance, {replace_run(run)}. "
                f"If {name} has changed, calibrate {name} before the new run."
            )
            yield (
                stop("wrong-vessel", fact, advice) if gross else ask("empty-mass-far", fact, advice)
            )


def rejected_since(records: Records, run: History, later: ResultRow) -> Finding:
    fact = (
        f"{run.equipment.name} was rejected by its next calibration, "
        f"{name_of(records.get(RunRow, later.run_id))} of {later.performed_on}."
    )
    return ask("vessel-rejected", fact, _later_calibration_advice(records, later), later.run_id)


def volume_moved_since(records: Records, change: VolumeChange, later: ResultRow) -> Finding:
    """Return the finding for a determination whose pycnometer later had a different volume."""
    advice = _later_calibration_advice(records, later)
    return ask("volume-moved", change.fact, advice, later.run_id).with_fault(change.fault)


def _later_calibration_advice(records: Records, later: ResultRow) -> str:
    name = name_of(records.get(RunRow, later.run_id))
    return (
        "If a calibration value was entered incorrectly, correct the value. "
        f"If {name} was done incorrectly: `pycnolab withdraw {name} --reason TEXT`. "
        f"If the pycnometer may have changed before this determination, {MEASURE_AGAIN} in "
        f"another pycnometer. {JUSTIFY}"
    )


def volume_moved_at(run: History, change: VolumeChange) -> Finding:
    """Return the finding for a calibration whose volume differs from the previous calibration."""
    advice = (
        "If a value in either calibration was entered incorrectly, correct the value. "
        f"If {run.name} was done incorrectly, first invalidate {run.name} with "
        f"`pycnolab withdraw {run.name} --reason TEXT`. To replace or confirm the new volume, "
        f"{replace_run(run)}. {JUSTIFY}"
    )
    return ask("volume-moved", change.fact, advice).with_fault(change.fault)


def unusual_density(fact: str) -> Finding:
    advice = (
        "If the product or a reading was entered incorrectly, correct the entry. "
        f"If the measurement was faulty, {MEASURE_AGAIN}. {JUSTIFY}"
    )
    return ask("unusual-density", fact, advice)


def _vessel_that_weighs(
    records: Records, run: History, empty_g: Decimal, empty_g_of: EmptyOf
) -> str | None:
    off_mg = {
        vessel.name: abs(float(empty_g - known_g)) * 1000
        for vessel in register.listed(records, run.equipment.kind)
        if vessel != run.equipment and (known_g := empty_g_of(records, vessel))
    }
    nearest = min(off_mg, key=off_mg.__getitem__, default=None)
    reach_mg = (
        min(_BEYOND_DIRT * run.settings.empty_mass_tolerance_mg, run.settings.wrong_vessel_mg) / 2
    )
    return nearest if nearest and off_mg[nearest] <= reach_mg else None


def empty_under_a_moved_zero(run: History, calibrated_empty_g: Decimal | None) -> Iterator[Finding]:
    """Weighing only the filling again puts an error in, if the empty weighing had the same."""
    for empty in steps(run, WEIGH_EMPTY.name):
        later = [each for each in run.zero_checks if each.id > empty.id][:1]
        for check in (each for each in later if each.moved and each.step_id != empty.id):
            off_g = corrected(empty) - calibrated_empty_g if calibrated_empty_g else check.reading_g
            if abs(off_g - check.reading_g) < abs(off_g):
                yield ask(
                    "zero-moved",
                    f"The empty pan read {check.reading_g * 1000:+.1f} mg, and may have been as "
                    "far out at the empty weighing, after which it was not read.",
                    f"Zero the balance, then {repeat_filling(run, 0)}. {JUSTIFY}",
                    check.id,
                ).with_fault(Fault(mass_g=float(check.reading_g)))


def impossible_filling(run: History, line: CalibrationRow, liquid: str) -> Iterator[Finding]:
    scale, (least, most) = register.scale_of(run.equipment), density.grams_per_ml(liquid)
    lightest_g = least * lines.volume_ml(line, 2 * scale.lowest) * (1 - _FILLING_SLACK)
    heaviest_g = most * lines.volume_ml(line, 2 * scale.highest) * (1 + _FILLING_SLACK)
    for step in steps(run, WEIGH_FILLED.name) if steps(run, WEIGH_EMPTY.name) else ():
        mass_g = float(corrected(step) - corrected(filling.empty_for(run, step.filling)))
        if not lightest_g <= mass_g <= heaviest_g:
            yield ask(
                "filled-mass",
                Message(
                    "Filling {filling} weighs {mass_g:.4f} g, but {equipment} holds "
                    "{lightest_g:.2f} to {heaviest_g:.2f} g of {liquid}.",
                    filling=step.filling,
                    mass_g=mass_g,
                    equipment=run.equipment.name,
                    lightest_g=lightest_g,
                    heaviest_g=heaviest_g,
                    liquid=liquid,
                ),
                "If the mass, the pycnometer or the product was entered incorrectly, correct the "
                f"entry. Otherwise, {repeat_filling(run, step.filling)}.",
                step.id,
            )


def arms_of(records: Records, line: CalibrationRow) -> list[StepRow]:
    points = lines.points_of(records, line)
    return records.cached(
        (arms_of, line), lambda: [records.get(StepRow, each.temperature_step_id) for each in points]
    )


def uneven_arms(run: History, known: Sequence[StepRow]) -> Iterator[Finding]:
    """The levels are joined, so their difference is the vessel's own: the bores, and the marks."""
    read, division = steps(run, READ_BATH.name), register.scale_of(run.equipment).division
    for step in read:
        others = [_difference(each) for each in (*known, *read) if each is not step]
        if len(others) < 2:
            others = [Decimal(0)]
        usual = statistics.median(others)
        spread = statistics.median(abs(each - usual) for each in others)
        limit = max(
            Decimal(str(run.settings.arm_difference_divisions)) * division, _USUAL_SPREADS * spread
        )
        if abs(_difference(step) - usual) > limit:
            yield ask(
                "arms-disagree",
                f"The arms of filling {step.filling}, {step.left_arm} and {step.right_arm}, differ "
                f"by {_difference(step):+.2f}; those of {run.equipment.name} usually differ by "
                f"{usual:+z.2f}.",
                "If an arm reading was entered incorrectly, correct the reading. If an arm held a "
                f"bubble, {repeat_filling(run, step.filling)}. {JUSTIFY}",
                step.id,
            )


def _difference(step: StepRow) -> Decimal:
    return not_none(step.left_arm) - not_none(step.right_arm)

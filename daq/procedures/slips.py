"""Slips with a pycnometer that its own readings give away, with water or with a sample."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal

from daq.equipment import register
from daq.lab.findings import Fault, Finding, ask, stop
from daq.messages import Message, Operation, sentences, suggest
from daq.methods import density
from daq.procedures import filling, lines
from daq.procedures.filling import READ_BATH, WEIGH_EMPTY, WEIGH_FILLED
from daq.procedures.with_water import VolumeChange
from daq.runs.advice import JUSTIFY, how_to_repeat_filling, how_to_replace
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
        fact = Message(
            "The empty mass, {empty_g:.4f} g, is {off_mg:+.1f} mg from that of {pycnometer} "
            "at its calibration.",
            empty_g=empty_g,
            off_mg=off_mg,
            pycnometer=name,
        )
        if match := _vessel_that_weighs(records, run, empty_g, empty_g_of):
            fact = sentences(fact, Message("It is that of {match}.", match=match))
            advice = sentences(
                Message(
                    "If {match} was used, correct the pycnometer of the run.",
                    suggest(Operation.CORRECT_RUN, run.name, pycnometer=match),
                    match=match,
                ),
                "If the mass was entered incorrectly, correct the mass.",
                "Otherwise, the run must be replaced.",
                how_to_replace(run),
            )
            yield (stop if gross else ask)("wrong-vessel", fact, advice)
        elif not may_have_changed and (
            gross or abs(off_mg) > _BEYOND_DIRT * limits.empty_mass_tolerance_mg
        ):
            advice = sentences(
                "If the empty mass was entered incorrectly, here or in the calibration, correct "
                "the mass.",
                Message(
                    "Otherwise, clean and dry {name}, zero the balance, and replace the run.",
                    name=name,
                ),
                how_to_replace(run),
                Message("If {name} has changed, calibrate {name} before the new run.", name=name),
            )
            yield (
                stop("wrong-vessel", fact, advice) if gross else ask("empty-mass-far", fact, advice)
            )


def rejected_since(records: Records, run: History, later: ResultRow) -> Finding:
    fact = Message(
        "{pycnometer} was rejected by its next calibration, {run} of {day}.",
        pycnometer=run.equipment.name,
        run=name_of(records.get(RunRow, later.run_id)),
        day=later.performed_on,
    )
    return ask("vessel-rejected", fact, _later_calibration_advice(records, later), later.run_id)


def volume_moved_since(records: Records, change: VolumeChange, later: ResultRow) -> Finding:
    """Return the finding for a determination whose pycnometer later had a different volume."""
    advice = _later_calibration_advice(records, later)
    return ask("volume-moved", change.fact, advice, later.run_id).with_fault(change.fault)


def _later_calibration_advice(records: Records, later: ResultRow) -> str:
    name = name_of(records.get(RunRow, later.run_id))
    return sentences(
        "If a calibration value was entered incorrectly, correct the value.",
        Message(
            "If {run} was done incorrectly, invalidate {run}.",
            suggest(Operation.WITHDRAW_RUN, name),
            run=name,
        ),
        Message(
            "If the pycnometer may have changed before this determination, exclude the "
            "determination and measure the sample again in another pycnometer.",
            suggest(Operation.EXCLUDE_RUN),
        ),
        JUSTIFY,
    )


def volume_moved_at(run: History, change: VolumeChange) -> Finding:
    """Return the finding for a calibration whose volume differs from the previous calibration."""
    advice = sentences(
        "If a value in either calibration was entered incorrectly, correct the value.",
        Message(
            "If {run} was done incorrectly, first invalidate {run}.",
            suggest(Operation.WITHDRAW_RUN, run.name),
            run=run.name,
        ),
        "Another calibration replaces or confirms the new volume.",
        how_to_replace(run),
        JUSTIFY,
    )
    return ask("volume-moved", change.fact, advice).with_fault(change.fault)


def unusual_density(fact: str) -> Finding:
    advice = sentences(
        "If the product or a reading was entered incorrectly, correct the entry.",
        Message(
            "If the measurement was faulty, exclude the determination and measure the sample "
            "again.",
            suggest(Operation.EXCLUDE_RUN),
        ),
        JUSTIFY,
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
                    Message(
                        "The empty pan read {zero_mg:+.1f} mg, and may have been as far out at "
                        "the empty weighing, after which it was not read.",
                        zero_mg=check.reading_g * 1000,
                    ),
                    sentences("Zero the balance.", how_to_repeat_filling(run, 0), JUSTIFY),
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
                sentences(
                    "If the mass, the pycnometer or the product was entered incorrectly, correct "
                    "the entry. Otherwise, the filling must be replaced.",
                    how_to_repeat_filling(run, step.filling),
                ),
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
                Message(
                    "The arms of filling {filling}, {left} and {right}, differ by "
                    "{difference:+.2f}; those of {pycnometer} usually differ by {usual:+z.2f}.",
                    filling=step.filling,
                    left=step.left_arm,
                    right=step.right_arm,
                    difference=_difference(step),
                    pycnometer=run.equipment.name,
                    usual=usual,
                ),
                sentences(
                    "If an arm reading was entered incorrectly, correct the reading. If an arm "
                    "held a bubble, the filling must be replaced.",
                    how_to_repeat_filling(run, step.filling),
                    JUSTIFY,
                ),
                step.id,
            )


def _difference(step: StepRow) -> Decimal:
    return not_none(step.left_arm) - not_none(step.right_arm)

"""The steps with a bicapillary pycnometer, which calibrations and determinations share."""

from collections.abc import Iterator
from contextlib import closing
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import bindparam, select

from daq.equipment import register
from daq.messages import Message, sentences
from daq.methods import calibration, iso5281
from daq.procedures import calibration_lines
from daq.runs.checks import Check
from daq.runs.history import RunHistory, format_run_name
from daq.runs.steps import ManualInput, Step, StepAction, corrected_value
from db.records import MAX_RECORD_ID, Records
from db.rows import not_none
from db.schema import (
    AbandonmentRow,
    CalibrationRow,
    RepeatRow,
    RevisionRow,
    RunRow,
    StepRow,
    WithdrawalRow,
)

WEIGH_EMPTY = StepAction(
    "weigh-empty",
    "Weigh the empty pycnometer",
    "balance",
    waits_in_balance_case=True,
    correction_key="empty",
)
WEIGH_FILLED = StepAction(
    "weigh-filled",
    "Weigh the filled pycnometer",
    "balance",
    waits_in_balance_case=True,
    correction_key="filled",
)
READ_BATH = StepAction(
    "read-bath",
    "Read the arms and the bath temperature",
    "thermometer",
    (
        ManualInput("left", "Left arm reading", StepRow.left_arm),
        ManualInput("right", "Right arm reading", StepRow.right_arm),
    ),
    "arms {} + {}",
    waits_in_bath=True,
)
ACTIONS = (WEIGH_EMPTY, WEIGH_FILLED, READ_BATH)
WEIGH_AGAIN = "Weigh {pycnometer} again. Do not fill or empty the pycnometer."
_LIGHTEST_PYCNOMETER_G = 1
_HANG_IN_BALANCE = (
    "Zero the balance with the pan empty. Then hang the pycnometer in the balance case."
)


class FillingSteps(NamedTuple):
    """The three stored steps that describe one filling."""

    empty: StepRow
    filled: StepRow
    bath: StepRow

    @property
    def filling(self) -> calibration.Filling:
        """The filling's mass, scale sum and temperature."""
        return calibration.Filling(
            calibration.net_mass_g(corrected_value(self.empty), corrected_value(self.filled)),
            scale_sum(self.bath),
            iso5281.recorded_temperature_c(corrected_value(self.bath)),
        )

    @property
    def links(self) -> dict[str, Any]:
        """The columns that link a result to these steps."""
        return {
            "empty_step_id": self.empty.id,
            "filled_step_id": self.filled.id,
            "temperature_step_id": self.bath.id,
        }


@cache
def plan(fillings: int) -> list[Step]:
    """Return the empty weighing, and then a weighing and a bath reading for each filling."""
    numbers = range(1, fillings + 1)
    steps = (Step(action, number) for number in numbers for action in (WEIGH_FILLED, READ_BATH))
    return [Step(WEIGH_EMPTY), *steps]


def steps_of_filling(run: RunHistory, number: int) -> FillingSteps:
    """Return the steps of a completed filling."""
    filled, bath = (run.done[Step(action, number)] for action in (WEIGH_FILLED, READ_BATH))
    return FillingSteps(empty_weighing_of(run, number), filled, bath)


def empty_weighing_of(run: RunHistory, number: int) -> StepRow:
    """Return a filling's empty weighing. An imported filling may have its own."""
    return run.done.get(Step(WEIGH_EMPTY, number)) or run.done[Step(WEIGH_EMPTY)]


def scale_sum(bath: StepRow) -> Decimal:
    """Return the sum of the two arm readings."""
    return not_none(bath.left_arm) + not_none(bath.right_arm)


def instruction(run: RunHistory, step: Step, fill: str) -> str:
    """Return the instruction for a step. `fill` is the sentence that says how to fill."""
    name = run.equipment.name
    if run.is_weighed_again(step):
        preparation = Message(WEIGH_AGAIN, pycnometer=name)
    elif step.action is WEIGH_EMPTY:
        preparation = Message(
            "Clean and dry {pycnometer}, and remove any static charge.", pycnometer=name
        )
    elif step.action is WEIGH_FILLED:
        preparation = sentences(fill, "Wipe the tip and the outside of the pycnometer.")
    else:
        return Message(
            "Keep {pycnometer} in the bath until the liquid levels stop moving (about 10 min). "
            "Read the level in each arm to the nearest {resolution}.",
            pycnometer=name,
            resolution=register.scale_of(run.equipment).division / 5,
        )
    return sentences(preparation, _HANG_IN_BALANCE)


def check_arms(run: RunHistory, attempt: StepRow) -> None:
    """Reject an arm reading that is outside the pycnometer's scale."""
    for side, reading in (("left", attempt.left_arm), ("right", attempt.right_arm)):
        if reading is not None:
            register.scale_of(run.equipment).check_arm(side, reading)


def check_weighing(
    records: Records, run: RunHistory, attempt: StepRow, line: CalibrationRow | None
) -> Iterator[Check]:
    """Reject a filled mass that is not above the empty mass, and check the empty mass."""
    if attempt.name == WEIGH_FILLED.name and Step(WEIGH_EMPTY) in run.done:
        calibration.net_mass_g(
            corrected_value(empty_weighing_of(run, attempt.filling)), corrected_value(attempt)
        )
    elif attempt.name == WEIGH_EMPTY.name:
        for other, weighing in run.done.items():  # not empty if this weighing is a repeat
            if other.action is WEIGH_FILLED and attempt.filling in (0, other.filling):
                calibration.net_mass_g(corrected_value(attempt), corrected_value(weighing))
        yield from _check_empty_mass(records, run, attempt, line)


_NEWEST_RUNS = (
    select(RunRow.started_on, RunRow.id)
    .where(RunRow.equipment_id == bindparam("pycnometer_id"), RunRow.started_on <= bindparam("day"))
    .order_by(RunRow.started_on.desc(), RunRow.id.desc())
)


def _last_empty_weighing(
    records: Records, pycnometer_id: int, day: date, before: int
) -> StepRow | None:
    """Return the pycnometer's last valid empty weighing up to a day and before a record."""
    with closing(records.stream(_NEWEST_RUNS, pycnometer_id=pycnometer_id, day=day)) as runs:
        for _, run_id in runs:
            # A corrected run may now belong to another pycnometer.
            marks = (AbandonmentRow.run_id, WithdrawalRow.run_id, RevisionRow.record_id)
            if any(records.where(mark, run_id) for mark in marks):
                continue
            for step in reversed(records.where(StepRow.run_id, run_id)):
                counts = step.name == WEIGH_EMPTY.name and not step.failure and step.id < before
                if counts and not records.latest(RepeatRow.step_id, step.id):
                    return step
    return None


def _check_empty_mass(
    records: Records, run: RunHistory, attempt: StepRow, line: CalibrationRow | None
) -> Iterator[Check]:
    """Compare the empty mass with the calibration, or else with the previous empty weighing.

    A difference that the previous run also had is recorded, but needs no new reason.
    """
    empty_g, tolerance_g = (
        corrected_value(attempt),
        Decimal(str(run.settings.empty_mass_tolerance_mg)) / 1000,
    )
    if line and abs(empty_g - calibration_lines.empty_g(records, line)) <= tolerance_g:
        return
    last = _last_empty_weighing(
        records,
        run.equipment.id,
        run.calibration_cutoff(attempt.performed_on),
        attempt.id or MAX_RECORD_ID,
    )
    matches_last = last is not None and abs(empty_g - corrected_value(last)) <= tolerance_g
    if line:
        expected_g, since_id = calibration_lines.empty_g(records, line), line.run_id
    elif last and not matches_last:
        expected_g, since_id = corrected_value(last), last.run_id
    else:
        if last is None and empty_g < _LIGHTEST_PYCNOMETER_G:
            text = Message(
                "The empty mass ({empty_g} g) is too low for a pycnometer. The pan may have been "
                "empty, or the balance may have been tared.",
                empty_g=empty_g,
            )
            yield Check("empty-mass", text)
        return
    text = Message(
        "The empty mass of {pycnometer} ({empty_g:.4f} g) has changed by {change_mg:+.1f} mg since "
        "{run}. Possible causes are a wrong, wet or dirty pycnometer, or a tared balance.",
        pycnometer=run.equipment.name,
        empty_g=empty_g,
        change_mg=(empty_g - expected_g) * 1000,
        run=format_run_name(records.get(RunRow, since_id)),
    )
    yield Check("empty-mass", text, requires_reason=not matches_last)

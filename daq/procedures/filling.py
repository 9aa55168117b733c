"""Weighing a pycnometer and reading its arms, which are the same with water and with a sample."""

from collections.abc import Iterator
from contextlib import closing
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import bindparam, select

from daq.equipment import register
from daq.methods import calibration, iso5281
from daq.procedures import lines
from daq.runs.checks import Check
from daq.runs.history import History, name_of
from daq.runs.steps import Action, ManualInput, Step, corrected
from db.records import LAST_ID, Records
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

WEIGH_EMPTY = Action("weigh-empty", "Weigh empty", "balance", waits=True, value_name="empty")
WEIGH_FILLED = Action("weigh-filled", "Weigh filled", "balance", waits=True, value_name="filled")
READ_BATH = Action(
    "read-bath",
    "Read the arms and the bath",
    "thermometer",
    (
        ManualInput("left", "Left arm", StepRow.left_arm),
        ManualInput("right", "Right arm", StepRow.right_arm),
    ),
    "arms {} + {}",
    soaks=True,
)
ACTIONS = (WEIGH_EMPTY, WEIGH_FILLED, READ_BATH)
_LIGHTEST_VESSEL_G = 1
_HANG = "Zero the balance with its pan empty, and then hang the vessel in the case."


class FillingSteps(NamedTuple):
    empty: StepRow
    filled: StepRow
    bath: StepRow

    @property
    def filling(self) -> calibration.Filling:
        return calibration.Filling(
            calibration.mass_g(corrected(self.empty), corrected(self.filled)),
            scale_sum(self.bath),
            iso5281.recorded_temperature_c(corrected(self.bath)),
        )

    @property
    def links(self) -> dict[str, Any]:
        """The columns by which a result names these steps."""
        return {
            "empty_step_id": self.empty.id,
            "filled_step_id": self.filled.id,
            "temperature_step_id": self.bath.id,
        }


@cache
def plan(fillings: int) -> list[Step]:
    each = (Step(action, n) for n in range(1, fillings + 1) for action in (WEIGH_FILLED, READ_BATH))
    return [Step(WEIGH_EMPTY), *each]


def steps_of(run: History, number: int) -> FillingSteps:
    filled, bath = (run.done[Step(action, number)] for action in (WEIGH_FILLED, READ_BATH))
    return FillingSteps(empty_for(run, number), filled, bath)


def empty_for(run: History, number: int) -> StepRow:
    """A sheet may give a filling an empty mass of its own."""
    return run.done.get(Step(WEIGH_EMPTY, number)) or run.done[Step(WEIGH_EMPTY)]


def scale_sum(bath: StepRow) -> Decimal:
    return not_none(bath.left_arm) + not_none(bath.right_arm)


def instruction(run: History, step: Step, fill: str) -> str:
    name = run.equipment.name
    if run.is_weighed_again(step):
        return f"Weigh {name} again, just as it is: neither fill it nor empty it. {_HANG}"
    return {
        WEIGH_EMPTY: f"Clean and dry {name}, and free it of static. {_HANG}",
        WEIGH_FILLED: f"{fill} Wipe the tip and the outside. {_HANG}",
        READ_BATH: f"Stand {name} in the bath until the levels stop moving, about 10 min. "
        f"Read each arm to {register.scale_of(run.equipment).division / 5}.",
    }[step.action]


def check_arms(run: History, seen: StepRow) -> None:
    for side, reading in (("left", seen.left_arm), ("right", seen.right_arm)):
        if reading is not None:
            register.scale_of(run.equipment).check_arm(side, reading)


def check_weighing(
    records: Records, run: History, seen: StepRow, line: CalibrationRow | None
) -> Iterator[Check]:
    if seen.name == WEIGH_FILLED.name and Step(WEIGH_EMPTY) in run.done:
        calibration.mass_g(corrected(empty_for(run, seen.filling)), corrected(seen))
    elif seen.name == WEIGH_EMPTY.name:
        for other, weighing in run.done.items():  # there are some if the empty is repeated
            if other.action is WEIGH_FILLED and seen.filling in (0, other.filling):
                calibration.mass_g(corrected(seen), corrected(weighing))
        yield from _check_empty_mass(records, run, seen, line)


_NEWEST_RUNS = (
    select(RunRow.started_on, RunRow.id)
    .where(RunRow.equipment_id == bindparam("vessel_id"), RunRow.started_on <= bindparam("day"))
    .order_by(RunRow.started_on.desc(), RunRow.id.desc())
)


def _last_empty(records: Records, vessel_id: int, day: date, before: int) -> StepRow | None:
    with closing(records.stream(_NEWEST_RUNS, vessel_id=vessel_id, day=day)) as runs:
        for _, run_id in runs:
            # One that was corrected may be another vessel's now.
            marks = (AbandonmentRow.run_id, WithdrawalRow.run_id, RevisionRow.record_id)
            if any(records.where(mark, run_id) for mark in marks):
                continue
            for step in reversed(records.where(StepRow.run_id, run_id)):
                counts = step.name == WEIGH_EMPTY.name and not step.failure and step.id < before
                if counts and not records.latest(RepeatRow.step_id, step.id):
                    return step
    return None


def _check_empty_mass(
    records: Records, run: History, seen: StepRow, line: CalibrationRow | None
) -> Iterator[Check]:
    """Against the vessel's calibration. A move that the last run had too needs no new reason."""
    empty_g, tolerance_g = (
        corrected(seen),
        Decimal(str(run.settings.empty_mass_tolerance_mg)) / 1000,
    )
    if line and abs(empty_g - lines.empty_g(records, line)) <= tolerance_g:
        return
    last = _last_empty(
        records, run.equipment.id, run.known_until(seen.performed_on), seen.id or LAST_ID
    )
    as_last = last is not None and abs(empty_g - corrected(last)) <= tolerance_g
    if line:
        known_g, since_id = lines.empty_g(records, line), line.run_id
    elif last and not as_last:
        known_g, since_id = corrected(last), last.run_id
    else:
        if last is None and empty_g < _LIGHTEST_VESSEL_G:
            text = (
                f"The empty mass, {empty_g} g, is too light for a pycnometer: an empty pan, "
                "or a tared balance."
            )
            yield Check("empty-mass", text)
        return
    yield Check(
        "empty-mass",
        f"The empty mass of {run.equipment.name}, {empty_g:.4f} g, has moved by "
        f"{(empty_g - known_g) * 1000:+.1f} mg since {name_of(records.get(RunRow, since_id))}, "
        "which suggests a wrong, wet or dirty vessel, or a tared balance.",
        soft=not as_last,
    )

"""A run is its stored steps. Everything else about it is derived from them, here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from sqlalchemy import bindparam, select

from daq.lab.errors import NotFound
from daq.lab.settings import Procedure
from db import schema
from db.records import Record, Records


class RunKind(StrEnum):
    CALIBRATION = "calibration"
    PYCNOMETER = "pycnometer"
    HYDROMETER = "hydrometer"
    BALANCE_CHECK = "balance-check"


class Action(StrEnum):
    WEIGH_EMPTY = "weigh-empty"
    WEIGH_FILLED = "weigh-filled"
    READ_BATH = "read-bath"
    READ_HYDROMETER = "read-hydrometer"
    WEIGH_CHECK = "weigh-check"

    @property
    def instrument(self) -> str:
        return "balance" if self.startswith("weigh") else "thermometer"


class Step(NamedTuple):
    action: Action
    filling: int = 0

    @classmethod
    def of(cls, attempt: Record) -> "Step":
        return cls(Action(attempt.name), attempt.filling)


RESULT_TABLES = {
    RunKind.CALIBRATION: schema.calibrations,
    RunKind.PYCNOMETER: schema.determinations,
    RunKind.HYDROMETER: schema.determinations,
    RunKind.BALANCE_CHECK: schema.balance_checks,
}


@dataclass(frozen=True)
class Run:
    record: Record
    equipment: Record
    sample: Record | None
    attempts: Sequence[Record] = ()  # every row of `steps`, failed and repeated ones too
    repeats: Sequence[Record] = ()
    accepted: Sequence[Record] = ()  # the deviations of all those attempts
    results: Sequence[Record] = ()  # a repeated step sets the earlier result aside
    abandonment: Record | None = None
    withdrawal: Record | None = None
    exclusion: Record | None = None

    @property
    def id(self) -> int:
        return int(self.record.id)

    @property
    def name(self) -> str:
        return name_of(self.record)

    @property
    def kind(self) -> RunKind:
        return RunKind(self.record.kind)

    @cached_property
    def procedure(self) -> Procedure:
        return Procedure.model_validate(self.record.settings)

    @cached_property
    def plan(self) -> list[Step]:
        if self.kind is RunKind.HYDROMETER:
            return [Step(Action.READ_HYDROMETER)]
        if self.kind is RunKind.BALANCE_CHECK:
            return [Step(Action.WEIGH_CHECK)]
        plan = [Step(Action.WEIGH_EMPTY)]
        for filling in range(1, self.record.fillings + 1):
            plan += Step(Action.WEIGH_FILLED, filling), Step(Action.READ_BATH, filling)
        return plan

    @cached_property
    def done(self) -> dict[Step, Record]:
        """The attempts that count, in the order in which they were made."""
        repeated = {repeat.step_id for repeat in self.repeats}
        return {
            Step.of(attempt): attempt
            for attempt in self.attempts
            if attempt.failure is None and attempt.id not in repeated
        }

    @property
    def next(self) -> Step | None:
        if self.abandonment:
            return None
        return next((step for step in self.plan if step not in self.done), None)

    @property
    def turn(self) -> int:
        """Rises whenever the next step changes, so a request can say which step it means."""
        return sum(attempt.failure is None for attempt in self.attempts) + len(self.repeats)

    @property
    def result(self) -> Record | None:
        return (
            self.results[-1]
            if self.results and self.next is None and not self.abandonment
            else None
        )

    @property
    def state(self) -> str:
        if self.abandonment:
            return "abandoned"
        return "open" if self.next else "finished"

    @property
    def deviations(self) -> list[str]:
        """In words, each once."""
        counted = {attempt.id for attempt in self.done.values()}
        return list(
            dict.fromkeys(
                row.text + (f" Accepted by {row.operator}: {row.reason}" if row.reason else "")
                for row in self.accepted
                if row.step_id in counted
            )
        )

    @property
    def last_moved_at(self) -> datetime:
        """When the operator was last told to do something new."""
        moves = [self.record, *self.done.values(), *self.repeats]
        moment: datetime = max(moves, key=lambda move: move.id).recorded_at
        return moment

    def wait_left_s(self, now: datetime) -> float:
        """How much longer the pycnometer must hang in the balance case."""
        if not self.next or self.next.action not in (Action.WEIGH_EMPTY, Action.WEIGH_FILLED):
            return 0.0
        waited = max(now - self.last_moved_at, timedelta())
        return max(self.procedure.balance_wait_s - waited.total_seconds(), 0.0)

    def empty_for(self, filling: int) -> Record:
        """A sheet may give a filling an empty mass of its own."""
        return (
            self.done.get(Step(Action.WEIGH_EMPTY, filling)) or self.done[Step(Action.WEIGH_EMPTY)]
        )

    def instrument_name(self, step: Step) -> str:
        """The name in lab.toml of the instrument that the step reads."""
        return str(getattr(self.record, step.action.instrument))


def name_of(record: Record) -> str:
    return f"R-{record.number}"


_DEVIATIONS = (
    select(schema.deviations)
    .join(schema.steps, schema.steps.c.id == schema.deviations.c.step_id)
    .where(schema.steps.c.run_id == bindparam("run_id"))
    .order_by(schema.deviations.c.id)
)


def load_run(records: Records, run_id: int) -> Run:
    record = records.get(schema.runs, run_id)
    return Run(
        record,
        records.get(schema.equipment, record.equipment_id),
        records.optional(schema.samples, record.sample_id),
        attempts=records.where(schema.steps, run_id=run_id),
        repeats=records.where(schema.repeats, run_id=run_id),
        accepted=records.select(_DEVIATIONS, run_id=run_id),
        results=records.where(RESULT_TABLES[RunKind(record.kind)], run_id=run_id),
        abandonment=records.latest(schema.abandonments, run_id=run_id),
        withdrawal=records.latest(schema.withdrawals, run_id=run_id),
        exclusion=records.latest(schema.exclusions, run_id=run_id),
    )


def find_run(records: Records, name: str) -> Run:
    match = re.fullmatch(r"(?:R-?)?([0-9]{1,15})", name.strip(), re.IGNORECASE)
    record = records.latest(schema.runs, number=int(match[1])) if match else None
    if record is None:
        raise NotFound(f"There is no run {name!r}. `pycnolab runs` lists them.")
    return load_run(records, record.id)


def calibration_behind(records: Records, run: Run) -> Run | None:
    """The calibration that a finished determination by pycnometer used."""
    if run.kind is not RunKind.PYCNOMETER or run.result is None:
        return None
    return load_run(records, records.get(schema.calibrations, run.result.calibration_id).run_id)

"""A run is its stored steps. Where it stands is derived from them, here."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Generic, Literal, Self

from sqlalchemy import ColumnElement, exists
from typing_extensions import TypeVar

from daq.lab.settings import ProcedureSettings
from daq.methods import iso5281
from daq.runs.steps import GIVE_VERDICT, Action, Step
from db.records import Records, stands
from db.rows import Row
from db.schema import (
    AbandonmentRow,
    DeviationRow,
    EquipmentRow,
    ExclusionRow,
    Mark,
    RepeatRow,
    ResultRow,
    RetractionRow,
    RevisionRow,
    RunRow,
    SampleRow,
    StepRow,
    WaitRow,
    WithdrawalRow,
    ZeroCheckRow,
)

Result_co = TypeVar("Result_co", bound=ResultRow, default=ResultRow, covariant=True)
State = Literal["open", "finished", "abandoned"]


@lru_cache(maxsize=20)
def _settings_of(stored: tuple[tuple[str, Any], ...]) -> ProcedureSettings:
    return ProcedureSettings.model_validate(dict(stored))


@lru_cache(maxsize=1000)
def _step_named(actions: tuple[Action, ...], name: str, filling: int) -> Step:
    return Step(next(each for each in actions if each.name == name), filling)


def name_of(record: RunRow) -> str:
    return f"R-{record.number}"


def is_marked(mark: type[Mark], run_id: ColumnElement[int]) -> ColumnElement[bool]:
    """For a query: the run has this mark, and it was not struck out."""
    return exists().where(mark.run_id == run_id, stands(mark))


@dataclass(frozen=True, eq=False)
class History(ABC, Generic[Result_co]):
    actions: ClassVar[tuple[Action, ...]]
    result_table: ClassVar[type[ResultRow]]

    record: RunRow
    equipment: EquipmentRow
    sample: SampleRow | None
    attempts: Sequence[StepRow] = ()  # failed and repeated ones too
    repeats: Sequence[RepeatRow] = ()
    deviations: Sequence[DeviationRow] = ()  # of all those attempts
    results: Sequence[Result_co] = ()  # a repeated step sets the earlier result aside
    abandonment: AbandonmentRow | None = None
    withdrawal: WithdrawalRow | None = None
    exclusion: ExclusionRow | None = None
    waits: Sequence[WaitRow] = ()
    zero_checks: Sequence[ZeroCheckRow] = ()

    @classmethod
    def load(cls, records: Records, run_id: int) -> Self:
        return records.cached((cls, run_id), lambda: cls._load(records, run_id))

    @classmethod
    def _load(cls, records: Records, run_id: int) -> Self:
        record, attempts = records.get(RunRow, run_id), records.where(StepRow.run_id, run_id)
        return cls(
            record,
            records.get(EquipmentRow, record.equipment_id),
            records.optional(SampleRow, record.sample_id),
            attempts,
            records.where(RepeatRow.run_id, run_id),
            [row for each in attempts for row in records.where(DeviationRow.step_id, each.id)],
            records.where(cls.result_table.run_id, run_id),  # type: ignore[arg-type]
            records.latest(AbandonmentRow.run_id, run_id),
            records.latest(WithdrawalRow.run_id, run_id),
            records.latest(ExclusionRow.run_id, run_id),
            () if record.import_id else records.where(WaitRow.run_id, run_id),
            () if record.import_id else records.where(ZeroCheckRow.run_id, run_id),
        )

    def with_step(self, attempt: StepRow, deviations: Sequence[DeviationRow] = ()) -> Self:
        return self._with(
            attempts=[*self.attempts, attempt], deviations=[*self.deviations, *deviations]
        )

    def with_result(self, result: Any) -> Self:
        return self._with(results=[*self.results, result])

    def _with(self, **changes: object) -> Self:
        """As `replace`, which takes five times as long."""
        changed, own = object.__new__(type(self)), vars(self)
        vars(changed).update(
            {name: own[name] for name in self.__dataclass_fields__ if name in own}, **changes
        )
        return changed

    def as_it_stood(self, records: Records, result: ResultRow) -> Self:
        """The run at the moment of one of its results."""
        then = self.load(records.as_of(result.id), self.id)
        since: list[Row] = [*then.attempts[-1:], *self.repeats[-1:], *self.results[-1:]]
        if then is self and not self.abandonment and all(each.id <= result.id for each in since):
            return self
        return replace(
            then,
            attempts=[attempt for attempt in then.attempts if attempt.id < result.id],
            repeats=[repeat for repeat in self.repeats if repeat.id < result.id],
            results=[each for each in self.results if each.id <= result.id],
            abandonment=None,
        )

    @property
    @abstractmethod
    def plan(self) -> Sequence[Step]:
        """Its steps, in order."""

    @property
    def id(self) -> int:
        return self.record.id

    @property
    def name(self) -> str:
        return name_of(self.record)

    @property
    def imported(self) -> bool:
        return self.record.import_id is not None

    @cached_property
    def settings(self) -> ProcedureSettings:
        return _settings_of(tuple(self.record.settings.items()))

    def step_of(self, attempt: StepRow) -> Step:
        return _step_named(self.actions, attempt.name, attempt.filling)

    @cached_property
    def done(self) -> dict[Step, StepRow]:
        """The attempts that count, in the order in which they were made."""
        repeated = {repeat.step_id for repeat in self.repeats}
        return {
            self.step_of(attempt): attempt
            for attempt in self.attempts
            if attempt.failure is None and attempt.id not in repeated
        }

    @cached_property
    def next(self) -> Step | None:
        if self.abandonment:
            return None
        done = self.done
        for step in self.plan:
            if step not in done:
                return step
        return None if self.results and self.results[-1].id > self.last_step.id else GIVE_VERDICT

    @property
    def turn(self) -> int:
        """Rises whenever the next step changes, so a request can say which step it means."""
        return sum(attempt.failure is None for attempt in self.attempts) + len(self.repeats)

    @cached_property
    def result(self) -> Result_co | None:
        return self.results[-1] if self.results and self.state == "finished" else None

    @property
    def state(self) -> State:
        if self.abandonment:
            return "abandoned"
        return "open" if self.next else "finished"

    @cached_property
    def last_step(self) -> StepRow:
        """Of those that count. There must be one."""
        return max(self.done.values(), key=lambda attempt: attempt.id)

    @property
    def day(self) -> date:
        return self.last_step.performed_on if self.done else self.record.started_on

    @property
    def marks(self) -> list[Mark]:
        return [mark for mark in (self.abandonment, self.withdrawal, self.exclusion) if mark]

    def revisions(self, records: Records) -> list[RevisionRow]:
        """The corrections of the run and of its steps, oldest first."""
        found = (
            each for row in (self.record, *self.attempts) for each in records.revisions_of(row)
        )
        return sorted(found, key=lambda each: each.id)

    def reworkings(self, records: Records) -> list[RetractionRow]:
        """Why a result was replaced by one on another basis, though no value was corrected."""
        found = (records.latest(RetractionRow.record_id, each.id) for each in self.results[:-1])
        return [each for each in found if each]

    def struck_marks(self, records: Records) -> list[tuple[Mark, RetractionRow]]:
        kinds: tuple[type[Mark], ...] = (AbandonmentRow, WithdrawalRow, ExclusionRow)
        made = (row for kind in kinds for row in records.as_written.where(kind.run_id, self.id))
        return [(mark, undone) for mark in made if (undone := records.retraction_of(mark))]

    def known_until(self, day: date) -> date:
        """A sheet's work goes by what was in force on its day; live work, by the latest."""
        return day if self.imported else date.max

    @property
    def wait_s(self) -> float:
        """How long the vessel hangs in the balance case, or stands in the bath, before `next`."""
        action, in_case_s = self.next and self.next.action, self.settings.balance_wait_s
        if action and action.soaks:
            return action.bath_s * min(in_case_s / iso5281.BATH_WAIT_S, 1)
        return in_case_s if action and action.waits else 0.0

    @cached_property
    def _last_move(self) -> Row:
        """A vessel that is only weighed again, for a moved zero, has had its wait."""
        weighed_again = {check.step_id for check in self.zero_checks if check.moved}
        repeats = (each for each in self.repeats if each.step_id not in weighed_again)
        return max((self.record, *self.done.values(), *repeats, *self.waits), key=lambda m: m.id)

    @property
    def is_timed(self) -> bool:
        """Whether someone has said when the wait for `next` began."""
        return isinstance(self._last_move, WaitRow)

    def is_weighed_again(self, step: Step) -> bool:
        """Return whether this weighing is repeated only because the balance's zero moved."""
        moved = {check.step_id for check in self.zero_checks if check.moved}
        before = [each for each in self.attempts if not each.failure and self.step_of(each) == step]
        refilled = self.repeats and self.repeats[-1].step_id not in moved
        return bool(before and before[-1].id in moved and not refilled)

    def wait_left_s(self, now: datetime) -> float:
        """Unless it is timed, the wait in the case counts from the last step; the bath has none."""
        if not (self.next and (self.next.action.waits or self.is_timed)):
            return 0.0
        waited = max(now - self._last_move.recorded_at, timedelta())
        return max(self.wait_s - waited.total_seconds(), 0.0)

    @property
    def weighings(self) -> list[StepRow]:
        return [done for step, done in self.done.items() if step.action.instrument == "balance"]

    def zero_after(self, weighing: StepRow) -> ZeroCheckRow | None:
        return next((e for e in reversed(self.zero_checks) if e.step_id == weighing.id), None)

    def instrument_name(self, step: Step) -> str:
        """The name in lab.toml of the instrument that the step reads."""
        return str(getattr(self.record, step.action.instrument, ""))

    def why_set_aside(self, attempt: StepRow) -> str | None:
        return next((each.reason for each in self.repeats if each.step_id == attempt.id), None)

    def in_words(self, attempt: StepRow) -> str:
        repeated = self.why_set_aside(attempt)
        parts = (
            self.step_of(attempt).action.in_words(attempt),
            attempt.failure and f"failed: {attempt.failure}",
            repeated and f"repeated: {repeated}",
        )
        return ", ".join(filter(None, parts))

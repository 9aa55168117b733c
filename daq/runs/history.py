"""A run's stored records, and the state that is derived from those records."""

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
from daq.runs.steps import CONFIRM_RESULT, Step, StepAction
from db.records import Records, is_not_retracted
from db.rows import Row
from db.schema import (
    AbandonmentRow,
    DeviationRow,
    EquipmentRow,
    ExclusionRow,
    RepeatRow,
    ResultRow,
    RetractionRow,
    RevisionRow,
    RunMarkRow,
    RunRow,
    SampleRow,
    StepRow,
    WaitRow,
    WithdrawalRow,
    ZeroCheckRow,
)

Result_co = TypeVar("Result_co", bound=ResultRow, default=ResultRow, covariant=True)
RunState = Literal["open", "finished", "abandoned"]


@lru_cache(maxsize=20)
def _parse_settings(stored: tuple[tuple[str, Any], ...]) -> ProcedureSettings:
    return ProcedureSettings.model_validate(dict(stored))


@lru_cache(maxsize=1000)
def _step_named(actions: tuple[StepAction, ...], name: str, filling: int) -> Step:
    return Step(next(action for action in actions if action.name == name), filling)


def format_run_name(record: RunRow) -> str:
    """Return a run's name, such as R-12."""
    return f"R-{record.number}"


def is_marked(mark: type[RunMarkRow], run_id: ColumnElement[int]) -> ColumnElement[bool]:
    """Return the SQL condition that a run has a mark of this type that was not retracted."""
    return exists().where(mark.run_id == run_id, is_not_retracted(mark))


@dataclass(frozen=True, eq=False)
class RunHistory(ABC, Generic[Result_co]):
    """An immutable snapshot of one run's records."""

    actions: ClassVar[tuple[StepAction, ...]]
    result_table: ClassVar[type[ResultRow]]

    record: RunRow
    equipment: EquipmentRow
    sample: SampleRow | None
    attempts: Sequence[StepRow] = ()  # including failed and repeated attempts
    repeats: Sequence[RepeatRow] = ()
    deviations: Sequence[DeviationRow] = ()  # of all those attempts
    results: Sequence[Result_co] = ()  # a repeated step or a correction adds a result
    abandonment: AbandonmentRow | None = None
    withdrawal: WithdrawalRow | None = None
    exclusion: ExclusionRow | None = None
    waits: Sequence[WaitRow] = ()
    zero_checks: Sequence[ZeroCheckRow] = ()

    @classmethod
    def load(cls, records: Records, run_id: int) -> Self:
        """Return the run with this record ID, from the cache of `records` if possible."""
        return records.cached((cls, run_id), lambda: cls._load(records, run_id))

    @classmethod
    def _load(cls, records: Records, run_id: int) -> Self:
        record, attempts = records.get(RunRow, run_id), records.where(StepRow.run_id, run_id)
        return cls(
            record,
            records.get(EquipmentRow, record.equipment_id),
            records.get_optional(SampleRow, record.sample_id),
            attempts,
            records.where(RepeatRow.run_id, run_id),
            [row for step in attempts for row in records.where(DeviationRow.step_id, step.id)],
            records.where(cls.result_table.run_id, run_id),  # type: ignore[arg-type]
            records.latest(AbandonmentRow.run_id, run_id),
            records.latest(WithdrawalRow.run_id, run_id),
            records.latest(ExclusionRow.run_id, run_id),
            () if record.import_id else records.where(WaitRow.run_id, run_id),
            () if record.import_id else records.where(ZeroCheckRow.run_id, run_id),
        )

    def with_step(self, attempt: StepRow, deviations: Sequence[DeviationRow] = ()) -> Self:
        """Return a copy of the run with one more attempt and its deviations."""
        return self._with(
            attempts=[*self.attempts, attempt], deviations=[*self.deviations, *deviations]
        )

    def with_result(self, result: Any) -> Self:
        """Return a copy of the run with one more result."""
        return self._with(results=[*self.results, result])

    def _with(self, **changes: object) -> Self:
        """Return a changed copy. `dataclasses.replace` takes five times as long."""
        changed, attributes = object.__new__(type(self)), vars(self)
        vars(changed).update(
            {name: attributes[name] for name in self.__dataclass_fields__ if name in attributes},
            **changes,
        )
        return changed

    def as_of_result(self, records: Records, result: ResultRow) -> Self:
        """Return the run as it was when one of its results was stored."""
        earlier = self.load(records.as_of(result.id), self.id)
        latest_rows: list[Row] = [*earlier.attempts[-1:], *self.repeats[-1:], *self.results[-1:]]
        if (
            earlier is self
            and not self.abandonment
            and all(row.id <= result.id for row in latest_rows)
        ):
            return self
        return replace(
            earlier,
            attempts=[attempt for attempt in earlier.attempts if attempt.id < result.id],
            repeats=[repeat for repeat in self.repeats if repeat.id < result.id],
            results=[row for row in self.results if row.id <= result.id],
            abandonment=None,
        )

    @property
    @abstractmethod
    def plan(self) -> Sequence[Step]:
        """All the steps of the run, in order."""

    @property
    def id(self) -> int:
        """The ID of the run's record."""
        return self.record.id

    @property
    def name(self) -> str:
        """The run's name, such as R-12."""
        return format_run_name(self.record)

    @property
    def imported(self) -> bool:
        """Whether the run was imported from a spreadsheet."""
        return self.record.import_id is not None

    @cached_property
    def settings(self) -> ProcedureSettings:
        """The procedure settings that were in force when the run started."""
        return _parse_settings(tuple(self.record.settings.items()))

    def step_of(self, attempt: StepRow) -> Step:
        """Return the step that an attempt was made at."""
        return _step_named(self.actions, attempt.name, attempt.filling)

    @cached_property
    def done(self) -> dict[Step, StepRow]:
        """The valid attempt at each completed step, in the order of completion."""
        repeated = {repeat.step_id for repeat in self.repeats}
        return {
            self.step_of(attempt): attempt
            for attempt in self.attempts
            if attempt.failure is None and attempt.id not in repeated
        }

    @cached_property
    def next(self) -> Step | None:
        """The next step, or None if the run is finished or abandoned."""
        if self.abandonment:
            return None
        done = self.done
        for step in self.plan:
            if step not in done:
                return step
        return None if self.results and self.results[-1].id > self.last_step.id else CONFIRM_RESULT

    @property
    def turn(self) -> int:
        """A counter that rises whenever the run's next step changes.

        A request sends the value that its user saw, so that a repeated or outdated request cannot
        record a reading for the wrong step.
        """
        return sum(attempt.failure is None for attempt in self.attempts) + len(self.repeats)

    @cached_property
    def result(self) -> Result_co | None:
        """The current result, or None unless the run is finished."""
        return self.results[-1] if self.results and self.state == "finished" else None

    @property
    def state(self) -> RunState:
        """Whether the run is open, finished or abandoned."""
        if self.abandonment:
            return "abandoned"
        return "open" if self.next else "finished"

    @cached_property
    def last_step(self) -> StepRow:
        """The latest valid attempt. The run must have a completed step."""
        return max(self.done.values(), key=lambda attempt: attempt.id)

    @property
    def day(self) -> date:
        """The date of the last completed step, or else the start date."""
        return self.last_step.performed_on if self.done else self.record.started_on

    @property
    def marks(self) -> list[RunMarkRow]:
        """The run's abandonment, withdrawal and exclusion, where they exist."""
        return [mark for mark in (self.abandonment, self.withdrawal, self.exclusion) if mark]

    def revisions(self, records: Records) -> list[RevisionRow]:
        """Return the data corrections of the run and of its steps, oldest first."""
        revisions = (
            revision
            for row in (self.record, *self.attempts)
            for revision in records.revisions_of(row)
        )
        return sorted(revisions, key=lambda revision: revision.id)

    def basis_changes(self, records: Records) -> list[RetractionRow]:
        """Return the records of results replaced only because a calibration or check changed."""
        rows = (records.latest(RetractionRow.record_id, old.id) for old in self.results[:-1])
        return [row for row in rows if row]

    def retracted_marks(self, records: Records) -> list[tuple[RunMarkRow, RetractionRow]]:
        """Return each mark that was entered in error, with its retraction."""
        kinds: tuple[type[RunMarkRow], ...] = (AbandonmentRow, WithdrawalRow, ExclusionRow)
        marks = (
            row for kind in kinds for row in records.without_corrections.where(kind.run_id, self.id)
        )
        return [(mark, retraction) for mark in marks if (retraction := records.retraction_of(mark))]

    def calibration_cutoff(self, day: date) -> date:
        """Return the last date whose calibrations apply: `day` if imported, else no limit."""
        return day if self.imported else date.max

    @property
    def wait_s(self) -> float:
        """The time that the pycnometer waits in the balance case or bath before the next step."""
        action, in_case_s = self.next and self.next.action, self.settings.balance_wait_s
        if action and action.waits_in_bath:
            return action.bath_s * min(in_case_s / iso5281.BATH_WAIT_S, 1)
        return in_case_s if action and action.waits_in_balance_case else 0.0

    @cached_property
    def _wait_origin(self) -> Row:
        """The record that the wait counts from. Reweighing for a moved zero starts no wait."""
        weighed_again = {check.step_id for check in self.zero_checks if check.moved}
        repeats = (row for row in self.repeats if row.step_id not in weighed_again)
        return max(
            (self.record, *self.done.values(), *repeats, *self.waits), key=lambda move: move.id
        )

    @property
    def wait_was_started(self) -> bool:
        """Whether the start of the wait before the next step was recorded."""
        return isinstance(self._wait_origin, WaitRow)

    def is_weighed_again(self, step: Step) -> bool:
        """Return whether this weighing is repeated only because the balance's zero moved."""
        moved = {check.step_id for check in self.zero_checks if check.moved}
        earlier = [row for row in self.attempts if not row.failure and self.step_of(row) == step]
        refilled = self.repeats and self.repeats[-1].step_id not in moved
        return bool(earlier and earlier[-1].id in moved and not refilled)

    def remaining_wait_s(self, now: datetime) -> float:
        """Return the seconds that the pycnometer must still wait before the next step.

        If its start was not recorded, a wait in the balance case counts from the last step, and
        there is no wait in the bath.
        """
        if not (self.next and (self.next.action.waits_in_balance_case or self.wait_was_started)):
            return 0.0
        waited = max(now - self._wait_origin.recorded_at, timedelta())
        return max(self.wait_s - waited.total_seconds(), 0.0)

    @property
    def weighings(self) -> list[StepRow]:
        """The valid attempts that read the balance, in order."""
        return [
            attempt for step, attempt in self.done.items() if step.action.instrument == "balance"
        ]

    def zero_check_after(self, weighing: StepRow) -> ZeroCheckRow | None:
        """Return the latest zero check of a weighing, if there is one."""
        return next(
            (check for check in reversed(self.zero_checks) if check.step_id == weighing.id), None
        )

    def instrument_name(self, step: Step) -> str:
        """Return the name in lab.toml of the instrument that a step reads."""
        return str(getattr(self.record, step.action.instrument, ""))

    def repeat_reason(self, attempt: StepRow) -> str | None:
        """Return the reason why an attempt was repeated, or None if it was not repeated."""
        return next(
            (repeat.reason for repeat in self.repeats if repeat.step_id == attempt.id), None
        )

    def describe_attempt(self, attempt: StepRow) -> str:
        """Describe an attempt's readings, with the reason if it failed or was repeated."""
        repeated = self.repeat_reason(attempt)
        parts = (
            self.step_of(attempt).action.describe_readings(attempt),
            attempt.failure and f"failed: {attempt.failure}",
            repeated and f"repeated: {repeated}",
        )
        return ", ".join(filter(None, parts))

"""Find an instrument's checks before or after a record, in the order of their readings."""

from datetime import date
from typing import Generic, TypeVar

from sqlalchemy import Column, bindparam, select

from db.dependencies import watch
from db.records import MAX_RECORD_ID, Records, is_latest_result
from db.schema import BalanceCheckRow, EquipmentRow, WaterCheckRow

CheckRow = TypeVar("CheckRow", BalanceCheckRow, WaterCheckRow)


class CheckHistory(Generic[CheckRow]):
    """Prepared queries on one table of checks. `instrument` is the column of the checked item."""

    def __init__(self, table: type[CheckRow], instrument: Column[int]) -> None:
        self._table: type[CheckRow] = table
        self._by_instrument = watch(instrument, range_of=table.step_id)
        self._by_run = watch(table.run_id)
        checks = select(table.id).where(instrument == bindparam("item_id"), is_latest_result(table))
        self._before = (
            checks.where(table.step_id < bindparam("before"))
            .order_by(table.step_id.desc())
            .limit(bindparam("limit"))
        )
        self._after = (
            checks.where(table.step_id > bindparam("after"), table.performed_on >= bindparam("day"))
            .order_by(table.step_id)
            .limit(1)
        )

    def before(
        self, records: Records, item: EquipmentRow, record_id: int = MAX_RECORD_ID, limit: int = 1
    ) -> list[CheckRow]:
        """Return the instrument's last checks before a record, newest first."""
        with records.untracked():
            checks = records.rows(
                self._table, self._before, item_id=item.id, before=record_id, limit=limit
            )
        oldest = checks[-1].step_id if checks and len(checks) == limit else None
        self._declare(records, item, checks, oldest, record_id)
        return checks

    def after(
        self, records: Records, item: EquipmentRow, record_id: int = 0, day: date = date.min
    ) -> CheckRow | None:
        """Return the instrument's first check that is after a record and not before a day."""
        with records.untracked():
            checks = records.rows(
                self._table, self._after, item_id=item.id, after=record_id, day=day
            )
        self._declare(records, item, checks, record_id, checks[0].step_id if checks else None)
        return checks[0] if checks else None

    def by_day(
        self, records: Records, item: EquipmentRow, day: date
    ) -> tuple[CheckRow | None, list[CheckRow], CheckRow | None]:
        """Return the last check before a day, the checks on that day, and the first check after it.

        An imported run has only its date, so its position among the records does not show when it
        was measured.
        """

        def find() -> tuple[CheckRow | None, list[CheckRow], CheckRow | None]:
            check, that_day = self.after(records, item, day=day), []
            earlier = self.before(records, item, check.step_id if check else MAX_RECORD_ID)
            while check and check.performed_on == day:
                that_day.append(check)
                check = self.after(records, item, check.step_id)
            return next(iter(earlier), None), that_day, check

        return records.cached((self, item, day), find)

    def _declare(
        self,
        records: Records,
        item: EquipmentRow,
        found: list[CheckRow],
        low: int | None,
        high: int | None,
    ) -> None:
        """Depend on a new check within the searched steps, and on a new result of a found check."""
        records.depends_on(self._by_instrument, item.id, low, high)
        for check in found:
            records.depends_on(self._by_run, check.run_id)

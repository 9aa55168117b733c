"""An instrument's checks in the order of their readings: what came before a record, and after."""

from datetime import date
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, bindparam, select

from db.records import LAST_ID, Records, is_current
from db.schema import BalanceCheckRow, EquipmentRow, WaterCheckRow

Checked = TypeVar("Checked", BalanceCheckRow, WaterCheckRow)


class CheckOrder(Generic[Checked]):
    def __init__(self, table: type[Checked], instrument: ColumnElement[int]) -> None:
        self._table: type[Checked] = table
        checks = select(table.id).where(instrument == bindparam("item_id"), is_current(table))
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
        self, records: Records, item: EquipmentRow, record_id: int = LAST_ID, limit: int = 1
    ) -> list[Checked]:
        """Its last checks before a record, the latest first."""
        return records.rows(
            self._table, self._before, item_id=item.id, before=record_id, limit=limit
        )

    def after(
        self, records: Records, item: EquipmentRow, record_id: int = 0, day: date = date.min
    ) -> Checked | None:
        """Its first check after a record, or from a day on."""
        return records.first(self._table, self._after, item_id=item.id, after=record_id, day=day)

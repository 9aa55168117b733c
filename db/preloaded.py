"""Speed up reading a whole lab, by answering many look-ups from one earlier query."""

from collections import defaultdict
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, Connection

from db.records import R, Records, row_decoder

if TYPE_CHECKING:
    from db.rows import ColumnOf


class PreloadedRecords(Records):
    """Records whose look-ups use rows that were loaded in bulk, where possible."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._loaded: dict[Column[Any], dict[object, list[Any]]] = defaultdict(dict)

    def preload(self, column: "ColumnOf[R, Any]", values: Collection[object]) -> list[R]:
        """Load and return the records with these values, replacing the column's previous batch."""
        table, by_value = column.table, dict[object, list[Any]]({value: [] for value in values})
        names = ", ".join(f'"{selected.name}"' for selected in table.columns)
        placeholders = ", ".join("?" * len(by_value))
        condition = f'"{column.name}" IN ({placeholders})'
        query = f"SELECT {names} FROM {table.name} WHERE {condition} ORDER BY id"
        self._cursor.execute(query, list(by_value))
        try:
            rows = list(map(row_decoder(table.name), self._cursor.fetchall()))
        except (ValueError, TypeError, ArithmeticError):  # its own look-up reports a damaged row
            by_value, rows = {}, []
        for row in rows:
            by_value[getattr(row, column.name)].append(row)
        self._loaded[column] = by_value
        return rows

    def _lookup(
        self, column: "ColumnOf[R, Any]", value: object, *, last_only: bool = False
    ) -> list[R]:
        loaded = self._loaded[column]
        if (rows := loaded.get(value)) is None:
            if last_only or column.table.name not in _CACHED_TABLES:
                return super()._lookup(column, value, last_only=last_only)
            rows = loaded[value] = super()._lookup(column, value)
        return rows[-1:] if last_only else rows[:]


# These tables are small enough to cache completely, and every run reads them.
_CACHED_TABLES = {
    "equipment",
    "instruments",
    "equipment_certificates",
    "corrections",
    "calibrations",
}

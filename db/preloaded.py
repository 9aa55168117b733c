"""Reading a whole lab: many look-ups are answered by one query, made beforehand."""

from collections import defaultdict
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, Connection

from db.records import R, Records, reader_of

if TYPE_CHECKING:
    from db.rows import ColumnOf


class Preloaded(Records):
    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._loaded: dict[Column[Any], dict[object, list[Any]]] = defaultdict(dict)

    def preload(self, column: "ColumnOf[R, Any]", values: Collection[object]) -> list[R]:
        """Have at hand the records with these values, in place of the column's earlier ones."""
        table, found = column.table, dict[object, list[Any]]({value: [] for value in values})
        names = ", ".join(f'"{each.name}"' for each in table.columns)
        places = ", ".join("?" * len(found))
        query = f'SELECT {names} FROM {table.name} WHERE "{column.name}" IN ({places}) ORDER BY id'
        self._cursor.execute(query, list(found))
        try:
            rows = list(map(reader_of(table.name), self._cursor.fetchall()))
        except (ValueError, TypeError, ArithmeticError):  # a damaged one is met in its own turn
            found, rows = {}, []
        for row in rows:
            found[getattr(row, column.name)].append(row)
        self._loaded[column] = found
        return rows

    def _stored(
        self, column: "ColumnOf[R, Any]", value: object, *, last_only: bool = False
    ) -> list[R]:
        loaded = self._loaded[column]
        if (rows := loaded.get(value)) is None:
            if last_only or column.table.name not in _SELDOM_NEW:
                return super()._stored(column, value, last_only=last_only)
            rows = loaded[value] = super()._stored(column, value)
        return rows[-1:] if last_only else rows[:]


# Few enough to keep, and asked for by every run.
_SELDOM_NEW = {"equipment", "instruments", "equipment_certificates", "corrections", "calibrations"}

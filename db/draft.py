"""Records that are worked out on a snapshot, with no lock, and then stored in one short write."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, Connection, CursorResult, Executable, select
from sqlalchemy.sql.util import find_tables

from db import schema
from db.ledger import Layout, Ledger, layout_of
from db.records import Numbered, R, Records
from db.rows import TABLES, Row
from db.schema import RetractionRow, RevisionRow

if TYPE_CHECKING:
    from db.rows import ColumnOf


@lru_cache(maxsize=100)
def _tables_in(query: Any) -> set[str]:
    found = find_tables(query, check_columns=True, include_joins=True)
    return {table.name for table in found if getattr(table, "name", None) in TABLES}


class Draft(Ledger):
    """Reads as if what is added were stored. It is held in memory, and corrects nothing.

    Look-ups find it there. For a query, a table's drafted rows are put in a temporary one, and a
    temporary view of both takes the table's name.
    """

    def __init__(self, connection: Connection, operator: str) -> None:
        super().__init__(connection, operator)
        self._base = self._seq
        self._rows: list[Row] = []
        self._by_table: dict[str, list[Any]] = defaultdict(list)
        self._indexes: dict[str, dict[str, dict[object, list[Any]]]] = defaultdict(dict)
        self._lookups: dict[Column[Any], tuple[dict[object, list[Any]], bool]] = {}
        self._found: dict[tuple[Column[Any], object], list[Any]] = {}  # in the snapshot
        self._queried = {RevisionRow.table.name, RetractionRow.table.name}
        self._exposed: dict[str, int] = {}
        self._sorted: dict[Column[Any], list[str]] = {}
        self._first_stored = lru_cache(maxsize=10_000)(super().first_from)
        self._relied_on: tuple[set[tuple[Column[Any], object]], set[str]] = set(), set()
        self._packed: list[tuple[Layout, list[Any]]] = []

    def add(self, row: R) -> R:
        self._seq += 1
        stamps = {"id": self._seq, "recorded_at": self.now, "operator": self.operator}
        values, table = vars(row) | stamps, row.table.name
        self._rows.append(added := row.of(values))
        self._by_table[table].append(added)
        for name, index in self._indexes[table].items():
            index.setdefault(values[name], []).append(added)
        self.forget()
        return added

    def next_number(self, kind: type[Numbered]) -> int:
        drafted = self._by_table[kind.table.name]
        return int(drafted[-1].number + 1 if drafted else super().next_number(kind))

    def drafted(self, kind: type[R]) -> list[R]:
        return self._by_table[kind.table.name]

    def get(self, kind: type[R], record_id: int) -> R:
        if record_id > self._base:
            row: Any = self._rows[record_id - self._base - 1]
            return row  # type: ignore[no-any-return]
        return super().get(kind, record_id)

    def _stored(
        self, column: "ColumnOf[R, Any]", value: Any, *, last_only: bool = False
    ) -> list[R]:
        if column not in self._lookups:
            index: dict[object, list[Any]] = {}
            for row in self._by_table[column.table.name]:
                index.setdefault(getattr(row, column.name), []).append(row)
            self._indexes[column.table.name][str(column.name)] = index
            self._lookups[column] = index, bool(column.foreign_keys)
        index, is_a_link = self._lookups[column]
        rows = index.get(value, [])
        if not (is_a_link and value and value > self._base):
            if (key := (column, value)) not in self._found:
                self._found[key] = super()._stored(column, value)
            rows = self._found[key] + rows
        return rows[-1:] if last_only else rows[:]

    def first_from(self, column: "ColumnOf[Any, str]", start: str) -> str | None:
        rows, values = self._by_table[column.table.name], self._sorted.get(column, [])
        if len(values) != len(rows):
            values = self._sorted[column] = sorted(getattr(row, column.name) for row in rows)
        at, stored = bisect_left(values, start), self._first_stored(column, start)
        return min(values[at : at + 1] + ([] if stored is None else [stored]), default=None)

    def _execute(self, query: Executable, parameters: dict[str, object]) -> CursorResult[Any]:
        for name in _tables_in(query):
            self._queried.add(name)
            if len(self._by_table[name]) > self._exposed.get(name, 0):
                self._expose(name)
        return super()._execute(query, parameters)

    def _expose(self, name: str) -> None:
        table, rows = TABLES[name].table, self._by_table[name]
        if name not in self._exposed:
            indexed = [
                ["id"],
                *([column.name for column in each.columns] for each in table.indexes),
            ]
            for statement in (
                f"CREATE TEMP TABLE draft_{name} AS SELECT * FROM main.{name} LIMIT 0",
                *(
                    f"CREATE INDEX temp.draft_{name}_{n} ON draft_{name} ({', '.join(columns)})"
                    for n, columns in enumerate(indexed)
                ),
                f"CREATE TEMP VIEW {name} AS "
                f"SELECT * FROM main.{name} UNION ALL SELECT * FROM draft_{name}",
            ):
                self._cursor.execute(statement)
        new = [layout_of(table).stored(vars(row)) for row in rows[self._exposed.get(name, 0) :]]
        for stored in new:
            stored[1] = self._stamp
        self._cursor.executemany(layout_of(table).insert.replace(name, f"draft_{name}", 1), new)
        self._exposed[name] = len(rows)

    def finish(self) -> None:
        """Nothing more is added. What is read from now on does not bear on what is stored."""
        self._relied_on = set(self._found), set(self._queried)

    def pack(self) -> None:
        """Do what can be done before the lock is taken. The draft can then no longer be read."""
        self._by_table.clear()
        self._indexes.clear()
        self._lookups.clear()
        self.forget()
        while self._rows:
            row = self._rows.pop()
            layout = layout_of(row.table)
            self._packed.append((layout, layout.stored(vars(row))))
        self._packed.reverse()

    def is_overtaken(self, now: Records, harmless: Collection[type[Row]]) -> bool:
        """Whether anything that it rests on was added since. A query of `harmless` is not."""
        looked_up, queried = self._relied_on
        queried = queried - {kind.table.name for kind in harmless}
        since = select(schema.ledger.c.seq, schema.ledger.c.table_name)
        for seq, name in list(now.stream(since.where(schema.ledger.c.seq > self._base))):
            kind = TABLES[name]
            values = vars(now.get(kind, seq))
            keys = (each for each in kind.table.columns if isinstance(values[each.name], int | str))
            if name in queried or any((key, values[key.name]) in looked_up for key in keys):
                return True
        return False

    def store_in(self, ledger: Ledger, changes: Mapping[Column[Any], Callable[[Any], Any]]) -> int:
        """Gives by how much the ids have moved. `changes` work on values in their stored form."""
        base, moved_by = self._base, ledger.head().seq - self._base
        links: dict[str, list[int]] = {}
        changed: dict[str, list[tuple[int, Callable[[Any], Any]]]] = {}
        for name, kind in TABLES.items():
            columns = list(enumerate(kind.table.columns))
            links[name] = [at for at, column in columns if column.foreign_keys and moved_by]
            changed[name] = [(at, changes[column]) for at, column in columns if column in changes]

        def moved() -> Iterator[tuple[Layout, list[Any]]]:
            for layout, stored in self._packed:
                for at in links[layout.name]:
                    if (stored[at] or 0) > base:
                        stored[at] += moved_by
                for at, change in changed[layout.name]:
                    stored[at] = change(stored[at])
                yield layout, stored

        ledger.add_stored(moved())
        return moved_by

    def close(self) -> None:
        """Its last statement would keep the file open until the garbage was collected."""
        self._cursor.close()

"""Stage new records on a snapshot without the write lock, then store them in one short write."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from copy import copy
from datetime import datetime
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from sqlalchemy import Column, Connection, CursorResult, Executable, select

from db import schema
from db.dependencies import Watch
from db.ledger import Ledger, TableLayout, layout_of
from db.records import NumberedRow, R, Records, T, tables_in
from db.rows import TABLES, Row
from db.schema import RetractionRow, RevisionRow

if TYPE_CHECKING:
    from db.rows import ColumnOf

_CORRECTION_TABLES = frozenset((RevisionRow.table.name, RetractionRow.table.name))
_REVISION_POSITIONS = {name: index for index, name in enumerate(RevisionRow.table.columns.keys())}


class StagedTransaction(Ledger):
    """A transaction that holds added rows in memory, and reads as if they were stored.

    Look-ups search the staged rows directly. For an SQL query, a table's staged rows are copied to
    a temporary table, and a temporary view of both tables takes the name of the real table.
    """

    def __init__(self, connection: Connection, operator: str) -> None:
        super().__init__(connection, operator)
        self._snapshot_seq = self._seq
        self._rows: list[Any] = []
        self._by_table: dict[str, list[Any]] = defaultdict(list)
        self._indexes: dict[str, dict[str, dict[object, list[Any]]]] = defaultdict(dict)
        self._lookups: dict[Column[Any], tuple[dict[object, list[Any]], bool]] = {}
        self._snapshot_lookups: dict[tuple[Column[Any], object], list[Any]] = {}
        self._queried = set(_CORRECTION_TABLES)
        self._lasting_cache: dict[Hashable, Any] = {}
        self._exposed_counts: dict[str, int] = {}
        self._sorted: dict[Column[Any], list[str]] = {}
        self._first_stored = lru_cache(maxsize=10_000)(super().first_value_from)
        self._dependencies: tuple[set[tuple[Column[Any], object]], set[str]] = set(), set()
        self._encoded: list[tuple[TableLayout, list[Any]]] = []

    def add(self, row: R) -> R:
        """Stage a record. Return it with its provisional id, its time and its operator."""
        self._seq += 1
        stamps = {"id": self._seq, "recorded_at": self.now, "operator": self.operator}
        values, table = vars(row) | stamps, row.table.name
        self._rows.append(added := row.from_values(values))
        self._by_table[table].append(added)
        for name, index in self._indexes[table].items():
            index.setdefault(values[name], []).append(added)
        self.clear_cache()
        if table in _CORRECTION_TABLES:
            self._last_correction = self._seq
        return added

    def cached_until_correction(self, key: Hashable, calculate: Callable[[], T]) -> T:
        """Keep the result while other rows are added, as an import adds thousands."""
        key = key, self._last_correction, self._before
        if key not in self._lasting_cache:
            self._lasting_cache[key] = calculate()
        value: T = self._lasting_cache[key]
        return value

    def next_number(self, kind: type[NumberedRow]) -> int:
        """Return the next number of a numbered table, counting the staged rows."""
        staged = self._by_table[kind.table.name]
        return int(staged[-1].number + 1 if staged else super().next_number(kind))

    def staged_rows(self, kind: type[R]) -> list[R]:
        """Return the staged rows of a table, oldest first."""
        return self._by_table[kind.table.name]

    def get(self, kind: type[R], record_id: int) -> R:
        """Return the staged or stored record with this id."""
        if record_id > self._snapshot_seq:
            row: R = self._rows[record_id - self._snapshot_seq - 1]
            return self._apply_revisions(row) if self._last_correction > record_id else row
        return super().get(kind, record_id)

    def time_at(self, seq: int) -> datetime | None:
        """Return the time of a staged or stored ledger entry, or None if there is no such entry."""
        return self.now if self._snapshot_seq < seq <= self._seq else super().time_at(seq)

    def _with_corrections_before(self, record_id: int) -> Records:
        earlier = copy(self)  # shares the staged rows, and the log of what was read
        earlier._before, earlier._cache, earlier._previous_cache = record_id, {}, {}
        return earlier

    def _apply_revisions(self, row: R) -> R:
        # Every look-up returns the same objects, so a revision is applied to a copy.
        if self.revisions_of(row):
            return super()._apply_revisions(row.from_values(dict(vars(row))))
        return row

    def _lookup(
        self, column: "ColumnOf[R, Any]", value: Any, *, last_only: bool = False
    ) -> list[R]:
        if value is None:  # SQL finds no row that is equal to null
            return []
        if column not in self._lookups:
            index: dict[object, list[Any]] = {}
            for row in self._by_table[column.table.name]:
                index.setdefault(getattr(row, column.name), []).append(row)
            self._indexes[column.table.name][str(column.name)] = index
            self._lookups[column] = index, bool(column.foreign_keys)
        index, is_foreign_key = self._lookups[column]
        rows = index.get(value, [])
        if not (is_foreign_key and value and value > self._snapshot_seq):
            if (key := (column, value)) not in self._snapshot_lookups:
                self._snapshot_lookups[key] = super()._lookup(column, value)
            rows = self._snapshot_lookups[key] + rows
        return rows[-1:] if last_only else rows[:]

    def first_value_from(self, column: "ColumnOf[Any, str]", start: str) -> str | None:
        """Return the first staged or stored value that does not sort before `start`."""
        rows, values = self._by_table[column.table.name], self._sorted.get(column, [])
        if len(values) != len(rows):
            values = self._sorted[column] = sorted(getattr(row, column.name) for row in rows)
        position, stored = bisect_left(values, start), self._first_stored(column, start)
        return min(
            values[position : position + 1] + ([] if stored is None else [stored]), default=None
        )

    def watched_values(self, rows: Watch, after: int) -> Iterator[tuple[int, Any, Any]]:
        """Yield the values of the stored rows after an id, and then those of every staged row."""
        yield from super().watched_values(rows, after)
        table = TABLES[rows.table].table
        for row in self._by_table[rows.table]:
            values = layout_of(table).encode(vars(row))
            stored = dict(zip(table.columns.keys(), values, strict=True))
            value, position = (stored[name] if name else 0 for name in rows[1:3])
            yield row.id, rows.value_of(value), position

    def _execute(self, query: Executable, parameters: dict[str, object]) -> CursorResult[Any]:
        for name in tables_in(query):
            self._queried.add(name)
            if len(self._by_table[name]) > self._exposed_counts.get(name, 0):
                self._expose(name)
        return super()._execute(query, parameters)

    def _expose(self, name: str) -> None:
        """Make a table's staged rows visible to SQL queries."""
        table, rows = TABLES[name].table, self._by_table[name]
        if name not in self._exposed_counts:
            indexed = [
                ["id"],
                *([f'"{column.name}"' for column in index.columns] for index in table.indexes),
            ]
            for statement in (
                f"CREATE TEMP TABLE draft_{name} AS SELECT * FROM main.{name} LIMIT 0",
                *(
                    f"CREATE INDEX temp.draft_{name}_{number} ON draft_{name} "
                    f"({', '.join(columns)})"
                    for number, columns in enumerate(indexed)
                ),
                f"CREATE TEMP VIEW {name} AS "
                f"SELECT * FROM main.{name} UNION ALL SELECT * FROM draft_{name}",
            ):
                self._cursor.execute(statement)
        new = [
            layout_of(table).encode(vars(row)) for row in rows[self._exposed_counts.get(name, 0) :]
        ]
        for stored in new:
            stored[1] = self._stamp
        self._cursor.executemany(layout_of(table).insert.replace(name, f"draft_{name}", 1), new)
        self._exposed_counts[name] = len(rows)

    def freeze_dependencies(self) -> None:
        """End the staging. Reads after this call are ignored by `has_conflict`."""
        self._dependencies = set(self._snapshot_lookups), set(self._queried)

    def encode_rows(self) -> None:
        """Encode the staged rows before the write lock is taken. They cannot be read afterwards."""
        self._by_table.clear()
        self._indexes.clear()
        self._lookups.clear()
        self.clear_cache()
        while self._rows:
            row = self._rows.pop()
            layout = layout_of(row.table)
            self._encoded.append((layout, layout.encode(vars(row))))
        self._encoded.reverse()

    def has_conflict(self, current: Records, harmless: Collection[type[Row]] = ()) -> bool:
        """Return whether a record added since the snapshot affects anything that was read.

        SQL queries on the `harmless` tables are ignored. Look-ups in those tables still count.
        """
        looked_up, queried = self._dependencies
        queried = queried - {kind.table.name for kind in harmless}
        newer = select(schema.ledger.c.seq, schema.ledger.c.table_name)
        for seq, name in list(
            current.stream(newer.where(schema.ledger.c.seq > self._snapshot_seq))
        ):
            kind = TABLES[name]
            values = vars(current.get(kind, seq))
            columns = (
                column
                for column in kind.table.columns
                if isinstance(values[column.name], int | str)
            )
            if name in queried or any(
                (column, values[column.name]) in looked_up for column in columns
            ):
                return True
        return False

    def append_to(self, ledger: Ledger, changes: Mapping[Column[Any], Callable[[Any], Any]]) -> int:
        """Append the staged rows to a ledger, and return the offset that was added to their ids.

        `changes` maps a column to a function that adjusts its values, in their stored form.
        """
        base, id_offset = self._snapshot_seq, ledger.head().seq - self._snapshot_seq
        links: dict[str, list[int]] = {}
        changed: dict[str, list[tuple[int, Callable[[Any], Any]]]] = {}
        for name, kind in TABLES.items():
            columns = list(enumerate(kind.table.columns))
            links[name] = [
                position for position, column in columns if column.foreign_keys and id_offset
            ]
            changed[name] = [
                (position, changes[column]) for position, column in columns if column in changes
            ]

        def renumbered() -> Iterator[tuple[TableLayout, list[Any]]]:
            for layout, stored in self._encoded:
                for position in links[layout.name]:
                    if (stored[position] or 0) > base:
                        stored[position] += id_offset
                for position, change in changed[layout.name]:
                    stored[position] = change(stored[position])
                if id_offset and layout.name == RevisionRow.table.name:
                    _renumber_revised_link(stored, base, id_offset)
                yield layout, stored

        ledger.add_encoded(renumbered())
        return id_offset

    def close(self) -> None:
        """Close the cursor, which would otherwise keep the file open until garbage collection."""
        self._cursor.close()


def _renumber_revised_link(revision: list[Any], base: int, id_offset: int) -> None:
    """Adjust the values of an encoded revision, if they are the ids of staged rows."""
    table = TABLES[revision[_REVISION_POSITIONS["table_name"]]].table
    if table.c[revision[_REVISION_POSITIONS["column_name"]]].foreign_keys:
        for position in (_REVISION_POSITIONS["old"], _REVISION_POSITIONS["new"]):
            if (linked_id := int(revision[position] or 0)) > base:
                revision[position] = str(linked_id + id_offset)

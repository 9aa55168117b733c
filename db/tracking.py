"""Record the dependencies of a calculation while the calculation reads the records.

Every look-up is tracked, so a calculation cannot omit a dependency by mistake. An SQL query is
assumed to depend on every row of its tables. A frequent query can declare a narrower dependency
with `Records.untracked` and `Records.depends_on`.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from sqlalchemy import CursorResult, Executable

from db.dependencies import HIGHEST, LOWEST, Dependency, Watch, stored_bound, watch
from db.records import LedgerHead, NumberedRow, R, Records, T, tables_in
from db.rows import TABLES, Row

if TYPE_CHECKING:
    from db.rows import ColumnOf

_watch_of = cache(watch)


class TrackedRecords(Records):
    """The same snapshot as another `Records`, with a log of what each calculation reads."""

    def __init__(self, records: Records) -> None:
        super().__init__(records.connection, records._before, records._database)
        self._open_logs: list[set[Dependency]] = [set()]  # the innermost calculation is last

    def track(self, calculate: Callable[[], T]) -> tuple[T, set[Dependency]]:
        """Return the result of `calculate`, and the dependencies of that result."""
        dependencies: set[Dependency] = set()
        self._open_logs.append(dependencies)
        try:
            return calculate(), dependencies
        except BaseException:  # the caller's result depends on the cause of the error
            self._open_logs[-2] |= dependencies
            raise
        finally:
            self._open_logs.pop()

    def cached(self, key: Hashable, calculate: Callable[[], T]) -> T:
        """Return a cached result, and add the result's dependencies to the caller's."""
        value, dependencies = super().cached(key, lambda: self.track(calculate))
        self._open_logs[-1] |= dependencies
        return value

    @contextmanager
    def untracked(self) -> Iterator[None]:
        """Discard the dependencies of the reads in the block."""
        self._open_logs.append(set())
        try:
            yield
        finally:
            self._open_logs.pop()

    def depends_on(
        self,
        rows: Watch,
        value: int | str,
        low: int | date | None = None,
        high: int | date | None = None,
    ) -> None:
        """Add a dependency to the current calculation."""
        bounds = stored_bound(low, LOWEST), stored_bound(high, HIGHEST)
        self._open_logs[-1].add(Dependency(rows, value, *(bounds if rows.range_column else ())))

    def head(self) -> LedgerHead:
        """Return the head of the chain, which every new record changes."""
        self._depends_on_tables(*TABLES)
        return super().head()

    def count(self, kind: type[Row]) -> int:
        """Return the number of rows in a table."""
        self._depends_on_tables(kind.table.name)
        return super().count(kind)

    def next_number(self, kind: type[NumberedRow]) -> int:
        """Return the next number of a numbered table."""
        self._depends_on_tables(kind.table.name)
        return super().next_number(kind)

    def first_value_from(self, column: "ColumnOf[Any, str]", start: str) -> str | None:
        """Return the first value of an indexed column that does not sort before `start`."""
        self._depends_on_tables(column.table.name)
        return super().first_value_from(column, start)

    def _depends_on_tables(self, *names: str) -> None:
        self._open_logs[-1].update(Dependency(Watch(str(name))) for name in names)

    @cached_property
    def _last_correction(self) -> int:
        """Never 0, because the first data correction must find a look-up to match."""
        return max(super()._last_correction, 1)

    def _with_corrections_before(self, record_id: int) -> Records:
        earlier = TrackedRecords(super()._with_corrections_before(record_id))
        earlier._open_logs = self._open_logs
        return earlier

    def _execute(self, query: Executable, parameters: dict[str, object]) -> CursorResult[Any]:
        self._depends_on_tables(*tables_in(query))
        return super()._execute(query, parameters)

    def _lookup(
        self, column: "ColumnOf[R, Any]", value: Any, *, last_only: bool = False
    ) -> list[R]:
        # A row never changes, and SQL finds no row that is equal to null.
        if column.name != "id" and value is not None:
            self._open_logs[-1].add(Dependency(_watch_of(column), value))
        return super()._lookup(column, value, last_only=last_only)

"""Describe what a calculation read, so that a later record can be matched to the calculation.

Records are only ever appended. A calculation's result can therefore change only if a new record
would have been returned by one of the calculation's look-ups. A `Dependency` describes those
records for one look-up.
"""

from collections.abc import Callable
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import Column

Bound = int | str | bytes  # SQLite sorts integers before texts, and texts before bytes
LOWEST: Bound = -1
HIGHEST: Bound = b""

_NORMALISERS: dict[str, Callable[[str], str]] = {}


class Watch(NamedTuple):
    """A way to select the rows of a table: by the value of a column, and by a range of another."""

    table: str
    column: str = ""  # empty if every row is selected
    range_column: str = ""  # empty if there is no range
    normaliser: str = ""  # the name of a function that is applied to the column's value

    def value_of(self, stored: Any) -> Any:
        """Return the value by which a row with this stored value is selected."""
        return _NORMALISERS[self.normaliser](stored) if self.normaliser else stored


class Dependency(NamedTuple):
    """The rows with a value, and with `range_column` between `low` and `high`, inclusive."""

    watch: Watch
    value: Bound = 0
    low: Bound = 0
    high: Bound = 0


def watch(
    column: Column[Any],
    *,
    range_of: Column[Any] | None = None,
    normaliser: Callable[[str], str] | None = None,
) -> Watch:
    """Declare how a query selects rows. Call this function when the query's module is imported."""
    if normaliser:
        _NORMALISERS[normaliser.__name__] = normaliser
    return Watch(
        str(column.table.name),
        str(column.name),
        "" if range_of is None else str(range_of.name),
        normaliser.__name__ if normaliser else "",
    )


def stored_bound(bound: int | date | None, default: Bound) -> Bound:
    """Return one end of a range in its stored form. None means that the range has no such end."""
    if bound is None:
        return default
    return bound.isoformat() if isinstance(bound, date) else bound

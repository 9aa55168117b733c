"""Store a tank's tables in pages of rows, so that a look-up reads only a few pages."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any, TypeVar

from sqlalchemy import bindparam, select

from daq.methods.tanks.capacity import (
    CapacityRow,
    CapacityTable,
    CorrectionRow,
    CorrectionTable,
    FractionRow,
)
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import TankTablePageRow, TankTableRow

T = TypeVar("T")

ROWS_PER_PAGE = 100
_PAGE = select(TankTablePageRow.id).where(
    TankTablePageRow.table_id == bindparam("table_id"),
    TankTablePageRow.part == bindparam("part"),
    TankTablePageRow.number == bindparam("number"),
)


class StoredRows(Sequence[T]):
    """The rows of one stored table. A page is read when one of its rows is first needed."""

    def __init__(
        self, records: Records, entry: TankTableRow, part: str, make_row: Callable[..., T]
    ) -> None:
        self._records, self._make_row = records, make_row
        self._key = {"table_id": entry.id, "part": part}
        self._length: int = entry.parts[part]["rows"]
        self._pages: dict[int, list[list[str | None]]] = {}

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: Any) -> Any:
        position = range(self._length)[index]
        if isinstance(position, range):
            return [self[row] for row in position]
        number, offset = divmod(position, ROWS_PER_PAGE)
        if number not in self._pages:
            page = self._records.first(TankTablePageRow, _PAGE, number=number, **self._key)
            self._pages[number] = not_none(page).cells
        return self._make_row(*_decode(self._pages[number][offset]))


def _encode(*values: Decimal | None) -> list[str | None]:
    return [None if value is None else f"{value:f}" for value in values]


def _decode(cells: Sequence[str | None]) -> list[Any]:
    return [None if cell is None else Decimal(cell) for cell in cells]


def _correction_tables(table: CapacityTable) -> dict[str, CorrectionTable]:
    grids = {"trim": table.trim_table, "list": table.list_table}
    return {part: grid for part, grid in grids.items() if grid}


def describe_parts(table: CapacityTable) -> dict[str, Any]:
    """Return the value of `TankTableRow.parts`: everything about the tables except their rows."""
    capacity = {
        "level_kind": table.level_kind,
        "level_unit": table.level_unit,
        "volume_unit": table.volume_unit,
        "rows": len(table.rows),
        "fractions": [_encode(f.from_mm, f.to_mm, f.extra_mm, f.volume) for f in table.fractions],
    }
    return {"capacity": capacity} | {
        part: {
            "level_kind": grid.level_kind,
            "cells": grid.cells,
            "columns": _encode(*grid.columns),
            "rows": len(grid.rows),
        }
        for part, grid in _correction_tables(table).items()
    }


def _pages(part: str, rows: list[list[str | None]]) -> Iterator[dict[str, Any]]:
    for number, start in enumerate(range(0, len(rows), ROWS_PER_PAGE)):
        yield {"part": part, "number": number, "cells": rows[start : start + ROWS_PER_PAGE]}


def encode_pages(table: CapacityTable) -> list[dict[str, Any]]:
    """Return the rows of every table, split into pages and ready for `store_pages`."""
    rows = [
        _encode(row.level_mm, row.volume, *filter(None, [row.volume_per_mm])) for row in table.rows
    ]
    pages = list(_pages("capacity", rows))
    for part, grid in _correction_tables(table).items():
        pages += _pages(part, [_encode(row.level_mm, *row.values) for row in grid.rows])
    return pages


def store_pages(ledger: Ledger, entry: TankTableRow, pages: list[dict[str, Any]]) -> None:
    """Record the rows of a new entry."""
    for page in pages:
        ledger.add(TankTablePageRow(table_id=entry.id, **page))


def load_table(records: Records, entry: TankTableRow) -> CapacityTable:
    """Return an entry's tables. Their rows can be read only while `records` is open."""

    def correction_table(part: str) -> CorrectionTable | None:
        if not (facts := entry.parts.get(part)):
            return None
        rows = StoredRows(records, entry, part, lambda level, *cells: CorrectionRow(level, cells))
        columns = tuple(_decode(facts["columns"]))
        return CorrectionTable(facts["level_kind"], facts["cells"], columns, rows)

    capacity = entry.parts["capacity"]
    return CapacityTable(
        level_kind=capacity["level_kind"],
        level_unit=capacity["level_unit"],
        volume_unit=capacity["volume_unit"],
        rows=StoredRows(records, entry, "capacity", CapacityRow),
        fractions=tuple(FractionRow(*_decode(cells)) for cells in capacity["fractions"]),
        reference_height_mm=entry.reference_height_mm,
        ullage_offset_mm=entry.ullage_offset_mm or Decimal(0),
        trim_table=correction_table("trim"),
        list_table=correction_table("list"),
    )

"""A worksheet's rows as a user sees them, with merged cells, hidden rows and strike-through."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import islice

from daq.spreadsheets.cells import (
    MERGED,
    STRUCK_THROUGH,
    Formatted,
    FormattedNumber,
    Grid,
    Merge,
    clean_text,
)
from daq.spreadsheets.headings import ColumnMatch


class VisibleRows:
    """The rows below a header. An excluded row is empty, so that later rows keep their numbers."""

    def __init__(
        self,
        grid: Grid,
        matches: Mapping[str, ColumnMatch],
        width: int,
        first_row: int,
        exclude: Callable[[int, list[str], str], None],
    ) -> None:
        self.partly_struck_rows: set[int] = set()  # rows that are still read
        self._grid, self._width, self._first_row, self._exclude = (
            grid,
            width,
            first_row,
            exclude,
        )
        self._columns = {match.position: match.column for match in matches.values()}
        self._merges: dict[int, list[Merge]] = defaultdict(list)
        for merge in grid.merges:
            if first_row <= merge.top < merge.bottom and merge.left < width:
                self._merges[merge.top].append(merge)

    def rows(self) -> Iterator[list[str]]:
        """Yield the cells of each row. A cell that is merged downwards is repeated in each row."""
        rows = islice(self._grid.rows(), self._first_row - 1, None)
        return rows if self._grid.worksheet is None else self._visible_rows(rows)

    def _visible_rows(self, rows: Iterator[list[str]]) -> Iterator[list[str]]:
        merged_cells: dict[
            int, tuple[int, str]
        ] = {}  # by column: a merged cell's last row and text
        for row, raw_cells in enumerate(rows, self._first_row):
            if not raw_cells and row not in self._merges:
                yield raw_cells
                continue
            cells = (raw_cells + [""] * self._width)[: self._width]
            for merge in self._merges.get(row, ()):
                column = self._columns.get(merge.left)
                if cells[merge.left] and column and not column.shared:
                    cells[merge.left] = MERGED
                merged_cells[merge.left] = merge.bottom, cells[merge.left]
            for position, (bottom, cell) in merged_cells.items():
                if row <= bottom:
                    cells[position] = cell
            if (
                reason := "hidden"
                if row in self._grid.hidden_rows
                else self._apply_strike_through(row, cells)
            ):
                self._exclude(row, cells, reason)
                yield []
                continue
            for position, column in self._columns.items():
                cell = cells[position]
                if column.numeric and isinstance(cell, Formatted) and cell.cell_format.quantity:
                    cells[position] = FormattedNumber.of(
                        cell.cell_format.quantity, cell.cell_format
                    )
            yield cells

    def _apply_strike_through(self, row: int, cells: list[str]) -> str | None:
        """Return the reason to exclude a struck-through row, or else mark its struck cells."""
        if not (struck := self._grid.struck_through.get(row)):
            return None
        filled = [
            position
            for position, column in self._columns.items()
            if clean_text(cells[position]) and column.numeric
        ]
        if filled and all(position in struck for position in filled):
            return "struck through"
        for position in struck & self._columns.keys():
            cells[position] = STRUCK_THROUGH
        if not struck & self._columns.keys():
            self.partly_struck_rows.add(row)
        return None

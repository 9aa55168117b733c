"""A worksheet's rows as a person sees them: merged cells, hidden rows, and strike-through."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import islice

from daq.spreadsheets.cells import MERGED, STRUCK, Formatted, FormattedNumber, Grid, Merge, tidy
from daq.spreadsheets.headings import Match


class Seen:
    """A row that is left out comes empty, so that the others keep their numbers."""

    def __init__(
        self,
        grid: Grid,
        matches: Mapping[str, Match],
        width: int,
        first_row: int,
        left_out: dict[int, str],
    ) -> None:
        self.partly_struck: set[int] = set()  # rows that count all the same
        self._grid, self._width, self._first_row, self._left_out = grid, width, first_row, left_out
        self._columns = {match.position: match.column for match in matches.values()}
        self._merges: dict[int, list[Merge]] = defaultdict(list)
        for merge in grid.merges:
            if first_row <= merge.top < merge.bottom and merge.left < width:
                self._merges[merge.top].append(merge)

    def rows(self) -> Iterator[list[str]]:
        rows = islice(self._grid.rows(), self._first_row - 1, None)
        return rows if self._grid.worksheet is None else self._of_worksheet(rows)

    def _of_worksheet(self, rows: Iterator[list[str]]) -> Iterator[list[str]]:
        reaching: dict[int, tuple[int, str]] = {}  # by column: a merged cell's last row and text
        for row, given in enumerate(rows, self._first_row):
            if not given and row not in self._merges:
                yield given
                continue
            cells = (given + [""] * self._width)[: self._width]
            for merge in self._merges.get(row, ()):
                column = self._columns.get(merge.left)
                if cells[merge.left] and column and not column.shared:
                    cells[merge.left] = MERGED
                reaching[merge.left] = merge.bottom, cells[merge.left]
            for at, (bottom, cell) in reaching.items():
                if row <= bottom:
                    cells[at] = cell
            if why := "hidden" if row in self._grid.hidden_rows else self._struck(row, cells):
                self._left_out[row] = why
                yield []
                continue
            for at, column in self._columns.items():
                cell = cells[at]
                if column.numeric and isinstance(cell, Formatted) and cell.look.quantity:
                    cells[at] = FormattedNumber.of(cell.look.quantity, cell.look)
            yield cells

    def _struck(self, row: int, cells: list[str]) -> str | None:
        if not (struck := self._grid.struck.get(row)):
            return None
        filled = [at for at, column in self._columns.items() if tidy(cells[at]) and column.numeric]
        if filled and all(at in struck for at in filled):
            return "struck through"
        for at in struck & self._columns.keys():
            cells[at] = STRUCK
        if not struck & self._columns.keys():
            self.partly_struck.add(row)
        return None

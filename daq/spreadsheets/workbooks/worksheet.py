"""A worksheet as it is gathered. Its rows go to a temporary file, so memory stays flat."""

import pickle
import tempfile
import weakref
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import repeat
from typing import Self

from daq.spreadsheets import limits
from daq.spreadsheets.cells import Grid, Merge

_CELLS_IN_A_BATCH = 10_000
_BYTES_IN_MEMORY = 5 * limits.MEGABYTE


class TooLarge(Exception):
    """A workbook is over one of the limits. The message names the limit and the remedy."""

    def __init__(
        self, problem: str, remedy: str = "Delete any stray cells, or save it as CSV."
    ) -> None:
        super().__init__(f"{problem}. {remedy}")

    @classmethod
    def of(cls, excess: str) -> Self:
        return cls(
            f"the workbook has {excess}, which is the limit",
            "Copy the table's values into a new workbook, or save the worksheet as CSV.",
        )


@dataclass
class Allowance:
    """Counts the content of all worksheets. A row's cells count up to its last filled one."""

    cells: int = 0
    rows: int = 0
    characters: int = 0

    def spend(self, cells: int, rows: int = 0, characters: int = 0) -> None:
        self.cells += cells
        self.rows += rows
        self.characters += characters
        if self.cells > limits.WORKBOOK_CELLS:
            raise TooLarge(f"its worksheets have over {limits.WORKBOOK_CELLS:,} cells between them")
        if self.rows > limits.ROWS:
            raise TooLarge.of(f"over {limits.ROWS:,} rows")
        if self.characters > limits.WORKBOOK_CHARACTERS:
            raise TooLarge.of(f"over {limits.WORKBOOK_CHARACTERS:,} characters")


class Worksheet:
    """Rows count from 1 and columns from 0."""

    def __init__(self, allowance: Allowance) -> None:
        self.merges: list[Merge] = []
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.struck: dict[int, set[int]] = defaultdict(set)
        self._allowance = allowance
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._batch: list[tuple[int, list[str]]] = []
        self._batch_starts: list[int] = []
        self._cells_in_batch = 0
        self._filled_rows: list[int] = []

    def add(self, row: int, filled: Mapping[int, str], times: int = 1) -> None:
        """Rows come from the top down, and empty ones need not come at all."""
        if not filled:
            return
        width = max(filled) + 1
        if row + times - 1 > limits.ROWS or width > limits.COLUMNS:
            raise TooLarge(f"a worksheet reaches to row {row + times - 1:,} and column {width:,}")
        if self._filled_rows and row <= self._filled_rows[-1]:
            raise ValueError("its rows are out of order")
        if max(map(len, filled.values())) > limits.CELL_CHARACTERS:
            raise TooLarge(f"a cell has over {limits.CELL_CHARACTERS:,} characters")
        self._allowance.spend(width * times, times, sum(map(len, filled.values())) * times)
        cells = [filled.get(at, "") for at in range(width)]
        for each in range(row, row + times):
            self._filled_rows.append(each)
            self._batch.append((each, cells))
            self._cells_in_batch += width
            if self._cells_in_batch >= _CELLS_IN_A_BATCH:
                self._put_away()

    def hide_columns(self, columns: range) -> None:
        self._allowance.spend(len(columns))
        self.hidden_columns.update(columns)

    def _put_away(self) -> None:
        self._batch_starts.append(self._file.tell())
        pickle.dump(self._batch, self._file)
        self._batch, self._cells_in_batch = [], 0

    def grid(self, title: str) -> Grid:
        self._put_away()
        return Grid(
            self._rows,
            max(self._filled_rows[-1:], default=0),
            worksheet=title,
            merges=tuple(map(self._as_far_as_filled, self.merges)),
            hidden_rows=self.hidden_rows,
            hidden_columns=self.hidden_columns,
            struck=dict(self.struck),
        )

    def _as_far_as_filled(self, merge: Merge) -> Merge:
        """Merged over rows that hold nothing else, a cell is only a tall one."""
        above = bisect_right(self._filled_rows, merge.bottom)
        last = self._filled_rows[above - 1] if above else 0
        return merge._replace(bottom=max(last, merge.top))

    def _rows(self) -> Iterator[list[str]]:
        last = 0
        for start in self._batch_starts:
            self._file.seek(start)
            for row, cells in pickle.load(self._file):
                yield from repeat([], row - last - 1)
                yield cells
                last = row


# A worksheet's title, whether it is hidden, and the way to read it.
Listed = tuple[str, bool, Callable[[Allowance], Worksheet]]

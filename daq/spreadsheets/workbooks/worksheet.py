"""Collect a worksheet's rows in a temporary file, so that memory use stays constant."""

import pickle
import tempfile
import weakref
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import repeat
from typing import Self

from daq.messages import Message, sentences
from daq.spreadsheets import limits
from daq.spreadsheets.cells import Grid, Merge

_BATCH_CELLS = 10_000
_BYTES_IN_MEMORY = 5 * limits.MEGABYTE


class TooLarge(Exception):
    """A workbook is over one of the limits. The message names the limit and the remedy."""

    def __init__(self, template: str, limit: int, **parameters: object) -> None:
        problem = Message(template, None, limit=limit, **parameters)
        remedy = "Copy the table's values into a new workbook, or save the worksheet as CSV."
        super().__init__(sentences(problem, remedy))

    @classmethod
    def count(cls, limit: int, items: str) -> Self:
        """Return the error for too many of something, such as "rows"."""
        return cls(
            "The workbook has over {limit:,} {items}, which is the limit.", limit, items=items
        )

    @classmethod
    def cell(cls) -> Self:
        """Return the error for a cell that is too long."""
        return cls(
            "A cell has over {limit:,} characters, which is the limit.", limits.CELL_CHARACTERS
        )

    @classmethod
    def extent(cls, row: int, column: int) -> Self:
        """Return the error for a filled cell beyond the last row or column."""
        return cls(
            "A worksheet extends to row {row:,} and column {column:,}. The limits are {limit:,} "
            "rows and {columns:,} columns.",
            limits.ROWS,
            row=row,
            column=column,
            columns=limits.COLUMNS,
        )


@dataclass
class SizeCounter:
    """Counts the content of all worksheets. A row's cells count up to its last filled one."""

    cells: int = 0
    rows: int = 0
    characters: int = 0

    def add(self, cells: int, rows: int = 0, characters: int = 0) -> None:
        """Add to the counts, and raise TooLarge if a count exceeds its limit."""
        self.cells += cells
        self.rows += rows
        self.characters += characters
        if self.cells > limits.WORKBOOK_CELLS:
            raise TooLarge.count(limits.WORKBOOK_CELLS, "cells")
        if self.rows > limits.ROWS:
            raise TooLarge.count(limits.ROWS, "rows")
        if self.characters > limits.WORKBOOK_CHARACTERS:
            raise TooLarge.count(limits.WORKBOOK_CHARACTERS, "characters")


class Worksheet:
    """A worksheet that is being read. Rows count from 1 and columns from 0."""

    def __init__(self, counter: SizeCounter) -> None:
        self.merges: list[Merge] = []
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.struck_through: dict[int, set[int]] = defaultdict(set)
        self._counter = counter
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._batch: list[tuple[int, list[str]]] = []
        self._batch_starts: list[int] = []
        self._cells_in_batch = 0
        self._filled_rows: list[int] = []

    def add(self, row: int, filled: Mapping[int, str], repeats: int = 1) -> None:
        """Add a row's filled cells, by position. Add rows in order; empty rows may be omitted."""
        if not filled:
            return
        width = max(filled) + 1
        if row + repeats - 1 > limits.ROWS or width > limits.COLUMNS:
            raise TooLarge.extent(row + repeats - 1, width)
        if self._filled_rows and row <= self._filled_rows[-1]:
            raise ValueError("its rows are out of order")
        if max(map(len, filled.values())) > limits.CELL_CHARACTERS:
            raise TooLarge.cell()
        self._counter.add(width * repeats, repeats, sum(map(len, filled.values())) * repeats)
        cells = [filled.get(position, "") for position in range(width)]
        for number in range(row, row + repeats):
            self._filled_rows.append(number)
            self._batch.append((number, cells))
            self._cells_in_batch += width
            if self._cells_in_batch >= _BATCH_CELLS:
                self._flush_batch()

    def hide_columns(self, columns: range) -> None:
        """Mark columns as hidden."""
        self._counter.add(len(columns))
        self.hidden_columns.update(columns)

    def _flush_batch(self) -> None:
        self._batch_starts.append(self._file.tell())
        pickle.dump(self._batch, self._file)
        self._batch, self._cells_in_batch = [], 0

    def grid(self, title: str) -> Grid:
        """Finish the worksheet, and return it as a grid."""
        self._flush_batch()
        return Grid(
            self._rows,
            max(self._filled_rows[-1:], default=0),
            worksheet=title,
            merges=tuple(map(self._trim_merge, self.merges)),
            hidden_rows=self.hidden_rows,
            hidden_columns=self.hidden_columns,
            struck_through=dict(self.struck_through),
        )

    def _trim_merge(self, merge: Merge) -> Merge:
        """End a merged range at its last filled row, so that it creates no extra data rows."""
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


# A worksheet's title, whether it is hidden, and a function that reads it.
WorksheetEntry = tuple[str, bool, Callable[[SizeCounter], Worksheet]]

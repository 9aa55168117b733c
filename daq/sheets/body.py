"""The rows under a header: which are data, which are not, and which are out of order."""

import csv
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, count, islice, repeat
from operator import itemgetter

from daq.sheets import asides, limits
from daq.sheets.cells import letter, tidy
from daq.sheets.columns import Labels
from daq.sheets.header import Header
from daq.sheets.headings import Heading, Match
from daq.sheets.options import SheetOptions
from daq.sheets.problems import Problem, SheetError
from daq.sheets.seen import Seen
from daq.sheets.units import Said, said_in

Row = tuple[int, list[str], str | None]  # its number, its cells, and its fault if it has one

_ROWS_AT_ONCE = 500
_NOT_A_NUMBER = re.compile(r"\0(?!-?[0-9])").search
_DATE = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{2,4}\b").match
_NAMES_THE_ROW = re.compile(r"^\W*$|tank|\bno\b|item|compartment|hold|descr", re.IGNORECASE).search


class Body:
    """`left_out` says why, by row, as far as the rows have been read."""

    def __init__(
        self,
        name: str,
        header: Header,
        matches: Mapping[str, Match],
        labels: Labels,
        options: SheetOptions,
    ) -> None:
        self.left_out: dict[int, str] = {}
        self._name, self._header, self._grid, self._labels = name, header, header.grid, labels
        self._width = len(header.stacks)
        self._matches, self._options = matches, options
        self._numeric = [each for each in matches.values() if each.column.numeric]
        needed = [m for m in matches.values() if m.column.required and not m.column.may_be_empty]
        self._number_at = next((m.position for m in needed if m.column.numeric), None)
        self._name_at = next((m.position for m in needed if not m.column.numeric), None)
        self._headings = [asides.filled(header.top[row - 1]) for row in header.rows]
        self.seen = Seen(header.grid, matches, self._width, header.rows.stop, self.left_out)

    def rows(self) -> Iterator[Row]:
        row = self._header.rows.stop
        below = self.seen.rows()
        while True:
            batch: list[list[str]] = []
            fault = None
            try:
                batch.extend(islice(below, _ROWS_AT_ONCE))  # which keeps what came before a fault
            except csv.Error as error:
                fault = Problem(_unreadable(error), row + len(batch))
            if batch and self._are_plainly_data(batch):
                yield from zip(count(row), batch, repeat(None))
            else:
                yield from filter(None, map(self._sorted_out, count(row), batch))
            if fault:
                raise SheetError(self._name, [fault])
            if not batch:
                return
            row += len(batch)

    def _are_plainly_data(self, batch: list[list[str]]) -> bool:
        """A look at each row in turn would add a third to the time for a large sheet."""
        if set(map(len, batch)) != {self._width} or self._number_at is None:
            return False
        text = "\0".join(chain.from_iterable(batch)).casefold()
        return not (
            any(sign in text for sign in ("\n", "\r", *asides.TOTAL_HINTS))
            or _NOT_A_NUMBER("\0" + "\0".join(map(itemgetter(self._number_at), batch)))
            or not all(map(itemgetter(self._name_at or 0), batch))
        )

    def _sorted_out(self, row: int, given: list[str]) -> Row | None:
        texts = asides.filled(given)
        if not "".join(texts).strip("\x1a"):
            return None
        cells = (given + [""] * self._width)[: self._width]
        self._refuse_swallowed_rows(row, cells)
        if why := self._aside(row, cells, texts):
            self.left_out[row] = why
            return None
        return row, cells, self._overflow(given)

    def _aside(self, row: int, cells: list[str], texts: list[str]) -> str | None:
        if texts in self._headings:
            return "the header again"
        is_complete = (
            self._number_at is None or asides.starts_a_number(tidy(cells[self._number_at]))
        ) and (self._name_at is None or tidy(cells[self._name_at]))
        if self._is_total(cells, bool(is_complete)):
            return "a total"
        if is_complete:
            return None
        numbers = (tidy(cells[each.position]) for each in self._numeric)
        if any(asides.starts_a_number(text) and not _DATE(text) for text in numbers):
            return None
        if not texts[0].endswith(":") and self._is_the_same_header(row, cells):
            return "the header again"
        self._refuse_other_terms(row, cells)
        is_signed = self.left_out.get(row - 1) == "a line of text" and not any(
            map(str.isdigit, texts[0])
        )
        if asides.is_signature(texts) or is_signed:
            return "a line of text"
        return None

    def _is_total(self, cells: list[str], is_complete: bool) -> bool:
        """A whole row is a total only by its name's column: "Total" is a customer, too."""
        totals = [at for at, cell in enumerate(cells) if cell and asides.is_total(tidy(cell))]
        first = next(at for at, cell in enumerate([*cells, "."]) if tidy(cell))
        if not is_complete:
            return first in totals or self._name_at in totals
        labels = self._header.labels if totals else []
        return any(
            at == self._name_at or (at == first and _NAMES_THE_ROW(labels[at])) for at in totals
        )

    def _is_the_same_header(self, row: int, cells: list[str]) -> bool:
        """Refuses a header, or a row of units, that says anything else than the first one."""
        named = {at: label for at, cell in enumerate(cells) if (label := self._labels.of(cell))}
        heard: dict[int, tuple[str, Said]] = {}
        if len(named) > 1:
            heard = {at: (label.column.name, label.said) for at, label in named.items()}
        for match in self._numeric:
            said = said_in(cells[match.position])
            if said and not said.unknown:
                heard[match.position] = match.column.name, said
        for name, match in self._matches.items():
            if len(named) > 1 or match.position in heard:
                found, said = heard.get(match.position, (None, Said()))
                if found != name or match.said | said != match.said or said.contradicts(match.said):
                    raise self._second_table(Heading(row, match.position, cells[match.position]))
        return bool(heard)

    def _refuse_other_terms(self, row: int, cells: list[str]) -> None:
        """A remark among the rows, or under them, that changes what their numbers mean."""
        line = Heading(row, next(at for at, cell in enumerate(cells) if tidy(cell)), "")
        for name, match in self._matches.items():
            standing = match.said | Said(medium="vacuo")
            for said in asides.declared_for(match.column, cells) * (
                name not in self._options.units
            ):
                if said.contradicts(standing):
                    raise self._second_table(line, cells)
                if standing | said != standing:
                    reason = (
                        f"cell {line.cell}: this says {said}, and the header {match.text!r} does "
                        "not. Write it in that header, if it holds for every row."
                    )
                    raise SheetError(
                        self._name, [Problem(reason, row, None, tidy(" ".join(cells)))]
                    )
        for name, _ in asides.pairs_in(cells):
            if (label := self._labels.of(name)) and label.column.once and label.column.numeric:
                raise self._second_table(line, cells)

    def _second_table(self, heading: Heading, cells: list[str] | None = None) -> SheetError:
        reason = (
            f"cell {heading.cell}: a second table starts here, or the units change. Give each "
            "table a worksheet or a file of its own, with its units in its header."
        )
        value = tidy(" ".join(cells)) if cells else heading.text
        return SheetError(self._name, [Problem(reason, heading.row, None, value)])

    def _refuse_swallowed_rows(self, row: int, cells: list[str]) -> None:
        delimiter = self._grid.delimiter
        for at, cell in enumerate(cells if delimiter else ()):
            lines = cell.splitlines()
            if len(lines) < 2 or cell.count(delimiter or "") < max(self._width - 1, 2):
                continue
            if not lines[0].strip(f" {delimiter}") or cell[0] == delimiter or cell[-1] == delimiter:
                reason = (
                    f'cell {letter(at)}{row}: a lone " (a ditto mark?) opens a quote that takes '
                    "in the rows below it. Write out what it stands for."
                )
                raise SheetError(self._name, [Problem(reason, row)])

    def _overflow(self, cells: list[str]) -> str | None:
        width, delimiter = self._width, self._grid.delimiter
        # An unquoted 35,129 moves the cells after it along, and the last of them may be empty.
        moved = len(cells) > width and delimiter == "," and len(cells) > self._narrowest
        if delimiter and (moved or tidy("".join(cells[width:]))):
            return (
                f"this row has {len(cells)} cells and the header has {width}. "
                f"Put quotes round any value that has {delimiter!r} in it."
            )
        return None

    @cached_property
    def _narrowest(self) -> int:
        """The width of the rows, where a program ended every one with a spare delimiter."""
        widths = [
            len(cells) for cells in self._header.top[self._header.rows.stop - 1 :] if any(cells)
        ]
        return min(widths[:20]) if len(widths) > 1 else 0


def _unreadable(error: csv.Error) -> str:
    if "limit" in str(error):
        return f"a cell has over {limits.CELL_CHARACTERS:,} characters, or a quote is left open."
    return "a quotation mark is left open or out of place. Close it, or remove it."

"""The rows under a header: which are data, which are not, and which are out of order."""

import csv
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, count, islice, repeat
from operator import itemgetter

from daq.spreadsheets import asides, limits
from daq.spreadsheets.cells import letter, tidy
from daq.spreadsheets.columns import Column, Labels
from daq.spreadsheets.header import Header
from daq.spreadsheets.headings import Heading, Match
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import Problem, SheetError
from daq.spreadsheets.seen import Seen
from daq.spreadsheets.units import Said, said_in

Row = tuple[int, list[str], str | None]  # its number, its cells, and its fault if it has one

_ROWS_AT_ONCE = 500
_NOT_A_NUMBER = re.compile(r"\0(?!-?[0-9])").search
_DATE = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{2,4}\b").match
_OF_TOTALS = ("all", "of", "tanks", "cargo", "port", "starboard", "ship", "shore", "on", "board")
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
        is_complete = self._is_complete(cells)
        total = self._total_in(cells, is_complete)
        if total and is_complete and asides.besides_total(total) - self._of_totals(cells, total):
            return (
                row,
                cells,
                f"{total!r} may be a total. Delete the row, or if it is none, rename it.",
            )
        if why := "a total" if total else None if is_complete else self._aside(row, cells, texts):
            self.left_out[row] = why
            return None
        return row, cells, self._overflow(given)

    def _is_complete(self, cells: list[str]) -> bool:
        has_a_number = self._number_at is None or _is_a_number(cells[self._number_at])
        has_a_name = self._name_at is None or bool(tidy(cells[self._name_at]))
        return has_a_number and has_a_name and asides.filled(cells) not in self._headings

    def _total_in(self, cells: list[str], is_complete: bool) -> str | None:
        """A whole row is a total only by its name's column: "Total" is a customer, too."""
        first = next(at for at, cell in enumerate([*cells, "."]) if tidy(cell))
        for at in (at for at in (first, self._name_at) if at is not None and at < len(cells)):
            if asides.is_total(label := tidy(cells[at])) and (
                not is_complete or at == self._name_at or _NAMES_THE_ROW(self._header.labels[at])
            ):
                return label
        return None

    def _of_totals(self, cells: list[str], label: str) -> set[str]:
        others = " ".join(cell for cell in cells if tidy(cell) != label)
        return {*re.findall(r"\w+", others.casefold()), *_OF_TOTALS}

    def _aside(self, row: int, cells: list[str], texts: list[str]) -> str | None:
        if texts in self._headings:
            return "the header again"
        first, is_named = texts[0], self._name_at is not None and bool(tidy(cells[self._name_at]))
        numbers = [each.column for each in self._numeric if _is_a_number(cells[each.position])]
        if numbers and not first.endswith(":"):
            is_a_sum = not (is_named or any(column.shared for column in numbers))
            has_no_tank = len(texts) == len(numbers) or (asides.is_words(first) and len(texts) == 2)
            return "a total" if is_a_sum and has_no_tank else None
        if not first.endswith(":") and self._is_the_same_header(row, cells):
            return "the header again"
        self._refuse_other_terms(row, cells)
        if asides.is_signature(first):
            return "a line of text"
        lacks_its_name = not (self._numeric or is_named)  # in a table of words alone
        if not asides.is_words(first) or lacks_its_name or (is_named and len(texts) > 1):
            return None
        if any(not each.numeric for each in self._labels.columns if each.name in self._header.once):
            raise self._second_table(Heading(row, 0, first))  # it may name the next product
        return "a line of text"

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
            standing = match.said | Said(medium="vacuo", at=self._base_temperature)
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
        for column, value in asides.terms_in(cells, self._labels):
            is_for_all = column.is_a_term or column.name in self._header.once
            if is_for_all and not all(
                asides.agree(value, each) for each in self._values_of(column)
            ):
                raise self._second_table(line, cells)

    def _values_of(self, column: Column) -> set[str]:
        """In the titles, the flags and the first rows."""
        once = (each.text for each in self._header.once.get(column.name, ()))
        found = {*once, self._options.given.get(column.name, "")}
        if match := self._matches.get(column.name):
            rows = self._header.top[self._header.rows.stop - 1 :]
            cells = (cells[match.position] for cells in rows if len(cells) > match.position)
            found |= {f"{cell} {match.said}".strip() for cell in cells if _is_a_number(cell)}
        return found - {""}

    @cached_property
    def _base_temperature(self) -> str:
        terms = (column for column in self._labels.columns if column.is_a_term)
        found = {said_in(value).at for column in terms for value in self._values_of(column)}
        return found.pop() if len(found) == 1 else ""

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


def _is_a_number(cell: str) -> bool:
    return bool(asides.starts_a_number(text := tidy(cell))) and not _DATE(text)


def _unreadable(error: csv.Error) -> str:
    if "limit" in str(error):
        return f"a cell has over {limits.CELL_CHARACTERS:,} characters, or a quote is left open."
    return "a quotation mark is left open or out of place. Close it, or remove it."

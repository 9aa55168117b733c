"""Classify the rows below a header as data, non-data or malformed."""

import csv
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import chain, count, islice, repeat
from operator import itemgetter

from daq.messages import Message
from daq.spreadsheets import limits, non_data_rows
from daq.spreadsheets.cells import clean_text, column_letter
from daq.spreadsheets.columns import Column, ColumnMatcher
from daq.spreadsheets.header import Header
from daq.spreadsheets.headings import ColumnMatch, Heading
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import Problem, SheetError
from daq.spreadsheets.units import UnitAnnotation, parse_annotation
from daq.spreadsheets.visible_rows import VisibleRows

# the row number, the cells, and the row's problem if it has one
Row = tuple[int, list[str], str | None]

_BATCH_ROWS = 500
_MAX_EXCLUDED_ROWS_KEPT = 2000
_NOT_A_NUMBER = re.compile(r"\0(?!-?[0-9])").search
_DATE = re.compile(r"\d{1,4}[-./]\d{1,2}[-./]\d{2,4}\b").match
_TOTAL_QUALIFIERS = (
    "all",
    "of",
    "tanks",
    "cargo",
    "port",
    "starboard",
    "ship",
    "shore",
    "on",
    "board",
)
_IS_ROW_NAME_HEADER = re.compile(
    r"^\W*$|tank|\bno\b|item|compartment|hold|descr", re.IGNORECASE
).search


class Body:
    """The rows below a header. `excluded_rows` maps each row excluded so far to the reason."""

    def __init__(
        self,
        file_name: str,
        header: Header,
        matches: Mapping[str, ColumnMatch],
        matcher: ColumnMatcher,
        options: SheetOptions,
    ) -> None:
        self.excluded_rows: dict[int, str] = {}
        self.excluded_cells: dict[int, list[str]] = {}
        self._file_name, self._header, self._grid, self._matcher = (
            file_name,
            header,
            header.grid,
            matcher,
        )
        self._width = len(header.headings_by_column)
        self._matches, self._options = matches, options
        self._numeric = [match for match in matches.values() if match.column.numeric]
        needed = [
            match
            for match in matches.values()
            if match.column.required and not match.column.may_be_empty
        ]
        self._number_position = next(
            (match.position for match in needed if match.column.numeric), None
        )
        self._name_position = next(
            (match.position for match in needed if not match.column.numeric), None
        )
        self._headings = [non_data_rows.non_empty_texts(header.top[row - 1]) for row in header.rows]
        self.visible_rows = VisibleRows(
            header.grid, matches, self._width, header.rows.stop, self.exclude
        )

    def exclude(self, row: int, cells: list[str], reason: str) -> None:
        """Record that a row is not data."""
        self.excluded_rows[row] = reason
        if len(self.excluded_cells) < _MAX_EXCLUDED_ROWS_KEPT:
            self.excluded_cells[row] = cells

    def rows(self) -> Iterator[Row]:
        """Yield the data rows. Raise SheetError at a problem that makes later rows unreliable."""
        row = self._header.rows.stop
        below = self.visible_rows.rows()
        while True:
            batch: list[list[str]] = []
            fault = None
            try:
                batch.extend(islice(below, _BATCH_ROWS))  # `extend` keeps the rows before an error
            except csv.Error as error:
                fault = Problem(_csv_error_message(error), row + len(batch))
            if batch and self._is_plain_data(batch):
                yield from zip(count(row), batch, repeat(None))
            else:
                yield from filter(None, map(self._classify, count(row), batch))
            if fault:
                raise SheetError(self._file_name, [fault])
            if not batch:
                return
            row += len(batch)

    def _is_plain_data(self, batch: list[list[str]]) -> bool:
        """Test a whole batch at once. Classifying every row would add a third to the time."""
        if set(map(len, batch)) != {self._width} or self._number_position is None:
            return False
        text = "\0".join(chain.from_iterable(batch)).casefold()
        return not (
            any(sign in text for sign in ("\n", "\r", *non_data_rows.TOTAL_HINTS))
            or _NOT_A_NUMBER("\0" + "\0".join(map(itemgetter(self._number_position), batch)))
            or not all(map(itemgetter(self._name_position or 0), batch))
        )

    def _classify(self, row: int, raw_cells: list[str]) -> Row | None:
        texts = non_data_rows.non_empty_texts(raw_cells)
        if not "".join(texts).strip("\x1a"):
            return None
        cells = (raw_cells + [""] * self._width)[: self._width]
        self._reject_runaway_quote(row, cells)
        is_complete = self._is_complete(cells)
        total = self._total_label(cells, is_complete)
        if (
            total
            and is_complete
            and non_data_rows.words_besides_total(total) - self._total_qualifiers(cells, total)
        ):
            return (
                row,
                cells,
                Message(
                    "The row {label!r} may be a total. If it is a total, delete the row. "
                    "Otherwise, change its name.",
                    label=total,
                ),
            )
        if (
            exclusion_reason := "a total"
            if total
            else None
            if is_complete
            else self._non_data_reason(row, cells, texts)
        ):
            self.exclude(row, cells, exclusion_reason)
            return None
        return row, cells, self._extra_cells_problem(raw_cells)

    def _is_complete(self, cells: list[str]) -> bool:
        has_number = self._number_position is None or _is_number(cells[self._number_position])
        has_name = self._name_position is None or bool(clean_text(cells[self._name_position]))
        return (
            has_number and has_name and non_data_rows.non_empty_texts(cells) not in self._headings
        )

    def _total_label(self, cells: list[str], is_complete: bool) -> str | None:
        """Return the row's label if the row is a total.

        In a complete row only the name column counts, because "Total" is also a customer's name.
        """
        first = next(position for position, cell in enumerate([*cells, "."]) if clean_text(cell))
        for position in (
            position
            for position in (first, self._name_position)
            if position is not None and position < len(cells)
        ):
            if non_data_rows.is_total(label := clean_text(cells[position])) and (
                not is_complete
                or position == self._name_position
                or _IS_ROW_NAME_HEADER(self._header.labels[position])
            ):
                return label
        return None

    def _total_qualifiers(self, cells: list[str], label: str) -> set[str]:
        others = " ".join(cell for cell in cells if clean_text(cell) != label)
        return {*re.findall(r"\w+", others.casefold()), *_TOTAL_QUALIFIERS}

    def _non_data_reason(self, row: int, cells: list[str], texts: list[str]) -> str | None:
        if texts in self._headings:
            return "the header again"
        first, is_named = (
            texts[0],
            self._name_position is not None and bool(clean_text(cells[self._name_position])),
        )
        numbers = [match.column for match in self._numeric if _is_number(cells[match.position])]
        if numbers and not first.endswith(":"):
            is_sum = not (is_named or any(column.shared for column in numbers))
            has_no_tank = len(texts) == len(numbers) or (
                non_data_rows.is_prose(first) and len(texts) == 2
            )
            return "a total" if is_sum and has_no_tank else None
        if not first.endswith(":") and self._is_repeated_header(row, cells):
            return "the header again"
        self._reject_conflicting_remark(row, cells)
        if non_data_rows.is_signature(first):
            return "a line of text"
        lacks_name = not (self._numeric or is_named)  # in a table without numeric columns
        if not non_data_rows.is_prose(first) or lacks_name or (is_named and len(texts) > 1):
            return None
        if any(
            not column.numeric
            for column in self._matcher.columns
            if column.name in self._header.title_values
        ):
            if non_data_rows.is_tank_name(first):
                return None
            raise self._second_table_error(Heading(row, 0, first))  # it may name the next product
        return "a line of text"

    def _is_repeated_header(self, row: int, cells: list[str]) -> bool:
        """Return whether a row repeats the header or its units. Reject a different header."""
        named = {
            position: label
            for position, cell in enumerate(cells)
            if (label := self._matcher.match(cell))
        }
        restated: dict[int, tuple[str, UnitAnnotation]] = {}
        if len(named) > 1:
            restated = {
                position: (label.column.name, label.annotation) for position, label in named.items()
            }
        for match in self._numeric:
            annotation = parse_annotation(cells[match.position])
            if annotation and not annotation.unknown:
                restated[match.position] = match.column.name, annotation
        for name, match in self._matches.items():
            if len(named) > 1 or match.position in restated:
                restated_name, annotation = restated.get(match.position, (None, UnitAnnotation()))
                if (
                    restated_name != name
                    or match.annotation | annotation != match.annotation
                    or annotation.contradicts(match.annotation)
                ):
                    raise self._second_table_error(
                        Heading(row, match.position, cells[match.position])
                    )
        return bool(restated)

    def _reject_conflicting_remark(self, row: int, cells: list[str]) -> None:
        """Reject a remark among or below the rows that changes the meaning of their numbers."""
        line = Heading(
            row, next(position for position, cell in enumerate(cells) if clean_text(cell)), ""
        )
        for name, match in self._matches.items():
            current = match.annotation | UnitAnnotation(medium="vacuo", at=self._base_temperature)
            for annotation in non_data_rows.column_annotations(match.column, cells) * (
                name not in self._options.units
            ):
                if annotation.contradicts(current):
                    raise self._second_table_error(line, cells)
                if current | annotation != current:
                    reason = Message(
                        "Cell {cell} states {stated}, but the column header {header!r} does "
                        "not. If {stated} applies to every row, add it to that header.",
                        cell=line.cell,
                        stated=annotation,
                        header=match.text,
                    )
                    raise SheetError(
                        self._file_name, [Problem(reason, row, None, clean_text(" ".join(cells)))]
                    )
        for column, value in non_data_rows.title_values(cells, self._matcher):
            applies_to_all_rows = (
                column.is_contract_term or column.name in self._header.title_values
            )
            if applies_to_all_rows and not all(
                non_data_rows.values_agree(value, known) for known in self._values_of(column)
            ):
                raise self._second_table_error(line, cells)

    def _values_of(self, column: Column) -> set[str]:
        """Return a column's values in the titles, the options and the first rows."""
        in_titles = (heading.text for heading in self._header.title_values.get(column.name, ()))
        values = {*in_titles, self._options.given.get(column.name, "")}
        if match := self._matches.get(column.name):
            rows = self._header.top[self._header.rows.stop - 1 :]
            cells = (cells[match.position] for cells in rows if len(cells) > match.position)
            values |= {f"{cell} {match.annotation}".strip() for cell in cells if _is_number(cell)}
        return values - {""}

    @cached_property
    def _base_temperature(self) -> str:
        terms = (column for column in self._matcher.columns if column.is_contract_term)
        temperatures = {
            parse_annotation(value).at for column in terms for value in self._values_of(column)
        }
        return temperatures.pop() if len(temperatures) == 1 else ""

    def _second_table_error(self, heading: Heading, cells: list[str] | None = None) -> SheetError:
        reason = Message(
            "A second table starts at cell {cell}, or the units change there. Put each table in "
            "its own worksheet or file, with its units in its header.",
            cell=heading.cell,
        )
        value = clean_text(" ".join(cells)) if cells else heading.text
        return SheetError(self._file_name, [Problem(reason, heading.row, None, value)])

    def _reject_runaway_quote(self, row: int, cells: list[str]) -> None:
        delimiter = self._grid.delimiter
        for position, cell in enumerate(cells if delimiter else ()):
            lines = cell.splitlines()
            if len(lines) < 2 or cell.count(delimiter or "") < max(self._width - 1, 2):
                continue
            if not lines[0].strip(f" {delimiter}") or cell[0] == delimiter or cell[-1] == delimiter:
                reason = Message(
                    'Cell {cell} has a single " (possibly a ditto mark for “same as above”). '
                    "The mark starts a quoted text that includes the rows below, so these rows "
                    "cannot be read. Replace the mark with the value.",
                    cell=f"{column_letter(position)}{row}",
                )
                raise SheetError(self._file_name, [Problem(reason, row)])

    def _extra_cells_problem(self, cells: list[str]) -> str | None:
        width, delimiter = self._width, self._grid.delimiter
        # An unquoted 35,129 moves the cells after it along, and the last of them may be empty.
        moved = len(cells) > width and delimiter == "," and len(cells) > self._min_row_width
        if delimiter and (moved or clean_text("".join(cells[width:]))):
            return Message(
                "The row has {cells} cells, but the header has {columns}. Put quotation marks "
                "around any value that contains {delimiter!r}.",
                cells=len(cells),
                columns=width,
                delimiter=delimiter,
            )
        return None

    @cached_property
    def _min_row_width(self) -> int:
        """The width of the narrowest row. Some programs end every row with an extra delimiter."""
        widths = [
            len(cells) for cells in self._header.top[self._header.rows.stop - 1 :] if any(cells)
        ]
        return min(widths[:20]) if len(widths) > 1 else 0


def _is_number(cell: str) -> bool:
    return bool(non_data_rows.starts_with_number(text := clean_text(cell))) and not _DATE(text)


def _csv_error_message(error: csv.Error) -> str:
    if "limit" in str(error):
        return Message(
            "A cell has over {limit:,} characters, or a quotation mark is not closed. Shorten "
            "the cell, or close the quotation.",
            limit=limits.CELL_CHARACTERS,
        )
    return (
        "A quotation mark is not closed or is misplaced. Close the quotation, or remove the mark."
    )

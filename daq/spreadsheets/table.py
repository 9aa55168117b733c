"""A table whose header has been found: its rows, and the summary of how they are read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from daq.messages import Message, sentences, set_options
from daq.spreadsheets.body import Body, Row
from daq.spreadsheets.cells import WorkbookNumber, clean_text, column_letter
from daq.spreadsheets.columns import ColumnMatcher, Kind
from daq.spreadsheets.header import Header
from daq.spreadsheets.headings import ColumnMatch
from daq.spreadsheets.non_data_rows import values_agree
from daq.spreadsheets.numbers import possible_numbers
from daq.spreadsheets.omissions import column_omissions, row_omissions
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.parsers import SAMPLE_ROWS, CellParsers
from daq.spreadsheets.problems import Problem, SheetError
from daq.spreadsheets.summary import (
    ColumnRead,
    ReadingSummary,
    describe_excluded_rows,
    describe_rows,
)
from daq.spreadsheets.units import DIMENSION, UnitAnnotation, mentions_dimension, parse_annotation
from daq.spreadsheets.volume_rows import VolumeRows

_LEADING_NUMBER = re.compile(r"^[\d.,]+")
_IS_UNIT_HEADER = re.compile(r"\b(?:units?|uom|basis|scale)\W*$", re.IGNORECASE).search


class FileDetails(NamedTuple):
    """What is known about the file that contains a table."""

    other_worksheets: Mapping[str, str]  # why each was not read
    near_matches: Mapping[str, str]  # the columns that each of these worksheets lacks
    is_encoding_guessed: bool
    results: Sequence[str]


class Table:
    """The header and the data rows of a spreadsheet.

    `positions` contains only the columns that are present. A value that a title or an option states
    for all rows is appended as a column.
    """

    def __init__(
        self,
        name: str,
        header: Header,
        matcher: ColumnMatcher,
        options: SheetOptions,
        details: FileDetails,
    ) -> None:
        self.name, self.columns, self.matcher, self.options = (
            name,
            matcher.columns,
            matcher,
            options,
        )
        self.worksheet = header.grid.worksheet
        self.expected_rows = max(header.grid.height - header.rows.stop + 1, 0)  # for a progress bar
        self._header, self._details = header, details
        self.header = header.labels
        self._original_width = len(self.header)
        if details.results and self.header[-len(details.results) :] == list(details.results):
            del self.header[-len(details.results) :]
        self._width = len(self.header)
        self.matches = header.matches(options)
        self._body = Body(name, header, dict(self.matches), matcher, options)
        self._title_values = {
            name: headings[0].text for name, headings in header.title_values.items()
        }
        self._defaults = {**options.given, **self._title_values}
        self.further_notes: list[str] = []  # added by the code that reads the rows
        # Also added by that code: the columns that apply to no row, which are listed as not read.
        self.unused_columns: set[str] = set()
        self._unlabelled_totals: set[int] = set()
        for column in self.columns:
            if column.name in self._defaults and column.name not in self.matches:
                self.matches[column.name] = ColumnMatch(column, len(self.header), text=column.name)
                self.header.append(column.name)
        self.positions = {name: match.position for name, match in self.matches.items()}
        self.parsers = CellParsers(
            header.grid, self.matches, self.rows, options, details.is_encoding_guessed
        )
        self._sample_rows: list[list[str]] = []
        self._unit_columns: dict[int, ColumnMatch] = {}
        if problems := [*header.problems(options), *self._option_and_title_problems()]:
            raise SheetError(name, problems, self.notes, self.reading())
        # Reading a sample now finds a second table or a footnote before any row is used.
        sample = list(islice(self._body.rows(), SAMPLE_ROWS))
        self._sample_rows = [cells for _, cells, _ in sample]
        self._unit_columns = dict(self._find_unit_columns())
        self.volumes = self._volume_rows(sample)
        for row, cells in self.volumes.remove_unlabelled_totals().items() if self.volumes else ():
            self._body.exclude(row, cells, "a total")
            self._unlabelled_totals.add(row)

    def _volume_rows(self, sample: Sequence[Row]) -> VolumeRows | None:
        """Return the first rows with their volumes, if the table has a column of volumes."""
        summed = (column.name for column in self.columns if column.summed)
        if (name := next((name for name in summed if name in self.matches), None)) is None:
            return None
        rows = {row: self._complete_row((row, [*cells], None))[1] for row, cells, _ in sample}
        labels, parse = self.header[: self._width], self.parsers.parser_for(name)
        if self.matches[name].column.kind is Kind.LENGTH:  # levels are never added up
            return VolumeRows(rows, labels, self.matches, name, lambda _: None, self._body)
        return VolumeRows(rows, labels, self.matches, name, parse, self._body)

    def _option_and_title_problems(self) -> Iterator[Problem]:
        for name, where in self.options.columns.items():
            if where and name not in self._header.candidates:
                yield Problem(
                    Message(
                        "The file has no column {column!r} to read the {name} from. Select "
                        "another column.",
                        column=where,
                        name=name,
                    )
                )
        for name, headings in self._header.title_values.items():
            first = self.options.given.get(name, headings[0].text)
            for heading in (other for other in headings if not values_agree(first, other.text)):
                reason = Message(
                    'This title row gives a value for "{name}" that differs from {other}. The '
                    "value {other} comes from another title row (a row above the table), or was "
                    "entered for the whole file. Keep only the correct value.",
                    name=name,
                    other=first,
                )
                yield Problem(reason, heading.row, None, heading.text)

    def _find_unit_columns(self) -> Iterator[tuple[int, ColumnMatch]]:
        """Yield each column, such as "Unit" or "°C/°F", that holds a numeric column's units."""
        numeric = [match for match in self.matches.values() if match.column.numeric]
        for position, label in enumerate(self.header[: self._width]):
            lists_units = not any(
                parse_annotation(part).unknown for part in re.split("/| or ", label)
            )
            if position in self.positions.values() or not (
                lists_units or _IS_UNIT_HEADER(label.replace("_", " "))
            ):
                continue
            annotations = [parse_annotation(cells[position]) for cells in self._sample_rows[:20]]
            kinds = {
                DIMENSION.get(annotation.unit, "density" * bool(annotation.medium))
                for annotation in annotations
                if not annotation.unknown
            }
            candidates = [
                match for match in numeric if mentions_dimension(label, match.column.dimension)
            ] or [match for match in numeric if match.column.dimension in kinds - {""}]
            read = {match.position for match in numeric}
            if candidates and (label or position - 1 in read):
                nearest = min(candidates, key=lambda match: abs(match.position - position + 0.1))
                # After an unread numeric column, such as a weight, the unit is for that column.
                left = (
                    cells[position - 1]
                    for cells in self._sample_rows[:20]
                    if position and position - 1 not in read
                )
                belongs_to_other_column = (
                    any(_LEADING_NUMBER.fullmatch(cell) for cell in left) and position - 1 > 0
                )
                if not belongs_to_other_column or mentions_dimension(
                    label, nearest.column.dimension
                ):
                    yield position, nearest

    def header_text(self, name: str) -> str:
        """Return all the headings of a column, or "" if the table lacks the column."""
        return self.matches[name].text if name in self.matches else ""

    def rows(self) -> Iterator[Row]:
        """Yield the data rows, with defaults and units filled in. Totals are skipped."""
        rows = self._body.rows()
        if self._unlabelled_totals:
            rows = (row for row in rows if row[0] not in self._unlabelled_totals)
        is_unchanged = len(self.header) == self._original_width and not self._defaults
        return rows if is_unchanged and not self._unit_columns else map(self._complete_row, rows)

    def _complete_row(self, raw_row: Row) -> Row:
        row, cells, fault = raw_row
        cells[self._width :] = [""] * (len(self.header) - self._width)
        for name, value in self._defaults.items():
            position = self.positions[name]
            if not (in_cell := clean_text(cells[position])):
                cells[position] = value
            elif name in self._title_values and not values_agree(in_cell, value):
                fault = fault or Message(
                    "The {name} in this row is {in_row}, but the title above the table states "
                    "{in_title}. Correct one of them.",
                    name=name,
                    in_row=in_cell,
                    in_title=value,
                )
        for position, match in self._unit_columns.items():
            numbers, in_cell = possible_numbers(cell := cells[match.position])
            beside = parse_annotation(cells[position])
            if numbers and parse_annotation(in_cell).contradicts(beside):
                fault = fault or Message(
                    "The value {value!r} conflicts with the unit {unit!r} next to it. Correct "
                    "one of them.",
                    value=cell,
                    unit=cells[position],
                )
            elif numbers and parse_annotation(in_cell) | beside != parse_annotation(in_cell):
                kind = WorkbookNumber if isinstance(cell, WorkbookNumber) else str
                cells[match.position] = kind(f"{cell} {clean_text(cells[position])}")
        return row, cells, fault

    @property
    def omissions(self) -> list[str]:
        """One sentence for each column or row that could change a sum of volumes, but is unused.

        A row or column that was used, but perhaps should not have been, is also included. The
        sentences are for the reader of a report, and contain no advice.
        """
        if self.volumes is None:
            return []
        unread = [position for position, _ in self._unread_columns()]
        return [
            *column_omissions(self._header, self.matches, unread, self.volumes),
            *row_omissions(self._body, self.volumes),
        ]

    @property
    def notes(self) -> list[str]:
        """Notes on what was skipped or guessed, which the user should always be shown."""
        grid, notes = self._header.grid, list[str]()
        if self._details.is_encoding_guessed:
            notes.append(
                Message(
                    "The file {file} was read with the text encoding (character set) {encoding}, "
                    "because it is not UTF-8. If any text looks wrong, enter the file's encoding.",
                    set_options(encoding=None),
                    file=self.name,
                    encoding=grid.encoding,
                )
            )
        for title, missing_columns in self._details.near_matches.items():
            notes.append(
                Message(
                    "Only the worksheet {read!r} was read. The worksheet {other!r} is similar, "
                    "but has no column {missing}. To read that worksheet, enter its name. If the "
                    "column is there under a different header, also select that column.",
                    set_options(worksheet=title),
                    read=self.worksheet,
                    other=title,
                    missing=missing_columns,
                )
            )
        for why, rows in self._excluded_rows().items():
            if why != "the header again":
                notes.append(f"Not read: {describe_excluded_rows(rows, why)}.")
        if rows := sorted(self._body.visible_rows.partly_struck_rows):
            notes.append(
                "Some cells are struck through, but these rows were still read: "
                f"{describe_rows(rows)}."
            )
        return [*notes, *self._column_notes(), *self.further_notes]

    def _column_notes(self) -> Iterator[str]:
        for name, (used, *rivals) in self._header.candidates.items():
            where = f"{used.text!r} (column {column_letter(used.position)})"
            if used.position in self._header.grid.hidden_columns:
                yield Message(
                    "The {name} was read from {used}, which is hidden.", name=name, used=where
                )
            for rival in (
                other for other in rivals if other.rank != used.rank and not other.problems
            ):
                yield Message(
                    "The {name} was read from {used}, and not from {other!r}. To use the other "
                    "column, select it.",
                    set_options(column=f"{name}={column_letter(rival.position)}"),
                    name=name,
                    used=where,
                    other=rival.text,
                )
        texts = {name: match.text for name, match in self.matches.items()}
        for column in self.columns:
            applies = column.applies is None or column.applies(texts)
            if column.hint and applies and column.name not in {*texts, *self.options.columns}:
                pattern, advice = column.hint
                similar = [
                    label for _, label in self._unread_columns() if re.search(pattern, label, re.I)
                ]
                if similar:
                    yield sentences(f"The column {similar[0]!r} was not used.", advice)

    def _unread_columns(self) -> list[tuple[int, str]]:
        read = {*self.positions.values(), *self._unit_columns}
        read -= {self.positions[name] for name in self.unused_columns}
        return [
            (position, clean_text(label))
            for position, label in enumerate(self.header)
            if position not in read
            and (
                clean_text(label) or any(clean_text(cells[position]) for cells in self._sample_rows)
            )
        ]

    def _excluded_rows(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, why in sorted(self._body.excluded_rows.items()):
            rows[why].append(row)
        return rows

    def reading(self) -> ReadingSummary:
        """Return the summary of how the table was read."""
        grid, details = self._header.grid, self._details
        near = {
            title: f"no column {missing_columns}"
            for title, missing_columns in details.near_matches.items()
        }
        return {
            "file": self.name,
            "worksheet": self.worksheet,
            "encoding": grid.encoding,
            "delimiter": grid.delimiter,
            "header_rows": list(self._header.rows),
            "columns": [
                self._column_read(self.matches[column.name])
                for column in self.columns
                if column.name in self.matches.keys() - self.unused_columns
            ],
            "assumed": list(self._assumptions()),
            "rows_left_out": [
                {"why": why, "rows": rows} for why, rows in self._excluded_rows().items()
            ],
            "columns_left_out": [
                {"column": column_letter(position), "header": label}
                for position, label in self._unread_columns()
            ],
            "worksheets_left_out": [
                {"worksheet": title, "why": why}
                for title, why in {**details.other_worksheets, **near}.items()
            ],
        }

    def _column_read(self, match: ColumnMatch) -> ColumnRead:
        name, is_in_file = match.column.name, match.position < self._width
        units = dict.fromkeys(
            str(annotation | match.annotation) for annotation in self._cell_annotations(match)
        )
        return {
            "meaning": name,
            "column": column_letter(match.position) if is_in_file else None,
            "header": clean_text(self.header[match.position])
            if is_in_file
            else self._defaults[name],
            "unit": " or ".join(filter(None, units)) or str(match.annotation) or None,
        }

    def _cell_annotations(self, match: ColumnMatch) -> list[UnitAnnotation]:
        if not match.column.numeric or match.position >= self._width:
            return []
        beside = [position for position, owner in self._unit_columns.items() if owner is match]
        shapes = {
            (
                _LEADING_NUMBER.sub("1", cells[match.position]),
                *(cells[position] for position in beside),
            ): cells
            for cells in self._sample_rows
        }
        written = ((possible_numbers(cells[match.position]), cells) for cells in shapes.values())
        units = dict.fromkeys(
            unit or " ".join(cells[position] for position in beside)
            for (numbers, unit), cells in written
            if numbers
        )
        return [replace(parse_annotation(unit), unknown="") for unit in units]

    def _assumptions(self) -> Iterator[str]:
        for name, match in self.matches.items():
            if name in self.unused_columns:
                continue
            column, annotations = (
                match.column,
                [annotation | match.annotation for annotation in self._cell_annotations(match)],
            )
            if column.assumed and any(not annotation.unit for annotation in annotations):
                yield f"A value in {match.text!r} without a unit is assumed to be {column.assumed}."
            if column.kind is Kind.DENSITY and any(
                not annotation.medium for annotation in annotations
            ):
                yield "The density is assumed to be in vacuo."
            if (
                column.at
                and column.at not in self.matches
                and any(not annotation.at for annotation in annotations)
            ):
                yield f"The {column.display_name} is assumed to be at the base temperature."
            if column.kind is Kind.DATE and self._sample_rows:
                written = (cells[match.position] for cells in self._sample_rows)
                if any(re.match(r"\d\d?[-./]\d", cell) for cell in written):
                    yield f"The dates were read as {' or '.join(self.parsers.date_orders(name))}."
            if name in self._defaults and match.position < self._width:
                yield f"If a row has no {column.display_name}, {self._defaults[name]} is used."
        if self._sample_rows and self.parsers.has_decimal_commas:
            yield "The decimal mark is a comma."

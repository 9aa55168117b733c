"""A table whose header has been found: its rows, and the account of how they are read."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from daq.messages import Message, sentences, set_options
from daq.spreadsheets.asides import agree
from daq.spreadsheets.body import Body, Row
from daq.spreadsheets.cells import WorkbookNumber, letter, tidy
from daq.spreadsheets.columns import Kind, Labels
from daq.spreadsheets.header import Header
from daq.spreadsheets.headings import Match
from daq.spreadsheets.numbers import readings
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.parsers import ROWS_SURVEYED, Parsers
from daq.spreadsheets.problems import Problem, SheetError
from daq.spreadsheets.reading import ColumnRead, Reading, rows_in_words
from daq.spreadsheets.units import DIMENSION, Said, names, said_in

_DIGIT = re.compile(r"^[\d.,]+")
_OF_UNITS = re.compile(r"\b(?:units?|uom|basis|scale)\W*$", re.IGNORECASE).search


class Setting(NamedTuple):
    """What is known of the file round a table."""

    other_worksheets: Mapping[str, str]  # why each was not read
    near_worksheets: Mapping[str, str]  # what each lacks
    guessed_encoding: bool
    results: Sequence[str]


class Table:
    """`positions` has only the columns that are there. A value given once is a column too."""

    def __init__(
        self, name: str, header: Header, labels: Labels, options: SheetOptions, setting: Setting
    ) -> None:
        self.name, self.columns, self.labels, self.options = name, labels.columns, labels, options
        self.worksheet = header.grid.worksheet
        self.expected_rows = max(header.grid.height - header.rows.stop + 1, 0)  # for a progress bar
        self._found, self._setting = header, setting
        self.header = header.labels
        self._whole_width = len(self.header)
        if setting.results and self.header[-len(setting.results) :] == list(setting.results):
            del self.header[-len(setting.results) :]
        self._width = len(self.header)
        self.matches = header.matches(options)
        self._body = Body(name, header, dict(self.matches), labels, options)
        self._once = {name: each[0].text for name, each in header.once.items()}
        self._given = {**options.given, **self._once}
        self.further_notes: list[str] = []  # of whoever reads its rows
        for column in self.columns:
            if column.name in self._given and column.name not in self.matches:
                self.matches[column.name] = Match(column, len(self.header), text=column.name)
                self.header.append(column.name)
        self.positions = {name: match.position for name, match in self.matches.items()}
        self.parsers = Parsers(
            header.grid, self.matches, self.rows, options, setting.guessed_encoding
        )
        self._sample: list[list[str]] = []
        self._unit_columns: dict[int, Match] = {}
        if problems := [*header.problems(options), *self._problems_with_what_was_given()]:
            raise SheetError(name, problems, self.notes, self.reading())
        # A second table or a footnote within these rows is then met before any row is used.
        self._sample = [cells for _, cells, _ in islice(self._body.rows(), ROWS_SURVEYED)]
        self._unit_columns = dict(self._columns_of_units())

    def _problems_with_what_was_given(self) -> Iterator[Problem]:
        for name, where in self.options.columns.items():
            if where and name not in self._found.found:
                yield Problem(f"there is no column {where!r} to take for the {name}.")
        for name, headings in self._found.once.items():
            first = self.options.given.get(name, headings[0].text)
            for heading in (each for each in headings if not agree(first, each.text)):
                reason = f"this gives the {name}, which is also given as {first}. Keep one."
                yield Problem(reason, heading.row, None, heading.text)

    def _columns_of_units(self) -> Iterator[tuple[int, Match]]:
        """Such as "Unit" or "°C/°F" beside a column of numbers, with a unit in each row."""
        numeric = [match for match in self.matches.values() if match.column.numeric]
        for at, label in enumerate(self.header[: self._width]):
            is_a_choice = not any(said_in(each).unknown for each in re.split("/| or ", label))
            if at in self.positions.values() or not (
                is_a_choice or _OF_UNITS(label.replace("_", " "))
            ):
                continue
            said = [said_in(cells[at]) for cells in self._sample[:20]]
            kinds = {
                DIMENSION.get(s.unit, "density" * bool(s.medium)) for s in said if not s.unknown
            }
            fitting = [each for each in numeric if names(label, each.column.dimension)] or [
                each for each in numeric if each.column.dimension in kinds - {""}
            ]
            read = {match.position for match in numeric}
            if fitting and (label or at - 1 in read):
                nearest = min(fitting, key=lambda each: abs(each.position - at + 0.1))
                # Beside another column of numbers, such as a weight, it is that one's unit.
                left = (cells[at - 1] for cells in self._sample[:20] if at and at - 1 not in read)
                is_anothers = any(_DIGIT.fullmatch(cell) for cell in left) and at - 1 > 0
                if not is_anothers or names(label, nearest.column.dimension):
                    yield at, nearest

    def rows(self) -> Iterator[Row]:
        """Empty rows, totals and the like are left out."""
        rows = self._body.rows()
        is_as_it_stands = len(self.header) == self._whole_width and not self._given
        return rows if is_as_it_stands and not self._unit_columns else map(self._completed, rows)

    def _completed(self, given: Row) -> Row:
        row, cells, fault = given
        cells[self._width :] = [""] * (len(self.header) - self._width)
        for name, value in self._given.items():
            at = self.positions[name]
            if not (own := tidy(cells[at])):
                cells[at] = value
            elif name in self._once and not agree(own, value):
                fault = fault or f"its {name} is {own}, and the title says {value}. Mend one."
        for at, match in self._unit_columns.items():
            found, own = readings(cell := cells[match.position])
            beside = said_in(cells[at])
            if found and said_in(own).contradicts(beside):
                fault = fault or f"{cell!r} has {cells[at]!r} beside it. Make them agree."
            elif found and said_in(own) | beside != said_in(own):
                kind = WorkbookNumber if isinstance(cell, WorkbookNumber) else str
                cells[match.position] = kind(f"{cell} {tidy(cells[at])}")
        return row, cells, fault

    @property
    def notes(self) -> list[str]:
        """What a careful person would want to hear, without looking for it."""
        grid, found = self._found.grid, list[str]()
        if self._setting.guessed_encoding:
            found.append(
                Message(
                    "{file} is not UTF-8, and was read as {encoding}. "
                    "If its names look wrong, enter its encoding.",
                    set_options(encoding=None),
                    file=self.name,
                    encoding=grid.encoding,
                )
            )
        for title, lacks in self._setting.near_worksheets.items():
            found.append(
                Message(
                    "Only the worksheet {read!r} was read. {other!r} nearly fits, but has "
                    "no column {missing}. To read it, enter its name as the worksheet, and select that "
                    "column if it has another header.",
                    set_options(worksheet=title),
                    read=self.worksheet,
                    other=title,
                    missing=lacks,
                )
            )
        for why, rows in self._left_out().items():
            if why != "the header again":
                found.append(f"Left out: {rows_in_words(rows)} ({why}).")
        if rows := sorted(self._body.seen.partly_struck):
            found.append(f"Counted, though struck through in part: {rows_in_words(rows)}.")
        return [*found, *self._notes_on_columns(), *self.further_notes]

    def _notes_on_columns(self) -> Iterator[str]:
        for name, (used, *rivals) in self._found.found.items():
            where = f"{used.text!r} (column {letter(used.position)})"
            if used.position in self._found.grid.hidden_columns:
                yield f"The {name} was taken from {where}, which is hidden."
            for rival in (each for each in rivals if each.rank != used.rank and not each.problems):
                yield Message(
                    "The {name} was taken from {used}, and not from {other!r}. "
                    "To use the other column, select it.",
                    set_options(column=f"{name}={letter(rival.position)}"),
                    name=name,
                    used=where,
                    other=rival.text,
                )
        for column in self.columns:
            if column.hint and column.name not in {*self.matches, *self.options.columns}:
                pattern, advice = column.hint
                alike = [label for _, label in self._unread() if re.search(pattern, label, re.I)]
                if alike:
                    yield sentences(f"The column {alike[0]!r} was not used.", advice)

    def _unread(self) -> list[tuple[int, str]]:
        read = {*self.positions.values(), *self._unit_columns}
        return [
            (at, tidy(label))
            for at, label in enumerate(self.header)
            if at not in read and (tidy(label) or any(tidy(cells[at]) for cells in self._sample))
        ]

    def _left_out(self) -> dict[str, list[int]]:
        rows = defaultdict(list)
        for row, why in sorted(self._body.left_out.items()):
            rows[why].append(row)
        return rows

    def reading(self) -> Reading:
        grid, setting = self._found.grid, self._setting
        near = {title: f"no column {lacks}" for title, lacks in setting.near_worksheets.items()}
        return {
            "file": self.name,
            "worksheet": self.worksheet,
            "encoding": grid.encoding,
            "delimiter": grid.delimiter,
            "header_rows": list(self._found.rows),
            "columns": [
                self._column_read(self.matches[c.name])
                for c in self.columns
                if c.name in self.matches
            ],
            "assumed": list(self._assumed()),
            "rows_left_out": [{"why": why, "rows": rows} for why, rows in self._left_out().items()],
            "columns_left_out": [
                {"column": letter(at), "header": label} for at, label in self._unread()
            ],
            "worksheets_left_out": [
                {"worksheet": title, "why": why}
                for title, why in {**setting.other_worksheets, **near}.items()
            ],
        }

    def _column_read(self, match: Match) -> ColumnRead:
        name, is_there = match.column.name, match.position < self._width
        units = dict.fromkeys(str(each | match.said) for each in self._said_in_cells(match))
        return {
            "meaning": name,
            "column": letter(match.position) if is_there else None,
            "header": tidy(self.header[match.position]) if is_there else self._given[name],
            "unit": " or ".join(filter(None, units)) or str(match.said) or None,
        }

    def _said_in_cells(self, match: Match) -> list[Said]:
        if not match.column.numeric or match.position >= self._width:
            return []
        beside = [at for at, each in self._unit_columns.items() if each is match]
        shapes = {
            (_DIGIT.sub("1", cells[match.position]), *(cells[at] for at in beside)): cells
            for cells in self._sample
        }
        written = ((readings(cells[match.position]), cells) for cells in shapes.values())
        units = dict.fromkeys(
            unit or " ".join(cells[at] for at in beside)
            for (found, unit), cells in written
            if found
        )
        return [replace(said_in(unit), unknown="") for unit in units]

    def _assumed(self) -> Iterator[str]:
        for name, match in self.matches.items():
            column, said = match.column, [each | match.said for each in self._said_in_cells(match)]
            if column.assumed and any(not each.unit for each in said):
                yield f"Where {match.text!r} gives no unit, it is {column.assumed}."
            if column.kind is Kind.DENSITY and any(not each.medium for each in said):
                yield "The density is in vacuo."
            if column.at and column.at not in self.matches and any(not each.at for each in said):
                yield f"The {column.words} is at the base temperature."
            if column.kind is Kind.DATE and self._sample:
                written = (cells[match.position] for cells in self._sample)
                if any(re.match(r"\d\d?[-./]\d", cell) for cell in written):
                    yield f"The dates are {' or '.join(self.parsers.date_orders(name))}."
            if name in self._given and match.position < self._width:
                yield f"A row with no {column.words} has {self._given[name]}."
        if self._sample and self.parsers.has_decimal_commas:
            yield "A comma is the decimal mark."

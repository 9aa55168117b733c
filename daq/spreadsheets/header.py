"""Find a grid's header rows, and match its columns to the wanted columns."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile, zip_longest

from daq.messages import Message, set_options
from daq.spreadsheets import limits, non_data_rows
from daq.spreadsheets.cells import Grid, clean_text, column_letter
from daq.spreadsheets.columns import Column, ColumnMatcher, Kind
from daq.spreadsheets.dates import date_order_in
from daq.spreadsheets.headings import ColumnMatch, Heading, match_column, with_group_heading
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import Problem
from daq.spreadsheets.units import UnitAnnotation, annotations_in, basis_in, parse_annotation

_EXTRA_HEADER_ROWS = 2  # the most heading rows above the row of names, and also below it


@dataclass
class Header:
    """The header of a grid, with the columns that it has and lacks."""

    grid: Grid
    top: list[list[str]]  # the grid's first rows
    row: int  # the number of the row that contains the column names
    rows: range  # all header rows, including the headings above and below the names
    headings_by_column: list[list[Heading]]
    candidates: dict[str, list[ColumnMatch]]  # by column name, the best first
    title_values: dict[str, list[Heading]] = field(default_factory=dict)  # by column name
    missing: list[Column] = field(default_factory=list)

    @property
    def sort_key(self) -> tuple[int, int]:
        """A key that is lowest for the header that best fits the wanted columns."""
        return len(self.missing), -len(self.candidates)

    @property
    def labels(self) -> list[str]:
        """One label for each column: its cell in the row of names, or else all its headings."""
        names = self.top[self.row - 1]
        return [
            names[position]
            if position < len(names) and names[position] and not self._has_name_below(headings)
            else " ".join(heading.text for heading in headings)
            for position, headings in enumerate(self.headings_by_column)
        ]

    def _has_name_below(self, headings: list[Heading]) -> bool:
        return any(heading.row > self.row and _is_name(heading.text) for heading in headings)

    @property
    def titles(self) -> Iterator[tuple[int, list[str]]]:
        """The number and the cells of each row above the header."""
        return enumerate(self.top[: self.rows.start - 1], 1)

    def matches(self, options: SheetOptions) -> dict[str, ColumnMatch]:
        """Return the columns to read, with the units from the titles and the options applied."""
        chosen = {}
        for name, (match, *_) in self.candidates.items():
            chosen[name] = match = self._with_titles(match)
            if name in options.units:
                selected_unit = Heading(self.row, match.position, options.units[name])
                overridden = replace(
                    match, annotation=UnitAnnotation(), problems=()
                ).with_annotation(parse_annotation(selected_unit.text), selected_unit)
                annotation = overridden.annotation | match.annotation
                chosen[name] = replace(
                    overridden, annotation=annotation, source="the unit that you entered"
                )
        return chosen

    def _with_titles(self, match: ColumnMatch) -> ColumnMatch:
        for row, cells in self.titles:
            line = " ".join(non_data_rows.non_empty_texts(cells))
            declared = non_data_rows.column_annotations(match.column, cells)
            if any(
                annotation.unit and annotation.unit == match.annotation.unit
                for annotation in declared
            ):
                declared = [annotation for annotation in declared if not annotation.unit]
            if re.search(r"\d[.,]\d|\d{3}", line):  # a value in the title may have its own basis
                declared = [
                    candidate
                    for candidate in declared
                    if candidate.unit or not candidate.contradicts(match.annotation)
                ]
            for annotation in declared:
                position = next(position for position, cell in enumerate(cells) if clean_text(cell))
                match = match.with_annotation(annotation, Heading(row, position, line))
            left, above = ["", *cells, *[""] * len(self.headings_by_column)][
                match.position : match.position + 2
            ]
            if (
                row == self.rows.start - 1
                and above
                and not (left or parse_annotation(above).unknown)
            ):
                match = with_group_heading(match, Heading(row, match.position, above))
        return match

    def problems(self, options: SheetOptions) -> list[Problem]:
        """Return the problems of missing columns, duplicate columns and conflicting units."""
        problems = [Problem(_missing_column_message(column), self.row) for column in self.missing]
        for name, match in self.matches(options).items():
            best, *rivals = self.candidates[name]
            if equal_rivals := [rival for rival in rivals if rival.rank == best.rank]:
                both = " and ".join(
                    f"{twin.text!r} ({column_letter(twin.position)})"
                    for twin in (best, *equal_rivals)
                )
                reason = Message(
                    "The headers {headers} could both mean '{name}'. Rename one header, or select "
                    "which of the two columns to read.",
                    set_options(column=f"{name}={column_letter(best.position)}"),
                    headers=both,
                    name=name,
                )
                problems.append(Problem(reason, self.row))
            else:
                problems += match.problems
        return problems


def _missing_column_message(column: Column) -> str:
    if column.once and column.numeric:
        return Message(
            "The header has no column '{name}'. Add the column, or enter one value that applies to "
            "all rows.",
            set_options(**{column.name: None}),
            name=column.name,
        )
    return Message(
        "The header has no column '{name}'. Add the column, rename an existing column, or select "
        "the column that holds these values.",
        set_options(column=f"{column.name}=C"),
        name=column.name,
    )


def _is_name(text: str) -> bool:
    """Return whether a text is a name, and not a unit or a note such as "No." or "(dd/mm/yy)"."""
    bracketed = text.startswith(("(", "[")) or text.endswith(".")
    return bool(parse_annotation(text).unknown) and not bracketed and not date_order_in(text)


def find_header(grid: Grid, matcher: ColumnMatcher, options: SheetOptions) -> Header | None:
    """Return the first header that has all required columns, or else the best header, if any."""
    top: list[list[str]] = []
    with suppress(csv.Error):  # the wrong delimiter, or an error that is reported later
        for cells in islice(grid.rows(), limits.ROWS_ABOVE_HEADER + _EXTRA_HEADER_ROWS + 1):
            top.append(cells)
    single_row_headers = []
    for row, cells in enumerate(top[: limits.ROWS_ABOVE_HEADER + 1], 1):
        if any(map(matcher.match, filter(None, cells))):
            header = _build_header(grid, top, row, range(row, row + 1), matcher, options)
            single_row_headers.append(header)
            # A column that is selected by its letter is present in every row, even in a title.
            may_be_title = any(options.columns.values()) and _may_be_details(cells, matcher)
            if not (header.missing or may_be_title):
                break
    if complete := [header for header in single_row_headers if not header.missing]:
        return _extend_header(_header_below_details(complete, matcher), matcher, options)
    extended = (_extend_header(header, matcher, options) for header in single_row_headers)
    return min(extended, key=lambda header: header.sort_key, default=None)


def _may_be_details(cells: Sequence[str], matcher: ColumnMatcher) -> bool:
    """Return whether names and values may alternate in a row, as in "Client, Acme, Lot, 4"."""
    texts = non_data_rows.non_empty_texts(cells)
    return not any(matcher.match(value) for value in texts[1::2])


def _header_below_details(headers: Sequence[Header], matcher: ColumnMatcher) -> Header:
    """Select the header from rows that all have the required columns. The others are details."""

    def data_row_count(header: Header) -> int:
        positions = [matches[0].position for matches in header.candidates.values()]
        rows = (cells for cells in header.top[header.row :] if any(cells[min(positions) :]))
        return len(list(takewhile(lambda cells: not any(map(matcher.match, cells)), rows)))

    last = headers[-1]
    if len(headers) == 1 or (
        not _may_be_details(last.top[last.row - 1], matcher) and data_row_count(last)
    ):
        return last
    return max(reversed(headers), key=data_row_count)


def _extend_header(header: Header, matcher: ColumnMatcher, options: SheetOptions) -> Header:
    top, first, last = header.top, header.row, header.row
    while first > max(header.row - _EXTRA_HEADER_ROWS, 1) and _is_group_heading_row(
        header.grid, top, first - 1, matcher
    ):
        first -= 1
    while last < min(header.row + _EXTRA_HEADER_ROWS, len(top)) and _continues_header(
        header, top[last], matcher
    ):
        last += 1
    return _build_header(header.grid, top, header.row, range(first, last + 1), matcher, options)


def _is_group_heading_row(
    grid: Grid, top: list[list[str]], row: int, matcher: ColumnMatcher
) -> bool:
    cells, header_width = top[row - 1], len(non_data_rows.non_empty_texts(top[row]))
    if any(
        merge.top == row and merge.right - merge.left + 1 >= header_width > 2
        for merge in grid.merges
    ):
        return False
    return bool(non_data_rows.non_empty_texts(cells)) and not (
        non_data_rows.is_title(cells) or _is_details_row(cells, top[row], matcher)
    )


def _is_details_row(cells: list[str], below: list[str], matcher: ColumnMatcher) -> bool:
    """Return whether each name in a row has its value on its right, and does not head a column."""
    named = [
        (cell, right, lower)
        for cell, right, lower in zip_longest(cells, cells[1:], below, fillvalue="")
        if matcher.match(cell)
    ]
    return (
        bool(named)
        and _may_be_details(cells, matcher)
        and all(
            parse_annotation(right).unknown
            and parse_annotation(lower).unknown
            and not matcher.match_pair(cell, lower)
            for cell, right, lower in named
        )
    )


def _continues_header(header: Header, cells: list[str], matcher: ColumnMatcher) -> bool:
    """Return whether the row below a header is part of the header, and not the first data row."""
    texts = {position: text for position, cell in enumerate(cells) if (text := clean_text(cell))}
    columns = {
        match.position: match.column for matches in header.candidates.values() for match in matches
    }
    annotations = {position: parse_annotation(text) for position, text in texts.items()}
    for position, text in texts.items():
        is_basis = (
            position in columns
            and columns[position].kind is Kind.DENSITY
            and not annotations[position].unknown
        )
        if non_data_rows.starts_with_number(text) and not (is_basis and "°" in text):
            return False
    numeric = [position for position in texts if position in columns and columns[position].numeric]
    if any(annotations[position] and not annotations[position].unknown for position in numeric):
        return True
    names = header.top[header.row - 1]
    if any(
        matcher.match(text)
        for position, text in texts.items()
        if names[position : position + 1] != [cells[position]]
    ):
        return True
    if any(map(date_order_in, texts.values())):
        return True
    needed = [
        position for position, column in columns.items() if column.required and not column.numeric
    ]
    return bool(numeric) and not any(
        annotations[position].unknown for position in needed if position in texts
    )


def _build_header(
    grid: Grid,
    top: list[list[str]],
    row: int,
    rows: range,
    matcher: ColumnMatcher,
    options: SheetOptions,
) -> Header:
    headings_by_column = _headings_by_column(grid, top, rows)
    candidates: dict[str, list[ColumnMatch]] = defaultdict(list)
    selected_positions = {
        name: _find_column(headings_by_column, where) for name, where in options.columns.items()
    }
    for position, headings in enumerate(headings_by_column):
        match = (
            match_column(headings, row, matcher, position)
            if position not in selected_positions.values()
            else None
        )
        if match and match.column.name not in selected_positions:
            hidden = position in grid.hidden_columns
            candidates[match.column.name].append(replace(match, rank=(hidden, *match.rank)))
    for column in matcher.columns:
        if (where := selected_positions.get(column.name)) is not None:
            candidates[column.name] = [
                _match_selected_column(column, where, headings_by_column[where])
            ]
    ranked = {
        name: sorted(matches, key=lambda match: match.rank) for name, matches in candidates.items()
    }
    texts = {name: matches[0].text for name, matches in ranked.items()}
    for column in matcher.columns:
        if column.applies and column.name not in selected_positions and not column.applies(texts):
            ranked.pop(column.name, None)
    header = Header(grid, top, row, rows, headings_by_column, ranked)
    header.title_values = _title_values(header, matcher)
    present = {*ranked, *header.title_values, *options.given}
    header.missing = [
        column
        for column in matcher.columns
        if column.required and not present & {column.name, column.unless, *column.alternatives}
    ]
    return header


def _find_column(headings_by_column: Sequence[Sequence[Heading]], where: str) -> int | None:
    """Return the position of the column with this letter, or else with this header text."""
    wanted = clean_text(where).casefold()
    lettered = (
        position
        for position in range(len(headings_by_column))
        if column_letter(position).casefold() == wanted
    )
    headed = (
        position
        for position, headings in enumerate(headings_by_column)
        for heading in headings
        if heading.text.casefold() == wanted
    )
    return next(lettered, next(headed, None))


def _match_selected_column(
    column: Column, position: int, headings: Sequence[Heading]
) -> ColumnMatch:
    """Match a column that the user selected. The units in its headings still apply."""
    match = ColumnMatch(column, position, text=" ".join(heading.text for heading in headings))
    for heading in sorted(headings, key=lambda heading: heading.is_inferred) * column.numeric:
        if heading.is_inferred:
            match = with_group_heading(match, heading)
            continue
        annotations = [parse_annotation(heading.text)]
        if annotations[0].unknown:
            units = annotations_in(f"units: {heading.text}", column.dimension or "mass")
            in_brackets = map(parse_annotation, re.findall(r"[(\[](.*?)[)\]]", heading.text))
            annotations = [*(units or in_brackets), basis_in(heading.text)]
        for annotation in annotations:
            match = match.with_annotation(annotation, heading)
    return match


def _headings_by_column(grid: Grid, top: list[list[str]], rows: range) -> list[list[Heading]]:
    width = max(len(top[row - 1]) for row in rows)
    headings_by_column: list[list[Heading]] = [[] for _ in range(width)]
    for row in rows:
        cells, below = (
            [*map(clean_text, top[number - 1]), *[""] * width] if number in rows else [""] * width
            for number in [row, row + 1]
        )
        merges = [merge for merge in grid.merges if merge.top == row and merge.right > merge.left]
        spanning = None
        for position in range(width):
            origin = next(
                (merge.left for merge in merges if merge.left <= position <= merge.right), position
            )
            if text := cells[origin]:
                if origin == position or below[position]:
                    headings_by_column[position].append(Heading(row, origin, text))
                # Saved as CSV, a merged heading is in the first of its columns only.
                spreads = (
                    not merges
                    and below[position]
                    and parse_annotation(text).unit != text.strip("°")
                )
                spanning = Heading(row, position, text, is_inferred=True) if spreads else None
            elif spanning and below[position]:
                headings_by_column[position].append(spanning)
            else:
                spanning = None
    return headings_by_column


def _title_values(header: Header, matcher: ColumnMatcher) -> dict[str, list[Heading]]:
    values = defaultdict(list)
    for row, cells in header.titles:
        for column, value in non_data_rows.title_values(cells, matcher):
            if column.is_contract_term or not header.candidates.keys() & {
                column.name,
                column.unless,
            }:
                values[column.name].append(Heading(row, 0, value))
    return dict(values)

"""One grid's header: which rows it takes, and which column is which."""

import csv
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice

from daq.messages import Message, set_options
from daq.spreadsheets import asides, limits
from daq.spreadsheets.cells import Grid, letter, tidy
from daq.spreadsheets.columns import Column, Kind, Labels
from daq.spreadsheets.dates import layout_in
from daq.spreadsheets.headings import Heading, Match, match_of, told_above
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.problems import Problem
from daq.spreadsheets.units import Said, basis_in, declared_in, said_in

_ROWS_BESIDE = 2  # of headings above the row of names, and again below it


@dataclass
class Header:
    grid: Grid
    top: list[list[str]]  # the grid's first rows
    row: int  # of the names
    rows: range  # with the headings above and below them
    stacks: list[list[Heading]]
    found: dict[str, list[Match]]  # the best first
    once: dict[str, list[Heading]] = field(default_factory=dict)  # values from title lines
    missing: list[Column] = field(default_factory=list)

    @property
    def shortfall(self) -> tuple[int, int]:
        return len(self.missing), -len(self.found)

    @property
    def labels(self) -> list[str]:
        """One text for each column: its cell in the row of names, wherever that will do."""
        names = self.top[self.row - 1]
        return [
            names[at]
            if at < len(names) and names[at] and not self._has_a_name_below(stack)
            else " ".join(each.text for each in stack)
            for at, stack in enumerate(self.stacks)
        ]

    def _has_a_name_below(self, stack: list[Heading]) -> bool:
        return any(each.row > self.row and _is_a_name(each.text) for each in stack)

    @property
    def titles(self) -> Iterator[tuple[int, list[str]]]:
        return enumerate(self.top[: self.rows.start - 1], 1)

    def matches(self, options: SheetOptions) -> dict[str, Match]:
        """The columns that are read, with all that the sheet and the person say of each."""
        chosen = {}
        for name, (match, *_) in self.found.items():
            chosen[name] = match = self._with_titles(match)
            if name in options.units:
                told = Heading(self.row, match.position, options.units[name])
                own = replace(match, said=Said(), problems=()).told(said_in(told.text), told)
                said = own.said | match.said
                chosen[name] = replace(own, said=said, source="the unit that you gave")
        return chosen

    def _with_titles(self, match: Match) -> Match:
        for row, cells in self.titles:
            line = " ".join(asides.filled(cells))
            declared = asides.declared_for(match.column, cells)
            if any(said.unit and said.unit == match.said.unit for said in declared):
                declared = [said for said in declared if not said.unit]
            if re.search(r"\d[.,]\d|\d{3}", line):  # a value's own basis may well be another
                declared = [s for s in declared if s.unit or not s.contradicts(match.said)]
            for said in declared:
                at = next(at for at, cell in enumerate(cells) if tidy(cell))
                match = match.told(said, Heading(row, at, line))
            left, over = ["", *cells, *[""] * len(self.stacks)][match.position : match.position + 2]
            if row == self.rows.start - 1 and over and not (left or said_in(over).unknown):
                match = told_above(match, Heading(row, match.position, over))
        return match

    def problems(self, options: SheetOptions) -> list[Problem]:
        problems = [Problem(_lacking(column), self.row) for column in self.missing]
        for name, match in self.matches(options).items():
            best, *rivals = self.found[name]
            if twins := [each for each in rivals if each.rank == best.rank]:
                both = " and ".join(f"{m.text!r} ({letter(m.position)})" for m in (best, *twins))
                reason = Message(
                    "{headers} both name {name}. Rename one, or select the column to read.",
                    set_options(column=f"{name}={letter(best.position)}"),
                    headers=both,
                    name=name,
                )
                problems.append(Problem(reason, self.row))
            else:
                problems += match.problems
        return problems


def _lacking(column: Column) -> str:
    if column.once and column.numeric:
        return Message(
            "the header has no column {name}. Add the column, or state the {name} for all rows.",
            set_options(**{column.name: None}),
            name=column.name,
        )
    return Message(
        "the header has no column {name}. Add the column, rename one, or select the column to read.",
        set_options(column=f"{column.name}=C"),
        name=column.name,
    )


def _is_a_name(text: str) -> bool:
    """Not a unit, and not such a note as "No." or "(dd/mm/yy)"."""
    bracketed = text.startswith(("(", "[")) or text.endswith(".")
    return bool(said_in(text).unknown) and not bracketed and not layout_in(text)


def header_of(grid: Grid, labels: Labels, options: SheetOptions) -> Header | None:
    """The first row that names all that is required; or else the one that comes nearest."""
    top: list[list[str]] = []
    with suppress(csv.Error):  # the wrong delimiter, or a fault that reading the rows will name
        for cells in islice(grid.rows(), limits.ROWS_ABOVE_HEADER + _ROWS_BESIDE + 1):
            top.append(cells)
    alone = []
    for row, cells in enumerate(top[: limits.ROWS_ABOVE_HEADER + 1], 1):
        if any(map(labels.of, filter(None, cells))):
            alone.append(_read(grid, top, row, range(row, row + 1), labels, options))
            if not alone[-1].missing:
                return _widened(alone[-1], labels, options)
    widened = (_widened(header, labels, options) for header in alone)
    return min(widened, key=lambda header: header.shortfall, default=None)


def _widened(header: Header, labels: Labels, options: SheetOptions) -> Header:
    top, first, last = header.top, header.row, header.row
    while first > max(header.row - _ROWS_BESIDE, 1) and _heads_columns(header.grid, top, first - 1):
        first -= 1
    while last < min(header.row + _ROWS_BESIDE, len(top)) and _goes_on(header, top[last], labels):
        last += 1
    return _read(header.grid, top, header.row, range(first, last + 1), labels, options)


def _heads_columns(grid: Grid, top: list[list[str]], row: int) -> bool:
    cells, width = top[row - 1], len(asides.filled(top[row]))
    if any(each.top == row and each.right - each.left + 1 >= width > 2 for each in grid.merges):
        return False
    return bool(asides.filled(cells)) and not asides.is_title(cells)


def _goes_on(header: Header, cells: list[str], labels: Labels) -> bool:
    """Whether the row under a header is more of the header, and not its first data."""
    texts = {at: text for at, cell in enumerate(cells) if (text := tidy(cell))}
    columns = {each.position: each.column for found in header.found.values() for each in found}
    said = {at: said_in(text) for at, text in texts.items()}
    for at, text in texts.items():
        is_a_basis = at in columns and columns[at].kind is Kind.DENSITY and not said[at].unknown
        if asides.starts_a_number(text) and not (is_a_basis and "°" in text):
            return False
    numeric = [at for at in texts if at in columns and columns[at].numeric]
    if any(said[at] and not said[at].unknown for at in numeric):
        return True
    names = header.top[header.row - 1]
    if any(labels.of(text) for at, text in texts.items() if names[at : at + 1] != [cells[at]]):
        return True
    if any(map(layout_in, texts.values())):
        return True
    needed = [at for at, column in columns.items() if column.required and not column.numeric]
    return bool(numeric) and not any(said[at].unknown for at in needed if at in texts)


def _read(
    grid: Grid, top: list[list[str]], row: int, rows: range, labels: Labels, options: SheetOptions
) -> Header:
    stacks = _stacks(grid, top, rows)
    found: dict[str, list[Match]] = defaultdict(list)
    pointed_at = {name: _position(stacks, where) for name, where in options.columns.items()}
    for at, stack in enumerate(stacks):
        match = match_of(stack, row, labels, at) if at not in pointed_at.values() else None
        if match and match.column.name not in pointed_at:
            hidden = at in grid.hidden_columns
            found[match.column.name].append(replace(match, rank=(hidden, *match.rank)))
    for column in labels.columns:
        if (where := pointed_at.get(column.name)) is not None:
            found[column.name] = [_pointed_out(column, where, stacks[where])]
    ranked = {name: sorted(each, key=lambda match: match.rank) for name, each in found.items()}
    header = Header(grid, top, row, rows, stacks, ranked)
    header.once = _given_once(header, labels)
    present = {*ranked, *header.once, *options.given}
    header.missing = [
        column
        for column in labels.columns
        if column.required and not present & {column.name, column.unless}
    ]
    return header


def _position(stacks: Sequence[Sequence[Heading]], where: str) -> int | None:
    """Of the column with this letter, or else with this header."""
    wanted = tidy(where).casefold()
    lettered = (at for at in range(len(stacks)) if letter(at).casefold() == wanted)
    headed = (at for at, stack in enumerate(stacks) for h in stack if h.text.casefold() == wanted)
    return next(lettered, next(headed, None))


def _pointed_out(column: Column, at: int, stack: Sequence[Heading]) -> Match:
    """The person has said what it is. What its headings say of its unit still counts."""
    match = Match(column, at, text=" ".join(each.text for each in stack))
    for heading in sorted(stack, key=lambda each: each.guessed) * column.numeric:
        if heading.guessed:
            match = told_above(match, heading)
            continue
        found = [said_in(heading.text)]
        if found[0].unknown:
            units = declared_in(f"units: {heading.text}", column.dimension or "mass")
            in_brackets = map(said_in, re.findall(r"[(\[](.*?)[)\]]", heading.text))
            found = [*(units or in_brackets), basis_in(heading.text)]
        for said in found:
            match = match.told(said, heading)
    return match


def _stacks(grid: Grid, top: list[list[str]], rows: range) -> list[list[Heading]]:
    width = max(len(top[row - 1]) for row in rows)
    stacks: list[list[Heading]] = [[] for _ in range(width)]
    for row in rows:
        cells, below = (
            [*map(tidy, top[each - 1]), *[""] * width] if each in rows else [""] * width
            for each in (row, row + 1)
        )
        merges = [each for each in grid.merges if each.top == row and each.right > each.left]
        reaching = None
        for at in range(width):
            origin = next((each.left for each in merges if each.left <= at <= each.right), at)
            if text := cells[origin]:
                if origin == at or below[at]:
                    stacks[at].append(Heading(row, origin, text))
                # Saved as CSV, a merged heading is in the first of its columns only.
                spreads = not merges and below[at] and said_in(text).unit != text.strip("°")
                reaching = Heading(row, at, text, guessed=True) if spreads else None
            elif reaching and below[at]:
                stacks[at].append(reaching)
            else:
                reaching = None
    return stacks


def _given_once(header: Header, labels: Labels) -> dict[str, list[Heading]]:
    given = defaultdict(list)
    for row, cells in header.titles:
        for column, value in asides.terms_in(cells, labels):
            if column.is_a_term or not header.found.keys() & {column.name, column.unless}:
                given[column.name].append(Heading(row, 0, value))
    return dict(given)

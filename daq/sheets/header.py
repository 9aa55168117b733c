"""Finding the header: on which worksheet, under which delimiter, and in which row."""

import csv
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from daq.sheets import limits
from daq.sheets.cells import Grid, tidy
from daq.sheets.columns import Column, Match, find_columns, unit_named
from daq.sheets.problems import Problem, SheetError


@dataclass(frozen=True)
class Header:
    grid: Grid
    row: int
    last_row: int  # one further down where the units have a row of their own
    cells: list[str]
    matches: dict[str, list[Match]]
    missing: list[Column]


def find_header(name: str, grids: Sequence[Grid], columns: Sequence[Column]) -> Header:
    """The one header that has the required columns, each once and in a unit that it may have."""
    candidates = [header for grid in grids if (header := _best_row(grid, columns))]
    if not candidates:
        wanted = ", ".join(column.name for column in columns if column.required)
        raise SheetError(
            name,
            f"no header was found. One of the first {limits.ROWS_ABOVE_HEADER} rows must name "
            f"the columns {wanted}. `pycnolab template` writes a blank sheet.",
        )
    complete = [each.grid.worksheet for each in candidates if not each.missing]
    if len(complete) > 1 and complete[0] is not None:
        titles = ", ".join(map(repr, complete))
        raise SheetError(name, f"the worksheets {titles} all fit. Choose one with --worksheet.")
    header = min(candidates, key=_shortfall)
    if problems := _problems(header, columns):
        raise SheetError(name, problems)
    return header


def _shortfall(header: Header) -> tuple[int, int]:
    return len(header.missing), -len(header.matches)


def _best_row(grid: Grid, columns: Sequence[Column]) -> Header | None:
    top: list[list[str]] = []
    with suppress(csv.Error):  # the wrong delimiter, or a fault that reading the rows will name
        for cells in islice(grid.rows(), limits.ROWS_ABOVE_HEADER + 1):
            top.append(cells)
    found = []
    for row, cells in enumerate(top, 1):
        if matches := find_columns(cells, columns):
            missing = [each for each in columns if each.required and each.name not in matches]
            found.append(Header(grid, row, row, cells, matches, missing))
            if not missing:
                return _with_units_below(found[-1], top[row] if row < len(top) else [], columns)
    return min(found, key=_shortfall, default=None)


def _with_units_below(header: Header, below: list[str], columns: Sequence[Column]) -> Header:
    matches = dict(header.matches)
    below = [
        "" if cell == label else cell for cell, label in zip(below, header.cells, strict=False)
    ]
    for column in columns:
        for match in header.matches.get(column.name, []):
            if match.position < len(below) and (cell := tidy(below[match.position])):
                unit = unit_named(cell)
                if not (column.numeric and unit and match.unit in ("", unit)):
                    return header
                if len(matches[column.name]) == 1:
                    matches[column.name] = [replace(match, unit=unit)]
    is_units = any(map(unit_named, below))
    return replace(header, last_row=header.row + 1, matches=matches) if is_units else header


def _problems(header: Header, columns: Sequence[Column]) -> list[Problem]:
    problems = [
        Problem(f"the header has no column {column.name}. Add it, or rename one.", header.row)
        for column in header.missing
    ]
    for column in columns:
        matches = header.matches.get(column.name, [])
        labels = [header.cells[match.position] for match in matches]
        if len(matches) > 1:
            reason = f"{' and '.join(map(repr, labels))} both name {column.name}. Rename one."
            problems.append(Problem(reason, header.row))
        elif matches and column.units is not None and matches[0].unit not in ("", *column.units):
            remedy = f"Use {', '.join(column.units)}." if column.units else "It takes none."
            reason = f"{matches[0].unit!r} is not a unit of this column. {remedy}"
            problems.append(Problem(reason, header.row, labels[0]))
    return problems

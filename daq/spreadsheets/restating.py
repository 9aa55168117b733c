"""A table written out again, so that it means the same with no title, units row or flag."""

from collections.abc import Callable
from functools import partial

from daq.spreadsheets.cells import WorkbookNumber
from daq.spreadsheets.headings import Match
from daq.spreadsheets.numbers import unmistakable
from daq.spreadsheets.table import Table


def restated_header(table: Table) -> list[str]:
    """Each label as it was, unless it would then be read otherwise."""
    header, matches = list(table.header), table.matches
    for match in matches.values():
        header[match.position] = _label(table, match)
    for at, text in enumerate(header):
        if at not in table.positions.values() and (label := table.labels.of(text)):
            used = label.column.name in matches and header[table.positions[label.column.name]]
            own = table.labels.of(used) if used else None
            if not (own and label.by_alias and not own.by_alias):
                header[at] = f"unused {text}"
    return header


def _label(table: Table, match: Match) -> str:
    given, said = table.header[match.position], f" ({match.said})" * bool(match.said)
    for text in (given, given + said):
        label = table.labels.of(text)
        if label and label.column is match.column and label.said == match.said:
            return text
    return match.column.words + said


def restated_cells(table: Table, into_workbook: bool) -> Callable[[list[str]], None] | None:
    """What makes a row's numbers unmistakable, where the file that they came from settled them."""
    if not (table.options.decimal_mark or table.parsers.has_decimal_commas or into_workbook):
        return None
    numeric = [name for name, match in table.matches.items() if match.column.numeric]
    marks = {table.positions[name]: table.parsers.decimal_mark(name) for name in numeric}
    return partial(_restate, marks, into_workbook)


def _restate(marks: dict[int, str | None], into_workbook: bool, cells: list[str]) -> None:
    for at, mark in marks.items():
        cell = cells[at]
        if ("." in cell or "," in cell) and not (
            into_workbook and isinstance(cell, WorkbookNumber)
        ):
            cells[at] = unmistakable(cell, mark)

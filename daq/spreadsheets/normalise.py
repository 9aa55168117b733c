"""Rewrite a table so that it has the same meaning without its titles, unit row or options."""

from collections.abc import Callable
from functools import partial

from daq.spreadsheets.cells import WorkbookNumber
from daq.spreadsheets.headings import ColumnMatch
from daq.spreadsheets.numbers import unambiguous_text
from daq.spreadsheets.table import Table


def normalised_header(table: Table) -> list[str]:
    """Return the header row. A label is changed only if it would otherwise be read differently."""
    header, matches = list(table.header), table.matches
    for match in matches.values():
        header[match.position] = _normalised_label(table, match)
    texts = {name: header[position] for name, position in table.positions.items()}
    for position, text in enumerate(header):
        if position not in table.positions.values() and (label := table.matcher.match(text)):
            if label.column.applies and not label.column.applies(texts | {label.column.name: text}):
                continue
            used_text = label.column.name in matches and header[table.positions[label.column.name]]
            used_label = table.matcher.match(used_text) if used_text else None
            if not (used_label and label.is_alias and not used_label.is_alias):
                header[position] = f"unused {text}"
    return header


def _normalised_label(table: Table, match: ColumnMatch) -> str:
    original, suffix = (
        table.header[match.position],
        f" ({match.annotation})" * bool(match.annotation),
    )
    for text in (original, original + suffix):
        label = table.matcher.match(text)
        if label and label.column is match.column and label.annotation == match.annotation:
            return text
    return match.column.display_name + suffix


def cell_normaliser(table: Table, into_workbook: bool) -> Callable[[list[str]], None] | None:
    """Return a function that makes a row's numbers unambiguous in place, or None if not needed."""
    if not (table.options.decimal_mark or table.parsers.has_decimal_commas or into_workbook):
        return None
    numeric = [name for name, match in table.matches.items() if match.column.numeric]
    marks = {table.positions[name]: table.parsers.decimal_mark(name) for name in numeric}
    return partial(_normalise_numbers, marks, into_workbook)


def _normalise_numbers(marks: dict[int, str | None], into_workbook: bool, cells: list[str]) -> None:
    for position, mark in marks.items():
        cell = cells[position]
        if ("." in cell or "," in cell) and not (
            into_workbook and isinstance(cell, WorkbookNumber)
        ):
            cells[position] = unambiguous_text(cell, mark)

"""Read a capacity table in any of the supported layouts."""

import re
from dataclasses import dataclass, replace

from daq.methods.tanks.capacity import CapacityTable
from daq.spreadsheets.options import SheetOptions
from daq.spreadsheets.source import Upload
from daq.tanks.reading.fractions import read_fractions, split_off_fractions
from daq.tanks.reading.grid import grid_labels, read_grid
from daq.tanks.reading.header import Header, find_header
from daq.tanks.reading.pairs import Choices, has_pairs, read_pairs
from daq.tanks.reading.points import checked_table
from daq.tanks.reading.rings import has_rings, read_rings
from daq.tanks.reading.sheet import TableSheet, open_sheets, select_sheet

_LAYOUTS = ((grid_labels, read_grid), (has_pairs, read_pairs), (has_rings, read_rings))


@dataclass(frozen=True)
class CapacityReading:
    """A capacity table, and what the user should know about how it was read."""

    table: CapacityTable
    layout: str
    notes: list[str]
    warnings: list[str]


def _find_header(sheet: TableSheet) -> Header | None:
    return find_header(sheet, lambda header: any(fits(header) for fits, _ in _LAYOUTS))


def _require_header(sheet: TableSheet) -> Header:
    if header := _find_header(sheet):
        return header
    raise sheet.error(
        "No capacity table was found. The table needs headings that name the level and the volume "
        "with their units, such as “Innage (mm)” and “Volume (m3)”, and values below them."
    )


def read_capacity_table(
    file: Upload, fractions_file: Upload | None, title: str, choices: Choices, options: SheetOptions
) -> CapacityReading:
    """Read a tank's capacity table with any fractions table. `title` names the tank in errors."""
    sheets = open_sheets(file, title, options)
    named = [name for name in sheets if re.search("fraction", name, re.I) and len(sheets) > 1]
    fractions_sheet = sheets.pop(named[0]) if len(named) == 1 else None
    sheet = select_sheet(sheets, _find_header, [choices.tank], "worksheet")
    sheet, beside = split_off_fractions(sheet, _require_header(sheet))
    header = _require_header(sheet)
    found = next(read for fits, read in _LAYOUTS if fits(header))(sheet, header, choices)
    table, layout = checked_table(sheet, found), found.layout
    if fractions_file:
        sheets = open_sheets(fractions_file, title, replace(options, worksheet=None))
        names = [name for name in sheets if re.search("fraction", name, re.I)]
        if len(sheets) > 1 and len(names) != 1:
            raise next(iter(sheets.values())).error(
                "The workbook has several worksheets. Give the name “Fractions” to the worksheet "
                "that contains the fractions table."
            )
        beside = sheets[(names or list(sheets))[0]]
    if fractions_sheet := beside or fractions_sheet:
        table = replace(table, fractions=read_fractions(fractions_sheet, table))
        layout += ", with a fractions table"
    return CapacityReading(table, layout, sheet.notes, sheet.warnings)

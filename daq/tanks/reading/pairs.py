"""Read a capacity table whose levels and volumes are in columns: one pair of columns, or several.

Several pairs either continue one tank, as on a printed page, or belong to different tanks.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from itertools import combinations

from daq.messages import set_options
from daq.methods.tanks.lengths import FEET_AND_INCHES, MM_PER_UNIT
from daq.methods.vcf.tank import in_unit
from daq.spreadsheets.cells import column_letter
from daq.spreadsheets.numbers import possible_numbers
from daq.tanks.lengths import parse_signed_length
from daq.tanks.reading.header import Header, is_unit
from daq.tanks.reading.headings import parse_heading, starts_with_number, volume_unit_in
from daq.tanks.reading.points import Point, Points
from daq.tanks.reading.sheet import (
    Cell,
    Line,
    TableSheet,
    number_and_unit,
    read_length,
    read_volume,
)
from daq.tanks.register import name_key

_SIDES = {"port": "p", "starboard": "s", "stbd": "s", "centre": "c", "center": "c"}
_NOT_A_NAME = {"tank", "tk", "no", "cot", "volume", "vol", "capacity", "m", "l", "bbl", "gal"}
_REMARK = re.compile(r"(page|sheet|total|note|remark|printed|date|issued|signed)\b", re.I)


@dataclass(frozen=True)
class Choices:
    """What the user has stated about a table. A unit replaces the unit in the headings."""

    tank: str
    column: str | None = None  # the letter or the name of the columns to read
    level_unit: str | None = None
    volume_unit: str | None = None


@dataclass(frozen=True)
class _Pair:
    levels: tuple[int, ...]  # one column, or the feet, the inches and the fraction of an inch
    volume: int
    rate: int | None = None


def has_pairs(header: Header) -> bool:
    """Return whether the headings name a level and a volume."""
    return bool(header.columns("level") and header.columns("volume"))


def level_columns(header: Header, first: int) -> tuple[int, ...]:
    """Return the column of a level, followed by any columns of inches and of their fractions."""
    columns, headings = [first], header.headings
    if [heading.length_unit for heading in headings[first : first + 2]] == ["ft", "in"]:
        columns.append(first + 1)
    last = columns[-1]
    if headings[last].length_unit == "in" and last + 1 in header.columns("fraction"):
        columns.append(last + 1)
    return tuple(columns)


def _find_pairs(header: Header) -> list[_Pair]:
    levels, volumes = header.columns("level"), header.columns("volume")
    if volumes[0] < levels[0]:  # each volume comes before its level
        following = ((v, next((c for c in levels if c > v), None)) for v in volumes)
        return [_Pair(level_columns(header, c), v) for v, c in following if c is not None]
    pairs: list[_Pair] = []
    start, is_open = levels[0], True  # of an innage and an ullage side by side, the first is read
    for column, heading in enumerate(header.headings):
        if heading.role == "level" and not is_open:
            start, is_open = column, True
        elif heading.role == "volume":
            pairs.append(_Pair(level_columns(header, start), column))
            is_open = False
        elif heading.role == "rate" and heading.length_unit == "mm" and pairs and not is_open:
            pairs[-1] = replace(pairs[-1], rate=column)
    return pairs


def _name_of(header: Header, pair: _Pair, *, shares_levels: bool) -> str:
    """Return the name of the tank that is written above or below the pair's headings."""
    columns = (pair.volume,) if shares_levels else (pair.levels[0], pair.volume)
    above = [line for line in header.titles[-1:] if sum(map(bool, line.texts)) > 1]
    texts = (line.cell(column).text for line in (*header.subtitles, *above) for column in columns)
    return next((text for text in texts if text and not is_unit(text)), header.text(pair.volume))


def _tank_key(name: str) -> str:
    """Return a key that is equal for "No. 1 PORT" and "1P"."""
    name = re.sub(r"(?i)\bc\. ?o\. ?t\b", " ", name)  # cargo oil tank
    words = name_key(re.sub(r"[(\[].*[)\]]|\bm[3³]", " ", name) if volume_unit_in(name) else name)
    parts = re.sub(r"[().]", " ", words).split()
    return " ".join(_SIDES.get(word, word) for word in parts if word not in _NOT_A_NAME)


def _share_levels(header: Header, pairs: Sequence[_Pair]) -> bool:
    """Return whether two pairs list mostly the same levels, and so belong to different tanks."""
    levels = [
        {
            tuple(line.cell(column).text for column in pair.levels)
            for line in header.body
            if starts_with_number(line.cell(pair.volume).text)
        }
        for pair in pairs[:3]
    ]
    return any(len(a & b) > max(min(len(a), len(b)) / 2, 1) for a, b in combinations(levels, 2))


def _select_pairs(sheet: TableSheet, header: Header, choices: Choices) -> tuple[list[_Pair], str]:
    """Return the pairs that belong to the tank, and a description of the layout."""
    pairs = _find_pairs(header)
    units = [header.headings[pair.volume].volume_unit for pair in pairs]
    if len(set(units) - {None}) > 1 and pairs[0].levels == pairs[1].levels and not choices.column:
        unit = choices.volume_unit if choices.volume_unit in units else units[0]
        pairs = [pair for pair, own in zip(pairs, units, strict=True) if own == unit]
        sheet.notes.append(
            f"The table has volumes in several units. The volumes in {unit} were read."
        )
    shares = len({pair.levels for pair in pairs}) < len(pairs)
    names = {pair: _name_of(header, pair, shares_levels=shares) for pair in pairs}
    keys = {pair: _tank_key(name) for pair, name in names.items()}
    if not choices.column:
        if len(pairs) == 1:
            return pairs, "One level and one volume in each row"
        if not (shares or len(set(keys.values()) - {""}) > 1 or _share_levels(header, pairs)):
            return pairs, f"{len(pairs)} pairs of columns that continue one table"
    wanted = choices.column or choices.tank
    selected = [pair for pair in pairs if keys[pair] and keys[pair] == _tank_key(wanted)]
    if choices.column and not selected:
        letters = {p: map(column_letter, (*p.levels, p.volume)) for p in pairs}
        selected = [pair for pair in pairs if wanted.strip().upper() in letters[pair]]
    if not selected or _share_levels(header, selected):
        raise sheet.error(
            "The file has these columns of volumes: {columns}. {wanted!r} does not identify "
            "exactly one of these columns. Enter the letter of the column to read.",
            set_options(table_column=None),
            columns=", ".join(f"{column_letter(p.volume)} ({names[p]})" for p in pairs[:60]),
            wanted=wanted,
        )
    letter, name = column_letter(selected[0].volume), names[selected[0]]
    return selected, f"Columns for several tanks, of which column {letter} ({name}) was read"


def _check_same_headings(sheet: TableSheet, header: Header, pairs: Sequence[_Pair]) -> None:
    for pair in pairs[1:]:
        for first, column in ((pairs[0].levels[0], pair.levels[0]), (pairs[0].volume, pair.volume)):
            _check_repeated_heading(
                sheet, header, first, header.line.cell(column), header.text(column)
            )


def _check_repeated_heading(
    sheet: TableSheet, header: Header, column: int, cell: Cell, text: str
) -> None:
    first, repeated = header.headings[column], parse_heading(text)
    facts = ("level_kind", "length_unit", "volume_unit")
    stated = ((getattr(first, fact), getattr(repeated, fact)) for fact in facts)
    if repeated.role == first.role and any(a and b and a != b for a, b in stated):
        sheet.add_problem(
            cell,
            "This heading differs from the first heading, {first!r}. Use the same units in the "
            "whole table. If this part is a fractions table, add “Fraction” to its heading.",
            first=header.text(column),
        )


def _is_data(line: Line, pair: _Pair) -> bool:
    level, volume = line.cell(pair.levels[0]).text, line.cell(pair.volume).text
    if not starts_with_number(level) and _REMARK.match(level):
        return False
    if starts_with_number(volume):
        return True
    by_mark, unit = possible_numbers(level)  # "1 PORT" is a repeated name, and not a level
    return starts_with_number(level) and not (by_mark and unit and not is_unit(unit) and not volume)


def _data_lines(
    sheet: TableSheet, header: Header, pairs: Sequence[_Pair]
) -> list[tuple[Line, _Pair]]:
    found, unread = [], []
    for line in header.body:
        used = [(line, pair) for pair in pairs if _is_data(line, pair)]
        found += used
        if used:
            sheet.check_width(line, header.width)
        elif any(line.cell(c).text for pair in pairs for c in (pair.levels[0], pair.volume)):
            unread.append(line.row)
            if all(line.cell(c).text for c in (pairs[0].levels[0], pairs[0].volume)):
                for cell in map(line.cell, (pairs[0].levels[0], pairs[0].volume)):
                    _check_repeated_heading(sheet, header, cell.column, cell, cell.text)
    if len(_find_pairs(header)) > len(pairs):  # the levels may continue for a taller tank
        filled = [i for i, (line, pair) in enumerate(found) if line.cell(pair.volume).text]
        found = found[filled[0] : filled[-1] + 1] if filled else found
    sheet.note_unread_rows(unread)
    _note_unread_columns(sheet, header)
    return found


def _note_unread_columns(sheet: TableSheet, header: Header) -> None:
    paired = {c for pair in _find_pairs(header) for c in (*pair.levels, pair.volume, pair.rate)}
    unread = [
        f"{column_letter(column)} ({header.text(column) or 'no heading'})"
        for column in range(header.width)
        if column not in paired and header.body[0].cell(column).text
    ]
    if unread:
        sheet.notes.append(f"These columns were not read: {', '.join(unread[:20])}.")


class LevelReader:
    """Reads levels from one column, or from the columns of feet, inches and fractions."""

    def __init__(self, sheet: TableSheet, header: Header, unit: str | None, mark: str | None):
        self._sheet, self._header, self._unit, self._mark = sheet, header, unit, mark
        self._feet: dict[int, Cell] = {}  # a printed table shows each number of feet only once

    def read(self, line: Line, columns: Sequence[int]) -> Decimal:
        """Return the level of a row in millimetres."""
        first = line.cell(columns[0])
        if len(columns) == 1:
            return self._read(first, self._unit)
        if first.text:
            self._feet[first.column] = first
        unit = self._header.headings[first.column].length_unit
        parts = (self._read(cell, "in") for cell in map(line.cell, columns[1:]) if cell.text)
        return self._read(self._feet.get(first.column, first), unit) + sum(parts)

    def _read(self, cell: Cell, unit: str | None) -> Decimal:
        return self._sheet.read(cell, partial(read_length, mark=self._mark, unit=unit))


def _reject_inches_as_decimals(sheet: TableSheet, cells: Sequence[Cell]) -> None:
    """Reject levels such as 21.10, 21.11, 22.00, where the decimals are inches."""
    decimals = {part for cell in cells for part in re.findall(r"[.,]([0-9]+)$", cell.text)}
    elevens = [cell for cell in cells if cell.text.endswith((".11", ",11"))]
    feet = {re.split("[.,]", cell.text)[0] for cell in cells}
    if elevens and len(feet) > 1 and all(len(part) < 3 and int(part) < 12 for part in decimals):
        sheet.add_problem(
            elevens[0],
            "The digits after the decimal mark are never above 11, so they are probably inches. "
            "For example, 21.11 probably means 21 ft 11 in. Write each level in that form, or use "
            "one column for the feet and one for the inches.",
        )
        sheet.raise_problems()


def read_pairs(sheet: TableSheet, header: Header, choices: Choices) -> Points:
    """Read the levels and the volumes of one tank."""
    pairs, layout = _select_pairs(sheet, header, choices)
    _check_same_headings(sheet, header, pairs)
    rows = _data_lines(sheet, header, pairs)
    sheet.raise_problems()
    levels = [line.cell(pair.levels[0]) for line, pair in rows]
    volumes = [line.cell(pair.volume) for line, pair in rows]
    rates = [line.cell(pair.rate) for line, pair in rows if pair.rate is not None]
    level_mark, volume_mark, rate_mark = sheet.decimal_marks(levels, volumes, rates)
    level_heading = header.headings[pairs[0].levels[0]]
    level_unit = choices.level_unit or level_heading.length_unit
    volume_unit = sheet.volume_unit(
        choices.volume_unit
        or header.headings[pairs[0].volume].volume_unit
        or next((volume_unit_in(cell.text) for cell in volumes), None)
        or volume_unit_in(header.all_text)
    )
    if level_unit == "ft":
        _reject_inches_as_decimals(sheet, levels)
    reader, points = LevelReader(sheet, header, level_unit, level_mark), []
    for (line, pair), cell in zip(rows, volumes, strict=True):
        level_mm = reader.read(line, pair.levels)
        volume = sheet.read(cell, partial(read_volume, mark=volume_mark, unit=volume_unit))
        rate = None
        if pair.rate is not None and line.cell(pair.rate).text:
            rate_unit = sheet.volume_unit(header.headings[pair.rate].volume_unit or volume_unit)
            rate = sheet.read(line.cell(pair.rate), lambda t: number_and_unit(t, rate_mark)[0])
            rate = in_unit(rate, rate_unit, volume_unit)
        points.append(Point(level_mm, volume, cell, rate))
    sheet.raise_problems()
    if len(pairs[0].levels) > 1 and level_heading.length_unit == "ft":
        level_unit = FEET_AND_INCHES
    elif levels and len(pairs[0].levels) == 1:
        level_unit = _unit_of_cell(levels[-1].text) or level_unit
    layout += ", with a volume per millimetre" * bool(rates)
    return Points(layout, points, level_heading.level_kind, level_unit or "mm", volume_unit)


def _unit_of_cell(text: str) -> str | None:
    """Return the unit that a valid level states itself, if it states one."""
    by_mark, spelling = possible_numbers(text)
    if not (spelling or re.search("['\"′″]", text)):
        return None
    unit = parse_signed_length(f"1 {spelling}" if by_mark and is_unit(spelling) else text, "")[1]
    return unit if unit in MM_PER_UNIT else FEET_AND_INCHES

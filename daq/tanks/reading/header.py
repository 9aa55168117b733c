"""Find the headings of a tank's table, below any title rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from daq.spreadsheets import limits
from daq.spreadsheets.numbers import possible_numbers
from daq.spreadsheets.units import unit_named
from daq.tanks.lengths import length_unit_named, normalise
from daq.tanks.reading.headings import (
    Heading,
    Role,
    parse_heading,
    starts_with_number,
    volume_unit_in,
)
from daq.tanks.reading.sheet import Line, TableSheet

_MAX_ROWS_UNDER_HEADINGS = 3  # for units and tank names


@dataclass(frozen=True)
class Header:
    """A row of headings, the rows of text above and below that row, and the rows that follow."""

    titles: Sequence[Line]
    line: Line
    subtitles: Sequence[Line]
    body: Sequence[Line]

    @property
    def width(self) -> int:
        """The number of columns, up to the last column that has a heading."""
        return max(len(line.texts) for line in (self.line, *self.subtitles))

    def text(self, column: int) -> str:
        """Return a column's heading, with any unit from the rows below the heading."""
        below = (line.cell(column).text for line in self.subtitles)
        return " ".join([self.line.cell(column).text, *filter(is_unit, below)]).strip()

    @cached_property
    def headings(self) -> list[Heading]:
        """The meaning of each column's heading."""
        return [parse_heading(self.text(column)) for column in range(self.width)]

    def columns(self, *roles: Role) -> list[int]:
        """Return the columns that have one of these roles."""
        return [column for column, heading in enumerate(self.headings) if heading.role in roles]

    @property
    def all_text(self) -> str:
        """The text of the titles and the headings, in which a unit may be stated."""
        lines = (self.line, *self.subtitles, *reversed(self.titles))
        return " ; ".join(text for line in lines for text in line.texts if text)


def is_unit(text: str) -> bool:
    """Return whether a cell holds only a unit, such as "(mm)", "M3" or "L/cm"."""
    parts = re.split(r"/|\bper\b|(?<=ft)[ -](?=in)", normalise(text).strip("()[] "))
    return all(length_unit_named(part) or unit_named(part) for part in parts)


def is_value(text: str) -> bool:
    """Return whether a cell holds a number, alone or with a unit. "1 PORT" is not a value."""
    by_mark, unit = possible_numbers(text)
    if by_mark and not unit:
        return True
    if not starts_with_number(text):
        return False
    return bool(not by_mark or length_unit_named(unit.split()[0]) or volume_unit_in(unit))


def find_header(sheet: TableSheet, fits: Callable[[Header], object]) -> Header | None:
    """Return the first row of headings that fits, and that is followed by values."""
    lines = sheet.lines
    for index, line in enumerate(lines[: limits.ROWS_ABOVE_HEADER]):
        if not any(parse_heading(text).role for text in line.texts):
            continue
        end = index + 1
        while end < len(lines) and not any(map(is_value, lines[end].texts)):
            end += 1
            if end - index > _MAX_ROWS_UNDER_HEADINGS + 1:
                break
        else:
            header = Header(lines[:index], line, lines[index + 1 : end], lines[end:])
            for candidate in filter(None, (header, _with_labels_below(header))):
                if candidate.body and fits(candidate) and not _has_later_headings(candidate):
                    return candidate
    return None


def _with_labels_below(header: Header) -> Header | None:
    """Return the header whose column labels, such as trims, are one row below the level's name."""
    if header.subtitles or not (header.body and (levels := header.columns("level"))):
        return None
    labels, column = header.body[0], levels[0]
    unit = labels.cell(column).text
    if unit and not is_unit(unit):
        return None
    texts = [*[""] * column, f"{header.text(column)} {unit}", *labels.texts[column + 1 :]]
    return Header([*header.titles, header.line], Line(labels.row, texts), (), header.body[1:])


def _has_later_headings(header: Header) -> bool:
    """Return whether the row is only a title, because the real headings are below it."""
    for line in header.subtitles:
        roles = [parse_heading(text).role for text in line.texts]
        names_level = any(
            role == "level" and not is_unit(text)
            for role, text in zip(roles, line.texts, strict=True)
        )
        if names_level and {"volume", "rate"}.intersection(roles):
            return True
    return False

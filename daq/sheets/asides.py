"""Lines of a sheet that are not its data: titles, totals, signatures, and rows of units."""

import re
from collections.abc import Iterable, Sequence

from daq.sheets.cells import tidy
from daq.sheets.columns import Column
from daq.sheets.units import Said, declared_in

starts_a_number = re.compile(r"[-+−–.,( ]*\d").match
# Each word for a total has one of these in it, which is quick to search many rows for.
TOTAL_HINTS = ("tot", "sum", "aver", "avg", "mean", "gesamt", "итог", "σ", "合计")
_TOTAL = (
    r"(?:(?:grand|sub)[ -]?)?(?:totale?s?|totaal|sum|summe|gesamt|итого|σ|合计|average|avg|mean)"
)
_IS_TOTAL = re.compile(rf"\W*{_TOTAL}\b(?![-\d])|.* {_TOTAL}\W*$").match
_SIGNATURE = re.compile(
    r":|___|\.{4}|\b(?:sign\w*|surveyor|inspector|officer|master|chief|analyst|prepared|checked"
    r"|approved|witness\w*|page|notes?|remarks?)\b"
).search
_NAMES_A_SCALE = re.compile(r"(?:air|ambient|room|sea|shell)\b").match


def filled(cells: Iterable[str]) -> list[str]:
    return [text for cell in cells if cell and (text := tidy(cell))]


def is_total(text: str) -> bool:
    return bool(_IS_TOTAL(text.casefold()))


def is_signature(texts: Sequence[str]) -> bool:
    """Or any other line of words that belongs to no column."""
    first = texts[0]
    return bool(_SIGNATURE(first.casefold())) or (
        len(texts) == 1 and (" " in first or not any(map(str.isdigit, first)))
    )


def is_title(cells: Sequence[str]) -> bool:
    """Whether a line above the header speaks of the whole sheet, and not of the columns below."""
    texts = filled(cells)
    only_the_first = len(set(texts)) == 1 and bool(tidy(cells[0]))
    return only_the_first or any(
        ":" in text or re.fullmatch(r"[-+\d.,/ ]*\d", text) for text in texts
    )


def declared_for(column: Column, cells: Sequence[str]) -> list[Said]:
    line = " ".join(filled(cells))[:500]
    if column.once or not column.dimension or _NAMES_A_SCALE(line.casefold()):
        return []
    return declared_in(line, column.dimension)


def pairs_in(cells: Sequence[str]) -> list[tuple[str, str]]:
    """Each "Base: 15 °C" of a line, in one cell or in two."""
    texts, found = filled(cells), []
    for text, following in zip(texts, [*texts[1:], ""], strict=False):
        name, _, value = re.sub("=", ":", text).partition(":")
        if value := value.strip() or following:
            found.append((name, value))
    return found

"""Lines of a sheet that are not its data: titles, totals, signatures, and rows of units."""

import re
from collections.abc import Iterable, Iterator, Sequence

from daq.spreadsheets.cells import tidy
from daq.spreadsheets.columns import Column, Labels
from daq.spreadsheets.numbers import readings
from daq.spreadsheets.units import Said, declared_in, said_in

starts_a_number = re.compile(r"[-+−–.,( ]*\d").match
# Each word for a total has one of these in it, which is quick to search many rows for.
TOTAL_HINTS = ("tot", "sum", "aver", "avg", "mean", "gesamt", "итог", "σ", "合计")
_TOTAL = (
    r"(?:(?:grand|sub)[ -]?)?(?:totale?s?|totaal|sum|summe|gesamt|итого|σ|合计|average|avg|mean)"
)
_IS_TOTAL = re.compile(rf"\W*{_TOTAL}\b(?![-\d])|.* {_TOTAL}\W*$").match
_SIGNATURE = re.compile(
    r":|___|\.{4}|\b(?:sign\w*|surveyor|inspector|officer|master|chief|analyst|prepared|checked"
    r"|approved|witness\w*|behalf|received|page|notes?|remarks?)\b"
).search


def filled(cells: Iterable[str]) -> list[str]:
    return [text for cell in cells if cell and (text := tidy(cell))]


def is_total(text: str) -> bool:
    return bool(_IS_TOTAL(text.casefold()))


def besides_total(text: str) -> set[str]:
    """The words of a total's label that say what it is the total of."""
    return set(re.findall(r"\w+", re.sub(rf"\b{_TOTAL}\b", " ", text.casefold())))


def is_signature(text: str) -> bool:
    return bool(_SIGNATURE(text.casefold()))


def is_words(text: str) -> bool:
    """And not a tank's name, such as 3P."""
    return " " in text or not any(map(str.isdigit, text))


def is_title(cells: Sequence[str]) -> bool:
    """Whether a line above the header speaks of the whole sheet, and not of the columns below."""
    texts = filled(cells)
    only_the_first = len(set(texts)) == 1 and bool(tidy(cells[0]))
    return only_the_first or any(
        ":" in text or re.fullmatch(r"[-+\d.,/ ]*\d", text) for text in texts
    )


def declared_for(column: Column, cells: Sequence[str]) -> list[Said]:
    line = " ".join(filled(cells))[:500]
    if column.is_a_term or not column.dimension:
        return []
    return declared_in(line, column.dimension)


def terms_in(cells: Sequence[str], labels: Labels) -> Iterator[tuple[Column, str]]:
    """Each "Base: 15 °C" of a line, in one cell or in two."""
    texts = filled(cells)
    for text, following in zip(texts, [*texts[1:], ""], strict=False):
        name, _, value = text.replace("=", ":").partition(":")
        label, value = labels.of(name), value.strip() or following
        if label and label.column.once and value:
            if not label.column.numeric:
                yield label.column, value
            elif starts_a_number(value):
                yield label.column, f"{value} {label.said}".strip()


def agree(one: str, other: str) -> bool:
    """Whether two ways of writing a value, such as "15C" and "15.0 °C", do."""
    (a, a_unit), (b, b_unit) = readings(one), readings(other)
    if not (a and b):
        return one.casefold() == other.casefold()
    same_number = {float(each) for each in a.values()} == {float(each) for each in b.values()}
    return same_number and not said_in(a_unit).contradicts(said_in(b_unit))

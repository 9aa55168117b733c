"""Recognise rows that are not data: titles, totals, signatures and rows of units."""

import re
from collections.abc import Iterable, Iterator, Sequence

from daq.spreadsheets.cells import clean_text
from daq.spreadsheets.columns import Column, ColumnMatcher
from daq.spreadsheets.numbers import possible_numbers
from daq.spreadsheets.units import UnitAnnotation, annotations_in, parse_annotation

starts_with_number = re.compile(r"[-+−–.,( ]*\d").match
# Every word for a total contains one of these, so many rows can be searched quickly.
TOTAL_HINTS = ("tot", "sum", "aver", "avg", "mean", "gesamt", "итог", "σ", "合计")
_TOTAL = (
    r"(?:(?:grand|sub)[ -]?)?(?:totale?s?|totaal|sum|summe|gesamt|итого|σ|合计|average|avg|mean)"
)
_IS_TOTAL = re.compile(rf"\W*{_TOTAL}\b(?![-\d])|.* {_TOTAL}\W*$").match
_SIGNATURE = re.compile(
    r":|___|\.{4}|\b(?:sign\w*|surveyor|inspector|officer|master|chief|analyst|prepared|checked"
    r"|approved|witness\w*|behalf|received|page|notes?|remarks?)\b"
).search


# The labels of a figure that is not a tank's volume, and need not equal the sum of the tanks.
_OTHER_FIGURE = re.compile(
    r"\b(?:average|avg|mean|b/?l|bol|lading|figures?|diff\w*|loss|gain|capacity|nominat\w+|vef"
    r"|gsv|nsv|tcv|standard|weights?|tonnes|tons|mt|vcf|density|temp\w*|dra(?:f|ugh)ts?|trim|list"
    r"|voyage|date|time)\b"
).search
_TANK_WORD = re.compile(r"\b(?:slops?|residu\w+|sump|(?:tank|tk|cot|no)\b\W*\w+$)|\btank$").search
_SECTION_WORD = re.compile(
    r"\b(?:side|tanks|wings|opening|closing|before|after|initial|final|loading|discharge|parcel"
    r"|grade|cargo|vessel|ship|shore|terminal|end|continued)\b|^(?:port|starboard|stbd|cent(?:re|er))$"
    r"|^[^\W\d]\. ?[^\W\d]{2}|[.:]$"
).search
_NAME_FORM = re.compile(
    r"^[\w-]+$|\d|\b(?:[psc]|port|starboard|stbd|cent(?:re|er)|peak)\W*$"
).search
_MAX_NAME_WORDS = 4


def non_empty_texts(cells: Iterable[str]) -> list[str]:
    """Return the cleaned text of the cells that are not empty."""
    return [text for cell in cells if cell and (text := clean_text(cell))]


def is_total(text: str) -> bool:
    """Return whether a text is the label of a total or an average."""
    return bool(_IS_TOTAL(text.casefold()))


def words_besides_total(text: str) -> set[str]:
    """Return the words of a total's label, other than the word for "total"."""
    return set(re.findall(r"\w+", re.sub(rf"\b{_TOTAL}\b", " ", text.casefold())))


def is_signature(text: str) -> bool:
    """Return whether a text looks like a signature line, a remark or a page footer."""
    return bool(_SIGNATURE(text.casefold()))


def is_prose(text: str) -> bool:
    """Return whether a text is words, and not an identifier such as the tank name 3P."""
    return " " in text or not any(map(str.isdigit, text))


def is_other_figure(label: str) -> bool:
    """Return whether a row's label names an average, another party's figure or a result."""
    return bool(_OTHER_FIGURE(label.casefold()))


def is_tank_name(text: str) -> bool:
    """Return whether a text is clearly the name of a tank, such as "Slop P" or "Tank 4"."""
    is_short = len(text.split()) <= _MAX_NAME_WORDS
    return is_short and bool(_TANK_WORD(text.casefold())) and not is_signature(text)


def may_be_name(text: str) -> bool:
    """Return whether a text may be a name, and is not a section heading, remark or signature."""
    return (
        len(text.split()) <= _MAX_NAME_WORDS
        and bool(_NAME_FORM(text.casefold()))
        and not (_SECTION_WORD(text.casefold()) or is_signature(text) or is_other_figure(text))
    )


def is_title(cells: Sequence[str]) -> bool:
    """Return whether a row above the header is a title, and not a heading of the columns below."""
    texts = non_empty_texts(cells)
    has_only_first_cell = len(set(texts)) == 1 and bool(clean_text(cells[0]))
    return has_only_first_cell or any(
        ":" in text or re.fullmatch(r"[-+\d.,/ ]*\d", text) for text in texts
    )


def column_annotations(column: Column, cells: Sequence[str]) -> list[UnitAnnotation]:
    """Return the units and bases that a title or remark declares for a column."""
    line = " ".join(non_empty_texts(cells))[:500]
    if column.is_contract_term or not column.dimension:
        return []
    return annotations_in(line, column.dimension)


def title_values(cells: Sequence[str], matcher: ColumnMatcher) -> Iterator[tuple[Column, str]]:
    """Yield each column and value in a row such as "Base: 15 °C", whether in one cell or two."""
    texts = non_empty_texts(cells)
    for text, following in zip(texts, [*texts[1:], ""], strict=False):
        name, _, value = text.replace("=", ":").partition(":")
        label, value = matcher.match(name), value.strip() or following
        if label and label.column.once and value:
            if not label.column.numeric:
                yield label.column, value
            elif starts_with_number(value):
                yield label.column, f"{value} {label.annotation}".strip()


def values_agree(first: str, second: str) -> bool:
    """Return whether two texts, such as "15C" and "15.0 °C", state the same value."""
    (first_numbers, first_unit), (second_numbers, second_unit) = (
        possible_numbers(first),
        possible_numbers(second),
    )
    if not (first_numbers and second_numbers):
        return first.casefold() == second.casefold()
    same_number = {float(number) for number in first_numbers.values()} == {
        float(number) for number in second_numbers.values()
    }
    return same_number and not parse_annotation(first_unit).contradicts(
        parse_annotation(second_unit)
    )

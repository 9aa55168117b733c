"""Declare the columns to read, and recognise their names in a header."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from daq.spreadsheets.cells import clean_text
from daq.spreadsheets.dates import date_order_in
from daq.spreadsheets.units import DIMENSION, UnitAnnotation, parse_annotation

_MAX_HEADER_LENGTH = 100
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_BRACKETS = re.compile(r"[(\[].*[)\]]")


class Kind(Enum):
    """The type of a column's values, which determines what its parser returns."""

    TEXT = auto()  # str, trimmed
    NUMBER = auto()  # Decimal
    QUANTITY = auto()  # (number, unit), both str: ("35129.5", "L")
    DENSITY = auto()  # (number, annotation): the unit, and also the medium and the temperature
    LENGTH = auto()  # str, as in "5238 mm" or "21 ft 9 3/4 in", with the unit of the header
    DATE = auto()  # datetime.date


@dataclass(frozen=True)
class Column:
    """A column to read. Case, spaces and punctuation in its header are ignored."""

    name: str
    kind: Kind = Kind.TEXT
    aliases: tuple[str, ...] = ()
    required: bool = True  # the header must contain this column
    unless: str | None = None  # another column that makes this column optional
    alternatives: tuple[str, ...] = ()  # other columns that can give this column's value
    may_be_empty: bool = False
    units: tuple[str, ...] | None = None  # None takes any, and leaves the check to the caller
    assumed: str = ""  # the unit assumed for a bare number, in words
    at: str | None = None  # the column with this value's temperature; default: the base
    shared: bool = True  # a cell merged over several rows applies to each row
    once: bool = False  # a title row may state one value for all rows
    exact: bool = False  # do not read the column if its header also states a unit or basis
    hint: tuple[str, str] | None = None  # a pattern for similar headers, and advice for them
    qualifiers: tuple[str, ...] = ()  # words that may accompany the name, the preferred one first
    may_be_nil: bool = False  # "-", "nil" and "none" are read as an empty cell
    accepts_tonnes: bool = False  # the header may state tonnes, which are not converted
    summed: bool = False  # a row of totals adds up this volume
    # Whether to read the column, given the headers of all recognised columns by column name.
    applies: Callable[[Mapping[str, str]], bool] | None = None

    @property
    def numeric(self) -> bool:
        """Whether the column contains numbers."""
        return self.kind in (Kind.NUMBER, Kind.QUANTITY, Kind.DENSITY)

    @property
    def is_contract_term(self) -> bool:
        """Whether this is an agreed value, such as a base, which a title's units do not affect."""
        return self.once and self.kind is Kind.QUANTITY

    @property
    def dimension(self) -> str:
        """The physical dimension of the column's units, or "" if it has no units."""
        return DIMENSION[self.units[0]] if self.units else ""

    @property
    def display_name(self) -> str:
        """The column's name for display, without a unit suffix such as that of `empty_g`."""
        return re.sub("_[a-z]$", "", self.name).replace("_", " ")


@dataclass(frozen=True)
class Label:
    """A header text that was recognised as a column's name, with its unit and basis."""

    column: Column
    annotation: UnitAnnotation
    is_alias: bool
    word_count: int  # how many words of the text belong to the column's name
    qualifier: int = 0  # the qualifier's place in the column's list, from 1, or 0 for none


class ColumnMatcher:
    """Recognises the names and aliases of the wanted columns."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._columns_by_label = {
            "".join(_WORD.findall(_normalise_heading(label))): (
                column,
                label != column.display_name,
                qualifier,
            )
            for column in columns
            for label, qualifier in _labels_of(column)
        }

    def match(self, text: str) -> Label | None:
        """Return the column that a text names, or None."""
        for name, remark, word_count in _name_and_remark_splits(clean_text(text)):
            if name not in self._columns_by_label:
                continue
            column, is_alias, qualifier = self._columns_by_label[name]
            # "Volume (net)" is the volume, with a unit that is rejected later; "Volume base" is
            # not.
            outside = _BRACKETS.sub(" ", remark)
            if not column.numeric:
                if not _WORD.search(outside) or (
                    column.kind is Kind.DATE and date_order_in(outside)
                ):
                    return Label(column, UnitAnnotation(), is_alias, word_count)
                continue
            annotation = parse_annotation(remark)
            annotation = annotation.with_tonnes() if column.accepts_tonnes else annotation
            if annotation.has_basis and column.kind is not Kind.DENSITY:
                continue  # "Volume at 15 °C" has been corrected already
            if qualifier and annotation.unknown:
                continue  # "Free water corrected (cm)" is a level
            if not (annotation.unknown and parse_annotation(outside).unknown) and not (
                column.exact and annotation
            ):
                return Label(column, annotation, is_alias, word_count, qualifier)
        return None

    def match_pair(self, first: str, second: str) -> Label | None:
        """Return the column that two cells name only together, such as "Mass (g)" over "Empty"."""
        start = _BRACKETS.sub(" ", first)
        label = self.match(f"{start} {second}")
        return (
            label
            if label and label.word_count > len(_WORD.findall(_normalise_heading(start))) > 0
            else None
        )


def _labels_of(column: Column) -> Iterator[tuple[str, int]]:
    for name in (*column.aliases, column.display_name):
        yield name, 0
        for place, word in enumerate(column.qualifiers, 1):
            yield f"{name} {word}", place
            yield f"{word} {name}", place


def _name_and_remark_splits(cell: str) -> Iterator[tuple[str, str, int]]:
    """Yield each way to split a cell into a name and a remark, the longest name first."""
    plain = _normalise_heading(cell) if len(cell) <= _MAX_HEADER_LENGTH else ""
    words = list(_WORD.finditer(plain))
    for count in range(len(words), 0, -1):
        yield "".join(word[0] for word in words[:count]), plain[words[count - 1].end() :], count


def _normalise_heading(text: str) -> str:
    return re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).casefold()

"""The columns that a caller wants, and how they are found in a header as people label it."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from daq.spreadsheets.cells import tidy
from daq.spreadsheets.dates import layout_in
from daq.spreadsheets.units import DIMENSION, Said, said_in

_LONGEST_HEADER = 100
_WORD = re.compile(r"[^\W\d_]+|\d+|%")
_BRACKETS = re.compile(r"[(\[].*[)\]]")


class Kind(Enum):
    """What a column holds, and so what its parser returns for a cell that is not empty."""

    TEXT = auto()  # str, trimmed
    NUMBER = auto()  # Decimal
    QUANTITY = auto()  # (number, unit), both str: ("35129.5", "L")
    DENSITY = auto()  # (number, Said): a quantity that has a basis too
    DATE = auto()  # datetime.date


@dataclass(frozen=True)
class Column:
    """A column that the caller wants. Case, spaces and punctuation in its labels do not count."""

    name: str
    kind: Kind = Kind.TEXT
    aliases: tuple[str, ...] = ()
    required: bool = True  # in the header
    unless: str | None = None  # another column, which does instead
    may_be_empty: bool = False
    units: tuple[str, ...] | None = None  # None takes any, and leaves the check to the caller
    assumed: str = ""  # what a number with no unit is taken for, in words
    at: str | None = None  # the column with this one's temperature, which is otherwise the base
    shared: bool = True  # a cell that is merged over several rows holds for each
    once: bool = False  # a title line may give it for the whole sheet
    exact: bool = False  # under a label that says anything more, it is left unread
    hint: tuple[str, str] | None = None  # a pattern of labels that nearly name it, and advice

    @property
    def numeric(self) -> bool:
        return self.kind in (Kind.NUMBER, Kind.QUANTITY, Kind.DENSITY)

    @property
    def is_a_term(self) -> bool:
        """Of the contract, as a base is. What a title says of the readings does not touch it."""
        return self.once and self.kind is Kind.QUANTITY

    @property
    def dimension(self) -> str:
        return DIMENSION[self.units[0]] if self.units else ""

    @property
    def words(self) -> str:
        """Its name, without the unit in `empty_g`."""
        return re.sub("_[a-z]$", "", self.name).replace("_", " ")


@dataclass(frozen=True)
class Label:
    """A text that names a column."""

    column: Column
    said: Said
    by_alias: bool
    words: int  # how many of the text's words the name took


class Labels:
    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._known = {
            "".join(_WORD.findall(_plain(label))): (column, label != column.words)
            for column in columns
            for label in (*column.aliases, column.words)
        }

    def of(self, text: str) -> Label | None:
        for name, remark, words in _cuts(tidy(text)):
            if name not in self._known:
                continue
            column, by_alias = self._known[name]
            # "Volume (net)" is the volume, in a unit to be refused; "Volume base" is not.
            outside = _BRACKETS.sub(" ", remark)
            if not column.numeric:
                if not _WORD.search(outside) or (column.kind is Kind.DATE and layout_in(outside)):
                    return Label(column, Said(), by_alias, words)
                continue
            said = said_in(remark)
            if said.has_basis and column.kind is not Kind.DENSITY:
                continue  # "Volume at 15 °C" has been corrected already
            if not (said.unknown and said_in(outside).unknown) and not (column.exact and said):
                return Label(column, said, by_alias, words)
        return None

    def of_both(self, first: str, second: str) -> Label | None:
        """Of two cells that only name a column together, as "Mass (g)" over "Empty" does."""
        start = _BRACKETS.sub(" ", first)
        label = self.of(f"{start} {second}")
        return label if label and label.words > len(_WORD.findall(_plain(start))) > 0 else None


def _cuts(cell: str) -> Iterator[tuple[str, str, int]]:
    """Each way to read a cell as a name and a remark, the longest name first."""
    plain = _plain(cell) if len(cell) <= _LONGEST_HEADER else ""
    words = list(_WORD.finditer(plain))
    for count in range(len(words), 0, -1):
        yield "".join(word[0] for word in words[:count]), plain[words[count - 1].end() :], count


def _plain(text: str) -> str:
    return re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).casefold()

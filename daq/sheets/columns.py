"""The columns that a caller wants, and how they are found in a header as people label it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from daq.sheets.cells import tidy


class Kind(Enum):
    """What a column holds, and so what its parser returns for a cell that is not empty."""

    TEXT = auto()  # str, trimmed
    NUMBER = auto()  # Decimal
    QUANTITY = auto()  # (number, unit), both str: ("35129.5", "L")
    DATE = auto()  # datetime.date


@dataclass(frozen=True)
class Column:
    """A column that the caller wants.

    Case, spaces and punctuation in `name` and `aliases` do not count. `required` is about the
    header; `may_be_empty` lets a required column have empty cells. `units` are those that the
    header may name, as spelt in the keys of UNITS; None takes any and leaves the check to the
    caller.
    """

    name: str
    kind: Kind = Kind.TEXT
    aliases: tuple[str, ...] = ()
    required: bool = True
    may_be_empty: bool = False
    units: tuple[str, ...] | None = None

    @property
    def numeric(self) -> bool:
        return self.kind in (Kind.NUMBER, Kind.QUANTITY)


@dataclass(frozen=True)
class Match:
    """A header cell that names a column."""

    position: int
    unit: str
    by_alias: bool


UNITS = {
    "g": "g gram grams gramme grammes",
    "mg": "mg",
    "kg": "kg",
    "C": "c oc degc degreec degreesc celsius degreescelsius",
    "F": "f of degf degreef degreesf fahrenheit degreesfahrenheit",
    "K": "k kelvin",
    "mL": "ml cm3",
    "L": "l litre litres liter liters ltr",
    "m3": "m3 cbm cubicmetres cubicmeters",
    "gal": "gal gallon gallons usgal usg usgallons",
    "bbl": "bbl bbls barrel barrels",
    "g/mL": "gml gcm3 gcc gperml",
    "kg/m3": "kgm3 kgperm3",
    "kg/L": "kgl kgdm3 kgperl",
    "lb/gal": "lbgal lbsgal lbpergal lbusgal",
    "%": "% pct percent",
}
_SPELLINGS = {spelling: unit for unit, names in UNITS.items() for spelling in names.split()}
_LONGEST_HEADER = 100


def unit_named(text: str) -> str | None:
    """The key of UNITS for a unit as a person wrote it."""
    return _SPELLINGS.get("".join(_words(text)).removeprefix("in"))


def find_columns(header: Sequence[str], columns: Sequence[Column]) -> dict[str, list[Match]]:
    """The cells that name each column. A column's own name goes before its aliases."""
    labels = {
        "".join(_words(label)): (column, label != column.name)
        for column in columns
        for label in (*column.aliases, column.name)
    }
    found: dict[str, list[Match]] = {}
    for position, cell in enumerate(header):
        for label, remark, bracketed in _cuts(tidy(cell)):
            if label not in labels:
                continue
            column, by_alias = labels[label]
            unit = unit_named(remark) if column.numeric else None
            # "Volume (net)" is the volume, in a unit to be refused; "Volume base" is not.
            if unit or bracketed or not remark:
                unit = (unit or remark) if column.numeric else ""
                found.setdefault(column.name, []).append(Match(position, unit, by_alias))
                break
    return {
        name: [match for match in matches if not match.by_alias] or matches
        for name, matches in found.items()
    }


def _cuts(cell: str) -> list[tuple[str, str, bool]]:
    """Each way to read a cell as a label and a remark, the longest label first."""
    if not cell or len(cell) > _LONGEST_HEADER:
        return []
    words = _words(cell)
    cuts = [("".join(words[:n]), " ".join(words[n:]), False) for n in range(len(words), 0, -1)]
    if brackets := re.fullmatch(r"(.+?)[(\[](.*)[)\]]\W*", cell):
        cuts.append(("".join(_words(brackets[1])), brackets[2].strip(), True))
    return cuts


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", text)
    return re.findall(r"[^\W_]+|%", re.sub("(?<=[a-z])(?=[A-Z])", " ", plain).casefold())

"""Numbers as people write them. The decimal mark is a property of a column, not of a cell."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from daq.spreadsheets.cells import WorkbookNumber, tidy
from daq.spreadsheets.problems import BadCell, ask_to_choose

_SIGNS = str.maketrans("−–‐‑’ʼ", "----''")
_QUANTITY = re.compile(
    r"(?P<sign>[-+]?)(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    r"(?P<exponent>[eE][-+]?[0-9]{1,2})? ?(?P<unit>(?:[^\W\d_]|[°%˚℃℉㎥@(]).*)?"
)
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other} '])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
        rf"|[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}}(?=[{mark}]|(?<=,...)$))"  # lakhs
        rf"(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_NAMES = {".": "point", ",": "comma"}
_SELECT_MARK = ask_to_choose("Select the decimal mark.", decimal_mark=_NAMES.values())


def readings(cell: str) -> tuple[dict[str, str], str]:
    """The cell's number under each decimal mark that makes sense of it, and its unit."""
    text = tidy(cell)
    if not text.isascii():
        # Only full-width forms are folded: NFKC would also turn 10³ into 103.
        wide = (unicodedata.normalize("NFKC", c) if c >= "\uff01" else c for c in text)
        text = "".join(wide).translate(_SIGNS)
    if isinstance(cell, WorkbookNumber):
        number, _, unit = text.partition(" ")
        return dict.fromkeys(".,", number), unit
    found: dict[str, str] = {}
    parts = _QUANTITY.fullmatch(text)
    if parts is None:
        return found, ""
    for mark, layout in _DIGITS.items():
        if digits := layout.fullmatch(parts["digits"]):
            whole = re.sub("[^0-9]", "", digits["whole"]) or "0"
            fraction = f".{digits['fraction']}" if digits["fraction"] else ""
            found[mark] = parts["sign"].lstrip("+") + whole + fraction + (parts["exponent"] or "")
    return found, parts["unit"] or ""


def split_quantity(cell: str, mark: str | None) -> tuple[str, str]:
    """A plain number, fit for float() or Decimal(), and the unit written after it."""
    found, unit = readings(cell)
    if not found:
        raise BadCell("this is not a number.")
    if mark in found:
        return found[mark], unit
    if mark is not None:
        raise BadCell(
            f"this column has a decimal {_NAMES[mark]}, and this number does not. "
            "Write all its numbers in one way."
        )
    if len(set(found.values())) > 1:
        raise BadCell(
            "this could be {with_point} or {with_comma}, and the file does not show which. {advice}",
            with_point=found["."],
            with_comma=found[","],
            advice=_SELECT_MARK,
        )
    return found.popitem()[1], unit


def unmistakable(cell: str, mark: str | None) -> str:
    """The cell written so that it means the same under either mark, and speaks for its own."""
    found, unit = readings(cell)
    number = found.get(mark or ".")
    if found and mark and number is None:  # which the next reading, with no flag, might pass
        return f"{cell} (check its decimal mark)"
    if number is None or not (isinstance(cell, WorkbookNumber) or len(set(found.values())) > 1):
        return cell
    if mark is None and not isinstance(cell, WorkbookNumber):
        return cell
    number += "0" * bool(re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", number))
    return f"{number.replace('.', mark or '.')} {unit}".strip()


@dataclass
class MarkEvidence:
    """What a column's cells say of its decimal mark."""

    certain: Counter[str] = field(default_factory=Counter)
    doubtful: set[str] = field(default_factory=set)  # the marks of cells such as 35,129

    def add(self, cell: str, times: int = 1) -> None:
        if "." in cell or "," in cell or not cell.isascii():
            found, _ = readings(cell)
            if len(found) == 1:
                self.certain.update(dict.fromkeys(found, times))
            elif len(set(found.values())) > 1:
                self.doubtful.add("." if "." in found["."] else ",")

    def mark(self, neighbours: Iterable["MarkEvidence"], delimiter: str | None) -> str | None:
        """The column's decimal mark, or None where only the person can say."""
        if self.certain:
            if len(self.certain) > 1 and self.doubtful:
                return None
            return max(".,", key=self.certain.__getitem__)
        # Spreadsheets separate with semicolons where the decimal mark is a comma.
        usual = {",": ".", ";": ","}.get(delimiter or "")
        elsewhere = {mark for neighbour in neighbours for mark in neighbour.certain}
        if len(elsewhere) == 1:
            (mark,) = elsewhere
            return mark if usual in (None, mark) or self.doubtful <= {mark} else None
        return "." if not elsewhere and usual == "." and self.doubtful == {"."} else None

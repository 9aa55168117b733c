"""Parse numbers. The decimal mark is decided for a whole column, not for one cell."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from daq.spreadsheets.cells import WorkbookNumber, clean_text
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
_MARK_NAMES = {".": "point", ",": "comma"}
_SELECT_MARK = ask_to_choose(
    "Select the decimal mark (point or comma) that the file uses.",
    decimal_mark=_MARK_NAMES.values(),
)


def possible_numbers(cell: str) -> tuple[dict[str, str], str]:
    """Return a cell's number for each decimal mark with which it is valid, and its unit."""
    text = clean_text(cell)
    if not text.isascii():
        # Only full-width forms are folded: NFKC would also turn 10³ into 103.
        wide = (
            unicodedata.normalize("NFKC", character) if character >= "\uff01" else character
            for character in text
        )
        text = "".join(wide).translate(_SIGNS)
    if isinstance(cell, WorkbookNumber):
        number, _, unit = text.partition(" ")
        return dict.fromkeys(".,", number), unit
    by_mark: dict[str, str] = {}
    parts = _QUANTITY.fullmatch(text)
    if parts is None:
        return by_mark, ""
    for mark, layout in _DIGITS.items():
        if digits := layout.fullmatch(parts["digits"]):
            whole = re.sub("[^0-9]", "", digits["whole"]) or "0"
            fraction = f".{digits['fraction']}" if digits["fraction"] else ""
            by_mark[mark] = parts["sign"].lstrip("+") + whole + fraction + (parts["exponent"] or "")
    return by_mark, parts["unit"] or ""


def split_quantity(cell: str, mark: str | None) -> tuple[str, str]:
    """Return a cell's number in the form that Decimal accepts, and the unit after it."""
    by_mark, unit = possible_numbers(cell)
    if not by_mark:
        raise BadCell("The value is not a number. Enter a number.")
    if mark in by_mark:
        return by_mark[mark], unit
    if mark is not None:
        raise BadCell(
            "This column uses a decimal {mark}, but this number does not. Use the same decimal "
            "mark in the whole column.",
            mark=_MARK_NAMES[mark],
        )
    if len(set(by_mark.values())) > 1:
        raise BadCell(
            "The number is ambiguous: it could be {with_point} or {with_comma}. {advice}",
            with_point=by_mark["."],
            with_comma=by_mark[","],
            advice=_SELECT_MARK,
        )
    return by_mark.popitem()[1], unit


def unambiguous_text(cell: str, mark: str | None) -> str:
    """Rewrite a cell so that its decimal mark is evident when the file is read again."""
    by_mark, unit = possible_numbers(cell)
    number = by_mark.get(mark or ".")
    if by_mark and mark and number is None:  # a later reading without options might accept it
        return f"{cell} (check its decimal mark)"
    if number is None or not (isinstance(cell, WorkbookNumber) or len(set(by_mark.values())) > 1):
        return cell
    if mark is None and not isinstance(cell, WorkbookNumber):
        return cell
    number += "0" * bool(re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", number))
    return f"{number.replace('.', mark or '.')} {unit}".strip()


@dataclass
class DecimalMarkEvidence:
    """What the cells of one column indicate about its decimal mark."""

    certain: Counter[str] = field(default_factory=Counter)
    ambiguous: set[str] = field(default_factory=set)  # the marks of cells such as 35,129

    def add(self, cell: str, times: int = 1) -> None:
        """Count a cell that occurs `times` times."""
        if "." in cell or "," in cell or not cell.isascii():
            by_mark, _ = possible_numbers(cell)
            if len(by_mark) == 1:
                self.certain.update(dict.fromkeys(by_mark, times))
            elif len(set(by_mark.values())) > 1:
                self.ambiguous.add("." if "." in by_mark["."] else ",")

    def mark(
        self, other_columns: Iterable["DecimalMarkEvidence"], delimiter: str | None
    ) -> str | None:
        """Return the column's decimal mark, or None if the user must select it."""
        if self.certain:
            if len(self.certain) > 1 and self.ambiguous:
                return None
            return max(".,", key=self.certain.__getitem__)
        # Spreadsheets separate with semicolons where the decimal mark is a comma.
        delimiter_mark = {",": ".", ";": ","}.get(delimiter or "")
        other_marks = {mark for evidence in other_columns for mark in evidence.certain}
        if len(other_marks) == 1:
            (mark,) = other_marks
            return mark if delimiter_mark in (None, mark) or self.ambiguous <= {mark} else None
        return (
            "." if not other_marks and delimiter_mark == "." and self.ambiguous == {"."} else None
        )

"""The rows of a table of volumes, and the recognition of their totals by arithmetic."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from daq.methods.rounding import last_digit
from daq.methods.vcf.units import LITRES_PER_UNIT, MAX_MAGNITUDE
from daq.spreadsheets import non_data_rows
from daq.spreadsheets.body import Body
from daq.spreadsheets.cells import clean_text
from daq.spreadsheets.columns import Kind
from daq.spreadsheets.headings import ColumnMatch
from daq.spreadsheets.problems import BadCell

_IS_NAME_HEADER = re.compile(
    r"(?:(?:cargo|shore) )?(?:tanks?|tk|compartments?)\W*(?:nos?|number|id|name)?\W*", re.IGNORECASE
).fullmatch
_MAX_TOTALS = 100  # a table with more unnamed rows than this does not name its tanks
# A tank's volume with this many significant digits does not equal a sum by coincidence.
_DISTINCTIVE_DIGITS = 4


class Amount(NamedTuple):
    """A volume or a sum of volumes, and the most that rounding has changed it."""

    litres: Decimal
    rounding: Decimal

    def equals(self, other: "Amount") -> bool:
        """Return whether rounding explains the difference between two amounts, ignoring signs."""
        margin = self.rounding + other.rounding + abs(self.litres) / 10**9
        return abs(abs(self.litres) - abs(other.litres)) <= margin


class VolumeRows:
    """The first data rows of a table, with their names and volumes. `rows` has their cells."""

    def __init__(
        self,
        rows: dict[int, list[str]],
        labels: Sequence[str],
        matches: Mapping[str, ColumnMatch],
        column: str,
        parse: Callable[[str], tuple[str, str] | None],
        body: Body,
    ) -> None:
        self.rows, self.match, self._parse, self._body = rows, matches[column], parse, body
        named = (at for at, label in enumerate(labels) if _IS_NAME_HEADER(clean_text(label)))
        self.name_position = matches["tank"].position if "tank" in matches else next(named, None)
        self._matches = [match for match in matches.values() if match.position < len(labels)]
        self.level_positions = [
            match.position for match in self._matches if match.column.kind is Kind.LENGTH
        ]

    def name_in(self, cells: Sequence[str]) -> str:
        """Return a row's tank name, or "" if the row has none."""
        name = "" if self.name_position is None else clean_text(cells[self.name_position])
        return name if any(map(str.isalnum, name)) else ""

    def amount_in(self, cells: Sequence[str]) -> Amount | None:
        """Return a row's volume, or None if the volume is missing, zero or invalid."""
        try:
            number, unit = self._parse(cells[self.match.position]) or ("0", "")
        except BadCell:
            return None
        value, litres = Decimal(number), LITRES_PER_UNIT.get(unit or self.unit, Decimal(1))
        if not 0 < abs(value) < MAX_MAGNITUDE:
            return None
        return Amount(value * litres, min(last_digit(value), Decimal(1)) * litres / 2)

    @cached_property
    def unit(self) -> str:
        """The unit of the first row's volume, which is assumed for a total without a unit."""
        try:
            entries = (self._parse(cells[self.match.position]) for cells in self.rows.values())
            return next((entry[1] for entry in entries if entry), "")
        except BadCell:
            return ""

    @cached_property
    def amounts(self) -> dict[int, Amount]:
        """The volume of each row that is not empty."""
        amounts = {row: self.amount_in(cells) for row, cells in self.rows.items()}
        return {row: amount for row, amount in amounts.items() if amount}

    def _unnamed_rows(self) -> list[int]:
        """Return the rows that have a volume but no name, if other rows have names."""
        unnamed = [row for row, cells in self.rows.items() if not self.name_in(cells)]
        if len(unnamed) == len(self.rows):
            return []
        return [row for row in unnamed if row in self.amounts]

    def remove_unlabelled_totals(self) -> dict[int, list[str]]:
        """Remove and return the unnamed rows, if each of them is a sum of named rows."""
        unnamed = self._unnamed_rows()
        if not unnamed or len(unnamed) > _MAX_TOTALS:
            return {}
        for row in unnamed:
            # A row that repeats one tank's volume and has all its values may be a second tank.
            fewest_rows = 1 if self._lacks_a_number(row) else 2
            if not self.is_sum(row, self.amounts[row], unnamed, fewest_rows):
                return {}
        for row in unnamed:
            del self.amounts[row]
        return {row: self.rows.pop(row) for row in unnamed}

    def _lacks_a_number(self, row: int) -> bool:
        """Return whether a row lacks a required number, such as its temperature."""
        return any(
            match.column.required
            and match.column.numeric
            and not clean_text(self.rows[row][match.position])
            for match in self._matches
        )

    def is_sum(
        self, row: int, amount: Amount, other_totals: Sequence[int] = (), fewest_rows: int = 1
    ) -> bool:
        """Return whether a volume is a total or a subtotal of the data rows."""
        tanks = [other for other in self.amounts if other != row and other not in other_totals]
        breaks = [*other_totals, *self._body.excluded_rows]
        start = max((other for other in breaks if other < row), default=0)
        totals = (
            other for other in breaks if self._body.excluded_rows.get(other) in (None, "a total")
        )
        last_total = max((other for other in totals if other < row), default=0)
        sections = {
            tuple(tanks),
            *(
                tuple(other for other in tanks if top < other < row)
                for top in (0, start, last_total)
            ),
        }
        return any(
            amount.equals(total)
            for section in sections
            for count, total in self._sums(section)
            if count >= fewest_rows
        )

    def _sums(self, rows: Sequence[int]) -> Iterator[tuple[int, Amount]]:
        """Yield each sum that a total may state, with the number of rows in the sum.

        Rows are also grouped by each text, such as the product, and by the side of the vessel.
        Two groups, such as the opening and the closing gaugings, also have a difference.
        """
        yield len(rows), self._add(rows)
        groupings = [
            [clean_text(self.rows[row][match.position]) for row in rows]
            for match in self._matches
            if not match.column.numeric and match.position != self.name_position
        ]
        sides = (re.search(r"[\d ]([PSC])[a-z]*$", self.name_in(self.rows[row])) for row in rows)
        for keys in (*groupings, [side[1] if side else "" for side in sides]):
            groups = defaultdict(list)
            for key, row in zip(keys, rows, strict=True):
                groups[key.casefold()].append(row)
            sums = [self._add(group) for group in groups.values()]
            yield from zip(map(len, groups.values()), sums, strict=True)
            if len(sums) == 2 and keys in groupings:
                first, second = sums
                yield (
                    len(rows),
                    Amount(first.litres - second.litres, first.rounding + second.rounding),
                )

    def _add(self, rows: Iterable[int]) -> Amount:
        amounts = [self.amounts[row] for row in rows]
        return Amount(
            sum((amount.litres for amount in amounts), Decimal(0)),
            sum((amount.rounding for amount in amounts), Decimal(0)),
        )

    def probable_totals(self) -> set[int]:
        """Return the remaining data rows that are more likely to be totals than tanks."""
        probable = {
            row
            for row in self._unnamed_rows()[:_MAX_TOTALS]
            if self._lacks_a_number(row) or self.is_sum(row, self.amounts[row])
        }
        if (last := self._last_row_if_sum()) is not None:
            name = self.name_in(self.rows[last])
            is_label = len(name) > 2 and non_data_rows.is_prose(name) and not name[-1].isdigit()
            may_be_total = not name or (is_label and not non_data_rows.is_tank_name(name))
            digits = re.sub(r"\D", "", self.rows[last][self.match.position].split()[0]).strip("0")
            if may_be_total and (len(digits) >= _DISTINCTIVE_DIGITS or self._lacks_a_number(last)):
                probable.add(last)
        return probable

    def possible_totals(self) -> list[int]:
        """Return the data rows that nothing identifies as tanks, and that could be totals."""
        last = self._last_row_if_sum()
        is_unnamed_sum = last is not None and not self.name_in(self.rows[last])
        return self._unnamed_rows() or ([last] if last and is_unnamed_sum else [])

    def _last_row_if_sum(self) -> int | None:
        if len(self.amounts) < 3:
            return None
        *others, last = self.amounts
        return last if self.amounts[last].equals(self._add(others)) else None

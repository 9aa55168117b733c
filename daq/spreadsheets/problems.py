"""What can be wrong with a sheet, and how it is told."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from daq.lab.errors import Refused
from daq.spreadsheets.reading import Reading

_PROBLEMS_IN_A_MESSAGE = 200
_CHARACTERS_OF_A_VALUE = 60


class BadCell(Refused):
    """One cell cannot be read. The message is the reason, without the cell's place or value."""


@dataclass(frozen=True)
class Problem:
    """One finding. `row` is the spreadsheet's own number, and `column` the header as written."""

    reason: str
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = [f"row {self.row}" if self.row else "", " ".join((self.column or "").split())]
        if self.value:
            cut = "…" if len(self.value) > _CHARACTERS_OF_A_VALUE else ""
            place.append(repr(self.value[:_CHARACTERS_OF_A_VALUE] + cut))
        where = ", ".join(filter(None, place))
        return f"{where}: {self.reason}" if where else self.reason


class SheetError(Refused):
    """A file that cannot be used, with all its problems in the order of its rows."""

    code = "bad-sheet"

    def __init__(
        self,
        name: str,
        problems: Iterable[Problem] | str,
        notes: Iterable[str] = (),
        reading: Reading | None = None,
    ) -> None:
        self.reading = reading  # as far as it came, for the person to put right
        told = [f"Note: {note}" for note in notes]
        found = [Problem(problems)] if isinstance(problems, str) else problems
        self.problems = sorted(found, key=lambda problem: problem.row or 0)
        count = len(self.problems)
        if count == 1:
            super().__init__("\n  ".join([f"{name}: {self.problems[0]}", *told]))
            return
        lines = [f"{name} has {count} problems:", *self.problems[:_PROBLEMS_IN_A_MESSAGE]]
        if count > _PROBLEMS_IN_A_MESSAGE:
            lines.append(f"and {count - _PROBLEMS_IN_A_MESSAGE} more, which --json lists.")
        super().__init__("\n  ".join(map(str, [*lines, *told])))

    def details(self) -> list[dict[str, Any]]:
        return [asdict(problem) for problem in self.problems]

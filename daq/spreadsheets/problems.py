"""What can be wrong with a sheet, and how it is told."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from daq.lab.errors import Refused
from daq.messages import Message, Operation, sentences, set_options, suggest
from daq.spreadsheets.reading import Reading

_PROBLEMS_IN_A_MESSAGE = 200
_CHARACTERS_OF_A_VALUE = 60

USE_TEMPLATE = Message("Start from a blank template.", suggest(Operation.DOWNLOAD_TEMPLATE))


def ask_to_choose(sentence: str, **choices: Iterable[str]) -> Message:
    """Return a sentence that suggests each possible value of an option."""
    message = Message(sentence)
    for option, values in choices.items():
        for value in values:
            message = Message(message, set_options(**{option: value}))
    return message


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
        return sentences(f"{where}:", self.reason) if where else self.reason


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
        if isinstance(problems, str):
            problems = [Problem(problems)]
        self.problems = sorted(problems, key=lambda problem: problem.row or 0)
        lines = [str(problem) for problem in self.problems[:_PROBLEMS_IN_A_MESSAGE]]
        count = len(self.problems)
        first = (
            sentences(f"{name}:", lines.pop()) if count == 1 else f"{name} has {count} problems:"
        )
        if (rest := count - _PROBLEMS_IN_A_MESSAGE) > 0:
            lines.append(
                Message("{rest} more are not shown here.", set_options(json=True), rest=rest)
            )
        lines += [sentences("Note:", note) for note in notes]
        super().__init__(sentences(first, *(Message("\n  {line}", line=line) for line in lines)))

    def details(self) -> list[dict[str, Any]]:
        return [asdict(problem) for problem in self.problems]

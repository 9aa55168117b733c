"""Problems in a spreadsheet, and the error that reports them."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

from daq.lab.errors import Refused
from daq.messages import Message, Operation, sentences, set_options, suggest
from daq.spreadsheets.summary import ReadingSummary

_MAX_PROBLEMS_SHOWN = 200
_MAX_VALUE_CHARACTERS = 60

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
    """One problem. `row` is the spreadsheet's row number, and `column` is the header's text."""

    reason: str
    row: int | None = None
    column: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        header = " ".join((self.column or "").split())
        is_cell = header and self.value is not None
        location = [
            f"row {self.row}" if self.row else "",
            f"column {header!r}" if is_cell else header,
        ]
        if self.value:
            ellipsis = "…" if len(self.value) > _MAX_VALUE_CHARACTERS else ""
            location.append(f"value {self.value[:_MAX_VALUE_CHARACTERS] + ellipsis!r}")
        where = ", ".join(filter(None, location))
        return sentences(f"{where}:", self.reason) if where else self.reason


class SheetError(Refused):
    """A file that cannot be used, with all its problems in the order of its rows."""

    code = "bad-sheet"

    def __init__(
        self,
        name: str,
        problems: Iterable[Problem] | str,
        notes: Iterable[str] = (),
        reading: ReadingSummary | None = None,
    ) -> None:
        self.reading = reading  # how the file was read, so that the user can adjust the options
        if isinstance(problems, str):
            problems = [Problem(problems)]
        self.problems = sorted(problems, key=lambda problem: problem.row or 0)
        lines = [str(problem) for problem in self.problems[:_MAX_PROBLEMS_SHOWN]]
        count = len(self.problems)
        heading = (
            sentences(f"{name}:", lines.pop()) if count == 1 else f"{name} has {count} problems:"
        )
        if (hidden_count := count - _MAX_PROBLEMS_SHOWN) > 0:
            lines.append(
                Message(
                    "{hidden_count} more problems are not shown here.",
                    set_options(json=True),
                    hidden_count=hidden_count,
                )
            )
        lines += [sentences("Note:", note) for note in notes]
        super().__init__(sentences(heading, *(Message("\n  {line}", line=line) for line in lines)))

    def details(self) -> list[dict[str, Any]]:
        """Return every problem, including those that the message omits."""
        return [asdict(problem) for problem in self.problems]

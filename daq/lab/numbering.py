"""Format and parse the numbers of signed documents, and continue numbering after a restore."""

import re
from datetime import UTC, datetime, timedelta

CERTIFICATE, REPORT = "C", "Q"
_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
_MINIMUM_GAP = 1_000_000  # applies if the computer's clock is wrong


def format_document_number(letter: str, number: int) -> str:
    """Format a document's number, such as C-000012."""
    return f"{letter}-{number:06}"


def parse_document_number(letter: str, typed: str) -> int | None:
    """Parse a document's number, with or without its letter. Return None if it is invalid."""
    match = re.fullmatch(f"(?:{letter}-?)?([0-9]{{1,15}})", typed.strip(), re.IGNORECASE)
    return int(match[1]) if match else None


def next_number_after_restore(reached: int, restored_at: datetime, tick: timedelta) -> int:
    """Return a number that the lab cannot have used between its backup and its restore.

    The number is the count of ticks since 2026. No lab uses more than one number per tick, so the
    lost database cannot have reached this number, even if that database was itself restored.
    """
    return max((restored_at - _EPOCH) // tick, reached + _MINIMUM_GAP)

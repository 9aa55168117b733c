"""The numbers of signed papers, and how numbers go on after a restore."""

import re
from datetime import UTC, datetime, timedelta

CERTIFICATE, REPORT = "C", "Q"
_EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
_LEAST_GAP = 1_000_000  # where the clock is wrong


def paper_name(letter: str, number: int) -> str:
    return f"{letter}-{number:06}"


def paper_number(letter: str, typed: str) -> int | None:
    """Its letter may be left out."""
    parts = re.fullmatch(f"(?:{letter}-?)?([0-9]{{1,15}})", typed.strip(), re.IGNORECASE)
    return int(parts[1]) if parts else None


def beyond_a_lost_lab(reached: int, restored_at: datetime, tick: timedelta) -> int:
    """The count of ticks since 2026. No lab gives numbers faster than they pass, so a lost one
    cannot have got that far, even if it was itself restored.
    """
    return max((restored_at - _EPOCH) // tick, reached + _LEAST_GAP)

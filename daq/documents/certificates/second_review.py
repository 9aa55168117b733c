"""Decide whether a reviewer is independent of the work behind a signed document."""

from collections.abc import Iterable
from typing import Literal

from daq.accounts.accounts import same_person
from daq.lab.settings import Settings
from daq.messages import Message, edit_setting, sentences

_CONFLICTS = {
    "issue": "{reviewer} worked on this sample, so another reviewer must issue the certificate.",
    "confirm": "{reviewer} worked on this sample, so another reviewer must confirm the "
    "certificate.",
    "confirm report": "{reviewer} prepared this quantity report, so another reviewer must justify "
    "its warnings.",
}


def reviewer_conflict(
    settings: Settings,
    reviewer: str,
    contributors: Iterable[str],
    action: Literal["issue", "confirm", "confirm report"] = "issue",
) -> str | None:
    """Return why a reviewer may not sign for this work, or None if the reviewer may sign."""
    if not (settings.certificates.second_review and is_among(reviewer, contributors)):
        return None
    advice = Message(
        "In a laboratory with only one person, an administrator can turn off the second review.",
        edit_setting("certificates.second_review"),
    )
    return sentences(Message(_CONFLICTS[action], reviewer=reviewer), advice)


def is_among(person: str, names: Iterable[str]) -> bool:
    """Return whether one of the usernames is this person's."""
    return any(same_person(person, name) for name in names)

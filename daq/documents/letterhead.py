"""The laboratory's name and address, as every document states them."""

from typing_extensions import TypedDict

from daq.lab.settings import Settings


class Letterhead(TypedDict):
    """The laboratory that issues a document."""

    name: str | None
    address: str | None


def letterhead(settings: Settings) -> Letterhead:
    """Return the letterhead, with the address on one line."""
    lab = settings.lab
    lines = [line.strip(" ,\t") for line in (lab.address or "").splitlines()]
    return {"name": lab.name or None, "address": ", ".join(filter(None, lines)) or None}

"""Which instruments a browser's computer stands at. Several benches share one server."""

from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from starlette.responses import Response

from daq.equipment.kinds import INSTRUMENTS
from daq.equipment.wiring import names_for
from daq.runs.run import Run
from daq.web.request_context import RequestContext

_KEPT_S = 400 * 86400  # as long as a browser allows


class Place(NamedTuple):
    choices: dict[str, list[str]]  # the lab's instruments, by kind
    chosen: dict[str, str]  # this computer's; empty if it sees all
    saved: dict[str, str]  # as `chosen`, but with instruments that have since been removed

    def names(self, kind: str) -> list[str]:
        return [self.chosen[kind]] if kind in self.chosen else self.choices[kind]

    def shows(self, instrument: str) -> bool:
        return any(instrument in self.names(kind) for kind in INSTRUMENTS)

    def has(self, run: Run) -> bool:
        """By its balance, since benches may share a bath."""
        kind = next(kind for kind in INSTRUMENTS if getattr(run.record, kind))
        return kind not in self.chosen or getattr(run.record, kind) == self.chosen[kind]


def place_of(context: RequestContext) -> Place:
    settings = context.site.station.lab.settings
    choices = {kind: names_for(settings, kind) for kind in INSTRUMENTS}
    saved = dict(parse_qsl(context.request.cookies.get(_cookie(context), "")))
    chosen = {kind: name for kind, name in saved.items() if name in choices.get(kind, ())}
    return Place(choices, chosen, saved)


def remember(context: RequestContext, answer: Response) -> None:
    chosen = urlencode({kind: context[f"own-{kind}"] for kind in INSTRUMENTS})
    secure = context.site.address.is_encrypted
    answer.set_cookie(_cookie(context), chosen, _KEPT_S, secure=secure, httponly=True)


def _cookie(context: RequestContext) -> str:
    return f"{context.site.cookie}-bench"

"""The instruments at a browser's workstation. Several workstations share one server."""

from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from starlette.responses import Response

from daq.equipment.instrument_setup import instrument_names
from daq.equipment.kinds import INSTRUMENTS
from daq.runs.run import Run
from daq.web.request_context import RequestContext

_COOKIE_LIFETIME_S = 400 * 86400  # as long as a browser allows


class Workstation(NamedTuple):
    """The instruments that a browser has selected, which are stored in a cookie."""

    choices: dict[str, list[str]]  # the lab's instruments, by kind
    chosen: dict[str, str]  # the selected instruments, by kind; empty if all are shown
    saved: dict[str, str]  # as `chosen`, but with instruments that have since been removed

    def names(self, kind: str) -> list[str]:
        """Return the selected instrument of this kind, or all if none is selected."""
        return [self.chosen[kind]] if kind in self.chosen else self.choices[kind]

    def shows(self, instrument: str) -> bool:
        """Return whether this workstation displays the instrument."""
        return any(instrument in self.names(kind) for kind in INSTRUMENTS)

    def has(self, run: Run) -> bool:
        """Return whether a run belongs to this workstation.

        The run's balance decides, because several workstations may share a bath.
        """
        kind = next(kind for kind in INSTRUMENTS if getattr(run.record, kind))
        return kind not in self.chosen or getattr(run.record, kind) == self.chosen[kind]


def workstation_of(context: RequestContext) -> Workstation:
    """Read the browser's selection of instruments from its cookie."""
    settings = context.app_state.instruments.lab.settings
    choices = {kind: instrument_names(settings, kind) for kind in INSTRUMENTS}
    saved = dict(parse_qsl(context.request.cookies.get(_cookie_name(context), "")))
    chosen = {kind: name for kind, name in saved.items() if name in choices.get(kind, ())}
    return Workstation(choices, chosen, saved)


def save_workstation(context: RequestContext, response: Response) -> None:
    """Store the form's selection of instruments in the browser's cookie."""
    chosen = urlencode({kind: context[f"own-{kind}"] for kind in INSTRUMENTS})
    secure = context.app_state.address.is_encrypted
    response.set_cookie(
        _cookie_name(context), chosen, _COOKIE_LIFETIME_S, secure=secure, httponly=True
    )


def _cookie_name(context: RequestContext) -> str:
    return f"{context.app_state.cookie}-bench"

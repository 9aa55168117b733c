"""What all requests to one server share."""

from dataclasses import dataclass, field

from starlette.requests import Request

from daq.people.accounts import Account
from daq.sheets.source import Upload
from daq.web.address import Address
from daq.web.logins import Logins
from daq.web.memory import Memory, Once
from daq.web.station import Station

_UPLOADS_KEPT = 8


@dataclass(frozen=True)
class Site:
    address: Address
    station: Station
    logins: Logins
    once: Once = field(default_factory=Once)
    uploads: Memory[Upload] = field(default_factory=lambda: Memory(_UPLOADS_KEPT))

    @property
    def cookie(self) -> str:
        """A browser keeps one set of cookies for all the ports of a host."""
        return f"pycnolab-{self.address.port}"

    def account_of(self, request: Request) -> Account | None:
        """None in a lab with no accounts. Raises if it has some, and this is none of them."""
        if not self.logins.are_needed():
            return None
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            return self.logins.account_of_token(token.strip(), client_of(request))
        return self.logins.account_of_login(request.cookies.get(self.cookie, ""))


def client_of(request: Request) -> str:
    return request.client.host if request.client else ""


def site_of(request: Request) -> Site:
    site: Site = request.app.state.site
    return site

"""What all requests to one server share."""

from dataclasses import dataclass, field
from functools import cached_property

from starlette.requests import Request

from daq.accounts.accounts import Account
from daq.documents.certificates.search import Search
from daq.samples.catalogue import Catalogue
from daq.spreadsheets.source import Upload
from daq.web.address import Address
from daq.web.courier import Courier
from daq.web.instrument_manager import InstrumentManager
from daq.web.jobs import Jobs
from daq.web.logins import Logins
from daq.web.memory import Memory, Once

_UPLOADS_KEPT = 8


@dataclass(frozen=True)
class AppState:
    address: Address
    station: InstrumentManager
    logins: Logins
    is_new: bool = False  # the lab was made for this server, and waits to be set up
    catalogue: Catalogue = field(default_factory=Catalogue)
    jobs: Jobs = field(default_factory=Jobs)
    once: Once = field(default_factory=Once)
    uploads: Memory[Upload] = field(default_factory=lambda: Memory(_UPLOADS_KEPT))

    @cached_property
    def search(self) -> Search:
        return Search(self.catalogue)

    @cached_property
    def courier(self) -> Courier:
        return Courier(self.station)

    @property
    def cookie(self) -> str:
        """A browser keeps one set of cookies for all the ports of a host."""
        return f"pycnolab-{self.address.port}"

    def account_of(self, request: Request) -> Account | None:
        """None in a lab with no accounts. Raises if it has some, and this is none of them."""
        if not self.logins.are_needed():
            return None
        if has_token(request):
            token = request.headers["authorization"].partition(" ")[2]
            return self.logins.account_of_token(token.strip(), client_of(request))
        return self.logins.account_of_login(request.cookies.get(self.cookie, ""))


def has_token(request: Request) -> bool:
    return request.headers.get("authorization", "").partition(" ")[0].lower() == "bearer"


def client_of(request: Request) -> str:
    return request.client.host if request.client else ""


def site_of(request: Request) -> AppState:
    site: AppState = request.app.state.site
    return site

"""The state that all requests to one server share."""

from dataclasses import dataclass, field
from functools import cached_property

from starlette.requests import Request

from daq.accounts.accounts import Account
from daq.spreadsheets.source import Upload
from daq.web.address import Address
from daq.web.caches import BoundedCache, IdempotencyGuard
from daq.web.instrument_manager import InstrumentManager
from daq.web.jobs import Jobs
from daq.web.lims_worker import LimsExportWorker
from daq.web.logins import Logins

_MAX_CACHED_UPLOADS = 8
_MAX_CONFIRMATIONS = 100


@dataclass(frozen=True)
class AppState:
    """The address, instruments, logins, caches and background jobs of one server."""

    address: Address
    instruments: InstrumentManager
    logins: Logins
    is_new: bool = False  # the lab was created for this server, and is not set up yet
    jobs: Jobs = field(default_factory=Jobs)
    idempotency: IdempotencyGuard = field(default_factory=IdempotencyGuard)
    confirmations: BoundedCache[tuple[str, str]] = field(  # a page's path, and its confirmation
        default_factory=lambda: BoundedCache(_MAX_CONFIRMATIONS)
    )
    uploads: BoundedCache[Upload] = field(default_factory=lambda: BoundedCache(_MAX_CACHED_UPLOADS))

    @cached_property
    def lims_worker(self) -> LimsExportWorker:
        """The worker that writes files to the LIMS folder."""
        return LimsExportWorker(self.instruments)

    @property
    def cookie(self) -> str:
        """The login cookie's name. It includes the port, because a host's ports share cookies."""
        return f"pycnolab-{self.address.port}"

    def account_of(self, request: Request) -> Account | None:
        """Return the request's account, or None if the lab has no accounts.

        Raise LoginNeeded if the lab has accounts and the request has no valid login or token.
        """
        if not self.logins.are_needed():
            return None
        if has_token(request):
            token = request.headers["authorization"].partition(" ")[2]
            return self.logins.account_of_token(token.strip(), client_of(request))
        return self.logins.account_of_login(request.cookies.get(self.cookie, ""))


def has_token(request: Request) -> bool:
    """Return whether a request uses a bearer token instead of a login."""
    return request.headers.get("authorization", "").partition(" ")[0].lower() == "bearer"


def client_of(request: Request) -> str:
    """Return the client's IP address, or "" if it is unknown."""
    return request.client.host if request.client else ""


def app_state_of(request: Request) -> AppState:
    """Return the state of the server that received a request."""
    state: AppState = request.app.state.shared
    return state

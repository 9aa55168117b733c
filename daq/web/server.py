"""Running the server: listening, and stopping at once when told to."""

import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from os import getpid
from types import FrameType

import uvicorn

from daq.accounts.accounts import has_accounts
from daq.audit.schedule import backing_up
from daq.documents.certificates.search import Search
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.rehearsal import Rehearsal
from daq.web.address import Address
from daq.web.app import make_app
from daq.web.app_state import AppState
from daq.web.instrument_manager import InstrumentManager
from daq.web.logins import Logins
from db.errors import StoreError

__all__ = ["Address", "Server", "listening"]

_GRACE_S = 3  # for a step that is being stored


class Server(uvicorn.Server):
    def __init__(self, site: AppState, listener: socket.socket) -> None:
        self.site = site
        self._listener = listener
        address = site.address
        config = uvicorn.Config(
            make_app(site),
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,
            server_header=False,
            proxy_headers=address.proxy is not None,
            timeout_graceful_shutdown=_GRACE_S,
            ssl_certfile=address.tls_certificate,
            ssl_keyfile=address.tls_key,
        )
        try:
            config.load()
        except (ssl.SSLError, FileNotFoundError, PermissionError) as error:
            raise Refused(
                "{tls_certificate} and {tls_key} cannot be used for TLS "
                "({error}). Give a certificate and its own key, both as PEM.",
                tls_certificate=address.tls_certificate,
                tls_key=address.tls_key,
                error=error,
            ) from None
        super().__init__(config)

    def serve_until_stopped(self) -> None:
        reader = threading.Thread(target=self._read_ahead, args=(self.site.search,))
        with self.site.station, backing_up(self.site.station.lab), self.site.courier.running():
            reader.start()
            try:
                self.run([self._listener])
            finally:
                self.site.jobs.drop_all()
                reader.join()

    def _read_ahead(self, search: Search) -> None:
        """So that the first search of a large lab does not wait for its index."""
        with suppress(StoreError), self.site.station.lab.reading() as records:
            search.catch_up(records)

    def stop(self) -> None:
        """Live streams and readings under way end too, or they would be waited for."""
        self.site.station.stop()
        self.should_exit = True

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.force_exit = self.should_exit
        self.stop()


@contextmanager
def listening(
    lab: Lab, address: Address, hands: Rehearsal | None = None, *, is_new: bool = False
) -> Iterator[Server]:
    """A server whose address already takes connections. Port 0 is any free one."""
    with lab.reading() as records:
        address.require_safe(has_accounts=has_accounts(records))
    with address.listen() as listener:
        address = replace(address, port=listener.getsockname()[1])
        station = InstrumentManager(
            lab, f"the pycnolab server at {address.url} (process {getpid()})", hands
        )
        yield Server(AppState(address, station, Logins(lab), is_new), listener)

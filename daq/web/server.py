"""Start the web server, and stop it promptly on request."""

import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import getpid
from types import FrameType

import uvicorn

from daq.accounts.accounts import has_accounts
from daq.audit.schedule import automatic_backups
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.simulated_lab import SimulatedOperator
from daq.web.address import Address
from daq.web.app import make_app
from daq.web.app_state import AppState
from daq.web.index_worker import updating_indexes
from daq.web.instrument_manager import InstrumentManager
from daq.web.logins import Logins

__all__ = ["Address", "Server", "listening"]

_SHUTDOWN_TIMEOUT_S = 3  # lets a step that is being stored finish


class Server(uvicorn.Server):
    """The uvicorn server, with the instrument workers and the background tasks."""

    def __init__(self, state: AppState, listener: socket.socket) -> None:
        self.app_state = state
        self._listener = listener
        address = state.address
        config = uvicorn.Config(
            make_app(state),
            lifespan="off",
            ws="none",
            log_level="warning",
            access_log=False,
            server_header=False,
            proxy_headers=address.proxy is not None,
            timeout_graceful_shutdown=_SHUTDOWN_TIMEOUT_S,
            ssl_certfile=address.tls_certificate,
            ssl_keyfile=address.tls_key,
        )
        try:
            config.load()
        except (ssl.SSLError, FileNotFoundError, PermissionError) as error:
            raise Refused(
                "{tls_certificate} and {tls_key} cannot be used for TLS ({error}). Use a "
                "certificate and its matching private key, both in PEM format.",
                tls_certificate=address.tls_certificate,
                tls_key=address.tls_key,
                error=error,
            ) from None
        super().__init__(config)

    def serve_until_stopped(self) -> None:
        """Run the server and its workers until `stop` is called or a signal arrives."""
        with (
            self.app_state.instruments,
            automatic_backups(self.app_state.instruments.lab),
            self.app_state.lims_worker.running(),
            updating_indexes(self.app_state.instruments.lab),
        ):
            try:
                self.run([self._listener])
            finally:
                self.app_state.jobs.discard_all()

    def stop(self) -> None:
        """Stop the server. Live streams and readings are interrupted, so they cause no delay."""
        self.app_state.instruments.stop()
        self.should_exit = True

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Stop on the first signal, and force the exit on the second."""
        self.force_exit = self.should_exit
        self.stop()


@contextmanager
def listening(
    lab: Lab,
    address: Address,
    simulated_operator: SimulatedOperator | None = None,
    *,
    is_new: bool = False,
) -> Iterator[Server]:
    """Yield a server whose socket already accepts connections. Port 0 selects a free port."""
    with lab.reading() as records:
        address.require_safe(has_accounts=has_accounts(records))
    with address.listen() as listener:
        address = replace(address, port=listener.getsockname()[1])
        instruments = InstrumentManager(
            lab, f"the pycnolab server at {address.url} (process {getpid()})", simulated_operator
        )
        yield Server(AppState(address, instruments, Logins(lab), is_new), listener)

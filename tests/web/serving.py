"""A real server on loopback, and a client of it."""

import threading
from contextlib import contextmanager

import httpx

from daq.web.server import Address, listening


@contextmanager
def client_of(lab, hands=None, **where):
    """`client.server` is the server."""
    with listening(lab, Address(**where), hands) as server:
        thread = threading.Thread(target=server.serve_until_stopped)
        thread.start()
        url = f"http://127.0.0.1:{server.site.address.port}"
        try:
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
                client.server = server
                yield client
        finally:
            server.stop()
            thread.join()

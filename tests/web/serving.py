"""A real server on loopback, and a client of it."""

import html
import logging
import re
import ssl
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from logging.handlers import BufferingHandler

import httpx
import lxml.html

from daq.accounts import tokens
from daq.accounts.accounts import Credentials
from daq.web.server import Address, listening

PASSWORD = "correct horse battery"
ADMIN = Credentials("administrator", PASSWORD)
_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # unused; without one, each client loads every root


@contextmanager
def client_of(lab, hands=None, **address_options):
    """Start a server and yield its client, with `client.server`. A server error fails the test."""
    with listening(lab, Address(**address_options), hands) as server:
        thread = threading.Thread(target=server.serve_until_stopped)
        errors = BufferingHandler(1000)
        logging.getLogger("uvicorn.error").addHandler(errors)
        thread.start()
        url = f"http://127.0.0.1:{server.app_state.address.port}"
        try:
            with httpx.Client(base_url=url, timeout=60, trust_env=False, verify=_TLS) as client:
                client.server = server
                yield client
        finally:
            server.stop()
            thread.join()
            logging.getLogger("uvicorn.error").removeHandler(errors)
        for record in errors.buffer:
            if record.exc_info and isinstance(record.exc_info[1], Exception):
                raise record.exc_info[1]


def bearer(lab, name):
    token = tokens.create_token(lab, tokens.AddTokenRequest(name=name, label="a test"), ADMIN)
    return {"Authorization": f"Bearer {token['secret']}"}


def log_in(client, name="analyst", password=PASSWORD, **more):
    return client.post("/login", data={"name": name, "password": password, **more})


def finished(client, path, **sent):
    page = client.post(path, **sent)
    while "refresh" in page.headers:
        time.sleep(0.05)
        page = client.get(page.url)
    return page


def wait_until(condition):
    """Poll until a background thread has made the condition true. The limit only ends a hang."""
    deadline = time.monotonic() + 120
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the condition did not become true"
        time.sleep(0.02)
    return outcome


def set_load(client, balance, mass_g):
    """Change a simulated balance's load, and wait until the server has read the new load."""
    balance.value, changed_at = Decimal(mass_g), datetime.now(UTC)

    def is_read():
        shown = client.get("/api/instruments").json()["instruments"][0]
        is_new = shown["read_at"] and datetime.fromisoformat(shown["read_at"]) > changed_at
        return is_new and shown["state"] == "stable" and Decimal(shown["value"]) == balance.value

    wait_until(is_read)


def select(page, xpath):
    """Return the attributes, or the text of the elements, that an XPath selects in a response."""
    nodes = lxml.html.fromstring(page.text).xpath(xpath)
    texts = (node if isinstance(node, str) else node.text_content() for node in nodes)
    return [" ".join(text.split()) for text in texts]


def hidden(page, action):
    """Return the hidden fields of the first form with this action."""
    form = re.search(rf'action="{action}".*?</form>', page.text, re.S)[0]
    fields = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', form)
    return {name: html.unescape(value) for name, value in fields}

import os
import shutil
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from daq.lab import Lab
from daq.web.server import Address, listening

expect.set_options(timeout=20_000)


@contextmanager
def _running(lab, hands, address):
    with listening(lab, address, hands) as server:
        thread = threading.Thread(target=server.serve_until_stopped)
        thread.start()
        try:
            yield server
        finally:
            server.stop()
            thread.join()


@pytest.fixture
def serve(folder):
    """Start a real server on loopback, and give a client of it. `client.server` is the server."""
    with ExitStack() as stack:

        def start(hands=None, **where):
            lab = hands.lab if hands else stack.enter_context(Lab.open(folder, "analyst"))
            server = stack.enter_context(_running(lab, hands, Address(**where)))
            url = f"http://127.0.0.1:{server.site.address.port}"
            client = stack.enter_context(httpx.Client(base_url=url, timeout=60, trust_env=False))
            client.server = server
            return client

        yield start


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        names = ("chromium", "chromium-browser", "google-chrome")
        path = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
        if not Path(path).exists():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Open a server's page in a new tab. A script's error, or a request elsewhere, fails."""
    context, faults = browser.new_context(), []

    def open_tab(client, path="/"):
        page, own = context.new_page(), str(client.base_url)
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda asked: asked.url.startswith(own) or faults.append(asked.url))
        page.goto(own + path)
        return page

    yield open_tab
    context.close()
    assert faults == []

"""Fixtures for a real server, its clients and a browser."""

import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from daq.accounts import accounts
from daq.accounts.accounts import Role
from daq.lab.folder import Lab
from daq.web import server
from daq.web.app import make_app
from tests.web.serving import ADMIN, PASSWORD, client_of

expect.set_options(timeout=20_000)


@pytest.fixture(scope="session")
def router_cache():
    return {}


@pytest.fixture(autouse=True)
def reuse_router(router_cache, monkeypatch):
    """Give each new app the first app's router, because building one is slower than most tests."""

    def app_for(site):
        app = make_app(site)
        app.router = router_cache.setdefault("router", app.router)
        return app

    monkeypatch.setattr(server, "make_app", app_for)


@pytest.fixture
def lab(sheet_lab):
    """A lab with one account for each role. The usernames are the names of the roles."""
    with Lab.open(sheet_lab, "analyst") as lab:
        accounts.add_account(lab, accounts.AddAccountRequest(name="administrator"), PASSWORD, None)
        for role in (Role.ANALYST, Role.REVIEWER):
            accounts.add_account(
                lab, accounts.AddAccountRequest(name=role.value, role=role), PASSWORD, ADMIN
            )
        yield lab


@pytest.fixture
def serve(folder):
    """Return a function that starts a server, for the lab or a simulation, and returns a client."""
    with ExitStack() as stack:

        def start(hands=None, **address_options):
            lab = hands.lab if hands else stack.enter_context(Lab.open(folder, "analyst"))
            return stack.enter_context(client_of(lab, hands, **address_options))

        yield start


@pytest.fixture
def client(sheet_lab, serve):
    client = serve()
    client.follow_redirects = True
    return client


@pytest.fixture(scope="module")
def browser():
    """Chromium, or on Windows its own Edge. CHROMIUM names one that is installed elsewhere."""
    edge = Path(os.environ.get("PROGRAMFILES(X86)", ""), "Microsoft/Edge/Application/msedge.exe")
    preferred = os.environ.get("CHROMIUM", "chromium-headless-shell")  # the fastest build
    names = (preferred, "chromium", "chromium-browser", "google-chrome", str(edge))
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium or Edge is installed")
    with sync_playwright() as playwright:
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
        page.on(
            "request", lambda request: request.url.startswith(own) or faults.append(request.url)
        )
        page.goto(own + path)
        return page

    yield open_tab
    context.close()
    assert faults == []

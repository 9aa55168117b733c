"""The tokens of a disabled account, and what happens to them when the account is enabled."""

import io
import sys

import pytest

from daq.accounts import accounts
from daq.cli.command import Invocation
from tests.web.serving import ADMIN, PASSWORD, bearer, log_in


@pytest.fixture
def token(lab, monkeypatch):
    """Return the request headers of a token of the disabled analyst."""
    headers = bearer(lab, "analyst")
    bearer(lab, "reviewer")
    accounts.disable_account(lab, "analyst", ADMIN)
    monkeypatch.setenv("PYCNOLAB_PASSWORD", PASSWORD)
    monkeypatch.setenv("PYCNOLAB_OPERATOR", "administrator")
    return headers


def token_states(cli):
    return [view["state"] for view in cli("account", "token", "list", "--json").json["tokens"]]


@pytest.mark.parametrize(("choice", "status"), [("keep", 200), ("revoke", 401)])
def test_the_page_shows_a_disabled_token_and_asks_about_it(token, client, cli, choice, status):
    log_in(client, "administrator")
    page = client.get("/settings/person", params={"name": "analyst"}).text
    assert (page.count(">Disabled<"), ">Valid<" in page) == (2, False)
    form = {"name": "analyst", "enabled": "yes", "password": PASSWORD}
    assert client.post("/settings/person/enabled", data=form).status_code == 400
    wrong_password = form | {"tokens": choice, "password": "wrong"}
    assert client.post("/settings/person/enabled", data=wrong_password).status_code == 403
    assert token_states(cli) == ["disabled", "valid"]
    client.post("/settings/person/enabled", data=form | {"tokens": choice}).raise_for_status()
    assert client.get("/api/status", headers=token).status_code == status


@pytest.mark.parametrize(
    ("flags", "state"),
    [([], "valid"), (["--keep-tokens"], "valid"), (["--revoke-tokens"], "revoked")],
)
def test_a_script_keeps_the_tokens_unless_it_revokes_them(token, cli, flags, state):
    answer = cli("account", "enable", "analyst", *flags, "--json").json
    assert len(answer["tokens_enabled" if state == "valid" else "tokens_revoked"]) == 1
    assert (answer["enabled"], token_states(cli)) == (True, [state, "valid"])


@pytest.mark.parametrize(("typed", "state"), [("y\n", "valid"), ("n\n", "revoked")])
def test_a_terminal_asks_about_the_tokens(token, cli, monkeypatch, typed, state):
    monkeypatch.setattr(Invocation, "interactive", True)
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    cli("account", "enable", "analyst")
    assert token_states(cli) == [state, "valid"]

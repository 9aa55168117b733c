"""Failed logins and invalid tokens are throttled, without delaying other users."""

from itertools import islice

import pytest

from daq.accounts import accounts, tokens
from daq.accounts.failed_logins import InvalidCredentials
from daq.web.logins import LoginThrottle, TooManyAttempts
from db.errors import StoreError
from db.store import Store
from tests.operator_actions import measure
from tests.web.serving import ADMIN, PASSWORD, bearer, log_in


@pytest.fixture(autouse=True)
def frozen_clock(monkeypatch):
    """Stop the clock, so that no delay expires on a slow machine."""
    monkeypatch.setattr("daq.web.logins.Logins.__init__.__defaults__", (lambda: 0.0,))


def test_revoked_token_and_disabled_account_lose_access_immediately(lab, serve):
    client, headers = serve(), bearer(lab, "reviewer")
    assert client.get("/api/status", headers=headers).status_code == 200
    with lab.reading() as records:
        (token,) = tokens.list_tokens(records)
    tokens.revoke_token(lab, token["token"], ADMIN)
    assert client.get("/api/status", headers=headers).status_code == 401
    log_in(client)
    with client.stream("GET", "/live") as live:
        events = live.iter_lines()
        assert next(events).startswith("retry")
        accounts.disable_account(lab, "analyst", ADMIN)
        assert sum(1 for _ in events) < 100
    assert client.get("/api/status").status_code == 401


def test_failed_logins_are_recorded_and_throttled(lab, serve, cli):
    client = serve()
    assert [log_in(client, password="a guess").status_code for _ in range(3)] == [403] * 3
    assert log_in(client).status_code == 429
    assert log_in(client, "reviewer").status_code == 303
    assert cli("export", "audit").out.count("A wrong password was entered for analyst") == 3


def test_unknown_username_is_not_recorded_because_it_may_be_a_password(lab, serve, cli):
    assert log_in(serve(), "a mistyped secret").status_code == 403
    audit = cli("export", "audit").out
    assert "A login was attempted with an unknown username" in audit
    assert "mistyped secret" not in audit


def test_each_further_failure_doubles_the_delay():
    now_s, attempts_s = 0, []
    throttle = LoginThrottle(lambda: now_s)
    for now_s in range(32):
        try:
            with throttle.attempt("someone"):
                raise InvalidCredentials("The password is incorrect.")
        except TooManyAttempts:
            continue
        except InvalidCredentials:
            attempts_s.append(now_s)
    assert attempts_s == [0, 1, 2, 4, 8, 16]


def test_revoked_token_does_not_block_a_valid_token_of_the_same_client(lab, serve, cli):
    client, old, new = serve(), bearer(lab, "analyst"), bearer(lab, "analyst")
    with lab.reading() as records:
        first = tokens.list_tokens(records)[0]
    tokens.revoke_token(lab, first["token"], ADMIN)
    statuses = [client.get("/api/status", headers=old).status_code for _ in range(7)]
    assert statuses == [401] * 5 + [429] * 2
    assert client.get("/api/status", headers=new).status_code == 200
    assert cli("export", "audit").out.count("was rejected, because the token is revoked") == 1


def test_rejection_for_another_reason_is_not_a_failed_password_attempt(lab, serve, cli):
    measure(cli, "S-1", "--operator", "reviewer")
    client, headers = serve(), bearer(lab, "reviewer")

    def issue(sample):
        request = {"sample": sample, "password": PASSWORD}
        return client.post("/api/certificates", json=request, headers=headers)

    assert all("worked on this sample" in issue("S-1").text for _ in range(4))
    assert issue("TK-402").status_code == 201


def test_unknown_usernames_are_throttled_and_recorded_once(lab, serve, cli):
    client = serve()
    statuses = [log_in(client, f"nobody {number}").status_code for number in range(12)]
    assert statuses == [403] * 5 + [429] * 7
    # the response does not reveal that the name exists
    assert log_in(client, password="a guess").status_code == 429
    assert log_in(client).status_code == 303
    assert cli("export", "audit").out.count("A login was attempted with an unknown username") == 1


def test_wrong_passwords_are_throttled_even_if_they_cannot_be_recorded(lab, serve, monkeypatch):
    def full(*_, **__):
        raise StoreError("The disk is full.")

    client = serve()
    monkeypatch.setattr(Store, "writing", full)
    assert [log_in(client, password="a guess").status_code for _ in range(3)] == [403] * 3
    assert log_in(client).status_code == 429


def test_live_readings_end_with_a_logout(lab, serve):
    client = serve()
    log_in(client)
    with client.stream("GET", "/live") as live:
        events = filter(None, live.iter_lines())
        assert [next(events)[:4] for _ in range(2)] == ["retr", "data"]
        client.post("/logout")
        assert len(list(islice(events, 100))) < 100

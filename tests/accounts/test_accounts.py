"""Accounts, roles, passwords and tokens, and who may issue a test certificate."""

import io

import pytest

from daq.accounts import accounts

PASSWORD = "correct horse battery"


@pytest.fixture
def run_as(cli, sheet_lab, monkeypatch):
    """Return a function that runs a command as `admin`, the reviewer `second` or `analyst`."""

    def run(name, *arguments, password=PASSWORD, expect=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n{PASSWORD}\n"))
        return cli(*arguments, "--operator", name, expect=expect)

    run("admin", "account", "add", "admin")
    run("admin", "account", "add", "second", "--role", "reviewer")
    run("admin", "account", "add", "analyst")
    return run


ISSUE = ("certificate", "issue", "TK-402", "--json")


def test_issuing_needs_a_reviewers_password_and_prints_the_signature(run_as):
    assert "needs the password" in run_as("second", *ISSUE, password="", expect=2).err
    assert "is wrong" in run_as("second", *ISSUE, password="a guess", expect=2).err
    assert "requires the role “reviewer”" in run_as("analyst", *ISSUE, expect=2).err
    issued = run_as("second", *ISSUE).json
    assert issued["number"] == "C-000001"
    assert issued["authorised"] == {
        "name": "second",
        "meaning": "Reviewed and authorised for issue",
        "second_review": True,
    }
    withdraw = ("certificate", "withdraw", "C-000001", "--reason", "none")
    assert "requires the role “reviewer”" in run_as("analyst", *withdraw, expect=2).err


def test_analyst_cannot_review_own_work_unless_second_review_is_off(run_as, sheet_lab):
    run_as("admin", "account", "role", "analyst", "reviewer")
    assert "worked on this sample" in run_as("Analyst", *ISSUE, expect=2).err
    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write("[certificates]\nsecond_review = false\n")
    assert run_as("analyst", *ISSUE).json["authorised"]["second_review"] is False


def test_an_account_is_disabled_and_never_deleted(cli, run_as):
    assert "requires the role" in run_as("second", "account", "disable", "analyst", expect=2).err
    run_as("admin", "account", "disable", "second")
    assert "disabled" in run_as("second", *ISSUE, expect=2).err
    listed = cli("account", "list", "--json").json["accounts"]
    assert {"name": "second", "role": "reviewer", "enabled": False} in listed
    assert "only administrator" in run_as("admin", "account", "disable", "admin", expect=2).err


def test_passwords_and_tokens_are_stored_as_hashes_and_never_exported(
    cli, run_as, sheet_lab, real_hasher, monkeypatch
):
    monkeypatch.setattr(accounts, "_HASHER", real_hasher)
    run_as("admin", "account", "add", "third")
    secret = run_as("admin", "account", "token", "add", "analyst", "--label", "LIMS", "--json").json
    run_as("second", *ISSUE, password="hunter2 hunter2", expect=2)
    run_as("second", *ISSUE)
    shown = cli("export", "audit", "--json").out + cli("trace", "C-000001", "--json").out
    assert "A wrong password was entered for second" in shown
    for hidden in ("argon2", "password_hash", "token_hash", "hunter2"):
        assert hidden not in shown
    stored = b"".join(path.read_bytes() for path in sheet_lab.glob("records.sqlite*"))
    assert b"$argon2id$v=19$m=65536,t=3,p=4$" in stored  # RFC 9106's second choice
    assert PASSWORD.encode() not in stored
    assert secret["secret"].encode() not in stored


def test_a_password_is_changed_by_its_owner_or_an_administrator(run_as, monkeypatch):
    monkeypatch.setenv("PYCNOLAB_NEW_PASSWORD", "another long phrase")
    run_as("analyst", "account", "password", "second", expect=2)
    run_as("second", "account", "password", "second")
    assert "is wrong" in run_as("second", *ISSUE, expect=2).err
    monkeypatch.setenv("PYCNOLAB_NEW_PASSWORD", "a third long phrase")
    run_as("admin", "account", "password", "second")
    assert run_as("second", *ISSUE, password="a third long phrase").json["number"] == "C-000001"


def test_a_disabled_account_can_be_enabled(run_as):
    run_as("admin", "account", "disable", "second")
    run_as("admin", "account", "enable", "second")
    assert run_as("second", *ISSUE).json["number"] == "C-000001"


def test_a_token_is_listed_and_revoked(cli, run_as):
    made = run_as("admin", "account", "token", "add", "second", "--label", "LIMS", "--json").json
    run_as("analyst", "account", "token", "revoke", made["token"], expect=2)
    run_as("second", "account", "token", "revoke", made["token"])
    listed = cli("account", "token", "list").out
    assert all(word in listed for word in (made["token"], "LIMS", "revoked"))
    assert made["secret"] not in listed


def test_operator_without_an_account_is_told_to_use_the_operator_option(run_as):
    refusal = run_as("my-login", "account", "add", "third", expect=2).err
    assert ("--operator NAME" in refusal, "(admin)" in refusal) == (True, True)


def test_a_certificate_has_full_names_and_titles(run_as):
    run_as("admin", "account", "name", "second", "--full-name", "Sue Wong", "--title", "Manager")
    run_as("admin", "account", "name", "analyst", "--full-name", "Ana Ruiz")
    assert "requires the role" in run_as("second", "account", "name", "second", expect=2).err
    people = run_as("second", *ISSUE, "--json").json["people"]
    assert people == {"second": "Sue Wong, Manager", "analyst": "Ana Ruiz"}

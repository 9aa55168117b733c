"""People, and who may issue a certificate."""

import io

import pytest

from daq.accounts import accounts

PASSWORD = "correct horse battery"


@pytest.fixture
def by(cli, sheet_lab, monkeypatch):
    """Run a command as someone. The lab has `admin`, the reviewer `second`, and `analyst`."""

    def run(name, *arguments, password=PASSWORD, expect=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n{PASSWORD}\n"))
        return cli(*arguments, "--operator", name, expect=expect)

    run("admin", "account", "add", "admin")
    run("admin", "account", "add", "second", "--role", "reviewer")
    run("admin", "account", "add", "analyst")
    return run


ISSUE = ("certificate", "issue", "TK-402", "--json")


def test_issuing_needs_a_reviewers_password_and_prints_the_signature(by):
    assert "needs the password" in by("second", *ISSUE, password="", expect=2).err
    assert "is wrong" in by("second", *ISSUE, password="a guess", expect=2).err
    assert "needs the role reviewer" in by("analyst", *ISSUE, expect=2).err
    issued = by("second", *ISSUE).json
    assert issued["number"] == "C-000001"
    assert issued["authorised"] == {
        "name": "second",
        "meaning": "Reviewed and authorised for issue",
        "second_review": True,
    }
    withdraw = ("certificate", "withdraw", "C-000001", "--reason", "none")
    assert "needs the role reviewer" in by("analyst", *withdraw, expect=2).err


def test_the_reviewer_is_not_the_analyst_unless_the_lab_allows_it(by, sheet_lab):
    by("admin", "account", "role", "analyst", "reviewer")
    assert "worked on this sample" in by("Analyst", *ISSUE, expect=2).err
    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write("[certificates]\nsecond_review = false\n")
    assert by("analyst", *ISSUE).json["authorised"]["second_review"] is False


def test_an_account_is_disabled_and_never_deleted(cli, by):
    assert "needs the role" in by("second", "account", "disable", "analyst", expect=2).err
    by("admin", "account", "disable", "second")
    assert "disabled" in by("second", *ISSUE, expect=2).err
    listed = cli("account", "list", "--json").json["accounts"]
    assert {"name": "second", "role": "reviewer", "enabled": False} in listed
    assert "last administrator" in by("admin", "account", "disable", "admin", expect=2).err


def test_no_secret_leaves_the_records(cli, by, sheet_lab, real_hasher, monkeypatch):
    monkeypatch.setattr(accounts, "_HASHER", real_hasher)
    by("admin", "account", "add", "third")
    secret = by("admin", "account", "token", "add", "analyst", "--label", "LIMS", "--json").json
    by("second", *ISSUE, password="hunter2 hunter2", expect=2)
    by("second", *ISSUE)
    shown = cli("export", "audit", "--json").out + cli("trace", "C-000001", "--json").out
    assert "A wrong password was entered for second" in shown
    for hidden in ("argon2", "password_hash", "token_hash", "hunter2"):
        assert hidden not in shown
    stored = b"".join(path.read_bytes() for path in sheet_lab.glob("records.sqlite*"))
    assert b"$argon2id$v=19$m=65536,t=3,p=4$" in stored  # RFC 9106's second choice
    assert PASSWORD.encode() not in stored
    assert secret["secret"].encode() not in stored


def test_a_password_is_changed_by_its_owner_or_an_administrator(by, monkeypatch):
    monkeypatch.setenv("PYCNOLAB_NEW_PASSWORD", "another long phrase")
    by("analyst", "account", "password", "second", expect=2)
    by("second", "account", "password", "second")
    assert "is wrong" in by("second", *ISSUE, expect=2).err
    monkeypatch.setenv("PYCNOLAB_NEW_PASSWORD", "a third long phrase")
    by("admin", "account", "password", "second")
    assert by("second", *ISSUE, password="a third long phrase").json["number"] == "C-000001"


def test_a_disabled_account_can_be_enabled(by):
    by("admin", "account", "disable", "second")
    by("admin", "account", "enable", "second")
    assert by("second", *ISSUE).json["number"] == "C-000001"


def test_a_token_is_listed_and_revoked(cli, by):
    made = by("admin", "account", "token", "add", "second", "--label", "LIMS", "--json").json
    by("analyst", "account", "token", "revoke", made["token"], expect=2)
    by("second", "account", "token", "revoke", made["token"])
    listed = cli("account", "token", "list").out
    assert all(word in listed for word in (made["token"], "LIMS", "revoked"))
    assert made["secret"] not in listed


def test_an_operator_with_no_account_is_told_how_to_name_one(by):
    refusal = by("my-login", "account", "add", "third", expect=2).err
    assert ("--operator NAME" in refusal, "(admin)" in refusal) == (True, True)


def test_a_certificate_has_full_names_and_titles(by):
    by("admin", "account", "name", "second", "--full-name", "Sue Wong", "--title", "Manager")
    by("admin", "account", "name", "analyst", "--full-name", "Ana Ruiz")
    assert "needs the role" in by("second", "account", "name", "second", expect=2).err
    people = by("second", *ISSUE, "--json").json["people"]
    assert people == {"second": "Sue Wong, Manager", "analyst": "Ana Ruiz"}

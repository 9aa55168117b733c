"""Tests of the prompts with which the terminal reviews a certificate before signing."""

from io import StringIO

import pytest

from daq.cli.command import Invocation
from daq.samples.details import Details, store_details
from tests.operator_actions import TOLUENE, measure_sheet_row

pytestmark = pytest.mark.usefixtures("march_lab")


@pytest.fixture
def issue_interactively(cli, monkeypatch):
    monkeypatch.setattr(Invocation, "interactive", property(lambda call: not call.as_json))

    def issue(sample, reply, expect=0):
        monkeypatch.setattr("sys.stdin", StringIO(f"{reply}\n"))
        return cli("certificate", "issue", sample, expect=expect)

    return issue


def test_terminal_prompts_for_a_justification(cli, issue_interactively):
    measure_sheet_row(cli, TOLUENE, filled_g="37.2516")
    assert "Nothing was issued" in issue_interactively("S-1", "", expect=2).err
    assert "You are authorising this certificate" in issue_interactively("S-1", "a wet cargo").out
    (justified,) = cli("certificate", "show", "C-1", "--json").json["answers"]
    assert (justified["code"], justified["answer"]) == ("unusual-density", "a wet cargo")


def test_terminal_asks_before_reissuing_withdrawn_content(cli, issue_interactively):
    cli("certificate", "issue", "TK-402", "--json")
    cli("certificate", "withdraw", "C-1", "--reason", "wrong tank")
    assert (
        "withdrawn by analyst (reason: wrong tank)"
        in issue_interactively("TK-402", "", expect=2).out
    )
    assert "Certificate C-000002" in issue_interactively("TK-402", "the right tank").out


def test_terminal_signs_only_the_draft_that_it_showed(cli, issue_interactively, monkeypatch):
    def change_the_sample(call, lab):
        with lab.writing() as ledger:
            store_details(ledger, "TK-402", Details(customer="Delta Chemicals"))

    monkeypatch.setattr("daq.cli.certificates.credentials_if_needed", change_the_sample)
    assert "has changed since" in issue_interactively("TK-402", "", expect=2).err


def test_terminal_prompts_for_the_justification_of_a_later_warning(
    cli, issue_interactively, monkeypatch
):
    issue_interactively("TK-402", "")
    cli("equipment", "withdraw", "P-101", "--reason", "cracked", "--json")
    monkeypatch.setattr("sys.stdin", StringIO("it cracked after the test\n"))
    output = cli("certificate", "confirm", "C-1").out
    assert ("cracked" in output, "is valid again" in output) == (True, True)

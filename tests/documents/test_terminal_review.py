"""Tests of the prompts with which the terminal reviews a certificate before signing."""

from io import StringIO

import pytest

from daq.cli.command import Invocation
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
    assert "Issue the same content again?" in issue_interactively("TK-402", "n", expect=2).out
    assert "Certificate C-000002" in issue_interactively("TK-402", "y").out

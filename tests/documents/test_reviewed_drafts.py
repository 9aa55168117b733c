"""A reviewer signs exactly what was previewed, and sees an earlier withdrawal."""

import pytest

from tests.operator_actions import measure, open_finding_severities
from tests.remedies import certificate_of, clears, draft_of

WRONG_TANK = "the wrong tank was sampled"


@pytest.fixture(autouse=True)
def measured(cli, march_lab):
    measure(cli)


def digest_of(cli):
    return "--digest", draft_of(cli)()["digest"]


def issue_and_withdraw(cli):
    cli("certificate", "issue", "S-1")
    cli("certificate", "withdraw", "C-1", "--reason", WRONG_TANK)


def test_a_draft_that_changed_after_the_preview_is_not_signed(cli):
    previewed = digest_of(cli)
    assert previewed[1] in cli("certificate", "preview", "S-1").out
    cli("correct", "R-12", "--filled", "37.0561", "--reason", "swapped")
    assert "has changed" in cli("certificate", "issue", "S-1", *previewed, expect=2).err
    assert cli("certificate", "list", "--json").json["certificates"] == []


def test_an_unchanged_draft_is_signed(cli):
    previewed = digest_of(cli)
    measure(cli, "S-2")
    cli("certificate", "issue", "S-1", *previewed)
    cli("certificate", "amend", "C-1", "--reason", "a copy", *digest_of(cli))


def test_a_justification_is_not_signed_against_a_later_finding(cli):
    cli("equipment", "withdraw", "balance", "--reason", "dropped")
    options = *digest_of(cli), "--answer", "equipment-withdrawn=the balance was checked"
    cli("equipment", "withdraw", "thermometer", "--reason", "dropped")
    assert "has changed" in cli("certificate", "issue", "S-1", *options, expect=2).err


def test_an_amendment_conflicts_with_a_withdrawal_after_the_preview(cli):
    cli("certificate", "issue", "S-1")
    previewed = digest_of(cli)
    cli("certificate", "withdraw", "C-1", "--reason", WRONG_TANK)
    error = cli("certificate", "amend", "C-1", "--reason", "a typo", *previewed, expect=2).err
    assert WRONG_TANK in error


def test_a_scripts_amendment_of_a_withdrawn_certificate_prints_the_withdrawal(cli, pages):
    issue_and_withdraw(cli)
    amended = cli("certificate", "amend", "C-1", "--reason", "the right tank", "--json").json
    assert WRONG_TANK in " ".join(pages(amended["path"]))


def test_withdrawn_figures_need_a_justification(cli, pages):
    issue_and_withdraw(cli)
    assert WRONG_TANK in draft_of(cli)()["withdrawal"]
    (item,) = [item for item in cli("status", "--json").json["next"] if item["name"] == "S-1"]
    assert WRONG_TANK in item["text"]
    error = cli("certificate", "issue", "S-1", *digest_of(cli), expect=2).err
    assert "certificate-withdrawn=REASON" in error
    answer = "--answer", "certificate-withdrawn=the terminal confirmed the tank"
    issued = cli("certificate", "issue", "S-1", *digest_of(cli), *answer, "--json").json
    assert issued["state"] == "valid"
    assert "the terminal confirmed the tank" in " ".join(pages(issued["path"]))


def test_a_new_measurement_needs_no_justification(cli):
    issue_and_withdraw(cli)
    with clears("certificate-withdrawn", draft_of(cli), advice="measure the sample again"):
        cli("sample", "exclude", "R-12", "--reason", WRONG_TANK)
        measure(cli)


def test_a_script_that_issues_withdrawn_content_again_gets_a_certificate_to_review(cli):
    issue_and_withdraw(cli)
    issued = cli("certificate", "issue", "S-1", "--json").json
    assert issued["state"] == "questioned"
    assert open_finding_severities(issued) == {"certificate-withdrawn": "ask"}
    cli("certificate", "confirm", "C-2", "--answer", "certificate-withdrawn=the right tank")
    assert certificate_of(cli, "C-2")()["state"] == "valid"


def test_a_script_that_corrects_the_content_gets_a_valid_certificate(cli):
    issue_and_withdraw(cli)
    cli("sample", "add", "S-1", "--tank", "T-2")
    assert cli("certificate", "issue", "S-1", "--json").json["state"] == "valid"

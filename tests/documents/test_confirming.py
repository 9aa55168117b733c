"""Only a reviewer makes a test certificate valid again."""

import pytest

from daq.accounts import accounts
from daq.accounts.accounts import AddAccountRequest, Credentials, Role
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.folder import Lab
from db.schema import CertificateRow, JustificationRow
from tests.documents.test_status_index import CheckedLab, assert_index_is_correct
from tests.operator_actions import (
    TOLUENE,
    certify,
    measure,
    measure_sheet_row,
    open_finding_severities,
)
from tests.remedies import certificate_of, clears

PASSWORD = "correct horse battery"
REVIEWER = ("--operator", "rita")
REMOVED = "removed-without-review"
TANK = ("--temperature", "31.5C", "--base", "15C", "--volume", "35129L")


@pytest.fixture
def lab(cli, march_lab):
    """Return a lab without accounts, in which C-1 certifies S-1 from R-12."""
    measure(cli)
    cli("certificate", "issue", "S-1")
    with Lab.open(march_lab, "analyst") as lab:
        yield lab


@pytest.fixture
def with_accounts(lab, monkeypatch):
    accounts.add_account(lab, AddAccountRequest(name="rita"), PASSWORD, None)
    analyst = AddAccountRequest(name="analyst", role=Role.ANALYST)
    accounts.add_account(lab, analyst, PASSWORD, Credentials("rita", PASSWORD))
    monkeypatch.setenv("PYCNOLAB_PASSWORD", PASSWORD)


def show(cli):
    return certificate_of(cli)()


def confirm(cli, code, *options, expect=0):
    answer = ("--answer", f"{code}=assessed")
    return cli("certificate", "confirm", "C-1", *answer, *REVIEWER, *options, expect=expect)


def withdraw_balance(cli, *options):
    cli("equipment", "withdraw", "balance", "--reason", "dropped", *options)


def keep_results(cli):
    withdraw_balance(cli, *REVIEWER)
    return "equipment", "withdraw", "balance", "--results-stand"


def retract_calibration_certificate(cli):
    certify(cli, "thermometer", "K-2", "2026-03-18", "10=0.8", "30=0.8")
    return "equipment", "retract", "thermometer", "--number", "K-2"


def reinstate_run(cli):
    cli("withdraw", "R-12", "--reason", "the wrong bottle", *REVIEWER)
    return "reinstate", "R-12"


def retest(*command):
    def prepare(cli):
        measure_sheet_row(cli, TOLUENE, filled_g="37.0731")
        return command

    return prepare


CHANGES = {
    "results stand": keep_results,
    "calibration certificate retracted": retract_calibration_certificate,
    "run reinstated": reinstate_run,
    "retest excluded": retest("sample", "exclude", "R-13"),
    "retest invalidated": retest("withdraw", "R-13"),
    "retest repeated": retest("repeat", "R-13"),
    "retest moved": retest("correct", "R-13", "--sample", "S-2"),
}


@pytest.mark.parametrize("prepare", CHANGES.values(), ids=CHANGES)
def test_certificate_requires_review_after_an_analyst_removes_its_finding(
    cli, lab, with_accounts, prepare
):
    command = prepare(cli)
    assert show(cli)["state"] != "valid"
    cli(*command, "--reason", "it was right")
    view = show(cli)
    assert (view["state"], open_finding_severities(view)) == ("questioned", {REMOVED: "ask"})
    assert "“analyst” changed the records (reason: it was right)" in view["standing"]
    assert_index_is_correct(lab)
    confirm(cli, REMOVED)
    assert show(cli)["state"] == "valid"
    assert_index_is_correct(lab)


def test_without_accounts_the_certificate_is_valid_at_once(cli, lab):
    cli(*keep_results(cli), "--reason", "it was right")
    assert show(cli)["state"] == "valid"


def test_a_reviewers_name_without_the_password_is_not_a_review(cli, with_accounts):
    cli(*reinstate_run(cli), "--reason", "it was right", *REVIEWER)
    assert show(cli)["state"] == "questioned"


def test_a_change_with_a_reviewers_password_needs_no_confirmation(cli, with_accounts):
    withdraw_balance(cli)
    cli("equipment", "undo", "balance", "--reason", "another balance", *REVIEWER)
    assert show(cli)["state"] == "valid"


def test_a_change_that_removes_no_finding_needs_no_confirmation(cli, with_accounts):
    withdraw_balance(cli, "--results-stand")
    assert show(cli)["state"] == "valid"


def test_a_removed_finding_is_remembered_while_another_finding_remains(cli, with_accounts):
    cli("equipment", "withdraw", "thermometer", "--reason", "dropped")
    cli(*keep_results(cli), "--reason", "it was right")
    cli("equipment", "undo", "thermometer", "--reason", "another thermometer", *REVIEWER)
    assert open_finding_severities(show(cli)) == {REMOVED: "ask"}


def test_the_lims_and_the_cargo_quantities_wait_for_the_confirmation(cli, lab, with_accounts):
    def last_change():
        return cli("lims", "changes", "--json").json["changes"][-1]["kind"]

    cli("vcf", "--certificate", "C-1", *TANK, "--record", "B/L 7")
    cli(*keep_results(cli), "--reason", "it was right")
    assert last_change() == "questioned"
    assert "REVIEW REQUIRED" in cli("trace", "V-1").out.splitlines()[0]
    with clears("removed-without-review", lambda: unresolved(cli), advice="confirm") as advice:
        advice.follow(cli, "confirm", *REVIEWER)
    assert last_change() == "valid"
    assert "REVIEW REQUIRED" not in cli("trace", "V-1").out
    assert cli("verify", "--json").json["ok"]


def unresolved(cli):
    return {"findings": show(cli)["unresolved_findings"]}


def test_a_confirmation_issues_no_pdf_and_covers_no_later_finding(cli, lab, with_accounts):
    withdraw_balance(cli)
    confirmed = confirm(cli, "equipment-withdrawn", "--json").json
    assert (confirmed["number"], confirmed["state"]) == ("C-000001", "valid")
    assert "Justification after issue, by rita: assessed" in str(confirmed["findings"])
    assert len(list((lab.folder / "certificates").glob("*.pdf"))) == 1
    assert "nothing to confirm" in confirm(cli, "equipment-withdrawn", expect=2).err
    cli("equipment", "withdraw", "thermometer", "--reason", "dropped")
    assert show(cli)["state"] == "questioned"


def test_a_confirmation_does_not_cover_a_second_data_correction(cli, lab):
    cli("correct", "R-12", "--filled", "37.0517", "--reason", "misread")
    confirm(cli, "corrected-since")
    cli("correct", "R-12", "--filled", "37.0518", "--reason", "misread")
    assert open_finding_severities(unresolved(cli)) == {"corrected-since": "ask"}


def test_a_confirmation_is_rejected_if_the_findings_have_changed(cli, lab):
    withdraw_balance(cli)
    digest = show(cli)["findings_digest"]
    cli("equipment", "withdraw", "thermometer", "--reason", "dropped")
    assert "have changed" in confirm(cli, "equipment-withdrawn", "--digest", digest, expect=2).err
    confirm(cli, "equipment-withdrawn", "--digest", show(cli)["findings_digest"])


def test_a_confirmation_needs_a_reviewer_and_every_justification(cli, with_accounts):
    withdraw_balance(cli)
    answer = ("--answer", "equipment-withdrawn=assessed")
    assert "reviewer" in cli("certificate", "confirm", "C-1", *answer, expect=2).err
    assert "equipment-withdrawn" in cli("certificate", "confirm", "C-1", *REVIEWER, expect=2).err
    assert "no finding" in confirm(cli, "misspelt", expect=2).err
    assert show(cli)["state"] == "questioned"


def test_a_reviewer_who_worked_on_the_sample_cannot_confirm(cli, with_accounts):
    cli("correct", "R-12", "--filled", "37.0517", "--reason", "misread", *REVIEWER)
    assert "another reviewer must confirm" in confirm(cli, "corrected-since", expect=2).err


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        (("withdraw", "R-12"), "suspended", "Only warnings can be justified"),
        (
            ("correct", "R-12", "--filled", "37.0561"),
            "corrected-since",
            "Only warnings can be justified",
        ),
        (("certificate", "withdraw", "C-1"), "withdrawn", "was withdrawn"),
    ],
)
def test_a_blocking_error_cannot_be_justified(cli, lab, command, code, message):
    cli(*command, "--reason", "a mistake")
    assert message in confirm(cli, code, expect=2).err


class LabWithReviewer(CheckedLab):
    """A random lab in which a reviewer sometimes confirms, and nobody else makes a valid state."""

    def cli(self, *arguments):
        before = dict(self.states)
        is_reviewed = arguments[:2] in (("equipment", "undo"), ("certificate", "confirm"))
        answer = super().cli(*arguments, *REVIEWER * is_reviewed)
        for name, state in before.items():
            assert is_reviewed or state == "valid" or self.states[name] != "valid", arguments
        return answer

    def confirm_one(self):
        with self.lab.reading() as records:
            name = CERTIFICATES.name_of(self.random_source.choice(records.all(CertificateRow)))
            row = CERTIFICATES.find(records, name)
            findings = CERTIFICATES.status(records, row).findings
        codes = {finding.code for finding in findings if finding.advice and finding.needs_attention}
        self.cli("certificate", "confirm", name, *(f"--answer={code}=ok" for code in codes))


@pytest.mark.parametrize("seed", [1, 4])
def test_index_equals_a_fresh_derivation_with_accounts(cli, lab, with_accounts, clock, seed):
    random_lab = LabWithReviewer(cli, lab, clock, seed)
    for _ in range(6):
        random_lab.do_random_tasks(2)
        random_lab.change_a_record()
        random_lab.confirm_one()
    assert_index_is_correct(lab)
    with lab.reading() as records:
        assert REMOVED in {row.code for row in records.all(JustificationRow)}

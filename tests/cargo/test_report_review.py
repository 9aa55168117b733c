"""The signing, review, revision and withdrawal of quantity reports."""

from io import StringIO

import pytest

from daq.cargo.reports import issuing
from daq.cli.command import Invocation
from daq.documents import life_cycle
from tests.cargo.surveys import Survey, delivery
from tests.checker.customer import RELEASED
from tests.web.serving import PASSWORD

HOT = "A,,toluene,,0.8714,49C,500 m3"
JUSTIFIED = "--answer", "unusual-temperature=loaded straight from the plant"


@pytest.fixture
def survey(cli, sheet_lab, tmp_path):
    return Survey(cli, tmp_path / "tanks.csv").write(*delivery())


@pytest.fixture
def accounts(cli, sheet_lab, monkeypatch):
    """Create the accounts "admin", "second" (a reviewer) and "analyst", with one password."""
    for variable in ("PYCNOLAB_PASSWORD", "PYCNOLAB_NEW_PASSWORD"):
        monkeypatch.setenv(variable, PASSWORD)
    cli("account", "add", "admin")
    cli("account", "add", "second", "--role", "reviewer", "--operator", "admin")
    cli("account", "add", "analyst", "--full-name", "First Surveyor", "--operator", "admin")


def state(cli, number="Q-1"):
    return cli("reports", number, "--json").json["state"]


def test_a_script_without_a_justification_gets_a_report_that_requires_review(cli, survey, pages):
    report = survey.write(HOT)("--record", "B/L 1")
    assert (report["state"], report["findings"][0]["code"]) == ("questioned", "unusual-temperature")
    assert "has not been justified" in pages(report["path"])[0]
    assert "Q-000001 requires review" in cli("status").out
    cli("reports", "Q-1", "--answer", "other-tank=no", expect=2)
    assert cli("reports", "Q-1", *JUSTIFIED, "--json").json["state"] == "valid"
    kinds = [change["kind"] for change in cli("lims", "changes", "--json").json["changes"]]
    assert kinds == ["report-issued", "report-questioned", "report-valid"]
    assert cli("verify", "--json").json["ok"]


def test_a_justified_report_is_valid_and_prints_the_justification(cli, survey, pages):
    report = survey.write(HOT)("--record", "B/L 1", *JUSTIFIED)
    assert report["state"] == "valid"
    assert "Justification: loaded straight from the plant" in pages(report["path"])[0]


@pytest.mark.usefixtures("accounts")
def test_only_a_reviewer_justifies_a_warning_after_issue(cli, survey):
    survey.write(HOT)("--record", "B/L 1")
    cli("reports", "Q-1", *JUSTIFIED, expect=2)
    assert state(cli) == "questioned"
    cli("reports", "Q-1", *JUSTIFIED, "--operator", "second")
    assert state(cli) == "valid"


def test_only_the_previewed_report_is_signed(survey):
    digest = survey()["digest"]
    survey.edit("950", "960")
    assert survey("--record", "B/L 1", "--digest", digest, expect=2)["error"]["code"] == "conflict"
    assert survey("--record", "B/L 1", "--digest", survey()["digest"])["number"] == "Q-000001"


def test_a_finding_that_is_recorded_during_signing_is_printed(cli, survey, monkeypatch, pages):
    cli("certificate", "issue", "TK-402")
    sign, is_first = life_cycle.signed_pdf, [True]

    def sign_while_a_pycnometer_is_withdrawn(lab, *arguments):
        if is_first and is_first.pop():
            cli("equipment", "withdraw", "P-101", "--reason", "a crack")
        return sign(lab, *arguments)

    monkeypatch.setattr(issuing.life_cycle, "signed_pdf", sign_while_a_pycnometer_is_withdrawn)
    report = survey.write("1P,,,C-1,,12C,500 m3")("--record", "B/L 1")
    assert (report["number"], "a crack" in pages(report["path"])[0]) == ("Q-000001", True)


@pytest.mark.usefixtures("accounts")
@pytest.mark.parametrize("password", [PASSWORD, "another account's password", ""])
def test_a_full_name_is_printed_only_after_the_password(survey, monkeypatch, pages, password):
    monkeypatch.setenv("PYCNOLAB_PASSWORD", password)
    (page,) = pages(survey("--record", "B/L 1")["path"])
    is_confirmed = password == PASSWORD
    assert ("First Surveyor" in page, "no password" in page) == (is_confirmed, not is_confirmed)


@pytest.mark.usefixtures("accounts")
def test_a_second_review_needs_another_reviewer_and_every_justification(
    cli, survey, sheet_lab, monkeypatch
):
    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write("[reports]\nsecond_review = true\n")
    survey.write(HOT).flags = ["--record", "B/L 1"]
    reviewer = "--operator", "second"
    assert survey(*JUSTIFIED, expect=2)["error"]["code"] == "not-allowed"
    assert (
        survey(*JUSTIFIED, *reviewer, "--prepared-by", "Second", expect=2)["error"]["code"]
        == "not-allowed"
    )
    assert survey(*reviewer, expect=2)["error"]["details"][0]["code"] == "unusual-temperature"
    report = survey(*JUSTIFIED, *reviewer)
    authorised = {"name": "second", "second_review": True, "with_password": True}
    assert (report["prepared_by"], report["authorised"]) == ("First Surveyor", authorised)

    cli("reports", "Q-1", "--withdraw", "a mistake", expect=2)
    monkeypatch.setenv("PYCNOLAB_PASSWORD", "a guess")
    cli("reports", "Q-1", "--withdraw", "a mistake", *reviewer, expect=2)
    monkeypatch.setenv("PYCNOLAB_PASSWORD", PASSWORD)
    cli("reports", "Q-1", "--withdraw", "a mistake", *reviewer)


@pytest.mark.usefixtures("accounts")
def test_an_analyst_cannot_withdraw_or_replace_a_reviewers_report(cli, survey):
    survey("--record", "B/L 1", "--operator", "second")
    survey.edit("950", "960")
    cli("reports", "Q-1", "--withdraw", "a mistake", expect=2)
    survey("--record", "B/L 1", "--replaces", "Q-1", "--reason", "a mistake", expect=2)
    assert state(cli) == "valid"
    own = survey("--record", "B/L 2")["number"]
    assert cli("reports", own, "--withdraw", "a mistake", "--json").json["state"] == "withdrawn"


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_revision_starts_from_the_earlier_gaugings_and_supersedes_it(cli, survey, pages, suffix):
    first = survey("--record", "B/L 1")
    survey.path = survey.path.with_name(f"again.{suffix}")
    cli("reports", "Q-1", "--gaugings", survey.path)
    assert survey()["total"] == first["total"]
    cli("reports", "Q-1", "--gaugings", survey.path, expect=2)

    revise = "--record", "B/L 1", "--replaces", "Q-1"
    assert "reason" in survey(*revise, expect=2)["error"]["message"]
    second = survey(*revise, "--reason", "the figure was missing", "--ship", "2670 t in air")
    assert (second["state"], second["replaces"]["number"]) == ("valid", "Q-000001")
    assert "replaces report Q-000001" in pages(second["path"])[0]
    resent = survey(*revise, "--reason", "the figure was missing", "--ship", "2670 t in air")
    assert resent["number"] == "Q-000002"
    assert "Q-000002" in survey(*revise, "--reason", "again", expect=2)["error"]["message"]

    cli("reports", "Q-2", "--withdraw", "no cargo was loaded")
    earlier = cli("reports", "Q-1", "--json").json
    assert (earlier["state"], earlier["replaced_by"]) == ("superseded", "Q-000002")
    assert "no cargo was loaded" in earlier["findings"][0]["message"]
    kinds = [change["kind"] for change in cli("lims", "changes", "--json").json["changes"]]
    assert "report-superseded" in kinds
    assert cli("verify", "--json").json["ok"]


def test_a_report_of_release_1_1_0_can_be_revised(cli, tmp_path):
    cli("restore", RELEASED.with_name("lab-format-0002.zip"))
    cli("reports", "Q-1", "--gaugings", tmp_path / "again.csv")
    again = cli("cargo", tmp_path / "again.csv", "--json").json["total"]["tonnes_air"]
    assert again == pytest.approx(cli("reports", "Q-1", "--json").json["tonnes_air"], rel=1e-12)


def test_a_report_says_why_the_replacement_of_its_certificate_was_withdrawn(cli, survey):
    cli("certificate", "issue", "TK-402")
    survey.write("1P,,,C-1,,12C,500 m3")("--record", "B/L 1")
    cli("certificate", "amend", "C-1", "--reason", "a typing error")
    cli("certificate", "withdraw", "C-2", "--reason", "the wrong tank was sampled")
    (finding,) = cli("reports", "Q-1", "--json").json["findings"]
    assert "C-000002 was withdrawn by analyst (the wrong tank was sampled)" in finding["message"]


def test_the_terminal_requires_a_justification_and_previews_a_withdrawal(cli, survey, monkeypatch):
    def run(reply, *command, expect):
        monkeypatch.setattr("sys.stdin", StringIO(f"{reply}\n"))
        return cli(*command, expect=expect).out

    cli("certificate", "issue", "TK-402")
    monkeypatch.setattr(Invocation, "interactive", property(lambda call: not call.as_json))
    record = "cargo", survey.write("1P,,,C-1,,49C,500 m3").path, "--base", "15C", "--record", "B/L"
    assert "t in air" in run("", *record, expect=2)
    run("a hot day", *record, expect=0)
    assert "Q-000001" in run("n", "certificate", "withdraw", "C-1", "--reason", "a test", expect=2)
    assert state(cli) == "valid"

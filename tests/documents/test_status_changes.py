"""A change of status is previewed, and reaches everything that depends on the document."""

import pytest

from daq.audit.own_documents import check_own_document
from daq.lab.folder import Lab
from tests.operator_actions import TOLUENE, measure, measure_sheet_row, open_finding_severities
from tests.remedies import certificate_of, clears

TANK = ("--temperature", "31.5C", "--base", "15C", "--volume", "35129L")


@pytest.fixture(autouse=True)
def issued(cli, march_lab):
    """Issue C-1 for S-1, which is toluene of 0.8668 g/mL and passes its specification."""
    cli("spec", "add", "Wide", "--min", "0.860", "--max", "0.875")
    cli("spec", "add", "Heavy", "--min", "0.870")
    cli("sample", "add", "S-1", "--customer", "Harbour Oil", "--tank", "T-101", "--spec", "Wide")
    measure(cli)
    cli("certificate", "issue", "S-1")


def states(certificates):
    return {summary["number"]: summary["state"] for summary in certificates}


def assert_true_preview(cli, *command):
    """Make a change, and return the new states, which the preview must have listed exactly."""

    def listed():
        return states(cli("certificate", "list", "--json").json["certificates"])

    before, command = listed(), (*command, "--reason", "a test", "--json")
    preview = cli(*command, "--dry-run").json
    assert listed() == before
    cli(*command, expect=None)
    changed = dict(listed().items() - before.items())
    assert states(preview["certificates"]) == changed
    return changed


def test_taking_equipment_out_of_service_and_undoing_that_are_previewed(cli):
    measure(cli, "S-2")
    cli("certificate", "issue", "S-2")
    for command, state in (("withdraw", "questioned"), ("undo", "valid")):
        changed = assert_true_preview(cli, "equipment", command, "thermometer")
        assert changed == {"C-000001": state, "C-000002": state}


@pytest.mark.parametrize("command", [("withdraw",), ("sample", "exclude")])
def test_changes_to_a_run_are_previewed(cli, command):
    assert assert_true_preview(cli, *command, "R-12") == {"C-000001": "suspended"}
    assert assert_true_preview(cli, "reinstate", "R-12") == {"C-000001": "valid"}


def test_a_preview_lists_a_certificate_that_does_not_count_the_run(cli):
    measure_sheet_row(cli, TOLUENE, filled_g="37.0731")
    assert assert_true_preview(cli, "correct", "R-13", "--sample", "S-2") == {"C-000001": "valid"}


@pytest.mark.parametrize("source", [("--certificate", "C-1"), ("--sample", "S-1")])
def test_a_preview_gives_the_status_of_a_conversion(cli, source):
    cli("vcf", *source, *TANK, "--record", "B/L 7")
    for command, state in (("withdraw", "questioned"), ("undo", "valid")):
        changed = cli("equipment", command, "balance", "--reason", "a test", "--json").json
        assert [row["state"] for row in changed["reached"]["conversions"]] == [state]


def amendments_to_do(cli):
    items = cli("status", "--json").json["next"]
    return [item["name"] for item in items if "certificate amend" in item["command"]]


@pytest.mark.parametrize("detail", [("--customer", "Delta Chemicals"), ("--tank", "T-9")])
def test_a_changed_detail_asks_for_an_amendment(cli, detail):
    assert amendments_to_do(cli) == []
    cli("sample", "add", "S-1", *detail)
    assert (certificate_of(cli)()["state"], amendments_to_do(cli)) == ("valid", ["C-000001"])
    with clears("details-changed", certificate_of(cli), advice="Amend") as advice:
        advice.follow(cli)
    assert amendments_to_do(cli) == []


def test_a_detail_that_is_changed_back_needs_no_amendment(cli):
    for tank in ("T-9", "T-101"):
        cli("sample", "add", "S-1", "--tank", tank)
    assert amendments_to_do(cli) == []


def test_a_changed_statement_of_conformity_is_a_warning(cli):
    cli("sample", "add", "S-1", "--spec", "Heavy")
    view = certificate_of(cli)()
    assert (view["state"], view["conformity"]["verdict"]) == ("questioned", "pass")
    assert open_finding_severities(view) == {"conformity-changed": "ask"}
    with clears("conformity-changed", certificate_of(cli), advice="Amend") as advice:
        assert advice.follow(cli)["conformity"]["verdict"] == "fail"


def test_another_specification_with_the_same_outcome_is_not_a_warning(cli):
    cli("spec", "add", "Light", "--max", "0.870")
    cli("sample", "add", "S-1", "--spec", "Light")
    assert (certificate_of(cli)()["state"], amendments_to_do(cli)) == ("valid", ["C-000001"])


def test_search_finds_what_each_certificate_states(cli):
    def found(query):
        return [
            *states(cli("certificate", "list", "--search", query, "--json").json["certificates"])
        ]

    assert found("Harbour Oil") == ["C-000001"]
    cli("sample", "add", "S-1", "--customer", "Delta Chemicals", "--tank", "T-9")
    assert found("Harbour Oil") == found("tank T-101") == found("Delta") == ["C-000001"]
    cli("certificate", "amend", "C-1", "--reason", "the wrong customer")
    assert (found("Harbour Oil"), found("Delta")) == (["C-000001"], ["C-000002", "C-000001"])


@pytest.mark.parametrize(
    ("change", "word"),
    [
        (("withdraw", "R-1"), "Withdrawn"),
        (("equipment", "withdraw", "P-101", "--void-since", "2026-01-01"), "Withdrawn"),
        (("correct", "R-1", "--filling", "1", "--temperature", "20.02"), "Superseded"),
    ],
)
def test_verifying_a_calibration_record_reports_its_status(cli, march_lab, tmp_path, change, word):
    def problems():
        with Lab.open(march_lab, "analyst") as lab:
            return " ".join(check_own_document(lab, path.read_bytes()).problems)

    cli("certificate", "calibration", "R-1", "--output", path := tmp_path / "record.pdf")
    assert not problems()
    cli(*change, "--reason", "a mistake")
    assert word in problems()
    assert word in " ".join(cli("verify", path, "--json").json["warnings"])

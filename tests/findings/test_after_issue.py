"""Later evidence affects the certificate, the to-do list and every cargo quantity."""

import pytest

from tests.operator_actions import (
    TOLUENE,
    finding_message,
    follow_advice,
    measure,
    measure_sheet_row,
    open_finding_severities,
)

TANK = ("--temperature", "31.5C", "--base", "15C", "--volume", "35129L")


@pytest.fixture(autouse=True)
def issued(cli, march_lab):
    """Issue C-1 for S-1, from R-12, and record the quantity V-1 that depends on C-1."""
    measure(cli)
    cli("certificate", "issue", "S-1")
    cli("vcf", "--certificate", "C-1", *TANK, "--record", "B/L 7")


def show_certificate(cli, name="C-1"):
    return cli("certificate", "show", name, "--json").json


def warnings(cli, *source):
    return " ".join(cli("vcf", *source, *TANK, "--json").json["warnings"])


def test_a_certificate_requires_review_if_a_retest_disagrees(cli):
    retest = measure_sheet_row(cli, TOLUENE, filled_g="37.0731")["run"]
    assert (show_certificate(cli)["state"], open_finding_severities(show_certificate(cli))) == (
        "questioned",
        {"retest-disagrees": "ask"},
    )
    listed = cli("certificate", "list", "--state", "questioned", "--json").json["certificates"]
    assert [summary["number"] for summary in listed] == ["C-000001"]
    assert "C-000001 requires review" in cli("status").out
    for output in (warnings(cli, "--certificate", "C-1"), cli("trace", "V-1").out):
        assert f"The retest {retest}" in output
    follow_advice(cli, finding_message(show_certificate(cli), "retest-disagrees"), NAME="S-2")
    assert show_certificate(cli)["state"] == "valid"
    assert "C-000001" not in cli("status").out


def test_a_certificate_remains_valid_if_a_retest_agrees(cli):
    measure_sheet_row(cli, TOLUENE, filled_g="37.0526")
    assert (show_certificate(cli)["state"], open_finding_severities(show_certificate(cli))) == (
        "valid",
        {},
    )


def test_a_later_fault_requires_review_until_an_amendment_justifies_the_fault(cli):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    cli("qc", "check", "W-50", "--value", "50.0009", expect=1)
    assert show_certificate(cli)["state"] == "questioned"
    amend = ("certificate", "amend", "C-1", "--reason", "the balance")
    cli(*amend, expect=2)
    cli(*amend, "--answer", "balance-check-failed=0.9 mg in 50 g moves it by 0.00002")
    assert show_certificate(cli, "C-2")["state"] == "valid"
    assert "failed, with an error of +0.9 mg" in warnings(cli, "--certificate", "C-2")
    cli("qc", "check", "W-50", "--value", "50.0001")
    cli("equipment", "withdraw", "thermometer", "--reason", "0.8 °C out")
    assert show_certificate(cli, "C-2")["state"] == "questioned"  # another finding was justified


def test_a_suspended_certificate_is_on_the_to_do_list(cli):
    cli("withdraw", "R-12", "--reason", "the wrong bottle")
    assert "C-000001 depends on a result that is no longer valid" in cli("status").out


def test_withdrawing_a_certificate_lists_its_quantities_and_adds_warnings(cli):
    assert "V-1" in cli("certificate", "withdraw", "C-1", "--reason", "the wrong tank").out
    assert "the wrong tank" in warnings(cli, "--sample", "S-1")
    assert "the wrong tank" in cli("trace", "V-1").out


def test_a_correction_that_changes_the_certified_density_is_a_blocking_error(cli):
    before = cli("correct", "R-12", "--filled", "37.0561", "--reason", "swapped", "--dry-run").out
    assert all(name in before for name in ("C-000001", "V-1"))
    assert show_certificate(cli)["state"] == "valid"
    cli("correct", "R-12", "--filled", "37.0561", "--reason", "swapped")
    assert open_finding_severities(show_certificate(cli)) == {"corrected-since": "stop"}
    assert "the result is 0.8673 g/mL" in warnings(cli, "--certificate", "C-1")  # 4.5 mg in 8.47 g
    amended = cli("certificate", "amend", "C-1", "--reason", "corrected", "--json").json
    assert (amended["density_20c_g_ml"], amended["state"]) == ("0.8673", "valid")
    assert cli("verify", "--json").json["ok"]

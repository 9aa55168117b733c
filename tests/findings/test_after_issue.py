"""What comes to light later reaches the certificate, the to-do list and every cargo weight."""

import pytest

from tests.hands import TOLUENE, determine, doubts, follow, measure, message

TANK = ("--temperature", "31.5C", "--base", "15C", "--volume", "35129L")


@pytest.fixture(autouse=True)
def issued(cli, march_lab):
    """C-1 of S-1, from R-12, and the weight V-1 that rests on it."""
    measure(cli)
    cli("certificate", "issue", "S-1")
    cli("vcf", "--certificate", "C-1", *TANK, "--record", "B/L 7")


def shown(cli, name="C-1"):
    return cli("certificate", "show", name, "--json").json


def warnings(cli, *source):
    return " ".join(cli("vcf", *source, *TANK, "--json").json["warnings"])


def test_a_retest_that_disagrees_questions_the_certificate(cli):
    retest = determine(cli, TOLUENE, filled_g="37.0731")["run"]
    assert (shown(cli)["state"], doubts(shown(cli))) == ("questioned", {"retest-disagrees": "ask"})
    listed = cli("certificate", "list", "--state", "questioned", "--json").json["certificates"]
    assert [each["number"] for each in listed] == ["C-000001"]
    assert "C-000001 is questioned" in cli("status").out
    for told in (warnings(cli, "--certificate", "C-1"), cli("trace", "V-1").out):
        assert f"The retest {retest}" in told
    follow(cli, message(shown(cli), "retest-disagrees"), NAME="S-2")
    assert shown(cli)["state"] == "valid"
    assert "C-000001" not in cli("status").out


def test_a_retest_that_agrees_does_not(cli):
    determine(cli, TOLUENE, filled_g="37.0526")
    assert (shown(cli)["state"], doubts(shown(cli))) == ("valid", {})


def test_a_later_fault_questions_it_until_an_amendment_answers(cli):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    cli("qc", "check", "W-50", "--value", "50.0009", expect=1)
    assert shown(cli)["state"] == "questioned"
    amend = ("certificate", "amend", "C-1", "--reason", "the balance")
    cli(*amend, expect=2)
    cli(*amend, "--answer", "balance-check-failed=0.9 mg in 50 g moves it by 0.00002")
    assert shown(cli, "C-2")["state"] == "valid"
    assert "failed by +0.9 mg" in warnings(cli, "--certificate", "C-2")
    cli("qc", "check", "W-50", "--value", "50.0001")
    cli("equipment", "withdraw", "thermometer", "--reason", "0.8 °C out")
    assert shown(cli, "C-2")["state"] == "questioned"  # the answer was to another finding


def test_a_suspended_certificate_is_on_the_to_do_list(cli):
    cli("withdraw", "R-12", "--reason", "the wrong bottle")
    assert "C-000001 rests on a result that was taken back" in cli("status").out


def test_a_withdrawn_certificate_names_its_weights_and_warns_of_its_sample(cli):
    assert "V-1" in cli("certificate", "withdraw", "C-1", "--reason", "the wrong tank").out
    assert "the wrong tank" in warnings(cli, "--sample", "S-1")
    assert "the wrong tank" in cli("trace", "V-1").out


def test_a_correction_after_issue_is_a_stop_if_it_moves_the_figure(cli):
    before = cli("correct", "R-12", "--filled", "37.0561", "--reason", "swapped", "--dry-run").out
    assert all(name in before for name in ("C-000001", "V-1"))
    assert shown(cli)["state"] == "valid"
    cli("correct", "R-12", "--filled", "37.0561", "--reason", "swapped")
    assert doubts(shown(cli)) == {"corrected-since": "stop"}
    assert "0.8673 g/mL, not 0.8668" in warnings(cli, "--certificate", "C-1")  # 4.5 mg in 8.47 g
    amended = cli("certificate", "amend", "C-1", "--reason", "corrected", "--json").json
    assert (amended["density_20c_g_ml"], amended["state"]) == ("0.8673", "valid")
    assert cli("verify", "--json").json["ok"]

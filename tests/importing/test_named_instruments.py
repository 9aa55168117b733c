"""A bench spreadsheet that names its balance and its thermometer."""

from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from tests.checker.conftest import browser as browser
from tests.checker.conftest import open_checker as open_checker
from tests.importing.test_import import EXPECTED, HEADER, ROWS
from tests.operator_actions import certify

UNCORRECTED = [known["density_20c_g_ml"] for known in EXPECTED["determinations"]]


@pytest.fixture
def load(cli, clock, manual_lab, tmp_path):
    for name, kind in (("B-1", "balance"), ("B-2", "balance"), ("T-1", "thermometer")):
        cli("equipment", "add", name, "--kind", kind)
    certify(cli, "B-1", "B/26", "2026-01-12", "0=0.0002", "200=0.0002")
    certify(cli, "T-1", "T/26", "2026-01-12", "10=-0.05", "30=-0.05")

    def run(names, rows=ROWS, columns="balance,thermometer", expect=0):
        lines = [f"{HEADER},{columns}", *(f"{row},{names}" for row in rows)]
        (tmp_path / "bench.csv").write_text("\n".join(lines), "utf-8")
        return cli("import", tmp_path / "bench.csv", "--json", expect=expect).json

    return run


def densities(report):
    return [result["density_20c_g_ml"] for result in report["determinations"]]


def findings(cli, sample="TK-402"):
    return {item["code"] for item in cli("sample", "show", sample, "--json").json["findings"]}


def test_the_corrections_of_that_date_are_applied_and_the_result_is_traceable(
    cli, load, open_checker
):
    certify(cli, "T-1", "T/27", "2026-03-18", "10=-0.03", "30=-0.03")  # after the work
    parts = (row.rpartition(",") for row in ROWS)
    report = load(
        "B-1,T-1", [f"{rest},{Decimal(bath) + Decimal('0.05')}" for rest, _, bath in parts]
    )
    assert densities(report) == pytest.approx(UNCORRECTED, abs=2e-7)
    assert "already include" in report["notes"][0]
    assert "not-traceable" not in findings(cli)
    issued = cli("certificate", "issue", "TK-402", "--json").json
    assert issued["traceable"]
    assert {item["certificate"]["number"] for item in issued["equipment"]} == {"B/26", "T/26"}
    cli("verify", issued["path"]), cli("verify")
    assert open_checker().accepts(Path(issued["path"]).read_bytes())
    assert "B/26" in cli("trace", "C-1").out


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ("balance,thermometer", "XP205,glass no. 4"),
        ("balance,thermometer", "T-1,B-1"),
        ("balance,thermometer", "ditto,#N/A"),
        ("Balance,Balance", "left,right"),
        ("balance,thermometer", "balance,thermometer"),
    ],
)
def test_other_names_change_nothing_and_are_not_rejected(cli, load, columns, names):
    report = load(names, columns=columns)
    assert densities(report) == pytest.approx(UNCORRECTED, abs=2e-7)
    assert report["notes"]
    assert "not-traceable" in findings(cli)


def test_an_unreadable_name_beside_a_registered_instrument_is_rejected(load):
    assert "ditto" in load("B-1,ditto", expect=2)["error"]["message"]


def test_names_that_are_added_later_do_not_store_a_row_twice(load):
    load(",")
    again = load("B-1,T-1")
    assert again["rows_new"] == 0
    assert "are not changed" in again["notes"][0]


def test_only_a_fault_of_the_named_balance_affects_the_result(cli, load):
    load("B-1,T-1")
    fault = ("--void-since", "2026-03-01", "--reason", "dropped")
    cli("equipment", "withdraw", "B-2", *fault)
    assert not findings(cli) & {"withdrawn", "equipment-withdrawn"}
    cli("equipment", "withdraw", "B-1", *fault)
    assert "withdrawn" in findings(cli)


def test_a_wrong_name_can_be_corrected_and_a_balance_out_of_service_is_rejected(cli, clock, load):
    run = load("B-2,T-1")["determinations"][0]["run"]
    cli("correct", run, "--balance", "B-1", "--reason", "wrong name")
    assert "B/26" in cli("trace", run).out
    cli("verify")
    cli("equipment", "withdraw", "B-2", "--results-stand", "--reason", "sold")
    clock.shift(timedelta(days=1))
    later = ROWS[-1].replace("03-17", "03-19").replace("TK-", "X-")
    assert "out of service" in load("B-2,T-1", [later], expect=2)["error"]["message"]


def test_a_failed_check_before_the_work_questions_results_of_the_named_balance(cli, clock, load):
    cli("equipment", "add", "balance", "--kind", "balance")
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    clock.move_to("2026-03-15 12:00 +0000")
    cli("qc", "check", "W-50", "--value", "50.0500", expect=1)
    clock.move_to("2026-03-18 12:00 +0000")
    cli("qc", "check", "W-50", "--value", "50.0000")
    load("balance,T-1", [row for row in ROWS if "P-101" in row])
    assert "balance-check-failed" in findings(cli)

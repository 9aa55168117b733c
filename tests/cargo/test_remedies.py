"""Test that following the advice of a finding about a recorded quantity clears the finding."""

import pytest

from tests.operator_actions import measure
from tests.remedies import clears

TANK = ("--temperature", "31.5C", "--base", "15C", "--volume", "35129L")
REASON = ("--reason", "a mistake")
RECALCULATE = "Calculate the quantity again"


@pytest.fixture(autouse=True)
def _issued(cli, march_lab):
    measure(cli)
    cli("certificate", "issue", "S-1")


def record_conversion(cli, *source):
    cli("vcf", *source, *TANK, "--record", "B/L 7")


def record_report(cli, tmp_path, certificate, *flags):
    sheet = tmp_path / "tanks.csv"
    sheet.write_text(f"tank,certificate,temperature,volume\n1,{certificate},25C,1000m3\n")
    cli("cargo", sheet, "--base", "15C", "--record", "B/L 7", *flags)


def newest_conversion(cli):
    """Return a view of the latest conversion, because a recorded conversion never changes."""

    def view():
        newest = cli("trace", "V-2", "--json", expect=None)
        return (cli("trace", "V-1", "--json") if newest.code else newest).json

    return view


def reports_in_use(cli):
    def view():
        reports = cli("reports", "--json").json["reports"]
        in_use = (report for report in reports if not report["replaced_by"])
        return {"findings": [finding for report in in_use for finding in report["findings"]]}

    return view


def test_a_conversion_from_a_corrected_result_is_calculated_again(cli):
    run = measure(cli, "S-2")["run"]
    record_conversion(cli, "--sample", "S-2")
    cli("correct", run, "--filled", "37.0561", *REASON)
    with clears("corrected-since", newest_conversion(cli), advice=RECALCULATE):
        record_conversion(cli, "--sample", "S-2")


def test_a_report_from_a_superseded_certificate_is_replaced(cli, tmp_path):
    record_report(cli, tmp_path, "C-000001")
    cli("correct", "R-12", "--filled", "37.0561", *REASON)
    cli("certificate", "amend", "C-1", *REASON)
    with clears("superseded", reports_in_use(cli), advice="revise"):
        record_report(cli, tmp_path, "C-000002", "--replaces", "Q-000001", *REASON)
    assert "Q-000001" not in cli("status").out


def test_a_conversion_from_a_withdrawn_certificate_is_calculated_again(cli):
    record_conversion(cli, "--certificate", "C-1")
    cli("certificate", "withdraw", "C-1", *REASON)
    with clears("withdrawn", newest_conversion(cli), advice="a valid test certificate"):
        cli("certificate", "issue", "S-1", "--answer", "certificate-withdrawn=it was right")
        record_conversion(cli, "--certificate", "C-2")

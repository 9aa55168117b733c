"""Following the advice of each finding about faulty equipment clears the finding."""

import pytest

from tests.operator_actions import (
    TOLUENE,
    calibrate,
    finding_message,
    measure,
    measure_sheet_row,
    open_finding_severities,
)
from tests.remedies import clears, draft_of, justify

pytestmark = pytest.mark.usefixtures("march_lab")
RECALIBRATE = "calibrate P-101"


def check_balance(cli, value):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50", expect=None)
    return cli("qc", "check", "W-50", "--value", value, "--json", expect=None).json["run"]


def check_liquid(cli, filled_g):
    cli("qc", "liquid", "check toluene", "--density", "0.86684", expect=None)
    return measure_sheet_row(cli, TOLUENE, "check toluene", filled_g=filled_g)["run"]


def measure_again(cli, run):
    cli("sample", "exclude", run, "--reason", "as advised")
    return measure(cli)["run"]


def test_failed_balance_check_after_a_determination(cli):
    check_balance(cli, "50.0001")  # confirms the imported calibration
    run = measure(cli)["run"]
    check_balance(cli, "50.0150")
    with clears("balance-check-failed", draft_of(cli), advice="passes a new check") as advice:
        assert "calibrate" not in advice.message
        check_balance(cli, "50.0001")
        assert "passes a new check" not in str(draft_of(cli)())
        advice.follow(cli, "exclude", RUN=run)
        measure(cli)


@pytest.mark.parametrize(("passed_on", "is_questioned"), [("17", True), ("18", False)])
def test_only_a_later_days_check_confirms_imported_work(cli, clock, passed_on, is_questioned):
    clock.move_to(f"2026-03-{passed_on} 12:00 +0000")  # TK-402 was measured on 17 March
    check_balance(cli, "50.0001")
    clock.move_to("2026-03-19 12:00 +0000")
    check_balance(cli, "50.0150")
    findings = cli("certificate", "preview", "TK-402", "--json", expect=None).json["findings"]
    assert ("balance-check-failed" in [finding["code"] for finding in findings]) == is_questioned
    (task,) = (task for task in cli("status", "--json").json["next"] if "adjusted" in task["text"])
    assert task["since"] is None


def test_failed_balance_check_after_a_calibration_needs_a_recalibration(cli):
    calibrate(cli, "P-101")
    check_balance(cli, "50.0150"), check_balance(cli, "50.0001")
    run = measure_again(cli, measure(cli)["run"])  # which alone changes nothing
    with clears("balance-check-failed", draft_of(cli), advice=RECALIBRATE):
        new = calibrate(cli, "P-101")["run"]
        assert f"already been recalibrated ({new})" in finding_message(
            draft_of(cli)(), "balance-check-failed"
        )
        measure_again(cli, run)


def test_failed_balance_check_can_be_justified(cli):
    measure(cli)
    check_balance(cli, "50.0150")
    justify("balance-check-failed", cli)


def test_corrected_balance_check_before_a_determination(cli):
    check_balance(cli, "50.0001")
    cli("correct", check_balance(cli, "50.0150"), "--value", "50.0001", "--reason", "mistyped")
    run = measure(cli)["run"]
    with clears("verdict-overturned", draft_of(cli), advice="passes a new check"):
        check_balance(cli, "50.0001")
        measure_again(cli, run)


def test_the_warning_on_a_corrected_balance_check_becomes_a_note_after_a_new_check(cli):
    run = check_balance(cli, "50.0150")
    corrected = cli("correct", run, "--value", "50.0001", "--reason", "mistyped", "--json").json
    assert "check the balance again" in finding_message(corrected, "verdict-overturned")
    assert "determination" not in finding_message(corrected, "verdict-overturned")
    later = check_balance(cli, "50.0001")
    shown = cli("show", run, "--json").json
    assert open_finding_severities(shown) == {}
    assert finding_message(shown, "verdict-overturned").endswith(f"a new check ({later}).")


def test_corrected_balance_check_before_a_calibration(cli):
    cli("correct", check_balance(cli, "50.0150"), "--value", "50.0001", "--reason", "mistyped")
    calibrate(cli, "P-101")
    run = measure(cli)["run"]
    with clears("verdict-overturned", draft_of(cli), advice=RECALIBRATE):
        check_balance(cli, "50.0001")
        calibrate(cli, "P-101")
        measure_again(cli, run)


def test_check_liquid_out_of_limits(cli):
    run = measure(cli)["run"]
    check_liquid(cli, "37.0716")
    with clears("check-liquid-out", draft_of(cli), advice="within the limits"):
        check_liquid(cli, "37.0516")
        measure_again(cli, run)


def test_check_liquid_out_of_limits_can_be_justified(cli):
    measure(cli)
    check_liquid(cli, "37.0716")
    justify("check-liquid-out", cli)


def test_corrected_check_liquid(cli):
    run = measure(cli)["run"]
    cli("correct", check_liquid(cli, "37.0716"), "--filled", "37.0516", "--reason", "mistyped")
    with clears("verdict-overturned", draft_of(cli), advice="within the limits"):
        check_liquid(cli, "37.0516")
        measure_again(cli, run)


@pytest.mark.parametrize("item", ["thermometer", "balance", "P-101"])
def test_equipment_out_of_service_whose_results_are_kept(cli, item):
    measure(cli)
    cli("equipment", "withdraw", item, "--reason", "dropped")
    with clears("equipment-withdrawn", draft_of(cli), advice="its results remain valid") as advice:
        advice.follow(cli, "--results-stand")


def test_faulty_thermometer_that_was_used_for_the_calibration(cli, clock):
    calibrate(cli, "P-101")
    run = measure(cli)["run"]
    cli("equipment", "withdraw", "thermometer", "--reason", "0.8 °C out")
    with clears("equipment-withdrawn", draft_of(cli), advice=RECALIBRATE) as advice:
        advice.follow(cli, "--void-since", DATE="2026-03-18")
        assert open_finding_severities(draft_of(cli)())["withdrawn"] == "stop"
        cli("equipment", "reinstate", "thermometer", "--reason", "repaired")
        calibrate(cli, "P-101")
        measure_again(cli, run)


def test_invalidated_instrument_that_a_spreadsheet_may_have_used(cli):
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    cli("equipment", "withdraw", "thermometer", "--reason", "out", "--void-since", "2026-03-01")
    cli("equipment", "reinstate", "thermometer", "--reason", "repaired")
    runs = [
        result["run"] for result in cli("sample", "show", "TK-402", "--json").json["determinations"]
    ]
    view = draft_of(cli, "TK-402")
    with clears("equipment-withdrawn", view, advice=RECALIBRATE) as advice:
        advice.follow(cli, "withdraw")
        calibrate(cli, "P-101")
        for run in runs:
            cli("sample", "exclude", run, "--reason", "as advised")
        measure(cli, "TK-402")


def test_invalidated_instrument_that_a_spreadsheet_did_not_use(cli):
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    cli("equipment", "withdraw", "thermometer", "--reason", "out", "--void-since", "2026-03-01")
    justify("equipment-withdrawn", cli, "TK-402")


def test_any_other_warning_about_a_calibration_names_the_recalibration(cli, clock):
    clock.move_to("2026-03-19 12:00 +0000")
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    clock.move_to("2026-03-18 12:00 +0000")
    calibrate(cli, "P-101")
    clock.move_to("2026-03-20 12:00 +0000")
    run = measure(cli)["run"]
    with clears("clock-set-back", draft_of(cli), advice=RECALIBRATE):
        calibrate(cli, "P-101")
        measure_again(cli, run)

"""Every data entry error can be corrected, and the old value remains in the records."""

import pytest

from tests.operator_actions import (
    BENCH_SHEET_ROWS,
    TOLUENE,
    TOLUENE_G_ML,
    WATER,
    calibrate,
    certify,
    finding_message,
    follow_advice,
    import_rows,
    measure,
    measure_sheet_row,
    open_finding_severities,
    perform_steps,
    start_determination_run,
    step_arguments,
)

TRUE_DENSITY = pytest.approx(TOLUENE_G_ML, abs=2e-7)
REASON = ("--reason", "a data entry error")


@pytest.fixture
def lab(cli, march_lab):
    yield march_lab
    assert cli("verify", "--json").json["ok"]


def density(cli, run):
    return cli("show", run, "--json").json["result"]["density_20c_g_ml"]


def preview(cli, sample="S-1"):
    return cli("certificate", "preview", sample, "--json", expect=None).json


@pytest.mark.parametrize(
    ("flag", "key", "entered"),
    [
        ("--empty", "empty_g", "28.5862"),
        ("--filled", "filled_g", "37.0156"),
        ("--left", "left", "4.40"),
        ("--temperature", "temperature_c", "23.05"),
    ],
)
def test_entered_value_is_corrected(cli, lab, flag, key, entered):
    run = perform_steps(
        cli,
        start_determination_run(cli),
        step_arguments(TOLUENE | {key: entered}),
        "--accept",
        "sure",
    )["run"]
    corrected = cli("correct", run, flag, TOLUENE[key], *REASON, "--json").json
    assert (corrected["result"]["density_20c_g_ml"], open_finding_severities(corrected)) == (
        TRUE_DENSITY,
        {},
    )
    assert not any("has changed by" in text for text in corrected["result"]["deviations"])
    unit = {"g": " g", "c": " °C"}.get(key.rpartition("_")[2], "")
    assert f"from {entered}{unit} to {TOLUENE[key]}{unit}," in cli("trace", run).out
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--filled", "27.0516"), "empty"),
        (("--filled", "37.05"), "0.1 mg"),
        (("--left", "40.4"), "scale"),
        (("--temperature", "52.03"), "30"),
        (("--filled", "37.0516"), "nothing was changed"),
        (("--reading", "0.8668"), 'no value "reading"'),
        (("--pycnometer", "P-103"), "rejected"),
        (("--product", "asphalt"), "asphalt"),
        (("--left", "4.06", "--filled", "1.0000"), "empty"),
    ],
)
def test_correction_is_checked_and_applied_atomically(cli, lab, options, cause):
    run = measure(cli)["run"]
    assert cause in cli("correct", run, *options, *REASON, expect=2).err
    assert density(cli, run) == TRUE_DENSITY
    assert "corrected" not in cli("trace", run).out


def test_value_from_a_connected_instrument_cannot_be_corrected(cli, stage):
    stage.calibrate("P-101")
    run = stage.measure("S-1", "toluene", pycnometer="P-101").name
    for options in (("--filled", "37.0516"), ("--empty", "28.5827"), ("--temperature", "20.5")):
        assert "cannot be corrected" in cli("correct", run, *options, *REASON, expect=2).err
    cli("correct", run, "--left", "4.20", *REASON)
    assert cli("verify", "--json").json["ok"]


def test_correcting_a_calibration_recalculates_dependent_results(cli, lab):
    calibration = calibrate(
        cli, "P-101", [row | {"temperature_c": "28.06"} for row in WATER["P-101"]]
    )
    run = measure(cli)["run"]
    assert open_finding_severities(preview(cli))["volume-moved"] == "ask"
    for number, row in enumerate(WATER["P-101"], 1):
        options = ("--filling", number, "--temperature", row["temperature_c"])
        cli("correct", calibration["run"], *options, *REASON, expect=None)
        if number == 2:  # with half of the points corrected, the calibration is rejected
            assert open_finding_severities(preview(cli))["outdated"] == "stop"
    assert density(cli, run) == TRUE_DENSITY


def test_sample_id_and_product_are_corrected(cli, lab):
    for row in BENCH_SHEET_ROWS[16:18]:
        measure_sheet_row(cli, row, "TK-430", product="p-xylene")
    cli("sample", "add", "TK-430", "--customer", "Example Shipping")
    cli("sample", "correct", "TK-430", "--name", "TK-503", "--product", "m-xylene", *REASON)
    issued = cli("certificate", "issue", "TK-503", "--json").json
    stated = cli("verify", issued["path"], "--json").json["certificate"]
    assert (stated["product"], stated["density_20c_g_ml"]) == ("m-xylene", "0.8642")
    assert stated["details"] == {"customer": "Example Shipping"}
    assert "from TK-430 to TK-503" in " ".join(stated["corrections"])


def test_run_moved_to_another_sample_is_noted_on_the_original_sample(cli, lab):
    measure(cli)
    other = measure_sheet_row(cli, TOLUENE, filled_g="37.0616")["run"]
    cli("correct", other, "--sample", "S-2", *REASON)
    assert other in finding_message(preview(cli), "moved-away")
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


def test_correcting_the_scale_division_reevaluates_the_calibration(cli, lab):
    cli("pycnometer", "add", "P-7", "--division", "0.5", "--serial-number", "A-1")
    line = calibrate(cli, "P-7", WATER["P-103"])["run"]
    measure_sheet_row(cli, TOLUENE, pycnometer="P-7", empty_g="25.7387", filled_g="34.2440")
    cli("pycnometer", "correct", "P-7", "--division", "0.1", "--serial-number", "A-7", *REASON)
    assert cli("show", line, "--json", expect=None).json["result"]["verdict"] == "rejected"
    assert open_finding_severities(preview(cli)) == {"outdated": "stop"}
    assert "A-7" in cli("equipment", "show", "P-7").out


@pytest.mark.parametrize("correct_entry_first", [True, False])
@pytest.mark.parametrize("wrong_day", ["2026-11-03", "2026-03-11"])
def test_wrong_thermometer_certificate_is_replaced(cli, clock, lab, correct_entry_first, wrong_day):
    clock.move_to("2026-12-01 12:00 +0000")
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    certify(cli, "thermometer", "K-17", wrong_day, "25=0.3")
    run = measure_sheet_row(cli, TOLUENE, temperature_c="25.00")["run"]
    assert round(density(cli, run), 4) == 0.8671
    if correct_entry_first:
        assert certify(cli, "thermometer", "K-17", "2026-03-11", "25=0.03").code == 0
        assert open_finding_severities(preview(cli))
    cli("equipment", "retract", "thermometer", "--number", "K-17", *REASON)
    if not correct_entry_first:
        assert open_finding_severities(preview(cli)) == {"certificate-retracted": "stop"}
        assert certify(cli, "thermometer", "K-17", "2026-03-11", "25=0.03").code == 0
    assert (density(cli, run), open_finding_severities(preview(cli))) == (TRUE_DENSITY, {})
    assert (
        density(cli, measure_sheet_row(cli, TOLUENE, temperature_c="25.00")["run"]) == TRUE_DENSITY
    )


def test_wrong_second_entry_of_a_certificate_is_replaced_by_the_first(cli, lab):
    def is_on_the_to_do_list():
        return "entered more than once" in cli("status").out.replace("\n", " ")

    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    certify(cli, "thermometer", "K-17", "2026-03-11", "25=0.03")
    assert not is_on_the_to_do_list()
    certify(cli, "thermometer", "K-17", "2026-03-11", "25=0.3")
    assert is_on_the_to_do_list()
    run = measure_sheet_row(cli, TOLUENE, temperature_c="25.00")["run"]
    assert round(density(cli, run), 4) == 0.8671
    cli("equipment", "retract", "thermometer", "--entry", "2", *REASON)
    assert (density(cli, run), open_finding_severities(preview(cli))) == (TRUE_DENSITY, {})
    assert not is_on_the_to_do_list()
    cli("verify")


def test_certificate_without_corrections_keeps_the_earlier_corrections(cli, lab):
    cli("hydrometer", "add", "H-1", "--correction", "0.86=-0.0007")
    certify(cli, "H-1", "K-9", "2026-03-01")
    run = cli("measure", "S-1", "--product", "toluene", "--hydrometer", "H-1", "--json").json["run"]
    cli("step", run, "--reading", "0.8675", "--value", "20.0")
    assert density(cli, run) == pytest.approx(0.8668)


def test_certificate_entered_after_the_run_can_be_applied(cli, lab):
    run = measure_sheet_row(cli, TOLUENE, temperature_c="24.73")["run"]
    certify(cli, "thermometer", "K-17", "2026-03-11", "25=0.3")
    follow_advice(
        cli,
        finding_message(preview(cli), "certificate-differs").partition(
            "entered only after the run"
        )[2],
    )
    assert (density(cli, run), open_finding_severities(preview(cli))) == (TRUE_DENSITY, {})


def test_invalidation_has_a_preview_needs_a_reviewer_and_can_be_undone(cli, lab, monkeypatch):
    cli("certificate", "issue", "TK-402")
    void = ("equipment", "withdraw", "P-101", "--void-since", "2026-03-01", *REASON)
    assert all(name in cli(*void, "--dry-run").out for name in ("TK-401", "C-000001"))
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"
    for variable in ("PYCNOLAB_PASSWORD", "PYCNOLAB_NEW_PASSWORD"):
        monkeypatch.setenv(variable, "correct horse battery")
    cli("account", "add", "admin")
    cli("account", "add", "analyst", "--role", "analyst", "--operator", "admin")
    assert "reviewer" in cli(*void, expect=2).err
    cli(*void, "--operator", "admin")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "suspended"
    cli("equipment", "undo", "P-101", *REASON, expect=2)
    cli("equipment", "undo", "P-101", *REASON, "--operator", "admin")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"
    assert open_finding_severities(measure(cli)) == {}


@pytest.mark.parametrize("command", [("withdraw",), ("sample", "exclude")])
def test_run_withdrawn_or_excluded_by_mistake_is_reinstated(cli, lab, command):
    run = measure(cli)["run"]
    cli(*command, run, "--reason", "meant for another")
    cli("reinstate", run, *REASON)
    assert "meant for another" in finding_message(preview(cli), "reinstated")
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


def test_advice_retracts_the_wrong_one_of_two_certificate_entries(cli, lab):
    cli("hydrometer", "add", "H-1")
    certify(cli, "H-1", "K-9", "2026-03-01", "0.86=0.0007")
    run = cli("measure", "S-1", "--product", "toluene", "--hydrometer", "H-1", "--json").json["run"]
    cli("step", run, "--reading", "0.8675", "--value", "20.0")
    certify(cli, "H-1", "K-9", "2026-03-01", "0.86=-0.0007")
    follow_advice(
        cli,
        finding_message(preview(cli), "certificate-differs").partition(
            "older record of a calibration certificate is wrong"
        )[2],
    )
    assert "as advised" in finding_message(preview(cli), "corrected")
    certify(cli, "H-1", "K-9", "2026-03-01", "0.86=-0.007")
    follow_advice(cli, finding_message(preview(cli), "certificate-differs"))
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


def test_details_and_certificate_move_to_the_new_sample_id(cli, lab):
    cli("sample", "add", "TK-402", "--customer", "March Shipping")
    cli("certificate", "issue", "TK-402")
    cli("sample", "correct", "TK-402", "--name", "TK-420", *REASON)
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "questioned"
    amended = cli("certificate", "amend", "C-1", *REASON, "--json").json
    assert (amended["sample"], amended["details"]) == ("TK-420", {"customer": "March Shipping"})
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "superseded"
    assert "from TK-402 to TK-420" in cli("trace", "C-1").out
    measure(cli, "TK-402")
    assert cli("certificate", "issue", "TK-402", "--json").json["details"] == {}


def test_samples_of_different_customers_cannot_be_merged(cli, lab):
    cli("sample", "add", "TK-402", "--customer", "March Shipping")
    cli("sample", "add", "S-1", "--customer", "April Shipping")
    assert (
        '"Customer" is'
        in cli("sample", "correct", "TK-402", "--name", "S-1", *REASON, expect=2).err
    )


def test_details_left_after_moving_a_run_raise_a_warning(cli, clock, lab):
    clock.move_to("2026-04-20 12:00 +0000")
    cli("sample", "add", "TK-402", "--customer", "April Shipping")
    cli("correct", measure(cli, "TK-402")["run"], "--sample", "S-1", *REASON)
    assert open_finding_severities(preview(cli, "TK-402")) == {"whose-details": "ask"}
    cli("sample", "add", "TK-402", "--customer", "March Shipping")
    assert open_finding_severities(preview(cli, "TK-402")) == {}


def test_check_weight_of_a_balance_check_is_corrected(cli, lab):
    for name, nominal_g in (("W-20", 20), ("W-50", 50)):
        cli("equipment", "add", name, "--kind", "check-weight", "--nominal-g", nominal_g)
    failed = cli("qc", "check", "W-20", "--value", "50.0001", "--json", expect=1).json
    assert (
        follow_advice(cli, finding_message(failed, "wrong-weight"))["result"]["verdict"] == "passed"
    )
    assert density(cli, measure(cli)["run"]) == TRUE_DENSITY


def test_undone_correction_leaves_no_finding(cli, lab):
    cli("correct", "R-1", "--filling", "4", "--left", "0.85", *REASON)
    cli("correct", "R-1", "--filling", "4", "--left", "0.58", *REASON)
    assert open_finding_severities(preview(cli, "TK-402")) == {}


def with_cell(number, **cells):
    return [row | cells if place == number else row for place, row in enumerate(BENCH_SHEET_ROWS)]


@pytest.mark.parametrize(
    ("number", "cells"),
    [(14, {"filled_g": "37.0520"}), (1, {"left": "5.16"}), (14, {"sample": "TK 9"})],
)
def test_changed_spreadsheet_row_is_accepted_after_the_advised_correction(cli, lab, number, cells):
    refused = import_rows(cli, lab / "a.csv", with_cell(number, **cells))
    follow_advice(cli, refused["error"]["message"])
    for rows in (with_cell(number, **cells), BENCH_SHEET_ROWS):
        assert import_rows(cli, lab / "a.csv", rows)["rows_already_stored"] == 20


def test_import_does_not_restore_a_corrected_value(cli, lab):
    cli("correct", "R-6", "--filled", "37.0520", *REASON)
    cli("withdraw", "R-1", *REASON)
    rows = with_cell(1, left="5.16")
    assert "corrected to 37.0520" in import_rows(cli, lab / "a.csv", rows)["error"]["message"]
    rows[14] = rows[14] | {"filled_g": "37.0520"}
    assert import_rows(cli, lab / "a.csv", rows)["rows_new"] == 8


def test_row_that_is_imported_again_does_not_count_twice(cli, lab):
    cli("withdraw", "R-1", *REASON)
    import_rows(cli, lab / "a.csv", with_cell(1, left="5.16"))
    cli("reinstate", "R-1", *REASON)
    assert open_finding_severities(preview(cli, "TK-402")) == {"counted-twice": "stop"}
    follow_advice(cli, finding_message(preview(cli, "TK-402"), "counted-twice"))
    assert len(preview(cli, "TK-402")["certificate"]["determinations"]) == 2

"""Every slip can be put right, and the old value stays."""

import pytest

from tests.hands import (
    ROWS,
    TOLUENE,
    TOLUENE_G_ML,
    WATER,
    calibrate,
    certify,
    determine,
    doubts,
    follow,
    import_rows,
    measure,
    message,
    perform,
    start,
    steps_of,
)

RIGHT = pytest.approx(TOLUENE_G_ML, abs=2e-7)
WHY = ("--reason", "a slip")


@pytest.fixture
def lab(cli, march_lab):
    yield march_lab
    assert cli("verify", "--json").json["ok"]


def density(cli, run):
    return cli("show", run, "--json").json["result"]["density_20c_g_ml"]


def preview(cli, sample="S-1"):
    return cli("certificate", "preview", sample, "--json", expect=None).json


@pytest.mark.parametrize(
    ("flag", "key", "typed"),
    [
        ("--empty", "empty_g", "28.5862"),
        ("--filled", "filled_g", "37.0156"),
        ("--left", "left", "4.40"),
        ("--temperature", "temperature_c", "23.05"),
    ],
)
def test_a_typed_value(cli, lab, flag, key, typed):
    run = perform(cli, start(cli), steps_of(TOLUENE | {key: typed}), "--accept", "sure")["run"]
    mended = cli("correct", run, flag, TOLUENE[key], *WHY, "--json").json
    assert (mended["result"]["density_20c_g_ml"], doubts(mended)) == (RIGHT, {})
    assert not any("moved by" in each for each in mended["result"]["deviations"])
    assert f"from {typed} to {TOLUENE[key]}" in cli("trace", run).out
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (("--filled", "27.0516"), "empty"),
        (("--filled", "37.05"), "0.1 mg"),
        (("--left", "40.4"), "scale"),
        (("--temperature", "52.03"), "30"),
        (("--filled", "37.0516"), "changes nothing"),
        (("--reading", "0.8668"), "no --reading"),
        (("--pycnometer", "P-103"), "rejected"),
        (("--product", "petrol"), "petrol"),
        (("--left", "4.06", "--filled", "1.0000"), "empty"),
    ],
)
def test_a_correction_meets_the_same_checks_and_is_whole_or_nothing(cli, lab, given, cause):
    run = measure(cli)["run"]
    assert cause in cli("correct", run, *given, *WHY, expect=2).err
    assert density(cli, run) == RIGHT
    assert "corrected" not in cli("trace", run).out


def test_nothing_from_the_wire_is_edited(cli, stage):
    stage.calibrate("P-101")
    run = stage.measure("S-1", "toluene", pycnometer="P-101").name
    for given in (("--filled", "37.0516"), ("--empty", "28.5827"), ("--temperature", "20.5")):
        assert "nothing from the wire" in cli("correct", run, *given, *WHY, expect=2).err
    cli("correct", run, "--left", "4.20", *WHY)
    assert cli("verify", "--json").json["ok"]


def test_a_calibrations_correction_reaches_what_rests_on_it(cli, lab):
    line = calibrate(cli, "P-101", [row | {"temperature_c": "28.06"} for row in WATER["P-101"]])
    run = measure(cli)["run"]
    assert doubts(preview(cli))["volume-moved"] == "ask"
    for number, row in enumerate(WATER["P-101"], 1):
        right = ("--filling", number, "--temperature", row["temperature_c"])
        cli("correct", line["run"], *right, *WHY, expect=None)
        if number == 2:  # half mended, the line is no line
            assert doubts(preview(cli))["outdated"] == "stop"
    assert density(cli, run) == RIGHT


def test_a_samples_name_and_product(cli, lab):
    for row in ROWS[16:18]:
        determine(cli, row, "TK-430", product="p-xylene")
    cli("sample", "add", "TK-430", "--customer", "Example Shipping")
    cli("sample", "correct", "TK-430", "--name", "TK-503", "--product", "m-xylene", *WHY)
    issued = cli("certificate", "issue", "TK-503", "--json").json
    stated = cli("verify", issued["path"], "--json").json["certificate"]
    assert (stated["product"], stated["density_20c_g_ml"]) == ("m-xylene", "0.8642")
    assert stated["details"] == {"customer": "Example Shipping"}
    assert "from TK-430 to TK-503" in " ".join(stated["corrections"])


def test_a_run_that_is_moved_away_leaves_its_trace(cli, lab):
    measure(cli)
    other = determine(cli, TOLUENE, filled_g="37.0616")["run"]
    cli("correct", other, "--sample", "S-2", *WHY)
    assert other in message(preview(cli), "moved-away")
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


def test_a_vessels_division_decides_its_verdict_again(cli, lab):
    cli("pycnometer", "add", "P-7", "--division", "0.5", "--serial-number", "A-1")
    line = calibrate(cli, "P-7", WATER["P-103"])["run"]
    determine(cli, TOLUENE, pycnometer="P-7", empty_g="25.7387", filled_g="34.2440")
    cli("pycnometer", "correct", "P-7", "--division", "0.1", "--serial-number", "A-7", *WHY)
    assert cli("show", line, "--json", expect=None).json["result"]["verdict"] == "rejected"
    assert doubts(preview(cli)) == {"outdated": "stop"}
    assert "A-7" in cli("equipment", "show", "P-7").out


@pytest.mark.parametrize("right_one_first", [True, False])
@pytest.mark.parametrize("wrong_day", ["2026-11-03", "2026-03-11"])
def test_a_thermometers_certificate(cli, clock, lab, right_one_first, wrong_day):
    clock.move_to("2026-12-01 12:00 +0000")
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    certify(cli, "thermometer", "K-17", wrong_day, "25=0.3")
    run = determine(cli, TOLUENE, temperature_c="25.00")["run"]
    assert round(density(cli, run), 4) == 0.8671
    if right_one_first:
        assert certify(cli, "thermometer", "K-17", "2026-03-11", "25=0.03").code == 0
        assert doubts(preview(cli))
    cli("equipment", "retract", "thermometer", "--number", "K-17", *WHY)
    if not right_one_first:
        assert doubts(preview(cli)) == {"certificate-retracted": "stop"}
        assert certify(cli, "thermometer", "K-17", "2026-03-11", "25=0.03").code == 0
    assert (density(cli, run), doubts(preview(cli))) == (RIGHT, {})
    assert density(cli, determine(cli, TOLUENE, temperature_c="25.00")["run"]) == RIGHT


def test_corrections_are_not_lost_unasked(cli, lab):
    cli("hydrometer", "add", "H-1", "--correction", "0.86=-0.0007")
    certify(cli, "H-1", "K-9", "2026-03-01")
    run = cli("measure", "S-1", "--product", "toluene", "--hydrometer", "H-1", "--json").json["run"]
    cli("step", run, "--reading", "0.8675", "--value", "20.0")
    assert density(cli, run) == pytest.approx(0.8668)


def test_a_certificate_that_came_late_is_applied(cli, lab):
    run = determine(cli, TOLUENE, temperature_c="24.73")["run"]
    certify(cli, "thermometer", "K-17", "2026-03-11", "25=0.3")
    follow(cli, message(preview(cli), "certificate-differs").partition("came late")[2])
    assert (density(cli, run), doubts(preview(cli))) == (RIGHT, {})


def test_a_void_has_a_preview_a_reviewer_and_an_undo(cli, lab, monkeypatch):
    cli("certificate", "issue", "TK-402")
    void = ("equipment", "withdraw", "P-101", "--void-since", "2026-03-01", *WHY)
    assert all(name in cli(*void, "--dry-run").out for name in ("TK-401", "C-000001"))
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"
    for variable in ("PYCNOLAB_PASSWORD", "PYCNOLAB_NEW_PASSWORD"):
        monkeypatch.setenv(variable, "correct horse battery")
    cli("account", "add", "admin")
    cli("account", "add", "analyst", "--role", "analyst", "--operator", "admin")
    assert "reviewer" in cli(*void, expect=2).err
    cli(*void, "--operator", "admin")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "suspended"
    cli("equipment", "undo", "P-101", *WHY, expect=2)
    cli("equipment", "undo", "P-101", *WHY, "--operator", "admin")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"
    assert doubts(measure(cli)) == {}


@pytest.mark.parametrize("command", [("withdraw",), ("sample", "exclude")])
def test_a_run_set_aside_by_mistake_is_reinstated(cli, lab, command):
    run = measure(cli)["run"]
    cli(*command, run, "--reason", "meant for another")
    cli("reinstate", run, *WHY)
    assert "meant for another" in message(preview(cli), "reinstated")
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


def test_of_two_entries_of_one_certificate_the_advice_strikes_the_wrong_one(cli, lab):
    cli("hydrometer", "add", "H-1")
    certify(cli, "H-1", "K-9", "2026-03-01", "0.86=0.0007")
    run = cli("measure", "S-1", "--product", "toluene", "--hydrometer", "H-1", "--json").json["run"]
    cli("step", run, "--reading", "0.8675", "--value", "20.0")
    certify(cli, "H-1", "K-9", "2026-03-01", "0.86=-0.0007")
    follow(cli, message(preview(cli), "certificate-differs").partition("earlier one")[2])
    assert "as advised" in message(preview(cli), "corrected")
    certify(cli, "H-1", "K-9", "2026-03-01", "0.86=-0.007")
    follow(cli, message(preview(cli), "certificate-differs"))
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


def test_a_new_name_takes_the_details_and_the_certificate(cli, lab):
    cli("sample", "add", "TK-402", "--customer", "March Shipping")
    cli("certificate", "issue", "TK-402")
    cli("sample", "correct", "TK-402", "--name", "TK-420", *WHY)
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "questioned"
    amended = cli("certificate", "amend", "C-1", *WHY, "--json").json
    assert (amended["sample"], amended["details"]) == ("TK-420", {"customer": "March Shipping"})
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "superseded"
    assert "from TK-402 to TK-420" in cli("trace", "C-1").out
    measure(cli, "TK-402")
    assert cli("certificate", "issue", "TK-402", "--json").json["details"] == {}


def test_two_customers_samples_do_not_become_one(cli, lab):
    cli("sample", "add", "TK-402", "--customer", "March Shipping")
    cli("sample", "add", "S-1", "--customer", "April Shipping")
    assert "customer" in cli("sample", "correct", "TK-402", "--name", "S-1", *WHY, expect=2).err


def test_details_that_a_moved_run_leaves_behind_are_asked_about(cli, clock, lab):
    clock.move_to("2026-04-20 12:00 +0000")
    cli("sample", "add", "TK-402", "--customer", "April Shipping")
    cli("correct", measure(cli, "TK-402")["run"], "--sample", "S-1", *WHY)
    assert doubts(preview(cli, "TK-402")) == {"whose-details": "ask"}
    cli("sample", "add", "TK-402", "--customer", "March Shipping")
    assert doubts(preview(cli, "TK-402")) == {}


def test_a_check_with_another_weight(cli, lab):
    for name, nominal_g in (("W-20", 20), ("W-50", 50)):
        cli("equipment", "add", name, "--kind", "check-weight", "--nominal-g", nominal_g)
    failed = cli("qc", "check", "W-20", "--value", "50.0001", "--json", expect=1).json
    assert follow(cli, message(failed, "wrong-weight"))["result"]["verdict"] == "passed"
    assert density(cli, measure(cli)["run"]) == RIGHT


def test_a_mistaken_correction_that_is_undone_overturns_nothing(cli, lab):
    cli("correct", "R-1", "--filling", "4", "--left", "0.85", *WHY)
    cli("correct", "R-1", "--filling", "4", "--left", "0.58", *WHY)
    assert doubts(preview(cli, "TK-402")) == {}


def with_cell(number, **cells):
    return [row | cells if place == number else row for place, row in enumerate(ROWS)]


@pytest.mark.parametrize(
    ("number", "cells"),
    [(14, {"filled_g": "37.0520"}), (1, {"left": "5.16"}), (14, {"sample": "TK 9"})],
)
def test_a_changed_row_is_taken_by_the_correction_that_is_advised(cli, lab, number, cells):
    refused = import_rows(cli, lab / "a.csv", with_cell(number, **cells))
    follow(cli, refused["error"]["message"])
    for rows in (with_cell(number, **cells), ROWS):
        assert import_rows(cli, lab / "a.csv", rows)["rows_already_stored"] == 20


def test_a_sheet_does_not_bring_back_what_was_corrected(cli, lab):
    cli("correct", "R-6", "--filled", "37.0520", *WHY)
    cli("withdraw", "R-1", *WHY)
    rows = with_cell(1, left="5.16")
    assert "corrected to 37.0520" in import_rows(cli, lab / "a.csv", rows)["error"]["message"]
    rows[14] = rows[14] | {"filled_g": "37.0520"}
    assert import_rows(cli, lab / "a.csv", rows)["rows_new"] == 8


def test_a_row_that_is_stored_again_does_not_count_twice(cli, lab):
    cli("withdraw", "R-1", *WHY)
    import_rows(cli, lab / "a.csv", with_cell(1, left="5.16"))
    cli("reinstate", "R-1", *WHY)
    assert doubts(preview(cli, "TK-402")) == {"counted-twice": "stop"}
    follow(cli, message(preview(cli, "TK-402"), "counted-twice"))
    assert len(preview(cli, "TK-402")["certificate"]["determinations"]) == 2

"""A test certificate prints only the notes that matter to the customer. The reviewer sees all."""

import re

import pytest

from daq.lab.settings import ProcedureSettings
from tests.operator_actions import (
    TOLUENE,
    WATER,
    calibrate,
    edit_settings,
    finding_message,
    measure,
    measure_sheet_row,
    perform_steps,
    set_procedure,
    step_arguments,
)

WIDENED = {
    "bath_window_s": 0,
    "stability_span_s": 0,
    "zero_tolerance_mg": 1,
    "empty_mass_tolerance_mg": 5,
    "calibration_interval_days": 500,
    "balance_check_limit_mg": 2,
    "wrong_vessel_mg": 200,
    "arm_difference_divisions": 5,
    "calibration_gap_pct": 60,
    "replicate_span_days": 10,
    "run_span_hours": 48,
    "water_check_limit_g_ml": 0.0003,
    "water_check_days": 30,
}
OF_A_PYCNOMETER = {"empty_mass_tolerance_mg", "wrong_vessel_mg", "calibration_interval_days"}
OF_A_LIPKIN = {*OF_A_PYCNOMETER, "arm_difference_divisions"}


def preview(cli, sample="S-1"):
    return cli("certificate", "preview", sample, "--json").json


def printed_settings(cli, sample="S-1"):
    lines = preview(cli, sample)["certificate"]["loosened"]
    keys = {field.title: key for key, field in ProcedureSettings.model_fields.items()}
    return {keys[re.search("“(.*)”", line)[1]] for line in lines}


@pytest.mark.usefixtures("march_lab")
def test_a_marginal_calibration_is_for_the_reviewer_and_the_calibration_record(cli, pages, folder):
    rows = [dict(row) for row in WATER["P-101"]]
    rows[1]["filled_g"] = f"{float(rows[1]['filled_g']) + 0.0007:.4f}"
    calibration = calibrate(cli, "P-101", rows)
    assert "close to the limit" in finding_message(calibration, "off-the-line")
    measure(cli), measure(cli)
    draft = preview(cli)
    assert "close to the limit" in finding_message(draft, "off-the-line")
    assert "close to the limit" in finding_message(
        {"findings": draft["reviewer_notes"]}, "off-the-line"
    )
    assert "close to the limit" in cli("certificate", "preview", "S-1").out
    issued = cli("certificate", "issue", "S-1", "--json").json
    assert issued["notes"] == []
    assert "close to the limit" not in " ".join(pages(issued["path"]))
    record = folder / "record.pdf"
    cli("certificate", "calibration", calibration["run"], "--output", record)
    assert "close to the limit" in " ".join(pages(record))


@pytest.mark.usefixtures("march_lab")
def test_every_note_is_either_printed_once_or_listed_for_the_reviewer(cli):
    measure(cli)
    draft = preview(cli)
    stated = draft["certificate"]
    assert stated["notes"] == ["There is one determination, so repeatability was not checked."]
    topics = ("notes", "deviations", "corrections", "loosened", "traceability_gaps")
    shown = [text for topic in topics for text in stated[topic]]
    shown += (note["message"] for note in draft["reviewer_notes"])
    assert sorted(shown) == sorted(finding["message"] for finding in draft["findings"])


@pytest.mark.usefixtures("march_lab")
def test_a_repeated_step_is_printed_only_if_the_repeat_replaced_a_result(cli):
    run = cli("calibrate", "P-101", "--json").json["run"]
    steps = step_arguments(*WATER["P-101"])
    cli("step", run, *steps[0]), cli("repeat", run, "--reason", "a draught")
    perform_steps(cli, run, steps)
    run = measure(cli)["run"]
    cli("repeat", run, "--reason", "misread")
    perform_steps(cli, run, step_arguments(TOLUENE)[-1:])
    draft = preview(cli)
    printed = " ".join(draft["certificate"]["notes"])
    assert ("misread" in printed, "a draught" in printed) == (True, False)
    assert "a draught" in finding_message(draft, "repeated")


@pytest.mark.usefixtures("march_lab")
def test_a_spreadsheet_uses_no_setting_of_the_bench(cli, manual_lab, tmp_path, bench_sheet):
    set_procedure(manual_lab, **WIDENED)
    renamed = bench_sheet.read_text().replace("P-1", "Q-1").replace("TK-", "NEW-")
    (tmp_path / "second.csv").write_text(renamed)
    cli("import", tmp_path / "second.csv", expect=None)
    expected = {*OF_A_LIPKIN, "calibration_gap_pct", "replicate_span_days"}
    assert printed_settings(cli, "NEW-402") == expected


@pytest.mark.usefixtures("march_lab")
def test_manual_readings_use_no_stability_setting(cli, folder):
    set_procedure(folder, **WIDENED)
    run = measure(cli)["run"]
    assert printed_settings(cli) == {*OF_A_LIPKIN, "run_span_hours"}
    cli("check-zero", run, "--value", "0.0005")
    measure_sheet_row(cli, TOLUENE)
    used = {"run_span_hours", "zero_tolerance_mg", "replicate_span_days"}
    assert printed_settings(cli) == OF_A_LIPKIN | used


@pytest.mark.usefixtures("march_lab")
def test_a_balance_check_limit_is_printed_if_a_check_around_the_work_used_it(cli, folder):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    set_procedure(folder, balance_check_limit_mg=2)
    cli("qc", "check", "W-50", "--value", "50.0015")
    set_procedure(folder, balance_check_limit_mg=0.5)
    measure(cli)
    assert "balance_check_limit_mg" in printed_settings(cli)


@pytest.mark.usefixtures("march_lab")
def test_a_hydrometer_uses_no_setting_of_a_pycnometer(cli, folder):
    set_procedure(folder, **WIDENED)
    cli("hydrometer", "add", "H-9")
    run = cli("measure", "S-1", "--product", "toluene", "--hydrometer", "H-9", "--json").json["run"]
    cli("step", run, "--reading", "0.8669", "--value", "20.0")
    assert printed_settings(cli) == set()


@pytest.mark.usefixtures("march_lab")
def test_a_density_meter_uses_only_the_settings_of_the_water_check(cli, folder):
    set_procedure(folder, **WIDENED)
    edit_settings(folder, "[procedure]", '[instruments.meter]\nprotocol = "manual"\n[procedure]')
    cli("qc", "water", "meter", "--value", "0.99821", "--temperature", "20.00")
    run = cli("measure", "S-1", "--product", "toluene", "--meter", "meter", "--json").json["run"]
    cli("step", run, "--value", "0.86686", "--temperature", "20.00")
    assert printed_settings(cli) == {"water_check_limit_g_ml", "water_check_days"}


def test_connected_instruments_use_the_stability_settings(cli, stage):
    stage.calibrate("P-101")  # the simulated bench has both settings at 0 s
    stage.measure("S-1", "toluene", pycnometer="P-101")
    assert printed_settings(cli) == {"bath_window_s", "stability_span_s"}
    assert len(preview(cli)["certificate"]["loosened"]) == 2  # once, for both runs

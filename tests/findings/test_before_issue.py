"""Evidence from before and after a test prevents the issue of its certificate."""

import pytest

from tests.operator_actions import (
    TOLUENE,
    TOLUENE_IN_P_102,
    WATER,
    calibrate,
    finding_message,
    import_rows,
    measure,
    measure_sheet_row,
    open_finding_severities,
    perform_steps,
    start_determination_run,
    step_arguments,
)

pytestmark = pytest.mark.usefixtures("march_lab")
BAD_BORE = [
    row | {"filled_g": filled_g}
    for row, filled_g in zip(
        WATER["P-101"], ("38.4497", "38.4146", "38.3757", "38.3346"), strict=True
    )
]


@pytest.fixture
def preview(cli):
    return lambda sample="S-1": cli("certificate", "preview", sample, "--json", expect=None).json


def check_balance(cli, value):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50", expect=None)
    cli("qc", "check", "W-50", "--value", value, expect=None)


def check_liquid(cli, filled_g):
    cli("qc", "liquid", "check toluene", "--density", "0.86684", expect=None)
    measure_sheet_row(cli, TOLUENE, "check toluene", filled_g=filled_g)


def test_each_fault_around_a_test_is_justified_printed_and_signed(cli, preview, pages):
    check_liquid(cli, "37.0716")
    measure(cli)
    check_balance(cli, "50.0300")
    check_balance(cli, "50.0001")
    calibrate(cli, "P-101", BAD_BORE, expect=1)
    cli("equipment", "withdraw", "thermometer", "--reason", "0.8 °C out")
    codes = ["check-liquid-out", "balance-check-failed", "vessel-rejected", "equipment-withdrawn"]
    assert open_finding_severities(preview()) == dict.fromkeys(codes, "ask")
    assert "Issue a certificate for S-1" not in cli("status").out

    answers = [word for code in codes for word in ("--answer", f"{code}=judged ({code})")]
    assert codes[-1] in cli("certificate", "issue", "S-1", *answers[:-2], expect=2).err
    cli("certificate", "issue", "S-1", *answers[:-1], f"{codes[-1]}= ", expect=2)
    issued = cli("certificate", "issue", "S-1", *answers, "--json").json
    assert (issued["number"], issued["state"]) == ("C-000001", "valid")
    signed = cli("verify", issued["path"], "--json").json["certificate"]["answers"]
    assert {entry["code"]: entry["answer"] for entry in signed} == {
        c: f"judged ({c})" for c in codes
    }
    first = pages(issued["path"])[0]
    assert all(words in first for words in ("+30.0 mg", "0.8 °C out", "judged (vessel"))


def test_a_fault_does_not_affect_work_before_a_passed_check(cli, preview):
    check_liquid(cli, "37.0716"), check_liquid(cli, "37.0516")
    measure(cli)
    check_balance(cli, "50.0001"), check_liquid(cli, "37.0517"), calibrate(cli, "P-101")
    measure(cli, "S-2")
    check_liquid(cli, "37.0716"), calibrate(cli, "P-101", BAD_BORE, expect=1)
    check_balance(cli, "50.0300")
    assert open_finding_severities(preview()) == {}
    assert len(open_finding_severities(preview("S-2"))) == 3


def test_keeping_the_results_of_withdrawn_equipment_clears_the_warning(cli, preview):
    measure(cli)
    cli("equipment", "withdraw", "P-101", "--reason", "dropped")
    assert open_finding_severities(preview()) == {"equipment-withdrawn": "ask"}
    cli("equipment", "withdraw", "P-101", "--reason", "dropped", "--results-stand")
    assert open_finding_severities(preview()) == {}


@pytest.mark.parametrize(
    "command",
    [
        ("correct", "R-12", "--filled", "37.0516", "--reason", "x"),
        ("correct", "R-12", "--sample", "other", "--reason", "x"),
        ("withdraw", "R-12", "--reason", "an outlier"),
        ("sample", "exclude", "R-12", "--reason", "an outlier"),
        ("sample", "correct", "check toluene", "--name", "QC", "--reason", "x"),
        ("qc", "liquid", "check toluene", "--density", "0.8678"),
    ],
)
def test_changing_a_failed_check_liquid_run_does_not_remove_the_warning(cli, preview, command):
    check_liquid(cli, "37.0616")
    measure_sheet_row(cli, TOLUENE, filled_g="37.0616")
    cli(*command)
    (code,) = open_finding_severities(preview())
    assert "density by +0.00100 g/mL" in finding_message(
        preview(), code
    )  # 10 mg in 9.83 mL, less 0.00002


def test_a_new_bottle_of_check_liquid_does_not_affect_earlier_work(cli, preview):
    check_liquid(cli, "37.0516"), measure(cli)
    cli("qc", "liquid", "check toluene", "--density", "0.8678")
    measure_sheet_row(cli, TOLUENE, "check toluene", filled_g="37.0616")
    assert open_finding_severities(preview()) == {}


def test_an_invalidated_instrument_raises_a_warning_for_imported_runs(cli, preview):
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    void = ("equipment", "withdraw", "thermometer", "--reason", "0.8 °C out", "--void-since")
    cli(*void, "2026-03-18")
    assert open_finding_severities(preview("TK-402")) == {}
    assert "TK-402" in cli(*void, "2026-03-01").out
    assert open_finding_severities(preview("TK-402")) == {"equipment-withdrawn": "ask"}


def test_a_justification_without_a_finding_is_rejected(cli):
    assert "none" in cli("certificate", "issue", "TK-402", "--answer", "wait=x", expect=2).err


def test_points_at_the_ends_alone_do_not_test_the_bore(cli, preview):
    top, *_, bottom = WATER["P-103"]
    near_top = top | {"left": "7.45", "right": "7.45", "filled_g": "35.6440"}
    near_bottom = bottom | {"left": "0.60", "right": "0.60", "filled_g": "35.5374"}
    run = calibrate(cli, "P-103", [top, near_top, near_bottom, bottom])
    assert "arm readings is between 1.20 and 14.90" in finding_message(run, "points-bunched")
    assert "P-103 failed its previous calibration" in finding_message(run, "follows-rejection")
    measure_sheet_row(cli, TOLUENE, pycnometer="P-103", empty_g="25.7387", filled_g="34.2440")
    assert open_finding_severities(preview()) == {"points-bunched": "ask"}


def test_an_imported_calibration_of_the_same_day_does_not_replace_a_rejection(cli, tmp_path):
    calibrate(cli, "P-101", BAD_BORE, expect=1)
    import_rows(cli, tmp_path / "a.csv", [row | {"date": "2026-03-18"} for row in WATER["P-101"]])
    begin = ("measure", "S-1", "--product", "toluene", "--pycnometer", "P-101")
    assert "rejected" in cli(*begin, expect=2).err
    calibrate(cli, "P-101")
    cli(*begin)


def test_further_water_fillings_in_a_spreadsheet_are_a_separate_calibration(cli, tmp_path, preview):
    first = (row | {"temperature_c": "18.10"} for row in BAD_BORE)
    rows = [*first, *WATER["P-101"], TOLUENE | {"sample": "S-1"}]
    on = {"pycnometer": "P-7", "date": "2026-03-18"}
    stored = import_rows(cli, tmp_path / "a.csv", [row | on for row in rows])
    assert [result["verdict"] for result in stored["calibrations"]] == ["rejected", "accepted"]
    assert "failed its previous calibration" in finding_message(preview(), "follows-rejection")
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


def test_an_impossible_density_is_a_blocking_error_in_the_users_units(cli, preview):
    measure_sheet_row(cli, TOLUENE, filled_g="37.9445")
    assert open_finding_severities(preview())["impossible-density"] == "stop"
    assert "kg/m" not in cli("certificate", "issue", "S-1", expect=2).err


def test_an_unusual_density_warning_is_shown_with_the_cargo_quantity(cli, preview):
    measure_sheet_row(cli, TOLUENE, filled_g="37.2516")
    assert open_finding_severities(preview()) == {"unusual-density": "ask"}
    assert "far from the usual" in cli("certificate", "issue", "S-1", expect=2).err
    cli("certificate", "issue", "S-1", "--answer", "unusual-density=a wet cargo")
    tank = ("--temperature", "25C", "--base", "15C", "--json")
    warnings = cli("vcf", "--certificate", "C-1", *tank).json["warnings"]
    assert any("0.8873 g/mL is far" in text and "a wet cargo" in text for text in warnings)


@pytest.mark.parametrize("involvement", ["excluded", "repeated", "imported", "corrected", "none"])
def test_a_reviewer_who_worked_on_the_sample_cannot_issue_its_certificate(
    cli, involvement, tmp_path, monkeypatch
):
    as_reviewer = ("--operator", "reviewer")
    run = start_determination_run(cli)
    if involvement == "repeated":
        cli("step", run, "--value", "28.5827", *as_reviewer)
        cli("repeat", run, "--reason", "a draught")
    perform_steps(cli, run, step_arguments(TOLUENE))
    if involvement == "excluded":
        own = perform_steps(
            cli, start_determination_run(cli), step_arguments(TOLUENE), *as_reviewer
        )
        cli("sample", "exclude", own["run"], "--reason", "a trial")
    if involvement == "imported":
        row = TOLUENE_IN_P_102 | {"sample": "S-1", "operator": "analyst"}
        (tmp_path / "a.csv").write_text(f"{','.join(row)}\n{','.join(row.values())}")
        cli("import", tmp_path / "a.csv", *as_reviewer)
    if involvement == "corrected":
        cli("correct", run, "--left", "4.06", "--reason", "misread", *as_reviewer)
    for variable in ("PYCNOLAB_PASSWORD", "PYCNOLAB_NEW_PASSWORD"):
        monkeypatch.setenv(variable, "correct horse battery")
    cli("account", "add", "reviewer")
    issued = cli(
        "certificate", "issue", "S-1", *as_reviewer, expect=0 if involvement == "none" else 2
    )
    assert ("worked on this sample" in issued.err) == (involvement != "none")


def test_no_certificate_is_issued_while_the_clock_is_set_back(cli, clock, preview):
    measure(cli)
    clock.move_to("2025-03-18 12:00 +0000")
    assert open_finding_severities(preview())["dates-out-of-order"] == "stop"
    assert (
        "before the date of the test (2026-03-18)"
        in cli("certificate", "issue", "S-1", expect=2).err
    )
    measure(cli, "S-2")
    clock.move_to("2026-03-18 15:00 +0000")
    assert open_finding_severities(preview("S-2")) == {"clock-set-back": "ask"}
    assert open_finding_severities(preview()) == {}


@pytest.mark.parametrize("flag", ["--sampled-on", "--received-on"])
def test_sampling_or_receipt_after_the_test_is_a_blocking_error(cli, clock, preview, flag):
    clock.move_to("2027-03-20 12:00 +0000")
    cli("sample", "add", "TK-402", flag, "2027-03-16")
    assert open_finding_severities(preview("TK-402")) == {"dates-out-of-order": "stop"}
    cli("sample", "add", "TK-402", flag, "2026-03-17")
    assert open_finding_severities(preview("TK-402")) == {}


@pytest.mark.parametrize(("read_at", "expected"), [("03-26", {"left-lying": "ask"}), ("03-19", {})])
def test_a_run_that_takes_days_raises_a_warning(cli, clock, read_at, expected):
    run, (empty, filled, bath) = start_determination_run(cli), step_arguments(TOLUENE)
    cli("step", run, *empty), cli("step", run, *filled)
    clock.move_to(f"2026-{read_at} 08:00 +0000")
    assert open_finding_severities(cli("step", run, *bath, "--json").json) == expected

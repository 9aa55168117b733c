"""What the lab knows, from before a test and after it, holds its certificate back."""

import pytest

from tests.hands import (
    TOLUENE,
    TOLUENE_IN_P_102,
    WATER,
    calibrate,
    determine,
    doubts,
    import_rows,
    measure,
    message,
    perform,
    start,
    steps_of,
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
    determine(cli, TOLUENE, "check toluene", filled_g=filled_g)


def test_each_fault_around_a_test_is_answered_printed_and_signed(cli, preview, pages):
    check_liquid(cli, "37.0716")
    measure(cli)
    check_balance(cli, "50.0300")
    check_balance(cli, "50.0001")
    calibrate(cli, "P-101", BAD_BORE, expect=1)
    cli("equipment", "withdraw", "thermometer", "--reason", "0.8 °C out")
    codes = ["check-liquid-out", "balance-check-failed", "vessel-rejected", "equipment-withdrawn"]
    assert doubts(preview()) == dict.fromkeys(codes, "ask")
    assert "Issue a certificate for S-1" not in cli("status").out

    answers = [word for code in codes for word in ("--answer", f"{code}=judged ({code})")]
    assert codes[-1] in cli("certificate", "issue", "S-1", *answers[:-2], expect=2).err
    cli("certificate", "issue", "S-1", *answers[:-1], f"{codes[-1]}= ", expect=2)
    issued = cli("certificate", "issue", "S-1", *answers, "--json").json
    assert (issued["number"], issued["state"]) == ("C-000001", "valid")
    signed = cli("verify", issued["path"], "--json").json["certificate"]["answers"]
    assert {each["code"]: each["answer"] for each in signed} == {c: f"judged ({c})" for c in codes}
    first = pages(issued["path"])[0]
    assert all(words in first for words in ("+30.0 mg", "0.8 °C out", "judged (vessel"))


def test_a_good_check_in_between_clears_the_work_before_it(cli, preview):
    check_liquid(cli, "37.0716"), check_liquid(cli, "37.0516")
    measure(cli)
    check_balance(cli, "50.0001"), check_liquid(cli, "37.0517"), calibrate(cli, "P-101")
    measure(cli, "S-2")
    check_liquid(cli, "37.0716"), calibrate(cli, "P-101", BAD_BORE, expect=1)
    check_balance(cli, "50.0300")
    assert doubts(preview()) == {}
    assert len(doubts(preview("S-2"))) == 3


def test_equipment_that_was_right_until_it_broke_casts_no_doubt(cli, preview):
    measure(cli)
    cli("equipment", "withdraw", "P-101", "--reason", "dropped")
    assert doubts(preview()) == {"equipment-withdrawn": "ask"}
    cli("equipment", "withdraw", "P-101", "--reason", "dropped", "--results-stand")
    assert doubts(preview()) == {}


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
def test_a_check_liquid_that_was_out_cannot_be_silenced(cli, preview, command):
    check_liquid(cli, "37.0616")
    determine(cli, TOLUENE, filled_g="37.0616")
    cli(*command)
    (code,) = doubts(preview())
    assert "density by +0.00100 g/mL" in message(preview(), code)  # 10 mg in 9.83 mL, less 0.00002


def test_a_new_bottle_of_check_liquid_casts_no_doubt_on_earlier_work(cli, preview):
    check_liquid(cli, "37.0516"), measure(cli)
    cli("qc", "liquid", "check toluene", "--density", "0.8678")
    determine(cli, TOLUENE, "check toluene", filled_g="37.0616")
    assert doubts(preview()) == {}


def test_a_void_instrument_leaves_a_sheets_work_in_doubt(cli, preview):
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    void = ("equipment", "withdraw", "thermometer", "--reason", "0.8 °C out", "--void-since")
    cli(*void, "2026-03-18")
    assert doubts(preview("TK-402")) == {}
    assert "TK-402" in cli(*void, "2026-03-01").out
    assert doubts(preview("TK-402")) == {"equipment-withdrawn": "ask"}


def test_an_answer_to_no_finding_is_refused(cli):
    assert "none" in cli("certificate", "issue", "TK-402", "--answer", "wait=x", expect=2).err


def test_points_at_the_ends_alone_do_not_test_the_bore(cli, preview):
    top, *_, bottom = WATER["P-103"]
    near_top = top | {"left": "7.45", "right": "7.45", "filled_g": "35.6440"}
    near_bottom = bottom | {"left": "0.60", "right": "0.60", "filled_g": "35.5374"}
    run = calibrate(cli, "P-103", [top, near_top, near_bottom, bottom])
    assert "between scale 1.20 and 14.90" in message(run, "points-bunched")
    assert "follows a rejection of P-103" in message(run, "follows-rejection")
    determine(cli, TOLUENE, pycnometer="P-103", empty_g="25.7387", filled_g="34.2440")
    assert doubts(preview()) == {"points-bunched": "ask"}


def test_a_sheet_of_the_same_day_lifts_no_rejection(cli, tmp_path):
    calibrate(cli, "P-101", BAD_BORE, expect=1)
    import_rows(cli, tmp_path / "a.csv", [row | {"date": "2026-03-18"} for row in WATER["P-101"]])
    begin = ("measure", "S-1", "--product", "toluene", "--pycnometer", "P-101")
    assert "rejected" in cli(*begin, expect=2).err
    calibrate(cli, "P-101")
    cli(*begin)


def test_further_checks_in_a_sheet_are_a_calibration_of_their_own(cli, tmp_path, preview):
    first = (row | {"temperature_c": "18.10"} for row in BAD_BORE)
    rows = [*first, *WATER["P-101"], TOLUENE | {"sample": "S-1"}]
    on = {"pycnometer": "P-7", "date": "2026-03-18"}
    stored = import_rows(cli, tmp_path / "a.csv", [row | on for row in rows])
    assert [each["verdict"] for each in stored["calibrations"]] == ["rejected", "accepted"]
    assert "follows a rejection" in message(preview(), "follows-rejection")
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8668"


def test_a_density_that_the_product_cannot_have_is_stopped_in_plain_words(cli, preview):
    determine(cli, TOLUENE, filled_g="37.9445")
    assert doubts(preview())["impossible-density"] == "stop"
    assert "kg/m" not in cli("certificate", "issue", "S-1", expect=2).err


def test_an_unusual_density_asks_and_reaches_the_cargo(cli, preview):
    determine(cli, TOLUENE, filled_g="37.2516")
    assert doubts(preview()) == {"unusual-density": "ask"}
    assert "far from the usual" in cli("certificate", "issue", "S-1", expect=2).err
    cli("certificate", "issue", "S-1", "--answer", "unusual-density=a wet cargo")
    tank = ("--temperature", "25C", "--base", "15C", "--json")
    warnings = cli("vcf", "--certificate", "C-1", *tank).json["warnings"]
    assert any("0.8873 g/mL is far" in each and "a wet cargo" in each for each in warnings)


@pytest.mark.parametrize("hand", ["excluded", "repeated", "imported", "corrected", "none"])
def test_any_hand_in_the_sample_is_no_second_person(cli, hand, tmp_path, monkeypatch):
    as_reviewer = ("--operator", "reviewer")
    run = start(cli)
    if hand == "repeated":
        cli("step", run, "--value", "28.5827", *as_reviewer)
        cli("repeat", run, "--reason", "a draught")
    perform(cli, run, steps_of(TOLUENE))
    if hand == "excluded":
        own = perform(cli, start(cli), steps_of(TOLUENE), *as_reviewer)
        cli("sample", "exclude", own["run"], "--reason", "a trial")
    if hand == "imported":
        row = TOLUENE_IN_P_102 | {"sample": "S-1", "operator": "analyst"}
        (tmp_path / "a.csv").write_text(f"{','.join(row)}\n{','.join(row.values())}")
        cli("import", tmp_path / "a.csv", *as_reviewer)
    if hand == "corrected":
        cli("correct", run, "--left", "4.06", "--reason", "misread", *as_reviewer)
    for variable in ("PYCNOLAB_PASSWORD", "PYCNOLAB_NEW_PASSWORD"):
        monkeypatch.setenv(variable, "correct horse battery")
    cli("account", "add", "reviewer")
    issued = cli("certificate", "issue", "S-1", *as_reviewer, expect=0 if hand == "none" else 2)
    assert ("worked on this sample" in issued.err) == (hand != "none")


def test_a_clock_that_is_set_back_dates_no_certificate(cli, clock, preview):
    measure(cli)
    clock.move_to("2025-03-18 12:00 +0000")
    assert doubts(preview())["dates-out-of-order"] == "stop"
    assert "before the test of 2026-03-18" in cli("certificate", "issue", "S-1", expect=2).err
    measure(cli, "S-2")
    clock.move_to("2026-03-18 15:00 +0000")
    assert doubts(preview("S-2")) == {"clock-set-back": "ask"}
    assert doubts(preview()) == {}


@pytest.mark.parametrize("flag", ["--sampled-on", "--received-on"])
def test_a_sample_is_not_tested_before_it_is_there(cli, clock, preview, flag):
    clock.move_to("2027-03-20 12:00 +0000")
    cli("sample", "add", "TK-402", flag, "2027-03-16")
    assert doubts(preview("TK-402")) == {"dates-out-of-order": "stop"}
    cli("sample", "add", "TK-402", flag, "2026-03-17")
    assert doubts(preview("TK-402")) == {}


@pytest.mark.parametrize(("read_at", "asked"), [("03-26", {"left-lying": "ask"}), ("03-19", {})])
def test_a_run_that_lay_for_days_asks(cli, clock, read_at, asked):
    run, (empty, filled, bath) = start(cli), steps_of(TOLUENE)
    cli("step", run, *empty), cli("step", run, *filled)
    clock.move_to(f"2026-{read_at} 08:00 +0000")
    assert doubts(cli("step", run, *bath, "--json").json) == asked

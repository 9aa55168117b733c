"""Mistakes that are detected while the run is still in progress."""

import pytest

from tests.operator_actions import (
    BENCH_SHEET_ROWS,
    TOLUENE,
    TOLUENE_G_ML,
    TOLUENE_IN_P_102,
    WATER,
    calibrate,
    finding_message,
    follow_advice,
    measure,
    measure_sheet_row,
    open_finding_severities,
    perform_steps,
    set_procedure,
    start_determination_run,
    step_arguments,
)

pytestmark = pytest.mark.usefixtures("march_lab")
M_XYLENE_IN_P_102 = BENCH_SHEET_ROWS[17]  # 0.8642


def density(run):
    return run["result"]["density_20c_g_ml"]


def test_correct_work_raises_no_warning_or_blocking_error(cli):
    views = []
    for name in ("P-101", "P-102"):
        run = cli("calibrate", name, "--json").json["run"]
        views += (cli("step", run, *step, "--json").json for step in step_arguments(*WATER[name]))
    for row in BENCH_SHEET_ROWS[12:]:
        run = start_determination_run(
            cli, f"again {row['sample']}", row["product"], row["pycnometer"]
        )
        views += (cli("step", run, *step, "--json").json for step in step_arguments(row))
    views += (cli("certificate", "preview", f"TK-40{n}", "--json").json for n in range(1, 5))
    assert [open_finding_severities(view) for view in views] == [{}] * 46


@pytest.mark.parametrize("reason", [(), ("--accept", "in a hurry")])
def test_the_wrong_pycnometer_is_always_rejected_and_the_right_one_is_named(cli, reason):
    for _ in range(2):
        run = start_determination_run(cli, "S-1", "m-xylene", "P-101")
        error = cli("step", run, "--value", "29.4086", *reason, "--json", expect=2).json["error"]
        assert [(e["code"], e["strength"]) for e in error["details"]] == [("wrong-vessel", "stop")]
        assert "+826.0 mg" in error["message"]
        assert follow_advice(cli, error["message"])["equipment"] == "P-102"
        perform_steps(cli, run, step_arguments(M_XYLENE_IN_P_102))
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8642"
    assert (
        open_finding_severities(measure(cli, "S-2")) == {}
    )  # the reference mass of P-101 is unchanged


def test_the_wrong_pycnometer_in_a_spreadsheet_blocks_the_certificate(cli, tmp_path):
    sheet = tmp_path / "more.csv"
    row = M_XYLENE_IN_P_102 | {"pycnometer": "P-101", "sample": "S-1"}
    sheet.write_text(f"{','.join(row)}\n{','.join(row.values())}\n")
    cli("import", sheet)
    refused = cli("certificate", "issue", "S-1", "--answer", "wrong-vessel=fine", expect=2)
    follow_advice(cli, refused.err)
    assert cli("certificate", "issue", "S-1", "--json").json["density_20c_g_ml"] == "0.8642"


def test_overriding_the_wait_does_not_override_a_blocking_error(cli, march_lab):
    set_procedure(march_lab, balance_wait_s=900)
    run = start_determination_run(cli)
    refused = cli("step", run, "--value", "29.4086", "--accept", "in a hurry", expect=2)
    assert "because a mandatory check failed" in refused.err
    assert cli("step", run, "--value", "28.5826", "--accept", "in a hurry", "--json").json["turn"]


def test_a_dirty_pycnometer_does_not_change_the_reference_empty_mass(cli):
    for _ in range(2):
        dirty = step_arguments(TOLUENE | {"empty_g": "28.6126"})
        assert (
            open_finding_severities(
                perform_steps(cli, start_determination_run(cli), dirty, "--accept", "fine")
            )["empty-mass-far"]
            == "ask"
        )
    assert measure(cli, "S-2")["result"]["warnings"] == []


@pytest.mark.parametrize(("arm", "typed"), [("right", "1.02"), ("left", "4.40"), ("left", "7.04")])
def test_arms_that_disagree_raise_a_warning_until_corrected(cli, arm, typed):
    run = measure_sheet_row(cli, TOLUENE, **{arm: typed})
    assert open_finding_severities(run)["arms-disagree"] == "ask"
    assert "arms-disagree" in cli("certificate", "issue", "S-1", expect=2).err
    corrected = cli("correct", run["run"], f"--{arm}", TOLUENE[arm], "--reason", "x", "--json").json
    assert (open_finding_severities(corrected), density(corrected)) == (
        {},
        pytest.approx(TOLUENE_G_ML, abs=2e-7),
    )


def test_a_constant_difference_between_the_arms_raises_no_warning(cli):
    def offset(row):
        left, right = float(row["left"]) + 0.3, float(row["right"]) - 0.3
        return row | {"left": f"{left:.2f}", "right": f"{right:.2f}", "pycnometer": "P-7"}

    cli("pycnometer", "add", "P-7")
    assert (
        open_finding_severities(calibrate(cli, "P-7", [offset(row) for row in WATER["P-101"]]))
        == {}
    )
    assert open_finding_severities(measure_sheet_row(cli, offset(TOLUENE))) == {}
    assert open_finding_severities(measure_sheet_row(cli, TOLUENE, "S-2", pycnometer="P-7")) == {
        "arms-disagree": "ask"
    }


def test_a_rejected_calibration_that_passes_after_a_correction_needs_a_justification(cli):
    *good, last = WATER["P-101"]
    run = calibrate(cli, "P-101", [*good, last | {"left": "0.85"}], expect=1)
    message = finding_message(run, "arms-disagree")
    assert "(0.85 and 0.52)" in message
    assert "filling number 4" in message
    correction = ("correct", run["run"], "--left", "0.58", "--reason", "digits swapped")
    assert "--filling" in cli(*correction, expect=2).err
    assert cli(*correction, "--filling", "4", "--json").json["result"]["verdict"] == "accepted"
    assert density(measure(cli)) == pytest.approx(TOLUENE_G_ML, abs=2e-7)
    assert open_finding_severities(cli("certificate", "preview", "S-1", "--json").json) == {
        "verdict-overturned": "ask"
    }
    cli("certificate", "issue", "S-1", "--answer", "verdict-overturned=the notebook has 0.58")
    assert cli("verify", "--json").json["ok"]


@pytest.mark.parametrize("filled_g", ["37.9445", "36.0516", "38.4116"])
def test_an_implausible_filled_mass_raises_a_warning_at_the_weighing(cli, filled_g):
    run = start_determination_run(cli)
    cli("step", run, "--value", "28.5826")
    assert open_finding_severities(cli("step", run, "--value", filled_g, "--json").json) == {
        "filled-mass": "ask"
    }
    assert (
        open_finding_severities(
            cli("correct", run, "--filled", "37.0516", "--reason", "x", "--json").json
        )
        == {}
    )


def test_a_reused_sample_id_raises_a_warning_and_the_run_can_be_moved(cli, clock):
    cli("sample", "add", "TK-402", "--customer", "March Shipping")
    cli("certificate", "issue", "TK-402")
    clock.move_to("2026-04-20 12:00 +0000")
    run = cli("measure", "TK-402", "--product", "toluene", "--pycnometer", "P-101", "--json").json
    assert "a retest" in finding_message(run, "name-used-again")
    perform_steps(cli, run["run"], step_arguments(TOLUENE | {"filled_g": "37.0526"}))
    refused = cli("certificate", "issue", "TK-402", expect=2).err
    assert "amend" not in refused
    follow_advice(cli, refused, NAME="TK-402/April")
    april = cli("certificate", "issue", "TK-402/April", "--json").json
    assert april["density_20c_g_ml"] == "0.8669"  # 1 mg more in 8.47 g
    assert "March Shipping" not in cli("certificate", "show", april["number"], "--json").out
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"


@pytest.mark.parametrize("similar_id", ["tk-7", "TK 7", "TK7", "Tk_7"])
def test_a_duplicate_under_a_similar_sample_id_is_detected(cli, similar_id):
    measure(cli, "TK-7")
    assert open_finding_severities(
        measure_sheet_row(cli, TOLUENE, similar_id, filled_g="37.0616")
    ) == {"namesake": "ask"}
    follow_advice(cli, cli("certificate", "issue", "TK-7", expect=2).err)
    assert len(cli("sample", "show", "TK-7", "--json", expect=None).json["determinations"]) == 2
    assert cli("certificate", "issue", "TK-7", expect=2).err  # and they disagree


def test_a_pycnometer_in_another_open_run_raises_a_warning(cli):
    first = start_determination_run(cli)
    second = cli("calibrate", "P-101", "--json").json
    assert first in finding_message(second, "vessel-in-use")
    assert open_finding_severities(measure_sheet_row(cli, TOLUENE_IN_P_102)) == {}
    cli("abandon", second["run"], "--reason", "started by mistake")
    assert open_finding_severities(perform_steps(cli, first, step_arguments(TOLUENE))) == {}


def test_overlapping_fillings_of_one_pycnometer_raise_a_warning(cli):
    runs = start_determination_run(cli, "S-1"), start_determination_run(cli, "S-2")
    for arguments in step_arguments(TOLUENE):
        for run in runs:
            cli("step", run, *arguments)
    assert open_finding_severities(cli("certificate", "preview", "S-1", "--json").json) == {
        "vessel-in-use": "ask"
    }

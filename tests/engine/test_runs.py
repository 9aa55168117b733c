"""Starting, advancing, repeating and abandoning runs."""

import pytest

from tests.operator_actions import (
    TOLUENE,
    TOLUENE_G_ML,
    WATER,
    calibrate,
    measure,
    perform_steps,
    start_determination_run,
    step_arguments,
)

pytestmark = pytest.mark.usefixtures("sheet_lab")
EMPTY, FILLED, BATH = step_arguments(TOLUENE)


def test_a_determination_goes_through_three_steps(cli):
    run = start_determination_run(cli)
    views = [cli("step", run, *step, "--json").json for step in (EMPTY, FILLED, BATH)]
    assert [step["next"] for step in views] == ["weigh-filled", "read-bath", None]
    assert [step["result"] for step in views[:2]] == [None, None]
    assert views[2]["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
    assert cli("show", run, "--json").json == cli("resume", run, "--json").json == views[2]
    assert "0.8668 g/mL at 20 °C" in cli("show", run).out
    assert "has no next step" in cli("step", run, *BATH, expect=2).err


def test_entered_values_are_marked_as_manual_and_may_have_a_decimal_comma(cli):
    steps = [[word.replace(".", ",") for word in step] for step in (EMPTY, FILLED, BATH)]
    done = perform_steps(cli, start_determination_run(cli), steps)
    assert done["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
    assert "28.5826 g, manual" in cli("trace", done["run"]).out


@pytest.mark.parametrize("entered", ["nan", "inf", "", "1e3", "28.58.26", "28,582.6", "٢٨.٥٨٢٦"])
def test_text_that_is_not_a_number_is_rejected(cli, entered):
    run = start_determination_run(cli)
    assert "plain number" in cli("step", run, "--value", entered, expect=2).err
    assert cli("show", run, "--json").json["steps"] == []


def test_a_step_takes_only_its_own_values(cli):
    run = start_determination_run(cli)
    error = cli("step", run, *BATH, expect=2).err
    assert "these values, and no others: Balance reading (g)" in error
    assert "--value" in error


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("measure S --product tea --pycnometer P-101", "no product named 'tea'"),
        ("measure S --product toluene --pycnometer P-110", "Similar names: P-10"),
        ("measure S --product toluene", "`--pycnometer NAME` or `--hydrometer NAME`"),
        ("measure S --product toluene --hydrometer P-101", "is a pycnometer, not a hydrometer"),
        ("measure TK-401 --product toluene --pycnometer P-101", "is benzene, not toluene"),
        ("measure S --product toluene --pycnometer P-101 --balance B2", "[instruments.B2]"),
        ("measure S --product toluene --pycnometer P-103", "was rejected by calibration"),
        ("calibrate P-101 --points 3", "4 to 50 fillings"),
        ("step R-99", "no run 'R-99'"),
    ],
)
def test_rejected_start_stores_nothing(cli, arguments, expected):
    before = cli("verify", "--json").json["head"]
    assert expected in cli(*arguments.split(), "--json", expect=2).json["error"]["message"]
    assert cli("verify", "--json").json["head"] == before


def test_several_runs_are_open_at_once(cli):
    first, second = start_determination_run(cli, "S-1"), start_determination_run(cli, "S-2")
    cli("step", second, *EMPTY)
    perform_steps(cli, first, [EMPTY, FILLED, BATH])
    third = start_determination_run(cli, "S-3")
    listed = cli("runs", "--open", "--json").json["runs"]
    assert {run["run"]: run["next"] for run in listed} == {
        second: "weigh-filled",
        third: "weigh-empty",
    }


def test_runs_are_found_by_sample_pycnometer_and_date(cli):
    def count(*filters):
        return len(cli("runs", *filters, "--json").json["runs"])

    assert count("--sample", "TK-403") == 2
    assert count("--pycnometer", "P-102") == 5
    assert count("--until", "2026-03-16") == 3
    assert count("--since", "2026-03-17", "--pycnometer", "P-101") == 4


def test_a_repeated_step_keeps_its_first_attempt(cli):
    run = start_determination_run(cli)
    perform_steps(cli, run, [EMPTY, ["--value", "37.9999"]])
    assert cli("repeat", run, "--reason", "a drop on the tip", "--json").json["next"] == (
        "weigh-filled"
    )
    done = perform_steps(cli, run, [FILLED, BATH])
    assert done["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
    first = done["steps"][1]
    assert (first["value"], first["outcome"]) == ("37.9999", "repeated")
    assert "a drop on the tip" in cli("trace", run).out


def test_repeating_the_last_step_opens_a_finished_determination(cli):
    run = start_determination_run(cli)
    wrong = perform_steps(cli, run, [EMPTY, FILLED, [*BATH[:-1], "20.03"]])
    start_determination_run(cli, "S-2")
    assert cli("repeat", run, "--reason", "mistyped", "--json").json["result"] is None
    assert run in [view["run"] for view in cli("runs", "--open", "--json").json["runs"]]
    right = perform_steps(cli, run, [BATH])
    assert right["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
    assert f"no longer used: {wrong['result']['density_20c_g_ml']:.6f}" in cli("trace", run).out
    cli("verify")


def test_an_abandoned_run_keeps_its_steps_and_takes_no_more(cli):
    run = start_determination_run(cli)
    cli("step", run, *EMPTY)
    cli("abandon", run, "--reason", " ", expect=2)
    left = cli("abandon", run, "--reason", "dropped", "--json").json
    assert (left["next"], left["abandoned"], len(left["steps"])) == (None, "dropped", 1)
    cli("step", run, *FILLED, expect=2)


def test_rejected_calibration_blocks_a_pycnometer_that_passed_before(cli):
    open_run = start_determination_run(cli)
    bad = [row | {"empty_g": "28.5826"} for row in WATER["P-103"]]
    rejected = calibrate(cli, "P-101", bad, expect=1)
    assert rejected["result"]["verdict"] == "rejected"
    assert "The largest deviation from the calibration line is" in cli("show", rejected["run"]).out
    assert "rejected" in cli("step", open_run, *EMPTY, "--accept", "hurry", expect=2).err
    assert "is final" in cli("repeat", rejected["run"], "--reason", "again", expect=2).err

    passed = calibrate(cli, "P-101")
    assert measure(cli, "S-2")["result"]["calibration"] == passed["run"]


def test_a_determination_keeps_its_calibration(cli):
    before = measure(cli)
    calibrate(cli, "P-101", [row | {"temperature_c": "19.0"} for row in WATER["P-101"]])
    assert cli("show", before["run"], "--json").json["result"] == before["result"]
    cli("verify")


def test_fillings_that_give_no_calibration_line_leave_the_run_open(cli):
    run = cli("calibrate", "P-101", "--json").json["run"]
    *early, last = step_arguments(*WATER["P-101"][:2], *WATER["P-101"][:2])
    perform_steps(cli, run, early)
    assert "too close together for a calibration" in cli("step", run, *last, expect=2).err
    cli("repeat", run, "--filling", "4", "--reason", "too full")
    assert (
        perform_steps(cli, run, step_arguments(WATER["P-101"][3])[1:])["result"]["verdict"]
        == "accepted"
    )


def test_withdrawing_a_calibration_invalidates_its_determinations(cli):
    done = measure(cli)
    cli("withdraw", done["result"]["calibration"], "--reason", "tap water")
    assert "tap water" in cli("show", done["run"], "--json").json["result"]["withdrawn"]
    cli("measure", "S-2", "--product", "toluene", "--pycnometer", "P-101", expect=2)


def test_retry_with_an_old_turn_records_nothing(cli):
    run = start_determination_run(cli)
    cli("step", run, *EMPTY, "--turn", "0")
    assert (
        "has already advanced"
        in cli("step", run, "--value", "28.5827", "--turn", "0", expect=2).err
    )
    assert len(cli("show", run, "--json").json["steps"]) == 1

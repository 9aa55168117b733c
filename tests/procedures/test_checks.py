"""Mandatory checks, and overridable checks that are recorded as deviations with a reason."""

import pytest

from tests.operator_actions import (
    TOLUENE,
    measure,
    perform_steps,
    set_procedure,
    start_determination_run,
    step_arguments,
)

pytestmark = pytest.mark.usefixtures("sheet_lab")
EMPTY, FILLED, BATH = step_arguments(TOLUENE)


@pytest.mark.parametrize(
    ("before", "step", "expected"),
    [
        ([], "--value 28.583", "resolution of 0.1 mg"),
        ([EMPTY], "--value 28.5826", "not heavier"),
        ([EMPTY, FILLED], "--left 8.02 --right 4 --value 25", "left arm (8.02) is outside"),
        ([EMPTY, FILLED], "--left 4 --right -0.02 --value 25", "right arm (-0.02) is outside"),
        ([EMPTY, FILLED], "--left 4 --right 4 --value 30.06", "10.0 to 30.0"),
        ([EMPTY, FILLED], "--left 4 --right 4 --value 9.94", "10.0 to 30.0"),
    ],
)
def test_a_mandatory_check_cannot_be_overridden(cli, before, step, expected):
    run = start_determination_run(cli)
    for arguments in before:
        cli("step", run, *arguments)
    assert expected in cli("step", run, *step.split(), "--accept", "hurry", expect=2).err
    after = cli("show", run, "--json").json
    assert (after["turn"], after["result"]) == (len(before), None)


def test_the_wait_is_an_overridable_check(cli, folder):
    set_procedure(folder, balance_wait_s=900)
    run = start_determination_run(cli)
    assert 0 < cli("show", run, "--json").json["wait_s"] <= 900
    error = cli("step", run, *EMPTY, "--json", expect=2).json["error"]
    assert (error["code"], error["details"][0]["code"]) == ("soft-check", "wait")
    cli("step", run, *EMPTY, "--accept", "hung there overnight")
    cli("step", run, *FILLED, expect=2)  # a reason overrides only one wait
    deviations = perform_steps(cli, run, [FILLED, BATH], "--accept", "ship waiting")["result"][
        "deviations"
    ]
    assert [text.split("Accepted by ")[1] for text in deviations] == [
        "analyst: hung there overnight",
        "analyst: ship waiting",
    ]


def test_a_shorter_wait_is_a_deviation_on_every_result(cli):
    assert measure(cli)["result"]["deviations"] == [
        "The waiting time in the balance case was set to 0 s; the procedure requires 15 min."
    ]


def test_a_run_keeps_the_settings_that_it_began_with(cli, folder):
    run = start_determination_run(cli)
    set_procedure(folder, balance_wait_s=900)
    assert cli("step", run, *EMPTY, "--json").json["wait_s"] == 0


@pytest.mark.parametrize(("empty_g", "code"), [("28.5846", 0), ("28.5847", 2), ("28.5805", 2)])
def test_the_empty_mass_may_change_by_two_milligrams(cli, empty_g, code):
    error = cli("step", start_determination_run(cli), "--value", empty_g, expect=code).err
    assert ("wrong, wet or dirty pycnometer" in error) == bool(code)


def test_an_accepted_change_of_empty_mass_is_a_deviation(cli):
    step = cli(
        "step", start_determination_run(cli), "--value", "28.5900", "--accept", "new wire", "--json"
    ).json
    assert "has changed by +7.4 mg" in step["deviations"][-1]


def test_the_empty_mass_tolerance_is_a_setting(cli, folder):
    set_procedure(folder, empty_mass_tolerance_mg=10)
    assert (
        cli("step", start_determination_run(cli), "--value", "28.5900", "--json").json["next"]
        == "weigh-filled"
    )


def test_an_overdue_calibration_needs_one_reason_per_run(cli, folder):
    set_procedure(folder, calibration_interval_days=1)
    run = start_determination_run(cli)
    assert "had expired on 2026-03-17" in cli("step", run, *EMPTY, expect=2).err
    cli("step", run, *EMPTY, "--accept", "water still is out")
    result = perform_steps(cli, run, [FILLED, BATH])["result"]
    assert sum("water still is out" in text for text in result["deviations"]) == 1


def test_an_unusual_density_gets_a_warning(cli):
    result = perform_steps(
        cli, start_determination_run(cli, product="benzene"), [EMPTY, FILLED, BATH]
    )["result"]
    assert "far from the usual density of benzene" in result["warnings"][0]
    assert measure(cli, "S-2")["result"]["warnings"] == []


def test_a_level_beyond_the_calibrated_points_is_a_deviation(cli):
    rows = [
        TOLUENE | {"filled_g": f"{38.4 + arm / 60:.4f}", "left": str(arm), "right": str(arm)}
        for arm in (7, 6, 4, 2)
    ]
    perform_steps(cli, cli("calibrate", "P-101", "--json").json["run"], step_arguments(*rows))
    for arm, beyond in (("1.5", False), ("1.48", True)):  # calibrated sums of 4 to 14 permit 3
        steps = step_arguments(TOLUENE | {"left": arm, "right": arm})
        deviations = perform_steps(cli, start_determination_run(cli), steps)["result"]["deviations"]
        assert any("extrapolated" in text for text in deviations) is beyond

"""Balance checks, control charts, `impact` and `status`."""

from datetime import timedelta

import pytest

from daq.lab.text import today
from tests.operator_actions import (
    TOLUENE,
    WATER,
    calibrate,
    measure,
    measure_with_extra_mass,
    start_determination_run,
)

pytestmark = pytest.mark.usefixtures("sheet_lab")


@pytest.fixture
def check_balance(cli, sheet_lab):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    certificate_options = (
        "--issuer",
        "I",
        "--number",
        "W",
        "--date",
        "2020-01-01",
        "--due",
        "2999-01-01",
    )
    cli("equipment", "certify", "W-50", *certificate_options, "--correction", "50=0.0002")
    return lambda value, expect=0: cli(
        "qc", "check", "W-50", "--value", value, "--json", expect=expect
    ).json["result"]


def charts_of(cli, name):
    return cli("qc", "history", name, "--json").json["charts"]


def test_a_failed_check_blocks_the_balance_until_one_passes(cli, check_balance):
    weigh = (
        "step",
        start_determination_run(cli),
        "--value",
        TOLUENE["empty_g"],
        "--accept",
        "in a hurry",
    )
    assert check_balance("50.0008", expect=1)["error_mg"] == pytest.approx(0.6)
    assert "is blocked" in cli(*weigh, expect=2).err
    assert "balance" in [item["name"] for item in cli("status", "--json").json["equipment"]]
    assert check_balance("50.0007")["verdict"] == "passed"  # on the limit
    assert cli(*weigh, "--json").json["next"] == "weigh-filled"
    assert "Last checked" in cli("trace", weigh[1]).out
    cli("verify")


def test_a_check_weight_has_a_history_with_limits(cli, check_balance):
    check_balance("50.0002"), check_balance("50.0006"), check_balance("49.9990", expect=1)
    (chart,) = charts_of(cli, "W-50")
    assert [point["state"] for point in chart["points"]] == ["within", "warning", "action"]
    assert (chart["action"], "action limit" in chart["signal"]) == ([-0.5, 0.5], True)


def test_a_check_liquid_is_charted_against_its_known_density(cli):
    cli("qc", "liquid", "SRM", "--density", "0.86682")
    for extra_g in ("0", "0.0025", "0.0040"):  # 0.00025 and 0.0004 g/mL
        measure_with_extra_mass(cli, extra_g, "SRM")
    (chart,) = charts_of(cli, "SRM")
    assert [point["state"] for point in chart["points"]] == ["within", "warning", "action"]
    assert "is out of control" in cli("qc", "history", "SRM").out
    assert "Find the cause" in cli("status").out


def test_a_pycnometers_volume_is_charted_from_its_first_calibration(cli):
    larger_fillings = [
        row | {"filled_g": f"{float(row['filled_g']) + 0.003:.4f}"} for row in WATER["P-101"]
    ]
    calibrate(cli, "P-101", larger_fillings)
    (chart,) = charts_of(cli, "P-101")
    assert chart["points"][0]["value"] == pytest.approx(9.7672373 + 8 * 0.008296576)
    assert [point["state"] for point in chart["points"]] == ["within", "action"]


def test_impact_of_a_pycnometer_lists_certificates_and_conversions(cli):
    cli("certificate", "issue", "TK-402")
    tank = ("--temperature", "25C", "--base", "15C", "--record", "B/L 7")
    cli("vcf", "--certificate", "C-000001", *tank)
    impact = cli("impact", "P-102", "--json").json
    assert [record["sample"] for record in impact["results"]] == [
        None,
        *(f"TK-40{n}" for n in "1234"),
    ]
    assert [record["number"] for record in impact["certificates"]] == ["C-000001"]
    assert [record["reference"] for record in impact["conversions"]] == ["B/L 7"]
    assert not cli("impact", "P-102", "--since", "2026-03-18", "--json").json["results"]


def test_impact_includes_runs_whose_calibration_used_the_instrument(cli, sheet_lab):
    calibration = calibrate(cli, "P-101")["run"]
    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write('[instruments.spare]\nprotocol = "manual"\n')
    options = ("--product", "toluene", "--pycnometer", "P-101", "--thermometer", "spare")
    run = cli("measure", "S-1", *options, "--json").json["run"]
    cli("step", run, "--value", TOLUENE["empty_g"]), cli("step", run, "--value", "37.0516")
    cli("step", run, "--left", "4.04", "--right", "4.02", "--value", "25.03")

    impact = cli("impact", "thermometer", "--since", today(), "--json").json
    assert [(result["run"], result["through"]) for result in impact["results"]] == [
        (calibration, None),
        (run, calibration),
    ]
    tomorrow = today() + timedelta(days=1)
    assert not cli("impact", "thermometer", "--since", tomorrow, "--json").json["results"]


def test_impact_counts_imported_runs_that_name_no_instrument(cli):
    measure(cli)
    assert cli("impact", "balance", "--json").json["unattributed_runs"] == 11


def test_status_lists_open_runs_blocked_equipment_and_next_tasks(cli):
    measure(cli, "once")
    run = start_determination_run(cli)
    status = cli("status", "--json").json
    assert [(run["run"], run["next"]) for run in status["open_runs"]] == [(run, "weigh-empty")]
    assert (status["equipment"][0]["name"], status["equipment"][0]["state"]) == ("P-103", "blocked")
    commands = [advice["command"] for advice in status["next"]]
    assert commands[:2] == ["pycnolab calibrate P-103", f"pycnolab resume {run}"]
    assert "pycnolab certificate issue TK-401" in commands
    assert any(command.startswith("pycnolab measure once") for command in commands)


def test_status_of_an_empty_lab_suggests_the_first_step(cli, tmp_path):
    cli("init", "--lab", tmp_path / "new")
    assert "pycnolab pycnometer add" in cli("status", "--lab", tmp_path / "new").out

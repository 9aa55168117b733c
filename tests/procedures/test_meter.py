"""Density meters with manual entry and with a connection, and comparisons with a pycnometer."""

import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from daq.engine.start import RunSetup, start_determination, start_or_resume
from daq.engine.steps import perform_step
from daq.procedures.water_check import WaterCheck
from daq.runs.steps import StepEntry
from drivers.errors import InstrumentError
from drivers.sim.physics import true_density_g_ml

REASON = ("--reason", "misread")


def test_a_published_meter_result(cli, hands):
    """ECHA's dossier 23897: water read 0.99820, and the sample twice 0.96018."""
    assert hands.water("0.99820")["result"]["verdict"] == "passed"
    hands.meter("S", "other", "0.96018"), hands.meter("S", "other", "0.96018")
    assert hands.own_findings("S") == set()
    issued = cli("certificate", "issue", "S", "--json").json
    assert (issued["density_g_ml"], issued["temperature_c"]) == ("0.9602", "20.00")
    assert issued["deviations"] == []
    assert cli("verify", issued["path"]).code == 0


@pytest.mark.parametrize(
    ("entered", "advice"),
    [("0.0012", "empty"), ("0.99821", "water"), ("866.9000", "kg/m³"), ("866.9", "in g/mL")],
)
def test_a_reading_that_cannot_be_the_sample_is_rejected(hands, entered, advice):
    assert advice in hands.meter("S", "toluene", entered, expect=2)["error"]["message"]


def test_a_water_check_is_due_weekly_and_a_failure_affects_earlier_results(cli, clock, hands):
    hands.meter("S", "toluene", "0.86686")
    assert hands.own_findings("S") == {"meter-unchecked"}
    hands.water()
    assert hands.own_findings("S") == set()

    clock.shift(timedelta(days=6))
    assert hands.meter("T", "toluene", "0.86686")["deviations"] == []
    assert "qc water" not in cli("status").out
    cli("certificate", "issue", "T")
    clock.shift(timedelta(days=2))
    assert "qc water meter" in cli("status").out
    assert hands.meter("U", "toluene", "0.86686")["deviations"] != []

    hands.water("0.99861", expect=1)
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "questioned"
    assert (
        "blocked" in cli("measure", "V", "--product", "toluene", "--meter", "meter", expect=2).err
    )
    hands.water()
    (chart,) = cli("qc", "history", "meter", "--json").json["charts"]
    assert [item["state"] for item in chart["points"]] == ["within", "action", "within"]
    assert hands.meter("V", "toluene", "0.86686")["deviations"] == []
    assert cli("verify").code == 0


@pytest.mark.parametrize(("entered", "explained"), [("0.86690", True), ("0.86850", False)])
def test_a_meter_result_is_compared_with_the_pycnometer_result(
    cli, hands, bottle, entered, explained
):
    hands.water()
    hands.liquid("S", "toluene")
    by_meter = hands.meter("S", "toluene", entered)["run"]
    shown = cli("sample", "show", "S", "--json").json
    (compared,) = shown["methods_compared"]
    assert shown["result"] is None
    assert compared["explained"] is explained
    off_g_ml = float(entered) - true_density_g_ml("toluene", 20)
    assert compared["difference_g_ml"] == pytest.approx(off_g_ml, abs=0.0001)

    cli("sample", "exclude", by_meter, "--reason", "only a check")
    assert hands.own_findings("S") == (set() if explained else {"methods-disagree"})
    issued = cli("certificate", "issue", "S", "--answer", "methods-disagree=a bubble", expect=None)
    assert (issued.code == 0) is not explained  # results that agree need no justification
    listed = cli("certificate", "list", "--json").json["certificates"]
    assert [item["state"] for item in listed] == ["valid"] * (not explained)


@pytest.mark.parametrize(("entered", "state"), [("0.86625", "valid"), ("0.86850", "questioned")])
def test_a_meter_result_is_compared_with_an_issued_certificate(cli, hands, bottle, entered, state):
    hands.water(), hands.liquid("S", "toluene")
    cli("certificate", "issue", "S")
    hands.meter("S", "toluene", entered)
    assert cli("certificate", "show", "C-1", "--json").json["state"] == state


def test_a_check_that_was_corrected_to_a_pass_raises_a_warning(cli, hands):
    hands.water(), hands.meter("S", "toluene", "0.86686")
    cli("correct", hands.water("0.99851", expect=1)["run"], "--value", "0.99821", *REASON)
    assert hands.own_findings("S") == {"verdict-overturned"}


def test_a_density_measured_at_the_base_temperature_is_not_converted(cli, hands):
    hands.water(), hands.meter("S", "toluene", "0.87146", "15.00")
    assert cli("certificate", "issue", "S", "--json").json["derived"]["vacuo_15c_g_ml"] == "0.8715"
    tank = "--temperature", "20C", "--base", "15C", "--record", "B/L", "--json"
    assert cli("vcf", "--certificate", "C-1", *tank).json["density_vacuo_g_ml"] == 0.8715
    assert cli("verify").code == 0


def test_a_check_liquid_that_cannot_be_charted_gets_a_warning(cli, hands):
    cli("qc", "liquid", "Q", "--density", "0.7785")
    hands.water()
    assert "not on a control chart" in hands.meter("Q", "other", "0.77850")["result"]["warnings"][0]


def test_manually_entered_values_can_be_corrected(cli, hands):
    hands.water()
    run = hands.meter("S", "toluene", "0.86866", "25.00")["run"]
    assert hands.own_findings("S") == {"unusual-density"}
    cli("correct", run, "--value", "0.86686", "--temperature", "20.00", *REASON)
    assert cli("certificate", "issue", "S", "--json").json["density_20c_g_ml"] == "0.8669"
    assert cli("verify").code == 0


def test_a_connected_meter(cli, stage):
    assert stage.complete_run(start_or_resume(stage.lab, WaterCheck, "meter", RunSetup())).passed
    stage.bench.cell.density_g_ml = 0.0012
    stage.bench.meter.device.sensor = stage.bench.cell
    run = start_determination(stage.lab, "S", "toluene", RunSetup(), meter="meter")
    with pytest.raises(InstrumentError, match="empty"):
        perform_step(stage.lab, run.name, StepEntry())
    run = stage.complete_run(run)
    assert run.finished_result.density_g_ml == pytest.approx(
        true_density_g_ml("toluene", 20), abs=5e-5
    )
    assert (
        "connected meter" in cli("correct", run.name, "--temperature", "25", *REASON, expect=2).err
    )
    assert cli("verify", cli("certificate", "issue", "S", "--json").json["path"]).code == 0
    assert cli("verify").code == 0

    with closing(sqlite3.connect(stage.lab.folder / "records.sqlite")) as forged:
        forged.executescript(
            "DROP TRIGGER steps_no_update;"
            f"UPDATE steps SET cell_c = '25.000' WHERE id = {run.last_step.id}"
        )
    assert "from its frame" in cli("verify", expect=1).out


@pytest.mark.parametrize("product", ["toluene", "asphalt"])
def test_the_simulated_operator_can_use_a_fixed_volume_pycnometer(stage, product):
    assert stage.calibrate("G-301").passed
    found = stage.measure("S", product, pycnometer="G-301").finished_result
    assert found.density_g_ml == pytest.approx(true_density_g_ml(product, 20), abs=1e-4)

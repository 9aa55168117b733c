"""Starting a wait and checking the balance's zero, which happen between steps."""

import json
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import pytest

from daq.verification.attachment import read_attachment
from drivers.sim.server import Simulator
from tests.operator_actions import (
    TOLUENE,
    TOLUENE_G_ML,
    connect_balance,
    finding_message,
    follow_advice,
    measure,
    open_finding_severities,
    perform_steps,
    set_procedure,
    start_determination_run,
    step_arguments,
)

EMPTY, FILLED, BATH = step_arguments(TOLUENE)
pytestmark = pytest.mark.usefixtures("march_lab")


def test_wait_counts_from_its_recorded_start(cli, clock, march_lab):
    set_procedure(march_lab, balance_wait_s=900)
    run = start_determination_run(cli)
    clock.shift(timedelta(minutes=6))
    assert cli("start-wait", run, "--json").json["wait_s"] == pytest.approx(900, abs=30)
    clock.shift(timedelta(minutes=10))
    assert "had not ended" in cli("step", run, *EMPTY, expect=2).err
    clock.shift(timedelta(minutes=5))
    cli("step", run, *EMPTY)
    clock.shift(timedelta(minutes=15))  # a script that starts no wait
    assert cli("step", run, *FILLED, "--json").json["wait_s"] == 0
    assert cli("start-wait", run, "--json").json["wait_s"] == pytest.approx(600, abs=30)
    assert cli("step", run, *BATH, "--json").json["deviations"] == []  # the bath wait is optional
    assert "has no waiting time" in cli("start-wait", run, expect=2).err


@pytest.mark.parametrize("zero_g", ["0.0030", "-0.0003", "-28.5826"])
def test_moved_zero_repeats_the_weighing(cli, clock, march_lab, zero_g):
    set_procedure(march_lab, balance_wait_s=900)
    run = start_determination_run(cli)
    for weighing in (EMPTY, ["--value", "37.0546"]):
        clock.shift(timedelta(minutes=16))
        cli("step", run, *weighing)
        checked = cli("check-zero", run, "--value", "0.0002", "--json").json
    moved = cli("check-zero", run, "--value", zero_g, "--json", expect=1).json
    assert (checked["next"], moved["next"], moved["wait_s"]) == ("read-bath", "weigh-filled", 0)
    assert "Do not fill or empty the pycnometer" in moved["instruction"]
    assert "Repeat the weighing" in cli("check-zero", run, "--value", zero_g, expect=2).err
    cli("step", run, *FILLED), cli("check-zero", run, "--value", "0.0000")
    result = cli("step", run, *BATH, "--json").json["result"]
    assert result["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
    preview = cli("certificate", "preview", "S-1", "--json").json
    assert "zero was checked after every weighing" in finding_message(preview, "zero-checked")
    assert f"was {Decimal(zero_g) * 1000:+.1f} mg" in finding_message(preview, "repeated")
    cli("certificate", "issue", "S-1")
    assert cli("verify", "--json").json["ok"]


def test_the_reviewer_sees_that_the_zero_was_not_checked(cli):
    measure(cli)
    preview = cli("certificate", "preview", "S-1", "--json").json
    assert "not checked after the weighings" in finding_message(preview, "zero-not-checked")
    cli("certificate", "issue", "S-1")
    cli("check-zero", "R-12", "--value", "0.0030", expect=1)  # too late to weigh again
    assert open_finding_severities(cli("certificate", "show", "C-1", "--json").json) == {
        "zero-moved": "ask"
    }
    cli("check-zero", "R-12", "--value", "0.0000")  # corrects the entry
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"


@pytest.mark.parametrize(
    ("again_g", "expected_findings"), [("37.0546", {"zero-moved": "ask"}), ("37.0516", {})]
)
def test_zero_drift_finding_remains_until_a_zero_check_passes(cli, again_g, expected_findings):
    run = start_determination_run(cli)
    cli("step", run, *EMPTY), cli("step", run, "--value", "37.0546")
    cli("check-zero", run, "--value", "0.0030", expect=1)
    assert (
        open_finding_severities(perform_steps(cli, run, [["--value", again_g], BATH]))
        == expected_findings
    )
    assert open_finding_severities(measure(cli, "S-2")) == expected_findings
    assert "another weighing" in cli("check-zero", run, "--value", "0.0000", expect=2).err
    cli("check-zero", "R-13", "--value", "0.0000")
    assert open_finding_severities(measure(cli, "S-3")) == {}


def test_zero_drift_finding_advises_repeating_the_empty_weighing(cli):
    run = start_determination_run(cli)
    cli("step", run, "--value", "28.5844"), cli("step", run, "--value", "37.0534")
    cli("check-zero", run, "--value", "0.0018", expect=1)
    follow_advice(cli, finding_message(perform_steps(cli, run, [FILLED, BATH]), "zero-moved"))
    done = perform_steps(cli, run, [EMPTY])
    assert done["result"]["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
    assert open_finding_severities(done) == {}


@pytest.mark.parametrize(
    ("options", "cause"),
    [((), "--value"), (("--value", "28.5826"), "not empty"), (("--value", "0"), "0.1 mg")],
)
def test_invalid_zero_reading_repeats_no_weighing(cli, options, cause):
    run = start_determination_run(cli)
    assert "no weighing" in cli("check-zero", run, "--value", "0.0000", expect=2).err
    cli("step", run, *EMPTY)
    assert cause in cli("check-zero", run, *options, expect=2).err
    assert cli("show", run, "--json").json["next"] == "weigh-filled"


def test_trace_has_all_readings_and_evidence_has_only_the_counted_readings(cli, march_lab):
    with Simulator("mt-sics", Decimal("28.5826")) as balance:
        connect_balance(march_lab, balance.port)
        set_procedure(march_lab, stability_span_s=1.5)
        run = start_determination_run(cli)
        cli("step", run)
        balance.value = Decimal("0.0001")
        cli("check-zero", run)
        balance.value = Decimal("37.0516")
        cli("step", run), cli("zero")
        assert "received a zero command" in cli("check-zero", run, expect=2).err
    done = perform_steps(cli, run, [BATH])
    assert done["steps"][0]["watched_s"] >= 1.5
    assert done["steps"][0]["slope_per_min"] == pytest.approx(0)
    assert "after 1 of 2 weighings" in finding_message(done, "zero-not-checked")
    assert cli("trace", run).out.count("S S    37.0516") > 3
    pdf = Path(cli("certificate", "issue", "S-1", "--json").json["path"])
    assert json.dumps(read_attachment(pdf.read_bytes()).records).count("S S    37.0516") == 3
    assert cli("verify", "--json").json["ok"]

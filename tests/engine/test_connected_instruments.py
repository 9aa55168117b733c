"""Runs with connected instruments."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from decimal import Decimal
from itertools import cycle
from threading import Barrier

import pytest

from daq.engine.start import RunSetup
from daq.engine.start import start_without_sample as start_run
from daq.engine.steps import perform_step
from daq.lab.errors import Conflict
from daq.procedures.calibration import Calibration
from daq.runs.steps import StepEntry
from drivers.instrument import open_instrument
from drivers.sim.server import Simulator
from tests.drivers.fakes import (
    HAS_PTY,
    FakeInstrument,
    fluke_responder,
    mettler_responder,
    responder,
)
from tests.operator_actions import BENCH_SHEET_ROWS, WATER, edit_settings, start_determination_run

EMPTY = b"S S    28.5826 g\r\n"
FILLED = b"S S    37.0516 g\r\n"
ARMS = ("--left", "4.04", "--right", "4.02")


def connect_instruments(folder, balance, thermometer):
    folder.mkdir(exist_ok=True)
    (folder / "lab.toml").write_text(
        f'[instruments.balance]\nprotocol = "mt-sics"\nport = "{balance.port}"\n'
        "stability_timeout_s = 60\n"
        f'[instruments.thermometer]\nprotocol = "fluke-150x"\nport = "{thermometer.port}"\n'
        "[procedure]\nbalance_wait_s = 0\nbath_window_s = 0\ncalibration_interval_days = 36500\n"
        "stability_span_s = 0\n"
    )


def test_bench_sheet_values_from_connected_instruments_give_the_expected_results(
    cli, folder, bench_sheet
):
    expected = json.loads(bench_sheet.with_suffix(".expected.json").read_text())
    with (
        Simulator("mt-sics", Decimal(0), pty=HAS_PTY) as balance,
        Simulator("fluke-150x", Decimal(20), pty=HAS_PTY) as thermometer,
    ):
        connect_instruments(folder, balance, thermometer)
        cli("init")

        def perform_run(run, rows):
            balance.value = Decimal(rows[0]["empty_g"])
            cli("step", run)
            for row in rows:
                balance.value = Decimal(row["filled_g"])
                cli("step", run)
                thermometer.value = Decimal(row["temperature_c"])
                arms = ("--left", row["left"], "--right", row["right"])
                last = cli("step", run, *arms, "--json", expect=None)
            return last.code, last.json["result"]

        for reference in expected["calibrations"]:
            name = reference["pycnometer"]
            cli("pycnometer", "add", name)
            code, line = perform_run(cli("calibrate", name, "--json").json["run"], WATER[name])
            assert (line["verdict"], code) == (
                reference["verdict"],
                reference["verdict"] == "rejected",
            )
            for key, tolerance in (("intercept_ml", 1e-7), ("slope_ml_per_unit", 1e-9)):
                assert line[key] == pytest.approx(reference[key], abs=tolerance)
            worst = "max_deviation_divisions"
            assert line[worst] == pytest.approx(reference[worst], abs=1e-4)

        for row, reference in zip(BENCH_SHEET_ROWS[12:], expected["determinations"], strict=True):
            _, found = perform_run(
                start_determination_run(cli, row["sample"], row["product"], row["pycnometer"]),
                [row],
            )
            assert found["density_20c_g_ml"] == pytest.approx(
                reference["density_20c_g_ml"], abs=2e-7
            )
    cli("verify")


@pytest.fixture
def bench(cli, sheet_lab):
    """Yield a determination that awaits its empty weighing, and its scripted instruments."""
    with (
        FakeInstrument(mettler_responder(EMPTY)) as balance,
        FakeInstrument(fluke_responder(b"t:   25.030 C\r\n")) as thermometer,
    ):
        connect_instruments(sheet_lab, balance, thermometer)
        yield start_determination_run(cli), balance, thermometer


def test_a_trace_holds_the_frames_and_the_instruments_own_identity(cli, bench):
    run, balance, _ = bench
    cli("step", run)
    balance.respond = mettler_responder(FILLED)
    cli("step", run)
    result = cli("step", run, *ARMS, "--json").json["result"]
    assert not result["simulated"]
    trace = cli("trace", run, "--json").out
    assert trace.count(json.dumps(FILLED.decode())) == 3
    assert '"serial_number": "0123456789"' in trace
    assert '"source": "serial"' in trace
    assert "bench-sheet.csv" in trace  # the source of its calibration


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (b"S D    28.5826 g\r\n", "unstable"),
        (b"S +\r\n", "overload"),
        (b"S S     28.583 g\r\n", "needs 0.1 mg"),
    ],
)
def test_balance_fault_cannot_be_overridden_and_the_attempt_is_stored(
    cli, bench, folder, reply, expected
):
    run, balance, _ = bench
    balance.respond = mettler_responder(reply)
    edit_settings(folder, "timeout_s = 60", "timeout_s = 2")  # this step must time out
    assert expected in cli("step", run, "--accept", "hurry", expect=3).err
    edit_settings(folder, "timeout_s = 2", "timeout_s = 60")
    assert repr(reply.decode())[1:-1] in cli("trace", run).out

    balance.respond = mettler_responder(EMPTY)
    steps = cli("step", run, "--json").json["steps"]
    assert [step["outcome"] for step in steps] == ["failed", "done"]
    cli("verify")


def test_drifting_bath_is_rejected(cli, bench):
    run, balance, thermometer = bench
    cli("step", run)
    balance.respond = mettler_responder(FILLED)
    cli("step", run)
    drift = cycle([b"t:   25.000 C\r\n", b"t:   25.150 C\r\n", b"t:   25.300 C\r\n"])
    steady = thermometer.respond
    thermometer.respond = lambda command: next(drift) if command == "T" else steady(command)
    assert "drifting" in cli("step", run, *ARMS, "--accept", "hurry", expect=3).err


def test_change_of_balance_within_a_run_is_rejected(cli, bench):
    run, balance, _ = bench
    cli("step", run)
    balance.respond = responder("SI", FILLED, others={"I4": b'I4 A "77"\r\n'}, unknown=b"ES\r\n")
    assert "began with another balance" in cli("step", run, "--accept", "x", expect=3).err


def test_named_equipment_must_have_the_serial_number_on_the_port(cli, bench, folder):
    cli("equipment", "add", "B-1", "--kind", "balance", "--serial-number", "42")
    cli("equipment", "add", "B-2", "--kind", "balance", "--serial-number", "0123456789")
    edit_settings(folder, "stability_t", 'equipment = "B-1"\nstability_t')
    assert "should be B-1, serial number 42" in cli("step", bench[0], expect=3).err
    edit_settings(folder, "B-1", "B-2")
    assert cli("step", bench[0], "--json").json["next"] == "weigh-filled"
    assert "B-2" in cli("trace", bench[0]).out


def test_a_tare_that_fails_is_still_recorded(cli, bench):
    cli("tare", expect=3)
    assert "instrument_commands" in cli("export", "audit").out
    assert cli("verify", "--json").json["ok"]


def test_connected_instrument_accepts_no_entered_value(cli, bench):
    assert "balance is connected" in cli("step", bench[0], "--value", "28.5826", expect=2).err


def test_a_step_can_be_repeated_once_the_adapter_is_back(cli, stage):
    run = start_run(stage.lab, Calibration, "P-101", RunSetup())
    stage.prepare_step(run)
    stage.bench.balance.stop()
    assert stage.bench.balance.port in cli("step", run.name, expect=3).err
    stage.bench.balance.start()
    assert cli("step", run.name, "--json").json["next"] == "weigh-filled"


def test_tare_between_weighings_requires_a_reason(cli, stage):
    run = start_run(stage.lab, Calibration, "P-101", RunSetup())
    run = perform_step(stage.lab, run.name, stage.prepare_step(run))
    stage.bench.place(0.002)
    cli("tare")
    stage.prepare_step(run)
    assert "was tared between the weighings" in cli("step", run.name, expect=2).err


def test_concurrent_requests_for_one_step_record_the_step_once(cli, stage):
    run = start_run(stage.lab, Calibration, "P-101", RunSetup())
    stage.prepare_step(run)
    both_began = Barrier(2)

    def connect(settings):
        both_began.wait()
        return open_instrument(settings)

    def weigh(_):
        with suppress(Conflict):
            return perform_step(stage.lab, run.name, StepEntry(), connect=connect)

    with ThreadPoolExecutor(2) as pool:
        assert sum(done is not None for done in pool.map(weigh, range(2))) == 1
    assert [step["step"] for step in cli("show", run.name, "--json").json["steps"]] == [
        "weigh-empty"
    ]


def test_results_stay_marked_as_simulated(cli, stage):
    stage.calibrate("P-101")
    run = stage.measure("S-1", "toluene", pycnometer="P-101")
    assert cli("show", run.name, "--json").json["result"]["simulated"]
    assert "simulated" in cli("runs").out

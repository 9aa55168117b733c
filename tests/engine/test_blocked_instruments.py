"""A run that needs a blocked instrument is rejected before the run starts."""

from tests.drivers.fakes import FakeInstrument, responder
from tests.instrument_setups import (
    ASTM_63C,
    add_instruments,
    check_balance,
    measure_by_hydrometer,
    register,
    register_hydrometer,
)
from tests.operator_actions import connect_balance, set_procedure, start_determination_run

MEASURE = ("measure", "S-1", "--product", "toluene", "--pycnometer", "P-101")


def open_runs(cli):
    return cli("runs", "--open", "--json").json["runs"]


def test_failed_balance_check_blocks_weighing_runs_until_a_check_passes(cli, sheet_lab):
    register_hydrometer(cli)
    assert check_balance(cli, "50.0150") == "failed"
    for command in (MEASURE, ("calibrate", "P-102")):
        assert "qc check" in cli(*command, expect=2).err
    assert open_runs(cli) == []
    assert measure_by_hydrometer(cli, "S-2")["state"] == "finished"
    assert check_balance(cli, "50.0001") == "passed"
    assert start_determination_run(cli)


def test_balance_that_is_blocked_during_a_run_rejects_the_step_for_the_same_reason(cli, sheet_lab):
    run = start_determination_run(cli)
    assert check_balance(cli, "50.0150") == "failed"
    at_start = cli(*MEASURE, "--json", expect=2).json
    assert cli("step", run, "--value", "28.5826", "--json", expect=2).json == at_start


def test_another_balance_can_be_used(cli, sheet_lab):
    add_instruments(sheet_lab, "balance 2")
    assert check_balance(cli, "50.0150") == "failed"
    cli(*MEASURE, "--balance", "balance 2")


def test_thermometer_out_of_service_blocks_the_run(cli, sheet_lab):
    register(cli, ASTM_63C, "thermometer")
    cli("equipment", "link", "thermometer", ASTM_63C)
    cli("equipment", "withdraw", ASTM_63C, "--reason", "broken")
    assert ASTM_63C in cli(*MEASURE, expect=2).err
    assert open_runs(cli) == []
    assert check_balance(cli, "50.0001") == "passed"
    cli("equipment", "reinstate", ASTM_63C, "--reason", "repaired")
    assert start_determination_run(cli)


def test_a_replacement_on_the_same_port_is_not_blocked(cli, sheet_lab):
    def balance_with(serial):
        identity = {"I4": f'I4 A "{serial}"\r\n'.encode()}
        return responder("SI", b"S S    50.0150 g\r\n", others=identity, unknown=b"ES\r\n")

    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    set_procedure(sheet_lab, stability_span_s=0)
    with FakeInstrument(balance_with("B111")) as balance:
        connect_balance(sheet_lab, balance.port, "timeout_s = 30")
        cli("qc", "check", "W-50", "--now", expect=1)
        assert "blocked" in cli(*MEASURE, expect=2).err
        balance.respond = balance_with("B222")
        assert start_determination_run(cli)

"""The interactive terminal asks which instrument and which equipment a run uses."""

from tests.cli.test_terminal import run_dialogue
from tests.drivers.fakes import needs_pty
from tests.instrument_setups import (
    ASTM_63C,
    add_instruments,
    instrument_table,
    register,
    register_hydrometer,
    reported_density,
)

MEASURE = ["measure", "S-1", "--product", "toluene", "--hydrometer", "H-1"]
LEAVE_OPEN = ("Ctrl-C to stop, and the run stays open", "\x04")


@needs_pty
def test_the_answers_are_used_and_the_duplicate_keeps_them(cli, manual_lab):
    add_instruments(manual_lab, "thermometer 2")
    register_hydrometer(cli)
    register(cli, ASTM_63C, "thermometer", "20=0.30")
    answers = [("2. thermometer 2", "2\n"), (f"1. {ASTM_63C}", "1\n")]
    assert run_dialogue(MEASURE, [*answers, LEAVE_OPEN]) == 0
    assert instrument_table(manual_lab, "thermometer 2")["equipment"] == ASTM_63C
    assert (
        run_dialogue(MEASURE, [(f"{ASTM_63C}, calibration certificate K-18", ""), LEAVE_OPEN]) == 0
    )
    for run in ("R-1", "R-2"):
        finished = cli("step", run, "--reading", "0.8670", "--value", "20.0", "--json").json
        assert reported_density(finished) == "0.8673"

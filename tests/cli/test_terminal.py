"""The command as a process: in a real terminal, under a code page, and among other packages."""

import os
import select
import signal
import subprocess
import sys
import time
from decimal import Decimal
from importlib.metadata import entry_points

import pytest

from daq.cli.main import pycnolab
from drivers.sim.server import Simulator
from tests.drivers.fakes import FakeInstrument, needs_pty, replay_transcript
from tests.operator_actions import (
    TOLUENE_G_ML,
    WATER,
    connect_balance,
    measure,
    open_finding_severities,
    set_procedure,
    start_determination_run,
    step_arguments,
)

# Runs the command with a clock that starts argv[1] minutes ahead, and skips a wait at each SIGUSR1.
WITH_MOVABLE_CLOCK = """
import signal, sys, time, time_machine
from daq.cli.main import main
clock = time_machine.travel(time.time() + 60 * int(sys.argv[1])).start()
signal.signal(signal.SIGUSR1, lambda *_: clock.shift(16 * 60))
sys.exit(main(sys.argv[2:]))
"""
SKIP_WAIT = object()
MEASURE = ["measure", "S-1", "--product", "toluene", "--pycnometer", "P-101"]


def run_dialogue(arguments, dialogue, minutes_later=0):
    """Wait for each text on the screen, then type or call its answer. Return the exit code."""
    screen, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    command = [sys.executable, "-c", WITH_MOVABLE_CLOCK, str(minutes_later), *arguments]
    with subprocess.Popen(command, **streams) as process:
        try:
            unread = b""
            for awaited, answer in dialogue:
                deadline = time.monotonic() + 120  # a live display never stops writing
                while awaited.encode() not in unread:
                    assert time.monotonic() < deadline, f"no {awaited!r} in {unread[-2000:]}"
                    assert select.select([screen], [], [], 60)[0], f"no {awaited!r} in {unread}"
                    unread += os.read(screen, 4096)
                unread = unread.partition(awaited.encode())[2] if awaited else unread
                if answer is SKIP_WAIT:
                    process.send_signal(signal.SIGUSR1)
                else:
                    answer() if callable(answer) else os.write(screen, answer.encode())
            return process.wait(60)
        finally:
            process.kill()
            os.close(screen), os.close(terminal)


@needs_pty
def test_a_guided_run_can_be_left_and_resumed(cli, sheet_lab):
    set_procedure(sheet_lab, balance_wait_s=900)
    first = [
        ("Press Enter when P-101 is in the balance case", "\n"),
        ("Wait 1", SKIP_WAIT),
        ("Balance reading (g): ", "28.59\n"),
        ("resolution of 0.1 mg", ""),
        ("Balance reading (g): ", "28,5826\n"),
        ("Zero reading (g)", "0.0001\n"),
        ("The zero check passed", ""),
        ("is in the balance case", "\n"),
        ("Wait 1", SKIP_WAIT),
        ("Balance reading (g): ", "\x04"),
        ("pycnolab step R-12", ""),
    ]
    assert run_dialogue(MEASURE, first) == 0
    second = [
        ("Balance reading (g): ", "37.0546\n"),
        ("Zero reading (g)", "0.0030\n"),
        ("The zero has drifted", ""),
        ("Balance reading (g): ", "37.0516\n"),
        ("Zero reading (g)", "\n"),
        ("Press Enter when P-101 is in the bath", "\n"),
        ("ends the wait early", SKIP_WAIT),
        ("Left arm reading: ", "4.04\n"),
        ("Right arm reading: ", "4.02\n"),
        ("Temperature (°C): ", "25.03\n"),
        ("0.8668 g/mL", ""),
    ]
    assert run_dialogue(["resume", "R-12"], second, minutes_later=60) == 0
    result = cli("show", "R-12", "--json").json["result"]
    assert result["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)


@pytest.mark.parametrize("code_page", ["cp437", "cp1252"])
def test_output_survives_a_windows_code_page(cli, sheet_lab, code_page):
    measure(cli, "Проба")
    script = (
        "import sys; from daq.cli.main import main; "
        "sys.exit(max(main(command.split()) for command in sys.argv[1:]))"
    )
    commands = [
        "trace R-12",
        "runs",
        "budget Проба",
        "selftest",
        "vcf --help",
        "export determinations",
    ]
    environment = os.environ | {"PYTHONIOENCODING": code_page}
    output = subprocess.check_output([sys.executable, "-c", script, *commands], env=environment)
    assert "25.0 °C".encode(code_page) in output
    assert b"checks passed" in output


def test_package_that_hides_a_pycnolab_package_is_reported(tmp_path):
    (tmp_path / "db.py").write_text("")
    (entry,) = entry_points(group="console_scripts", name="pycnolab")
    command = [sys.executable, "-P", "-c", f"import {entry.module} as m; m.{entry.attr}()"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, "another package named 'db'" in done.stderr) == (2, True)


def test_every_command_has_help_and_takes_the_common_flags(cli):
    def command_paths(command, words):
        if not hasattr(command, "list_commands"):
            yield words
            return
        for name in command.list_commands(None):
            yield from command_paths(command.get_command(None, name), [*words, name])

    for words in command_paths(pycnolab, []):
        shown = cli(*words, "--help").out
        assert all(flag in shown for flag in ("--lab", "--operator", "--json")), words


@needs_pty
def test_guided_run_questions_a_likely_mistake_immediately(cli, sheet_lab):
    dialogue = [
        ("Balance reading (g): ", "28.5826\n"),
        ("Zero reading (g)", "\n"),
        ("Balance reading (g): ", "37.9445\n"),
        ("Zero reading (g)", "\n"),
        ("P-101 holds", ""),
        ("r to repeat a step", "r\n"),
        ("Reason", "the other pycnometer\n"),
        ("Balance reading (g): ", "37.0516\n"),
        ("Zero reading (g)", "\n"),
        ("Left arm reading: ", "4.04\n"),
        ("Right arm reading: ", "3.02\n"),
        ("Temperature (°C): ", "25.03\n"),
        ("c to correct an entry", "c\n"),
        *((kept, "\n") for kept in ("[28.5826]", "[37.0516]", "[4.04]")),
        ("[3.02]", "4.02\n"),
        *((kept, "\n") for kept in ("[25.03]", "[P-101]", "[S-1]", "[toluene]", "Reason")),
        ("0.8668 g/mL", ""),
    ]
    assert (
        run_dialogue(["measure", "S-1", "--product", "toluene", "--pycnometer", "P-101"], dialogue)
        == 0
    )
    assert open_finding_severities(cli("show", "R-12", "--json").json) == {}


@needs_pty
def test_guided_calibration_shows_its_points_before_the_result(cli, sheet_lab):
    run = cli("calibrate", "P-101", "--json").json["run"]
    for arguments in step_arguments(*WATER["P-101"])[:-1]:
        cli("step", run, *arguments)
    dialogue = [
        ("Left arm reading: ", "0.68\n"),
        ("Right arm reading: ", "0.72\n"),
        ("Temperature (°C): ", "18.06\n"),
        ("would be rejected", ""),
        ("c to correct an entry", "c\n"),
        ("Filling number", "4\n"),
        ("[38.3346]", "\n"),
        ("[0.68]", "0.58\n"),
        ("[0.72]", "0.52\n"),
        *((kept, "\n") for kept in ("[18.06]", "[P-101]", "Reason")),
        ("would be accepted", ""),
        ("c to correct an entry", "\n"),
    ]
    assert run_dialogue(["resume", run], dialogue) == 0
    assert cli("show", run, "--json").json["result"]["verdict"] == "accepted"


@needs_pty
def test_connected_balance_detects_loading_and_unloading(cli, sheet_lab):
    with Simulator("mt-sics", Decimal(0)) as balance:
        connect_balance(sheet_lab, balance.port)
        set_procedure(sheet_lab, balance_wait_s=900, stability_span_s=0)
        dialogue = [
            ("Zero the balance", ""),
            ("The waiting time starts when", lambda: setattr(balance, "value", Decimal("28.5826"))),
            ("Wait 1", SKIP_WAIT),
            ("Press Enter to weigh", "\n"),
            ("Take P-101 off", lambda: setattr(balance, "value", Decimal("0.0001"))),
            ("The zero check passed", ""),
            ("The waiting time starts when", "\x04"),
        ]
        assert run_dialogue(MEASURE, dialogue) == 0
    assert cli("show", "R-12", "--json").json["steps"][0]["zero_after_g"] == "0.0001"


@needs_pty
def test_a_resumed_wait_starts_when_the_pycnometer_is_hung(cli, sheet_lab):
    with Simulator("mt-sics", Decimal(0)) as balance:
        connect_balance(sheet_lab, balance.port)
        set_procedure(sheet_lab, balance_wait_s=900, stability_span_s=0)
        run = start_determination_run(cli)
        dialogue = [
            ("The waiting time starts when", lambda: setattr(balance, "value", Decimal("28.5826"))),
            ("Wait 1", SKIP_WAIT),
            ("Press Enter to weigh", "\x04"),
        ]
        assert run_dialogue(["resume", run], dialogue, minutes_later=20) == 0


@needs_pty
def test_a_load_that_is_already_on_the_balance_starts_no_wait(cli, sheet_lab):
    with Simulator("mt-sics", Decimal("29.4086")) as balance:
        connect_balance(sheet_lab, balance.port)
        set_procedure(sheet_lab, balance_wait_s=900)
        assert run_dialogue(MEASURE, [("The pan is not empty", ""), ("29.4086 g", "\x04")]) == 0
    assert "waits" not in cli("export", "audit").out


@needs_pty
def test_the_operator_confirms_a_wait_that_was_not_started(cli, sheet_lab):
    set_procedure(sheet_lab, balance_wait_s=900)
    run = start_determination_run(cli)
    dialogue = [
        ("in the balance case for at least 15 min", "y\n"),
        ("Balance reading (g): ", "28.5826\n"),
        ("Zero reading (g)", "\x04"),
    ]
    assert run_dialogue(["resume", run], dialogue, minutes_later=20) == 0
    view = cli("show", run, "--json").json
    assert (view["turn"], view["deviations"]) == (1, [])


@needs_pty
def test_the_countdown_runs_beside_a_print_key(cli, sheet_lab):
    with FakeInstrument() as balance:
        connect_balance(sheet_lab, balance.port, 'mode = "print-key"')
        set_procedure(sheet_lab, balance_wait_s=900)
        dialogue = [("Press Enter when", "\n"), ("Wait 1", SKIP_WAIT), ("Enter to weigh", "\x04")]
        assert run_dialogue(MEASURE, dialogue) == 0


@needs_pty
def test_a_transcript_goes_through_the_checklist(tmp_path):
    with Simulator("sbi", Decimal(0)) as balance:
        dialogue = []
        for mass_g in ("0.0000", "50.0001", "-50.0001"):
            dialogue += [
                ("Then press Enter", lambda g=mass_g: setattr(balance, "value", Decimal(g))),
                ("", "\n"),
                ("Value on the instrument's display", f"{mass_g}\n"),
            ]
        flags = ["--protocol", "sbi", "--port", balance.port, "--record", str(tmp_path / "t.json")]
        assert run_dialogue(["doctor", *flags], dialogue) == 0
    assert balance.port not in (tmp_path / "t.json").read_text()
    assert replay_transcript(tmp_path / "t.json") == [
        (g, g) for g in ("0.0000", "50.0001", "-50.0001")
    ]

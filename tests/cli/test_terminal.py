"""The command as a process: in a real terminal, under a code page, and among other packages."""

import os
import select
import subprocess
import sys
from importlib.metadata import entry_points

import pytest

from daq.cli.main import pycnolab
from tests.drivers.fakes import needs_pty
from tests.hands import TOLUENE_G_ML, WATER, doubts, measure, set_procedure, steps_of

PYCNOLAB = [sys.executable, "-m", "daq"]


def converse(arguments, dialogue):
    """Wait for each text on the screen, and then type its answer. Gives the exit code."""
    screen, terminal = os.openpty()
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen([*PYCNOLAB, *arguments], **streams) as process:
        try:
            unread = b""
            for awaited, answer in dialogue:
                while awaited.encode() not in unread:
                    assert select.select([screen], [], [], 60)[0], f"no {awaited!r} in {unread}"
                    unread += os.read(screen, 4096)
                unread = unread.partition(awaited.encode())[2]
                os.write(screen, answer.encode())
            return process.wait(60)
        finally:
            process.kill()
            os.close(screen), os.close(terminal)


@needs_pty
def test_a_guided_run_can_be_left_and_resumed(cli, sheet_lab):
    set_procedure(sheet_lab, balance_wait_s=2)
    start = ["measure", "S-1", "--product", "toluene", "--pycnometer", "P-101"]
    first = [
        ("Wait 0:0", ""),
        ("Balance reading, g: ", "28.59\n"),
        ("coarser than 0.1 mg", ""),
        ("Balance reading, g: ", "28,5826\n"),
        ("Balance reading, g: ", "\x04"),
        ("pycnolab step R-12", ""),
    ]
    assert converse(start, first) == 0
    second = [
        ("Balance reading, g: ", "37.0516\n"),
        ("Left arm: ", "4.04\n"),
        ("Right arm: ", "4.02\n"),
        ("Temperature, °C: ", "25.03\n"),
        ("0.8668 g/mL", ""),
    ]
    assert converse(["resume", "R-12"], second) == 0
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


def test_a_package_that_hides_one_of_ours_is_named(tmp_path):
    (tmp_path / "db.py").write_text("")
    (entry,) = entry_points(group="console_scripts", name="pycnolab")
    command = [sys.executable, "-P", "-c", f"import {entry.module} as m; m.{entry.attr}()"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, "another package named 'db'" in done.stderr) == (2, True)


def test_every_command_has_help_and_takes_the_common_flags(cli):
    def leaves(command, words):
        if not hasattr(command, "list_commands"):
            yield words
            return
        for name in command.list_commands(None):
            yield from leaves(command.get_command(None, name), [*words, name])

    for words in leaves(pycnolab, []):
        shown = cli(*words, "--help").out
        assert all(flag in shown for flag in ("--lab", "--operator", "--json")), words


@needs_pty
def test_a_guided_run_asks_about_a_slip_at_once(cli, sheet_lab):
    dialogue = [
        ("Balance reading, g: ", "28.5826\n"),
        ("Balance reading, g: ", "37.9445\n"),
        ("P-101 holds", ""),
        ("r repeats a step", "r\n"),
        ("Reason", "the other vessel\n"),
        ("Balance reading, g: ", "37.0516\n"),
        ("Left arm: ", "4.04\n"),
        ("Right arm: ", "3.02\n"),
        ("Temperature, °C: ", "25.03\n"),
        ("c corrects what was typed", "c\n"),
        *((kept, "\n") for kept in ("[28.5826]", "[37.0516]", "[4.04]")),
        ("[3.02]", "4.02\n"),
        *((kept, "\n") for kept in ("[25.03]", "[P-101]", "[S-1]", "[toluene]", "Reason")),
        ("0.8668 g/mL", ""),
    ]
    assert (
        converse(["measure", "S-1", "--product", "toluene", "--pycnometer", "P-101"], dialogue) == 0
    )
    assert doubts(cli("show", "R-12", "--json").json) == {}


@needs_pty
def test_a_guided_calibration_shows_its_points_before_the_verdict(cli, sheet_lab):
    run = cli("calibrate", "P-101", "--json").json["run"]
    for arguments in steps_of(*WATER["P-101"])[:-1]:
        cli("step", run, *arguments)
    dialogue = [
        ("Left arm: ", "0.68\n"),
        ("Right arm: ", "0.72\n"),
        ("Temperature, °C: ", "18.06\n"),
        ("would be rejected", ""),
        ("c corrects what was typed", "c\n"),
        ("Which filling", "4\n"),
        ("[38.3346]", "\n"),
        ("[0.68]", "0.58\n"),
        ("[0.72]", "0.52\n"),
        *((kept, "\n") for kept in ("[18.06]", "[P-101]", "Reason")),
        ("would be accepted", ""),
        ("c corrects what was typed", "\n"),
    ]
    assert converse(["resume", run], dialogue) == 0
    assert cli("show", run, "--json").json["result"]["verdict"] == "accepted"

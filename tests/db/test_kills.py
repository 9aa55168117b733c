"""Killed at 200 seeded points: nothing acknowledged is lost, and nothing is half stored."""

import multiprocessing
import random
import shutil
import sqlite3
from contextlib import closing, suppress

import pytest

from tests.db import victim
from tests.hands import TOLUENE, TOLUENE_G_ML, WATER, steps_of

# Windows cannot fork, so each victim takes seconds to start. It gets a tenth of the kills.
FORKS = "forkserver" in multiprocessing.get_all_start_methods()

SLOW_TO_IMPORT = ["pytest", "GTC", "pypdf", "daq.cli.runs", "daq.cli.sheets", "daq.cli.demo"]


def run(commands, folder, kill_at=None):
    context = multiprocessing.get_context("forkserver" if FORKS else "spawn")
    if FORKS:
        context.set_forkserver_preload(SLOW_TO_IMPORT)
    near, far = context.Pipe(duplex=False)
    process = context.Process(target=victim.work, args=(commands, folder, kill_at, far))
    process.start()
    far.close()
    answers = []
    with near, suppress(EOFError, BrokenPipeError):
        while True:
            answers.append(near.recv())
    process.join()
    assert abs(process.exitcode) == (victim.KILL if kill_at else 0)
    return answers


def contents(folder):
    with closing(sqlite3.connect(folder / "records.sqlite")) as tool:
        return [table for (table,) in tool.execute("SELECT table_name FROM ledger ORDER BY seq")]


@pytest.fixture
def kills(cli, folder, tmp_path):
    """After each kill, once the lab has verified: how many of the commands are stored.

    The records must be just as some whole number of the commands leave them.
    """

    def each_kill(commands, count):
        before = shutil.copytree(folder, tmp_path / "before")
        *_, points = run(commands, shutil.copytree(before, tmp_path / "counted"))
        whole = [contents(folder)]
        for command in commands:
            cli(*command)
            whole.append(contents(folder))
        for kill_at in random.Random(5281).sample(
            range(1, points + 1), count if FORKS else count // 10
        ):
            shutil.rmtree(folder)
            shutil.copytree(before, folder)
            answered = len(run(commands, folder, kill_at))
            cli("verify")
            stored = whole.index(contents(folder))
            assert stored in (answered, answered + 1), kill_at
            yield stored

    return each_kill


def test_steps(cli, manual_lab, kills):
    cli("pycnometer", "add", "P-101")
    commands = [
        ["calibrate", "P-101"],
        *(["step", "R-1", *values] for values in steps_of(*WATER["P-101"])),
        ["measure", "S-1", "--product", "toluene", "--pycnometer", "P-101"],
        *(["step", "R-2", *values] for values in steps_of(TOLUENE)),
    ]
    outcomes = set()
    for stored in kills(commands, 110):
        if stored not in outcomes:  # any process can carry on
            for command in commands[stored:]:
                cli(*command)
            result = cli("show", "R-2", "--json").json["result"]
            assert result["density_20c_g_ml"] == pytest.approx(TOLUENE_G_ML, abs=2e-7)
        outcomes.add(stored)
    assert len(outcomes) >= (len(commands) if FORKS else 5)


def test_imports(manual_lab, bench_sheet, tmp_path, kills):
    rows = bench_sheet.read_text().splitlines()
    commands = []
    for name, chosen in {"water.csv": rows[:5], "grown.csv": [*rows[:5], rows[13]]}.items():
        (tmp_path / name).write_text("\n".join(chosen))
        commands.append(["import", str(tmp_path / name)])
    assert set(kills(commands, 65)) >= ({0, 1} if FORKS else {0})


def test_certificates(cli, sheet_lab, kills):
    cli("certificate", "key")
    outcomes = set()
    for stored in kills([["certificate", "issue", "TK-401"]], 25):
        copies = sheet_lab / "certificates"
        if (state := (stored, len(list(copies.iterdir())))) not in outcomes:
            following = cli("certificate", "issue", "TK-402", "--json").json["number"]
            assert following == f"C-00000{stored + 1}"
            assert len(list(copies.glob("C-*.pdf"))) == stored + 1
        outcomes.add(state)
    assert outcomes >= ({(0, 0), (1, 0), (1, 1)} if FORKS else {(0, 0)})

"""Killing commands at seeded points: nothing acknowledged is lost, and nothing is half stored."""

import io
import json
import multiprocessing
import random
import shutil
import sqlite3
from contextlib import closing, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from zipfile import ZipFile

from daq.cli.main import main
from tests.db import victim
from tests.hands import TOLUENE, WATER, steps_of

DATA = Path(__file__).parents[1] / "data"
# Windows cannot fork, so each victim takes seconds to start.
FORKS = "forkserver" in multiprocessing.get_all_start_methods()
SLOW_TO_IMPORT = [
    *("GTC", "pypdf", "db.upgrade", "tests.db.victim", "pytest", "daq.cli.runs", "daq.cli.sheets"),
    *("daq.cli.demo", "daq.cli.backup", "daq.cli.changes", "daq.cli.samples"),
]


def cli(folder, *words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main([*map(str, words), "--json", "--lab", str(folder), "--operator", "analyst"])
    assert code == 0, out.getvalue() + err.getvalue()
    return json.loads(out.getvalue())


def _new(folder, *, imported=False):
    folder.mkdir()
    (folder / "lab.toml").write_text(
        '[instruments.balance]\nprotocol = "manual"\n[instruments.thermometer]\n'
        'protocol = "manual"\n[procedure]\nbalance_wait_s = 0\ncalibration_interval_days = 36500\n'
    )
    cli(folder, *(("import", DATA / "bench-sheet.csv") if imported else ("init",)))


def steps(folder):
    _new(folder)
    cli(folder, "pycnometer", "add", "P-101")
    return [
        ["calibrate", "P-101"],
        *(["step", "R-1", *values] for values in steps_of(*WATER["P-101"])),
        ["measure", "S-1", "--product", "toluene", "--pycnometer", "P-101"],
        *(["step", "R-2", *values] for values in steps_of(TOLUENE)),
    ]


def corrections(folder):
    _new(folder, imported=True)
    return [
        ["correct", "R-1", "--filling", "2", "--filled", "38.4117", "--reason", "misread"],
        ["correct", "R-4", "--sample", "TK-409", "--reason", "another tank"],
    ]


def imports(folder):
    _new(folder)
    rows = (DATA / "bench-sheet.csv").read_text().splitlines()
    for name, chosen in {"water.csv": rows[:5], "grown.csv": [*rows[:5], rows[13]]}.items():
        folder.with_name(name).write_text("\n".join(chosen))
    return [["import", str(folder.with_name(name))] for name in ("water.csv", "grown.csv")]


def certificates(folder):
    _new(folder, imported=True)
    cli(folder, "certificate", "key")
    return [["certificate", "issue", "TK-401"]]


def backups(folder):
    _new(folder, imported=True)
    return [["backup", str(folder / "first.zip")], ["sample", "add", "TK-500"]]


def upgrade(folder):
    with ZipFile(DATA / "lab-format-0001.zip") as backup:
        backup.extractall(folder)
    return [["sample", "add", "TK-500"]]


def processes():
    context = multiprocessing.get_context("forkserver" if FORKS else "spawn")
    if FORKS:
        context.set_forkserver_preload(SLOW_TO_IMPORT)
    return context


def _run(commands, folder, kill_at=None):
    context = processes()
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


def _contents(folder):
    with closing(sqlite3.connect(folder / "records.sqlite")) as tool:
        tables = [table for (table,) in tool.execute("SELECT table_name FROM ledger ORDER BY seq")]
    return tables, [path.name for path in folder.glob("*.zip")]


def kills(work, folder, count):
    """After each kill, once the lab has verified: the commands that are still to be done.

    The lab must be just as some whole number of the commands leave it. Where there are fewer
    points than `count`, some are used again.
    """
    commands = work(folder)
    before = shutil.copytree(folder, folder.with_name("before"))

    def start_again():
        shutil.rmtree(folder)
        shutil.copytree(before, folder)

    *_, points = _run(commands, folder)
    start_again()
    whole = [_contents(folder)]
    for command in commands:
        cli(folder, *command)
        whole.append(_contents(folder))
    chosen = random.Random(5281).sample(range(1, points + 1), min(count, points))
    for kill_at in (chosen * count)[:count]:
        start_again()
        answered = len(_run(commands, folder, kill_at))
        cli(
            folder, "verify", *(word for zip in folder.glob("*.zip") for word in ("--against", zip))
        )
        stored = whole.index(_contents(folder))
        assert stored in (answered, answered + 1), kill_at
        yield commands[stored:]

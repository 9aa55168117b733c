"""Kill commands at seeded points, to check that no record is lost or partly stored."""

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
from tests.db import killable_process
from tests.operator_actions import TOLUENE, WATER, step_arguments

DATA = Path(__file__).parents[1] / "data"
# Windows cannot fork, so each process takes seconds to start.
CAN_FORK = "forkserver" in multiprocessing.get_all_start_methods()
SLOW_TO_IMPORT = [
    *(
        "GTC",
        "pypdf",
        "db.upgrade",
        "tests.db.killable_process",
        "pytest",
        "daq.cli.runs",
        "daq.cli.sheets",
    ),
    *("daq.cli.demo", "daq.cli.backup", "daq.cli.changes", "daq.cli.samples"),
]


def cli(folder, *arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main([*map(str, arguments), "--json", "--lab", str(folder), "--operator", "analyst"])
    assert code == 0, out.getvalue() + err.getvalue()
    return json.loads(out.getvalue())


def _create_lab(folder, *, imported=False):
    folder.mkdir()
    (folder / "lab.toml").write_text(
        '[instruments.balance]\nprotocol = "manual"\n[instruments.thermometer]\n'
        'protocol = "manual"\n[procedure]\nbalance_wait_s = 0\ncalibration_interval_days = 36500\n'
    )
    cli(folder, *(("import", DATA / "bench-sheet.csv") if imported else ("init",)))


def steps(folder):
    _create_lab(folder)
    cli(folder, "pycnometer", "add", "P-101")
    return [
        ["calibrate", "P-101"],
        *(["step", "R-1", *values] for values in step_arguments(*WATER["P-101"])),
        ["measure", "S-1", "--product", "toluene", "--pycnometer", "P-101"],
        *(["step", "R-2", *values] for values in step_arguments(TOLUENE)),
    ]


def corrections(folder):
    _create_lab(folder, imported=True)
    return [
        ["correct", "R-1", "--filling", "2", "--filled", "38.4117", "--reason", "misread"],
        ["correct", "R-4", "--sample", "TK-409", "--reason", "another tank"],
    ]


def imports(folder):
    _create_lab(folder)
    rows = (DATA / "bench-sheet.csv").read_text().splitlines()
    for name, chosen in {"water.csv": rows[:5], "grown.csv": [*rows[:5], rows[13]]}.items():
        folder.with_name(name).write_text("\n".join(chosen))
    return [["import", str(folder.with_name(name))] for name in ("water.csv", "grown.csv")]


def certificates(folder):
    _create_lab(folder, imported=True)
    cli(folder, "certificate", "key")
    return [["certificate", "issue", "TK-401"]]


def backups(folder):
    _create_lab(folder, imported=True)
    return [["backup", str(folder / "first.zip")], ["sample", "add", "TK-500"]]


def upgrade(folder):
    with ZipFile(DATA / "lab-format-0001.zip") as backup:
        backup.extractall(folder)
    return [["sample", "add", "TK-500"]]


def process_context():
    context = multiprocessing.get_context("forkserver" if CAN_FORK else "spawn")
    if CAN_FORK:
        context.set_forkserver_preload(SLOW_TO_IMPORT)
    return context


def _run(commands, folder, kill_at=None):
    context = process_context()
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(
        target=killable_process.run_until_killed, args=(commands, folder, kill_at, sender)
    )
    process.start()
    sender.close()
    answers = []
    with receiver, suppress(EOFError, BrokenPipeError):
        while True:
            answers.append(receiver.recv())
    process.join()
    assert abs(process.exitcode) == (killable_process.KILL if kill_at else 0)
    return answers


def _contents(folder):
    with closing(sqlite3.connect(folder / "records.sqlite")) as connection:
        tables = [
            table for (table,) in connection.execute("SELECT table_name FROM ledger ORDER BY seq")
        ]
    return tables, [path.name for path in folder.glob("*.zip")]


def kill_at_seeded_points(scenario, folder, count):
    """Kill the scenario `count` times. After each kill, verify the lab and yield the commands left.

    The lab must be in the state that a whole number of the commands produces. If there are fewer
    kill points than `count`, some points are used again.
    """
    commands = scenario(folder)
    before = shutil.copytree(folder, folder.with_name("before"))

    def reset_folder():
        shutil.rmtree(folder)
        shutil.copytree(before, folder)

    *_, points = _run(commands, folder)
    reset_folder()
    valid_states = [_contents(folder)]
    for command in commands:
        cli(folder, *command)
        valid_states.append(_contents(folder))
    chosen = random.Random(5281).sample(range(1, points + 1), min(count, points))
    for kill_at in (chosen * count)[:count]:
        reset_folder()
        answered = len(_run(commands, folder, kill_at))
        cli(
            folder,
            "verify",
            *(word for archive in folder.glob("*.zip") for word in ("--against", archive)),
        )
        stored = valid_states.index(_contents(folder))
        assert stored in (answered, answered + 1), kill_at
        yield commands[stored:]

"""A process that runs commands, and kills itself at a chosen point.

A kill point is the moment before an SQL write, a change to a file, or a command's output.
"""

import io
import json
import os
import sqlite3
import sys
from contextlib import redirect_stderr, redirect_stdout

from daq.cli.main import main
from db import checkpoints, store

LONG_TIMEOUT_S = 300
KILL = 9  # SIGKILL; Windows ends the process at once, with this as its exit code
_FILE_CHANGES = ("os.rename", "os.chmod", "os.mkdir", "os.remove", "tempfile.mkstemp")


def run_until_killed(commands, folder, kill_at, pipe):
    """Run the commands and send each one's output, followed by the number of kill points."""
    points = 0

    def pass_kill_point():
        nonlocal points
        points += 1
        if points == kill_at:
            os.kill(os.getpid(), KILL)

    def connect(*arguments, real=sqlite3.connect, **options):
        connection = real(*arguments, **options)
        connection.set_trace_callback(
            lambda sql: sql.startswith(("SELECT", "PRAGMA")) or pass_kill_point()
        )
        return connection

    sqlite3.connect = connect
    checkpoints._IDLE_AFTER_S = 3600  # only at close, so that the points do not depend on timing
    sys.addaudithook(lambda event, _: event in _FILE_CHANGES and pass_kill_point())
    sys.dont_write_bytecode = True
    for command in commands:
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
            assert main([*command, "--json", "--lab", str(folder), "--operator", "analyst"]) == 0
        pass_kill_point()
        pipe.send(json.loads(output.getvalue()))
    pipe.send(points)


def run_concurrently(all_ready, commands, folder):
    """Run the commands without a kill, starting at the same moment as the other processes."""
    store.BUSY_TIMEOUT_S = LONG_TIMEOUT_S
    all_ready.wait(LONG_TIMEOUT_S)
    for command in commands:
        assert main([*command, "--json", "--lab", str(folder), "--operator", "analyst"]) == 0

"""A process that runs commands, and is killed at a chosen point on the way.

A point is the moment before an SQL statement that writes, a change to a file, or an answer.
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


def work(commands, folder, kill_at, pipe):
    """Sends each command's answer once it is given, and at the end how many points there were."""
    points = 0

    def point():
        nonlocal points
        points += 1
        if points == kill_at:
            os.kill(os.getpid(), KILL)

    def connect(*arguments, real=sqlite3.connect, **options):
        connection = real(*arguments, **options)
        connection.set_trace_callback(lambda sql: sql.startswith(("SELECT", "PRAGMA")) or point())
        return connection

    sqlite3.connect = connect
    checkpoints._IDLE_AFTER_S = 3600  # only at close, so that the points do not depend on timing
    sys.addaudithook(lambda event, _: event in _FILE_CHANGES and point())
    sys.dont_write_bytecode = True
    for command in commands:
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()):
            assert main([*command, "--json", "--lab", str(folder), "--operator", "analyst"]) == 0
        point()
        pipe.send(json.loads(output.getvalue()))
    pipe.send(points)


def work_at(all_ready, commands, folder):
    """Unharmed, and at the same moment as others."""
    store.BUSY_TIMEOUT_S = LONG_TIMEOUT_S
    all_ready.wait(LONG_TIMEOUT_S)
    for command in commands:
        assert main([*command, "--json", "--lab", str(folder), "--operator", "analyst"]) == 0

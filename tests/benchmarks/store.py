"""Measure the cost of storing a reading durably, and of one step as a whole process."""

import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

from daq.engine.start import RunSetup
from daq.engine.start import start_without_sample as start_run
from daq.engine.steps import perform_step
from daq.procedures.calibration import Calibration
from daq.simulated_lab import create_simulated_lab
from db import schema
from db.store import PRAGMAS
from tests.benchmarks.timing import IMPORT_SQLALCHEMY, pycnolab, python, ratio

READINGS = 500
ROUNDS = 11
FRAME = b"S S    28.5826 g\r\n"


def measure():
    with (
        tempfile.TemporaryDirectory() as folder,
        create_simulated_lab(Path(folder), "analyst") as stage,
    ):
        baseline = python(*IMPORT_SQLALCHEMY)
        return [
            (
                "A reading stored durably, rate",
                "bare sqlite3",
                storage_rate_ratio(stage),
                "at least 0.55",  # the figure of release 1.1.0
            ),
            (
                "`--help`, whole process",
                "`import sqlalchemy`",
                ratio(pycnolab("--help"), baseline, ROUNDS),
                "at most 0.6",
            ),
            (
                "`step`, whole process",
                "`import sqlalchemy`",
                ratio(weighing_command(stage), baseline, ROUNDS),
                "at most 2.0",
            ),
        ]


def storage_rate_ratio(stage):
    run = start_run(stage.lab, Calibration, "P-101", RunSetup())
    step_id = perform_step(stage.lab, run.name, stage.prepare_step(run)).attempts[0].id

    def store_with_ledger():
        for _ in range(READINGS):
            with stage.lab.writing() as ledger:
                ledger.add(
                    schema.ReadingRow(
                        step_id=step_id,
                        source="simulated",
                        taken_at=datetime.now(UTC),
                        sent=b"SI\r\n",
                        received=FRAME,
                        value=Decimal("28.5826"),
                        unit="g",
                        stable=True,
                        counted=False,
                    )
                )

    def store_with_sqlite3():
        for _ in range(READINGS):
            row = (datetime.now(UTC).isoformat(), b"SI\r\n", FRAME, "28.5826", "g")
            connection.execute("INSERT INTO readings VALUES (?, ?, ?, ?, ?)", row)
            connection.commit()

    with closing(sqlite3.connect(stage.lab.folder / "bare.sqlite")) as connection:
        for pragma in PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")
        connection.execute("CREATE TABLE readings (taken_at, sent, received, value, unit)")
        return 1 / ratio(store_with_ledger, store_with_sqlite3, ROUNDS)


def weighing_command(stage):
    """Return a function that weighs the empty pycnometer of the next run."""
    runs = [start_run(stage.lab, Calibration, "P-101", RunSetup()) for _ in range(ROUNDS)]
    stage.prepare_step(runs[0])
    return lambda: pycnolab("step", runs.pop().name, "--lab", stage.lab.folder, "--json")()

"""A simulated lab with manually entered readings, whose analyst overrides every failed check."""

import random
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

import time_machine

from daq.engine.start import RunSetup, start_calibration, start_determination
from daq.engine.steps import perform_step
from daq.equipment import register
from daq.findings.rules import findings_about
from daq.lab.folder import Lab
from daq.runs import checks
from daq.runs.steps import StepEntry
from drivers.sim.physics import LipkinPycnometerModel, true_density_g_ml

PRODUCTS = ("benzene", "toluene", "o-xylene", "m-xylene", "p-xylene", "mixed-xylenes")
# Each pycnometer, and the difference between its arms. Two have nearly the same mass.
PYCNOMETERS = {
    "P-1": (LipkinPycnometerModel(28.5826, 9.7672, 0.00830), 0.00),
    "P-2": (LipkinPycnometerModel(29.4086, 9.8145, 0.00842), 0.06),
    "P-3": (LipkinPycnometerModel(28.6341, 9.8411, 0.00795), -0.10),
}
_SETTINGS = """
[lab]
name = "Simulated laboratory"
[instruments.balance]
protocol = "manual"
[instruments.thermometer]
protocol = "manual"
[instruments.meter]
protocol = "manual"
"""


@dataclass
class Liquid:
    """A cargo, whose density differs slightly from the density of the pure product."""

    product: str
    offset_g_ml: float = 0

    @property
    def density_20c_g_ml(self):
        return true_density_g_ml(self.product, 20) + self.offset_g_ml


@dataclass
class PlannedRun:
    """The entries of one planned run. A run without a sample is a calibration."""

    apparatus: dict
    steps: list
    sample: str | None = None
    product: str | None = None
    hurried: set = field(default_factory=set)  # the steps that are not waited for
    fillings: int = 4


@dataclass
class ManualEntryLab:
    lab: Lab
    clock: time_machine.Traveller
    dice: random.Random

    def liquid(self):
        return Liquid(self.dice.choice(PRODUCTS), self.dice.gauss(0, 0.0004))

    def calibration(self, name):
        levels = (aim + self.dice.uniform(-0.3, 0.3) for aim in (7.5, 5.2, 2.8, 0.5))
        bath_c = self.dice.uniform(18, 22)
        fillings = (self._filling(name, Liquid("water"), level, bath_c, 0.0001) for level in levels)
        return PlannedRun(
            {"pycnometer": name}, [self._empty(name, 0.0001), *(s for f in fillings for s in f)]
        )

    def determination(self, sample, liquid, name):
        """Plan a determination. A scatter of 0.5 mg in the filling gives about the standard's r."""
        level, bath_c = self.dice.uniform(1, 7), self.dice.uniform(18, 22)
        steps = [self._empty(name, 0.0003), *self._filling(name, liquid, level, bath_c, 0.0005)]
        return PlannedRun({"pycnometer": name}, steps, sample, liquid.product)

    def by_hydrometer(self, sample, liquid):
        bath_c = self.dice.uniform(18, 22)
        density_g_ml = true_density_g_ml(liquid.product, bath_c) + liquid.offset_g_ml
        reading = self.dice.gauss(density_g_ml * (1 + 25e-6 * (bath_c - 20)), 0.00007)
        step = {"reading": f"{reading:.4f}", "value": f"{self.dice.gauss(bath_c, 0.02):.2f}"}
        return PlannedRun({"hydrometer": "H-1"}, [step], sample, liquid.product)

    def _empty(self, name, scatter_g):
        return {"value": f"{self.dice.gauss(PYCNOMETERS[name][0].empty_g, scatter_g):.4f}"}

    def _filling(self, name, liquid, level, bath_c, scatter_g):
        pycnometer, difference = PYCNOMETERS[name]
        filled_g = pycnometer.balance_reading_g(liquid.product, 2 * level, bath_c)
        filled_g += liquid.offset_g_ml * pycnometer.volume_ml(2 * level, bath_c)
        tilt = self.dice.gauss(difference / 2, 0.025)  # the vessel never hangs quite upright
        left, right = (0.02 * round((level + side) / 0.02) for side in (tilt, -tilt))
        bath = {"value": f"{self.dice.gauss(bath_c, 0.01):.2f}"}
        return [
            {"value": f"{self.dice.gauss(filled_g, scatter_g):.4f}"},
            bath | {"left": f"{left:.2f}", "right": f"{right:.2f}"},
        ]

    def do(self, work, on_step=lambda run: None):
        if work.sample:
            run = start_determination(
                self.lab, work.sample, work.product, RunSetup(), **work.apparatus
            )
        else:
            run = start_calibration(
                self.lab, work.apparatus["pycnometer"], RunSetup(), work.fillings
            )
        for number, typed in enumerate(work.steps):
            self.clock.shift(timedelta(minutes=1 if number in work.hurried else 16))
            run = perform_step(
                self.lab, run.name, StepEntry(**typed), accept={checks.ANY_CHECK: "it is fine"}
            )
            on_step(run)
        return run

    def own_findings(self, subject):
        with self.lab.reading() as records:
            return [
                finding for finding in findings_about(records, subject) if finding.needs_attention
            ]

    @contextmanager
    def rolled_back(self):
        """Restore the records afterwards, so that one trial does not affect the next trial."""
        with (
            closing(sqlite3.connect(self.lab.folder / "records.sqlite")) as live,
            closing(sqlite3.connect(":memory:")) as snapshot,
        ):
            live.backup(snapshot)
            try:
                yield
            finally:
                snapshot.backup(live)
                self.lab.store.close()  # or the store would detect that its records were replaced
                self.lab = Lab.open(self.lab.folder, self.lab.operator)


@contextmanager
def manual_entry_lab(seed):
    with (
        tempfile.TemporaryDirectory() as folder,
        time_machine.travel("2026-01-05 06:00 +0000") as clock,
    ):
        Path(folder, "lab.toml").write_text(_SETTINGS)
        with Lab.create(Path(folder), "analyst") as lab:
            with lab.writing() as ledger:
                for name in PYCNOMETERS:
                    register.add_equipment(ledger, name, "pycnometer")
                register.add_equipment(ledger, "H-1", "hydrometer")
            bench = ManualEntryLab(lab, clock, random.Random(seed))
            try:
                yield bench
            finally:
                bench.lab.store.close()

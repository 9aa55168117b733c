"""A lab without hardware: simulated instruments, and a simulated operator who loads them."""

import math
import random
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

from daq.cargo.tank_registration import add_tank
from daq.engine.start import RunSetup, start_calibration, start_determination
from daq.engine.steps import perform_step
from daq.equipment import certification, register
from daq.lab import text
from daq.lab.folder import Lab
from daq.lab.settings import FILE_NAME
from daq.procedures.calibration import Calibration
from daq.runs.run import Run
from daq.runs.steps import Step, StepEntry
from daq.spreadsheets.source import Upload
from daq.tanks.requests import AddTankRequest
from drivers.sim.bench import SimulatedBench
from drivers.sim.physics import FixedVolumePycnometerModel, LipkinPycnometerModel, true_density_g_ml

LIPKIN_PYCNOMETERS = {
    "P-101": LipkinPycnometerModel(28.5826, 9.7672, 0.00830),
    "P-102": LipkinPycnometerModel(29.4086, 9.8145, 0.00842),
    "P-103": LipkinPycnometerModel(25.7387, 9.8103, 0.00780, bore_fault=3.0),
}
_FIXED_VOLUME_PYCNOMETERS = {
    "G-301": FixedVolumePycnometerModel(31.2046, 24.9713),
    "G-302": FixedVolumePycnometerModel(33.0127, 25.0482),
}

SHORE_TANK = "TK-402"
_ISSUER = "Simulated calibration service"

_SETTINGS = """\
# A lab of simulated instruments. Their ports closed when the demonstration ended.
[lab]
name = "Demonstration laboratory"

[instruments.balance]
protocol = "mt-sics"
port = "{bench.balance.port}"

[instruments.thermometer]
protocol = "fluke-150x"
port = "{bench.thermometer.port}"

[instruments.meter]
protocol = "anton-paar-dma"
port = "{bench.meter.port}"

[procedure]
balance_wait_s = {wait_s}
bath_window_s = {window_s}
stability_span_s = {window_s}
"""


@dataclass(frozen=True)
class SimulatedOperator:
    """Performs the manual part of each step on a simulated bench."""

    lab: Lab
    bench: SimulatedBench

    def prepare_step(self, run: Run) -> StepEntry:
        """Load the instrument for the run's next step. Return the readings to enter manually."""
        if run.next and run.next.action.instrument == "balance":
            self.bench.place(self._load_g(run, run.next))
        elif run.record.meter:
            self.bench.inject(_liquid_name(run))
        return self.manual_readings(run)

    def empty_pan(self) -> None:
        """Remove the load from the balance pan."""
        self.bench.place(0)

    def manual_readings(self, run: Run) -> StepEntry:
        """Return the readings to enter manually at the next step, without changing the bench."""
        match list(run.next.action.required_fields(manual=False)) if run.next else []:
            case ["reading"]:
                density_g_ml = true_density_g_ml(_liquid_name(run), self.bench.bath_c)
                return StepEntry(reading=f"{density_g_ml:.4f}")
            case ["left", "right"] if run.next:
                left, right = _arm_readings(run, run.next.filling)
                return StepEntry(left=f"{left:.2f}", right=f"{right:.2f}")
        return StepEntry()

    def _load_g(self, run: Run, step: Step) -> float:
        if run.equipment.nominal_g:
            return float(run.equipment.nominal_g)
        if run.equipment.glass:
            return self._fixed_volume_load_g(run, step)
        model = LIPKIN_PYCNOMETERS.get(run.equipment.name) or _random_pycnometer(run.equipment.name)
        if not step.filling:
            return model.empty_g
        scale_sum = sum(_arm_readings(run, step.filling))
        return model.balance_reading_g(_liquid_name(run), scale_sum, self.bench.bath_c)

    def _fixed_volume_load_g(self, run: Run, step: Step) -> float:
        name, liquid = run.equipment.name, _liquid_name(run)
        model = _FIXED_VOLUME_PYCNOMETERS.get(name) or FixedVolumePycnometerModel(
            _random_pycnometer(name).empty_g, 25
        )
        match step.action.name:
            case "weigh-filled":
                return model.filled_g(liquid, self.bench.bath_c)
            case "weigh-sample":
                return model.with_sample_g(liquid)
            case "weigh-topped-up":
                return model.topped_up_g(liquid, self.bench.bath_c)
        return model.empty_g

    def complete_run(self, run: Run) -> Run:
        """Perform all remaining steps of a run, and return the finished run."""
        while run.next:
            run = perform_step(self.lab, run.name, self.prepare_step(run))
        return run

    def calibrate(self, pycnometer: str) -> Run:
        """Calibrate a pycnometer with four fillings."""
        return self.complete_run(start_calibration(self.lab, pycnometer, RunSetup(), 4))

    def measure(self, sample: str, product: str, **apparatus: str) -> Run:
        """Perform one determination. `apparatus` names the pycnometer, hydrometer or meter."""
        return self.complete_run(
            start_determination(self.lab, sample, product, RunSetup(), **apparatus)
        )


def _liquid_name(run: Run) -> str:
    return run.record.product or "water"


def _random_pycnometer(name: str) -> LipkinPycnometerModel:
    """Return a plausible pycnometer, which is always the same for the same name."""
    generator = random.Random(zlib.crc32(name.encode()))
    return LipkinPycnometerModel(
        generator.uniform(25, 30), generator.uniform(9.7, 9.9), generator.uniform(0.0078, 0.0085)
    )


def _arm_readings(run: Run, filling: int) -> tuple[float, float]:
    """Return both arm readings near the target level. They are the same for the same filling."""
    generator = random.Random(run.record.number * 100 + filling)
    scale = register.scale_of(run.equipment)
    middle = float(scale.lowest + scale.highest) / 2
    target = run.arm_target(filling) if isinstance(run, Calibration) else middle
    left, right = (round(target, 1) + 0.02 * generator.randint(-3, 3) for _ in range(2))
    return left, right


@contextmanager
def create_simulated_lab(
    folder: Path, operator: str, *, wait_s: float = 0, window_s: float = 0, settling_s: float = 0.1
) -> Iterator[SimulatedOperator]:
    """Create a lab in `folder`, and yield its operator while the simulated instruments run.

    The pycnometers are not yet calibrated. P-103 has an uneven bore, so its calibration fails.
    """
    with SimulatedBench(settling_s=settling_s) as bench:
        folder.mkdir(parents=True, exist_ok=True)
        # Mode "x" never overwrites the settings of a real lab.
        with (folder / FILE_NAME).open("x", encoding="utf-8") as settings:
            settings.write(_SETTINGS.format(bench=bench, wait_s=wait_s, window_s=window_s))
        with Lab.create(folder, operator) as lab:
            _register_equipment(lab)
            yield SimulatedOperator(lab, bench)


def register_shore_tank(lab: Lab) -> None:
    """Register the demonstration's shore tank, an upright cylinder with a diameter of 20 m."""
    area_m2, below_datum_m3 = math.pi * 10**2, 2.5
    rows = (f"{mm},{below_datum_m3 + area_m2 * mm / 1000:.3f}" for mm in range(0, 14_001, 100))
    table = "\n".join(["Innage (mm),Volume (m3)", *rows])
    request = AddTankRequest(
        name=SHORE_TANK,
        table=Upload("simulated-capacity-table.csv", table.encode()),
        reference_height="14600 mm",
        issuer=_ISSUER,
        number=f"SIM-{SHORE_TANK}",
        calibrated_on=text.today() - timedelta(days=365),
        expires_on=text.today() + timedelta(days=4 * 365),
        shell="mild-steel",
        table_temperature="15C",
    )
    add_tank(lab, request)


def _register_equipment(lab: Lab) -> None:
    with lab.writing() as ledger:
        for name in LIPKIN_PYCNOMETERS:
            register.add_equipment(ledger, name, "pycnometer")
        for name in _FIXED_VOLUME_PYCNOMETERS:
            register.add_equipment(ledger, name, "pycnometer", glass="borosilicate")
        for name, kind, uncertainty, nominal_g in (
            ("balance", "balance", "0.0002", None),
            ("thermometer", "thermometer", "0.02", None),
            ("H-201", "hydrometer", "0.0001", None),
            ("W-50", "check-weight", "0.00003", Decimal(50)),
            ("meter", "meter", "0.00005", None),
        ):
            certificate = certification.CalibrationCertificate(
                issuer=_ISSUER,
                number=f"SIM-{name}",
                calibrated_on=text.today(),
                due_on=text.today() + timedelta(days=365),
                expanded_uncertainty=Decimal(uncertainty),
            )
            certification.certify(
                ledger, register.add_equipment(ledger, name, kind, nominal_g=nominal_g), certificate
            )

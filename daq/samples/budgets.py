"""The uncertainty of stored results.

A budget reads only rows that the runs link to, never the latest of anything and never lab.toml,
so that it comes out the same for ever, and from a certificate's own copy of those rows.
"""

import math

from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.methods.calibration import Filling
from daq.methods.uncertainty import model
from daq.methods.uncertainty.budget import COVERAGE_PERCENT, Budget
from daq.methods.uncertainty.inputs import (
    ByHydrometer,
    ByPycnometer,
    Calibrated,
    Certified,
    Weighed,
)
from daq.review.run_views import View
from daq.runs.history import Run, RunKind, find_run, name_of
from daq.runs.standing import is_simulated, withdrawn_because
from daq.samples.result import SampleResult, result_of
from db import schema
from db.records import Record, Records


def sample_budget(records: Records, result: SampleResult) -> Budget:
    rows = result.determinations
    if result.method is RunKind.HYDROMETER:
        return model.hydrometer_budget(result.product, [_read(records, row) for row in rows])
    replicates = [
        ByPycnometer(_calibrated(records, row.calibration_id), _weighed(records, row))
        for row in rows
    ]
    return model.pycnometer_budget(result.product, replicates)


def calibration_budget(records: Records, run: Run) -> Budget:
    if run.sample:
        raise Refused(
            f"{run.name} is a determination, and the budget is its sample's: "
            f"`pycnolab budget {run.sample.name}`."
        )
    if run.kind is not RunKind.CALIBRATION or run.result is None:
        raise Refused(
            f"{run.name} is not a finished calibration, so it has no budget. "
            f"See `pycnolab show {run.name}`."
        )
    if run.result.verdict != "accepted":
        raise Refused(
            f"{run.name} rejected {run.equipment.name}: no straight line describes its volume, "
            "so there is no budget. Calibrate it again."
        )
    return model.volume_budget(_calibrated(records, run.result.id))


def find_budget(records: Records, name: str) -> View:
    """The budget of the sample of this name, or else of the calibration run."""
    name = text.name(name, "The name")
    if records.latest(schema.samples, name=name):
        result = result_of(records, name)
        about = {"sample": name, "run": None, "simulated": result.simulated, "withdrawn": None}
        return about | budget_view(sample_budget(records, result))
    try:
        run = find_run(records, name)
    except NotFound:
        raise NotFound(
            f"{name!r} is neither a sample nor a run. "
            "`pycnolab sample list` and `pycnolab runs` show them."
        ) from None
    return {
        "sample": None,
        "run": run.name,
        "simulated": is_simulated(records, run),
        "withdrawn": withdrawn_because(records, run),
        **budget_view(calibration_budget(records, run)),
    }


def budget_view(budget: Budget) -> View:
    """Infinite degrees of freedom are null, since JSON has no infinity."""
    return {
        "measurand": budget.measurand,
        "value": budget.value,
        "unit": budget.unit,
        "lines": [
            {
                "source": line.source.name,
                "basis": line.source.basis.value,
                "standard_uncertainty": line.source.standard_uncertainty,
                "unit": line.source.unit,
                "dof": _finite(line.source.dof),
                "contribution": line.contribution,
                "share": (line.contribution / budget.standard_uncertainty) ** 2,
            }
            for line in budget.lines
        ],
        "standard_uncertainty": budget.standard_uncertainty,
        "effective_dof": _finite(budget.effective_dof),
        "coverage_percent": COVERAGE_PERCENT,
        "coverage_factor": budget.coverage_factor,
        "expanded_uncertainty": budget.expanded_uncertainty,
        "reported_uncertainty": budget.reported_uncertainty,
        "model": budget.model,
    }


def _finite(dof: float) -> float | None:
    return dof if math.isfinite(dof) else None


def _calibrated(records: Records, calibration_id: int) -> Calibrated:
    line = records.get(schema.calibrations, calibration_id)
    pycnometer = records.get(schema.equipment, line.equipment_id)
    points = records.where(schema.calibration_points, calibration_id=line.id)
    return Calibrated(
        f"{pycnometer.name}, {name_of(records.get(schema.runs, line.run_id))}",
        pycnometer.division,
        tuple(_weighed(records, point) for point in points),
    )


def _weighed(records: Records, row: Record) -> Weighed:
    """From a determination or a calibration's point, which name their steps alike."""
    empty, filled, bath = (
        records.get(schema.steps, step_id)
        for step_id in (row.empty_step_id, row.filled_step_id, row.temperature_step_id)
    )
    return Weighed(
        Filling(row.mass_g, row.scale_sum, row.temperature_c),
        filled.performed_on,
        *(_certified(records, step.certificate_id) for step in (empty, filled, bath)),
    )


def _read(records: Records, row: Record) -> ByHydrometer:
    step = records.get(schema.steps, row.temperature_step_id)
    return ByHydrometer(
        step.hydrometer_reading + row.hydrometer_correction,
        row.temperature_c,
        _certified(records, row.hydrometer_certificate_id),
        _certified(records, step.certificate_id),
    )


def _certified(records: Records, certificate_id: int | None) -> Certified | None:
    row = records.optional(schema.equipment_certificates, certificate_id)
    if row is None or row.expanded_uncertainty is None:
        return None
    return Certified(
        row.id, row.number, float(row.expanded_uncertainty), float(row.coverage_factor)
    )

"""The record of a pycnometer's calibration, accepted or rejected. It is made when asked for."""

from datetime import UTC, datetime

from daq import __version__
from daq.certificates import statement
from daq.certificates.typeset import FONT, letterhead, typeset
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.methods.rounding import round_to
from daq.quality.plots import calibration_plot
from daq.review.run_views import View, result_view
from daq.runs.history import Run, RunKind, find_run
from daq.samples.budgets import calibration_budget
from db.records import Records

_PRINTED_TO = {
    "scale_sum": "0.01",
    "mass_g": "0.0001",
    "temperature_c": "0.1",
    "volume_20c_ml": "0.00001",
}


def calibration_pdf(lab: Lab, name: str) -> tuple[str, bytes]:
    """A name for the file, and its content."""
    now = datetime.now(UTC)
    with lab.reading() as records:
        run = find_run(records, name)
        result = result_view(records, run)
        if run.kind is not RunKind.CALIBRATION or result is None:
            raise Refused(
                f"{run.name} is not a finished calibration. `pycnolab runs` lists those that are."
            )
        data = result | _particulars(records, run, result)
    data |= {"lab": letterhead(lab), "made_at": now, "software": __version__}
    plot = calibration_plot(result["points"], font=FONT)
    return f"calibration-{run.name}.pdf", typeset(lab, "calibration", data, {"plot.svg": plot}, now)


def _particulars(records: Records, run: Run, result: View) -> View:
    vessel = run.equipment
    return {
        "model": vessel.model,
        "serial_number": vessel.serial_number,
        "scale": {"min": vessel.scale_min, "max": vessel.scale_max, "division": vessel.division},
        "intercept_ml": round_to(result["intercept_ml"], "0.000001"),
        "slope_ml_per_unit": round_to(result["slope_ml_per_unit"], "0.00000001"),
        "max_deviation_divisions": round_to(result["max_deviation_divisions"], "0.001"),
        "points": [
            {key: round_to(point[key], step) for key, step in _PRINTED_TO.items()}
            | {"deviation": f"{point['deviation_divisions']:+z.3f}".replace("-", "−")}
            for point in result["points"]
        ],
        "uncertainty": _uncertainty(records, run) if result["verdict"] == "accepted" else None,
        "equipment": statement.equipment_used(records, [run]),
        "analysts": statement.analysts_of([run]),
        "notes": [*result["warnings"], *statement.repeats_in(run)],
    }


def _uncertainty(records: Records, run: Run) -> View:
    budget = calibration_budget(records, run)
    return {
        "measurand": budget.measurand,
        "volume_ml": round_to(budget.value, str(budget.reported_uncertainty)),
        "expanded_ml": budget.reported_uncertainty,
        "coverage_factor": round_to(budget.coverage_factor, "0.01"),
    }

"""The record of a pycnometer's calibration, accepted or rejected. It is made when asked for."""

from datetime import UTC, datetime

from daq import __version__
from daq.bench.search import find_run
from daq.certificates import statement
from daq.certificates.statement import rounded
from daq.certificates.typeset import FONT, typeset
from daq.lab.errors import Refused
from daq.lab.findings import Topic, merged
from daq.lab.folder import Lab
from daq.procedures.calibration import Calibration
from daq.quality.inventory import scale_view
from daq.quality.plots import calibration_plot
from daq.review.findings import findings_about
from daq.review.run_views import common_view
from db.records import Records


def calibration_pdf(lab: Lab, name: str) -> tuple[str, bytes]:
    """A name for the file, and its content."""
    now = datetime.now(UTC)
    with lab.reading() as records:
        run = find_run(records, name)
        if not (isinstance(run, Calibration) and run.result):
            raise Refused(
                f"{run.name} is not a finished calibration. `pycnolab runs` lists those that are."
            )
        result = run.view(records, common_view(records, run))
        data = {**result, **_particulars(records, run)}
        data |= {"lab": statement.letterhead(lab.settings), "made_at": now, "software": __version__}
    plot = calibration_plot(result["points"], font=FONT)
    return f"calibration-{run.name}.pdf", typeset(lab, "calibration", data, {"plot.svg": plot}, now)


def _particulars(records: Records, run: Calibration) -> dict[str, object]:
    vessel, line, found = run.equipment, run.found, merged(findings_about(records, run), run.name)
    return {
        "model": vessel.model,
        "serial_number": vessel.serial_number,
        "scale": scale_view(vessel),
        "intercept_ml": rounded(line.intercept_ml, "0.000001"),
        "slope_ml_per_unit": rounded(line.slope_ml_per_unit, "0.00000001"),
        "max_deviation_divisions": rounded(line.max_deviation_divisions, "0.001"),
        "points": [
            {
                "scale_sum": rounded(point.scale_sum, "0.01"),
                "mass_g": rounded(point.mass_g, "0.0001"),
                "temperature_c": rounded(point.temperature_c, "0.1"),
                "volume_20c_ml": rounded(point.volume_20c_ml, "0.00001"),
                "deviation": f"{point.deviation_divisions:+z.3f}".replace("-", "−"),
            }
            for point in run.points(records)
        ],
        "uncertainty": _uncertainty(records, run) if run.passed else None,
        "equipment": statement.equipment_used(records, [run]),
        "analysts": statement.tested_by([run]),
        "notes": [each.fact for each in found if each.topic in (Topic.WARNING, Topic.NOTE)],
        "corrections": [each.fact for each in found if each.topic is Topic.CORRECTION],
        "loosened": [each.fact for each in found if each.topic is Topic.LOOSENED],
    }


def _uncertainty(records: Records, run: Calibration) -> dict[str, object]:
    budget = run.budget(records)
    return {
        "measurand": budget.measurand,
        "volume_ml": rounded(budget.value, str(budget.reported_uncertainty)),
        "expanded_ml": budget.reported_uncertainty,
        "coverage_factor": rounded(budget.coverage_factor, "0.01"),
    }

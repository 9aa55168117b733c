"""Calculate and format the values that a test certificate or a calibration record states.

The laboratory calls these functions to write a document, and a verifier calls them to check it.
They are the versions density-result/1 and calibration-result/1, and never change.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from daq.methods import registry, vcf
from daq.methods.rounding import round_to
from daq.methods.run_inputs import CalculatedRun, required
from daq.methods.sample_result import SampleResult, Specification, stated_density
from daq.methods.uncertainty.budget import COVERAGE_PERCENT, Assumptions

CERTIFICATE_METHOD = "density-result/1"
CALIBRATION_METHOD = "calibration-result/1"
_WORKING_STEP = "0.000001"  # enough to compare the replicates with r


def _format_decimal(value: Decimal | float | None, step: str | None = None) -> str | None:
    if value is None:
        return None
    return f"{round_to(value, step) if step else value:f}"


def certificate_values(
    result: SampleResult, excluded: Sequence[CalculatedRun], specification: Specification | None
) -> dict[str, Any]:
    """Return every calculated value of a test certificate, under the keys that its JSON has."""
    budget, replicates, first = result.budget, result.replicates, result.runs[0].inputs
    derived, for_cargo = result.derived, result.cargo_density
    return {
        "product": result.product,
        "method": first.procedure,
        "density_g_ml": _format_decimal(result.reported_g_ml),
        "temperature_c": _format_decimal(result.temperature_c),
        "density_20c_g_ml": _format_decimal(result.reported_20c_g_ml),
        "expanded_uncertainty_g_ml": _format_decimal(budget.reported_uncertainty),
        "printed_uncertainty_g_ml": _format_decimal(result.printed_uncertainty_g_ml),
        "coverage_factor": _format_decimal(budget.coverage_factor, "0.01"),
        "coverage_percent": str(COVERAGE_PERCENT),
        "derived": derived
        and {key: _format_decimal(g_ml) for key, g_ml in derived._asdict().items()},
        "derived_uncertainty_g_ml": _format_decimal(result.derived_uncertainty_g_ml),
        "replicates": {
            "taken": replicates.action,
            "density_g_ml": _format_decimal(result.density_g_ml, _WORKING_STEP),
            "density_20c_g_ml": _format_decimal(result.density_20c_g_ml, _WORKING_STEP),
            "range_g_ml": _format_decimal(replicates.range_g_ml, _WORKING_STEP),
            "limit_g_ml": _format_decimal(replicates.limit_g_ml, _WORKING_STEP),
            "repeatability_g_ml": _format_decimal(result.repeatability_g_ml),
            "reproducibility_g_ml": _format_decimal(result.reproducibility_g_ml),
        },
        "determinations": [_determination_values(run) for run in result.runs],
        "left_out": [_determination_values(run) for run in excluded],
        "methods": {"density": first.method, "uncertainty": budget.model, "vcf": vcf.METHOD},
        "working": {
            "derived_from_c": _format_decimal(for_cargo.at.degrees)
            if derived and for_cargo and for_cargo.at
            else "",
            "relative_density": None
            if result.always_at_20c
            else _format_decimal(result.relative_density, result.reported_to),
        },
        "conformity": specification and conformity_values(result, specification),
    }


def _determination_values(run: CalculatedRun) -> dict[str, Any]:
    basis = run.inputs.basis
    return {
        "run": run.inputs.name,
        "date": run.inputs.steps[-1].performed_on.isoformat(),
        "calibration": basis.inputs.name if basis else None,
        "temperature_c": _format_decimal(run.results["temperature_c"]),
        "density_g_ml": _format_decimal(stated_density(run.results)[0], _WORKING_STEP),
        "density_20c_g_ml": _format_decimal(run.results.get("density_20c_g_ml"), _WORKING_STEP),
    }


def conformity_values(result: SampleResult, specification: Specification) -> dict[str, Any] | None:
    """Return the figures of a statement of conformity, or None if there can be no statement."""
    if (assessment := result.assess(specification)) is None:
        return None
    return {
        "min": _format_decimal(specification.minimum),
        "max": _format_decimal(specification.maximum),
        "unit": specification.unit,
        "at": specification.at,
        "rule": specification.rule,
        "result": _format_decimal(assessment.result),
        "uncertainty": _format_decimal(assessment.uncertainty),
        "verdict": assessment.verdict,
        "probability": assessment.probability,
    }


def calibration_values(run: CalculatedRun, assumptions: Assumptions) -> dict[str, Any]:
    """Return every calculated value of a Lipkin pycnometer's calibration record."""
    line, scale = run.results, required(run.inputs.scale, "pycnometer's scale")
    uncertainty = None
    if line["verdict"] == "accepted":
        budget = registry.calculate_budget([run], assumptions)
        uncertainty = {
            "volume_ml": _format_decimal(budget.value, str(budget.reported_uncertainty)),
            "expanded_ml": _format_decimal(budget.reported_uncertainty),
            "coverage_factor": _format_decimal(budget.coverage_factor, "0.01"),
        }
    return {
        "run": run.inputs.name,
        "date": run.inputs.steps[-1].performed_on.isoformat(),
        "scale": {
            "min": _format_decimal(scale.lowest),
            "max": _format_decimal(scale.highest),
            "division": _format_decimal(scale.division),
        },
        "verdict": line["verdict"],
        "intercept_ml": _format_decimal(line["intercept_ml"], "0.000001"),
        "slope_ml_per_unit": _format_decimal(line["slope_ml_per_unit"], "0.00000001"),
        "max_deviation_divisions": _format_decimal(line["max_deviation_divisions"], "0.001"),
        "points": [
            {
                "scale_sum": _format_decimal(point["scale_sum"], "0.01"),
                "mass_g": _format_decimal(point["mass_g"], "0.0001"),
                "temperature_c": _format_decimal(point["temperature_c"], "0.1"),
                "volume_20c_ml": _format_decimal(point["volume_20c_ml"], "0.00001"),
                "deviation": f"{point['deviation_divisions']:+z.3f}".replace("-", "−"),
            }
            for point in line["points"]
        ],
        "uncertainty": uncertainty,
    }


def merged_values(values: Any, details: Any) -> Any:
    """Return calculated values with descriptive details added at every level."""
    if isinstance(values, dict) and isinstance(details, dict):
        added = {key: merged_values(values.get(key), value) for key, value in details.items()}
        return values | added
    if isinstance(values, list) and isinstance(details, list):
        return [merged_values(*pair) for pair in zip(values, details, strict=True)]
    return details if values is None else values

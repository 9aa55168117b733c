"""The uncertainty budgets of ISO 5281, compared with the manual and the GUM."""

import math
import re
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from daq.methods.calibration import Filling
from daq.methods.uncertainty.budget import Source, worksheet
from daq.methods.uncertainty.inputs import (
    CertificateUncertainty,
    HydrometerReplicate,
    LipkinCalibrationInputs,
    LipkinFillingInputs,
    LipkinReplicate,
)
from daq.methods.uncertainty.iso5281_model import (
    hydrometer_budget,
    pycnometer_budget,
    volume_budget,
)
from tests.operator_actions import BENCH_SHEET_ROWS, WATER

MANUAL_PAGE = Path(__file__).parents[2] / "docs" / "uncertainty.md"
BALANCE, THERMOMETER = (
    CertificateUncertainty(1, "B-1", 0.0002, 2),
    CertificateUncertainty(2, "T-1", 0.05, 2),
)


def filling_inputs_of(row):
    filling = Filling(
        Decimal(row["filled_g"]) - Decimal(row["empty_g"]),
        Decimal(row["left"]) + Decimal(row["right"]),
        round(Decimal(row["temperature_c"]), 1),
    )
    return LipkinFillingInputs(
        filling, date.fromisoformat(row["date"]), BALANCE, BALANCE, THERMOMETER, version=2
    )


P_101 = LipkinCalibrationInputs(
    "P-101", Decimal("0.1"), tuple(map(filling_inputs_of, WATER["P-101"]))
)
BENZENE = LipkinReplicate(P_101, filling_inputs_of(BENCH_SHEET_ROWS[12]))


def contributions(budget):
    return {line.source.name: line.contribution for line in budget.lines}


def test_budget_matches_the_worked_example_in_the_manual():
    page = MANUAL_PAGE.read_text("utf-8")
    rows = re.findall(r"^\| (.+) \| ([\d.]+) \S+ \| ([\d.]+) \| ([\d.]+) \|$", page, re.M)
    expected = {name: float(contribution) * 1e-6 for name, _, _, contribution in rows}
    for name, u, sensitivity, _ in rows:
        assert float(u) * float(sensitivity) == pytest.approx(expected[name], abs=0.06e-6)

    budget = pycnometer_budget("benzene", [BENZENE])
    assert contributions(budget) == pytest.approx(expected, abs=0.15e-6)
    assert budget.standard_uncertainty == pytest.approx(math.hypot(*expected.values()), rel=2e-3)
    assert f"u is {budget.standard_uncertainty:.6f} g/mL" in page
    assert f"{budget.value:.4f} ± {budget.reported_uncertainty} g/mL" in page


def test_duplicate_reduces_only_the_independent_contributions():
    one = contributions(pycnometer_budget("benzene", [BENZENE]))
    two = contributions(pycnometer_budget("benzene", [BENZENE, BENZENE]))
    for shared in (
        "Thermometer, certificate T-1",
        "Calibration line of P-101",
        "Air density: altitude of the site",
    ):
        assert two[shared] == pytest.approx(one[shared])
    for own in (
        "Temperature difference between liquid and thermometer",
        "Arm readings",
        "Other random effects (from the repeatability r)",
    ):
        assert two[own] == pytest.approx(one[own] / math.sqrt(2))


def test_budget_uses_the_spread_of_replicates_beyond_the_critical_range():
    def with_extra_mass(extra_g):
        filling = BENZENE.filling_inputs.filling
        filling = replace(filling, mass_g=filling.mass_g + Decimal(extra_g))
        return LipkinReplicate(P_101, replace(BENZENE.filling_inputs, filling=filling))

    budget = pycnometer_budget("benzene", [*map(with_extra_mass, ("0", "0.004", "0.008", "0.012"))])
    spread_g_ml = 0.005164 / 9.8665  # the four masses' standard deviation, over the volume
    assert budget.lines[0].source.dof == 3
    assert budget.standard_uncertainty == pytest.approx(1.2533 * spread_g_ml / 2, rel=0.03)
    assert budget.coverage_factor > 2.7


def test_line_with_four_points_has_two_degrees_of_freedom():
    (line,) = (
        line.source for line in volume_budget(P_101).lines if "Calibration line" in line.source.name
    )
    assert (line.dof, line.basis) == (2, "data")


def test_uncertified_hydrometer_uses_the_default_uncertainty():
    replicate = HydrometerReplicate(Decimal("0.8668"), Decimal("20.0"), None, THERMOMETER)
    largest = hydrometer_budget("toluene", [replicate]).lines[0]
    assert (largest.source.basis, largest.source.name[:10]) == ("default", "Hydrometer")
    assert largest.contribution == pytest.approx(0.0005 / math.sqrt(3), rel=1e-3)


def test_a_fitted_value_has_the_uncertainty_of_gum_h3(metrology_cases):
    case = metrology_cases["gum-h3"]
    inputs = case["inputs"]
    with worksheet({}) as sheet:
        (value,) = sheet.fitted_values(
            "Line", "°C", inputs["t_C"], inputs["b_C"], [inputs["predict_at_C"]]
        )
        budget = sheet.budget("Correction", value + sheet.error(Source("None", 0, "°C")), "°C")
    figures = {"prediction": budget.value, "u_prediction": budget.standard_uncertainty}
    for name, figure in figures.items():
        assert figure == pytest.approx(case["expected"][name], abs=case["abs_tolerance"][name])
    assert budget.effective_dof == pytest.approx(case["expected"]["dof"])

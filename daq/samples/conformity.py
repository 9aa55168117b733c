"""A sample's result, held against its specification."""

import math
from decimal import Decimal
from typing import cast

from daq.methods import conformity, products
from daq.methods.conformity import Limits, Rule, Verdict
from daq.methods.rounding import round_significant, round_to
from daq.methods.uncertainty import defaults
from daq.methods.vcf.aromatics import AROMATICS
from daq.methods.vcf.conversion import Cargo, basis_of
from daq.methods.vcf.units import BASE_15C, BASE_20C, BASE_60F, ONE_G_ML, WATER_60F_G_ML, Density
from daq.samples.result import Sample
from daq.samples.specs import SpecView, find_spec, spec_view
from db.records import Records
from db.rows import present
from db.schema import SpecRow

# Each basis, and the density of water there, in g/mL (Tanaka and others, 2001; ASTM D4311).
_BASES = {
    "20C": (BASE_20C, Decimal("0.998207")),
    "15C": (BASE_15C, Decimal("0.999103")),
    "60F": (BASE_60F, WATER_60F_G_ML),
}


class Conformity(SpecView):
    """`result` and `uncertainty` are on the basis of the limits, and are what was judged."""

    result: str
    uncertainty: str
    verdict: Verdict
    probability: float
    probability_in_words: str
    rule_in_words: str
    remarks: list[str]


def on_the_basis_of(spec: SpecRow, sample: Sample) -> Decimal | None:
    """The unrounded result at the limits' temperature, if a standard takes it there."""
    base, result = _BASES[spec.at][0], sample.result
    if base == BASE_20C or sample.product not in AROMATICS or not result.density_20c_g_ml:
        return result.at(base.on("C"))
    density = Density(result.density_20c_g_ml, at=BASE_20C)
    return present(basis_of(Cargo(AROMATICS[sample.product], base, density)).density).vacuo_g_ml


def conformity_of(records: Records, sample: Sample) -> Conformity | None:
    """The result has one more digit than is reported, so that rounding it decides nothing."""
    spec = find_spec(records, sample.details.spec) if sample.details.spec else None
    g_ml = spec and on_the_basis_of(spec, sample)
    if not (spec and g_ml):
        return None
    (base, water_g_ml), rule = _BASES[spec.at], cast(Rule, spec.rule)
    budget, moved_c = sample.budget(records), abs(base.on("C") - sample.result.temperature_c)
    standard_g_ml = budget.standard_uncertainty
    if moved_c:
        by_moving = products.expansion_uncertainty_g_ml_per_c(sample.product) * float(moved_c) / 2
        added = (
            defaults.TO_BASE.standard_uncertainty
            if sample.result.temperature_c == 20
            else by_moving
        )
        standard_g_ml = math.hypot(standard_g_ml, added)
    scale = ONE_G_ML[spec.unit] if spec.unit else 1 / water_g_ml
    value = round_to(g_ml * scale, f"1e{round(math.log10(scale)) - 5}")
    standard = standard_g_ml * float(scale)
    expanded = round_significant(budget.coverage_factor * standard, 2)
    limits, big_r = Limits(spec.minimum, spec.maximum), sample.method.precision.reproducibility_g_ml
    judged = g_ml * scale if rule == "rounding" else value  # E29 rounds in one step
    chance = round(conformity.probability(limits, value, standard, budget.effective_dof), 4)
    return {
        **spec_view(spec),
        "result": f"{value:f}",
        "uncertainty": f"{expanded:f}",
        "verdict": conformity.verdict(rule, limits, judged, expanded, big_r * scale),
        "probability": chance,
        "probability_in_words": _in_words(chance),
        "rule_in_words": conformity.RULES[rule],
        "remarks": conformity.remarks(rule, limits, expanded, big_r * scale),
    }


def _in_words(probability: float) -> str:
    """Nothing measured is certain."""
    if not 0.001 <= probability <= 0.999:
        return "over 99.9 %" if probability > 0.5 else "under 0.1 %"
    return f"{100 * probability:.1f} %"


def conformity_lines(stated: Conformity) -> list[tuple[str, str]]:
    unit = f" {stated['unit']}" if stated["unit"] else ""
    return [
        ("Specification", stated["name"]),
        ("Limits", stated["limits"]),
        ("Result", f"{stated['result']}{unit}, U = {stated['uncertainty']}{unit}"),
        ("Decision rule", " ".join([stated["rule_in_words"], *stated["remarks"]])),
        ("Probability", f"{stated['probability_in_words']} that it is within the limits"),
    ]

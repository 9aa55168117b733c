"""Judge a fault by its size: a fault is a warning only for a result that it could change.

A rule that knows the size of a fault attaches a `Fault` to its warning. This module calculates the
largest effect on a result, and turns the finding into a note if that effect is negligible.
docs/findings.md gives the equations.
"""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal

from daq.lab.findings import Fault, Finding, Severity
from daq.messages import Message
from daq.methods import fluids, products
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_up
from daq.procedures.calibration import Calibration
from daq.procedures.certified_volume import CertifiedVolume
from daq.procedures.determination import Determination
from daq.procedures.displacement import ByDisplacement
from daq.procedures.water_calibration import WaterCalibration
from daq.runs.run import Run
from daq.runs.steps import corrected_value
from daq.runs.validity import dependency_chain
from daq.samples.result import load_sample
from db.records import Records
from db.rows import not_none

# A bias of this share of U lowers the coverage of ±U from 95.4 % to 94.5 % (normal, k = 2).
NEGLIGIBLE_SHARE = Decimal("0.15")

_FaultKey = tuple[str, int]  # a finding's code and cause


def assess_faults(
    records: Records,
    findings: list[Finding],
    runs: Sequence[Run],
    uncertainty: Callable[[], Decimal],
) -> list[Finding]:
    """Add the largest effect to each finding of known size, and downgrade the negligible ones.

    `runs` give the result: the determinations of one sample, or one calibration. `uncertainty`
    returns the result's U. It is called only if there is a fault, because GTC is slow to import.
    """
    sized_faults = [
        finding for finding in findings if finding.fault and finding.severity is Severity.ASK
    ]
    if not (sized_faults and runs and all(run.result and run.passed for run in runs)):
        return findings
    try:
        effects = _largest_effects(records, sized_faults, runs)
        expanded = uncertainty() if effects else Decimal(0)
    except OutsideMethod:  # without an uncertainty, no effect is known to be negligible
        return findings
    limit = float(NEGLIGIBLE_SHARE * expanded)
    # Faults that are each negligible may not be negligible together.
    small_total = sum(effect for effect in effects.values() if effect <= limit)
    template = (
        "{fact} The effect on the density is at most {effect:f} g/mL. For comparison, the expanded "
        "uncertainty is {uncertainty:f} g/mL."
        if runs[0].sample
        else (
            "{fact} The effect on the volume is at most {effect:f} mL. For comparison, the "
            "expanded uncertainty is {uncertainty:f} mL."
        )
    )

    def with_effect(finding: Finding) -> Finding:
        effect = effects.get((finding.code, finding.cause)) if finding in sized_faults else None
        if effect is None:
            return finding
        rounded = round_up(effect, f"1e{Decimal(effect).adjusted() - 1}")  # two significant figures
        fact = Message(template, fact=finding.fact, effect=rounded, uncertainty=expanded)
        if max(effect, small_total) <= limit:
            advice = "No action is needed for this result."
            return replace(finding, severity=Severity.TELL, fact=fact, advice=advice, internal=True)
        if effect <= limit:
            fact = Message(
                "{fact} This effect is small, but the equipment that was used for this result "
                "also had other faults. Together, the faults could change the result "
                "significantly.",
                fact=fact,
            )
        return replace(finding, fact=fact)

    return [with_effect(finding) for finding in findings]


def run_with_replicates(records: Records, run: Run) -> Sequence[Run]:
    """Return a run with its replicates, so that a run and its sample get the same finding."""
    if isinstance(run, Determination) and run.result and not run.exclusion:
        sample = load_sample(records, run.sample_name)
        if not sample.obstacle:
            return sample.counted
    return [run]


def expanded_uncertainty(records: Records, runs: Sequence[Run]) -> Decimal:
    """Return the U of one calibration, or of the result of replicates that agree."""

    def calculate() -> Decimal:
        if replicates := [run for run in runs if isinstance(run, Determination)]:
            return replicates[0].sample_budget(records, replicates).reported_uncertainty
        return not_none(runs[0].budget(records)).reported_uncertainty

    return records.cached((expanded_uncertainty, *runs), calculate)


def check_liquid_fault(check: Determination, error_g_ml: float) -> Fault:
    """Return each instrument error that could, alone, explain a check liquid's error."""
    density_g_ml = check.density_and_temperature(check.finished_result)[0]
    share = error_g_ml / density_g_ml
    return Fault(
        mass_g=share * float(check.finished_result.mass_g or 0),
        temperature_c=error_g_ml / products.expansion_g_ml_per_c(check.product, density_g_ml),
        density_g_ml=error_g_ml,
        volume_share=share,
    )


def _largest_effects(
    records: Records, findings: Sequence[Finding], runs: Sequence[Run]
) -> dict[_FaultKey, float]:
    """Return each fault's effect on the worst-affected run, which bounds a mean or a median.

    A fault may affect both a determination and its calibration. The two effects are added,
    although a constant error would cancel, because the error may have changed in between.
    """
    largest: dict[_FaultKey, float] = defaultdict(float)
    for run in runs:
        sources = {source.name: source for source in dependency_chain(records, run)}
        total: dict[_FaultKey, float] = defaultdict(float)
        for finding in findings:
            if source := sources.get(finding.run or ""):
                effect = _largest_fault_effect(records, not_none(finding.fault), source, run)
                total[finding.code, finding.cause] += effect
        for key, effect in total.items():
            largest[key] = max(largest[key], effect)
    return {key: effect for key, effect in largest.items() if math.isfinite(effect)}


def _largest_fault_effect(records: Records, fault: Fault, source: Run, run: Run) -> float:
    """Return the largest effect on the result of `run` of a fault during `source`."""
    if isinstance(run, Determination) and source is run:
        return _density_effect_g_ml(fault, run)
    if not (isinstance(source, WaterCalibration) and source.result):
        return math.inf
    if not isinstance(run, Determination):
        return _volume_effect_ml(fault, source)
    volume_ml = _volume_effect_ml(fault, source) * _fit_leverage(records, source, run)
    return volume_ml * _density_per_ml(run)


def _density_effect_g_ml(fault: Fault, run: Determination) -> float:
    result, density_g_ml = run.finished_result, run.density_and_temperature(run.finished_result)[0]
    relative_density = density_g_ml / fluids.water_g_ml(result.temperature_c)
    per_c = products.expansion_g_ml_per_c(run.product, density_g_ml)
    # A meter's error with water grows with the density. ISO 5281 multiplies by M2 or M3.
    effects = [abs(fault.density_g_ml) * max(1, relative_density, float(result.factor or 1))]
    if result.mass_g and result.volume_20c_ml:
        per_g = density_g_ml / float(result.mass_g)
        per_volume_share = _density_per_ml(run) * result.volume_20c_ml
        if isinstance(run, ByDisplacement):  # the added water is weighed too, and expands too
            per_g *= max(1, relative_density)
            per_c += per_volume_share * _water_expansion_per_c(result.temperature_c)
        effects += _mass_error_g(fault, run) * per_g, abs(fault.volume_share) * per_volume_share
    elif run.weighings:  # a procedure whose equation this module does not know
        return math.inf
    return max(*effects, abs(fault.temperature_c) * per_c)


def _density_per_ml(run: Determination) -> float:
    """Return the change of density, in g/mL, for each mL of error in the pycnometer's volume."""
    density_g_ml = run.density_and_temperature(run.finished_result)[0]
    if isinstance(run, ByDisplacement):  # the whole error falls on the volume of the sample
        return density_g_ml**2 / float(not_none(run.finished_result.mass_g))
    return density_g_ml / not_none(run.finished_result.volume_20c_ml)


def _volume_effect_ml(fault: Fault, calibration: Run) -> float:
    """Return the largest error in the volume that one filling with water gives."""
    if isinstance(calibration, CertifiedVolume):  # no instrument's reading affects the volume
        return abs(fault.volume_share) * calibration.finished_result.volume_20c_ml
    warmest_c = max(
        corrected_value(attempt)
        for step, attempt in calibration.done.items()
        if step.action.instrument == "thermometer"
    )
    ml_per_g = 1 / (fluids.water_g_ml(warmest_c) - calibration.settings.air_density_g_ml)
    masses_g = [float(corrected_value(weighing)) for weighing in calibration.weighings]
    volume_ml = (max(masses_g) - min(masses_g)) * ml_per_g
    return max(
        _mass_error_g(fault, calibration) * ml_per_g,
        abs(fault.temperature_c) * _water_expansion_per_c(warmest_c) * volume_ml,
        abs(fault.volume_share) * volume_ml,
    )


def _fit_leverage(records: Records, calibration: Run, run: Determination) -> float:
    """Return how much a fitted line magnifies an error that affects only some of its points."""
    if not isinstance(calibration, Calibration):
        return 1
    sums = [float(point.scale_sum) for point in calibration.points(records)]
    centre = statistics.fmean(sums)
    distance = float(not_none(run.finished_result.scale_sum)) - centre
    spread = sum((scale_sum - centre) ** 2 for scale_sum in sums)
    weights = (1 / len(sums) + distance * (scale_sum - centre) / spread for scale_sum in sums)
    return sum(weight for weight in weights if weight > 0)


def _mass_error_g(fault: Fault, run: Run) -> float:
    """Return the largest error in a net mass.

    The fault may have started between two weighings, so nothing is assumed to cancel. An error
    that was found at a known load may be an offset, or a span error that grows with the load.
    """
    heaviest_g = max(float(corrected_value(weighing)) for weighing in run.weighings)
    return abs(fault.mass_g) * max(1, heaviest_g / (fault.load_g or math.inf))


def _water_expansion_per_c(temperature_c: Decimal) -> float:
    """Return an upper limit of water's relative expansion, which is near zero at 4 °C."""
    upper_c = min(max(temperature_c, Decimal(15)) + 1, Decimal(100))
    return fluids.water_g_ml(upper_c - 1) / fluids.water_g_ml(upper_c) - 1

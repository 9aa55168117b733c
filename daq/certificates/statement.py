"""What a certificate states about its sample."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from decimal import Decimal

from daq.certificates.stated import (
    Derived,
    Drafted,
    Facts,
    Letterhead,
    StatedCalibration,
    StatedDetermination,
    StatedEquipment,
    Working,
)
from daq.equipment.certification import is_traceable
from daq.lab.findings import Finding, Topic, without_advice
from daq.lab.plain import plain
from daq.lab.settings import Settings
from daq.methods import iso5281, products, vcf
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to, round_up
from daq.methods.uncertainty.budget import COVERAGE_PERCENT, Budget
from daq.methods.uncertainty.model import at_a_base_g_ml
from daq.methods.vcf.conversion import trade_densities
from daq.methods.vcf.units import Density
from daq.people.accounts import in_full
from daq.procedures.calibration import Calibration
from daq.procedures.determination import Determination
from daq.review.audience import is_for_customer
from daq.runs import standing
from daq.runs.run import Run
from daq.samples.conformity import conformity_of
from daq.samples.result import Sample
from db.records import Records
from db.rows import present
from db.schema import EquipmentCertificateRow
from drivers.settings import MANUAL

_WORKING = "0.000001"  # enough to follow the replicates against r


def rounded(value: Decimal | float, step: str = iso5281.REPORTED_TO) -> str:
    return f"{round_to(value, step):f}"


def letterhead(settings: Settings) -> Letterhead:
    given = settings.lab
    lines = [line.strip(" ,\t") for line in (given.address or "").splitlines()]
    return {"name": given.name or None, "address": ", ".join(filter(None, lines)) or None}


def facts(records: Records, sample: Sample) -> Facts:
    budget, replicates = sample.budget(records), present(sample.replicates)
    result, step = sample.result, sample.method.reported_to
    derived = _derived(sample)
    for_cargo = result.for_cargo if derived else None
    calibrations = sample.calibrations(records)
    runs = [*calibrations, *sample.counted]
    details = asdict(sample.details) | {"product": None, "spec": None}
    return {
        "sample": sample.name,
        "product": sample.product,
        "details": {key: plain(value) for key, value in details.items() if value},
        "method": sample.method.kind,
        "density_20c_g_ml": plain(result.reported_20c_g_ml),
        "expanded_uncertainty_g_ml": plain(budget.reported_uncertainty),
        "coverage_factor": rounded(budget.coverage_factor, "0.01"),
        "coverage_percent": str(COVERAGE_PERCENT),
        "derived": derived,
        "replicates": {
            "taken": replicates.action,
            "density_g_ml": rounded(result.density_g_ml, _WORKING),
            "density_20c_g_ml": _if_any(result.density_20c_g_ml),
            "range_g_ml": rounded(replicates.range_g_ml, _WORKING),
            "limit_g_ml": rounded(replicates.limit_g_ml, _WORKING),
            "repeatability_g_ml": plain(sample.method.precision.repeatability_g_ml),
            "reproducibility_g_ml": plain(sample.method.precision.reproducibility_g_ml),
        },
        "determinations": [_determination(records, run) for run in sample.counted],
        "left_out": [_determination(records, run) for run in sample.left_out],
        "calibrations": [_calibration(run) for run in calibrations],
        "equipment": equipment_used(records, runs),
        "analysts": analysts_of(sample.counted),
        "traceable": all(_is_traceable(records, run) for run in runs),
        "simulated": any(
            standing.is_simulated(records, run) for run in (*sample.counted, *sample.left_out)
        ),
        "methods": {
            "density": sample.method.version,
            "uncertainty": budget.model,
            "vcf": vcf.METHOD,
        },
        "tested_by": tested_by(sample.counted),
        "printed_uncertainty_g_ml": plain(round_up(budget.reported_uncertainty, step)),
        "derived_uncertainty_g_ml": plain(round_up(_at_a_base(sample, budget), step))
        if for_cargo
        else None,
        "density_g_ml": plain(result.reported_g_ml),
        "temperature_c": plain(result.temperature_c),
        "working": _working(records, sample, for_cargo),
        "conformity": conformity_of(records, sample),
    }


def _if_any(density_g_ml: Decimal | float | None) -> str | None:
    return None if density_g_ml is None else rounded(density_g_ml, _WORKING)


def _derived(sample: Sample) -> Derived | None:
    if (measured := sample.result.for_cargo) is None:
        return None
    try:
        found = trade_densities(sample.product, measured.amount, present(measured.at))
    except OutsideMethod:
        if sample.product == products.ASPHALT:  # in neither column of D4311, but an asphalt still
            return None
        raise
    vacuo_15c, air_15c, vacuo_60f, air_60f = (rounded(g, sample.method.reported_to) for g in found)
    return {
        "vacuo_15c_g_ml": vacuo_15c,
        "air_15c_g_ml": air_15c,
        "vacuo_60f_g_ml": vacuo_60f,
        "air_60f_g_ml": air_60f,
    }


def _at_a_base(sample: Sample, budget: Budget) -> float:
    """ISO 5281's own model covers the way from 20 °C. From elsewhere, each degree adds to it."""
    if sample.method.always_at_20c:
        return at_a_base_g_ml(budget)
    moved_c = float(abs(sample.result.temperature_c - 15))
    by_moving = products.expansion_uncertainty_g_ml_per_c(sample.product) * moved_c
    by_rounding = float(sample.method.reported_to) / math.sqrt(3)
    return math.hypot(at_a_base_g_ml(budget), by_moving, by_rounding)


def _working(records: Records, sample: Sample, for_cargo: Density | None) -> Working:
    method, is_iso = sample.method, sample.method.always_at_20c
    conditions = (each for run in sample.counted for each in run.conditions(records))
    kinds = {run.apparatus for run in (*sample.counted, *sample.left_out)}
    is_asphalt = sample.product == products.ASPHALT
    return {
        "method": method.method_in_words,
        "apparatus": kinds.pop() if len(kinds) == 1 else "with",
        "heading": "Density at 20 °C, g/mL" if is_iso else "Density there, g/mL",
        "conditions": list(dict.fromkeys(conditions)),
        "derived_by": ["ASTM D4311M-15", "ASTM D4311-15"]
        if is_asphalt
        else ["ASTM D1555M-22", "ASTM D1555-16"],
        "derived_from_c": plain(present(for_cargo.at).degrees) if for_cargo else "",
        "relative_density": None
        if is_iso
        else rounded(sample.result.relative_density, method.reported_to),
        "precision_confirmed": method.is_precision_confirmed,
    }


def drafted(records: Records, sample: Sample, found: Sequence[Finding]) -> Drafted:
    return {
        **facts(records, sample),
        "deviations": told(found, Topic.DEVIATION),
        "traceability_gaps": told(found, Topic.TRACEABILITY_GAP),
        "notes": told(found, Topic.WARNING, Topic.NOTE),
        "corrections": told(found, Topic.CORRECTION),
        "loosened": told(found, Topic.LOOSENED),
        "people": in_full(records, analysts_of(sample.counted)),
    }


def told(found: Sequence[Finding], *topics: Topic) -> list[str]:
    """Return the customer's notes on these topics, each once and without the laboratory's advice.

    A warning is not included, because a warning is printed beside its justification.
    """
    notes = (each for each in found if each.topic in topics and not each.is_doubt)
    return [note.fact for note in without_advice(filter(is_for_customer, notes))]


def tested_by(runs: Sequence[Run]) -> list[str]:
    """A sheet's steps that name nobody are on record under whoever imported it."""
    named = (
        step.operator
        for run in runs
        for step in run.done.values()
        if not run.imported or run.record.names_operator or step.operator != run.record.operator
    )
    return list(dict.fromkeys(named))


def analysts_of(runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(step.operator for run in runs for step in run.done.values()))


def equipment_used(records: Records, runs: Sequence[Run]) -> list[StatedEquipment]:
    """Each piece, once for each certificate that it was used under."""
    views = [_equipment(records, use) for run in runs for use in standing.uses(records, run)]
    return [view for place, view in enumerate(views) if view not in views[:place]]


def _is_traceable(records: Records, run: Run) -> bool:
    used = standing.uses(records, run)
    return not run.imported and all(is_traceable(records, use.certificate_id) for use in used)


def _equipment(records: Records, use: standing.Use) -> StatedEquipment:
    outside = records.optional(EquipmentCertificateRow, use.certificate_id)
    as_found = use.instrument or use.item
    return {
        "name": use.item.name,
        "kind": use.item.kind,
        "model": use.item.model or as_found.model,
        "serial_number": as_found.serial_number or use.item.serial_number,
        "typed": use.instrument is not None and use.instrument.protocol == MANUAL,
        "certificate": None
        if outside is None
        else {
            "issuer": outside.issuer,
            "number": outside.number,
            "calibrated_on": plain(outside.calibrated_on),
            "due_on": plain(outside.due_on),
        },
    }


def _determination(records: Records, run: Determination) -> StatedDetermination:
    calibration = run.rests_on(records)
    stated: StatedDetermination = {
        "run": run.name,
        "date": plain(run.found.performed_on),
        "equipment": run.equipment.name,
        "calibration": calibration.name if calibration else None,
        "temperature_c": plain(run.found.temperature_c),
        "density_g_ml": rounded(run.stated_by(run.found)[0], _WORKING),
        "density_20c_g_ml": _if_any(run.found.density_20c_g_ml),
    }
    return {**stated, "reason": run.exclusion.reason} if run.exclusion else stated


def _calibration(run: Run) -> StatedCalibration:
    stated: StatedCalibration = {
        "run": run.name,
        "date": plain(run.found.performed_on),
        "pycnometer": run.equipment.name,
        "model": run.equipment.model,
        "serial_number": run.equipment.serial_number,
        "kind": run.equipment.kind,
        "found": present(run.as_cited()),
    }
    if isinstance(run, Calibration):
        stated["max_deviation_divisions"] = rounded(run.found.max_deviation_divisions, "0.001")
    return stated

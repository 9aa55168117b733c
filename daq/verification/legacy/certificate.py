"""Recalculate what a test certificate states: evidence 1 (release 1.0.0) and 2 (release 1.1.0)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from daq.methods.document_values import certificate_values, merged_values
from daq.methods.rounding import round_to
from daq.methods.sample_result import SampleResult, Specification
from daq.verification.legacy import constants
from daq.verification.legacy.records import Json, Records
from daq.verification.legacy.runs import Run, recalculate_runs
from daq.verification.readings import Mismatch

_METHOD_NAMES = {
    "fixed-volume": "fixed-volume pycnometer",
    "displacement": "displacement of water in a pycnometer",
    "meter": "oscillating-tube density meter",
}
_EQUATIONS = {
    "fixed-volume": "density = w (1 − air / 8) / V + air, for a net weighing w in a volume V",
    "displacement": "relative density = (C − A) / ((B − A) − (D − C)), for the pycnometer empty "
    "(A), full of water (B), with the sample (C) and topped up (D)",
    "meter": "density = the meter’s reading, with its certificate’s correction",
}
_DECISION_RULES = {
    "simple": "Simple acceptance: it passes if the result is within the limits.",
    "rounding": "Rounding (ASTM E29): the result is rounded to each limit's last digit, and "
    "passes if it is then within the limits.",
    "guard-band": "Guard band (ILAC G8): it passes only if the result is inside the limits by U.",
    "four-way": "Four-way (ILAC G8): within U of a limit, a pass or a fail is conditional.",
    "iso-4259": "ISO 4259: within 0.59 R of a limit, a pass or a fail is conditional.",
}
# The keys that evidence 2 added, by the part of the certificate that holds them.
_ADDED_IN_VERSION_2 = {
    "": (
        *("tested_by", "printed_uncertainty_g_ml", "derived_uncertainty_g_ml", "density_g_ml"),
        *("temperature_c", "working", "conformity"),
    ),
    "replicates": ("density_g_ml",),
    "determinations": ("density_g_ml",),
    "left_out": ("density_g_ml",),
    "calibrations": ("kind", "found"),
    "equipment": ("typed",),
}


def find_problems(evidence: Json) -> Iterator[str]:
    """Yield each difference between what the certificate states and what its evidence gives."""
    stated, records = evidence["certificate"], Records(evidence["records"])
    runs = recalculate_runs(records)
    (sample,) = records.where("samples", "name", stated["sample"])
    finished = [run for run in runs if run.row["sample_id"] == sample["id"] and run.result]
    counted = [run for run in finished if not run.exclusion]
    bases = list({basis.name: basis for run in counted if (basis := run.basis)}.values())
    facts = _facts(records, sample, finished, bases)
    if evidence["version"] == 1:
        facts = _in_version_1(facts)
    for key, value in facts.items():
        if stated.get(key) != value:
            yield (
                f"The certificate states {key} as {stated.get(key)}, "
                f"but its attached data gives {value}."
            )
    for run in (*bases, *counted):
        for text in dict.fromkeys(run.deviations):
            if not any(text in deviation for deviation in stated["deviations"]):
                yield f"The certificate leaves out a deviation of {run.name}: {text}"
        for revision in run.revisions:
            is_stated = any(revision["reason"] in text for text in stated["corrections"])
            if not (is_stated or revision["column_name"] == "correction"):  # follows from another
                yield f"The certificate leaves out a correction of {run.name}: {revision['reason']}"


def _in_version_1(facts: dict[str, Any]) -> dict[str, Any]:
    def without(value: Any, keys: Sequence[str]) -> Any:
        if isinstance(value, list):
            return [without(item, keys) for item in value]
        return {key: item for key, item in value.items() if key not in keys} if keys else value

    kept = without(facts, _ADDED_IN_VERSION_2[""])
    return {key: without(value, _ADDED_IN_VERSION_2.get(key, ())) for key, value in kept.items()}


def _facts(
    records: Records, sample: Json, finished: Sequence[Run], bases: Sequence[Run]
) -> dict[str, Any]:
    counted = [run for run in finished if not run.exclusion]
    excluded = [run for run in finished if run.exclusion]
    used = [*bases, *counted]
    details: Json = next(reversed(records.where("sample_details", "sample_id", sample["id"])), {})
    products = {run.row["product"] for run in counted} | {details.get("product")} - {None, ""}
    is_one_method = len({run.procedure for run in counted}) == len(products) == 1
    if not is_one_method or any(run.is_withdrawn or not run.result for run in used):
        raise Mismatch("the determinations that count give no result")
    result = SampleResult([run.calculated() for run in counted], constants.ASSUMPTIONS)
    spec = records.where("specs", "name", details["spec"])[-1] if details.get("spec") else None
    limits = _specification(spec) if spec else None
    values = certificate_values(result, [run.calculated() for run in excluded], limits)
    descriptions = {
        "details": {key: details[key] for key in constants.DETAILS if details.get(key)},
        "determinations": [{"equipment": run.apparatus["name"]} for run in counted],
        "left_out": [
            {"equipment": run.apparatus["name"], "reason": run.exclusion["reason"]}
            for run in excluded
            if run.exclusion
        ],
        "calibrations": [_calibration(run) for run in bases],
        "equipment": equipment_used(used),
        "analysts": _distinct([s["operator"] for run in counted for s in run.steps.values()]),
        "traceable": all(map(_is_traceable, used)),
        "simulated": any(run.is_simulated for run in finished),
        "tested_by": tested_by(counted),
        "working": _working(counted, finished),
        "conformity": _conformity(spec, result, limits) if spec and limits else None,
    }
    return dict(merged_values(values, descriptions))


def _distinct(items: Sequence[Any]) -> list[Any]:
    return [item for index, item in enumerate(items) if item not in items[:index]]


def tested_by(runs: Sequence[Run]) -> list[str]:
    """Return the analysts. An imported step that named nobody is stored under the importer."""
    return _distinct(
        [
            step["operator"]
            for run in runs
            for step in run.steps.values()
            if run.row["import_id"] is None
            or run.row["names_operator"]
            or step["operator"] != run.row["operator"]
        ]
    )


def equipment_used(runs: Sequence[Run]) -> list[Json]:
    """Return each piece of equipment, once for each calibration certificate that it used."""
    particulars = ("issuer", "number", "calibrated_on", "due_on")
    return _distinct(
        [
            {
                "name": registered["name"],
                "kind": registered["kind"],
                "model": registered["model"] or identified["model"],
                "serial_number": identified["serial_number"] or registered["serial_number"],
                "typed": identified["protocol"] == "manual",
                "certificate": certificate and {key: certificate[key] for key in particulars},
            }
            for run in runs
            for registered, identified, certificate in run.equipment_uses()
        ]
    )


def _is_traceable(run: Run) -> bool:
    certificates = (use.certificate for use in run.equipment_uses())
    is_identified = all(
        c and c["issuer"] and c["number"] and c["calibrated_on"] for c in certificates
    )
    return run.row["import_id"] is None and is_identified


def _calibration(run: Run) -> Json:
    result = run.result
    stated = {
        "run": run.name,
        "date": result["performed_on"],
        "pycnometer": run.apparatus["name"],
        **{key: run.apparatus[key] for key in ("model", "serial_number", "kind")},
    }
    if run.procedure == "calibration":
        divisions = f"{round_to(result['max_deviation_divisions'], '0.001'):f}"
        return stated | {
            "found": f"within {divisions} divisions",
            "max_deviation_divisions": divisions,
        }
    if run.procedure == "volume-calibration":
        count = run.row["fillings"]
        fillings = f"{count} fillings" if count > 1 else "one filling"
        return stated | {"found": f"{result['volume_20c_ml']:.5f} mL at 20 °C, from {fillings}"}
    error_g_ml, limit_g_ml = Decimal(result["error_g_ml"]), Decimal(result["limit_g_ml"])
    at = f"{result['temperature_c']} °C"
    return stated | {"found": f"{error_g_ml:+z.5f} g/mL from water at {at}, limit {limit_g_ml:f}"}


def _working(counted: Sequence[Run], finished: Sequence[Run]) -> Json:
    first = counted[0]
    is_iso = first.method == constants.ISO_5281
    names = ["ISO 5281:1980", first.procedure]
    if not is_iso:
        names = [first.terms.get("standard", ""), _METHOD_NAMES[first.procedure]]
    kinds = {run.apparatus["kind"] for run in finished}
    return {
        "method": ", ".join(filter(None, names)),
        "apparatus": kinds.pop() if len(kinds) == 1 else "with",
        "heading": "Density at 20 °C, g/mL" if is_iso else "Density there, g/mL",
        "conditions": [] if is_iso else _distinct([c for r in counted for c in _conditions(r)]),
        "derived_by": ["ASTM D4311M-15", "ASTM D4311-15"]
        if first.row["product"] == "asphalt"
        else ["ASTM D1555M-22", "ASTM D1555-16"],
        "precision_confirmed": is_iso or "repeatability_g_ml" in first.terms,
    }


def _conditions(run: Run) -> Iterator[str]:
    yield f"Equation: {_EQUATIONS[run.procedure]}."
    if run.procedure != "meter":
        inputs, room = run.calculated().inputs, run.row["room"]
        source = f"by CIPM-2007 from {room}" if room else "as set"
        yield f"Air: {inputs.air_g_ml:.6f} g/mL, {source}."
        yield f"Glass: {inputs.glass}, {inputs.glass_per_c:.6f} per °C."


def _specification(spec: Json) -> Specification:
    minimum, maximum = (spec[key] and Decimal(spec[key]) for key in ("minimum", "maximum"))
    return Specification(minimum, maximum, spec["unit"], spec["at"], spec["rule"])


def _conformity(spec: Json, result: SampleResult, limits: Specification) -> Json | None:
    if (assessment := result.assess(limits)) is None:
        return None
    probability = assessment.probability
    in_words = "over 99.9 %" if probability > 0.5 else "under 0.1 %"
    return {
        "name": spec["name"],
        "measure": "density" if spec["unit"] else "relative-density",
        "limits": _limits_text(limits),
        "probability_in_words": f"{100 * probability:.1f} %"
        if 0.001 <= probability <= 0.999
        else in_words,
        "rule_in_words": _DECISION_RULES[limits.rule],
        "remarks": _remarks(limits, assessment.uncertainty, assessment.reproducibility),
    }


def _limits_text(limits: Specification) -> str:
    span = f"{limits.minimum} to {limits.maximum}"
    if limits.minimum is None or limits.maximum is None:
        span = f"at most {limits.maximum}" if limits.maximum else f"at least {limits.minimum}"
    degrees, scale = limits.at[:-1], limits.at[-1]
    if limits.unit is None:
        return f"relative density {degrees}/{degrees} °{scale}, {span}"
    return f"density at {degrees} °{scale} in vacuo, {span} {limits.unit}"


def _remarks(limits: Specification, expanded: Decimal, reproducibility: Decimal) -> list[str]:
    if limits.minimum is None or limits.maximum is None:
        return []
    width = limits.maximum - limits.minimum
    bands = {"guard-band": expanded, "four-way": expanded}
    bands["iso-4259"] = Decimal("0.59") * reproducibility
    if width < 2 * bands.get(limits.rule, 0):
        return ["The limits are so close together that no result can pass outright by this rule."]
    if limits.rule == "iso-4259" and width and width < 4 * reproducibility:
        return ["The limits are closer together than the 4 R that ISO 4259 asks for."]
    return []

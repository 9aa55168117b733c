"""Recalculate a document's values from its evidence, by the method version that it names."""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from daq.messages import Message
from daq.methods import document_values, method_verification, registry
from daq.methods.run_inputs import CalculatedRun
from daq.methods.sample_result import SampleResult, Specification
from daq.methods.uncertainty.budget import WITH_SITE_PRECISION
from daq.methods.vcf.registry import QUANTITY_METHODS
from daq.verification import evidence
from daq.verification.readings import Mismatch
from daq.verification.reports import recalculate_report
from daq.verification.runs import recalculate_runs

Json = Mapping[str, Any]
_UNCERTAINTY_MODELS = ("gum-iso5281/1", "gum-iso5281/2", "gum-other-methods/1")
_STANDARD_PRECISION = {  # r and R in g/mL, where the standard sets them
    ("iso5281-1980/1", "pycnometer"): (Decimal("0.0002"), Decimal("0.0003")),
    ("iso5281-1980/1", "hydrometer"): (Decimal("0.0003"), Decimal("0.00045")),
}


class Sources(NamedTuple):
    """The verified data that a document's calculation can use."""

    runs: Mapping[int, CalculatedRun]
    documents: Mapping[str, Json]  # what each embedded test certificate states


class DocumentMethod(NamedTuple):
    """One version of the calculation behind one type of document."""

    document_type: str
    calculate: Callable[[Json, Sources], dict[str, Any]]
    # The paths in the content that the document must print, unless the value is absent or null.
    required: tuple[str, ...]


def _parse_assumptions(stated: Mapping[str, Decimal]) -> dict[str, float]:
    return {key: float(value) for key, value in stated.items()}


def _require_replicates(runs: list[CalculatedRun]) -> None:
    is_distinct = len({run.inputs.name for run in runs}) == len(runs)
    if len({(run.inputs.procedure, run.inputs.product) for run in runs}) != 1 or not is_distinct:
        raise Mismatch("the determinations are not replicates of one product by one method")


def _require_standard_precision(run: CalculatedRun) -> None:
    inputs = run.inputs
    precision = inputs.repeatability_g_ml, inputs.reproducibility_g_ml
    if precision != _STANDARD_PRECISION.get((inputs.method, inputs.procedure), precision):
        raise Mismatch(f"r and R of {inputs.name} are not those of its standard")


def _calculate_verification(stated: Json, sources: Sources) -> dict[str, Any]:
    inputs = evidence.MethodVerificationInputs.model_validate(stated)
    series = [[sources.runs[run_id] for run_id in run_ids] for run_ids in inputs.series]
    runs = [run for group in series for run in group]
    _require_replicates(runs)
    _require_standard_precision(runs[-1])
    day_counts = {len({run.inputs.steps[-1].performed_on for run in group}) for group in series}
    if day_counts != {1} or len(runs) < method_verification.MIN_RESULTS:
        raise Mismatch("the determinations are too few, or are not in daily series")
    return method_verification.verification_values(
        series, inputs.known_g_ml, inputs.known_uncertainty_g_ml
    )


def _calculate_certificate(stated: Json, sources: Sources) -> dict[str, Any]:
    inputs = evidence.CertificateInputs.model_validate(stated)
    runs = [sources.runs[run_id] for run_id in inputs.determinations]
    _require_replicates(runs)
    _require_standard_precision(runs[0])
    limits = inputs.specification
    return document_values.certificate_values(
        SampleResult(runs, _parse_assumptions(inputs.assumptions)),
        [sources.runs[run_id] for run_id in inputs.excluded],
        Specification(**dict(limits)) if limits else None,
    )


def _calculate_calibration(stated: Json, sources: Sources) -> dict[str, Any]:
    inputs = evidence.CalibrationInputs.model_validate(stated)
    run = sources.runs[inputs.run]
    return document_values.calibration_values(run, _parse_assumptions(inputs.assumptions))


def _calculate_report(method: str, stated: Json, sources: Sources) -> dict[str, Any]:
    return recalculate_report(
        method, evidence.ReportInputs.model_validate(stated), sources.documents
    )


_ALWAYS_SHOWN = ("lab.name", "issued_at", "signer_fingerprint")
_REMARKS = ("deviations.*", "corrections.*", "loosened.*", "notes.*")
_LEVELS = [
    f"tanks.*.{level}.{path}"
    for level in ("level", "water_level")
    for path in (
        *("gauged", "rows.*.level", "rows.*.volume", "fractions.*.volume"),
        *("trim.cells.*.value", "list.cells.*.value"),
    )
]
DOCUMENT_METHODS = {
    "method-verification/1": DocumentMethod(
        "method_verification",
        _calculate_verification,
        (
            *("number", "sample", "verdict", "known_g_ml", "known_uncertainty_g_ml"),
            *("*.found_g_ml", "*.acceptable_g_ml", "results.*.density_20c_g_ml", "unused.*"),
            *("answers.*.finding", "answers.*.answer", *_REMARKS, *_ALWAYS_SHOWN),
        ),
    ),
    "density-result/1": DocumentMethod(
        "certificate",
        _calculate_certificate,
        (
            *("number", "sample", "product", "details.*", "replaces.number"),
            *("density_g_ml", "temperature_c", "printed_uncertainty_g_ml", "conformity.verdict"),
            *("determinations.*.density_g_ml", "left_out.*.density_g_ml"),
            *("answers.*.finding", "answers.*.answer", *_REMARKS, *_ALWAYS_SHOWN),
        ),
    ),
    "calibration-result/1": DocumentMethod(
        "calibration",
        _calculate_calibration,
        (
            *("run", "pycnometer", "verdict", "withdrawn", "intercept_ml", "slope_ml_per_unit"),
            *("max_deviation_divisions", *_REMARKS, *_ALWAYS_SHOWN),
        ),
    ),
    **{
        method: DocumentMethod(
            "report",
            partial(_calculate_report, method),
            (
                *("number", "reference", "base", "total.tonnes_air", "total.tonnes_vacuo"),
                *("tanks.*.tonnes_air", "warnings.*", *_ALWAYS_SHOWN),
                *("job.*", "vef.factor", *_LEVELS),
            ),
        )
        for method in QUANTITY_METHODS
    },
}


def document_method(document: evidence.Evidence) -> DocumentMethod:
    """Return the method that a document names, or raise UnknownMethod."""
    method = registry.find_method(DOCUMENT_METHODS, document.calculation.method)
    if method.document_type != document.type:
        raise Mismatch(f"{document.calculation.method} does not calculate a {document.type}")
    return method


def find_problems(document: evidence.Evidence, embedded: Mapping[str, Json]) -> Iterator[str]:
    """Yield each stated value that differs from the value that the evidence gives."""
    method = document_method(document)
    model = document.content.get("methods", {}).get("uncertainty")
    if (
        model is not None
        and str(model).removesuffix(WITH_SITE_PRECISION) not in _UNCERTAINTY_MODELS
    ):
        raise registry.UnknownMethod(model)
    sources = Sources(recalculate_runs(document.runs), embedded)
    values = method.calculate(document.calculation.inputs, sources)
    values["simulated"] = any(content["simulated"] for content in embedded.values()) or any(
        step.source == "simulated" for run in document.runs for step in run.steps
    )
    for path, stated, calculated in _find_differences(document.content, values, ""):
        yield Message(
            "The document states {stated} for the value '{path}', but recalculation gives "
            "{calculated}. The name in quotation marks identifies the value in the PDF's attached "
            "data.",
            path=path,
            stated=stated,
            calculated=calculated,
        )


def _find_differences(stated: Any, calculated: Any, path: str) -> Iterator[tuple[str, Any, Any]]:
    """Compare the calculated keys only. The content's other keys are descriptive."""
    if isinstance(calculated, dict) and isinstance(stated, dict):
        for key, value in calculated.items():
            yield from _find_differences(stated.get(key), value, f"{path}.{key}".lstrip("."))
    elif (
        isinstance(calculated, list) and isinstance(stated, list) and len(stated) == len(calculated)
    ):
        for index, pair in enumerate(zip(stated, calculated, strict=True)):
            yield from _find_differences(*pair, f"{path}.{index}")
    elif stated != calculated:
        yield path, stated, calculated

"""Select a check liquid's results, and draft a method verification report from them."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from hashlib import sha256
from typing import Any

from pydantic import Field

from daq.documents import run_content
from daq.documents.certificates.content import stated_calibration
from daq.engine.search import find_runs
from daq.findings.rules import findings_about
from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.findings import Finding, Topic, merge_findings, without_advice
from daq.lab.jsonable import to_jsonable
from daq.lab.requests import Day, Name, Number, RequestModel
from daq.messages import Message, Operation, suggest
from daq.methods.method_verification import MIN_RESULTS, verification_values
from daq.procedures.determination import Determination
from daq.quality.liquid_results import LiquidResults, liquid_results
from daq.runs.validity import invalidation_reason
from db.records import Records

_MOST_RUNS = 100  # the PDF holds every reading of every run
_LARGEST_UNCERTAINTY_G_ML = Decimal("0.001")


class VerificationRequest(RequestModel):
    """The check liquid's results on which a method verification report is based."""

    name: Name = Field(title="Check liquid", description="The sample ID of the check liquid")
    method: Name | None = Field(
        None,
        title="Test method",
        description="Such as pycnometer. Default: the method that has the most results",
    )
    since: Day | None = Field(None, title="First date")
    until: Day | None = Field(None, title="Last date")
    uncertainty: Number | None = Field(
        None,
        title="Expanded uncertainty of the known density",
        description="In g/mL, with k = 2, from the liquid's certificate",
    )


@dataclass(frozen=True)
class VerificationDraft:
    """A report before it is signed. One series is one analyst's results of one day."""

    results: LiquidResults
    series: list[list[Determination]]
    known_uncertainty_g_ml: Decimal | None
    findings: list[Finding]
    unreviewed_content: dict[str, Any]

    @property
    def warnings(self) -> list[Finding]:
        """The blocking errors and the warnings."""
        return [finding for finding in self.findings if finding.needs_attention]

    def content(self, justifications: Mapping[Finding, str]) -> dict[str, Any]:
        """Return what the report states, with these justifications of its warnings."""
        answers = [
            {"code": warning.code, "finding": warning.fact, "answer": justifications.get(warning)}
            for warning in self.warnings
        ]
        return {**self.unreviewed_content, "answers": answers}

    @property
    def digest(self) -> str:
        """A hash of the content, so that a reviewer signs only what was shown."""
        return sha256(json.dumps(to_jsonable(self.content({}))).encode()).hexdigest()


def draft_verification(records: Records, request: VerificationRequest) -> VerificationDraft:
    """Return the draft of a report, or raise Refused if the results are not sufficient."""
    uncertainty_g_ml = _known_uncertainty_g_ml(request)
    results = _select_results(records, request)
    by_day_and_analyst: dict[object, list[Determination]] = {}
    for run in sorted(results.runs, key=lambda run: run.day):
        key = run.day, *sorted(run_content.analysts_of([run]))
        by_day_and_analyst.setdefault(key, []).append(run)
    series = list(by_day_and_analyst.values())
    runs = [run for group in series for run in group]
    values = verification_values(
        [[run.calculated(records) for run in group] for group in series],
        results.liquid.density_20c_g_ml,
        uncertainty_g_ml,
    )
    for result, run in zip(values["results"], runs, strict=True):
        result["apparatus"] = run.equipment.name
        result["analyst"] = ", ".join(run_content.tested_by([run])) or "Not recorded"
    bases = {basis.id: basis for run in runs if (basis := run.basis_run(records))}
    raised = list(dict.fromkeys(one for run in runs for one in findings_about(records, run)))

    def facts(topic: Topic) -> list[str]:
        return [one.fact for one in without_advice(one for one in raised if one.topic is topic)]

    content = {
        **values,
        "sample": results.name,
        "method_name": runs[-1].method_description,
        "first_date": runs[0].day,
        "last_date": runs[-1].day,
        "simulated": results.is_simulated(records),
        "calibrations": [stated_calibration(basis) for basis in bases.values()],
        "equipment": run_content.equipment_used(records, runs),
        "traceable": not facts(Topic.TRACEABILITY_GAP),
        "traceability_gaps": facts(Topic.TRACEABILITY_GAP),
        "deviations": facts(Topic.DEVIATION),
        "corrections": facts(Topic.CORRECTION),
        "loosened": facts(Topic.LOOSENED),
        "unused": list(_unused_results(records, results, request)),
        "notes": list(_notes(runs[-1], uncertainty_g_ml)),
    }
    return VerificationDraft(results, series, uncertainty_g_ml, merge_findings(raised), content)


def _known_uncertainty_g_ml(request: VerificationRequest) -> Decimal | None:
    if request.uncertainty is None:
        return None
    uncertainty_g_ml = text.parse_number(request.uncertainty, "The uncertainty")
    if not 0 <= uncertainty_g_ml <= _LARGEST_UNCERTAINTY_G_ML:
        raise Refused(
            "The uncertainty of the known density must be from 0 to {largest} g/mL, not {typed}. "
            "If the liquid's certificate uses kg/m³, divide the value by 1000.",
            largest=_LARGEST_UNCERTAINTY_G_ML,
            typed=request.uncertainty,
        )
    return uncertainty_g_ml


def _select_results(records: Records, request: VerificationRequest) -> LiquidResults:
    """Return the results of one method that belong to the period's last known density."""
    groups = liquid_results(records, request.name, request.since, request.until, _MOST_RUNS)
    groups = [group for group in groups if request.method in (None, group.method)]
    latest: Sequence[LiquidResults] = [one for one in groups if one.liquid == groups[-1].liquid]
    results = max(latest, key=lambda group: len(group.runs), default=None)
    if results is None or len(results.runs) < MIN_RESULTS:
        raise Refused(
            "A method verification needs at least {minimum} valid results of “{name}”, with one "
            "test method and one known density. Number of such results: {count}. Measure the check "
            "liquid again, or select another period or method.",
            minimum=MIN_RESULTS,
            name=request.name,
            count=len(results.runs) if results else 0,
        )
    if len(products := sorted({run.product for run in results.runs})) > 1:
        raise Refused(
            "The check liquid “{name}” was measured as different products: {products}. Correct "
            "the product of the wrong determinations.",
            suggest(Operation.SHOW_SAMPLE, results.name),
            name=results.name,
            products=", ".join(products),
        )
    return results


def _unused_results(
    records: Records, results: LiquidResults, request: VerificationRequest
) -> Iterator[str]:
    """Describe the period's other results, so that a reader sees what was not counted."""
    period = {"since": request.since, "until": request.until}
    runs = find_runs(records, sample=results.name, limit=_MOST_RUNS + 1, **period)  # type: ignore[arg-type]
    if len(runs) > _MOST_RUNS:
        yield Message(
            "Only the latest {count} runs of the check liquid in the period were examined.",
            count=_MOST_RUNS,
        )
    used_ids, others = {run.id for run in results.runs}, []
    for run in reversed(runs[:_MOST_RUNS]):
        if run.id in used_ids or run.kind != results.method or not run.result:
            continue
        if reason := invalidation_reason(records, run):
            yield reason
        elif run.exclusion:
            yield Message("{run} was excluded: {reason}", run=run.name, reason=run.exclusion.reason)
        else:
            others.append(run.name)
    if others:
        yield Message(
            "These runs are not used in the report: {runs}. Each of these runs was compared with "
            "a different known density of the check liquid, or has no result at 20 °C.",
            runs=", ".join(others),
        )


def _notes(last_run: Determination, known_uncertainty_g_ml: Decimal | None) -> Iterator[str]:
    if known_uncertainty_g_ml is None:
        yield (
            "No uncertainty was stated for the known density. The bias test assumes that the "
            "known density is exact."
        )
    if not last_run.is_precision_confirmed:
        yield (
            "The method's repeatability and reproducibility are unconfirmed default values. The "
            "laboratory has not entered the values from its own copy of the standard."
        )

"""Samples as the command line and the API give them. These keys are promised."""

from dataclasses import asdict
from decimal import Decimal

from sqlalchemy import exists, select

from daq.lab import text
from daq.lab.errors import Refused
from daq.methods import iso5281, replicates
from daq.review.run_views import View, result_view
from daq.samples.budgets import sample_budget
from daq.samples.result import (
    Review,
    SampleResult,
    details_of,
    deviations_behind,
    result_of,
    review,
    traceability_gaps,
)
from db import schema
from db.records import Records

_LAST_CHARACTER = chr(0x10FFFF)
_PLAUSIBLE_G_ML = Decimal("0.8"), Decimal("0.95")
_STATES = {
    "unmeasured": "not measured yet",
    "more-needed": "replicates disagree",
    "blocked": "blocked",
}


def sample_view(records: Records, name: str, *, uncertainty: bool = True) -> View:
    """Without `uncertainty`, U is null and GTC, which is slow to load, is left alone."""
    found = review(records, name)
    details = details_of(records, found.sample)
    runs = [*found.counted, *found.open_runs, *found.left_out]
    result = None if found.obstacle else result_of(records, name)
    return {
        "sample": found.sample.name,
        **asdict(details),
        "product": runs[0].record.product if runs else details.product,
        "state": _state(found),
        "determinations": [result_view(records, run) for run in found.counted],
        "left_out": [result_view(records, run) for run in found.left_out],
        "open_runs": [run.name for run in found.open_runs],
        "replicates": _replicates(found),
        "obstacle": found.obstacle,
        "result": _result(records, result, uncertainty=uncertainty) if result else None,
    }


def find_samples(
    records: Records, *, starting: str = "", limit: int = 50, offset: int = 0
) -> list[View]:
    """A page of samples without their U: newest first, or by name if its start is given.

    A check liquid is not listed. It gathers determinations for ever, and has a history instead.
    """
    start = text.optional(starting, "The start of the name")
    samples = schema.samples.c
    query = (
        select(samples.name)
        .where(~exists().where(schema.check_liquids.c.sample_id == samples.id))
        .order_by(samples.name if start else samples.id.desc())
    )
    if start:  # a range, unlike LIKE, is read from the index of names
        query = query.where(samples.name.between(start, start + _LAST_CHARACTER))
    rows = records.select(query.limit(limit).offset(offset))
    return [sample_view(records, row.name, uncertainty=False) for row in rows]


def sample_outcome(view: View) -> str:
    """Where a sample stands, in a few words."""
    result = view["result"]
    if result is None:
        return "under way" if view["open_runs"] else _STATES[view["state"]]
    marks = {"with deviations": result["deviations"], "simulated": result["simulated"]}
    return ", ".join([f"{result['reported_g_ml']} g/mL", *filter(marks.get, marks)])


def comparison_view(records: Records, name: str, theirs_g_ml: Decimal) -> View:
    """The result as it is reported against another lab's, which is what both parties can check."""
    check_density(theirs_g_ml)
    result = result_of(records, name)
    limit_g_ml = iso5281.PRECISION[result.method].reproducibility_g_ml
    compared = replicates.compare(result.reported_g_ml, theirs_g_ml, limit_g_ml)
    return {
        "sample": result.sample.name,
        "method": result.method.value,
        "ours_g_ml": result.reported_g_ml,
        "theirs_g_ml": theirs_g_ml,
        "difference_g_ml": float(compared.difference_g_ml),
        "limit_g_ml": float(compared.limit_g_ml),
        "agree": compared.agree,
        "simulated": result.simulated,
    }


def check_density(density_g_ml: Decimal) -> None:
    lowest, highest = _PLAUSIBLE_G_ML
    if not lowest <= density_g_ml <= highest:
        raise Refused(
            f"No product of ISO 5281 has a density of {density_g_ml} g/mL. "
            "Give it in g/mL, at 20 °C and in vacuo, such as 0.8669."
        )


def _state(found: Review) -> str:
    if not found.obstacle:
        return "result"
    if found.replicates:
        return "more-needed"
    return "blocked" if found.counted else "unmeasured"


def _replicates(found: Review) -> View | None:
    if found.replicates is None:
        return None
    return {
        "count": len(found.counted),
        "taken": None if found.obstacle else found.replicates.action,
        "range_g_ml": float(found.replicates.range_g_ml),
        "limit_g_ml": float(found.replicates.limit_g_ml),
    }


def _result(records: Records, result: SampleResult, *, uncertainty: bool) -> View:
    budget = sample_budget(records, result) if uncertainty else None
    gaps = traceability_gaps(records, result)
    return {
        "method": result.method.value,
        "date": max(each.performed_on for each in result.determinations),
        "density_20c_g_ml": float(result.density_20c_g_ml),
        "reported_g_ml": result.reported_g_ml,
        "expanded_uncertainty_g_ml": budget.reported_uncertainty if budget else None,
        "coverage_factor": budget.coverage_factor if budget else None,
        "warnings": result.warnings,
        "deviations": deviations_behind(records, result),
        "simulated": result.simulated,
        "traceable": not gaps,
        "traceability_gaps": gaps,
    }

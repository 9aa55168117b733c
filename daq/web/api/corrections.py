"""API routes that correct, withdraw, exclude or reinstate runs, and that correct samples."""

from functools import partial

from daq.audit.impact import ChangeResult, apply_change
from daq.engine import corrections, run_changes
from daq.findings.run_views import RunView
from daq.findings.sample_views import SampleView
from daq.lab.requests import Name, ReasonRequest, RunName
from daq.samples.correcting import CorrectSampleRequest, correct_id_or_product
from daq.web.api import responses
from daq.web.api.bench import run_response, show_run
from daq.web.api.results import show_sample
from daq.web.request_context import Analyst
from db.rows import not_none

router = responses.strict_router()


@router.post("/runs/{run}/correct")
def correct_run(
    context: Analyst, run: RunName, body: corrections.CorrectRunRequest
) -> RunView | ChangeResult:
    """Correct a run's entered or imported values, or its sample, product or equipment."""
    change = partial(corrections.correct_run, name=run, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_run(context, run)


@router.post("/runs/{run}/withdraw")
def withdraw_run(context: Analyst, run: RunName, body: ReasonRequest) -> RunView:
    """Invalidate a finished run's result, and every result that depends on that result."""
    return run_response(context, run_changes.withdraw_run(context.lab, run, body))


@router.post("/runs/{run}/exclude")
def exclude(context: Analyst, run: RunName, body: ReasonRequest) -> SampleView:
    """Exclude a determination from its sample's result. The determination remains visible."""
    return show_sample(
        context, not_none(run_changes.exclude_run(context.lab, run, body).sample).name
    )


@router.post("/runs/{run}/reinstate")
def reinstate_run(context: Analyst, run: RunName, body: ReasonRequest) -> RunView:
    """Reinstate a run that was abandoned, withdrawn or excluded by mistake."""
    return run_response(context, run_changes.reinstate_run(context.lab, run, body))


@router.post("/samples/{name:path}/correct")
def correct_name_or_product(
    context: Analyst, name: Name, body: CorrectSampleRequest
) -> SampleView | ChangeResult:
    """Correct a sample's ID or product, in all its runs."""
    change = partial(correct_id_or_product, name=name, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_sample(context, body.name or name)

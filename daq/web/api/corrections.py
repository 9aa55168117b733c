"""API routes that correct, withdraw, exclude or reinstate runs, and that correct samples."""

from functools import partial

from daq.audit.impact import ChangeResult, apply_change
from daq.engine import corrections, run_changes
from daq.engine.search import find_run
from daq.findings.run_views import RunView
from daq.findings.sample_views import SampleView
from daq.lab.requests import ChangeRequest, Name, RunName
from daq.samples.correcting import CorrectSampleRequest, correct_id_or_product
from daq.web.api import responses
from daq.web.api.bench import show_run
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
def withdraw_run(context: Analyst, run: RunName, body: ChangeRequest) -> RunView | ChangeResult:
    """Invalidate a finished run's result, and every result that depends on that result."""
    change = partial(run_changes.withdraw_run, name=run, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_run(context, run)


@router.post("/runs/{run}/exclude")
def exclude(context: Analyst, run: RunName, body: ChangeRequest) -> SampleView | ChangeResult:
    """Exclude a determination from its sample's result. The determination remains visible."""
    change = partial(run_changes.exclude_run, name=run, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    if body.dry_run:
        return changed
    with context.lab.reading() as records:
        sample = not_none(find_run(records, run).sample)
    return show_sample(context, sample.name)


@router.post("/runs/{run}/reinstate")
def reinstate_run(context: Analyst, run: RunName, body: ChangeRequest) -> RunView | ChangeResult:
    """Reinstate a run that was abandoned, withdrawn or excluded by mistake."""
    change = partial(run_changes.reinstate_run, name=run, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_run(context, run)


@router.post("/samples/{name:path}/correct")
def correct_name_or_product(
    context: Analyst, name: Name, body: CorrectSampleRequest
) -> SampleView | ChangeResult:
    """Correct a sample's ID or product, in all its runs."""
    change = partial(correct_id_or_product, name=name, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_sample(context, body.name or name)

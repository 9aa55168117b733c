"""API routes for samples, uncertainty budgets and traces."""

from functools import partial

from daq.audit.impact import ChangeResult, apply_change, store_change
from daq.audit.trace import trace_by_name
from daq.audit.tree import TraceNode
from daq.documents.certificates.search import SampleSearch
from daq.findings.sample_sets import SampleSetView, sample_set_view
from daq.findings.sample_views import SampleView, brief_sample_views, list_sample_views, sample_view
from daq.lab.errors import Refused
from daq.lab.requests import DryRunRequest, Name
from daq.samples.budgets import BudgetView, find_budget
from daq.samples.correcting import SplitSampleRequest, split_sample
from daq.samples.registering import DetailsChange, RegisterSampleRequest
from daq.samples.result import load_sample
from daq.web.api import responses
from daq.web.api.responses import Page
from daq.web.request_context import Analyst

router = responses.lenient_router()


class RegisteredSample(SampleView):
    """`warnings` reports a lookalike ID, or a change to a sample that was tested earlier."""

    warnings: list[str]


class RegisterSampleBody(RegisterSampleRequest, DryRunRequest):
    """A sample's ID, and the details to store."""


@router.post("/samples")
def register_sample(context: Analyst, body: RegisterSampleBody) -> RegisteredSample | ChangeResult:
    """Register a sample, or change its details."""
    change = DetailsChange(body)
    if body.dry_run:
        return apply_change(context.lab, change, dry_run=True)
    store_change(context.lab, change)
    return {**show_sample(context, body.sample), "warnings": [*change.warnings]}


@router.post("/samples/{name:path}/split")
def split(context: Analyst, name: Name, body: SplitSampleRequest) -> SampleView | ChangeResult:
    """Move a later sample that was entered under this ID to a new ID, and return that sample."""
    change = partial(split_sample, name=name, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_sample(context, body.name)


@router.get("/samples")
def list_samples(
    context: Analyst, page: Page, q: str = "", starting: str = ""
) -> responses.Samples:
    """List samples, newest first.

    `q` finds any part of a sample ID, tank, lot or customer, in any letter case, or a date or a
    certificate number. `starting` lists the sample IDs that start with that text, in order.
    """
    if q.strip() and starting:
        raise Refused("Use either the parameter `q` or the parameter `starting`, not both.")
    with context.lab.reading() as records:
        if q.strip():
            rows, more = page.of(partial(SampleSearch(context.lab).find, records, q))
            samples = brief_sample_views(records, rows)
        else:
            samples, more = page.of(partial(list_sample_views, records, starting=starting))
    return {
        "samples": samples,
        "more": more,
        "warnings": responses.unknown_filter_warnings(context, "q", "starting"),
    }


@router.get("/samples/{name:path}")
def show_sample(context: Analyst, name: Name) -> SampleView:
    """Return a sample's determinations, and its result or the reason why it has none."""
    with context.lab.reading() as records:
        return sample_view(records, load_sample(records, name))


@router.get("/sample-sets/{name:path}")
def show_sample_set(context: Analyst, name: Name) -> SampleSetView:
    """Return the samples of one tank, the range of their densities, and the check for layering."""
    with context.lab.reading() as records:
        return sample_set_view(records, name)


@router.get("/budgets/{name:path}")
def show_budget(context: Analyst, name: Name) -> BudgetView:
    """Return the uncertainty budget of a sample, or of a calibration run."""
    with context.lab.reading() as records:
        return find_budget(records, name)


@router.get("/traces/{name:path}")
def show_trace(context: Analyst, name: Name) -> TraceNode:
    """Return the records that a run, sample, certificate or recorded conversion depends on."""
    with context.lab.reading() as records:
        return trace_by_name(records, name)

"""API routes for work queues, handovers, comparisons, and draft and calibration PDFs."""

from functools import partial

from starlette.responses import Response
from typing_extensions import TypedDict

from daq.documents.calibration_record import calibration_pdf
from daq.documents.calibration_search import find_calibrations
from daq.documents.certificates import draft_pdf
from daq.findings.run_views import run_view
from daq.findings.sample_views import ComparisonView, SampleView, comparison_view, sample_view
from daq.lab import text
from daq.lab.requests import Name, Number, RunName
from daq.samples import handovers
from daq.samples.result import load_sample
from daq.samples.work_queues import WorkQueue, WorkQueues
from daq.web.api import responses
from daq.web.api.responses import Page
from daq.web.api.results import show_sample
from daq.web.downloads import download
from daq.web.request_context import Analyst
from db.records import Records

router = responses.strict_router()


class QueuedSample(SampleView):
    """A sample in a work queue. `comment` is the comment of its pending handover."""

    comment: str | None


class Queue(TypedDict):
    """One page of a work queue. `more` is true if another page follows."""

    samples: list[QueuedSample]
    more: bool


@router.get("/queues/{queue}")
def show_queue(context: Analyst, queue: WorkQueue, page: Page) -> Queue:
    """List the samples that wait for an analyst or a reviewer, the longest wait first."""
    with context.lab.reading() as records:
        list_queue = partial(WorkQueues(context.lab).list_queue, records, queue, newest=False)
        names, more = page.of(lambda **paging: list_queue(**paging)[0])
        return {"samples": [_queued_sample(records, name) for name in names], "more": more}


def _queued_sample(records: Records, name: str) -> QueuedSample:
    sample = load_sample(records, name)
    handover = handovers.pending_handover(records, sample)
    view = sample_view(records, sample, uncertainty=False)
    return {**view, "comment": handover.comment if handover else None}


@router.post("/samples/{name:path}/hand-over")
def hand_over(context: Analyst, name: Name, body: handovers.HandOverRequest) -> SampleView:
    """Return a sample to the analyst, submit it for review, or close it."""
    with context.lab.writing() as ledger:
        handovers.record_handover(ledger, name, body)
    return show_sample(context, name)


@router.get("/comparisons/{name:path}")
def compare(context: Analyst, name: Name, density: Number) -> ComparisonView:
    """Compare a sample's result with another laboratory's result.

    `density` is in g/mL in vacuo, at the temperature of this laboratory's result.
    """
    with context.lab.reading() as records:
        other_g_ml = text.parse_number(density, "The other laboratory's density")
        return comparison_view(records, name, other_g_ml)


@router.get(
    "/proofs/{name:path}", response_class=Response, responses=responses.file_responses(".pdf")
)
def proof(context: Analyst, name: Name) -> Response:
    """Download a draft of a sample's test certificate, with no number and no signature."""
    return download("proof.pdf", draft_pdf.typeset_draft(context.lab, name))


@router.get("/calibrations")
def list_calibrations(context: Analyst, page: Page, q: str = "") -> responses.Runs:
    """List the pycnometer calibrations that have a calibration record, newest first.

    `q` finds any part of a run number or of a pycnometer's name, model or serial number, or a date.
    """
    with context.lab.reading() as records:
        runs, more = page.of(partial(find_calibrations, context.lab, records, q))
        views = [run_view(records, run, context.lab.settings) for run in runs]
    return {"runs": views, "more": more, "warnings": []}


@router.get("/runs/{run}/pdf", response_class=Response, responses=responses.file_responses(".pdf"))
def calibration_record(context: Analyst, run: RunName) -> Response:
    """Download the signed record of a pycnometer's calibration."""
    return download(*calibration_pdf(context.lab, run))

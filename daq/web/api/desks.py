"""The API of the analyst's and the reviewer's desks: what waits, and the papers to look at."""

from starlette.responses import Response
from typing_extensions import TypedDict

from daq.documents.calibration_record import calibration_pdf
from daq.documents.certificates import preview
from daq.findings.sample_views import ComparisonView, SampleView, comparison_view, sample_view
from daq.lab import text
from daq.lab.requests import Name, Number, RunName
from daq.samples import handovers
from daq.samples.catalogue import Pile
from daq.samples.result import load_sample
from daq.web.api import answers, bodies
from daq.web.api.answers import Page
from daq.web.api.results import show_sample
from daq.web.downloads import download
from daq.web.request_context import Analyst
from db.records import Records

router = answers.exact_router()


class Waiting(SampleView):
    """`comment` is what it was handed over with."""

    comment: str | None


class Queue(TypedDict):
    samples: list[Waiting]
    more: bool


@router.get("/queues/{queue}")
def show_queue(context: Analyst, queue: Pile, page: Page) -> Queue:
    """The samples that wait for the bench or for a reviewer, the longest wait first."""
    with context.lab.reading() as records:
        pile = context.site.catalogue.pile
        names, more = page.of(lambda **part: pile(records, queue, newest=False, **part)[0])
        return {"samples": [_waiting(records, name) for name in names], "more": more}


def _waiting(records: Records, name: str) -> Waiting:
    sample = load_sample(records, name)
    handover = handovers.pending(records, sample)
    view = sample_view(records, sample, uncertainty=False)
    return {**view, "comment": handover.comment if handover else None}


@router.post("/samples/{name:path}/hand-over")
def hand_over(context: Analyst, name: Name, body: bodies.HandOverBody) -> SampleView:
    """Send a sample back to the bench or up for review, or close it."""
    with context.lab.writing() as ledger:
        handovers.hand_over(ledger, name, body.to, body.comment)
    return show_sample(context, name)


@router.get("/comparisons/{name:path}")
def compare(context: Analyst, name: Name, density: Number) -> ComparisonView:
    """A sample's result against another lab's `density`: g/mL in vacuo, at our temperature."""
    with context.lab.reading() as records:
        return comparison_view(records, name, text.number(density, "The other lab's density"))


@router.get("/proofs/{name:path}", response_class=Response, responses=answers.files(".pdf"))
def proof(context: Analyst, name: Name) -> Response:
    """A sample's certificate as it would look, with no number and no signature."""
    return download("proof.pdf", preview.proof_pdf(context.lab, name))


@router.get("/runs/{run}/pdf", response_class=Response, responses=answers.files(".pdf"))
def calibration_record(context: Analyst, run: RunName) -> Response:
    """The signed record of a pycnometer's calibration."""
    return download(*calibration_pdf(context.lab, run))

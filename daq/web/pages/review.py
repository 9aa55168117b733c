"""The review pages: the queue of samples, and one sample with everything needed to sign for it."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo.amendment_preview import preview_with_quantities
from daq.documents.certificates import draft_pdf, issuing
from daq.documents.certificates.search import SampleSearch
from daq.documents.certificates.second_review import reviewer_conflict
from daq.findings.sample_views import SampleView, sample_view
from daq.findings.trends import density_trends
from daq.samples.handovers import Assignee, HandOverRequest, handovers_of, record_handover
from daq.samples.result import load_sample
from daq.samples.work_queues import WorkQueue, WorkQueues
from daq.todo.samples import waiting_since
from daq.web import links
from daq.web.downloads import inline_file
from daq.web.pages.cards import step_list
from daq.web.request_context import Analyst, RequestContext, Reviewer
from db.records import Records

router = APIRouter()

_TREND_SAMPLE_COUNT = 12


class QueueEntry(NamedTuple):
    """A sample that is waiting for review, and the people who worked on it."""

    sample: SampleView
    since: date
    contributors: list[str]
    needs_other_reviewer: bool


@router.get("/review")
def review_page(context: Analyst) -> Response:
    """Show the review page of the named sample, or else the queue."""
    with context.lab.reading() as records:
        return (
            _sample_review_page(context, records)
            if context["name"]
            else _queue_page(context, records)
        )


def _conflict(context: RequestContext, contributors: Iterable[str]) -> str | None:
    """Return why this user may not sign for a sample that these people worked on."""
    if context.account is None:
        return None
    return reviewer_conflict(context.lab.settings, context.account.name, contributors)


def _queue_page(context: RequestContext, records: Records) -> Response:
    def queue_entry(name: str) -> QueueEntry:
        sample = load_sample(records, name)
        view = sample_view(records, sample, uncertainty=False)
        contributors = sorted(sample.contributors(records))
        has_conflict = bool(_conflict(context, contributors))
        return QueueEntry(view, waiting_since(records, sample), contributors, has_conflict)

    list_queue = WorkQueues(context.lab).list_queue
    names, pages = context.paged(lambda **page: list_queue(records, WorkQueue.TO_REVIEW, **page)[0])
    return context.page(
        "queue.html",
        queue=list(map(queue_entry, names)),
        pages=pages,
        count=list_queue(records, WorkQueue.TO_REVIEW, 0)[1],
        sent_back=list_queue(records, WorkQueue.SENT_BACK, 0)[1],
    )


def _sample_review_page(context: RequestContext, records: Records) -> Response:
    sample = load_sample(records, context["name"])
    tank, product = sample.details.tank, None if sample.obstacle else sample.product
    same_tank = (
        SampleSearch(context.lab).tank_history(records, tank, product, _TREND_SAMPLE_COUNT)
        if tank and product
        else []
    )
    return context.page(
        "review.html",
        name=sample.name,
        draft=preview_with_quantities(records, sample.name, context.lab.settings),
        runs=[
            (run, run.report(records), step_list(records, run))
            for run in (*sample.counted, *sample.excluded)
        ],
        conflict=_conflict(context, sample.contributors(records)),
        lines=[(run, run.report(records)) for run in sample.calibrations(records)],
        tank=tank,
        trends=density_trends(records, same_tank) if len(same_tank) > 1 else [],
        handovers=handovers_of(records, sample.record),
    )


@router.get("/review/proof.pdf")
def show_draft_pdf(context: Analyst) -> Response:
    """Show a sample's draft certificate as a PDF."""
    return inline_file(".pdf", draft_pdf.typeset_draft(context.lab, context["name"]))


@router.get("/review/proof.png")
def show_draft_image(context: Analyst) -> Response:
    """Show a sample's draft certificate as an image."""
    return inline_file(
        ".png", draft_pdf.pages_as_png(draft_pdf.typeset_draft(context.lab, context["name"]))
    )


@router.post("/review/issue")
def issue_or_amend_certificate(context: Reviewer) -> Response:
    """Issue the sample's certificate, or amend the certificate that the field `amends` names."""

    def sign() -> str:
        entered = {"answers": context.justifications(), "digest": context["digest"]}
        reviewed = issuing.Review(context.reviewer(context["password"]))
        with context.signing():
            if number := context.optional("amends"):
                amendment = context.form(issuing.AmendCertificateRequest, **entered)
                issued = issuing.amend_certificate(context.lab, number, amendment, reviewed)
            else:
                request = issuing.IssueCertificateRequest.parse(sample=context["name"], **entered)
                issued = issuing.issue_certificate(context.lab, request, reviewed)
        return links.certificate(issued["number"])

    return context.submit(sign, lambda: review_page(context), "The test certificate was issued.")


@router.post("/review/send-back")
def submit_return_to_analyst(context: Reviewer) -> Response:
    """Return a sample to the analyst with a comment."""

    def save() -> str:
        request = HandOverRequest.from_text(Assignee.BENCH, context["comment"])
        with context.lab.writing() as ledger:
            record_handover(ledger, context["name"], request)
        return "/review"

    return context.submit(
        save, lambda: review_page(context), "The sample was returned to the analyst."
    )

"""The reviewer's desk: the queue, and one sample with all that it takes to sign for it."""

from datetime import date
from typing import NamedTuple

from fastapi import APIRouter
from starlette.responses import Response

from daq.documents.certificates import drafts, issuing, preview
from daq.findings.sample_views import SampleView, sample_view
from daq.findings.trends import trends
from daq.samples.catalogue import Pile
from daq.samples.handovers import Desk, hand_over, handovers_of
from daq.samples.result import load_sample
from daq.todo import waiting_since
from daq.web import links
from daq.web.downloads import shown
from daq.web.request_context import Analyst, RequestContext, Reviewer
from db.records import Records

router = APIRouter()

_OF_THE_TANK = 12


class Waiting(NamedTuple):
    sample: SampleView
    since: date
    hands: list[str]


@router.get("/review")
def review(context: Analyst) -> Response:
    with context.lab.reading() as records:
        return _desk(context, records) if context["name"] else _queue(context, records)


def _queue(context: RequestContext, records: Records) -> Response:
    def line(name: str) -> Waiting:
        sample = load_sample(records, name)
        view = sample_view(records, sample, uncertainty=False)
        return Waiting(view, waiting_since(records, sample), sorted(sample.hands(records)))

    pile = context.site.catalogue.pile
    names, pages = context.paged(lambda **page: pile(records, Pile.TO_REVIEW, **page)[0])
    return context.page(
        "queue.html",
        queue=list(map(line, names)),
        pages=pages,
        count=pile(records, Pile.TO_REVIEW, 0)[1],
        sent_back=pile(records, Pile.SENT_BACK, 0)[1],
    )


def _desk(context: RequestContext, records: Records) -> Response:
    sample = load_sample(records, context["name"])
    tank, product = sample.details.tank, None if sample.obstacle else sample.product
    alike = (
        context.site.search.measured(records, tank, product, _OF_THE_TANK)
        if tank and product
        else []
    )
    return context.page(
        "review.html",
        name=sample.name,
        draft=drafts.preview(records, sample.name, context.lab.settings),
        runs=[(run, run.report(records)) for run in (*sample.counted, *sample.left_out)],
        lines=[(run, run.report(records)) for run in sample.calibrations(records)],
        tank=tank,
        trends=trends(records, alike) if len(alike) > 1 else [],
        handovers=handovers_of(records, sample.record),
    )


@router.get("/review/proof.pdf")
def proof(context: Analyst) -> Response:
    return shown(".pdf", preview.proof_pdf(context.lab, context["name"]))


@router.get("/review/proof.png")
def proof_picture(context: Analyst) -> Response:
    return shown(".png", preview.picture(preview.proof_pdf(context.lab, context["name"])))


@router.post("/review/issue")
def issue(context: Reviewer) -> Response:
    def act() -> str:
        answers = {
            key.removeprefix("answer-"): said
            for key, said in context.typed.items()
            if key.startswith("answer-")
        }
        lab, seen = (
            context.lab,
            issuing.Review(context.reviewer(context["password"]), context["digest"], answers),
        )
        with context.signing():
            if context.given("amends"):
                issued = issuing.amend(lab, context["amends"], context["reason"], seen)
            else:
                issued = issuing.issue(lab, context["name"], seen)
        return links.certificate(issued["number"])

    return context.submit(act, lambda: review(context))


@router.post("/review/send-back")
def send_back(context: Reviewer) -> Response:
    def act() -> str:
        with context.lab.writing() as ledger:
            hand_over(ledger, context["name"], Desk.BENCH, context["comment"])
        return "/review"

    return context.submit(act, lambda: review(context))

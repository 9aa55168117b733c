"""The API of results: samples, certificates, traces and cargo."""

from functools import partial
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.trace import trace
from daq.cargo import report, single
from daq.cargo.sources import Sources
from daq.certificates import issuing, register
from daq.lab.plain import plain
from daq.review.sample_views import find_samples, sample_view
from daq.samples.budgets import find_budget
from daq.samples.result import Details, describe
from daq.web.api import answers, bodies
from daq.web.api.paging import Page
from daq.web.downloads import download
from daq.web.visit import Analyst, Reviewer

router = APIRouter()


@router.post("/samples", response_model=answers.Sample)
def register_sample(visit: Analyst, body: bodies.SampleBody) -> Any:
    """Register a sample, or add to its details."""
    with visit.lab.writing() as ledger:
        describe(ledger, body.sample, Details(**body.model_dump(exclude={"sample"})))
    return show_sample(visit, body.sample)


@router.get("/samples", response_model=answers.Samples)
def list_samples(visit: Analyst, page: Page, starting: str = "") -> Any:
    """Samples, newest first; or in order, those whose name starts so."""
    with visit.lab.reading() as records:
        return page.of("samples", partial(find_samples, records, starting=starting))


@router.get("/samples/{name:path}", response_model=answers.Sample)
def show_sample(visit: Analyst, name: str) -> Any:
    """A sample's replicates, and its result or what stands in the way."""
    with visit.lab.reading() as records:
        return plain(sample_view(records, name))


@router.get("/budgets/{name:path}", response_model=answers.Budget)
def show_budget(visit: Analyst, name: str) -> Any:
    """The uncertainty budget of a sample, or of a calibration run."""
    with visit.lab.reading() as records:
        return plain(find_budget(records, name))


@router.post("/certificates", response_model=answers.Certificate, status_code=201)
def issue(visit: Reviewer, body: bodies.IssueBody) -> Any:
    """Issue a sample's certificate. For reviewers. A second request is refused as a conflict."""
    with visit.signing():
        return plain(issuing.issue(visit.lab, body.sample, visit.reviewer(body.password)))


@router.get("/certificates", response_model=answers.Certificates)
def list_certificates(visit: Analyst, page: Page, sample: str | None = None) -> Any:
    """Certificates, newest first."""
    with visit.lab.reading() as records:
        return page.of("certificates", partial(register.listed, records, sample=sample))


@router.get("/certificates/{number}", response_model=answers.Certificate)
def show_certificate(visit: Analyst, number: str) -> Any:
    """All that a certificate states, and how it stands now."""
    with visit.lab.reading() as records:
        return plain(register.view(records, register.find(records, number)))


@router.get(
    "/certificates/{number}/pdf",
    response_class=Response,
    responses={200: {"content": {"application/pdf": {}}}},
)
def certificate_pdf(visit: Analyst, number: str) -> Response:
    """The very bytes that were issued."""
    with visit.lab.reading() as records:
        row = register.find(records, number)
        return download(f"{register.name_of(row)}.pdf", register.pdf_of(records, row))


@router.post("/certificates/{number}/amend", response_model=answers.Certificate, status_code=201)
def amend(visit: Reviewer, number: str, body: bodies.SignedReasonBody) -> Any:
    """Issue a new certificate in place of this one. For reviewers."""
    with visit.signing():
        return plain(issuing.amend(visit.lab, number, body.reason, visit.reviewer(body.password)))


@router.post("/certificates/{number}/withdraw", response_model=answers.Certificate)
def withdraw(visit: Reviewer, number: str, body: bodies.SignedReasonBody) -> Any:
    """Declare a certificate invalid. For reviewers."""
    with visit.signing():
        by = visit.reviewer(body.password)
        return plain(issuing.withdraw(visit.lab, number, body.reason, by))


@router.get("/traces/{name:path}", response_model=answers.Trace)
def show_trace(visit: Analyst, name: str) -> Any:
    """All that a run, sample, certificate or recorded conversion rests on."""
    with visit.lab.reading() as records:
        return plain(trace(records, name).as_json())


@router.post("/vcf", response_model=answers.Conversion)
def convert(visit: Analyst, body: bodies.ConversionBody) -> Any:
    """Volume and weight by ASTM D1555, D1555M or D4311. Nothing is stored."""
    request = single.Request(
        **body.model_dump(exclude={"edition"}), edition_2009=body.edition == "2009"
    )
    return report.as_json(single.answer(request, Sources(lambda: visit.lab)))

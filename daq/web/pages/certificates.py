"""Certificates: the register, one certificate, and traces."""

from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.trace import trace
from daq.cargo.doubts import certificate_view
from daq.checker.page import checker_of
from daq.documents import keys
from daq.documents.certificates import issuing, register
from daq.documents.certificates.register import CERTIFICATES
from daq.findings.audience import reviewer_notes
from daq.web import links
from daq.web.downloads import download
from daq.web.request_context import Analyst, Reviewer

router = APIRouter()


@router.get("/certificates")
def listed(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        if asked := visit.given("q"):
            rows, pages = visit.paged(partial(visit.site.search.certificates, records, asked))
            found = [register.summary(records, row) for row in rows]
        else:
            found, pages = visit.paged(partial(register.listed, records))
    return visit.page("certificates.html", certificates=found, pages=pages)


@router.get("/certificates/{number}")
def certificate_page(visit: Analyst, number: str) -> Response:
    with visit.lab.reading() as records:
        row = CERTIFICATES.find(records, number)
        view = certificate_view(records, row)
        notes = reviewer_notes(CERTIFICATES.status(records, row).findings)
    return visit.page("certificate.html", certificate=view, reviewer_notes=notes)


@router.post("/certificates/{number}/withdraw")
def withdraw(visit: Reviewer, number: str) -> Response:
    def act() -> str:
        with visit.signing():
            by = visit.reviewer(visit["password"])
            withdrawn = issuing.withdraw(visit.lab, number, visit["reason"], by)
        return links.certificate(CERTIFICATES.name_of(withdrawn))

    return visit.submit(act, lambda: certificate_page(visit, number))


@router.get("/lab.pem")
def public_certificate(visit: Analyst) -> Response:
    return download("lab.pem", keys.public_pem(visit.lab).encode())


@router.get("/checker.html")
def checker(visit: Analyst) -> Response:
    return download("checker.html", checker_of(visit.lab).html)


@router.get("/trace")
def trace_page(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        return visit.page("trace.html", name=visit["name"], root=trace(records, visit["name"]))

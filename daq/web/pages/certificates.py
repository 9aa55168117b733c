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
def listed(context: Analyst) -> Response:
    with context.lab.reading() as records:
        if asked := context.given("q"):
            rows, pages = context.paged(partial(context.site.search.certificates, records, asked))
            found = [register.summary(records, row) for row in rows]
        else:
            found, pages = context.paged(partial(register.listed, records))
    return context.page("certificates.html", certificates=found, pages=pages)


@router.get("/certificates/{number}")
def certificate_page(context: Analyst, number: str) -> Response:
    with context.lab.reading() as records:
        row = CERTIFICATES.find(records, number)
        view = certificate_view(records, row)
        notes = reviewer_notes(CERTIFICATES.status(records, row).findings)
    return context.page("certificate.html", certificate=view, reviewer_notes=notes)


@router.post("/certificates/{number}/withdraw")
def withdraw(context: Reviewer, number: str) -> Response:
    def act() -> str:
        with context.signing():
            by = context.reviewer(context["password"])
            withdrawn = issuing.withdraw(context.lab, number, context["reason"], by)
        return links.certificate(CERTIFICATES.name_of(withdrawn))

    return context.submit(act, lambda: certificate_page(context, number))


@router.get("/lab.pem")
def public_certificate(context: Analyst) -> Response:
    return download("lab.pem", keys.public_pem(context.lab).encode())


@router.get("/checker.html")
def checker(context: Analyst) -> Response:
    return download("checker.html", checker_of(context.lab).html)


@router.get("/trace")
def trace_page(context: Analyst) -> Response:
    with context.lab.reading() as records:
        return context.page(
            "trace.html", name=context["name"], root=trace(records, context["name"])
        )

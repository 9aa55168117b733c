"""Certificates: review and issue, the register, and traces."""

from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.trace import trace
from daq.cargo.doubts import certificate_view
from daq.certificates import drafts, issuing, keys, register
from daq.web import links
from daq.web.downloads import download
from daq.web.visit import Analyst, Reviewer

router = APIRouter()


@router.get("/review")
def review(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        draft = drafts.preview(records, visit["name"], visit.lab.settings)
    return visit.page("review.html", name=visit["name"], draft=draft)


@router.post("/review/issue")
def issue(visit: Reviewer) -> Response:
    def act() -> str:
        answers = {
            key.removeprefix("answer-"): said
            for key, said in visit.typed.items()
            if key.startswith("answer-")
        }
        lab, seen = (
            visit.lab,
            issuing.Review(visit.reviewer(visit["password"]), visit["digest"], answers),
        )
        with visit.signing():
            if visit.given("amends"):
                issued = issuing.amend(lab, visit["amends"], visit["reason"], seen)
            else:
                issued = issuing.issue(lab, visit["name"], seen)
        return links.certificate(issued["number"])

    return visit.submit(act, lambda: review(visit))


@router.get("/certificates")
def listed(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        found, pages = visit.paged(partial(register.listed, records))
    return visit.page("certificates.html", certificates=found, pages=pages)


@router.get("/certificates/{number}")
def certificate_page(visit: Analyst, number: str) -> Response:
    with visit.lab.reading() as records:
        view = certificate_view(records, register.find(records, number))
    return visit.page("certificate.html", certificate=view)


@router.post("/certificates/{number}/withdraw")
def withdraw(visit: Reviewer, number: str) -> Response:
    def act() -> str:
        with visit.signing():
            by = visit.reviewer(visit["password"])
            withdrawn = issuing.withdraw(visit.lab, number, visit["reason"], by)
        return links.certificate(register.name_of(withdrawn))

    return visit.submit(act, lambda: certificate_page(visit, number))


@router.get("/lab.pem")
def public_certificate(visit: Analyst) -> Response:
    return download("lab.pem", keys.public_pem(visit.lab).encode())


@router.get("/trace")
def trace_page(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        return visit.page("trace.html", name=visit["name"], root=trace(records, visit["name"]))

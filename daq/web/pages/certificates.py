"""Web pages that list, show, withdraw and trace test certificates."""

from typing import get_args

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit.trace import trace_by_name
from daq.cargo.quantity_findings import certificate_view
from daq.checker.page import build_checker
from daq.documents import keys
from daq.documents.certificates import issuing, register, search
from daq.documents.certificates.confirming import CERTIFICATE_CONFIRMER
from daq.documents.certificates.listing import printed_facts
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.confirming import ConfirmRequest
from daq.documents.register import DocumentState
from daq.findings.audience import reviewer_notes
from daq.web import links
from daq.web.downloads import download
from daq.web.request_context import Analyst, Reviewer

router = APIRouter()


@router.get("/certificates")
def certificates_page(context: Analyst) -> Response:
    """Show the certificates that match the search, or all certificates, newest first."""

    def fetch(limit: int, offset: int) -> list[register.CertificateSummary]:
        query = context["q"].strip()
        state = None if query else context.optional("state")
        request = search.ListCertificatesRequest.parse(
            q=query, state=state, limit=limit, offset=offset
        )
        with context.lab.reading() as records:
            return search.find_certificates(context.lab, records, request)

    summaries, pages = context.paged(fetch)
    with context.lab.reading() as records:
        facts = printed_facts(context.lab, records, summaries)
    return context.page(
        "certificates.html",
        certificates=summaries,
        facts=facts,
        pages=pages,
        states=get_args(DocumentState),
    )


@router.get("/certificates/{number}")
def certificate_page(context: Analyst, number: str) -> Response:
    """Show a certificate's content, its status and the notes for the reviewer."""
    with context.lab.reading() as records:
        row = CERTIFICATES.find(records, number)
        view = certificate_view(records, row)
        notes = reviewer_notes(CERTIFICATES.status(records, row).findings)
        conflict = None
        if context.account and view["state"] == "questioned":
            name = context.account.name
            conflict = CERTIFICATE_CONFIRMER.conflict(context.lab, records, row, name)
    return context.page(
        "certificate.html", certificate=view, reviewer_notes=notes, conflict=conflict
    )


@router.post("/certificates/{number}/confirm")
def submit_confirmation(context: Reviewer, number: str) -> Response:
    """Justify the warnings that the page showed, so that the certificate is valid again."""

    def save() -> str:
        request = ConfirmRequest(answers=context.justifications(), digest=context["digest"])
        with context.signing():
            credentials = context.reviewer(context["password"])
            confirmed = CERTIFICATE_CONFIRMER.confirm(context.lab, number, request, credentials)
        return links.certificate(CERTIFICATES.name_of(confirmed))

    return context.submit(
        save,
        lambda: certificate_page(context, number),
        "The certificate was confirmed, and is valid again.",
    )


@router.post("/certificates/{number}/withdraw")
def submit_withdrawal(context: Reviewer, number: str) -> Response:
    """Withdraw a certificate."""

    def save() -> str:
        request = context.form(issuing.WithdrawCertificateRequest)
        with context.signing():
            credentials = context.reviewer(context["password"])
            withdrawn = issuing.withdraw_certificate(context.lab, number, request, credentials)
        return links.certificate(CERTIFICATES.name_of(withdrawn))

    return context.submit(
        save,
        lambda: certificate_page(context, number),
        "The certificate was withdrawn. Inform everyone who received the certificate.",
    )


@router.get("/lab.pem")
def download_signing_certificate(context: Analyst) -> Response:
    """Download the laboratory's public signing certificate."""
    return download("lab.pem", keys.public_pem(context.lab).encode())


@router.get("/checker.html")
def download_checker(context: Analyst) -> Response:
    """Download the page with which customers verify signed documents."""
    return download("checker.html", build_checker(context.lab).html)


@router.get("/trace")
def trace_page(context: Analyst) -> Response:
    """Show the records that a run, sample, certificate or recorded conversion depends on."""
    with context.lab.reading() as records:
        return context.page(
            "trace.html", name=context["name"], root=trace_by_name(records, context["name"])
        )

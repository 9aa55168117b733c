"""API routes for test certificates."""

from starlette.responses import Response

from daq.audit.impact import ChangeResult, preview_withdrawal
from daq.cargo.amendment_preview import PreviewWithQuantities, preview_with_quantities
from daq.cargo.quantity_findings import CertificateWithQuantities, certificate_view
from daq.documents.certificates import issuing, register, search
from daq.documents.certificates.confirming import CERTIFICATE_CONFIRMER
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.confirming import ConfirmRequest
from daq.lab.requests import CertificateNumber, DryRunRequest, Name, PasswordRequest
from daq.web.api import responses
from daq.web.api.responses import Page
from daq.web.downloads import download
from daq.web.request_context import Analyst, RequestContext, Reviewer

router = responses.lenient_router()


class IssueBody(issuing.IssueCertificateRequest, PasswordRequest):
    """The sample to issue a test certificate for, and the justification of each warning."""


class AmendBody(issuing.AmendCertificateRequest, PasswordRequest):
    """The reason for an amendment, and the justification of each warning."""


class ConfirmBody(ConfirmRequest, PasswordRequest):
    """The justification of each unresolved warning. `digest` is the `findings_digest`."""


class WithdrawCertificateBody(issuing.WithdrawCertificateRequest, DryRunRequest, PasswordRequest):
    """The reason to withdraw a test certificate."""


def _authenticate_review(context: RequestContext, body: PasswordRequest) -> issuing.Review:
    return issuing.Review(context.reviewer(body.password), may_be_resent=True)


@router.get("/previews/{name:path}")
def preview(context: Analyst, name: Name) -> PreviewWithQuantities:
    """Return the content of a sample's draft certificate, and the findings to be justified."""
    with context.lab.reading() as records:
        return preview_with_quantities(records, name, context.lab.settings)


@router.post("/certificates", status_code=201)
def issue(context: Reviewer, body: IssueBody) -> register.CertificateView:
    """Issue a sample's test certificate. For reviewers. A second request is a conflict."""
    with context.signing():
        return issuing.issue_certificate(context.lab, body, _authenticate_review(context, body))


@router.get("/certificates")
def list_certificates(
    context: Analyst, page: Page, q: str = "", sample: Name | None = None
) -> responses.Certificates:
    """List test certificates, newest first. `q` is as for samples, or any part of a number."""

    def fetch(limit: int, offset: int) -> list[register.CertificateSummary]:
        request = search.ListCertificatesRequest(q=q, sample=sample, limit=limit, offset=offset)
        with context.lab.reading() as records:
            return search.find_certificates(context.lab, records, request)

    summaries, more = page.of(fetch)
    return {
        "certificates": summaries,
        "more": more,
        "warnings": responses.unknown_filter_warnings(context, "q", "sample"),
    }


@router.get("/certificates/{number}")
def show_certificate(context: Analyst, number: CertificateNumber) -> CertificateWithQuantities:
    """Return the content of a test certificate, and its current status."""
    with context.lab.reading() as records:
        return certificate_view(records, CERTIFICATES.find(records, number))


@router.get(
    "/certificates/{number}/pdf",
    response_class=Response,
    responses=responses.file_responses(".pdf"),
)
def certificate_pdf(context: Analyst, number: CertificateNumber) -> Response:
    """Download a test certificate exactly as it was issued."""
    with context.lab.reading() as records:
        row = CERTIFICATES.find(records, number)
        return download(f"{CERTIFICATES.name_of(row)}.pdf", CERTIFICATES.pdf_of(records, row))


@router.post("/certificates/{number}/amend", status_code=201)
def amend(
    context: Reviewer, number: CertificateNumber, body: AmendBody
) -> register.CertificateView:
    """Issue a new test certificate that replaces this certificate. For reviewers."""
    with context.signing():
        return issuing.amend_certificate(
            context.lab, number, body, _authenticate_review(context, body)
        )


@router.post("/certificates/{number}/confirm")
def confirm(
    context: Reviewer, number: CertificateNumber, body: ConfirmBody
) -> CertificateWithQuantities:
    """Make a test certificate valid again, by justifying its later warnings. For reviewers."""
    with context.signing():
        credentials = context.reviewer(body.password)
        row = CERTIFICATE_CONFIRMER.confirm(context.lab, number, body, credentials)
    with context.lab.reading() as records:
        return certificate_view(records, row)


@router.post("/certificates/{number}/withdraw")
def withdraw(
    context: Reviewer, number: CertificateNumber, body: WithdrawCertificateBody
) -> CertificateWithQuantities | ChangeResult:
    """Withdraw a test certificate, which makes it invalid. For reviewers."""
    if body.dry_run:
        return preview_withdrawal(context.lab, CERTIFICATES, number, body.reason)
    with context.signing():
        credentials = context.reviewer(body.password)
        row = issuing.withdraw_certificate(context.lab, number, body, credentials)
    with context.lab.reading() as records:
        return certificate_view(records, row)

"""API routes for samples, uncertainty budgets, test certificates and traces."""

from functools import partial

from starlette.responses import Response

from daq.audit.impact import Changed, carry_out
from daq.audit.trace import trace
from daq.audit.tree import Node
from daq.cargo.doubts import WithConversions, certificate_view
from daq.documents.certificates import drafts, issuing, register
from daq.documents.certificates.register import CERTIFICATES
from daq.findings.sample_views import SampleView, in_brief, listed, sample_view
from daq.lab.errors import Refused
from daq.lab.requests import CertificateNumber, Name
from daq.samples.budgets import BudgetView, find_budget
from daq.samples.correcting import SplitSampleRequest, split_sample
from daq.samples.registering import RegisterSampleRequest, enter_details
from daq.samples.result import load_sample
from daq.web.api import answers, bodies
from daq.web.api.answers import Page
from daq.web.downloads import download
from daq.web.request_context import Analyst, RequestContext, Reviewer

router = answers.released_router()


class RegisteredSample(SampleView):
    """`warnings` reports a lookalike ID, or a change to a sample that was tested earlier."""

    warnings: list[str]


@router.post("/samples")
def register_sample(context: Analyst, body: RegisterSampleRequest) -> RegisteredSample:
    """Register a sample, or change its details."""
    with context.lab.writing() as ledger:
        warnings = enter_details(ledger, body)
    return {**show_sample(context, body.sample), "warnings": warnings}


@router.post("/samples/{name:path}/split")
def split(context: Analyst, name: Name, body: SplitSampleRequest) -> SampleView | Changed:
    """Move a later sample that was entered under this ID to a new ID, and return that sample."""
    change = partial(split_sample, name=name, request=body)
    changed = carry_out(context.lab, change, dry_run=body.dry_run)
    return changed if body.dry_run else show_sample(context, body.name)


@router.get("/samples")
def list_samples(context: Analyst, page: Page, q: str = "", starting: str = "") -> answers.Samples:
    """List samples, newest first.

    `q` finds any part of a sample ID, tank, lot or customer, in any letter case, or a date or a
    certificate number. `starting` lists the sample IDs that start with that text, in order.
    """
    if q.strip() and starting:
        raise Refused("Use either q or starting, not both.")
    with context.lab.reading() as records:
        if q.strip():
            rows, more = page.of(partial(context.site.search.samples, records, q))
            samples = in_brief(records, rows)
        else:
            samples, more = page.of(partial(listed, records, starting=starting))
    return {
        "samples": samples,
        "more": more,
        "warnings": answers.unheeded(context, "q", "starting"),
    }


@router.get("/samples/{name:path}")
def show_sample(context: Analyst, name: Name) -> SampleView:
    """Return a sample's determinations, and its result or the reason why it has none."""
    with context.lab.reading() as records:
        return sample_view(records, load_sample(records, name))


@router.get("/budgets/{name:path}")
def show_budget(context: Analyst, name: Name) -> BudgetView:
    """Return the uncertainty budget of a sample, or of a calibration run."""
    with context.lab.reading() as records:
        return find_budget(records, name)


@router.get("/previews/{name:path}")
def preview(context: Analyst, name: Name) -> drafts.Preview:
    """Return the content of a sample's draft certificate, and the findings to be justified."""
    with context.lab.reading() as records:
        return drafts.preview(records, name, context.lab.settings)


def _review(context: RequestContext, body: bodies.IssueBody | bodies.AmendBody) -> issuing.Review:
    return issuing.Review(context.reviewer(body.password), answers=body.answers, may_be_resent=True)


@router.post("/certificates", status_code=201)
def issue(context: Reviewer, body: bodies.IssueBody) -> register.CertificateView:
    """Issue a sample's test certificate. For reviewers. A second request is a conflict."""
    with context.signing():
        return issuing.issue(context.lab, body.sample, _review(context, body))


@router.get("/certificates")
def list_certificates(
    context: Analyst, page: Page, q: str = "", sample: Name | None = None
) -> answers.Certificates:
    """List test certificates, newest first. `q` is as for samples, or any part of a number."""
    if q.strip() and sample is not None:
        raise Refused("Use either q or sample, not both.")
    with context.lab.reading() as records:
        if q.strip():
            rows, more = page.of(partial(context.site.search.certificates, records, q))
            summaries = [register.summary(records, row) for row in rows]
        else:
            summaries, more = page.of(partial(register.listed, records, sample=sample))
    return {
        "certificates": summaries,
        "more": more,
        "warnings": answers.unheeded(context, "q", "sample"),
    }


@router.get("/certificates/{number}")
def show_certificate(context: Analyst, number: CertificateNumber) -> WithConversions:
    """Return the content of a test certificate, and its current status."""
    with context.lab.reading() as records:
        return certificate_view(records, CERTIFICATES.find(records, number))


@router.get("/certificates/{number}/pdf", response_class=Response, responses=answers.files(".pdf"))
def certificate_pdf(context: Analyst, number: CertificateNumber) -> Response:
    """Download a test certificate exactly as it was issued."""
    with context.lab.reading() as records:
        row = CERTIFICATES.find(records, number)
        return download(f"{CERTIFICATES.name_of(row)}.pdf", CERTIFICATES.pdf_of(records, row))


@router.post("/certificates/{number}/amend", status_code=201)
def amend(
    context: Reviewer, number: CertificateNumber, body: bodies.AmendBody
) -> register.CertificateView:
    """Issue a new test certificate that replaces this certificate. For reviewers."""
    with context.signing():
        return issuing.amend(context.lab, number, body.reason, _review(context, body))


@router.post("/certificates/{number}/withdraw")
def withdraw(
    context: Reviewer, number: CertificateNumber, body: bodies.SignedReasonBody
) -> WithConversions:
    """Withdraw a test certificate, which makes it invalid. For reviewers."""
    with context.signing():
        by = context.reviewer(body.password)
        row = issuing.withdraw(context.lab, number, body.reason, by)
    with context.lab.reading() as records:
        return certificate_view(records, row)


@router.get("/traces/{name:path}")
def show_trace(context: Analyst, name: Name) -> Node:
    """Return the records that a run, sample, certificate or recorded conversion depends on."""
    with context.lab.reading() as records:
        return trace(records, name)

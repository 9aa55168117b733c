"""Sign a quantity report for the user of a web page or an API route."""

from collections.abc import Mapping
from contextlib import nullcontext

from daq.accounts.accounts import Credentials
from daq.cargo.reports import issuing
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.requests import QuantityRequest
from daq.web.request_context import RequestContext


def signer_credentials(
    context: RequestContext, reviewer: str | None, password: str
) -> Credentials | None:
    """Return the credentials of the named reviewer, or else of the user."""
    return Credentials(reviewer, password) if reviewer else context.reviewer(password)


def sign_report(
    context: RequestContext,
    quantity: CalculatedReport,
    request: QuantityRequest,
    credentials: Credentials | None,
    justifications: Mapping[str, str],
    *,
    is_interactive: bool,
) -> str:
    """Issue a report that the user prepared, and return the report's number."""
    lab, logins = context.lab, context.app_state.logins
    with logins.password_attempt(credentials.name) if credentials else nullcontext():
        signer = issuing.authenticate_signer(lab, lab.operator, credentials)
    signing = issuing.Signing(lab.operator, signer, justifications, is_interactive)
    row = issuing.issue_report(lab, quantity, request, signing)
    with lab.reading() as records:
        issuing.write_copies(lab, records, row)
    return REPORTS.name_of(row)

"""The API routes for quantity reports."""

from functools import partial
from typing import Annotated, Literal

from fastapi import Depends
from pydantic import Field
from starlette.responses import Response
from typing_extensions import TypedDict

from daq.audit.impact import ChangeResult, preview_withdrawal
from daq.cargo.conversion_records import quantity_record_name
from daq.cargo.reports import issuing, register, status_changes
from daq.cargo.reports.drafts import ReportPreview, preview_report
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.register import REPORTS, ReportView
from daq.cargo.reports.requests import QuantitySheetRequest, QuantityTanksRequest, calculate_report
from daq.cargo.reports.revisions import EnteredGaugings, recorded_gaugings
from daq.cargo.reports.search import find_reports
from daq.cargo.sources import ContentsLookup
from daq.documents.confirming import ConfirmRequest
from daq.documents.justifications import parse_justifications
from daq.lab.requests import ChangeRequest, Name, PasswordRequest, ReportNumber
from daq.spreadsheets.summary import ReadingSummary
from daq.web.api import responses
from daq.web.api.responses import Page
from daq.web.api.uploads import UploadParser
from daq.web.downloads import download
from daq.web.report_signing import sign_report, signer_credentials
from daq.web.request_context import Analyst, RequestContext, Reviewer

router = responses.strict_router()

_Format = Literal["json", "pdf", "xlsx"]


class _Signer(PasswordRequest):
    reviewer: Name | None = Field(
        None,
        title="Reviewer",
        description="The second person, who signs with the password. By default, the caller signs",
    )


class ConfirmReportBody(ConfirmRequest, PasswordRequest):
    """The justification of each of a report's warnings. `digest` is the `findings_digest`."""


class WithdrawReportBody(ChangeRequest, PasswordRequest):
    """The reason to withdraw a report. A report that had a second review needs the password."""


class CargoBody(QuantityTanksRequest, _Signer):
    """A list of gaugings. The base temperature and uncertainties are the tanks' defaults."""

    format: _Format = "json"
    answers: dict[str, str] = Field({}, title="Justifications", description="By the warning's code")


class CargoForm(QuantitySheetRequest, _Signer):
    """A spreadsheet of gaugings. The base temperature and uncertainties are the rows' defaults."""

    format: _Format = "json"
    answer: list[str] = Field([], title="Justifications", description="Each as CODE=REASON")


class _SheetDetails(TypedDict, total=False):
    reading: ReadingSummary
    notes: list[str]


class Cargo(ReportPreview, _SheetDetails):
    """A quantity that is not recorded. `reading` and `notes` describe how a file was read."""


class RecordedCargo(ReportView, _SheetDetails):
    """A recorded quantity report. `reading` and `notes` describe how a file was read."""


class Reports(TypedDict):
    """One page of quantity reports."""

    reports: list[register.ReportSummary]
    more: bool


_CARGO = UploadParser(CargoForm, CargoBody)


@router.post(
    "/cargo",
    operation_id="work_out_api_cargo_post",  # generated clients use this name
    openapi_extra=_CARGO.openapi_body,
    response_model=Cargo | RecordedCargo,
    responses=responses.file_responses(".pdf", ".xlsx"),
)
def calculate_cargo(
    context: Analyst, body: Annotated[CargoBody | CargoForm, Depends(_CARGO)]
) -> Cargo | RecordedCargo | Response:
    """Calculate the quantity of a cargo or a transfer. Only `record` stores the report."""
    lab, (quantity, details) = context.lab, _calculate(context, body)
    if body.record is not None:
        answers = body.answers if isinstance(body, CargoBody) else parse_justifications(body.answer)
        credentials = signer_credentials(context, body.reviewer, body.password)
        signer = credentials if body.password or body.reviewer else None
        number = sign_report(context, quantity, body, signer, answers, is_interactive=False)
        if body.format != "json":
            return download_report_as(context, number, body.format)
        return {**show_report(context, number), **details}
    draft = preview_report(lab, quantity, body)
    if body.format == "json":
        return {**draft.preview(), **details}
    file = issuing.draft_pdf(lab, draft) if body.format == "pdf" else issuing.draft_xlsx(draft)
    return download(f"draft.{body.format}", file)


def _calculate(
    context: RequestContext, body: CargoBody | CargoForm
) -> tuple[CalculatedReport, _SheetDetails]:
    sources = ContentsLookup(lambda: context.lab)
    if isinstance(body, CargoBody):
        listed = [tank.as_gauging(row) for row, tank in enumerate(body.tanks, 1)]
        return calculate_report(body, "The list of tanks", listed, sources), {}
    gaugings, sheet = body.read()
    quantity = calculate_report(body, sheet.name, gaugings, sources, sheet.omissions)
    return quantity, {"reading": sheet.reading(), "notes": sheet.notes}


@router.get("/reports")
def list_reports(context: Analyst, page: Page, q: str = "") -> Reports:
    """List the recorded quantity reports, newest first.

    `q` finds any part of a number, reference, tank, product, sample ID, customer or author, or a
    date or the number of a test certificate.
    """
    with context.lab.reading() as records:
        summaries, more = page.of(partial(find_reports, context.lab, records, q))
    return {"reports": summaries, "more": more}


@router.get("/reports/{number}")
def show_report(context: Analyst, number: ReportNumber) -> ReportView:
    """Show the content and the current status of a quantity report."""
    with context.lab.reading() as records:
        return register.report_view(records, REPORTS.find(records, number))


@router.get(
    "/reports/{number}/pdf", response_class=Response, responses=responses.file_responses(".pdf")
)
def report_pdf(context: Analyst, number: ReportNumber) -> Response:
    """Download the signed PDF of a quantity report."""
    return download_report_as(context, number, "pdf")


@router.get(
    "/reports/{number}/xlsx", response_class=Response, responses=responses.file_responses(".xlsx")
)
def report_workbook(context: Analyst, number: ReportNumber) -> Response:
    """Download the figures of a quantity report as a workbook."""
    return download_report_as(context, number, "xlsx")


@router.post("/reports/{number}/withdraw")
def withdraw_report(
    context: Analyst, number: ReportNumber, body: WithdrawReportBody
) -> ReportView | ChangeResult:
    """Withdraw a quantity report."""
    if body.dry_run:
        return preview_withdrawal(context.lab, REPORTS, number, body.reason)
    credentials = context.reviewer(body.password) if body.password else None
    with context.signing():
        status_changes.withdraw_report(context.lab, number, body.reason, credentials)
    return show_report(context, number)


@router.post("/reports/{number}/confirm")
def confirm_report(context: Reviewer, number: ReportNumber, body: ConfirmReportBody) -> ReportView:
    """Justify the warnings that a quantity report was signed with. For reviewers."""
    with context.signing():
        credentials = context.reviewer(body.password)
        status_changes.REPORT_CONFIRMER.confirm(context.lab, number, body, credentials)
    return show_report(context, number)


@router.get("/reports/{number}/gaugings")
def report_gaugings(context: Analyst, number: ReportNumber) -> EnteredGaugings:
    """Return a report's gaugings as they were entered, from which a revision can start."""
    with context.lab.reading() as records:
        return recorded_gaugings(records, REPORTS.find(records, number))


def download_report_as(context: RequestContext, number: str, kind: str) -> Response:
    """Return a report's PDF or workbook as a download. `kind` is the file's extension."""
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        return download(
            f"{quantity_record_name(row)}.{kind}", issuing.files_of(records, row)[f".{kind}"]
        )

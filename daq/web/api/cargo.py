"""The API routes for quantity reports."""

from functools import partial
from typing import Annotated, Literal

from fastapi import Depends
from starlette.responses import Response
from typing_extensions import TypedDict

from daq.cargo.conversion_records import quantity_record_name
from daq.cargo.reports import issuing, register
from daq.cargo.reports.gaugings import Gauging
from daq.cargo.reports.quantity import QuantityView
from daq.cargo.reports.register import REPORTS, ReportView
from daq.cargo.reports.requests import QuantitySheetRequest, QuantityTanksRequest, calculate_report
from daq.cargo.reports.search import find_reports
from daq.cargo.sources import ContentsLookup
from daq.lab.requests import ReasonRequest, ReportNumber
from daq.spreadsheets.summary import ReadingSummary
from daq.web.api import responses
from daq.web.api.responses import Page
from daq.web.api.uploads import UploadParser
from daq.web.downloads import download
from daq.web.request_context import Analyst, RequestContext

router = responses.strict_router()

_Format = Literal["json", "pdf", "xlsx"]


class CargoBody(QuantityTanksRequest):
    """A list of gaugings. The base temperature and uncertainties are the tanks' defaults."""

    format: _Format = "json"


class CargoForm(QuantitySheetRequest):
    """A spreadsheet of gaugings. The base temperature and uncertainties are the rows' defaults."""

    format: _Format = "json"


class _SheetDetails(TypedDict, total=False):
    reading: ReadingSummary
    notes: list[str]


class Cargo(QuantityView, _SheetDetails):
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
    lab, (name, gaugings, details) = context.lab, _read_gaugings(body)
    quantity = calculate_report(
        body, name, gaugings, ContentsLookup(lambda: lab), details.get("notes", ())
    )
    if body.record is not None:
        row = issuing.issue_report(lab, quantity, body.record)
        with lab.reading() as records:
            issuing.write_copies(lab, records, row)
        if body.format != "json":
            return _download_report(context, quantity_record_name(row), body.format)
        return {**show_report(context, quantity_record_name(row)), **details}
    if body.format == "json":
        return {**quantity.view, **details}
    draft = (
        issuing.draft_pdf(lab, quantity) if body.format == "pdf" else issuing.draft_xlsx(quantity)
    )
    return download(f"draft.{body.format}", draft)


def _read_gaugings(body: CargoBody | CargoForm) -> tuple[str, list[Gauging], _SheetDetails]:
    if isinstance(body, CargoBody):
        gaugings = [tank.as_gauging(row) for row, tank in enumerate(body.tanks, 1)]
        return "The list of tanks", gaugings, {}
    gaugings, sheet = body.read()
    return sheet.name, gaugings, {"reading": sheet.reading(), "notes": sheet.notes}


@router.get("/reports")
def list_reports(context: Analyst, page: Page, q: str = "") -> Reports:
    """List the recorded quantity reports, newest first.

    `q` finds any part of a number, reference, tank, product or author, or a date or the number of
    a test certificate.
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
    return _download_report(context, number, "pdf")


@router.get(
    "/reports/{number}/xlsx", response_class=Response, responses=responses.file_responses(".xlsx")
)
def report_workbook(context: Analyst, number: ReportNumber) -> Response:
    """Download the figures of a quantity report as a workbook."""
    return _download_report(context, number, "xlsx")


@router.post("/reports/{number}/withdraw")
def withdraw_report(context: Analyst, number: ReportNumber, body: ReasonRequest) -> ReportView:
    """Withdraw a quantity report."""
    with context.lab.writing() as ledger:
        REPORTS.withdraw(ledger, number, body.reason)
    return show_report(context, number)


def _download_report(context: RequestContext, number: str, kind: str) -> Response:
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        return download(
            f"{quantity_record_name(row)}.{kind}", issuing.files_of(records, row)[f".{kind}"]
        )

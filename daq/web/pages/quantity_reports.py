"""Web pages that list, show and withdraw quantity reports."""

from functools import partial
from io import BytesIO
from typing import Literal

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo.conversion_records import latest_conversions, quantity_record_name
from daq.cargo.conversion_status import conversion_status
from daq.cargo.reports import register
from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.revisions import as_table, recorded_gaugings
from daq.cargo.reports.search import find_reports
from daq.cargo.reports.status_changes import REPORT_CONFIRMER, withdraw_report
from daq.documents.confirming import ConfirmRequest
from daq.documents.justifications import findings_digest
from daq.lab.findings import finding_views
from daq.spreadsheets.writer import write_xlsx
from daq.web.api.cargo import download_report_as
from daq.web.downloads import download
from daq.web.request_context import PAGE_ROWS, Analyst, Reviewer

router = APIRouter()


@router.get("/reports")
def list_reports(context: Analyst) -> Response:
    """List the quantity reports and the latest recorded conversions."""
    with context.lab.reading() as records:
        summaries, pages = context.paged(partial(find_reports, context.lab, records, context["q"]))
        conversions = {
            quantity_record_name(row): (row, conversion_status(records, row))
            for row in latest_conversions(records, PAGE_ROWS)
        }
    return context.page(
        "reports.html",
        reports=summaries,
        pages=pages,
        conversions=conversions,
        is_search=bool(context["q"].strip()),
    )


@router.get("/reports/{number}")
def show_report(context: Analyst, number: str) -> Response:
    """Show a quantity report and its current status."""
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        summary, view = (
            register.report_summary(records, row),
            REPORTS.attachment_of(records, row).content,
        )
        unjustified, account = register.unjustified_warnings(records, row), context.account
        conflict = None
        if account and unjustified:
            conflict = REPORT_CONFIRMER.conflict(context.lab, records, row, account.name)
    return context.page(
        "report.html",
        report=summary,
        view=view,
        printed=layout_of(view),
        unjustified=finding_views(unjustified),
        digest=findings_digest(row, unjustified),
        conflict=conflict,
    )


@router.get("/reports/{number}/gaugings")
def download_gaugings(context: Analyst, number: str) -> Response:
    """Download a report's gaugings as a spreadsheet, from which a revision can be calculated."""
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        write_xlsx(file := BytesIO(), *as_table(recorded_gaugings(records, row)))
    return download(f"{quantity_record_name(row)}-gaugings.xlsx", file.getvalue())


@router.get("/reports/{number}/{kind}")
def download_report_file(context: Analyst, number: str, kind: Literal["pdf", "xlsx"]) -> Response:
    """Download a quantity report's signed PDF or its workbook."""
    return download_report_as(context, number, kind)


@router.post("/reports/{number}/withdraw")
def submit_withdrawal(context: Analyst, number: str) -> Response:
    """Withdraw a quantity report."""

    def save() -> str:
        credentials = context.reviewer(context["password"]) if context["password"] else None
        with context.signing():
            row = withdraw_report(context.lab, number, context["reason"], credentials)
        return f"/reports/{quantity_record_name(row)}"

    return context.submit(
        save,
        lambda: show_report(context, number),
        "The report was withdrawn. Inform everyone who received the report.",
    )


@router.post("/reports/{number}/confirm")
def submit_justifications(context: Reviewer, number: str) -> Response:
    """Record a reviewer's justifications of a report's warnings."""

    def save() -> str:
        request = ConfirmRequest(answers=context.justifications(), digest=context["digest"])
        with context.signing():
            credentials = context.reviewer(context["password"])
            row = REPORT_CONFIRMER.confirm(context.lab, number, request, credentials)
        return f"/reports/{quantity_record_name(row)}"

    return context.submit(
        save, lambda: show_report(context, number), "The justifications were recorded."
    )

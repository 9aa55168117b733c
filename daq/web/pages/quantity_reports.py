"""Web pages that calculate, list and show quantity reports."""

from dataclasses import asdict, replace
from functools import partial
from hashlib import sha256
from typing import Any, Literal

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import catalogue, custom_products
from daq.cargo.conversion_records import latest_conversions, quantity_record_name
from daq.cargo.conversion_status import conversion_status
from daq.cargo.parsing import with_default_unit
from daq.cargo.reports import issuing, register
from daq.cargo.reports.gaugings import COLUMNS, GAUGING_FIELDS, Gauging
from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.quantity import COMPARED_FIGURES, CalculatedReport
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.requests import QuantityRequest, QuantitySheetRequest, calculate_report
from daq.cargo.reports.search import find_reports
from daq.cargo.sources import ContentsLookup
from daq.lab.errors import Refused
from daq.methods.vcf.tank import SHELL_EXPANSION_PER_F
from daq.web.downloads import download
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import PAGE_ROWS, Analyst, RequestContext

router = APIRouter()

_ISSUED = "The quantity report was signed and recorded."
_SPARE_ROWS = 2
_REPORTS_SHOWN = 5
_MAX_ROWS = 48  # a form is limited to 1,000 fields. A larger cargo needs a spreadsheet
# For each column, the form field that selects the unit of a number without a unit.
_UNIT_FIELDS = {
    **dict.fromkeys(("temperature", "air_temperature", "table_temperature"), "temperature_unit"),
    **dict.fromkeys(("volume", "free_water", "roof"), "volume_unit"),
    "density": "density_unit",
}


def _entered_rows(context: RequestContext) -> list[Gauging]:
    """Return the rows of the form as they were entered, without the empty rows."""
    rows = (
        {name: context[f"{name}-{index}"].strip() for name in GAUGING_FIELDS}
        for index in range(_MAX_ROWS)
    )
    filled = (row for row in rows if any(row.values()))
    return [Gauging(row=number, **row) for number, row in enumerate(filled, 1)]


def _calculate_rows(context: RequestContext) -> CalculatedReport:
    def with_units(row: Gauging) -> Gauging:
        values: dict[str, Any] = {
            name: with_default_unit(getattr(row, name), context[unit_field])
            for name, unit_field in _UNIT_FIELDS.items()
        }
        return replace(row, **values)

    request = context.form(QuantityRequest, **_compared_figures(context))
    rows = list(map(with_units, _entered_rows(context)))
    return calculate_report(request, "The table", rows, ContentsLookup(lambda: context.lab))


def _compared_figures(context: RequestContext) -> dict[str, str | None]:
    unit = context["figure_unit"]
    return {key: with_default_unit(context.optional(key), unit) for key in COMPARED_FIGURES}


def _quantity_digest(quantity: CalculatedReport) -> str:
    return sha256(repr(quantity.view).encode()).hexdigest()


def _form_page(
    context: RequestContext, rows: list[Gauging], quantity: CalculatedReport | None
) -> Response:
    spare = [dict.fromkeys(GAUGING_FIELDS, "")] * max(_SPARE_ROWS, 2 * _SPARE_ROWS - len(rows))
    with context.lab.reading() as records:
        products = catalogue.product_views(custom_products.list_curves(records))
        return context.page(
            "cargo.html",
            rows=[*map(asdict, rows), *spare][:_MAX_ROWS],
            most_rows=_MAX_ROWS,
            products=[product["name"] for product in products],
            shells=SHELL_EXPANSION_PER_F,
            view=quantity and quantity.view,
            printed=quantity and layout_of(quantity.view),
            shown=quantity and _quantity_digest(quantity),
            reports=find_reports(context.lab, records, "", _REPORTS_SHOWN),
        )


@router.get("/cargo")
def tank_table_page(context: Analyst) -> Response:
    """Show the empty table of tanks."""
    return _form_page(context, [], None)


@router.post("/cargo")
def calculate_tank_table(context: Analyst) -> Response:
    """Calculate the table of tanks, and record the report on request."""
    quantity = None
    with context.catching():
        quantity = _calculate_rows(context) if _entered_rows(context) else None
    if not (quantity and context["then"] == "record"):
        return _form_page(context, _entered_rows(context), quantity)

    def record() -> str:
        if context["shown"] != _quantity_digest(quantity):
            raise Refused(
                "The gaugings have changed since the total was shown, so nothing was "
                "recorded. Check the new total, and sign again."
            )
        return _record_report(context, quantity)

    return context.submit(
        record, partial(_form_page, context, _entered_rows(context), quantity), _ISSUED
    )


@router.get("/cargo/sheet")
def sheet_upload_page(context: Analyst) -> Response:
    """Show the upload form for a spreadsheet of gaugings."""
    return context.page("cargo_sheet.html", sheet=SheetForm(context, COLUMNS), view=None)


@router.post("/cargo/sheet")
def calculate_uploaded_sheet(context: Analyst) -> Response:
    """Calculate a spreadsheet of gaugings, and record the report on request."""
    sheet, quantity, notes = SheetForm(context, COLUMNS), None, list[str]()
    with sheet.catching():
        sheet.upload()  # first, because a new file clears the figures of the previous file
        request = sheet.request(QuantitySheetRequest, **_compared_figures(context))
        gaugings, source = request.read()
        sheet.reading, notes = source.reading(), source.notes
        sources = ContentsLookup(lambda: context.lab)
        quantity = calculate_report(request, source.name, gaugings, sources, notes)

    def page() -> Response:
        printed = quantity and layout_of(quantity.view)
        view = quantity and quantity.view
        return context.page(
            "cargo_sheet.html", sheet=sheet, view=view, printed=printed, notes=notes
        )

    if not (quantity and context["then"] == "record"):
        return page()
    return context.submit(partial(_record_report, context, quantity), page, _ISSUED)


def _record_report(context: RequestContext, quantity: CalculatedReport) -> str:
    row = issuing.issue_report(context.lab, quantity, context["reference"])
    with context.lab.reading() as records:
        issuing.write_copies(context.lab, records, row)
    return f"/reports/{quantity_record_name(row)}"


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
    return context.page("report.html", report=summary, view=view, printed=layout_of(view))


@router.get("/reports/{number}/{kind}")
def download_report_file(context: Analyst, number: str, kind: Literal["pdf", "xlsx"]) -> Response:
    """Download a quantity report's signed PDF or its workbook."""
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        return download(
            f"{quantity_record_name(row)}.{kind}", issuing.files_of(records, row)[f".{kind}"]
        )


@router.post("/reports/{number}/withdraw")
def submit_withdrawal(context: Analyst, number: str) -> Response:
    """Withdraw a quantity report."""

    def save() -> str:
        with context.lab.writing() as ledger:
            report = REPORTS.withdraw(ledger, number, context["reason"])
            return f"/reports/{quantity_record_name(report)}"

    return context.submit(
        save,
        lambda: show_report(context, number),
        "The report was withdrawn. Inform everyone who received the report.",
    )

"""Web pages that calculate, list and show quantity reports."""

import re
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from io import BytesIO
from typing import Any, Literal, NamedTuple

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import catalogue, custom_products
from daq.cargo.conversion_records import latest_conversions, quantity_record_name
from daq.cargo.conversion_status import conversion_status
from daq.cargo.parsing import with_default_unit
from daq.cargo.reports import issuing, register
from daq.cargo.reports.drafts import ReportDraft, preview_report
from daq.cargo.reports.gaugings import COLUMNS, GAUGING_FIELDS, Gauging
from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.quantity import COMPARED_FIGURES
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.requests import QuantityRequest, QuantitySheetRequest, calculate_report
from daq.cargo.reports.revisions import as_table, recorded_gaugings
from daq.cargo.reports.search import find_reports
from daq.cargo.reports.status_changes import REPORT_CONFIRMER, withdraw_report
from daq.cargo.sources import ContentsLookup
from daq.documents.confirming import ConfirmRequest
from daq.documents.justifications import findings_digest
from daq.lab.errors import InvalidFields, Refused
from daq.lab.findings import finding_views
from daq.methods.vcf.tank import SHELL_EXPANSION_PER_F
from daq.spreadsheets.writer import write_xlsx
from daq.web.downloads import download
from daq.web.pages.uploads import SheetForm
from daq.web.report_signing import sign_report, signer_credentials
from daq.web.request_context import PAGE_ROWS, Analyst, RequestContext, Reviewer

router = APIRouter()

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


class _Preview(NamedTuple):
    request: QuantityRequest
    draft: ReportDraft


def _preview_rows(context: RequestContext) -> _Preview:
    def with_units(row: Gauging) -> Gauging:
        values: dict[str, Any] = {
            name: with_default_unit(getattr(row, name), context[unit_field])
            for name, unit_field in _UNIT_FIELDS.items()
        }
        return replace(row, **values)

    request = context.form(QuantityRequest, **_terms(context))
    rows = list(map(with_units, _entered_rows(context)))
    quantity = calculate_report(request, "Gaugings", rows, ContentsLookup(lambda: context.lab))
    return _Preview(request, preview_report(context.lab, quantity, request))


def _terms(context: RequestContext) -> dict[str, str | None]:
    """Return the values of the request that differ from the form's fields."""
    unit = context["figure_unit"]
    if not unit and any(re.fullmatch("[0-9 .,]+", context[key]) for key in COMPARED_FIGURES):
        message = (
            "Select the unit of the cargo weights that are stated by the vessel and by the "
            "bill of lading."
        )
        raise InvalidFields({"figure_unit": message})
    figures = {key: with_default_unit(context.optional(key), unit) for key in COMPARED_FIGURES}
    return {**figures, "record": context.optional("reference"), "digest": context["digest"]}


def _preview_values(context: RequestContext, preview: _Preview | None) -> dict[str, Any]:
    """Return the template values that the table page and the spreadsheet page share."""
    view, replaced = preview and preview.draft.preview(), preview and preview.draft.replaced
    with context.lab.reading() as records:
        ended = REPORTS.final_status(records, replaced) if replaced else None
    return {
        "view": view,
        "printed": view and layout_of(view),
        "replaced_status": ended and ended.explanation,
        "needs_reviewer": context.lab.settings.reports.second_review,
    }


def _form_page(context: RequestContext, rows: list[Gauging], preview: _Preview | None) -> Response:
    spare = [dict.fromkeys(GAUGING_FIELDS, "")] * max(_SPARE_ROWS, 2 * _SPARE_ROWS - len(rows))
    values = _preview_values(context, preview)
    with context.lab.reading() as records:
        products = catalogue.product_views(custom_products.list_custom_products(records))
        return context.page(
            "cargo.html",
            rows=[*map(asdict, rows), *spare][:_MAX_ROWS],
            most_rows=_MAX_ROWS,
            products=[product["name"] for product in products],
            shells=SHELL_EXPANSION_PER_F,
            reports=find_reports(context.lab, records, "", _REPORTS_SHOWN),
            **values,
        )


@router.get("/cargo")
def tank_table_page(context: Analyst) -> Response:
    """Show the table of tanks. For a revision, the table has the earlier report's gaugings."""
    if not context["replaces"]:
        return _form_page(context, [], None)
    context.fields |= _revision_fields(context)
    return calculate_tank_table(context)


def _revision_fields(context: RequestContext) -> dict[str, str]:
    with context.lab.reading() as records:
        row = REPORTS.find(records, context["replaces"])
        content = REPORTS.attachment_of(records, row).content
        gaugings = recorded_gaugings(records, row)["tanks"]
    if len(gaugings) > _MAX_ROWS:
        raise Refused(
            "The report has too many gaugings for the table. Download the gaugings from the "
            "report's page, correct that spreadsheet, and calculate the report from the "
            "spreadsheet."
        )
    fields = {"then": "", "reference": row.reference, "base": content["base"]}
    if content["transfers"]:
        fields["direction"] = "delivery" if row.tonnes_air < 0 else "receipt"
    for figure in content["comparisons"]:
        unit = f"t in {figure['medium']}"
        is_selected = fields.setdefault("figure_unit", unit) == unit
        fields[figure["figure"]] = f"{figure['tonnes']:.3f}" + ("" if is_selected else f" {unit}")
    for index, gauging in enumerate(gaugings):
        fields |= {f"{name}-{index}": value for name, value in gauging.items() if name != "base"}
    return fields


@router.post("/cargo")
def calculate_tank_table(context: Analyst) -> Response:
    """Calculate the table of tanks, and record the report on request."""
    preview = None
    with context.catching():
        preview = _preview_rows(context) if _entered_rows(context) else None
    return _show_or_record(
        context, preview, partial(_form_page, context, _entered_rows(context), preview)
    )


@router.get("/cargo/sheet")
def sheet_upload_page(context: Analyst) -> Response:
    """Show the upload form for a spreadsheet of gaugings."""
    return context.page("cargo_sheet.html", sheet=SheetForm(context, COLUMNS), view=None)


@router.post("/cargo/sheet")
def calculate_uploaded_sheet(context: Analyst) -> Response:
    """Calculate a spreadsheet of gaugings, and record the report on request."""
    sheet, preview, notes = SheetForm(context, COLUMNS), None, list[str]()
    with sheet.catching():
        sheet.upload()  # first, because a new file clears the figures of the previous file
        request = sheet.request(QuantitySheetRequest, **_terms(context))
        gaugings, source = request.read()
        sheet.reading, notes = source.reading(), source.notes
        sources = ContentsLookup(lambda: context.lab)
        quantity = calculate_report(request, source.name, gaugings, sources, source.omissions)
        preview = _Preview(request, preview_report(context.lab, quantity, request))

    def page() -> Response:
        values = _preview_values(context, preview)
        return context.page("cargo_sheet.html", sheet=sheet, notes=notes, **values)

    return _show_or_record(context, preview, page)


def _show_or_record(
    context: RequestContext, preview: _Preview | None, page: Callable[[], Response]
) -> Response:
    if not (preview and context["then"] == "record"):
        return page()

    def record() -> str:
        if preview.draft.quantity.pairs and not preview.request.direction:
            message = (
                "Select whether the tanks made a delivery or a receipt, and calculate the quantity "
                "again. pycnolab can then detect exchanged opening and closing gaugings."
            )
            raise InvalidFields({"direction": message})
        codes = {finding.code for finding in preview.draft.findings}
        number = sign_report(
            context,
            preview.draft.quantity,
            preview.request,
            signer_credentials(context, context.optional("reviewer"), context["password"]),
            {code: text for code, text in context.justifications().items() if code in codes},
            is_interactive=True,
        )
        return f"/reports/{number}"

    return context.submit(record, page, "The quantity report was signed and recorded.")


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
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        return download(
            f"{quantity_record_name(row)}.{kind}", issuing.files_of(records, row)[f".{kind}"]
        )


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

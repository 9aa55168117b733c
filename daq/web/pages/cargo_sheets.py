"""The page that calculates and signs a quantity report from an uploaded spreadsheet."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo.conventions import ConventionTerms
from daq.cargo.reports.drafts import preview_report
from daq.cargo.reports.gaugings import COLUMNS
from daq.cargo.reports.requests import QuantitySheetRequest, calculate_report
from daq.cargo.sources import ContentsLookup
from daq.web.cargo_fields import JOB_FIELDS, request_terms
from daq.web.cargo_previews import (
    SIGNED,
    Preview,
    offered_convention,
    preview_values,
    sign_preview,
)
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import Analyst, RequestContext

router = APIRouter()

_LASTING_FIELDS = (*JOB_FIELDS, "kind", "convention", *ConventionTerms.model_fields)


def _sheet_form(context: RequestContext) -> SheetForm:
    return SheetForm(context, COLUMNS, lasting_fields=_LASTING_FIELDS)


@router.get("/cargo/sheet")
def sheet_upload_page(context: Analyst) -> Response:
    """Show the upload form for a spreadsheet of gaugings."""
    with context.lab.reading() as records:
        context.fields["convention"] = offered_convention(records)
    values = preview_values(context, None)
    return context.page("cargo_sheet.html", sheet=_sheet_form(context), **values)


@router.post("/cargo/sheet")
def calculate_uploaded_sheet(context: Analyst) -> Response:
    """Calculate a spreadsheet of gaugings, and record the report on request."""
    sheet, preview, notes = _sheet_form(context), None, list[str]()
    with sheet.catching():
        sheet.upload()  # first, because a new file clears the figures of the previous file
        request = sheet.request(QuantitySheetRequest, **request_terms(context.fields))
        gaugings, source = request.read()
        sheet.reading, notes = source.reading(), source.notes
        sources = ContentsLookup(lambda: context.lab)
        quantity = calculate_report(request, source.name, gaugings, sources, source.omissions)
        preview = Preview(request, preview_report(context.lab, quantity, request))

    def page() -> Response:
        values = preview_values(context, preview)
        return context.page("cargo_sheet.html", sheet=sheet, notes=notes, **values)

    if not (preview and context["then"] == "record"):
        return page()
    return context.submit(lambda: f"/reports/{sign_preview(context, preview)}", page, SIGNED)

"""Importing a bench sheet: first a preview, and then the same work, stored."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.importing.sheet import import_sheet
from daq.spreadsheets.bench import COLUMNS
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import Analyst

router = APIRouter()


@router.get("/import")
def form(context: Analyst) -> Response:
    return context.page("import.html", done=None, sheet=SheetForm(context, COLUMNS))


@router.post("/import")
def upload(context: Analyst) -> Response:
    """Sent twice, it finds its rows already stored."""
    done, sheet = None, SheetForm(context, COLUMNS)
    with sheet.catching():
        preview = context["then"] != "store"
        done = import_sheet(context.lab, sheet.upload(), sheet.options(), dry_run=preview)
        sheet.reading = done["reading"]
    return context.page("import.html", done=done, sheet=sheet)

"""The Import page: preview a bench spreadsheet, then store it."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.importing.importer import ImportRequest, import_spreadsheet, latest_imports
from daq.spreadsheets.bench import COLUMNS
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import PAGE_ROWS, Analyst

router = APIRouter()


@router.get("/import")
def import_page(context: Analyst) -> Response:
    """Show the empty import form."""
    with context.lab.reading() as records:
        imports = latest_imports(records, PAGE_ROWS)
    return context.page(
        "import.html", done=None, sheet=SheetForm(context, COLUMNS), imports=imports
    )


@router.post("/import")
def submit_import(context: Analyst) -> Response:
    """Preview or store an import. A second submission finds that its rows are already stored."""
    result, form = None, SheetForm(context, COLUMNS)
    with form.catching():
        request = form.request(ImportRequest, dry_run=context["then"] != "store")
        result = import_spreadsheet(context.lab, request)
        form.reading = result["reading"]
    return context.page("import.html", done=result, sheet=form, imports=[])

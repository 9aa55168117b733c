"""The Import page: preview a bench spreadsheet or a density meter's results, then store it."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.equipment.register import list_equipment
from daq.importing.importer import ImportRequest, ImportResult, import_spreadsheet, latest_imports
from daq.importing.sheet_kinds import ALL_COLUMNS, columns_of
from daq.runs.product_lookup import product_names
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import PAGE_ROWS, Analyst

router = APIRouter()


@router.get("/import")
def import_page(context: Analyst) -> Response:
    """Show the empty import form."""
    return _page(context, SheetForm(context, ALL_COLUMNS), None, PAGE_ROWS)


@router.post("/import")
def submit_import(context: Analyst) -> Response:
    """Preview or store an import. A second submission finds that its rows are already stored."""
    result, form = None, SheetForm(context, ALL_COLUMNS)
    with form.catching():
        request = form.request(ImportRequest, dry_run=context["then"] != "store")
        result = import_spreadsheet(context.lab, request)
        form.reading = result["reading"]
    form.columns = columns_of(form.reading)
    return _page(context, form, result, 0)


def _page(
    context: Analyst, form: SheetForm, done: ImportResult | None, import_count: int
) -> Response:
    with context.lab.reading() as records:
        imports = latest_imports(records, import_count)
        meters = [item.name for item in list_equipment(records, "meter")]
        products = product_names(records)
    return context.page(
        "import.html", done=done, sheet=form, imports=imports, meters=meters, products=products
    )

"""Importing a bench sheet: first a preview, and then the same work, stored."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.importing.sheet import import_sheet
from daq.web.pages.uploads import kept_upload, sheet_options
from daq.web.visit import Analyst

router = APIRouter()


@router.get("/import")
def form(visit: Analyst) -> Response:
    return visit.page("import.html", done=None)


@router.post("/import")
def upload(visit: Analyst) -> Response:
    """Sent twice, it finds its rows already stored."""
    done = None
    with visit.catching():
        preview = visit["then"] != "store"
        done = import_sheet(visit.lab, kept_upload(visit), sheet_options(visit), dry_run=preview)
    return visit.page("import.html", done=done)

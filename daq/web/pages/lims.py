"""The LIMS: its work list, and the files that were written for it."""

from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from daq.lims import outbox
from daq.lims.work_list import COLUMNS, read_work_list
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import Analyst

router = APIRouter()

_LIMIT_S = 20.0


@router.get("/work-list")
def form(visit: Analyst) -> Response:
    return visit.page("lims_work_list.html", done=None, sheet=SheetForm(visit, COLUMNS))


@router.post("/work-list")
def upload(visit: Analyst) -> Response:
    done, sheet = None, SheetForm(visit, COLUMNS)
    with sheet.catching():
        preview = visit["then"] != "store"
        done = read_work_list(visit.lab, sheet.upload(), sheet.options(), dry_run=preview)
        sheet.reading = done["reading"]
    return visit.page("lims_work_list.html", done=done, sheet=sheet)


@router.get("/lims")
def files_page(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        files, pages = visit.paged(partial(outbox.latest_files, records))
    return visit.page("lims.html", files=files, pages=pages, lims=visit.lab.settings.lims)


@router.post("/lims")
def write(visit: Analyst) -> Response:
    def act() -> str:
        outbox.write_now(visit.lab, [visit["certificate"]], _LIMIT_S)
        return "/lims"

    return visit.submit(act, lambda: files_page(visit))

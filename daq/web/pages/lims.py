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
def form(context: Analyst) -> Response:
    return context.page("lims_work_list.html", done=None, sheet=SheetForm(context, COLUMNS))


@router.post("/work-list")
def upload(context: Analyst) -> Response:
    done, sheet = None, SheetForm(context, COLUMNS)
    with sheet.catching():
        preview = context["then"] != "store"
        done = read_work_list(context.lab, sheet.upload(), sheet.options(), dry_run=preview)
        sheet.reading = done["reading"]
    return context.page("lims_work_list.html", done=done, sheet=sheet)


@router.get("/lims")
def files_page(context: Analyst) -> Response:
    with context.lab.reading() as records:
        files, pages = context.paged(partial(outbox.latest_files, records))
    return context.page("lims.html", files=files, pages=pages, lims=context.lab.settings.lims)


@router.post("/lims")
def write(context: Analyst) -> Response:
    def act() -> str:
        outbox.write_now(context.lab, [context["certificate"]], _LIMIT_S)
        return "/lims"

    return context.submit(act, lambda: files_page(context))

"""Pages for importing a LIMS work list, and for the files that were written for the LIMS."""

from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from daq.lims import outbox
from daq.lims.work_list import COLUMNS, read_work_list
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import Analyst

router = APIRouter()


@router.get("/work-list")
def work_list_page(context: Analyst) -> Response:
    """Show the form for uploading a work list."""
    return context.page("lims_work_list.html", done=None, sheet=SheetForm(context, COLUMNS))


@router.post("/work-list")
def upload_work_list(context: Analyst) -> Response:
    """Preview the uploaded work list, or store its samples once the user confirms."""
    done, sheet = None, SheetForm(context, COLUMNS)
    with sheet.catching():
        preview = context["then"] != "store"
        done = read_work_list(context.lab, sheet.upload(), sheet.options(), dry_run=preview)
        sheet.reading = done["reading"]
    return context.page("lims_work_list.html", done=done, sheet=sheet)


@router.get("/lims")
def files_page(context: Analyst) -> Response:
    """List the files that were written to the LIMS folder."""
    with context.lab.reading() as records:
        files, pages = context.paged(partial(outbox.latest_files, records))
    return context.page("lims.html", files=files, pages=pages, lims=context.lab.settings.lims)


@router.post("/lims")
def write_certificate_file(context: Analyst) -> Response:
    """Write a new LIMS file for the entered certificate."""

    def write_file() -> str:
        request = outbox.WriteFilesRequest.parse(
            certificates=[context["certificate"]], retest=context.optional("retest")
        )
        outbox.write_now(context.lab, request, outbox.WEB_TIME_LIMIT_S)
        return "/lims"

    return context.submit(
        write_file, lambda: files_page(context), "The file was written to the LIMS folder."
    )

"""API routes for a LIMS: the change feed, the result files and the work list."""

from typing import Annotated

from fastapi import Depends, Query
from pydantic import Field

from daq.lab.requests import FormFlag
from daq.lims import feed, outbox
from daq.lims.work_list import WorkList, read_work_list
from daq.web.api import responses
from daq.web.api.uploads import SheetForm, UploadParser
from daq.web.request_context import Analyst

router = responses.strict_router()


class WorkListForm(SheetForm):
    """A work list spreadsheet, with the options for reading the spreadsheet."""

    dry_run: FormFlag = Field(False, description="Report what would be stored, and store nothing")


_UPLOAD = UploadParser(WorkListForm)


@router.get("/changes")
def changes(
    context: Analyst,
    after: Annotated[int, Query(ge=0, le=feed.LARGEST_SEQ)] = 0,
    limit: Annotated[int, Query(ge=1, le=feed.PAGE_SIZE)] = feed.PAGE_SIZE,
) -> feed.Feed:
    """List issued documents and changes of status after the change `after`, oldest first."""
    return feed.read_feed(context.lab, after, limit)


@router.post("/lims/files")
def write_lims_files(context: Analyst, request: outbox.WriteFilesRequest) -> outbox.WriteResult:
    """Write the pending files to the LIMS folder, and a new file for each named certificate."""
    return outbox.write_now(context.lab, request, outbox.WEB_TIME_LIMIT_S)


@router.post("/work-list", openapi_extra=_UPLOAD.openapi_body)
def work_list(context: Analyst, form: Annotated[WorkListForm, Depends(_UPLOAD)]) -> WorkList:
    """Add all the samples in a spreadsheet to the work list, or none. Repeating this is safe."""
    return read_work_list(context.lab, form.file, form.options(), dry_run=form.dry_run)

"""The API for a LIMS: the feed of changes, and its work list."""

from typing import Annotated

from fastapi import Depends, Query
from pydantic import Field

from daq.lab.requests import FormFlag
from daq.lims import feed
from daq.lims.work_list import WorkList, read_work_list
from daq.web.api import answers
from daq.web.api.uploads import SheetForm, Takes
from daq.web.request_context import Analyst

router = answers.exact_router()


class WorkListForm(SheetForm):
    dry_run: FormFlag = Field(False, description="Only say what would be stored")


_SHEET = Takes(WorkListForm)


@router.get("/changes")
def changes(
    context: Analyst,
    after: Annotated[int, Query(ge=0, le=feed.LARGEST_SEQ)] = 0,
    limit: Annotated[int, Query(ge=1, le=feed.PAGE)] = feed.PAGE,
) -> feed.Feed:
    """What was issued or changed its standing since the change `after`, oldest first."""
    return feed.read(context.lab, after, limit)


@router.post("/work-list", openapi_extra=_SHEET.described)
def work_list(context: Analyst, form: Annotated[WorkListForm, Depends(_SHEET)]) -> WorkList:
    """Put a sheet's samples on the bench's work list, all or none. It is safe to send twice."""
    return read_work_list(context.lab, form.file, form.options(), dry_run=form.dry_run)

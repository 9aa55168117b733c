"""The API for a LIMS: the feed of changes, and its work list."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from daq.exchange import feed
from daq.exchange.work_list import WorkList, read_work_list
from daq.sheets.options import DateOrder, SheetOptions
from daq.sheets.source import Upload
from daq.web.api import answers
from daq.web.visit import Analyst

router = APIRouter(route_class=answers.Route)


class WorkListBody(BaseModel):
    model_config = ConfigDict(extra="forbid")

    csv: str = Field(min_length=1, description="A header, and then one row a sample")
    date_order: DateOrder | None = None
    dry_run: bool = Field(False, strict=True)


@router.get("/changes")
def changes(
    visit: Analyst,
    after: Annotated[int, Query(ge=0, le=feed.LARGEST_SEQ)] = 0,
    limit: Annotated[int, Query(ge=1, le=feed.PAGE)] = feed.PAGE,
) -> feed.Feed:
    """What was issued or changed its standing since the change `after`, oldest first."""
    return feed.read(visit.lab, after, limit)


@router.post("/work-list")
def work_list(visit: Analyst, body: WorkListBody) -> WorkList:
    """Put a sheet's samples on the bench's work list, all or none. It is safe to send twice."""
    file = Upload("the work list", body.csv.encode(errors="replace"))
    options = SheetOptions(encoding="utf-8", date_order=body.date_order)
    return read_work_list(visit.lab, file, options, dry_run=body.dry_run)

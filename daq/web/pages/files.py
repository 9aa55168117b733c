"""Download a blank template, or a stored file such as a spreadsheet or a certificate's scan."""

import io

from fastapi import APIRouter
from fastapi.responses import Response

from daq.lab.errors import NotFound
from daq.lims.templates import TEMPLATE_COLUMNS, template_header
from daq.spreadsheets.writer import write_xlsx
from daq.web.downloads import download, user_file_download
from daq.web.request_context import Analyst
from db.schema import FileRow

router = APIRouter()


@router.get("/file")
def download_stored_file(context: Analyst) -> Response:
    """Download a file exactly as it was stored."""
    with context.lab.reading() as records:
        file = records.latest(FileRow.id, context.integer("id", "The file number"))
    if file is None:
        raise NotFound("There is no stored file with this number.")
    return user_file_download(file.name, file.content)


@router.get("/template")
def download_template(context: Analyst) -> Response:
    """Download a blank spreadsheet template."""
    if (kind := context["kind"]) not in TEMPLATE_COLUMNS:
        raise NotFound("There is no such template.")
    write_xlsx(workbook := io.BytesIO(), template_header(kind), [])
    return download(f"{kind}-template.xlsx", workbook.getvalue())

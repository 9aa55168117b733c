"""Files for the browser. Their types are ours: Windows' registry may call a script plain text."""

from os import PathLike
from pathlib import PurePath
from typing import Any

from starlette.responses import Response
from starlette.staticfiles import StaticFiles

_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".pdf": "application/pdf",
    ".pem": "application/x-pem-file",
    ".svg": "image/svg+xml",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def download(name: str, content: bytes) -> Response:
    """`name` is always ours, never a user's."""
    saved_as = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(content, 200, saved_as, _TYPES[PurePath(name).suffix])


class Assets(StaticFiles):
    def file_response(self, full_path: str | PathLike[str], *rest: Any, **more: Any) -> Response:
        response = super().file_response(full_path, *rest, **more)
        response.headers["Content-Type"] = _TYPES[PurePath(full_path).suffix]
        return response

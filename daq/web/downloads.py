"""Files for the browser. Their types are ours: Windows' registry may call a script plain text."""

from os import PathLike
from pathlib import Path, PurePath
from typing import Any

from starlette.responses import FileResponse, Response
from starlette.staticfiles import StaticFiles

_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".csv": "text/csv; charset=utf-8",
    ".jpg": "image/jpeg",
    ".json": "application/json",
    ".png": "image/png",
    ".zip": "application/zip",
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


def shown(suffix: str, content: bytes) -> Response:
    return Response(content, media_type=_TYPES[suffix])


def stored(path: Path) -> Response:
    """A file that we made, which may be too large for memory."""
    return FileResponse(path, filename=path.name, media_type=_TYPES[path.suffix])


class Assets(StaticFiles):
    def file_response(self, full_path: str | PathLike[str], *rest: Any, **more: Any) -> Response:
        response = super().file_response(full_path, *rest, **more)
        response.headers["Content-Type"] = _TYPES[PurePath(full_path).suffix]
        return response

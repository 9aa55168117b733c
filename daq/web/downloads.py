"""File responses. Media types are fixed here, because the Windows registry may be wrong."""

from collections.abc import Callable, Iterator
from functools import partial
from os import PathLike
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.staticfiles import StaticFiles

_CHUNK_BYTES = 2**18
_MEDIA_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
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
    """Return bytes as a download. `name` is not escaped, so it must never come from a user."""
    return Response(content, 200, _attachment_headers(name), _MEDIA_TYPES[PurePath(name).suffix])


def user_file_download(name: str, content: bytes) -> Response:
    """Return a file that a user supplied. The browser saves the file, and never displays it."""
    headers = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(name, safe='')}"}
    return Response(content, 200, headers, "application/octet-stream")


def generated_download(name: str, write: Callable[[Path], None]) -> Response:
    """Write a temporary file completely, then stream it as a download."""

    def chunks() -> Iterator[bytes]:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            write(path := Path(folder, name))
            headers["Content-Length"] = str(path.stat().st_size)
            yield b""
            with path.open("rb") as file:
                yield from iter(partial(file.read, _CHUNK_BYTES), b"")

    headers, content = _attachment_headers(name), chunks()
    next(content)  # write the file now, so that an error still becomes an error response
    return StreamingResponse(content, 200, headers, _MEDIA_TYPES[PurePath(name).suffix])


def _attachment_headers(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def media_type(suffix: str) -> str:
    """Return the media type of a file suffix, without its character set."""
    return _MEDIA_TYPES[suffix].partition(";")[0]


def inline_file(suffix: str, content: bytes) -> Response:
    """Return bytes for the browser to display instead of saving them."""
    return Response(content, media_type=_MEDIA_TYPES[suffix])


def stored_download(path: Path) -> Response:
    """Stream an existing file as a download."""
    return FileResponse(path, filename=path.name, media_type=_MEDIA_TYPES[path.suffix])


class StaticAssets(StaticFiles):
    """Static files, served with fixed media types."""

    def file_response(
        self, full_path: str | PathLike[str], *arguments: Any, **options: Any
    ) -> Response:
        """Return a file with the media type of its suffix."""
        response = super().file_response(full_path, *arguments, **options)
        response.headers["Content-Type"] = _MEDIA_TYPES[PurePath(full_path).suffix]
        return response

"""Files for the browser. Their types are ours: Windows' registry may call a script plain text."""

from collections.abc import Callable, Iterator
from functools import partial
from os import PathLike
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any

from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.staticfiles import StaticFiles

_PIECE_BYTES = 2**18
_TYPES = {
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
    """`name` is always ours, never a user's."""
    return Response(content, 200, _saved_as(name), _TYPES[PurePath(name).suffix])


def written(name: str, write: Callable[[Path], None]) -> Response:
    """A file that may be too large for memory. It is whole before its first byte is sent."""

    def pieces() -> Iterator[bytes]:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            write(path := Path(folder, name))
            headers["Content-Length"] = str(path.stat().st_size)
            yield b""
            with path.open("rb") as file:
                yield from iter(partial(file.read, _PIECE_BYTES), b"")

    headers, content = _saved_as(name), pieces()
    next(content)  # so that a refusal is still an error's answer
    return StreamingResponse(content, 200, headers, _TYPES[PurePath(name).suffix])


def _saved_as(name: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def media_type(suffix: str) -> str:
    return _TYPES[suffix].partition(";")[0]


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

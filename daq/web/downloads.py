"""Files for the browser to save."""

from mimetypes import guess_type

from starlette.responses import Response


def download(name: str, content: bytes) -> Response:
    """`name` is always ours, never a user's."""
    kind = guess_type(name)[0] or "application/octet-stream"
    return Response(content, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, kind)

"""What every request must pass before any of its body is read: host, origin, size and login."""

from fastapi import HTTPException
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.accounts.accounts import Account
from daq.lab.errors import EXPECTED_ERRORS, NotAllowed
from daq.spreadsheets.limits import MEGABYTE
from daq.web.app_state import site_of
from daq.web.failures import respond_to

UPLOAD_BYTES = 20 * MEGABYTE
_OTHER_BYTES = MEGABYTE
_PUBLIC = ("/api/health", "/login", "/static/style.css", "/static/icon.svg")
_API_UPLOADS = ("/imports", "/cargo", "/vcf/batch", "/verify", "/certify", "/work-list")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",  # the Back button must not show a step that is long done
}


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        request.state.account = None
        try:
            _check_host(request)
            _check_origin(request)
            if scope["path"] not in _PUBLIC:
                request.state.account = await run_in_threadpool(_admit, request)
            receive = _limited(request, receive)
        except (*EXPECTED_ERRORS, HTTPException) as error:
            await respond_to(request, error)(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)


def _admit(request: Request) -> Account | None:
    site = site_of(request)
    account = site.account_of(request)
    site.station.follow_the_file()
    return account


def _check_host(request: Request) -> None:
    host = request.headers.get("host", "")
    if not site_of(request).address.answers_to(host):
        raise HTTPException(
            400,
            f"This server does not answer to the name {host!r}. Use the address that "
            "`pycnolab serve` printed, or give it this name with --name.",
        )


def _check_origin(request: Request) -> None:
    """Browsers say where a request comes from. Other programs do not, and need not."""
    if request.method in ("GET", "HEAD"):
        return
    origin, address = request.headers.get("origin"), site_of(request).address
    if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin") or (
        origin is not None and not address.is_own_origin(origin, request.headers["host"])
    ):
        raise NotAllowed("A page of another site may not write here. Use pycnolab's own pages.")


def _limited(request: Request, receive: Receive) -> Receive:
    is_upload = request.headers.get("content-type", "").startswith("multipart/form-data")
    path = request.scope["path"]
    may_upload = is_upload and (
        path.endswith(_API_UPLOADS) if path.startswith("/api/") else path not in _PUBLIC
    )
    limit = UPLOAD_BYTES if may_upload else _OTHER_BYTES
    too_large = HTTPException(
        413,
        f"The request is larger than {limit // MEGABYTE} MB."
        + (" Split the file, or use the command line." if may_upload else " Send less."),
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received = 0

    async def receive_counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit:  # a chunked request states no length
            raise too_large
        return message

    return receive_counting

"""Check the host, origin, login and size of every request before its body is read."""

from contextlib import suppress

from fastapi import HTTPException
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.accounts.accounts import Account
from daq.lab.errors import EXPECTED_ERRORS, NotAllowed
from daq.spreadsheets.limits import MEGABYTE
from daq.web.app_state import app_state_of, has_token
from daq.web.error_responses import error_response
from daq.web.logins import LoginNeeded
from daq.web.pages.login import login_to_continue
from daq.web.request_context import MAX_FORM_FIELDS

_MAX_UPLOAD_BYTES = 20 * MEGABYTE
_MAX_BODY_BYTES = MEGABYTE
_PUBLIC_PATHS = ("/api/health", "/login", "/static/style.css", "/static/icon.svg")
_API_UPLOADS = (
    "/imports",
    "/cargo",
    "/vcf/batch",
    "/verify",
    "/certify",
    "/work-list",
    "/tanks",
    "/vef",
    "/products/curve",
)
_SECURITY_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",  # the Back button must not show an outdated step
}


class SecurityMiddleware:
    """Reject requests that fail a check, and add security headers to every response."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Handle one ASGI request."""

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_SECURITY_HEADERS)
            await send(message)

        request = Request(scope)
        request.state.account = None
        try:
            _check_host(request)
            _check_origin(request)
            if scope["path"] not in _PUBLIC_PATHS:
                request.state.account = await run_in_threadpool(_authenticate, request)
            receive = _limit_body_size(request, receive)
        except (*EXPECTED_ERRORS, HTTPException) as error:
            response = await _rejection(Request(scope, receive), error)
            await response(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)


async def _rejection(request: Request, error: Exception) -> Response:
    """Return the response to a rejected request. A form is kept until its user has logged in."""
    is_form = request.method == "POST" and not request.scope["path"].startswith("/api/")
    if isinstance(error, LoginNeeded) and is_form and not has_token(request):
        with suppress(HTTPException):
            receive = _limit_body_size(request, request.receive)
            async with Request(request.scope, receive).form(
                max_files=2, max_fields=MAX_FORM_FIELDS
            ) as form:
                return login_to_continue(request, form)
    return error_response(request, error)


def _authenticate(request: Request) -> Account | None:
    state = app_state_of(request)
    account = state.account_of(request)
    state.instruments.reload_if_edited()
    return account


def _check_host(request: Request) -> None:
    host = request.headers.get("host", "")
    if not app_state_of(request).address.accepts_host(host):
        raise HTTPException(
            400,
            f"This server does not accept the host name {host!r}. Use the address that the server "
            "printed when it started, or ask the administrator to add this host name.",
        )


def _check_origin(request: Request) -> None:
    """Reject cross-site writes. Only browsers send these headers, and only they are at risk."""
    if request.method in ("GET", "HEAD"):
        return
    origin, address = request.headers.get("origin"), app_state_of(request).address
    if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin") or (
        origin is not None and not address.is_own_origin(origin, request.headers["host"])
    ):
        raise NotAllowed(
            "Requests from another website cannot change records. Use the pycnolab web interface."
        )


def _limit_body_size(request: Request, receive: Receive) -> Receive:
    is_upload = request.headers.get("content-type", "").startswith("multipart/form-data")
    path = request.scope["path"]
    may_upload = is_upload and (
        path.endswith(_API_UPLOADS) if path.startswith("/api/") else path not in _PUBLIC_PATHS
    )
    limit = _MAX_UPLOAD_BYTES if may_upload else _MAX_BODY_BYTES
    too_large = HTTPException(
        413,
        f"The request is larger than {limit // MEGABYTE} MB."
        + (
            " Split the file, or use the command line."
            if may_upload
            else " Send a smaller request."
        ),
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    received_bytes = 0

    async def receive_counting() -> Message:
        nonlocal received_bytes
        message = await receive()
        received_bytes += len(message.get("body", b""))
        if received_bytes > limit:  # a chunked request states no length
            raise too_large
        return message

    return receive_counting

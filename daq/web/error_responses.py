"""Turn errors into responses: JSON for the API, and an HTML page elsewhere."""

import json
import re
from http import HTTPStatus

from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from daq.commands import for_scripts
from daq.lab.errors import Failure
from daq.web import links
from daq.web.rendering import render

STATUS = {
    "refused": 400,
    "bad-sheet": 400,
    "no-time-stamp": 400,
    "login-needed": 401,
    "not-allowed": 403,
    "not-found": 404,
    "conflict": 409,
    "soft-check": 409,
    "too-large": 413,
    "too-many-tries": 429,
    "internal-error": 500,
    "storage-fault": 500,
    "instrument-fault": 503,
}
_EXIT_REFUSED = 2
_TITLES = {403: "Access denied", 404: "Page not found", 409: "The records have changed"}
_DEFAULT_TITLE = "The request could not be completed"


def status_of(failure: Failure) -> int:
    """Return the HTTP status for a failure."""
    return STATUS.get(failure.code, STATUS["refused"])


def error_response(request: Request, error: Exception) -> Response:
    """Return the response to an expected error."""
    if isinstance(error, HTTPException):
        code = {404: "not-found", 413: "too-large"}.get(error.status_code, "refused")
        message = error.detail
        if message == HTTPStatus(error.status_code).phrase:
            path = request.scope["path"]
            message = (
                f"This server has no route {request.method} {path}. Check the address."
                if path.startswith("/api/")
                else "There is no page at this address. Select a page from the menu."
            )
        response = _failure_response(
            request, Failure(code, message, _EXIT_REFUSED), error.status_code
        )
        response.headers.update(error.headers or {})
        if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED and (
            methods := _allowed_methods(request)
        ):
            response.headers["Allow"] = ", ".join(methods).upper()
        return response
    failure = (
        _validation_failure(error)
        if isinstance(error, RequestValidationError)
        else Failure.from_error(error)
    )
    return _failure_response(request, failure, status_of(failure))


def _allowed_methods(request: Request) -> list[str]:
    """Return all methods of an API path. The router reports only those of its first route."""
    paths = request.app.openapi()["paths"]
    matching = (
        p for p in paths if re.fullmatch(re.sub("{.*?}", ".*", p), request.scope["path"], re.S)
    )
    return list(paths.get(max(matching, key=lambda path: path.count("/"), default=""), ()))


def internal_error_response(request: Request, error: Exception) -> Response:
    """Return the response to an unexpected error. The traceback goes only to the server's log."""
    message = (
        "An internal error occurred in pycnolab. Check what was recorded before you try again, "
        "and report the error text from the server's terminal."
    )
    return _failure_response(
        request, Failure("internal-error", message, 1), STATUS["internal-error"]
    )


def _validation_failure(error: RequestValidationError) -> Failure:
    details = []
    for invalid in error.errors():
        field, message = ".".join(map(str, invalid["loc"][1:])), invalid["msg"]
        if invalid["type"] == "json_invalid" or not field:
            field, message = "body", "Send one JSON object, with `Content-Type: application/json`"
        elif invalid["type"] == "string_type":
            message = (
                'Send the value as a string in quotes, so that a decimal such as "3.40" keeps '
                "its digits"
            )
        elif invalid["type"] == "is_instance_of":
            message = "Send the value as a file, with a file name"
        elif invalid["type"] == "extra_forbidden":
            message = "This key is unknown; /docs lists the accepted keys"
        details.append({"field": field, "message": message})
    summary = " ".join(f"{detail['field']}: {detail['message']}." for detail in details)
    return Failure("refused", summary, _EXIT_REFUSED, details)


def _failure_response(request: Request, failure: Failure, status: int) -> Response:
    path = request.scope["path"]
    if path.startswith(("/api/", "/static/")) or path in ("/openapi.json", "/live"):
        challenge = {"WWW-Authenticate": "Bearer"} if failure.code == "login-needed" else None
        # In ASCII, since a message may quote input that UTF-8 cannot encode.
        return Response(
            json.dumps(for_scripts(failure.as_json())), status, challenge, "application/json"
        )
    if failure.code == "login-needed":
        return_to = f"{path}?{request.url.query}".rstrip("?") if request.method == "GET" else "/"
        return RedirectResponse(links.to("/login", then=return_to), 303)
    return render(
        request, "failure.html", status, failure=failure, title=_TITLES.get(status, _DEFAULT_TITLE)
    )

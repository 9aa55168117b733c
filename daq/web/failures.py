"""Errors as responses: the command line's one shape under /api/, and a page elsewhere."""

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
_INPUT_REFUSED = 2
_TITLES = {403: "Not allowed", 404: "Not found", 409: "Something has changed meanwhile"}
_OTHERWISE = "That could not be done"


def status_of(failure: Failure) -> int:
    return STATUS.get(failure.code, STATUS["refused"])


def respond_to(request: Request, error: Exception) -> Response:
    """To an error that was expected."""
    if isinstance(error, HTTPException):
        code = {404: "not-found", 413: "too-large"}.get(error.status_code, "refused")
        message = error.detail
        if message == HTTPStatus(error.status_code).phrase:
            message = f"There is no {request.method} {request.scope['path']}. Check the address."
        response = _response(request, Failure(code, message, _INPUT_REFUSED), error.status_code)
        response.headers.update(error.headers or {})
        if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED and (methods := _methods(request)):
            response.headers["Allow"] = ", ".join(methods).upper()
        return response
    failure = _mistakes(error) if isinstance(error, RequestValidationError) else Failure.of(error)
    return _response(request, failure, status_of(failure))


def _methods(request: Request) -> list[str]:
    """Those of an address of the API. The router knows only its first route's."""
    paths = request.app.openapi()["paths"]
    fitting = (
        p for p in paths if re.fullmatch(re.sub("{.*?}", ".*", p), request.scope["path"], re.S)
    )
    return list(paths.get(max(fitting, key=lambda path: path.count("/"), default=""), ()))


def apologise(request: Request, error: Exception) -> Response:
    """For any other. Its traceback goes to the server's log, and not to the client."""
    message = (
        "pycnolab met an error of its own. Look at what was recorded before you try again, and "
        "report what the server printed."
    )
    return _response(request, Failure("internal-error", message, 1), STATUS["internal-error"])


def _mistakes(error: RequestValidationError) -> Failure:
    details = []
    for mistake in error.errors():
        field, message = ".".join(map(str, mistake["loc"][1:])), mistake["msg"]
        if mistake["type"] == "json_invalid" or not field:
            field, message = "body", "Send one JSON object, with `Content-Type: application/json`"
        elif mistake["type"] == "string_type":
            message = (
                'Give it as a string, in quotes; a decimal such as "3.40" then keeps its digits'
            )
        elif mistake["type"] == "is_instance_of":
            message = "Send it as a file, with a file name"
        elif mistake["type"] == "extra_forbidden":
            message = "There is no such key; /docs lists them"
        details.append({"field": field, "message": message})
    words = " ".join(f"{each['field']}: {each['message']}." for each in details)
    return Failure("refused", words, _INPUT_REFUSED, details)


def _response(request: Request, failure: Failure, status: int) -> Response:
    path = request.scope["path"]
    if path.startswith(("/api/", "/static/")) or path in ("/openapi.json", "/live"):
        challenge = {"WWW-Authenticate": "Bearer"} if failure.code == "login-needed" else None
        # In ASCII, since a message may quote input that UTF-8 cannot encode.
        return Response(
            json.dumps(for_scripts(failure.as_json())), status, challenge, "application/json"
        )
    if failure.code == "login-needed":
        wanted = f"{path}?{request.url.query}".rstrip("?") if request.method == "GET" else "/"
        return RedirectResponse(links.to("/login", then=wanted), 303)
    return render(
        request, "failure.html", status, failure=failure, title=_TITLES.get(status, _OTHERWISE)
    )

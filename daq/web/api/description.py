"""Complete the OpenAPI description with the security scheme and the error responses."""

from functools import cache
from typing import Any

from fastapi import FastAPI

from daq.lab.errors import ErrorResponse
from daq.lab.requests import Schema
from daq.web.api.uploads import FORM
from daq.web.error_responses import STATUS

OVERVIEW = (
    "The keys are the same as in the command line's `--json` output. Entered values, instrument "
    "readings and values reported on a certificate are decimal strings. Calculated values are "
    "numbers. If the lab has user accounts, send `Authorization: Bearer TOKEN`."
)
_TOKEN_SCHEME = {
    "type": "http",
    "scheme": "bearer",
    "description": (
        "Required if the lab has user accounts. Create a token with `pycnolab account token add`."
    ),
}
_STATUS_DESCRIPTIONS = {
    400: "The input is not valid",
    401: "The lab has accounts, and the token is missing or not valid",
    403: "The role, password or origin is not accepted",
    404: "The requested record does not exist",
    409: "The records have changed, or an overridable check has failed",
    413: "The request is too large",
    429: "There were too many attempts with an incorrect password or token",
    500: "The records cannot be read or written, or an internal error occurred",
    503: "The instrument did not return a reading",
}
_PUBLIC_PATH = "/api/health"
_SCHEMA_PREFIX = "#/components/schemas/"


def install_openapi(app: FastAPI) -> None:
    """Generate the app's OpenAPI description on first use, so that the server starts quickly."""
    generate = app.openapi
    app.openapi = cache(lambda: _complete_openapi_document(generate()))  # type: ignore[method-assign]


def _complete_openapi_document(document: Schema) -> Schema:
    models = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):  # such a request gets 400
        models.pop(unused, None)
    document["components"] |= {
        "securitySchemes": {"token": _TOKEN_SCHEME},
        "responses": {str(status): _error_response(status) for status in _STATUS_DESCRIPTIONS},
    }
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            route["security"] = [] if path == _PUBLIC_PATH else [{"token": []}, {}]
            _add_errors(route, is_public=path == _PUBLIC_PATH, is_write=method == "post")
            for parameter in route.get("parameters", ()):
                _remove_null(parameter["schema"])
            for kind, content in route.get("requestBody", {}).get("content", {}).items():
                content["schema"] = _move_to_components(
                    content["schema"], models, is_form=kind == FORM
                )
    return document


def _error_response(status: int) -> Schema:
    codes = {"enum": [code for code, code_status in STATUS.items() if code_status == status]}
    with_codes = {"properties": {"error": {"properties": {"code": codes}}}}
    schema = {"allOf": [{"$ref": _SCHEMA_PREFIX + ErrorResponse.__name__}, with_codes]}
    return {
        "description": _STATUS_DESCRIPTIONS[status],
        "content": {"application/json": {"schema": schema}},
    }


def _add_errors(route: Schema, *, is_public: bool, is_write: bool) -> None:
    """Add the error responses that all such routes share to those that a route declares."""
    declared = {int(status): response for status, response in route["responses"].items()}
    statuses = {400, 413, 500, *declared}
    statuses |= set() if is_public else {401, 429}
    statuses |= {403, 404, 409} if is_write else {404} if route.get("parameters") else set()
    route["responses"] = {
        str(code): declared[code] if code < 400 else {"$ref": f"#/components/responses/{code}"}
        for code in sorted(statuses - {422})
    }


def _move_to_components(schema: Schema, models: Schema, *, is_form: bool) -> Schema:
    """Move an inline body schema to the components, and return a reference to it."""
    if "$ref" in schema:
        return schema
    models |= schema.pop("$defs", {}) | {schema["title"]: schema}
    for field in schema["properties"].values() if is_form else ():
        _remove_null(field)
    return {"$ref": _SCHEMA_PREFIX + schema["title"]}


def _remove_null(field: dict[str, Any]) -> None:
    """Remove null from a field's schema, because a query or a form cannot send null."""
    if alternatives := [schema for schema in field.pop("anyOf", ()) if schema != {"type": "null"}]:
        field |= alternatives[0] if len(alternatives) == 1 else {"anyOf": alternatives}
    if field.get("default", "") is None:
        del field["default"]

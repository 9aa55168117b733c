"""The OpenAPI description: what the routes' types say, and what holds for all of them."""

from functools import cache
from typing import Any

from fastapi import FastAPI

from daq.lab.requests import Schema
from daq.web.api.uploads import FORM
from daq.web.failures import STATUS

ABOUT = (
    "The keys are those of the command line's `--json`. What a person or an instrument gave, and "
    "what a certificate reports, is a decimal string; what is computed is a number. Once the lab "
    "has accounts, send `Authorization: Bearer TOKEN`."
)
_TOKEN = {
    "type": "http",
    "scheme": "bearer",
    "description": "Needed once the lab has accounts. `pycnolab account token add` makes one.",
}
_MEANINGS = {
    400: "The input cannot be used",
    401: "The lab has accounts, and the token is missing or not valid",
    403: "A wrong role, password or origin",
    404: "The lab has no such thing",
    409: "The records have moved on, or a soft check stands in the way",
    413: "The request is too large",
    429: "Too many failed passwords or tokens",
    500: "The records cannot be read or written, or pycnolab met an error of its own",
    503: "The instrument gave no reading",
}
_PUBLIC = "/api/health"
_MODELS = "#/components/schemas/"


def describe(app: FastAPI) -> None:
    """The description is made when it is first asked for, which keeps the server's start quick."""
    from_the_types = app.openapi
    app.openapi = cache(lambda: _completed(from_the_types()))  # type: ignore[method-assign]


def _completed(described: Schema) -> Schema:
    models = described["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):  # such a request gets 400
        models.pop(unused, None)
    described["components"] |= {
        "securitySchemes": {"token": _TOKEN},
        "responses": {str(status): _error(status) for status in _MEANINGS},
    }
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            route["security"] = [] if path == _PUBLIC else [{"token": []}, {}]
            _add_errors(route, public=path == _PUBLIC, writes=method == "post")
            for parameter in route.get("parameters", ()):
                _without_null(parameter["schema"])
            for kind, content in route.get("requestBody", {}).get("content", {}).items():
                content["schema"] = _named(content["schema"], models, is_form=kind == FORM)
    return described


def _error(status: int) -> Schema:
    codes = {"enum": [code for code, its in STATUS.items() if its == status]}
    with_codes = {"properties": {"error": {"properties": {"code": codes}}}}
    schema = {"allOf": [{"$ref": f"{_MODELS}ErrorAnswer"}, with_codes]}
    return {"description": _MEANINGS[status], "content": {"application/json": {"schema": schema}}}


def _add_errors(route: Schema, *, public: bool, writes: bool) -> None:
    """Beside those that the route names itself."""
    own = {int(status): answer for status, answer in route["responses"].items()}
    statuses = {400, 413, 500, *own}
    statuses |= set() if public else {401, 429}
    statuses |= {403, 404, 409} if writes else {404} if route.get("parameters") else set()
    route["responses"] = {
        str(each): own[each] if each < 400 else {"$ref": f"#/components/responses/{each}"}
        for each in sorted(statuses - {422})
    }


def _named(schema: Schema, models: Schema, *, is_form: bool) -> Schema:
    """A body that its route described in place goes with the others."""
    if "$ref" in schema:
        return schema
    models |= schema.pop("$defs", {}) | {schema["title"]: schema}
    for field in schema["properties"].values() if is_form else ():
        _without_null(field)
    return {"$ref": _MODELS + schema["title"]}


def _without_null(field: dict[str, Any]) -> None:
    """A query or a form cannot say null."""
    if kinds := [each for each in field.pop("anyOf", ()) if each != {"type": "null"}]:
        field |= kinds[0] if len(kinds) == 1 else {"anyOf": kinds}
    if field.get("default", "") is None:
        del field["default"]

"""The API reference page, which is generated from the OpenAPI description."""

from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.web.downloads import media_type
from daq.web.request_context import Analyst

router = APIRouter()

Schema = dict[str, Any]

_FILE_TYPES = {
    media_type(f".{kind.lower()}"): kind for kind in ("PDF", "CSV", "xlsx", "HTML", "ZIP")
}


@router.get("/docs")
def api_reference_page(context: Analyst) -> Response:
    """Show every API route with its parameters, and every model with its fields."""
    openapi = context.request.app.openapi()
    routes = [
        {
            "method": method.upper(),
            "path": path,
            "about": route["description"],
            "query": [
                parameter["name"]
                for parameter in route.get("parameters", ())
                if parameter["in"] == "query"
            ],
            "takes": _body_types(route.get("requestBody", {})),
            "gives": _body_types(next(iter(route["responses"].values()))),
        }
        for path, methods in openapi["paths"].items()
        for method, route in methods.items()
    ]
    models = {
        name: {
            "about": model.get("description") or ", ".join(model.get("enum", ())),
            "fields": [
                (key, _type_name(field), key in model.get("required", ()), field.get("description"))
                for key, field in model.get("properties", {}).items()
            ],
        }
        for name, model in openapi["components"]["schemas"].items()
    }
    about = openapi["info"]["description"]
    return context.page("docs.html", about=about, routes=routes, models=models)


def _body_types(message: Schema) -> list[str]:
    """Return the model names and file types that a request or a response can contain."""
    names: list[str] = []
    for content_type, content in message.get("content", {}).items():
        schema = content.get("schema", {})
        is_file = schema.get("format") == "binary"
        names += (
            [_FILE_TYPES[content_type]]
            if is_file
            else map(_type_name, schema.get("anyOf", [schema]))
        )
    return names


def _type_name(field: Schema) -> str:
    match field:
        case {"$ref": str(pointer)}:
            return pointer.rpartition("/")[2]
        case {"anyOf": variants}:
            return " or ".join(
                _type_name(variant) for variant in variants if not variant.get("deprecated")
            )
        case {"items": item}:
            return f"list of {_type_name(item)}"
        case {"enum": values}:
            return ", ".join(map(str, values))
        case {"format": "binary"}:
            return "file"
    return str(field.get("const") or field.get("format") or field.get("type", "any"))

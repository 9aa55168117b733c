"""The API's reference, drawn from its OpenAPI description."""

from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.web.downloads import media_type
from daq.web.request_context import Analyst

router = APIRouter()

Schema = dict[str, Any]

_FILES = {media_type(f".{kind.lower()}"): kind for kind in ("PDF", "CSV", "xlsx", "HTML")}


@router.get("/docs")
def reference(context: Analyst) -> Response:
    described = context.request.app.openapi()
    routes = [
        {
            "method": method.upper(),
            "path": path,
            "about": route["description"],
            "query": [
                each["name"] for each in route.get("parameters", ()) if each["in"] == "query"
            ],
            "takes": _models_in(route.get("requestBody", {})),
            "gives": _models_in(next(iter(route["responses"].values()))),
        }
        for path, methods in described["paths"].items()
        for method, route in methods.items()
    ]
    models = {
        name: {
            "about": model.get("description") or ", ".join(model.get("enum", ())),
            "fields": [
                (key, _kind(field), key in model.get("required", ()), field.get("description"))
                for key, field in model.get("properties", {}).items()
            ],
        }
        for name, model in described["components"]["schemas"].items()
    }
    about = described["info"]["description"]
    return context.page("docs.html", about=about, routes=routes, models=models)


def _models_in(message: Schema) -> list[str]:
    """Its models' names, and the kinds of file that it may be."""
    names: list[str] = []
    for kind, content in message.get("content", {}).items():
        schema = content.get("schema", {})
        is_file = schema.get("format") == "binary"
        names += [_FILES[kind]] if is_file else map(_kind, schema.get("anyOf", [schema]))
    return names


def _kind(field: Schema) -> str:
    match field:
        case {"$ref": str(place)}:
            return place.rpartition("/")[2]
        case {"anyOf": kinds}:
            return " or ".join(_kind(each) for each in kinds if not each.get("deprecated"))
        case {"items": item}:
            return f"list of {_kind(item)}"
        case {"enum": values}:
            return ", ".join(values)
        case {"format": "binary"}:
            return "file"
    return str(field.get("const") or field.get("format") or field.get("type", "any"))

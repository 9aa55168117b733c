"""The API's reference, drawn from its OpenAPI description."""

from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.web.visit import Analyst

router = APIRouter()

Schema = dict[str, Any]


@router.get("/docs")
def reference(visit: Analyst) -> Response:
    described = visit.request.app.openapi()
    routes = [
        {
            "method": method.upper(),
            "path": path,
            "about": route["description"],
            "query": [
                each["name"] for each in route.get("parameters", ()) if each["in"] == "query"
            ],
            "takes": _model_in(route.get("requestBody", {})),
            "gives": _model_in(next(iter(route["responses"].values()))),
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
    return visit.page("docs.html", about=about, routes=routes, models=models)


def _model_in(message: Schema) -> str | None:
    schema = message.get("content", {}).get("application/json", {}).get("schema")
    return _kind(schema) if schema else None


def _kind(field: Schema) -> str:
    match field:
        case {"$ref": str(place)}:
            return place.rpartition("/")[2]
        case {"anyOf": kinds}:
            return " or ".join(map(_kind, kinds))
        case {"items": item}:
            return f"list of {_kind(item)}"
        case {"enum": values}:
            return ", ".join(values)
    return str(field.get("const") or field.get("format") or field.get("type", "any"))

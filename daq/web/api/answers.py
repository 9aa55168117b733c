"""How a route answers: in the command line's JSON, described by the type that it returns."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from inspect import iscoroutinefunction
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Depends, Query
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from typing_extensions import TypedDict

from daq.accounts.accounts import AccountView
from daq.commands import for_scripts
from daq.documents.certificates.register import Summary
from daq.findings.equipment_views import EquipmentView
from daq.findings.run_views import RunView
from daq.findings.sample_views import SampleView
from daq.lab.errors import Refused
from daq.web.downloads import media_type
from daq.web.instrument_tiles import InstrumentTile
from daq.web.request_context import RequestContext

T = TypeVar("T")


class Route(APIRoute):
    """The return type gives the schema. `plain` writes the answer, and keeps every digit."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @wraps(endpoint)
        def answering(**arguments: Any) -> Response:
            answer = endpoint(**arguments)
            if isinstance(answer, Response):
                return answer
            return JSONResponse(for_scripts(answer), self.status_code or 200)

        super().__init__(path, endpoint if iscoroutinefunction(endpoint) else answering, **options)


def released_router() -> APIRouter:
    """Release 1.0.0's routes pass over a query, but not one that would change the outcome."""
    return APIRouter(route_class=Route, dependencies=[Depends(_refuse_misplaced_key)])


async def _refuse_misplaced_key(request: Request) -> None:
    if request.method != "POST" or not request.query_params:
        return
    body = request.scope["route"].body_field
    keys = {"dry_run", *(getattr(body.field_info.annotation, "model_fields", ()) if body else ())}
    with suppress(ValueError, TypeError):  # a body that is no object is refused further on
        keys -= set(await request.json())
    for name in request.query_params:
        if name in keys:
            advice = "It has no dry run." if name == "dry_run" else "Send all keys in the body."
            raise Refused(
                "This route takes no {name!r} in its address. {advice}", name=name, advice=advice
            )


def exact_router() -> APIRouter:
    """Its routes refuse a query that they do not know: `?dry_run=true` must not be passed over."""
    return APIRouter(route_class=Route, dependencies=[Depends(_refuse_stray_query)])


async def _refuse_stray_query(request: Request) -> None:
    parts = [request.scope["route"].dependant]
    parts += parts[0].dependencies
    known = [each.alias for part in parts for each in part.query_params]
    for name in request.query_params:
        if name not in known:
            advice = f"Known here: {', '.join(known) or 'none'}."
            if request.method == "POST":
                advice = "Send all keys in the body."
            raise Refused(
                "This route takes no {name!r} in its address. {advice}", name=name, advice=advice
            )


def files(*suffixes: str) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can give these kinds of file."""
    content = {"schema": {"type": "string", "format": "binary"}}
    return {200: {"content": dict.fromkeys(map(media_type, suffixes), content)}}


@dataclass
class _Page:
    limit: Annotated[int, Query(ge=1, le=500)] = 50
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0

    def of(self, fetch: Callable[..., list[T]]) -> tuple[list[T], bool]:
        """One page of a long list, and whether there is more."""
        rows = fetch(limit=self.limit + 1, offset=self.offset)
        return rows[: self.limit], len(rows) > self.limit


Page = Annotated[_Page, Depends(_Page)]


def unheeded(context: RequestContext, *filters: str) -> list[str]:
    """A warning for each filter that is not known, since the answer then holds too much."""
    known = (*filters, "limit", "offset")
    return [
        f"There is no filter {name!r}, so it was ignored. Known here: {', '.join(known)}."
        for name in context.typed
        if name not in known
    ]


class Health(TypedDict):
    ok: bool


class Instruments(TypedDict):
    instruments: list[InstrumentTile]


class Equipment(TypedDict):
    equipment: list[EquipmentView]


class Accounts(TypedDict):
    accounts: list[AccountView]


class Runs(TypedDict):
    runs: list[RunView]
    more: bool
    warnings: list[str]


class Samples(TypedDict):
    samples: list[SampleView]
    more: bool
    warnings: list[str]


class Certificates(TypedDict):
    certificates: list[Summary]
    more: bool
    warnings: list[str]

"""Routers, paging and response types that the API routes share."""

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
from daq.documents.certificates.register import CertificateSummary
from daq.findings.equipment_views import EquipmentView
from daq.findings.run_views import RunView
from daq.findings.sample_views import SampleView
from daq.lab.errors import Refused
from daq.web.downloads import media_type
from daq.web.instrument_tiles import InstrumentTile
from daq.web.request_context import RequestContext

T = TypeVar("T")

_UNKNOWN_PARAMETER = "This route does not accept the query parameter {name!r}. {advice}"
_USE_BODY = "Send all values in the body of the request, not in its address."


class JsonRoute(APIRoute):
    """A route whose return type defines the schema, and whose result `for_scripts` serialises.

    This keeps every digit of a decimal and the actions of every message.
    """

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        @wraps(endpoint)
        def json_endpoint(**arguments: Any) -> Response:
            result = endpoint(**arguments)
            if isinstance(result, Response):
                return result
            return JSONResponse(for_scripts(result), self.status_code or 200)

        super().__init__(
            path, endpoint if iscoroutinefunction(endpoint) else json_endpoint, **options
        )


def lenient_router() -> APIRouter:
    """Return a router for the routes of release 1.0.0, which ignore unknown query parameters.

    A parameter that belongs in the body is still rejected, because ignoring it would change the
    outcome.
    """
    return APIRouter(route_class=JsonRoute, dependencies=[Depends(_reject_body_keys_in_query)])


async def _reject_body_keys_in_query(request: Request) -> None:
    if request.method != "POST" or not request.query_params:
        return
    body = request.scope["route"].body_field
    keys = {"dry_run", *(getattr(body.field_info.annotation, "model_fields", ()) if body else ())}
    with suppress(ValueError, TypeError):  # a body that is not an object is rejected later
        keys -= set(await request.json())
    for name in request.query_params:
        if name == "dry_run" and name in keys:
            raise Refused(
                _UNKNOWN_PARAMETER,
                name=name,
                advice="The route has no dry run (a trial that changes nothing). Without dry_run, "
                "the request is really carried out.",
            )
        if name in keys:
            raise Refused(_UNKNOWN_PARAMETER, name=name, advice=_USE_BODY)


def strict_router() -> APIRouter:
    """Return a router that rejects unknown query parameters, such as a misplaced `dry_run`."""
    return APIRouter(route_class=JsonRoute, dependencies=[Depends(_reject_unknown_query)])


async def _reject_unknown_query(request: Request) -> None:
    dependants = [request.scope["route"].dependant]
    dependants += dependants[0].dependencies
    known = [parameter.alias for dependant in dependants for parameter in dependant.query_params]
    for name in request.query_params:
        if name not in known:
            accepted = f"Accepted parameters: {', '.join(known) or 'none'}."
            advice = _USE_BODY if request.method == "POST" else accepted
            raise Refused(_UNKNOWN_PARAMETER, name=name, advice=advice)


def file_responses(*suffixes: str) -> dict[int | str, dict[str, Any]]:
    """Return the OpenAPI `responses` of a route that returns files with these suffixes."""
    content = {"schema": {"type": "string", "format": "binary"}}
    return {200: {"content": dict.fromkeys(map(media_type, suffixes), content)}}


@dataclass
class _PageQuery:
    limit: Annotated[int, Query(ge=1, le=500)] = 50
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0

    def of(self, fetch: Callable[..., list[T]]) -> tuple[list[T], bool]:
        """Return one page of a list, and whether more pages follow."""
        rows = fetch(limit=self.limit + 1, offset=self.offset)
        return rows[: self.limit], len(rows) > self.limit


Page = Annotated[_PageQuery, Depends(_PageQuery)]


def unknown_filter_warnings(context: RequestContext, *filters: str) -> list[str]:
    """Return a warning for each unknown filter, because the response is then not filtered by it."""
    known = (*filters, "limit", "offset")
    return [
        f"The unknown filter {name!r} was ignored. Accepted parameters: {', '.join(known)}."
        for name in context.fields
        if name not in known
    ]


class Health(TypedDict):
    """Confirms that the server is running."""

    ok: bool


class Instruments(TypedDict):
    """The status of every configured instrument."""

    instruments: list[InstrumentTile]


class Equipment(TypedDict):
    """The registered equipment."""

    equipment: list[EquipmentView]


class Accounts(TypedDict):
    """The user accounts."""

    accounts: list[AccountView]


class Runs(TypedDict):
    """One page of runs. `more` is true if another page follows."""

    runs: list[RunView]
    more: bool
    warnings: list[str]


class Samples(TypedDict):
    """One page of samples. `more` is true if another page follows."""

    samples: list[SampleView]
    more: bool
    warnings: list[str]


class Certificates(TypedDict):
    """One page of test certificates. `more` is true if another page follows."""

    certificates: list[CertificateSummary]
    more: bool
    warnings: list[str]

"""The API routes for single conversions and for spreadsheets of conversions."""

from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_type_hints

from fastapi import Depends
from pydantic import Field, create_model
from starlette.responses import Response

from daq.cargo import conversion_views, single_conversion
from daq.cargo.batch import BatchRequest, BatchView, TankSheet
from daq.cargo.conversion_records import quantity_record_name, record_conversion
from daq.cargo.sources import ContentsLookup
from daq.commands import with_commands
from daq.lab import requests
from daq.lab.requests import RequestModel, has_key
from daq.spreadsheets.requests import SheetRequest
from daq.spreadsheets.writer import write_sheet
from daq.web.api import responses
from daq.web.api.uploads import UploadParser
from daq.web.downloads import generated_download
from daq.web.request_context import Analyst

router = responses.lenient_router()
_exact = responses.strict_router()

_DENSITY_KEYS = ("density", "density_in_air", "relative_density", "api", "sample", "certificate")


def _with_fields(model: type[RequestModel], request: type[Any], *required: str) -> Any:
    """Extend a pydantic model with the fields of a request dataclass."""
    types = get_type_hints(request, localns=vars(requests), include_extras=True)
    definitions: dict[str, Any] = {
        field.name: (get_args(types[field.name])[0], Field(**field.metadata))
        if field.name in required
        else (types[field.name], Field(field.default, **field.metadata))
        for field in fields(request)
    }
    return create_model(model.__name__, __base__=model, __doc__=request.__doc__, **definitions)


class ConversionBody(RequestModel):
    """The API's rules for the keys of a conversion."""

    model_config = requests.with_schema_rules(
        requests.any_of("product", "sample", "certificate"),
        *requests.at_most_one(*_DENSITY_KEYS),
        *requests.at_most_one("volume", "weight"),
        {"anyOf": [{"not": has_key("density_at")}, requests.any_of(*_DENSITY_KEYS[:3])]},
    )


class BatchForm(SheetRequest):
    """The API's extra keys for a spreadsheet of conversions."""

    format: Literal["json", "csv", "xlsx"] = "json"


if not TYPE_CHECKING:
    ConversionBody = _with_fields(
        ConversionBody, single_conversion.ConversionRequest, "temperature", "base"
    )
    BatchForm = _with_fields(BatchForm, BatchRequest)


_BATCH = UploadParser(BatchForm)


@router.post("/vcf")
def convert(context: Analyst, body: ConversionBody) -> conversion_views.ConversionView:
    """Calculate volume and weight, or the volume of a weight. Only `record` stores a result."""
    request = single_conversion.ConversionRequest(**body.model_dump())
    outcome = single_conversion.convert_tank(request, ContentsLookup(lambda: context.lab))
    view = conversion_views.conversion_view(outcome)
    if request.record is not None:
        with context.lab.writing() as ledger:
            row = record_conversion(ledger, request.record, outcome, may_be_resent=True)
        view["conversion"], view["reference"] = quantity_record_name(row), row.reference
    return view


@_exact.post(
    "/vcf/batch",
    openapi_extra=_BATCH.openapi_body,
    response_model=BatchView,
    responses=responses.file_responses(".csv", ".xlsx"),
)
def convert_sheet(
    context: Analyst, form: Annotated[BatchForm, Depends(_BATCH)]
) -> BatchView | Response:
    """Convert each row of a spreadsheet. A row that fails keeps its place, and has an `error`."""
    tanks = TankSheet(
        form.file,
        ContentsLookup(lambda: context.lab),
        form.options(),
        BatchRequest(**{field.name: getattr(form, field.name) for field in fields(BatchRequest)}),
        into=None if form.format == "json" else form.format,
        format_error=with_commands,
    )
    if form.format == "json":
        return tanks.as_json(tanks.rows())
    write = partial(write_sheet, header=tanks.header, rows=tanks.rows())
    return generated_download(f"weights.{form.format}", write)


router.include_router(_exact)

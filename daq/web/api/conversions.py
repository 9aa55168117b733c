"""The API of volume and weight by themselves: one conversion, or a sheet of them."""

from functools import partial
from typing import Annotated, Literal

from fastapi import Depends
from pydantic import Field
from starlette.responses import Response
from typing_extensions import TypedDict

from daq.cargo import catalogue, custom_products, report, single
from daq.cargo.batch import BatchView, TankSheet
from daq.cargo.quantities import with_base
from daq.cargo.records import name_of, record_conversion
from daq.cargo.sources import Sources
from daq.lab import requests
from daq.lab.requests import (
    Amount,
    CertificateNumber,
    FormFlag,
    LenientFlag,
    Name,
    RequestModel,
    WithUnit,
    has,
)
from daq.spreadsheets.writer import write_sheet
from daq.web.api import answers
from daq.web.api.uploads import SheetForm, Takes
from daq.web.downloads import written
from daq.web.request_context import Analyst

router = answers.released_router()
_exact = answers.exact_router()

_DENSITIES = ("density", "density_in_air", "relative_density", "api", "sample", "certificate")


class ConversionBody(RequestModel):
    """Each value is written as for the flag of `pycnolab vcf` that has its name."""

    model_config = requests.together(
        requests.any_of("product", "sample", "certificate"),
        *requests.at_most_one(*_DENSITIES),
        {"anyOf": [{"not": has("density_at")}, requests.any_of("density", "density_in_air")]},
    )

    temperature: Amount = Field(description="The tank's, as in 31.7C", examples=["31.7C"])
    base: WithUnit = Field(description="15C, 20C, 60F, or another in °C", examples=["15C"])
    product: requests.Product | None = None
    volume: WithUnit | None = Field(None, description="As in 35129L")
    density: Amount | None = Field(None, description="In vacuo at the base")
    density_in_air: Amount | None = None
    density_at: WithUnit | None = Field(None, description="Its temperature, if not the base")
    relative_density: Amount | None = Field(None, description="60/60 °F")
    api: Amount | None = Field(None, description="The API gravity of asphalt")
    sample: Name | None = None
    certificate: CertificateNumber | None = Field(None, description="A number, as in C-000001")
    purity: Amount | None = Field(None, description="In percent")
    edition: Literal["2009"] | None = None
    exact_base: LenientFlag = False
    record: Name | None = Field(None, description="Keep it on record, under this reference")


class BatchForm(SheetForm):
    base: WithUnit | None = Field(None, description="Of the rows that state none")
    edition: Literal["2009"] | None = None
    exact_base: FormFlag = False
    format: Literal["json", "csv", "xlsx"] = "json"


class Products(TypedDict):
    products: list[catalogue.ProductView]


_BATCH = Takes(BatchForm)


@router.post("/vcf")
def convert(context: Analyst, body: ConversionBody) -> report.ConversionView:
    """Volume and weight by ASTM D1555, D1555M or D4311. Only `record` stores it."""
    request = single.Request(
        **body.model_dump(exclude={"edition", "record"}), edition_2009=body.edition == "2009"
    )
    answer = single.answer(request, Sources(lambda: context.lab))
    view = report.as_json(answer)
    if body.record is not None:
        with context.lab.writing() as ledger:
            row = record_conversion(ledger, body.record, answer, may_be_resent=True)
        view["conversion"], view["reference"] = name_of(row), row.reference
    return view


@_exact.post(
    "/vcf/batch",
    openapi_extra=_BATCH.described,
    response_model=BatchView,
    responses=answers.files(".csv", ".xlsx"),
)
def convert_sheet(
    context: Analyst, form: Annotated[BatchForm, Depends(_BATCH)]
) -> BatchView | Response:
    """Convert each row of a tank sheet. One that fails keeps its place, and has an `error`."""
    tanks = TankSheet(
        form.file,
        Sources(lambda: context.lab),
        with_base(form.options(), form.base),
        into=None if form.format == "json" else form.format,
        edition_2009=form.edition == "2009",
        exact_base=form.exact_base,
    )
    if form.format == "json":
        return tanks.as_json(tanks.rows())
    write = partial(write_sheet, header=tanks.header, rows=tanks.rows())
    return written(f"weights.{form.format}", write)


@_exact.get("/products")
def list_products(context: Analyst) -> Products:
    """Every product that can be converted, with its range and its other names."""
    with context.lab.reading() as records:
        return {"products": catalogue.products(custom_products.curves(records))}


router.include_router(_exact)

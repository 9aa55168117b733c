"""The API of quantity reports."""

from functools import partial
from typing import Annotated, Literal

from fastapi import Depends
from pydantic import Field
from starlette.responses import Response
from typing_extensions import TypedDict

from daq.cargo.quantities import with_base
from daq.cargo.records import name_of
from daq.cargo.reports import issuing, register
from daq.cargo.reports.gaugings import (
    MOST_GAUGINGS,
    UNCERTAINTIES,
    Gauging,
    completed,
    read_gaugings,
)
from daq.cargo.reports.quantity import FIGURES, QuantityView, quantity_of
from daq.cargo.reports.register import REPORTS, ReportView
from daq.cargo.sources import Sources
from daq.lab.requests import Flag, Name, ReportNumber, RequestModel
from daq.methods.vcf.tank import SHELLS
from daq.spreadsheets.reading import Reading
from daq.web.api import answers
from daq.web.api.answers import Page
from daq.web.api.bodies import ReasonBody
from daq.web.api.uploads import SheetForm, Takes
from daq.web.downloads import download
from daq.web.request_context import Analyst, RequestContext

router = answers.exact_router()

# An empty tank's values are not read, so the lab would let a mistake in them pass.
_Amount = Annotated[str, Field(pattern="[0-9]")]
_WithUnit = Annotated[str, Field(pattern="[0-9].*[^0-9., ]")]
Shell = Literal[*SHELLS]  # type: ignore[valid-type]


class _Shared(RequestModel):
    base: _WithUnit | None = Field(None, description="15C, 20C or 60F", examples=["15C"])
    volume_uncertainty: _Amount | None = Field(None, description="Expanded, as in 0.2% or 5m3")
    temperature_uncertainty: _Amount | None = Field(None, description="As in 0.3C")
    density_uncertainty: _Amount | None = Field(None, description="Of one with no certificate")


class TankBody(_Shared):
    """One gauging. Each value is written as in a cargo sheet's column, with its unit."""

    tank: str | None = Field(None, max_length=200)
    gauging: Literal["opening", "closing"] | None = None
    product: str | None = Field(None, examples=["toluene"])
    certificate: str | None = Field(None, description="A number, as in C-000001")
    density: _Amount | None = Field(None, description="In vacuo at the base", examples=["0.8714"])
    density_at: _Amount | None = None
    relative_density: _Amount | None = None
    temperature: _Amount | None = Field(None, examples=["12.8C"])
    volume: _WithUnit = Field(description="The total observed", examples=["1262 m3"])
    free_water: _Amount | None = None
    roof: _Amount | None = None
    shell: Shell | None = None
    air_temperature: _Amount | None = None
    table_temperature: _Amount | None = None
    insulated: Flag = False

    def as_gauging(self, row: int) -> Gauging:
        given = self.model_dump(exclude_none=True) | {"insulated": "yes" * self.insulated}
        return Gauging(row=row, **{key: value.strip() for key, value in given.items()})


class _Terms(_Shared):
    ship: _Amount | None = Field(None, description="A figure to compare, as in 8161.2 t in air")
    bill_of_lading: _Amount | None = None
    record: Name | None = Field(None, description="Number, sign and keep it, under this reference")
    format: Literal["json", "pdf", "xlsx"] = "json"


class CargoBody(_Terms):
    """The base and the uncertainties are those of the tanks that state none."""

    tanks: list[TankBody] = Field(min_length=1, max_length=MOST_GAUGINGS)


class CargoForm(_Terms, SheetForm):
    """The base and the uncertainties are those of the rows that state none."""


class _AsRead(TypedDict, total=False):
    reading: Reading
    notes: list[str]


class Cargo(QuantityView, _AsRead):
    """`reading` and `notes` say how a sheet was read."""


class RecordedCargo(ReportView, _AsRead):
    pass


class Reports(TypedDict):
    reports: list[register.Summary]
    more: bool


_CARGO = Takes(CargoForm, CargoBody)


@router.post(
    "/cargo",
    openapi_extra=_CARGO.described,
    response_model=Cargo | RecordedCargo,
    responses=answers.files(".pdf", ".xlsx"),
)
def work_out(
    context: Analyst, body: Annotated[CargoBody | CargoForm, Depends(_CARGO)]
) -> Cargo | RecordedCargo | Response:
    """A cargo's tonnes, or a transfer, from its tanks or their sheet. Only `record` stores it."""
    lab, (name, gaugings, read) = context.lab, _gaugings(body)
    gaugings = completed(gaugings, body.model_dump(include=set(UNCERTAINTIES)))
    figures = body.model_dump(include=set(FIGURES), exclude_none=True)
    quantity = quantity_of(name, gaugings, figures, Sources(lambda: lab), read.get("notes", ()))
    if body.record is not None:
        row = issuing.record(lab, quantity, body.record)
        with lab.reading() as records:
            issuing.write_copies(lab, records, row)
        if body.format != "json":
            return _file(context, name_of(row), body.format)
        return {**show_report(context, name_of(row)), **read}
    if body.format == "json":
        return {**quantity.view, **read}
    draft = (
        issuing.draft_pdf(lab, quantity) if body.format == "pdf" else issuing.draft_xlsx(quantity)
    )
    return download(f"draft.{body.format}", draft)


def _gaugings(body: CargoBody | CargoForm) -> tuple[str, list[Gauging], _AsRead]:
    if isinstance(body, CargoBody):
        tanks = [each.as_gauging(row) for row, each in enumerate(body.tanks, 1)]
        return "The list of tanks", completed(tanks, {"base": body.base}), {}
    gaugings, sheet = read_gaugings(body.file, with_base(body.options(), body.base))
    return sheet.name, gaugings, {"reading": sheet.reading(), "notes": sheet.notes}


@router.get("/reports")
def list_reports(context: Analyst, page: Page) -> Reports:
    """The quantity reports on record, newest first."""
    with context.lab.reading() as records:
        found, more = page.of(partial(register.listed, records))
    return {"reports": found, "more": more}


@router.get("/reports/{number}")
def show_report(context: Analyst, number: ReportNumber) -> ReportView:
    """All that a quantity report states, and how it stands now."""
    with context.lab.reading() as records:
        return register.report_view(records, REPORTS.find(records, number))


@router.get("/reports/{number}/pdf", response_class=Response, responses=answers.files(".pdf"))
def report_pdf(context: Analyst, number: ReportNumber) -> Response:
    """The very bytes that were signed."""
    return _file(context, number, "pdf")


@router.get("/reports/{number}/xlsx", response_class=Response, responses=answers.files(".xlsx"))
def report_workbook(context: Analyst, number: ReportNumber) -> Response:
    """Its figures, as a workbook."""
    return _file(context, number, "xlsx")


@router.post("/reports/{number}/withdraw")
def withdraw_report(context: Analyst, number: ReportNumber, body: ReasonBody) -> ReportView:
    """Declare a quantity report invalid."""
    with context.lab.writing() as ledger:
        REPORTS.withdraw(ledger, number, body.reason)
    return show_report(context, number)


def _file(context: RequestContext, number: str, kind: str) -> Response:
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        return download(f"{name_of(row)}.{kind}", issuing.files_of(records, row)[f".{kind}"])

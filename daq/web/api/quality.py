"""The API of quality control, and of customers' limits."""

from datetime import date
from decimal import Decimal
from functools import partial
from typing import Annotated

from fastapi import Query
from pydantic import Field
from typing_extensions import TypedDict

from daq.audit import check_liquid_removal
from daq.audit.impact import Changed, carry_out
from daq.engine.start import Setup, start_unless_open
from daq.findings.run_views import RunView
from daq.findings.trends import trends
from daq.lab import requests, text
from daq.lab.requests import Amount, Flag, Line, Name, Number, RequestModel
from daq.methods.conformity import RULES
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.water_check import WaterCheck
from daq.quality.charts import Chart, check_liquid_warnings, histories, set_check_liquid
from daq.samples import specs
from daq.web.api import answers
from daq.web.api.bench import as_it_stands
from daq.web.api.bodies import ChangeBody, Requested, Signed
from daq.web.request_context import Analyst

router = answers.exact_router()

_Limit = Annotated[int, Query(ge=1, le=500)]


class BalanceCheckBody(Requested):
    weight: Name = Field(description="The check weight")
    balance: str = Field("balance", description="A name in lab.toml")


class WaterCheckBody(Requested):
    meter: Name


class CheckLiquidBody(RequestModel):
    sample: Name
    density: Number = Field(description="Known: g/mL at 20 °C, in vacuo", examples=["0.8669"])
    dry_run: Flag = Field(False, description="Only return the `warnings`")


class CheckLiquidRemovalBody(ChangeBody, Signed):
    pass


class SpecBody(RequestModel):
    """A density is in vacuo."""

    model_config = requests.together(requests.any_of("min", "max"))

    name: Name
    min: Amount | None = Field(None, description="As in 0.865, or 860.0kg/m3", examples=["0.865"])
    max: Amount | None = None
    at: specs.At | None = Field(None, description="20C for a density, and 60F for a relative one")
    measure: specs.Measure = "density"
    rule: Annotated[str, requests.one_of(RULES)] = "simple"
    replace: Line | None = Field(None, description="The reason to replace one entered wrongly")


class CheckLiquid(TypedDict):
    """There are `warnings` if the sample has a customer or a test certificate."""

    sample: str
    density_20c_g_ml: Decimal
    warnings: list[str]


class RemovedCheckLiquid(TypedDict):
    sample: str
    removed: bool
    reached: Changed


class Charts(TypedDict):
    charts: list[Chart]


class TrendPoint(TypedDict):
    """The date is that of sampling, if it is known."""

    sample: str
    product: str
    date: date
    density_20c_g_ml: Decimal
    expanded_uncertainty_g_ml: Decimal
    in_doubt: bool
    simulated: bool


class Trends(TypedDict):
    points: list[TrendPoint]
    more: bool


class Specs(TypedDict):
    specs: list[specs.SpecView]


@router.post("/balance-checks", status_code=201)
def check_balance(context: Analyst, body: BalanceCheckBody) -> RunView:
    """Start a balance's check against a check weight. Its step is done as any run's."""
    setup = Setup(body.balance, request_key=body.request_key)
    return as_it_stands(context, start_unless_open(context.lab, BalanceCheck, body.weight, setup))


@router.post("/water-checks", status_code=201)
def check_meter(context: Analyst, body: WaterCheckBody) -> RunView:
    """Start a density meter's check with water."""
    setup = Setup(request_key=body.request_key)
    return as_it_stands(context, start_unless_open(context.lab, WaterCheck, body.meter, setup))


@router.post("/check-liquids")
def name_check_liquid(context: Analyst, body: CheckLiquidBody) -> CheckLiquid:
    """Have a sample's determinations charted against a known density."""
    density_g_ml = text.number(body.density, "The density")
    with context.lab.writing() as ledger:
        warnings = check_liquid_warnings(ledger, body.sample)
        sample = set_check_liquid(ledger, body.sample, density_g_ml)
        if body.dry_run:
            ledger.keep_nothing()
    return {"sample": sample.name, "density_20c_g_ml": density_g_ml, "warnings": warnings}


@router.post("/check-liquids/{name:path}/remove")
def remove_check_liquid(
    context: Analyst, name: Name, body: CheckLiquidRemovalBody
) -> RemovedCheckLiquid:
    """Make a check liquid an ordinary sample again, which clears the findings that it caused.

    A reviewer's password is required if the status of a test certificate changes.
    """
    change = partial(check_liquid_removal.remove, name=name, reason=body.reason)
    changed = carry_out(context.lab, change, dry_run=True)
    if not body.dry_run:
        reviewed = bool(changed["certificates"])
        changed = context.change(change, body.password, dry_run=False, reviewed=reviewed)
    return {"sample": name, "removed": not body.dry_run, "reached": changed}


@router.get("/charts")
def list_charts(context: Analyst, name: Name | None = None, limit: _Limit = 50) -> Charts:
    """Control charts of the latest runs: all, or a check liquid's or a piece of equipment's."""
    with context.lab.reading() as records:
        return {"charts": histories(records, name, limit=limit)}


@router.get("/trends")
def list_trends(context: Analyst, tank: str = "", product: str = "", limit: _Limit = 50) -> Trends:
    """The densities of the latest samples of a tank or a product: by product, and oldest first."""
    with context.lab.reading() as records:
        samples = context.site.search.measured(records, tank.strip(), product, limit + 1)
        found = trends(records, samples[:limit])
    points: list[TrendPoint] = [
        {
            "sample": point.sample,
            "product": trend.product,
            "date": point.day,
            "density_20c_g_ml": point.density_g_ml,
            "expanded_uncertainty_g_ml": point.uncertainty_g_ml,
            "in_doubt": point.in_doubt,
            "simulated": point.simulated,
        }
        for trend in found
        for point in trend.points
    ]
    return {"points": points, "more": len(samples) > limit}


@router.get("/specs")
def list_specs(context: Analyst) -> Specs:
    """Customers' limits. A sample's `spec` has its certificate state conformity with them."""
    with context.lab.reading() as records:
        return {"specs": [specs.spec_view(row) for row in specs.current(records).values()]}


@router.post("/specs", status_code=201)
def add_spec(context: Analyst, body: SpecBody) -> specs.SpecView:
    """Enter a specification."""
    terms = body.model_dump(include={"at", "measure", "rule"})
    with context.lab.writing() as ledger:
        row = specs.add_spec(
            ledger, body.name, body.min, body.max, replace_reason=body.replace, **terms
        )
    return specs.spec_view(row)

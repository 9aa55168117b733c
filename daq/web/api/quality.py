"""API routes for quality control and for customers' specifications."""

from datetime import date
from decimal import Decimal
from functools import partial
from typing import Annotated

from fastapi import Query
from pydantic import Field
from typing_extensions import TypedDict

from daq.audit.impact import ChangeResult, apply_change, store_change
from daq.documents.certificates.search import SampleSearch
from daq.engine.start_requests import BalanceCheckRequest, WaterCheckRequest
from daq.findings.run_views import RunView
from daq.findings.trends import density_trends
from daq.lab.requests import ChangeRequest, DryRunRequest, Flag, Name, PasswordRequest
from daq.quality import charts
from daq.quality.charts import (
    Chart,
    CheckLiquidRequest,
    check_liquid_warnings,
    control_charts,
    set_check_liquid,
)
from daq.samples import specs
from daq.web.api import responses
from daq.web.api.bench import run_response
from daq.web.request_context import Analyst

router = responses.strict_router()

_Limit = Annotated[int, Query(ge=1, le=500)]


class CheckLiquidBody(CheckLiquidRequest):
    """A sample to use as a check liquid, and its known density."""

    dry_run: Flag = Field(False, description="Only return the `warnings`")


class CheckLiquidRemovalBody(ChangeRequest, PasswordRequest):
    """The reason to make a check liquid an ordinary sample again."""


class CheckLiquid(TypedDict):
    """A check liquid. There are `warnings` if the sample has a customer or a test certificate."""

    sample: str
    density_20c_g_ml: Decimal
    warnings: list[str]
    reached: ChangeResult


class RemovedCheckLiquid(TypedDict):
    """The outcome of a removal. `reached` lists the affected results and certificates."""

    sample: str
    removed: bool
    reached: ChangeResult


class Charts(TypedDict):
    """A list of control charts."""

    charts: list[Chart]


class TrendPoint(TypedDict):
    """One sample's density. The date is the date of sampling if known, or else of the test."""

    sample: str
    product: str
    date: date
    density_20c_g_ml: Decimal
    expanded_uncertainty_g_ml: Decimal
    in_doubt: bool
    simulated: bool


class Trends(TypedDict):
    """A list of densities. `more` is true if older samples were omitted."""

    points: list[TrendPoint]
    more: bool


class Specs(TypedDict):
    """A list of specifications."""

    specs: list[specs.SpecView]


@router.post("/balance-checks", status_code=201)
def check_balance(context: Analyst, body: BalanceCheckRequest) -> RunView:
    """Start a balance check with a check weight. Complete its step as for any other run."""
    return run_response(context, body.start(context.lab))


@router.post("/water-checks", status_code=201)
def check_meter(context: Analyst, body: WaterCheckRequest) -> RunView:
    """Start a water check of a density meter."""
    return run_response(context, body.start(context.lab))


@router.post("/check-liquids")
def name_check_liquid(context: Analyst, body: CheckLiquidBody) -> CheckLiquid:
    """Make a sample a check liquid, whose determinations are charted against a known density."""
    density_g_ml = body.density_g_ml
    with context.lab.dry_run() as ledger:
        warnings = check_liquid_warnings(ledger, body.sample)
        name = set_check_liquid(ledger, body).name
    change = partial(charts.enter_check_liquid, request=body)
    changed = apply_change(context.lab, change, dry_run=body.dry_run)
    return {
        "sample": name,
        "density_20c_g_ml": density_g_ml,
        "warnings": warnings,
        "reached": changed,
    }


@router.post("/check-liquids/{name:path}/remove")
def remove_check_liquid(
    context: Analyst, name: Name, body: CheckLiquidRemovalBody
) -> RemovedCheckLiquid:
    """Make a check liquid an ordinary sample again, which clears the findings that it caused.

    A reviewer's password is required if the status of a test certificate changes.
    """
    change = partial(charts.remove_check_liquid, name=name, reason=body.reason)
    changed = apply_change(context.lab, change, dry_run=True, reviewed=True)
    if not body.dry_run:
        reviewed = bool(changed["certificates"])
        changed = context.change(change, body.password, dry_run=False, reviewed=reviewed)
    return {"sample": name, "removed": not body.dry_run, "reached": changed}


@router.get("/charts")
def list_charts(context: Analyst, name: Name | None = None, limit: _Limit = 50) -> Charts:
    """List all control charts, or the charts of one check liquid or item of equipment."""
    with context.lab.reading() as records:
        return {"charts": control_charts(records, name, limit=limit)}


@router.get("/trends")
def list_trends(context: Analyst, tank: str = "", product: str = "", limit: _Limit = 50) -> Trends:
    """List the densities of the latest samples of a tank or product, by product, oldest first."""
    with context.lab.reading() as records:
        samples = SampleSearch(context.lab).tank_history(records, tank.strip(), product, limit + 1)
        product_trends = density_trends(records, samples[:limit])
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
        for trend in product_trends
        for point in trend.points
    ]
    return {"points": points, "more": len(samples) > limit}


@router.get("/specs")
def list_specs(context: Analyst) -> Specs:
    """List the specifications. A sample's `spec` selects one for the statement of conformity."""
    with context.lab.reading() as records:
        return {"specs": specs.spec_views(records)}


class AddSpecBody(specs.AddSpecRequest, DryRunRequest):
    """A customer's specification."""


@router.post("/specs", status_code=201)
def add_spec(context: Analyst, body: AddSpecBody) -> specs.SpecView | ChangeResult:
    """Enter a specification."""
    change = partial(specs.enter_spec, request=body)
    if body.dry_run:
        return apply_change(context.lab, change, dry_run=True)
    store_change(context.lab, change)
    with context.lab.reading() as records:
        return specs.spec_view(specs.find_spec(records, body.name))

"""Web routes for control charts, check liquids and density trends."""

from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from daq.documents.certificates.search import SampleSearch
from daq.documents.certificates.status_changes import Change
from daq.findings.trends import density_trends
from daq.quality.charts import (
    CheckLiquidRequest,
    check_liquid_warnings,
    control_charts,
    enter_check_liquid,
    known_densities_by_sample,
    remove_check_liquid,
)
from daq.runs.product_lookup import product_names
from daq.web.request_context import Analyst, ConfirmationPage, RequestContext
from db.ledger import Ledger
from db.schema import SampleRow

router = APIRouter()

_MAX_TREND_SAMPLES = 40


@router.get("/quality")
def quality_page(context: Analyst) -> Response:
    """Show every control chart, and the check liquids."""
    with context.lab.reading() as records:
        liquids = [
            (records.get(SampleRow, row.sample_id).name, row.density_20c_g_ml)
            for row in known_densities_by_sample(records).values()
        ]
        return context.page(
            "quality.html",
            charts=control_charts(records),
            liquids=liquids,
            products=product_names(records),
        )


@router.post("/quality/liquid")
def submit_check_liquid(context: Analyst) -> Response:
    """Make a sample a check liquid, after a confirmation if the sample may be a customer's."""

    def change(ledger: Ledger) -> tuple[()]:
        return enter_check_liquid(ledger, context.form(CheckLiquidRequest, sample=context["name"]))

    def describe() -> list[str]:
        with context.lab.reading() as records:
            return check_liquid_warnings(records, context["name"])

    confirmation = ConfirmationPage("Use sample as check liquid", "/quality", describe)
    return _submit_liquid_change(context, change, "The check liquid was saved.", confirmation)


@router.post("/quality/liquid/remove")
def submit_check_liquid_removal(context: Analyst) -> Response:
    """Make a check liquid an ordinary sample again, after a confirmation."""

    def describe() -> list[str]:
        return [
            f"{context['name']} will be an ordinary sample again. Its control chart and the "
            "findings that it caused will be removed. Its determinations remain on record."
        ]

    change = partial(
        remove_check_liquid,
        name=context["name"],
        reason=context["reason"],
    )
    confirmation = ConfirmationPage("Remove check liquid", "/quality", describe, may_validate=True)
    return _submit_liquid_change(context, change, "The check liquid was removed.", confirmation)


def _submit_liquid_change(
    context: RequestContext, change: Change, saved: str, confirmation: ConfirmationPage
) -> Response:
    return context.submit_change(
        change, lambda: "/quality", lambda: quality_page(context), saved, confirmation=confirmation
    )


@router.get("/trend")
def trend_page(context: Analyst) -> Response:
    """Plot the densities of the latest samples of a tank or a product."""
    with context.lab.reading() as records:
        tank, product = context["tank"].strip(), context["product"]
        samples = SampleSearch(context.lab).tank_history(
            records, tank, product, _MAX_TREND_SAMPLES + 1
        )
        return context.page(
            "trend.html",
            tank=tank,
            product=product,
            products=product_names(records),
            trends=density_trends(records, samples[:_MAX_TREND_SAMPLES]),
            cut_at=_MAX_TREND_SAMPLES if len(samples) > _MAX_TREND_SAMPLES else None,
        )

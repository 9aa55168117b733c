"""Control charts, check liquids, and density over time."""

from functools import partial

from fastapi import APIRouter
from starlette.responses import Response

from daq.audit import check_liquid_removal
from daq.audit.impact import Change
from daq.findings.trends import trends
from daq.lab import text
from daq.methods.products import PRODUCTS
from daq.quality.charts import check_liquid_warnings, check_liquids, histories, set_check_liquid
from daq.runs.run import Run
from daq.web.pages.confirming import Confirmation, submit_confirmed
from daq.web.request_context import Analyst, RequestContext
from db.ledger import Ledger
from db.schema import SampleRow

router = APIRouter()

_SAMPLES_OF_A_TREND = 40


@router.get("/quality")
def charts(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        liquids = [
            (records.get(SampleRow, row.sample_id).name, row.density_20c_g_ml)
            for row in check_liquids(records).values()
        ]
        return visit.page(
            "quality.html", charts=histories(records), liquids=liquids, products=PRODUCTS
        )


@router.post("/quality/liquid")
def name_liquid(visit: Analyst) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        set_check_liquid(ledger, visit["name"], text.number(visit["density"], "The density"))
        return []

    def describe() -> list[str]:
        with visit.lab.reading() as records:
            return check_liquid_warnings(records, visit["name"])

    return _submit(visit, change, Confirmation("Use sample as check liquid", "/quality", describe))


@router.post("/quality/liquid/remove")
def remove_liquid(visit: Analyst) -> Response:
    def describe() -> list[str]:
        return [
            f"{visit['name']} will be an ordinary sample again. Its control chart and the findings "
            "that it caused will disappear. Its determinations remain on record."
        ]

    change = partial(check_liquid_removal.remove, name=visit["name"], reason=visit["reason"])
    confirmation = Confirmation("Remove check liquid", "/quality", describe, may_validate=True)
    return _submit(visit, change, confirmation)


def _submit(visit: RequestContext, change: Change, confirmation: Confirmation) -> Response:
    return submit_confirmed(visit, change, confirmation, lambda: "/quality", lambda: charts(visit))


@router.get("/trend")
def trend(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        tank, product = visit["tank"].strip(), visit["product"]
        samples = visit.site.search.measured(records, tank, product, _SAMPLES_OF_A_TREND + 1)
        return visit.page(
            "trend.html",
            tank=tank,
            product=product,
            products=PRODUCTS,
            trends=trends(records, samples[:_SAMPLES_OF_A_TREND]),
            cut_at=_SAMPLES_OF_A_TREND if len(samples) > _SAMPLES_OF_A_TREND else None,
        )

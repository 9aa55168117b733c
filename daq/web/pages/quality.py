"""Control charts, check liquids, and density over time."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.lab import text
from daq.methods.products import PRODUCTS
from daq.quality.charts import check_liquids, histories, set_check_liquid
from daq.review.trends import trends
from daq.web.visit import Analyst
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
    def act() -> str:
        with visit.lab.writing() as ledger:
            set_check_liquid(ledger, visit["name"], text.number(visit["density"], "The density"))
        return "/quality"

    return visit.submit(act, lambda: charts(visit))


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

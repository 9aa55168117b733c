"""Volume and weight by themselves: one conversion, or a sheet of them."""

import io
from dataclasses import fields
from hashlib import sha256
from itertools import islice
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import catalogue, custom_products, report, single
from daq.cargo.batch import TankSheet
from daq.cargo.quantities import with_unit
from daq.cargo.records import name_of, record_conversion
from daq.cargo.sources import Sources
from daq.cargo.tank_columns import COLUMNS
from daq.lab.errors import Refused
from daq.spreadsheets.writer import write_xlsx
from daq.web import links
from daq.web.downloads import download
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import Analyst, RequestContext

router = APIRouter()

_ROWS_SHOWN = 100
_MORE = ("density_at", "purity", "relative_density", "api", "edition", "exact_base")
_TYPED = [field.name for field in fields(single.Request) if field.type is not bool]


@router.get("/vcf")
@router.post("/vcf")
def convert(visit: Analyst) -> Response:
    answer = None
    if visit.given("temperature"):
        with visit.catching():
            answer = _answer(visit)
    result = answer and report.as_json(answer)
    shown = sha256(repr(result).encode()).hexdigest()

    def page() -> Response:
        with visit.lab.reading() as records:
            products = catalogue.products(custom_products.curves(records))
        return visit.page(
            "vcf.html",
            products=[each["name"] for each in products],
            result=result,
            working=answer and report.in_brief(answer),
            shown=shown,
            has_more=any(map(visit.given, _MORE)),
        )

    def record() -> str:
        if answer is None or visit["shown"] != shown:
            raise Refused("The figures have changed. Nothing was recorded: look at the new answer.")
        with visit.lab.writing() as ledger:
            return links.trace(name_of(record_conversion(ledger, visit["reference"], answer)))

    to_record = answer and visit.request.method == "POST" and visit["then"] == "record"
    return visit.submit(record, page) if to_record else page()


def _answer(visit: RequestContext) -> single.Answer:
    given: dict[str, Any] = {name: visit.given(name) for name in _TYPED} | {"base": visit["base"]}
    for name in ("temperature", "volume", "density"):
        given[name] = given[name] and with_unit(given[name], visit[f"{name}_unit"])
    request = single.Request(
        **given, edition_2009=visit["edition"] == "2009", exact_base=bool(visit["exact_base"])
    )
    return single.answer(request, Sources(lambda: visit.lab))


@router.get("/vcf/sheet")
def sheet_form(visit: Analyst) -> Response:
    return visit.page("tanks.html", tanks=None, sheet=SheetForm(visit, COLUMNS))


@router.post("/vcf/sheet")
def convert_sheet(visit: Analyst) -> Response:
    sheet, sources = SheetForm(visit, COLUMNS), Sources(lambda: visit.lab)
    with sheet.catching():
        if visit["then"] == "download":
            tanks = TankSheet(sheet.upload(), sources, sheet.options(), into="xlsx")
            write_xlsx(workbook := io.BytesIO(), tanks.header, tanks.rows())
            return download("weights.xlsx", workbook.getvalue())
        tanks = TankSheet(sheet.upload(), sources, sheet.options())
        rows = tanks.rows()
        shown = [*islice(rows, _ROWS_SHOWN)]
        for _ in rows:  # the rest are counted
            pass
        sheet.reading = tanks.sheet.reading()
        return visit.page("tanks.html", tanks=tanks, rows=shown, sheet=sheet)
    return visit.page("tanks.html", tanks=None, sheet=sheet)

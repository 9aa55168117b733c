"""Volume and weight: one tank, or a sheet of them."""

import io
from dataclasses import fields
from itertools import islice
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import catalogue, custom_products, report, single
from daq.cargo.batch import TankSheet
from daq.cargo.records import name_of, record_conversion
from daq.cargo.sources import Sources
from daq.cargo.tank_columns import COLUMNS
from daq.sheets.writer import write_xlsx
from daq.web import links
from daq.web.downloads import download
from daq.web.pages.uploads import SheetForm
from daq.web.visit import Analyst, Visit

router = APIRouter()

_ROWS_SHOWN = 100
_TYPED = [field.name for field in fields(single.Request) if field.type is not bool]


@router.get("/vcf")
def form(visit: Analyst) -> Response:
    result, working = None, None
    if visit.given("temperature"):
        with visit.catching():
            answer = _answer(visit)
            result, working = report.as_json(answer), report.working(answer)
    with visit.lab.reading() as records:
        products = catalogue.products(custom_products.curves(records))
    return visit.page(
        "vcf.html",
        products=[each["name"] for each in products],
        result=result,
        working=working,
        inputs={name: visit[name] for name in (*_TYPED, "edition", "exact_base")},
    )


def _answer(visit: Visit) -> single.Answer:
    given: dict[str, Any] = {name: visit.given(name) for name in _TYPED} | {"base": visit["base"]}
    request = single.Request(
        **given, edition_2009=visit["edition"] == "2009", exact_base=bool(visit["exact_base"])
    )
    return single.answer(request, Sources(lambda: visit.lab))


@router.post("/vcf/record")
def record(visit: Analyst) -> Response:
    def act() -> str:
        answer = _answer(visit)
        with visit.lab.writing() as ledger:
            return links.trace(name_of(record_conversion(ledger, visit["reference"], answer)))

    return visit.submit(act, lambda: form(visit))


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

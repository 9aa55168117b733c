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
def convert(context: Analyst) -> Response:
    answer = None
    if context.given("temperature"):
        with context.catching():
            answer = _answer(context)
    result = answer and report.as_json(answer)
    shown = sha256(repr(result).encode()).hexdigest()

    def page() -> Response:
        with context.lab.reading() as records:
            products = catalogue.products(custom_products.curves(records))
        return context.page(
            "vcf.html",
            products=[each["name"] for each in products],
            result=result,
            working=answer and report.in_brief(answer),
            shown=shown,
            has_more=any(map(context.given, _MORE)),
        )

    def record() -> str:
        if answer is None or context["shown"] != shown:
            raise Refused("The figures have changed. Nothing was recorded: look at the new answer.")
        with context.lab.writing() as ledger:
            return links.trace(name_of(record_conversion(ledger, context["reference"], answer)))

    to_record = answer and context.request.method == "POST" and context["then"] == "record"
    return context.submit(record, page) if to_record else page()


def _answer(context: RequestContext) -> single.Answer:
    given: dict[str, Any] = {name: context.given(name) for name in _TYPED} | {
        "base": context["base"]
    }
    for name in ("temperature", "volume", "density"):
        given[name] = given[name] and with_unit(given[name], context[f"{name}_unit"])
    request = single.Request(
        **given, edition_2009=context["edition"] == "2009", exact_base=bool(context["exact_base"])
    )
    return single.answer(request, Sources(lambda: context.lab))


@router.get("/vcf/sheet")
def sheet_form(context: Analyst) -> Response:
    return context.page("tanks.html", tanks=None, sheet=SheetForm(context, COLUMNS))


@router.post("/vcf/sheet")
def convert_sheet(context: Analyst) -> Response:
    sheet, sources = SheetForm(context, COLUMNS), Sources(lambda: context.lab)
    with sheet.catching():
        if context["then"] == "download":
            tanks = TankSheet(sheet.upload(), sources, sheet.options(), into="xlsx")
            write_xlsx(workbook := io.BytesIO(), tanks.header, tanks.rows())
            return download("weights.xlsx", workbook.getvalue())
        tanks = TankSheet(sheet.upload(), sources, sheet.options())
        rows = tanks.rows()
        shown = [*islice(rows, _ROWS_SHOWN)]
        for _ in rows:  # the rest are counted
            pass
        sheet.reading = tanks.sheet.reading()
        return context.page("tanks.html", tanks=tanks, rows=shown, sheet=sheet)
    return context.page("tanks.html", tanks=None, sheet=sheet)

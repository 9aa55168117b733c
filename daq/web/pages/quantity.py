"""The cargo page: a table of tanks, its total, and the reports on record."""

from dataclasses import asdict
from functools import partial
from hashlib import sha256
from typing import Any, Literal

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import catalogue, custom_products
from daq.cargo.quantities import with_unit
from daq.cargo.records import latest_conversions, name_of
from daq.cargo.reports import issuing, register
from daq.cargo.reports.gaugings import COLUMNS, TYPED, Gauging, read_gaugings
from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.quantity import FIGURES, Quantity, quantity_of
from daq.cargo.reports.register import REPORTS
from daq.cargo.sources import Sources
from daq.lab.errors import Refused
from daq.methods.vcf.tank import SHELLS
from daq.web.downloads import download
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import PAGE_ROWS, Analyst, RequestContext

router = APIRouter()

_SPARE_ROWS = 2
_REPORTS_SHOWN = 5
_MOST_ROWS = 48  # a form may have 1,000 fields. A larger cargo comes as a sheet
# The choice that gives a bare number in each column its unit.
_UNIT_OF = {
    **dict.fromkeys(("temperature", "air_temperature", "table_temperature"), "temperature_unit"),
    **dict.fromkeys(("volume", "free_water", "roof"), "volume_unit"),
    "density": "density_unit",
}


def _rows(context: RequestContext) -> list[Gauging]:
    """As they were typed, without the empty ones."""
    rows = ({name: context[f"{name}-{n}"].strip() for name in TYPED} for n in range(_MOST_ROWS))
    return [
        Gauging(row=n, **row) for n, row in enumerate(filter(lambda r: any(r.values()), rows), 1)
    ]


def _quantity(context: RequestContext) -> Quantity:
    def completed(row: Gauging) -> Gauging:
        values: dict[str, Any] = asdict(row) | {"base": row.base or context["base"]}
        for name, choice in _UNIT_OF.items():
            values[name] = with_unit(values[name], context[choice])
        return Gauging(**values)

    rows = list(map(completed, _rows(context)))
    return quantity_of("The table", rows, _figures(context), Sources(lambda: context.lab))


def _figures(context: RequestContext) -> dict[str, str]:
    given = ((key, context.given(key)) for key in FIGURES)
    return {key: with_unit(typed, context["figure_unit"]) for key, typed in given if typed}


def _digest(quantity: Quantity) -> str:
    return sha256(repr(quantity.view).encode()).hexdigest()


def _page(context: RequestContext, rows: list[Gauging], quantity: Quantity | None) -> Response:
    spare = (Gauging(row=0) for _ in range(max(_SPARE_ROWS, 2 * _SPARE_ROWS - len(rows))))
    with context.lab.reading() as records:
        return context.page(
            "cargo.html",
            rows=[asdict(each) for each in (*rows, *spare)][:_MOST_ROWS],
            most_rows=_MOST_ROWS,
            products=[each["name"] for each in catalogue.products(custom_products.curves(records))],
            shells=SHELLS,
            view=quantity and quantity.view,
            printed=quantity and layout_of(quantity.view),
            shown=quantity and _digest(quantity),
            reports=register.listed(records, _REPORTS_SHOWN),
        )


@router.get("/cargo")
def form(context: Analyst) -> Response:
    return _page(context, [], None)


@router.post("/cargo")
def work_out(context: Analyst) -> Response:
    quantity = None
    with context.catching():
        quantity = _quantity(context) if _rows(context) else None
    if not (quantity and context["then"] == "record"):
        return _page(context, _rows(context), quantity)

    def record() -> str:
        if context["shown"] != _digest(quantity):
            raise Refused("The figures have changed. Nothing was recorded: look at the new total.")
        return _record(context, quantity)

    return context.submit(record, partial(_page, context, _rows(context), quantity))


@router.get("/cargo/sheet")
def sheet_form(context: Analyst) -> Response:
    return context.page("cargo_sheet.html", sheet=SheetForm(context, COLUMNS), view=None)


@router.post("/cargo/sheet")
def read_sheet(context: Analyst) -> Response:
    sheet, quantity, notes = SheetForm(context, COLUMNS), None, list[str]()
    with sheet.catching():
        gaugings, read = read_gaugings(sheet.upload(), sheet.options())
        sheet.reading, notes = read.reading(), read.notes
        quantity = quantity_of(
            read.name, gaugings, _figures(context), Sources(lambda: context.lab), notes
        )

    def page() -> Response:
        printed = quantity and layout_of(quantity.view)
        view = quantity and quantity.view
        return context.page(
            "cargo_sheet.html", sheet=sheet, view=view, printed=printed, notes=notes
        )

    if not (quantity and context["then"] == "record"):
        return page()
    return context.submit(partial(_record, context, quantity), page)


def _record(context: RequestContext, quantity: Quantity) -> str:
    row = issuing.record(context.lab, quantity, context["reference"])
    with context.lab.reading() as records:
        issuing.write_copies(context.lab, records, row)
    return f"/reports/{name_of(row)}"


@router.get("/reports")
def list_reports(context: Analyst) -> Response:
    with context.lab.reading() as records:
        found, pages = context.paged(partial(register.listed, records))
        conversions = {name_of(row): row for row in latest_conversions(records, PAGE_ROWS)}
    return context.page("reports.html", reports=found, pages=pages, conversions=conversions)


@router.get("/reports/{number}")
def show_report(context: Analyst, number: str) -> Response:
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        summary, view = register.summary(records, row), REPORTS.attachment_of(records, row).content
    return context.page("report.html", report=summary, view=view, printed=layout_of(view))


@router.get("/reports/{number}/{kind}")
def report_file(context: Analyst, number: str, kind: Literal["pdf", "xlsx"]) -> Response:
    with context.lab.reading() as records:
        row = REPORTS.find(records, number)
        return download(f"{name_of(row)}.{kind}", issuing.files_of(records, row)[f".{kind}"])


@router.post("/reports/{number}/withdraw")
def withdraw(context: Analyst, number: str) -> Response:
    def act() -> str:
        with context.lab.writing() as ledger:
            return f"/reports/{name_of(REPORTS.withdraw(ledger, number, context['reason']))}"

    return context.submit(act, lambda: show_report(context, number))

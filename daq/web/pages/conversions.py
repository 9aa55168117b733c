"""Web pages for a single conversion and for a spreadsheet of conversions."""

import io
from dataclasses import fields
from decimal import Decimal
from hashlib import sha256
from itertools import islice
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import catalogue, conversion_views, custom_products, single_conversion
from daq.cargo.batch import TankSheet
from daq.cargo.conversion_records import quantity_record_name, record_conversion
from daq.cargo.parsing import parse_volume_unit, with_default_unit
from daq.cargo.sources import ContentsLookup
from daq.cargo.tank_columns import COLUMNS
from daq.lab.errors import Refused
from daq.methods.vcf.tank import in_unit
from daq.spreadsheets.writer import write_xlsx
from daq.web import links
from daq.web.downloads import download
from daq.web.pages.uploads import SheetForm
from daq.web.request_context import Analyst, RequestContext

router = APIRouter()

_ROWS_SHOWN = 100
_TONNES_PER_UNIT = {"kg": 0.001, "lb": 0.00045359237}
_ADVANCED_FIELDS = (
    "density_at",
    "purity",
    "relative_density",
    "api",
    "edition",
    "exact_base",
)


@router.get("/vcf")
@router.post("/vcf")
def conversion_page(context: Analyst) -> Response:
    """Show the conversion form and its result, and record the result on request."""
    outcome, volume_unit = None, "m3"
    if context.optional("temperature"):
        with context.catching():
            volume_unit = parse_volume_unit(context["volume_unit"] or volume_unit)
            outcome = single_conversion.convert_tank(
                _read_conversion_form(context), ContentsLookup(lambda: context.lab)
            )
    result = conversion_views.conversion_view(outcome) if outcome else None
    digest = sha256(repr(result).encode()).hexdigest()

    def page() -> Response:
        with context.lab.reading() as records:
            products = catalogue.product_views(custom_products.list_custom_products(records))
        return context.page(
            "vcf.html",
            products=[product["name"] for product in products],
            result=result,
            tonnes_air=_tonnes_in_air(result),
            volume_unit=volume_unit,
            volume_of_weight=outcome and _volume_of_weight(outcome, volume_unit),
            working=outcome and conversion_views.brief_calculation_lines(outcome),
            shown=digest,
            has_more=any(map(context.optional, _ADVANCED_FIELDS)),
        )

    def record() -> str:
        if outcome is None or context["shown"] != digest:
            raise Refused(
                "The inputs have changed since the result was shown, so nothing was "
                "recorded. Check the new result, and record it again."
            )
        with context.lab.writing() as ledger:
            return links.trace(
                quantity_record_name(record_conversion(ledger, context["reference"], outcome))
            )

    should_record = outcome and context.request.method == "POST" and context["then"] == "record"
    return context.submit(record, page, "The conversion was recorded.") if should_record else page()


def _tonnes_in_air(result: conversion_views.ConversionView | None) -> float | None:
    if not result or result["weight_air"] is None:
        return None
    return result["weight_air"] * _TONNES_PER_UNIT[str(result["weight_unit"])]


def _volume_of_weight(outcome: single_conversion.ConversionResult, unit: str) -> Decimal | None:
    """Return the volume that was calculated from a weight, in the unit that the form selects."""
    volume = outcome.conversion.volume
    return in_unit(volume.amount, volume.unit, unit) if outcome.weight and volume else None


def _read_conversion_form(context: RequestContext) -> single_conversion.ConversionRequest:
    values: dict[str, Any] = {
        field.name: context.optional(field.name)
        for field in fields(single_conversion.ConversionRequest)
    }
    for name in ("temperature", "volume", "weight", "density"):
        values[name] = with_default_unit(values[name], context[f"{name}_unit"])
    values["exact_base"] = bool(context["exact_base"])
    return single_conversion.ConversionRequest(**values)


@router.get("/vcf/sheet")
def sheet_upload_page(context: Analyst) -> Response:
    """Show the upload form for a spreadsheet of tanks."""
    return context.page("tanks.html", tanks=None, sheet=SheetForm(context, COLUMNS))


@router.post("/vcf/sheet")
def convert_sheet(context: Analyst) -> Response:
    """Convert a spreadsheet of tanks, and show the first rows or download all rows."""
    sheet, sources = SheetForm(context, COLUMNS), ContentsLookup(lambda: context.lab)
    with sheet.catching():
        if context["then"] == "download":
            tanks = TankSheet(sheet.upload(), sources, sheet.options(), into="xlsx")
            write_xlsx(workbook := io.BytesIO(), tanks.header, tanks.rows())
            return download("weights.xlsx", workbook.getvalue())
        tanks = TankSheet(sheet.upload(), sources, sheet.options())
        rows = tanks.rows()
        shown = [*islice(rows, _ROWS_SHOWN)]
        for _ in rows:  # the remaining rows are only counted
            pass
        sheet.reading = tanks.sheet.reading()
        return context.page("tanks.html", tanks=tanks, rows=shown, sheet=sheet)
    return context.page("tanks.html", tanks=None, sheet=sheet)

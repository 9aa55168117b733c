"""Write a quantity report as an Excel workbook."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.quantity import QuantityView, TankView
from daq.spreadsheets.writer import write_xlsx


def xlsx_of(view: QuantityView, title: str) -> bytes:
    """With every digit. What is said in words stands under the figures."""
    header = [name for name in TankView.__annotations__ if name not in ("notes", "volume_base_m3")]
    totals: list[Mapping[str, Any]] = [
        *({**each, "tank": f"{each['tank']}, closing less opening"} for each in view["transfers"]),
        *({"tank": "Total", **each} for each in view["products"]),
        {"tank": "Total", **view["total"]},
    ]
    header += (name for name, value in view["total"].items() if name not in header and value)
    tanks: list[Mapping[str, Any]] = [{**e, "volume": Decimal(e["volume"])} for e in view["tanks"]]
    printed = layout_of(view)
    words = [title, f"The base is {view['base']}.", *printed["sentences"], *view["warnings"]]
    rows: list[Sequence[object]] = [
        [each.get(name) for name in header] for each in (*tanks, *totals)
    ]
    rows += [[], *([text] for text in (*words, *printed["notes"], *printed["method"]))]
    write_xlsx(file := io.BytesIO(), header, rows)
    return file.getvalue()


def is_a_report(workbook: Path) -> bool:
    """One of ours, and not a sheet of someone's own."""
    with suppress(OSError, KeyError, BadZipFile), ZipFile(workbook) as parts:
        return b">volume_gross<" in parts.open("xl/worksheets/sheet1.xml").read(10_000)
    return False

"""Write a quantity report as an Excel workbook."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from daq.cargo.reports.layout import layout_of
from daq.cargo.reports.quantity import TankView
from daq.spreadsheets.writer import write_xlsx

_NOT_COLUMNS = ("notes", "volume_base_m3", "density_basis", "certified_tank", "tested_on")


def report_workbook(view: Mapping[str, Any], title: str) -> bytes:
    """Return a workbook with the unrounded figures, followed by the report's texts."""
    header = [name for name in TankView.__annotations__ if name not in _NOT_COLUMNS]
    header += (name for name, value in view["total"].items() if name not in header and value)
    figures: list[Mapping[str, Any]] = [
        *({**tank, "volume": Decimal(tank["volume"])} for tank in view["tanks"]),
        *(
            {**transfer, "tank": f"{transfer['tank']}, closing minus opening"}
            for transfer in view["transfers"]
        ),
        *({"tank": "Total", **product} for product in view["products"]),
        {"tank": "Total", **view["total"]},
    ]
    layout, base = layout_of(view), f"The base temperature is {view['base']}."
    texts = [title, base, *layout["sentences"], *view["warnings"]]
    texts += (warning["finding"] for warning in view.get("answers", ()))
    rows: list[Sequence[object]] = [[row.get(name) for name in header] for row in figures]
    rows += [[], *([text] for text in (*texts, *layout["notes"], *layout["method"]))]
    write_xlsx(file := io.BytesIO(), header, rows)
    return file.getvalue()


def is_report_workbook(workbook: Path) -> bool:
    """Return whether pycnolab wrote a workbook as a report, so that the file may be replaced."""
    with suppress(OSError, KeyError, BadZipFile), ZipFile(workbook) as parts:
        return b">volume_gross<" in parts.open("xl/worksheets/sheet1.xml").read(10_000)
    return False

"""A quantity report as a PDF with its evidence inside, and as a workbook."""

import io
import json
from base64 import b64decode, b64encode
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from daq.cargo.certificates import pdf_contents
from daq.cargo.contents import Contents
from daq.certificates import evidence, papers, phrases, qr
from daq.certificates.pages import Printed
from daq.certificates.stated import Letterhead
from daq.certificates.typeset import Home, typeset
from daq.methods.vcf.custom import Curve, Point
from daq.methods.vcf.names import standard_product
from daq.methods.vcf.tank import METHOD
from daq.methods.vcf.units import Density, Gravity
from daq.quantity.gaugings import Gauging
from daq.quantity.layout import Layout, layout_of
from daq.quantity.report import Quantity, QuantityView, quantity_of
from daq.quantity.restating import restated, restated_figures
from daq.sheets.writer import write_xlsx
from db.records import Head

_FILE_NAME = "cargo.json"
_FORMAT = "pycnolab-quantity-report", 1
_WORDING = ("warnings", "notes")  # which may change between releases, as the figures may not


class Stated(QuantityView):
    """A draft has no number, no reference and no signer."""

    number: str | None
    reference: str | None
    prepared_by: str | None
    issued_at: str
    lab: Letterhead
    signer_fingerprint: str | None
    software: str


@dataclass(frozen=True)
class Attached:
    """All that it takes to work a report out again, with no lab."""

    stated: Stated
    layout: Layout
    head: Head
    gaugings: Sequence[Gauging]
    figures: Mapping[str, str]
    certificates: Mapping[str, bytes]  # these two: by the names that the gaugings have for them
    curves: Mapping[str, Curve]

    def as_text(self) -> str:
        document = {
            "format": _FORMAT[0],
            "version": _FORMAT[1],
            "method": METHOD,
            "report": self.stated,
            "printed": self.layout,
            "chain_head": self.head._asdict(),
            "gaugings": [{k: v for k, v in asdict(each).items() if v} for each in self.gaugings],
            "figures": self.figures,
            "certificates": {n: b64encode(pdf).decode() for n, pdf in self.certificates.items()},
            "curves": {n: [c.name, c.polynomial, c.points] for n, c in self.curves.items()},
        }
        return json.dumps(document, indent=1, allow_nan=False, default=str)

    def contents(
        self, product: str | None, density: Density | Gravity | None, *, certificate: str | None
    ) -> Contents:
        if certificate:
            return _certified(self.certificates[certificate])
        return Contents(self.curves.get(product or "") or standard_product(product or ""), density)


@lru_cache(maxsize=8)
def _certified(pdf: bytes) -> Contents:
    return pdf_contents(pdf, ())


def attach(quantity: Quantity, stated: Stated, head: Head, pdfs: Mapping[str, bytes]) -> Attached:
    products = (each.liquid.contents.product for each in quantity.tanks if each.liquid)
    curves = {product.name: product for product in products if isinstance(product, Curve)}
    gaugings, figures = [*map(restated, quantity.tanks)], restated_figures(quantity.figures)
    return Attached(stated, layout_of(stated), head, gaugings, figures, pdfs, curves)


def attached_to(pdf: bytes) -> Attached:
    """With nothing checked but its form."""
    try:
        (content,) = evidence.open_pdf(pdf).attachments[_FILE_NAME]
        found = json.loads(content)
        if (found["format"], found["version"], found["method"]) == (*_FORMAT, METHOD):
            return Attached(
                found["report"],
                found["printed"],
                Head(**found["chain_head"]),
                [Gauging(**each) for each in found["gaugings"]],
                found["figures"],
                {name: b64decode(text) for name, text in found["certificates"].items()},
                {name: _curve(*each) for name, each in found["curves"].items()},
            )
    except Exception as error:
        raise evidence.Unreadable("The file holds no readable evidence of a report.") from error
    raise evidence.Unreadable("This release does not know the report's format. Install the latest.")


def _curve(name: str, polynomial: list[str], points: list[list[str]]) -> Curve:
    return Curve(
        name, tuple(map(Decimal, polynomial)), tuple(Point(*map(Decimal, p)) for p in points)
    )


def pdf_of(home: Home, attached: Attached) -> bytes:
    stated = attached.stated
    files, at = {_FILE_NAME: attached.as_text()}, datetime.fromisoformat(stated["issued_at"])
    if stated["number"]:
        tonnes = attached.layout["tonnes_air"], attached.layout["tonnes_vacuo"]
        files[qr.FILE_NAME] = qr.of_report(stated, *tonnes)
    return typeset(home, "quantity", {**stated, "printed": attached.layout}, files, at)


def xlsx_of(view: QuantityView, title: str) -> bytes:
    """With every digit. What is said in words stands under the figures."""
    header = [name for name in view["tanks"][0] if name != "notes"]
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


def _figures(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _figures(each) for key, each in value.items() if key not in _WORDING}
    return list(map(_figures, value)) if isinstance(value, list) else value


def _misstatements(attached: Attached) -> Iterator[str]:
    again = quantity_of("The evidence", attached.gaugings, attached.figures, attached).view
    stated, printed = _figures(attached.stated), _figures(attached.layout)
    for key, value in _figures(again).items():
        if stated.get(key) != value:
            yield f"The report's {key} do not follow from its gaugings, which give {value}."
    for key, value in _figures(layout_of(again)).items():
        if printed.get(key) != value and key != "method":
            yield f"What the report prints as its {key} does not follow from its gaugings."


def _printed(stated: Stated, layout: Layout) -> Printed:
    first = [
        *phrases.letterhead(stated),
        f"Report {stated['number']}",
        f"Reference {stated['reference']}",
        f"{layout['heading']} {layout['tonnes_air']} t in air {layout['tonnes_vacuo']} t in vacuo",
        layout["volume"],
    ]
    anywhere = [*layout["sentences"], *stated["warnings"], *layout["notes"], *layout["method"]]
    for table in layout["tables"]:
        anywhere += [table["title"], *map(" ".join, (table["header"], *table["rows"]))]
    anywhere += [
        f"Report {stated['number']}",
        f"Prepared by {stated['prepared_by']}",
        f"Date of issue {phrases.moment(stated['issued_at'])}",
        f"pycnolab verify {stated['number']}.pdf",
        *phrases.how_to_check(stated),
    ]
    return Printed(first, anywhere, stated["simulated"], "quantity")


def _read(pdf: bytes) -> papers.Content:
    attached = attached_to(pdf)
    printed = _printed(attached.stated, attached.layout)
    return papers.Content(attached.stated, printed, lambda: _misstatements(attached))


QUANTITY_REPORT = papers.Kind(_FILE_NAME, _read)

"""Create custom products, store them and find them by name."""

import unicodedata
from decimal import Decimal
from typing import Any

from pydantic import Field

from daq import __version__
from daq.cargo.custom_product_sheets import CurveData
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.lab.requests import Count, Flag, Line, Name
from daq.messages import set_options
from daq.methods.vcf import METHOD
from daq.methods.vcf.custom import DEFAULT_DEGREE, Curve, Point, fit_curve
from daq.methods.vcf.product_names import find_product, unknown_product_error
from daq.spreadsheets.requests import SheetRequest
from db.ledger import Ledger
from db.records import Records
from db.schema import CustomProductRow


class CustomProductRequest(SheetRequest):
    """A custom product, and the spreadsheet of its densities or of its composition."""

    name: Name = Field(title="Name", description="The name of the custom product")
    degree: Count = Field(
        DEFAULT_DEGREE, title="Degree", description="The degree of the polynomial"
    )
    replace: Line | None = Field(
        None,
        title="Reason for replacement",
        description="The reason to replace the custom product that has this name",
    )
    dry_run: Flag = Field(False, title="Dry run", description="Show the curve, and store nothing")


def fit_product(request: CustomProductRequest, data: CurveData) -> Curve:
    """Fit a custom product's curve. The name of a standard product is rejected."""
    name = text.parse_name(request.name, "The product name")
    if taken := find_product(name) or find_product(text.printed_key(name)):
        raise Refused(
            "{name!r} is a name of the standard product {taken}. Choose another name.",
            name=name,
            taken=taken.name,
        )
    return fit_curve(name, data.points, request.degree)


def store_custom_product(
    ledger: Ledger, curve: Curve, data: CurveData, replace_reason: str | None = None
) -> int:
    """Store a curve. Replacing a product needs a reason, and keeps the earlier record."""
    inputs: dict[str, Any] = {
        "degree": curve.degree,
        "points": [
            {"temperature_c": f"{at:f}", "density_g_ml": f"{density:f}"}
            for at, density in curve.points
        ],
        "shares_pct": {name: f"{share:f}" for name, share in data.shares_pct.items()},
    }
    existing = _latest_by_name(ledger).get(_name_key(curve.name))
    for other in () if existing else _latest_by_name(ledger).values():
        if text.printed_key(other.name) == text.printed_key(curve.name):
            raise Conflict(
                "When printed, the name “{name}” looks the same as the name of the existing "
                "product “{existing}”. Use the existing name, or choose a clearly different name.",
                name=text.with_character_names(curve.name),
                existing=text.with_character_names(other.name),
            )
    if replace_reason is not None:
        if existing is None:
            raise Refused(
                "There is no custom product {curve!r} to replace. Check the name.", curve=curve.name
            )
        inputs |= {"replaces": existing.id, "reason": text.parse_line(replace_reason, "The reason")}
    elif existing is not None:
        raise Conflict(
            "There is already a custom product {name!r}. "
            "Choose another name, or enter a reason to replace the product.",
            set_options(replace=None),
            name=existing.name,
        )
    row = CustomProductRow(
        name=curve.name,
        inputs=inputs,
        curve={"polynomial": [str(term) for term in curve.polynomial]},
        file_id=ledger.store_file(data.file.name, data.file.content),
        method=METHOD,
        software=__version__,
    )
    return ledger.add(row).id


def _latest_by_name(records: Records) -> dict[str, CustomProductRow]:
    """Return the latest record of each custom product."""
    return {_name_key(row.name): row for row in records.all(CustomProductRow)}


def list_curves(records: Records) -> list[Curve]:
    """Return the current curve of every custom product."""
    return [curve_of(row) for row in _latest_by_name(records).values()]


def custom_product_exists(records: Records, name: str) -> bool:
    """Return whether a custom product has this name."""
    return _name_key(name) in _latest_by_name(records)


def find_custom_product(records: Records, name: str) -> CustomProductRow:
    """Return the latest record of a custom product, or raise OutsideMethod."""
    rows = _latest_by_name(records)
    if _name_key(name) not in rows:
        raise unknown_product_error(name, (row.name for row in rows.values()))
    return rows[_name_key(name)]


def curve_of(row: CustomProductRow) -> Curve:
    """Return the curve that a record stores."""
    points = tuple(
        Point(Decimal(point["temperature_c"]), Decimal(point["density_g_ml"]))
        for point in row.inputs["points"]
    )
    return Curve(row.name, tuple(map(Decimal, row.curve["polynomial"])), points)


def _name_key(name: str) -> str:
    # Unlike in a standard product's name, punctuation matters: "Cut 1.5" is not "Cut 15".
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())

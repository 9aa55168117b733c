"""Custom products as records: storing a curve, and finding it by name."""

import unicodedata
from decimal import Decimal
from typing import Any

from daq import __version__
from daq.cargo.custom_sheets import CurveData
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.methods.vcf import METHOD
from daq.methods.vcf.custom import Curve, Point, fit
from daq.methods.vcf.names import find_product, unknown_product
from db.ledger import Ledger
from db.records import Records
from db.schema import CustomProductRow


def fit_product(name: str, data: CurveData, degree: int) -> Curve:
    name = text.name(name, "A product's name")
    if taken := find_product(name) or find_product(text.printed_key(name)):
        raise Refused(
            "{name!r} is a name of the standard's {taken}. Choose another.",
            name=name,
            taken=taken.name,
        )
    return fit(name, data.points, degree)


def store(ledger: Ledger, curve: Curve, data: CurveData, replace_reason: str | None = None) -> int:
    """A name that is in use passes to the new curve only with a reason. The old record stays."""
    inputs: dict[str, Any] = {
        "degree": curve.degree,
        "points": [
            {"temperature_c": f"{at:f}", "density_g_ml": f"{density:f}"}
            for at, density in curve.points
        ],
        "shares_pct": {name: f"{share:f}" for name, share in data.shares_pct.items()},
    }
    old = current(ledger).get(_key(curve.name))
    for other in () if old else current(ledger).values():
        if text.printed_key(other.name) == text.printed_key(curve.name):
            raise Conflict(
                f"The name {text.spelled_out(curve.name)} looks the same as the existing product "
                f"{text.spelled_out(other.name)}. Use the existing name, or a different name."
            )
    if replace_reason is not None:
        if old is None:
            raise Refused(
                "There is no custom product {curve!r} to replace. Check the name.", curve=curve.name
            )
        inputs |= {"replaces": old.id, "reason": text.line(replace_reason, "The reason")}
    elif old is not None:
        raise Conflict(
            "There is already a custom product {old!r}. "
            "Choose another name, or give --replace REASON.",
            old=old.name,
        )
    row = CustomProductRow(
        name=curve.name,
        inputs=inputs,
        curve={"polynomial": [str(term) for term in curve.polynomial]},
        file_id=ledger.keep_file(data.file.name, data.file.content),
        method=METHOD,
        software=__version__,
    )
    return ledger.add(row).id


def current(records: Records) -> dict[str, CustomProductRow]:
    """The newest record of each name."""
    return {_key(row.name): row for row in records.all(CustomProductRow)}


def curves(records: Records) -> list[Curve]:
    return [curve_of(row) for row in current(records).values()]


def is_named(records: Records, name: str) -> bool:
    return _key(name) in current(records)


def named(records: Records, name: str) -> CustomProductRow:
    rows = current(records)
    if _key(name) not in rows:
        raise unknown_product(name, (row.name for row in rows.values()))
    return rows[_key(name)]


def curve_of(row: CustomProductRow) -> Curve:
    points = tuple(
        Point(Decimal(point["temperature_c"]), Decimal(point["density_g_ml"]))
        for point in row.inputs["points"]
    )
    return Curve(row.name, tuple(map(Decimal, row.curve["polynomial"])), points)


def _key(name: str) -> str:
    # Punctuation counts here, unlike in the standard's names: "Cut 1.5" is not "Cut 15".
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())

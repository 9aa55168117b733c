"""Conversions as records, named V-1, V-2 and so on."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from sqlalchemy import select

from daq import __version__
from daq.cargo import report
from daq.cargo.quantities import as_typed
from daq.cargo.single import Answer
from daq.lab import text
from daq.lab.errors import NotFound
from daq.lab.numbering import REPORT, paper_name
from daq.methods.vcf import METHOD
from daq.methods.vcf.units import Density, Gravity
from db.ledger import Ledger
from db.records import Records
from db.schema import (
    ConversionRow,
    ConversionSourceRow,
    DeterminationRow,
    ReportRow,
    ReportSourceRow,
)

_NAME = re.compile(r"V-?([0-9]{1,9})", re.IGNORECASE)


Weight = ConversionRow | ReportRow


def name_of(row: Weight) -> str:
    return paper_name(REPORT, row.number) if isinstance(row, ReportRow) else f"V-{row.number}"


def latest_conversions(records: Records, limit: int) -> list[ConversionRow]:
    return records.rows(
        ConversionRow, select(ConversionRow.id).order_by(ConversionRow.id.desc()).limit(limit)
    )


def find_conversion(records: Records, name: str) -> ConversionRow:
    parts = _NAME.fullmatch(name.strip())
    row = records.latest(ConversionRow.number, int(parts[1])) if parts else None
    if row is None:
        raise NotFound(
            "There is no conversion {name!r}. Recorded ones are named V-1, V-2, ...", name=name
        )
    return row


def record_conversion(
    ledger: Ledger, reference: str, answer: Answer, *, may_be_resent: bool = False
) -> ConversionRow:
    """A request that `may_be_resent` gets the record that has its reference and its figures."""
    origin, reference = answer.origin, text.name(reference, "The reference")
    inputs, result = _inputs(answer), dict(report.as_json(answer))
    for same in ledger.where(ConversionRow.reference, reference) if may_be_resent else ():
        if (same.inputs, same.result) == (inputs, result):
            return same
    row = ConversionRow(
        file_id=ledger.keep_file(f"{origin.certificate}.pdf", origin.pdf) if origin.pdf else None,
        number=ledger.next_number(ConversionRow),
        reference=reference,
        inputs=inputs,
        result=result,
        custom_product_id=origin.custom_product_id,
        certificate_id=origin.certificate_id,
        method=METHOD,
        software=__version__,
    )
    row = ledger.add(row)
    for determination_id in origin.determination_ids:
        ledger.add(ConversionSourceRow(conversion_id=row.id, determination_id=determination_id))
    return row


def determinations_of(records: Records, row: ConversionRow) -> list[DeterminationRow]:
    """Those that it took from a sample, with no certificate between."""
    sources = records.where(ConversionSourceRow.conversion_id, row.id)
    return [records.get(DeterminationRow, each.determination_id) for each in sources]


def resting_on(
    records: Records, determination_ids: Iterable[int], certificate_ids: Collection[int]
) -> list[Weight]:
    sources = (records.where(ReportSourceRow.certificate_id, each) for each in certificate_ids)
    reports = sorted({row.report_id for rows in sources for row in rows})
    ids = {
        row.id
        for each in certificate_ids
        for row in records.where(ConversionRow.certificate_id, each)
    }
    for each in determination_ids:
        ids |= {
            row.conversion_id for row in records.where(ConversionSourceRow.determination_id, each)
        }
    conversions = (records.get(ConversionRow, each) for each in sorted(ids))
    return [*conversions, *(records.get(ReportRow, each) for each in reports)]


def _inputs(answer: Answer) -> dict[str, Any]:
    """The fields of a `Request` that gives this conversion with nothing looked up or assumed."""
    conversion = answer.conversion
    cargo = conversion.cargo
    inputs: dict[str, Any] = {
        "product": cargo.product.name,
        "temperature": as_typed(conversion.temperature),
        "base": as_typed(cargo.base),
        "volume": conversion.volume and str(conversion.volume),
        "purity": cargo.purity_pct and f"{cargo.purity_pct:f}",
        "edition_2009": cargo.edition_2009,
        "exact_base": cargo.exact_base,
    }
    match cargo.density:
        case Density(amount, unit, at, in_air):
            inputs["density_in_air" if in_air else "density"] = f"{amount:f} {unit}"
            inputs["density_at"] = at and as_typed(at)
        case Gravity(amount, unit):
            inputs["api" if unit == "API gravity" else "relative_density"] = f"{amount:f}"
    return {name: value for name, value in inputs.items() if value is not None}

"""Record conversions, which are named V-1, V-2 and so on, and find them again."""

import operator
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from sqlalchemy import select

from daq import __version__
from daq.cargo import conversion_views
from daq.cargo.parsing import format_temperature
from daq.cargo.single_conversion import ConversionRequest, ConversionResult
from daq.lab import text
from daq.lab.errors import NotFound
from daq.lab.numbering import REPORT, format_document_number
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

_NAME_PATTERN = re.compile(r"V-?([0-9]{1,9})", re.IGNORECASE)


QuantityRecord = ConversionRow | ReportRow


def quantity_record_name(row: QuantityRecord) -> str:
    """Return the name of a conversion or a quantity report, such as V-1 or Q-000001."""
    return (
        format_document_number(REPORT, row.number)
        if isinstance(row, ReportRow)
        else f"V-{row.number}"
    )


def latest_conversions(records: Records, limit: int) -> list[ConversionRow]:
    """Return the most recent conversions, newest first."""
    return records.rows(
        ConversionRow, select(ConversionRow.id).order_by(ConversionRow.id.desc()).limit(limit)
    )


def find_conversion(records: Records, name: str) -> ConversionRow:
    """Return the conversion with this name, or raise NotFound."""
    parts = _NAME_PATTERN.fullmatch(name.strip())
    row = records.latest(ConversionRow.number, int(parts[1])) if parts else None
    if row is None:
        raise NotFound("There is no conversion {name!r}. Enter a name such as V-1.", name=name)
    return row


def record_conversion(
    ledger: Ledger, reference: str, answer: ConversionResult, *, may_be_resent: bool = False
) -> ConversionRow:
    """Store a conversion under a reference.

    If the request `may_be_resent`, an existing record with the same reference and the same figures
    is returned instead.
    """
    origin, reference = answer.origin, text.parse_name(reference, "The reference")
    inputs, result = _stored_inputs(answer), dict(conversion_views.conversion_view(answer))
    for existing in ledger.where(ConversionRow.reference, reference) if may_be_resent else ():
        is_same = operator.eq if existing.software == __version__ else same_apart_from_wording
        has_same_keys = existing.result.keys() == result.keys()
        if existing.inputs == inputs and has_same_keys and is_same(existing.result, result):
            return existing
    row = ConversionRow(
        file_id=ledger.store_file(f"{origin.certificate}.pdf", origin.pdf) if origin.pdf else None,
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


def same_apart_from_wording(stored: Mapping[str, Any], new: Mapping[str, Any]) -> bool:
    """Compare two results, of which an earlier release worded the first, by the keys of both."""

    def same(key: str, first: Any, second: Any) -> bool:
        if isinstance(first, dict) and isinstance(second, dict):
            return same_apart_from_wording(first, second)
        if not (isinstance(first, list) and isinstance(second, list)):
            return bool(first == second)
        return len(first) == len(second) and (
            key in ("notes", "warnings")
            or all(same(key, *pair) for pair in zip(first, second, strict=True))
        )

    return all(same(key, stored[key], new[key]) for key in stored.keys() & new.keys())


def determinations_of(records: Records, row: ConversionRow) -> list[DeterminationRow]:
    """Return the determinations that a conversion used directly, without a test certificate."""
    sources = records.where(ConversionSourceRow.conversion_id, row.id)
    return [records.get(DeterminationRow, source.determination_id) for source in sources]


def find_dependent_quantities(
    records: Records, determination_ids: Iterable[int], certificate_ids: Collection[int]
) -> list[QuantityRecord]:
    """Return the conversions and reports that depend on these determinations or certificates."""
    conversion_ids, report_ids = set[int](), set[int]()
    for certificate_id in certificate_ids:
        conversions = records.where(ConversionRow.certificate_id, certificate_id)
        conversion_ids.update(row.id for row in conversions)
        report_sources = records.where(ReportSourceRow.certificate_id, certificate_id)
        report_ids.update(source.report_id for source in report_sources)
    for determination_id in determination_ids:
        sources = records.where(ConversionSourceRow.determination_id, determination_id)
        conversion_ids.update(source.conversion_id for source in sources)
    return [
        *(records.get(ConversionRow, row_id) for row_id in sorted(conversion_ids)),
        *(records.get(ReportRow, row_id) for row_id in sorted(report_ids)),
    ]


def stored_request(row: ConversionRow) -> ConversionRequest:
    """Return the request that a recorded conversion stores."""
    inputs = {**row.inputs}
    edition: Any = "2009" if inputs.pop("edition_2009", False) else inputs.pop("edition", None)
    return ConversionRequest(**inputs, edition=edition)


def _stored_inputs(answer: ConversionResult) -> dict[str, Any]:
    """Return inputs that reproduce a conversion without any lookup or default."""
    conversion = answer.conversion
    cargo = conversion.cargo
    inputs: dict[str, Any] = {
        "product": cargo.product.name,
        "temperature": format_temperature(conversion.temperature),
        "base": format_temperature(cargo.base),
        "volume": None if answer.weight else conversion.volume and str(conversion.volume),
        "weight": answer.weight,
        "edition": cargo.product.edition,
        "purity": cargo.purity_pct and f"{cargo.purity_pct:f}",
        "edition_2009": cargo.edition_2009,
        "exact_base": cargo.exact_base,
    }
    match cargo.density:
        case Density(amount, unit, at, in_air):
            inputs["density_in_air" if in_air else "density"] = f"{amount:f} {unit}"
            inputs["density_at"] = at and format_temperature(at)
        case Gravity(amount, unit):
            inputs["api" if unit == "API gravity" else "relative_density"] = f"{amount:f}"
    return {name: value for name, value in inputs.items() if value is not None}

"""Conversions as records, named V-1, V-2 and so on."""

import re
from typing import Any

from daq import __version__
from daq.cargo import report
from daq.cargo.quantities import as_typed
from daq.cargo.single import Answer
from daq.lab import text
from daq.lab.errors import NotFound
from daq.methods.vcf import METHOD
from daq.methods.vcf.units import Density, Gravity
from db import schema
from db.ledger import Ledger
from db.records import Record, Records

_NAME = re.compile(r"V-?([0-9]{1,9})", re.IGNORECASE)


def name_of(row: Record) -> str:
    return f"V-{row.number}"


def find_conversion(records: Records, name: str) -> Record:
    parts = _NAME.fullmatch(name.strip())
    row = records.latest(schema.conversions, number=int(parts[1])) if parts else None
    if row is None:
        raise NotFound(f"There is no conversion {name!r}. Recorded ones are named V-1, V-2, ...")
    return row


def record_conversion(ledger: Ledger, reference: str, answer: Answer) -> Record:
    origin = answer.origin
    file_id = origin.pdf and ledger.keep_file(f"{origin.names['certificate']}.pdf", origin.pdf)
    conversion_id = ledger.append(
        schema.conversions,
        file_id=file_id,
        number=ledger.next_number(schema.conversions),
        reference=text.name(reference, "The reference"),
        inputs=_inputs(answer),
        result=report.as_json(answer),
        method=METHOD,
        software=__version__,
        **origin.links,
    )
    for determination_id in origin.determination_ids:
        ledger.append(
            schema.conversion_sources,
            conversion_id=conversion_id,
            determination_id=determination_id,
        )
    return ledger.get(schema.conversions, conversion_id)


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
        case Density(amount, unit, at):
            inputs |= {"density": f"{amount:f} {unit}", "density_at": at and as_typed(at)}
        case Gravity(amount, unit):
            inputs["api" if unit == "API gravity" else "relative_density"] = f"{amount:f}"
    return {name: value for name, value in inputs.items() if value is not None}

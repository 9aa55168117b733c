"""Warn if a quantity was calculated with a custom product's definition that was later corrected."""

from collections.abc import Iterator
from typing import Any

from daq.cargo.custom_products import definitions_of
from daq.lab.findings import Finding, warning_finding
from daq.messages import Message
from db.records import Records
from db.schema import ConversionRow, CustomProductRow


def check_product(records: Records, product_id: int | None) -> Iterator[Finding]:
    """Warn if the factor or the curve was replaced or removed, unless its results remain valid."""
    if not (used := records.get_optional(CustomProductRow, product_id)):
        return
    changes: list[CustomProductRow] = []  # since the product last had the values that were used
    for row in reversed(definitions_of(records, used.name)):
        if row.id > used.id:
            changes = [] if _values(row) == _values(used) else [*changes, row]
    corrections = [row for row in changes if not row.inputs.get("results_stand")]
    if not corrections or corrections[0].id != changes[0].id:
        return
    last = corrections[-1]  # so that a justification does not cover a later correction
    change = (
        "The product {product} was removed"
        if last.inputs.get("removed")
        else "The density correction factor or the curve of {product} was replaced"
    )
    fact = Message(
        change
        + " on {moment:%Y-%m-%d at %H:%M:%S} UTC. The cargo quantity was calculated with the "
        "product's old factor or curve. Reason for the change: {reason}",
        product=used.name,
        moment=last.recorded_at,
        reason=last.inputs.get(
            "reason", "A new definition of the product was saved under the same name."
        ),
    )
    yield warning_finding("corrected-since", fact, "Calculate the quantity again.", last.id)


def _values(row: CustomProductRow) -> tuple[Any, ...]:
    """Return everything in a definition that can change a volume correction factor."""
    factor = row.inputs.get("correction_factor_g_ml_per_c")
    return factor and float(factor), row.curve


def conversions_of_changed_products(records: Records, after: int) -> list[ConversionRow]:
    """Return the conversions that used a product which has a record with a higher ID."""
    last = records.last(CustomProductRow)
    if last is None or last.id <= after:
        return []
    return [
        conversion
        for definition in definitions_of(records, last.name)
        for conversion in records.where(ConversionRow.custom_product_id, definition.id)
    ]

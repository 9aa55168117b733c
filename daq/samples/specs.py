"""Specifications: customers' named limits for a density or a relative density."""

import re
from decimal import Decimal
from typing import Annotated, Literal, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from daq.lab import requests, text
from daq.lab.errors import Conflict, NotFound, Refused
from daq.lab.requests import Amount, Line, Name, Product, RequestModel
from daq.messages import Message, Operation, sentences, set_options, suggest
from daq.methods.conformity import RULES
from daq.methods.vcf.units import ONE_G_ML
from daq.runs.product_lookup import resolve_product
from db.ledger import Ledger
from db.records import Records
from db.schema import SpecRow

_TEMPERATURE = r"^(60F|[0-9]{1,2}(\.[0-9]{1,2})?C)$"
Measure = Literal["density", "relative-density"]
_PLAUSIBLE_G_ML = Decimal("0.5"), Decimal(2)


class AddSpecRequest(RequestModel):
    """A specification's limits and decision rule. A density is in vacuo."""

    model_config = requests.with_schema_rules(requests.any_of("min", "max"))

    name: Name = Field(title="Name", description="The name of the specification")
    min: Amount | None = Field(
        None,
        title="Minimum",
        description="The lower limit as the customer wrote it, such as 0.865 or 860.0kg/m3",
        examples=["0.865"],
    )
    max: Amount | None = Field(
        None, title="Maximum", description="The upper limit, in the same unit as the lower limit"
    )
    at: Annotated[str, requests.described_string(pattern=_TEMPERATURE)] | None = Field(
        None,
        title="Base temperature",
        description="The temperature of the limits: 60F, or a temperature in °C such as 15C or "
        "25C. The default is 20C for a density, and 60F for a relative density",
        examples=["25C"],
    )
    measure: Measure = Field(
        "density", title="Quantity", description="The quantity that the limits apply to"
    )
    rule: Annotated[str, requests.one_of(RULES)] = Field(
        "simple", title="Decision rule", description="The rule that was agreed with the customer"
    )
    product: Product | None = Field(
        None, title="Product", description="The only product that the limits may be applied to"
    )
    replace: Line | None = Field(
        None,
        title="Reason for replacement",
        description="The reason to replace the existing specification of this name. Use this "
        "only if that specification was entered in error",
    )


class SpecView(TypedDict):
    """A specification. `limits` describes the limits in words.

    `product` is absent if the limits may be applied to any product.
    """

    name: str
    min: str | None
    max: str | None
    unit: str | None
    at: str
    measure: Measure
    rule: str
    limits: str
    product: NotRequired[str]


def add_spec(ledger: Ledger, request: AddSpecRequest) -> SpecRow:
    """Store a specification. Repeating a request stores nothing more."""
    if request.rule not in RULES:
        raise Refused(
            "The decision rule {rule!r} is not one of {rules}. Select one of these rules for "
            "comparing a result with the limits.",
            rule=request.rule,
            rules=", ".join(RULES),
        )
    minimum, maximum, unit = _parse_limits(request)
    name = text.parse_name(request.name, "The specification's name")
    default_base = "20C" if request.measure == "density" else "60F"
    base = default_base if request.at is None else _parse_temperature(request.at)
    product = resolve_product(ledger, request.product) if request.product else None
    row = SpecRow(
        name=name,
        minimum=minimum,
        maximum=maximum,
        unit=unit,
        at=base,
        rule=request.rule,
        product=product,
    )
    existing = current_specs(ledger).get(name.casefold())
    if not existing:
        _reject_lookalike_name(ledger, name)
    if request.replace is not None:
        row.name = find_spec(ledger, name).name
        row.reason = text.parse_line(request.replace, "The reason")
    elif existing and spec_view(existing) != spec_view(row):
        conflict = Message(
            "There is already a specification {name}: {limits}. To add different limits, use a new "
            "name.",
            name=existing.name,
            limits=", ".join(filter(None, [existing.product, describe_limits(existing)])),
        )
        advice = Message(
            "If the stored limits are wrong, you can replace them. Enter a reason for the "
            "replacement.",
            set_options(replace=None),
        )
        raise Conflict(sentences(conflict, advice))
    if existing and spec_view(existing) == spec_view(row) and row.reason in (None, existing.reason):
        return existing
    return ledger.add(row)


def enter_spec(ledger: Ledger, request: AddSpecRequest) -> tuple[()] | None:
    """Store a specification, as a change. Only a replacement can affect a test certificate."""
    add_spec(ledger, request)
    return None if request.replace is None else ()


def _reject_lookalike_name(records: Records, name: str) -> None:
    for other in current_specs(records).values():
        if text.printed_key(other.name) == text.printed_key(name):
            raise Conflict(
                "The name {name} looks the same as the existing specification {existing}. "
                "Use the existing name, or a different name.",
                name=text.with_character_names(name),
                existing=text.with_character_names(other.name),
            )


def _parse_temperature(entry: str) -> str:
    """Return the temperature of the limits as it is stored, such as 25C for 25.0C."""
    if not re.fullmatch(_TEMPERATURE, entry):
        raise Refused(
            "{entry!r} is not a temperature for a specification. Enter 60F, or a temperature from "
            "0C to 99C, such as 25C.",
            entry=entry,
        ).about_field("at")
    return f"{Decimal(entry[:-1]).normalize():f}{entry[-1]}"


def _parse_limits(request: AddSpecRequest) -> tuple[Decimal | None, Decimal | None, str | None]:
    """Return the minimum, the maximum and their unit, which is None for a relative density."""
    is_density = request.measure == "density"
    entered = {"min": request.min, "max": request.max}
    limits = {side: _parse_limit(entry) for side, entry in entered.items() if entry is not None}
    units = {unit for _, unit in limits.values() if unit}
    if not limits:
        raise Refused("A specification needs a lower limit, an upper limit, or both.")
    if units and not is_density:
        raise Refused("A relative density has no unit. Enter the limits without a unit.")
    if len(units) > 1:
        raise Refused("The two limits have different units. Enter both limits in one unit.")
    unit = next(iter(units), "g/mL")
    amounts = {side: amount for side, (amount, _) in limits.items()}
    for amount in amounts.values():
        if not _PLAUSIBLE_G_ML[0] <= amount / ONE_G_ML[unit] <= _PLAUSIBLE_G_ML[1]:
            raise Refused(
                "The limit {amount} is not a plausible {quantity}. Check the limit. If a density "
                "is not in g/mL, enter its unit, as in 860.0kg/m3.",
                amount=amount,
                quantity=request.measure.replace("-", " "),
            )
    minimum, maximum = amounts.get("min"), amounts.get("max")
    if minimum and maximum and minimum > maximum:
        raise Refused(
            "The lower limit ({minimum}) is above the upper limit ({maximum}). "
            "Check whether the limits were exchanged.",
            minimum=minimum,
            maximum=maximum,
        )
    return minimum, maximum, unit if is_density else None


def _parse_limit(entry: str) -> tuple[Decimal, str]:
    """Return a limit's amount, and its unit or an empty string."""
    # Every step imports this module, and should not wait for the spreadsheet parsers to load.
    from daq.spreadsheets.numbers import possible_numbers
    from daq.spreadsheets.units import unit_named

    by_decimal_mark, unit_text = possible_numbers(entry.replace(",", "."))
    unit = unit_named(unit_text) if unit_text else ""
    if "." not in by_decimal_mark or unit is None or unit not in ("", *ONE_G_ML):
        raise Refused(
            "{entry!r} is not a limit. Enter a number such as 0.867 or 867.0kg/m3.", entry=entry
        )
    return Decimal(by_decimal_mark["."]), unit


def current_specs(records: Records) -> dict[str, SpecRow]:
    """Return the latest version of each specification, by its case-folded name."""
    return {row.name.casefold(): row for row in records.all(SpecRow)}


def spec_views(records: Records) -> list[SpecView]:
    """Return the latest version of each specification, in the order of first entry."""
    return [spec_view(row) for row in current_specs(records).values()]


def find_spec(records: Records, name: str) -> SpecRow:
    """Return the latest specification with this name in any letter case, or raise NotFound."""
    name = text.parse_name(name, "The specification's name")
    if row := records.latest(SpecRow.name, name) or current_specs(records).get(name.casefold()):
        return row
    raise NotFound(
        "There is no specification {name!r}. Check the list of specifications.",
        suggest(Operation.LIST_SPECIFICATIONS),
        name=name,
    )


def product_mismatch(row: SpecRow, product: str | None) -> Message | None:
    """Return why a specification does not apply to a product, or None if it may apply."""
    if not (row.product and product) or row.product == product:
        return None
    return Message(
        "The specification {spec} is for {spec_product}, but the sample's product is {product}.",
        spec=row.name,
        spec_product=row.product,
        product=product,
    )


def describe_limits(row: SpecRow) -> str:
    """Describe the limits, as in "density at 20 °C in vacuo, 0.865 to 0.870 g/mL"."""
    limits = f"{row.minimum} to {row.maximum}"
    if row.minimum is None or row.maximum is None:
        limits = f"at most {row.maximum}" if row.maximum else f"at least {row.minimum}"
    degrees, scale = row.at[:-1], row.at[-1]
    if row.unit is None:
        return f"relative density {degrees}/{degrees} °{scale}, {limits}"
    return f"density at {degrees} °{scale} in vacuo, {limits} {row.unit}"


def spec_view(row: SpecRow) -> SpecView:
    """Return a specification as JSON. The limits keep the digits that were entered."""
    view: SpecView = {
        "name": row.name,
        "min": None if row.minimum is None else f"{row.minimum:f}",
        "max": None if row.maximum is None else f"{row.maximum:f}",
        "unit": row.unit,
        "at": row.at,
        "measure": "density" if row.unit else "relative-density",
        "rule": row.rule,
        "limits": describe_limits(row),
    }
    if row.product:
        view["product"] = row.product
    return view

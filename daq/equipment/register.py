"""The equipment register: names, details, and whether each item is in service."""

import difflib
import re
from collections import defaultdict
from datetime import date
from decimal import Decimal

from daq.equipment.kinds import KINDS
from daq.equipment.requests import (
    SCALE_FIELDS,
    AddEquipmentRequest,
    EquipmentDetails,
    RenameEquipmentRequest,
    WithdrawEquipmentRequest,
)
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.requests import ReasonRequest
from daq.lab.text_index import compact_key
from daq.messages import Message, Operation, sentences, suggest
from daq.methods.calibration import Scale
from daq.methods.fixed_volume import GLASS_PER_C
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow, ServiceChangeRow

_INVALID_GLASS = Message(
    "Only a fixed-volume pycnometer has a type of glass, which must be one of {types}.",
    types=", ".join(GLASS_PER_C),
)


def equipment_named(records: Records, name: str) -> EquipmentRow | None:
    """Return the item that has this name, or had it before a rename. No name is ever reused."""
    if renames := records.revisions_involving(EquipmentRow.name, name):
        return records.get(EquipmentRow, renames[0].record_id)
    return records.latest(EquipmentRow.name, name)


def former_names(records: Records, item: EquipmentRow) -> list[str]:
    """Return the item's earlier names, oldest first."""
    renames = (
        revision for revision in records.revisions_of(item) if revision.column_name == "name"
    )
    return list(
        dict.fromkeys(not_none(revision.old) for revision in renames if revision.old != item.name)
    )


def current_names(records: Records) -> dict[str, str]:
    """Map every name and former name to the equipment's current name."""
    return {
        name: item.name
        for item in list_equipment(records)
        for name in (*former_names(records, item), item.name)
    }


def remove_renamed_names(records: Records, sentence: str) -> str:
    """Remove the names of renamed equipment, to compare texts from before and after a rename."""
    names = records.cached(current_names, lambda: current_names(records))
    renamed = {name for old, new in names.items() if old != new for name in (old, new)}
    for name in sorted(renamed, key=lambda name: (-len(name), name)):
        sentence = re.sub(rf"(?<![\w.]){re.escape(name)}(?!\w|\.\d)", "", sentence)
    return " ".join(sentence.split())


def similar_names(records: Records, name: str, other_than: EquipmentRow | None = None) -> list[str]:
    """Return the names of the equipment in service that a reader could mistake for this name."""

    def group_by_key() -> dict[str, list[EquipmentRow]]:
        groups = defaultdict(list)
        for item in list_equipment(records):
            groups[text.lookalike_key(item.name)].append(item)
        return groups

    similar = records.cached(similar_names, group_by_key).get(text.lookalike_key(name), [])
    return [
        item.name for item in similar if item != other_than and not withdrawal_of(records, item)
    ]


def lookalike_warning(records: Records, name: str) -> str | None:
    """Return a warning if a new or existing name looks like the name of other equipment."""
    name = text.parse_name(name, "The name")
    if others := similar_names(records, name, equipment_named(records, name)):
        return Message(
            "The name {name!r} is similar to {other!r}, which is also registered. Analysts could "
            "select the wrong equipment.",
            name=name,
            other=others[0],
        )
    return None


def rename_equipment(ledger: Ledger, name: str, request: RenameEquipmentRequest) -> None:
    """Rename equipment. Its former names continue to refer to it."""
    item = find_equipment(ledger, name)
    new_name = text.parse_name(request.name, "The new name")
    reason = text.parse_line(request.reason, "The reason")
    if (holder := equipment_named(ledger, new_name)) and holder.id != item.id:
        raise _name_taken_error(holder, new_name)
    if new_name != item.name and (others := similar_names(ledger, new_name, item)):
        raise Refused(
            "The name {name!r} is similar to {other!r}, which is already registered. Choose a "
            "name that is clearly different.",
            name=new_name,
            other=others[0],
        )
    ledger.revise(item, EquipmentRow.name, new_name, reason)


def _name_taken_error(holder: EquipmentRow, name: str) -> Refused:
    if holder.name == name:
        return Refused(
            "There is already a {kind} named {name!r}. Choose another name.",
            kind=holder.kind,
            name=name,
        )
    return Refused(
        "{name!r} is a former name of the {equipment}, and still refers to that {kind}. "
        "Choose another name.",
        name=name,
        equipment=kind_and_name(holder),
        kind=holder.kind,
    )


def find_equipment(records: Records, name: str, kind: str | None = None) -> EquipmentRow:
    """Return the equipment with this current or former name.

    Raise NotFound if there is none, and Refused if the equipment is not of the required kind.
    """
    noun = kind or "equipment"
    item = equipment_named(records, text.parse_name(name, f"The {noun} name"))
    if item is None:
        names = {
            text.lookalike_key(other.name): other.name for other in list_equipment(records, kind)
        }
        keys = difflib.get_close_matches(text.lookalike_key(name), names)
        similar = ", ".join(names[key] for key in keys)
        operation = KINDS[kind].add_operation if kind else Operation.ADD_EQUIPMENT
        raise NotFound(
            sentences(
                Message("No {kind} is named {name!r}.", kind=noun, name=name),
                similar and Message("Similar names: {names}.", names=similar),
                Message("Check the name, or register the {kind}.", suggest(operation), kind=noun),
            )
        )
    if kind not in (None, item.kind):
        raise Refused(
            "{item} is a {actual}, not a {kind}.", item=item.name, actual=item.kind, kind=kind
        )
    return item


def list_equipment(records: Records, kind: str | None = None) -> list[EquipmentRow]:
    """Return all equipment, or all equipment of one kind, in the order of registration."""
    return records.where(EquipmentRow.kind, kind) if kind else records.all(EquipmentRow)


def add_equipment(
    ledger: Ledger,
    name: str,
    kind: str,
    *,
    model: str | None = None,
    serial_number: str | None = None,
    location: str | None = None,
    scale: Scale | None = None,
    nominal_g: Decimal | None = None,
    glass: str | None = None,
) -> EquipmentRow:
    """Validate and register equipment. A pycnometer with `glass` has a fixed volume."""
    if glass is not None and (kind != "pycnometer" or glass not in GLASS_PER_C):
        raise Refused(_INVALID_GLASS)
    name = text.parse_name(name, f"The {kind} name")
    if holder := equipment_named(ledger, name):
        raise _name_taken_error(holder, name)
    item = EquipmentRow(
        name=name,
        kind=kind,
        model=text.parse_optional(model, "The model"),
        serial_number=text.parse_optional(serial_number, "The serial number"),
        location=text.parse_optional(location, "The location"),
        nominal_g=nominal_g,
        glass=glass,
    )
    if kind == "pycnometer" and not glass:
        scale = scale or Scale()
        item.scale_min, item.scale_max, item.division = scale.lowest, scale.highest, scale.division
    _check_details(ledger, item)
    return ledger.add(item)


def add_requested_equipment(ledger: Ledger, request: AddEquipmentRequest) -> EquipmentRow:
    """Register equipment that a user entered. Omitted parts of a scale take their defaults."""
    numbers = request.parse_numbers()
    if request.kind not in KINDS:
        raise Refused("The kind of equipment must be one of {kinds}.", kinds=", ".join(KINDS))
    if numbers.keys() & SCALE_FIELDS and (request.kind != "pycnometer" or request.glass):
        raise Refused("Only a bicapillary pycnometer has arms with a scale.")
    if "nominal_g" in numbers and request.kind != "check-weight":
        raise Refused("Only a check weight has a nominal mass.")
    default = Scale()
    return add_equipment(
        ledger,
        request.name,
        request.kind,
        model=request.model,
        serial_number=request.serial_number,
        location=request.location,
        scale=Scale(
            numbers.get("scale_min", default.lowest),
            numbers.get("scale_max", default.highest),
            numbers.get("division", default.division),
        ),
        nominal_g=numbers.get("nominal_g"),
        glass=request.glass,
    )


def correct_details(
    ledger: Ledger, item: EquipmentRow, details: EquipmentDetails, reason: str
) -> None:
    """Record a data correction for each changed detail. Raise Refused if nothing changes."""
    values: dict[str, object] = {**details.parse_texts(), **details.parse_numbers()}
    if values.keys() & SCALE_FIELDS and item.division is None:
        raise Refused("The {equipment} has no arms with a scale.", equipment=kind_and_name(item))
    if "glass" in values and not (item.glass and values["glass"] in GLASS_PER_C):
        raise Refused(_INVALID_GLASS)
    revised = [
        ledger.revise(item, getattr(EquipmentRow, name), values[name], reason)
        for name in EquipmentDetails.model_fields
        if name in values
    ]
    if not any(revised):
        raise Refused(
            "The entered details are the same as the stored details of {item}. Enter at least "
            "one new value.",
            item=item.name,
        )
    _check_details(ledger, ledger.get(EquipmentRow, item.id))


def _check_details(records: Records, item: EquipmentRow) -> None:
    for other in list_equipment(records, item.kind):
        if other.id != item.id and item.serial_number and other.serial_number == item.serial_number:
            raise Refused(
                "The {kind} with serial number {serial_number} is already registered as {other!r}.",
                kind=item.kind,
                serial_number=item.serial_number,
                other=other.name,
            )
    if (item.kind == "check-weight") != (item.nominal_g is not None and item.nominal_g > 0):
        raise Refused(
            "A check weight needs a nominal mass in grams, above zero. Other equipment cannot "
            "have a nominal mass."
        )
    if item.division is not None:
        scale = scale_of(item)
        if not 0 < scale.division * 10 <= scale.highest - scale.lowest:
            raise Refused(
                "A scale from {lowest} to {highest} in divisions of {division} "
                "is not valid. The highest mark must be at least ten divisions above the lowest.",
                lowest=scale.lowest,
                highest=scale.highest,
                division=scale.division,
            )


def kind_and_name(item: EquipmentRow) -> str:
    """Return the kind and the name, such as "balance B-2", without repeating the kind."""
    return item.name if name_includes_kind(item.name, item.kind) else f"{item.kind} {item.name}"


def name_includes_kind(name: str, kind: str) -> bool:
    """Return whether a name such as "balance 2" already says what the equipment is."""
    return kind in re.findall("[a-z]+", name.lower())


def scale_of(pycnometer: EquipmentRow) -> Scale:
    """Return the scale of a bicapillary pycnometer's arms."""
    return Scale(
        not_none(pycnometer.scale_min),
        not_none(pycnometer.scale_max),
        not_none(pycnometer.division),
    )


def take_out_of_service(
    ledger: Ledger, item: EquipmentRow, request: WithdrawEquipmentRequest
) -> None:
    """Record a withdrawal. Recent results then need review, unless they are kept or invalidated."""
    void_since, keep_results = request.void_since, request.results_stand
    if void_since and void_since > text.today():
        raise Refused(
            "The date from which to invalidate results, {date}, is in the future. Check the date.",
            date=void_since,
        )
    if void_since and keep_results:
        raise Refused(
            "Results from {item} cannot be both kept and invalidated. Select only one of the two: "
            "keep the results, or invalidate the results from a date.",
            item=item.name,
        )
    last, reason = withdrawal_of(ledger, item), text.parse_line(request.reason, "The reason")
    if last and not (void_since or keep_results):
        raise Refused("{item} is already out of service.", item=item.name)
    requested = reason, void_since, keep_results
    if last and (last.reason, last.void_since, bool(last.results_stand)) == requested:
        return  # the same request was sent twice
    ledger.add(
        ServiceChangeRow(
            equipment_id=item.id,
            in_service=False,
            reason=reason,
            void_since=void_since,
            results_stand=keep_results or None,
        )
    )


def last_withdrawal(records: Records, item: EquipmentRow) -> ServiceChangeRow:
    """Return the latest withdrawal, even if the equipment is in service again."""
    for change in reversed(service_changes(records, item)):
        if not change.in_service:
            return change
    raise Refused(
        "{item} has not been taken out of service, so there is nothing to undo. Check the name of "
        "the equipment.",
        item=item.name,
    )


def return_to_service(ledger: Ledger, name: str, request: ReasonRequest) -> None:
    """Return equipment to service. Invalidated results remain invalid."""
    item = find_equipment(ledger, name)
    if not withdrawal_of(ledger, item):
        raise Refused("{item} is already in service.", item=item.name)
    reason = text.parse_line(request.reason, "The reason")
    ledger.add(ServiceChangeRow(equipment_id=item.id, in_service=True, reason=reason))


def service_changes(records: Records, item: EquipmentRow) -> list[ServiceChangeRow]:
    """Return the withdrawals and returns to service, oldest first."""
    return records.where(ServiceChangeRow.equipment_id, item.id)


def withdrawal_of(records: Records, item: EquipmentRow) -> ServiceChangeRow | None:
    """Return the withdrawal that currently applies, or None if the equipment is in service."""
    changes = service_changes(records, item)
    return changes[-1] if changes and not changes[-1].in_service else None


def require_in_service(records: Records, item: EquipmentRow) -> None:
    """Raise Refused if the equipment is out of service."""
    if withdrawal := withdrawal_of(records, item):
        raise Refused(
            "The {equipment} is out of service ({reason}). Use another {kind}, or return {item} "
            "to service.",
            suggest(Operation.REINSTATE_EQUIPMENT, item.name),
            equipment=kind_and_name(item),
            kind=item.kind,
            item=item.name,
            reason=withdrawal.reason,
        )


def earliest_void_day(records: Records) -> date:
    """Return the earliest date from which a withdrawal invalidates results, or `date.max`."""
    changes = records.all(ServiceChangeRow)
    return min((change.void_since for change in changes if change.void_since), default=date.max)


def search_equipment(records: Records, query: str) -> list[EquipmentRow]:
    """Search names, former names, models and serial numbers for a text, ignoring letter case."""
    return [
        item
        for item in list_equipment(records)
        if compact_key(query)
        and any(
            compact_key(query) in compact_key(value or "")
            for value in (item.name, *former_names(records, item), item.model, item.serial_number)
        )
    ]

"""What the lab owns, and whether it is in service."""

import difflib
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Self

from daq.equipment.kinds import KINDS
from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.text_index import folded
from daq.methods.calibration import Scale
from daq.methods.fixed_volume import GLASS_PER_C
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import EquipmentRow, ServiceChangeRow

_GLASSES = f"Only a fixed-volume pycnometer is given its glass: {' or '.join(GLASS_PER_C)}."


@dataclass(frozen=True)
class Particulars:
    model: str | None = None
    serial_number: str | None = None
    location: str | None = None
    scale_min: Decimal | None = None
    scale_max: Decimal | None = None
    division: Decimal | None = None
    nominal_g: Decimal | None = None
    glass: str | None = None

    @classmethod
    def typed(cls, given: Mapping[str, str | None]) -> Self:
        def number(name: str) -> Decimal | None:
            return text.number(typed, f"The {name}") if (typed := given.get(name)) else None

        texts = given.get("model"), given.get("serial_number"), given.get("location")
        return cls(
            *texts,
            number("scale_min"),
            number("scale_max"),
            number("division"),
            number("nominal_g"),
            given.get("glass"),
        )


def named(records: Records, name: str) -> EquipmentRow | None:
    """Return the item that has this name, or had it before a rename. No name is ever reused."""
    if renames := records.moves(EquipmentRow.name, name):
        return records.get(EquipmentRow, renames[0].record_id)
    return records.latest(EquipmentRow.name, name)


def former_names(records: Records, item: EquipmentRow) -> list[str]:
    """Return the item's earlier names, oldest first."""
    renames = (each for each in records.revisions_of(item) if each.column_name == "name")
    return list(dict.fromkeys(not_none(each.old) for each in renames if each.old != item.name))


def current_names(records: Records) -> dict[str, str]:
    """Map every name and former name to the equipment's current name."""
    return {
        name: item.name
        for item in listed(records)
        for name in (*former_names(records, item), item.name)
    }


def without_renamed(records: Records, sentence: str) -> str:
    """Remove the names of renamed equipment, to compare texts from before and after a rename."""
    names = records.cached(current_names, lambda: current_names(records))
    renamed = {name for old, new in names.items() if old != new for name in (old, new)}
    for name in sorted(renamed, key=lambda name: (-len(name), name)):
        sentence = re.sub(rf"(?<![\w.]){re.escape(name)}(?!\w|\.\d)", "", sentence)
    return " ".join(sentence.split())


def lookalikes(records: Records, name: str, other_than: EquipmentRow | None = None) -> list[str]:
    """Return the names of the equipment in service that a reader could mistake for this name."""

    def by_key() -> dict[str, list[EquipmentRow]]:
        groups = defaultdict(list)
        for item in listed(records):
            groups[text.lookalike_key(item.name)].append(item)
        return groups

    alike = records.cached(lookalikes, by_key).get(text.lookalike_key(name), [])
    return [item.name for item in alike if item != other_than and not withdrawal_of(records, item)]


def lookalike_warning(records: Records, name: str) -> str | None:
    """Return a warning if a new or existing name looks like the name of other equipment."""
    name = text.name(name, "The name")
    if others := lookalikes(records, name, named(records, name)):
        return (
            f"The name {name!r} looks like {others[0]!r}, which is also registered. "
            "Analysts could select the wrong equipment."
        )
    return None


def rename(ledger: Ledger, item: EquipmentRow, new_name: str, reason: str) -> None:
    """Give the item a new name. Its former names continue to refer to it."""
    new_name, reason = text.name(new_name, "The new name"), text.line(reason, "The reason")
    if (holder := named(ledger, new_name)) and holder.id != item.id:
        raise _name_taken(holder, new_name)
    if new_name != item.name and (others := lookalikes(ledger, new_name, item)):
        raise Refused(
            f"The name {new_name!r} looks like {others[0]!r}, which is already registered. "
            "Choose a name that is clearly different."
        )
    ledger.revise(item, EquipmentRow.name, new_name, reason)


def _name_taken(holder: EquipmentRow, name: str) -> Refused:
    if holder.name == name:
        return Refused(
            "There is already a {kind} named {name!r}. Choose another name.",
            kind=holder.kind,
            name=name,
        )
    return Refused(
        f"{name!r} is a former name of the {in_words(holder)}, and still refers to that "
        f"{holder.kind}. Choose another name."
    )


def find(records: Records, name: str, kind: str | None = None) -> EquipmentRow:
    what = kind or "equipment"
    item = named(records, text.name(name, f"The {what}'s name"))
    if item is None:
        names = {text.lookalike_key(each.name): each.name for each in listed(records, kind)}
        near = [names[key] for key in difflib.get_close_matches(text.lookalike_key(name), names)]
        raise NotFound(
            f"No {what} is named {name!r}. "
            + (f"The nearest: {', '.join(near)}. " if near else "")
            + f"Register a new one with `pycnolab {KINDS[kind].command if kind else what} add`."
        )
    if kind not in (None, item.kind):
        raise Refused(f"{item.name} is a {item.kind}, not a {kind}.")
    return item


def listed(records: Records, kind: str | None = None) -> list[EquipmentRow]:
    return records.where(EquipmentRow.kind, kind) if kind else records.all(EquipmentRow)


def add(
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
    """A pycnometer that is given its `glass` has a fixed volume, and no scale."""
    if glass is not None and (kind != "pycnometer" or glass not in GLASS_PER_C):
        raise Refused(_GLASSES)
    name = text.name(name, f"The {kind}'s name")
    if taken := named(ledger, name):
        raise _name_taken(taken, name)
    item = EquipmentRow(
        name=name,
        kind=kind,
        model=text.optional(model, "The model"),
        serial_number=text.optional(serial_number, "The serial number"),
        location=text.optional(location, "The location"),
        nominal_g=nominal_g,
        glass=glass,
    )
    if kind == "pycnometer" and not glass:
        scale = scale or Scale()
        item.scale_min, item.scale_max, item.division = scale.lowest, scale.highest, scale.division
    _check_particulars(ledger, item)
    return ledger.add(item)


def add_with(ledger: Ledger, name: str, kind: str, given: Particulars) -> EquipmentRow:
    """Of a scale, only what is not as usual need be given."""
    if kind not in KINDS:
        raise Refused(f"The kind must be one of {', '.join(KINDS)}.")
    marks = {"lowest": given.scale_min, "highest": given.scale_max, "division": given.division}
    scale = {key: mark for key, mark in marks.items() if mark is not None}
    if scale and (kind != "pycnometer" or given.glass):
        raise Refused("Only a bicapillary pycnometer has arms with a scale.")
    if given.nominal_g is not None and kind != "check-weight":
        raise Refused("Only a check weight has a nominal mass.")
    return add(
        ledger,
        name,
        kind,
        model=given.model,
        serial_number=given.serial_number,
        location=given.location,
        scale=Scale(**scale),
        nominal_g=given.nominal_g,
        glass=given.glass,
    )


def correct(ledger: Ledger, item: EquipmentRow, given: Particulars, reason: str) -> None:
    """What is left out stays, and an empty text takes a particular away."""
    changed = False
    for name, typed in vars(given).items():
        if typed is not None:
            value = text.optional(typed, f"The {name}") if isinstance(typed, str) else typed
            if name in ("scale_min", "scale_max", "division") and item.division is None:
                raise Refused(f"The {in_words(item)} has no arms with a scale.")
            if name == "glass" and not (item.glass and value in GLASS_PER_C):
                raise Refused(_GLASSES)
            changed |= ledger.revise(item, getattr(EquipmentRow, name), value, reason)
    if not changed:
        raise Refused(
            "That changes nothing about {item}. Give the particulars as they are.", item=item.name
        )
    _check_particulars(ledger, ledger.get(EquipmentRow, item.id))


def _check_particulars(records: Records, item: EquipmentRow) -> None:
    for other in listed(records, item.kind):
        if other.id != item.id and item.serial_number and other.serial_number == item.serial_number:
            raise Refused(
                "The {kind} with serial number {serial_number} is registered as {other!r}.",
                kind=item.kind,
                serial_number=item.serial_number,
                other=other.name,
            )
    if (item.kind == "check-weight") != (item.nominal_g is not None and item.nominal_g > 0):
        raise Refused(
            "A check weight, and nothing else, needs its nominal mass in grams, above zero."
        )
    if item.division is not None:
        scale = scale_of(item)
        if not 0 < scale.division * 10 <= scale.highest - scale.lowest:
            raise Refused(
                "A scale from {lowest} to {highest} in divisions of {division} "
                "cannot be right: it must rise, by ten divisions or more.",
                lowest=scale.lowest,
                highest=scale.highest,
                division=scale.division,
            )


def in_words(item: EquipmentRow) -> str:
    """As in "balance B-2", or "balance" where that is its name too."""
    return item.name if item.name == item.kind else f"{item.kind} {item.name}"


def scale_of(vessel: EquipmentRow) -> Scale:
    return Scale(not_none(vessel.scale_min), not_none(vessel.scale_max), not_none(vessel.division))


def withdraw(
    ledger: Ledger,
    item: EquipmentRow,
    reason: str,
    void_since: date | None = None,
    *,
    results_stand: bool = False,
) -> None:
    """Take it out of service. Its recent results are in doubt, unless they are void or stand."""
    if void_since and results_stand:
        raise Refused("Its results cannot both stand and be void. Give one or the other.")
    last, reason = withdrawal_of(ledger, item), text.line(reason, "The reason")
    if last and not (void_since or results_stand):
        raise Refused("{item} is already withdrawn.", item=item.name)
    terms = reason, void_since, results_stand
    if last and (last.reason, last.void_since, bool(last.results_stand)) == terms:
        return  # it was sent twice
    ledger.add(
        ServiceChangeRow(
            equipment_id=item.id,
            in_service=False,
            reason=reason,
            void_since=void_since,
            results_stand=results_stand or None,
        )
    )


def last_withdrawal(records: Records, item: EquipmentRow) -> ServiceChangeRow:
    for change in reversed(service_changes(records, item)):
        if not change.in_service:
            return change
    raise Refused("{item} has no withdrawal to undo.", item=item.name)


def reinstate(ledger: Ledger, item: EquipmentRow, reason: str) -> None:
    if not withdrawal_of(ledger, item):
        raise Refused("{item} is already in service.", item=item.name)
    reason = text.line(reason, "The reason")
    ledger.add(ServiceChangeRow(equipment_id=item.id, in_service=True, reason=reason))


def service_changes(records: Records, item: EquipmentRow) -> list[ServiceChangeRow]:
    return records.where(ServiceChangeRow.equipment_id, item.id)


def withdrawal_of(records: Records, item: EquipmentRow) -> ServiceChangeRow | None:
    changes = service_changes(records, item)
    return changes[-1] if changes and not changes[-1].in_service else None


def require_in_service(records: Records, item: EquipmentRow) -> None:
    if withdrawal := withdrawal_of(records, item):
        raise Refused(
            "The {kind} {item} is withdrawn ({reason}). Use another, or "
            "return it to service with `pycnolab equipment reinstate`.",
            kind=item.kind,
            item=item.name,
            reason=withdrawal.reason,
        )


def earliest_void_day(records: Records) -> date:
    """No result from before this day has been withdrawn along with its equipment."""
    changes = records.all(ServiceChangeRow)
    return min((change.void_since for change in changes if change.void_since), default=date.max)


def matching(records: Records, asked: str) -> list[EquipmentRow]:
    """By any part of a name, former name, model or serial number, in any letter case."""
    return [
        item
        for item in listed(records)
        if any(
            folded(asked) in folded(each or "")
            for each in (item.name, *former_names(records, item), item.model, item.serial_number)
        )
    ]

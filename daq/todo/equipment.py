"""The to-do items about equipment."""

from collections.abc import Iterator, Sequence

from daq.engine.apparatus_choice import equipment_in_service
from daq.equipment import certification
from daq.findings.equipment_views import EquipmentStatus
from daq.lab import text
from daq.messages import Message, Operation, suggest
from daq.procedures.water_calibration import NOT_CALIBRATED
from daq.todo.items import TodoItem, item_from_template, item_with_message
from db.records import Records


def is_urgent(item: EquipmentStatus) -> bool:
    """Return whether the equipment is blocked or overdue, or must be recalibrated."""
    return item["state"] in ("blocked", "overdue") or bool(item["recalibration_reason"])


def similar_name_items(equipment: Sequence[EquipmentStatus]) -> Iterator[TodoItem]:
    """Advise a rename of the later item of each pair whose names look the same."""
    earlier: dict[str, str] = {}
    for name in (item["name"] for item in equipment if item["state"] != "withdrawn"):
        if (first := earlier.setdefault(text.lookalike_key(name), name)) != name:
            template = (
                "Rename the equipment {name!r}. Its name is easy to confuse with {other!r}, which "
                "is another item in the equipment list."
            )
            yield item_from_template(
                "equipment", name, template, Operation.RENAME_EQUIPMENT, other=first
            )


def conflicting_entry_items(records: Records) -> Iterator[TodoItem]:
    """Yield the equipment whose calibration certificate has conflicting entries."""
    for item in equipment_in_service(records):
        if certificate := certification.certificate_entered_twice(records, item):
            template = (
                "The calibration certificate {certificate} for the equipment “{name}” was entered "
                "more than once, with different calibration corrections. New readings use the "
                "corrections that were entered last. Find the wrong entry, and mark it as "
                "“entered in error”."
            )
            yield item_from_template(
                "equipment", item.name, template, Operation.SHOW_EQUIPMENT, certificate=certificate
            )


def equipment_item(item: EquipmentStatus) -> TodoItem:
    """Return the next task for equipment that is not ready."""
    name, reason = item["name"], item["recalibration_reason"]
    action = suggest(Operation.CALIBRATE, name)
    if reason:
        template = "Recalibrate {name} before it is used again. {reason}"
    elif item["kind"] == "pycnometer":
        template = "Calibrate {name}."
    elif item["kind"] == "meter":
        template, action = (
            "Check the density meter “{name}” with water.",
            suggest(Operation.CHECK_WITH_WATER, name),
        )
    elif item["state"] == "blocked":
        template = (
            "The balance “{name}” failed its last check and is blocked. Have the balance "
            "adjusted, and then repeat the check."
        )
        action = suggest(Operation.CHECK_BALANCE)
    else:
        action = suggest(Operation.CERTIFY_EQUIPMENT, name)
        template = (
            "Record a calibration certificate for the equipment “{name}”."
            if item["state"] == "uncertified"
            else "Record a new calibration certificate for the equipment “{name}”."
        )
    advice = item_with_message(
        "equipment", name, Message(template, name=name, reason=reason), action
    )
    is_due_now = reason or item["state"] == "blocked"
    urgent = is_urgent(item) and item["standing"] != NOT_CALIBRATED
    return {**advice, "since": None if is_due_now else item["due_on"], "urgent": urgent}

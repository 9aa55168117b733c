"""What a determination can be made with."""

from collections.abc import Sequence

from daq.equipment import register
from daq.procedures import METHODS, PROCEDURES, methods_for
from daq.runs.run import Run
from db.records import Records
from db.schema import EquipmentRow


def in_service(records: Records) -> list[EquipmentRow]:
    return [item for item in register.listed(records) if not register.withdrawal_of(records, item)]


def usable(records: Records) -> list[EquipmentRow]:
    return [
        item
        for item in in_service(records)
        if methods_for(item) and not any(p.blocks(records, item) for p in PROCEDURES.values())
    ]


def free_for(
    vessels: Sequence[EquipmentRow],
    product: str | None,
    earlier: Sequence[Run],
    under_way: Sequence[Run],
) -> list[EquipmentRow]:
    """Those of the method that the sample began with, first any that it has not been in."""
    taken, used = ({run.equipment for run in runs} for runs in (under_way, earlier))
    at_hand = {method for item in used or vessels for method in methods_for(item, product)}
    method = next((each for each in METHODS if each in at_hand), None)
    free = (item for item in vessels if method and method.fits(item) and item not in taken)
    return sorted(free, key=lambda item: item in used)

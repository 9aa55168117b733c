"""List the apparatus that is available for a determination."""

from collections.abc import Sequence

from daq.engine.instrument_status import blocking_reason
from daq.equipment import register
from daq.procedures import METHODS, methods_for
from daq.runs.run import Run
from db.records import Records
from db.schema import EquipmentRow


def equipment_in_service(records: Records) -> list[EquipmentRow]:
    """Return all the equipment that is in service."""
    return [
        item
        for item in register.list_equipment(records)
        if not register.withdrawal_of(records, item)
    ]


def usable_apparatus(records: Records) -> list[EquipmentRow]:
    """Return the apparatus that is in service, suits a test method and is not blocked."""
    return [
        item
        for item in register.list_equipment(records)
        if methods_for(item) and not blocking_reason(records, item, None)
    ]


def free_apparatus(
    apparatus: Sequence[EquipmentRow],
    product: str | None,
    earlier: Sequence[Run],
    open_runs: Sequence[Run],
) -> list[EquipmentRow]:
    """Return the apparatus that no open run uses, for the sample's next determination.

    The apparatus suits the method of the sample's earlier runs, or else the preferred method.
    Apparatus that the sample has not used comes first.
    """
    occupied, used = ({run.equipment for run in runs} for runs in (open_runs, earlier))
    available = {method for item in used or apparatus for method in methods_for(item, product)}
    method = next((candidate for candidate in METHODS if candidate in available), None)
    free = (
        item
        for item in apparatus
        if method and method.accepts_apparatus(item) and item not in occupied
    )
    return sorted(free, key=lambda item: item in used)


def alternative_apparatus(
    apparatus: Sequence[EquipmentRow], product: str | None, open_runs: Sequence[Run]
) -> list[EquipmentRow]:
    """Return the apparatus of any method that suits the product, and that no open run uses."""
    occupied = {run.equipment for run in open_runs}
    return [item for item in apparatus if methods_for(item, product) and item not in occupied]

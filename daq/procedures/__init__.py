"""The registry of procedures, and lookups derived from what the procedures declare.

Other packages use these lookups. They keep no list of procedures or of their tables.
"""

from daq.lab.errors import Refused
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.bicapillary import ByBicapillary
from daq.procedures.calibration import Calibration
from daq.procedures.certified_volume import CertifiedVolume
from daq.procedures.determination import Determination
from daq.procedures.displacement import ByDisplacement
from daq.procedures.fixed_volume import ByFixedVolume
from daq.procedures.hydrometer import ByHydrometer
from daq.procedures.meter import ByMeter
from daq.procedures.pycnometer import ByPycnometer
from daq.procedures.volume_calibration import VolumeCalibration
from daq.procedures.water_calibration import WaterCalibration
from daq.procedures.water_check import WaterCheck
from daq.runs.run import Run
from db import schema
from db.records import Records
from db.schema import EquipmentRow

_ALL: tuple[type[Run], ...] = (
    Calibration,
    ByPycnometer,
    ByHydrometer,
    BalanceCheck,
    VolumeCalibration,
    ByFixedVolume,
    ByDisplacement,
    WaterCheck,
    ByMeter,
    ByBicapillary,
    CertifiedVolume,
)
PROCEDURES = {procedure.kind: procedure for procedure in _ALL}
APPARATUS = tuple(dict.fromkeys(procedure.apparatus for procedure in _ALL))
METHODS = tuple(procedure for procedure in _ALL if issubclass(procedure, Determination))
# One procedure for each table of pycnometer calibrations.
CALIBRATIONS = tuple(
    {one.result_table: one for one in _ALL if issubclass(one, WaterCalibration)}.values()
)
CALIBRATION_FROM_CERTIFICATE: type[Run] = CertifiedVolume
# The kinds of equipment that a sample is measured with.
SAMPLE_APPARATUS = tuple(dict.fromkeys(method.apparatus for method in METHODS))
ACTIONS_BY_NAME = {action.name: action for procedure in _ALL for action in procedure.actions}

RESULT_TABLES = tuple(dict.fromkeys(procedure.result_table for procedure in _ALL))
PART_LINKS = tuple(link for procedure in _ALL for link in procedure.part_links)
# For each table of checks or calibrations, the column that names the equipment under test.
TESTED_EQUIPMENT_LINKS = {
    procedure.result_table: procedure.tested_equipment_link
    for procedure in _ALL
    if procedure.tested_equipment_link is not None
}
# Every column that links a row of a run to its parent: the run, a step or a result.
RUN_RECORD_LINKS = (
    *(schema.StepRow.run_id, schema.RepeatRow.run_id, schema.WaitRow.run_id),
    *(schema.ZeroCheckRow.run_id, schema.ReadingRow.step_id, schema.DeviationRow.step_id),
    *(schema.AbandonmentRow.run_id, schema.WithdrawalRow.run_id, schema.ExclusionRow.run_id),
    *(table.run_id for table in RESULT_TABLES),
    *PART_LINKS,
)


def methods_for(item: EquipmentRow, product: str | None = None) -> list[type[Determination]]:
    """Return the test methods that can use this apparatus and, if given, measure this product."""
    return [
        method
        for method in METHODS
        if method.accepts_apparatus(item) and (product is None or method.measures(product))
    ]


def method_for(
    records: Records, item: EquipmentRow, product: str
) -> tuple[type[Determination], str]:
    """Return the test method for this apparatus and product, and the product's standard name."""
    product = methods_for(item)[-1].product_named(records, product)  # the most general method
    for method in methods_for(item, product):
        return method, product
    raise Refused(
        "{item} cannot be used to measure {product}. Select other equipment, or check the product.",
        item=item.name,
        product=product,
    )


def methods_with_same_steps(run: Run) -> list[type[Determination]]:
    """Return the test methods that can use a run's readings, with the most general method last."""
    return [method for method in METHODS if method.actions == run.actions]


def calibration_for(pycnometer: EquipmentRow) -> type[Run]:
    """Return the procedure that calibrates this type of pycnometer."""
    return VolumeCalibration if VolumeCalibration.accepts_apparatus(pycnometer) else Calibration

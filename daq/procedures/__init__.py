"""The procedures, one module each, and the one table that lists them."""

from daq.lab.errors import Refused
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.calibration import Calibration
from daq.procedures.determination import Determination
from daq.procedures.displacement import ByDisplacement
from daq.procedures.fixed_volume import ByFixedVolume
from daq.procedures.hydrometer import ByHydrometer
from daq.procedures.meter import ByMeter
from daq.procedures.pycnometer import ByPycnometer
from daq.procedures.volume_calibration import VolumeCalibration
from daq.procedures.water_check import WaterCheck
from daq.runs.run import Run
from db.schema import EquipmentRow

_ALL: tuple[type[Run], ...] = (
    *(Calibration, ByPycnometer, ByHydrometer, BalanceCheck),
    *(VolumeCalibration, ByFixedVolume, ByDisplacement, WaterCheck, ByMeter),
)
PROCEDURES = {each.kind: each for each in _ALL}
APPARATUS = tuple(dict.fromkeys(each.apparatus for each in _ALL))
METHODS = tuple(each for each in _ALL if issubclass(each, Determination))
# The kinds of equipment that a sample is measured with.
VESSELS = tuple(dict.fromkeys(each.apparatus for each in METHODS))


def methods_for(item: EquipmentRow, product: str | None = None) -> list[type[Determination]]:
    return [each for each in METHODS if each.fits(item) and product in (None, *each.products)]


def method_for(item: EquipmentRow, product: str) -> tuple[type[Determination], str]:
    """The method that measures this product with this equipment, and the product's own name."""
    fitting = methods_for(item)
    product = fitting[0].product_named(product)
    for method in methods_for(item, product):
        return method, product
    raise Refused("{item} cannot measure {product}.", item=item.name, product=product)


def calibration_for(vessel: EquipmentRow) -> type[Run]:
    return VolumeCalibration if VolumeCalibration.fits(vessel) else Calibration

"""The procedures, one module each, and the one table that lists them."""

from daq.procedures.balance_check import BalanceCheck
from daq.procedures.calibration import Calibration
from daq.procedures.determination import Determination
from daq.procedures.hydrometer import ByHydrometer
from daq.procedures.pycnometer import ByPycnometer
from daq.runs.run import Run

PROCEDURES: dict[str, type[Run]] = {
    each.kind: each for each in (Calibration, ByPycnometer, ByHydrometer, BalanceCheck)
}
APPARATUS = tuple(dict.fromkeys(each.apparatus for each in PROCEDURES.values()))
# Those that measure a sample, by the kind of equipment that each takes.
METHODS = {each.apparatus: each for each in PROCEDURES.values() if issubclass(each, Determination)}

"""The base class of the calibrations of bicapillary and fixed-volume pycnometers."""

from abc import abstractmethod
from datetime import date
from typing import NamedTuple, Self

from daq.lab.errors import Refused
from daq.lab.findings import Fault
from daq.messages import Message
from daq.runs.history import Result_co, format_run_name
from daq.runs.run import Run
from daq.runs.steps import Step
from daq.runs.validity import invalidation_reason, unusable_pycnometer_message
from db.records import Records
from db.schema import EquipmentRow, ResultRow, RunRow

REVIEW_INSTRUCTION = (
    "Review the readings. Correct any data entry error, or repeat a faulty filling. Then record "
    "the calibration result."
)

NOT_CALIBRATED = "not calibrated yet"  # the status of a new pycnometer


class WaterCalibration(Run[Result_co]):
    """A calibration of a pycnometer with water."""

    apparatus = "pycnometer"
    uses_apparatus_certificate = False

    @property
    def headline(self) -> str:
        """The title of the run."""
        return f"calibration of {self.equipment.name}"

    def title(self, step: Step) -> str:
        """Return the step's title, with the number of its filling."""
        suffix = f", filling {step.filling} of {self.record.fillings}" if step.filling else ""
        return step.action.title + suffix

    @property
    def basis_used(self) -> int | None:
        """None, because a calibration depends on no other result."""
        return None

    @classmethod
    @abstractmethod
    def in_force(cls, records: Records, pycnometer: EquipmentRow, day: date) -> ResultRow | None:
        """Return the calibration in force on a day, whether accepted or rejected."""

    @classmethod
    def require_usable(
        cls, records: Records, pycnometer: EquipmentRow, day: date = date.max
    ) -> Self:
        """Return the calibration in force. Raises Refused unless it is accepted and valid."""
        result_in_force = cls.in_force(records, pycnometer, day)
        run = cls.load(records, result_in_force.run_id) if result_in_force else None
        if run and run.passed and not invalidation_reason(records, run):
            return run
        raise Refused(unusable_pycnometer_message(records, pycnometer, run, day))

    @classmethod
    def blocking_reason(cls, records: Records, item: EquipmentRow) -> str | None:
        """Return why the pycnometer cannot be used, if it has no usable calibration."""
        if not cls.accepts_apparatus(item):
            return None
        try:
            cls.require_usable(records, item)
        except Refused as error:
            return str(error) if cls.in_force(records, item, date.max) else NOT_CALIBRATED
        return None


class VolumeChange(NamedTuple):
    """A significant difference between two calibrations of one pycnometer."""

    fact: str
    fault: Fault


def describe_volume_change(
    records: Records, pycnometer: EquipmentRow, change: float, earlier: ResultRow, later: ResultRow
) -> str:
    """Return the sentence that states a relative change of volume between two calibrations."""
    first, second = (
        format_run_name(records.get(RunRow, result.run_id)) for result in (earlier, later)
    )
    return Message(
        "The volume of {pycnometer} changed by {change:+.3%} between calibrations {first_run} "
        "(on {first_day}) and {second_run} (on {second_day}).",
        pycnometer=pycnometer.name,
        change=change,
        first_run=first,
        first_day=earlier.performed_on,
        second_run=second,
        second_day=later.performed_on,
    )

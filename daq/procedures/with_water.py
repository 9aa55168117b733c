"""What the calibrations of both designs of pycnometer share."""

from abc import abstractmethod
from datetime import date
from typing import NamedTuple, Self

from daq.lab.errors import Refused
from daq.lab.findings import Fault
from daq.messages import Message
from daq.runs.history import Result_co, name_of
from daq.runs.run import Run
from daq.runs.standing import cannot_be_used, withdrawn_because
from daq.runs.steps import Step
from db.records import Records
from db.schema import EquipmentRow, ResultRow, RunRow


class WithWater(Run[Result_co]):
    apparatus = "pycnometer"
    certified = False

    @property
    def headline(self) -> str:
        return f"calibration of {self.equipment.name}"

    def title(self, step: Step) -> str:
        which = f", filling {step.filling} of {self.record.fillings}" if step.filling else ""
        return step.action.title + which

    @property
    def basis_used(self) -> None:
        return None

    @classmethod
    @abstractmethod
    def in_force(cls, records: Records, vessel: EquipmentRow, day: date) -> ResultRow | None:
        """The vessel's calibration that counts on that day, whatever its verdict."""

    @classmethod
    def usable(cls, records: Records, vessel: EquipmentRow, day: date = date.max) -> Self:
        found = cls.in_force(records, vessel, day)
        run = cls.load(records, found.run_id) if found else None
        if run and run.passed and not withdrawn_because(records, run):
            return run
        raise Refused(cannot_be_used(records, vessel, run, day))

    @classmethod
    def blocks(cls, records: Records, item: EquipmentRow) -> str | None:
        if not cls.fits(item):
            return None
        try:
            cls.usable(records, item)
        except Refused as refusal:
            return str(refusal) if cls.in_force(records, item, date.max) else "not calibrated yet"
        return None


class VolumeChange(NamedTuple):
    """A significant difference between two calibrations of one pycnometer."""

    fact: str
    fault: Fault


def moved_in_words(
    records: Records, vessel: EquipmentRow, change: float, earlier: ResultRow, later: ResultRow
) -> str:
    first, second = (name_of(records.get(RunRow, each.run_id)) for each in (earlier, later))
    return Message(
        "The volume of {pycnometer} moved by {change:+.3%} between its calibrations "
        "{first_run} of {first_day} and {second_run} of {second_day}.",
        pycnometer=vessel.name,
        change=change,
        first_run=first,
        first_day=earlier.performed_on,
        second_run=second,
        second_day=later.performed_on,
    )

"""What the calibrations of both designs of pycnometer share."""

from daq.runs.history import Result_co, name_of
from daq.runs.run import Run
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


def moved_in_words(
    records: Records, vessel: EquipmentRow, change: float, earlier: ResultRow, later: ResultRow
) -> str:
    first, second = (name_of(records.get(RunRow, each.run_id)) for each in (earlier, later))
    return (
        f"The volume of {vessel.name} moved by {change:+.3%} between its "
        f"calibrations {first} of {earlier.performed_on} and {second} of {later.performed_on}."
    )

"""The types of step, and the values that an operator enters for a step."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from daq.methods import iso5281
from daq.methods.rounding import round_to
from db.rows import not_none
from db.schema import StepRow

if TYPE_CHECKING:
    from db.rows import ColumnOf


@dataclass(frozen=True)
class StepEntry:
    """The values that the operator entered for a step, as text."""

    left: str | None = None
    right: str | None = None
    reading: str | None = None
    value: str | None = None  # the reading of a manual instrument
    temperature: str | None = None  # of a manual meter's cell


class ManualInput(NamedTuple):
    """A value that the operator reads and enters, and the column that stores the value."""

    field: str  # of Entry
    label: str
    column: "ColumnOf[StepRow, Decimal | None]"


_UNITS_AND_LABELS = {
    "balance": ("g", "Balance reading (g)"),
    "thermometer": ("C", "Temperature (°C)"),
    "meter": ("g/mL", "Density in vacuo (g/mL), not relative density"),
    "": ("C", ""),
}
# A calibration correction is shown with one more decimal than a usual reading in its unit.
_CORRECTION_STEPS = {"g": "0.00001", "C": "0.001", "g/mL": "0.000001"}


@dataclass(frozen=True, eq=False)
class StepAction:
    """A type of step, such as weighing the empty pycnometer."""

    name: str
    title: str
    instrument: str  # the type of instrument that gives the step's value
    manual_inputs: tuple[ManualInput, ...] = ()  # always entered manually, such as the arm readings
    inputs_template: str = (
        ""  # describes those inputs and then the secondary values, with {} for each
    )
    waits_in_balance_case: bool = False  # the pycnometer waits in the balance case before the step
    waits_in_bath: bool = False  # the pycnometer waits in the bath before the step
    correction_key: str = "temperature"  # the key of the instrument's value in a data correction
    secondary_inputs: tuple[
        ManualInput, ...
    ] = ()  # the instrument's other values, entered if manual
    bath_s: float = iso5281.BATH_WAIT_S
    required_resolution: Decimal = Decimal("0.0001")  # the resolution of an entered mass or density

    @property
    def unit(self) -> str:
        """The unit of the instrument's value."""
        return _UNITS_AND_LABELS[self.instrument][0]

    def required_fields(self, *, manual: bool) -> dict[str, str]:
        """Return the fields of Entry that the step requires, each with its label."""
        labels = {item.field: item.label for item in self.manual_inputs}
        if manual:
            labels["value"] = _UNITS_AND_LABELS[self.instrument][1]
            labels |= {item.field: item.label for item in self.secondary_inputs}
        return labels

    def entered_inputs(self, *, manual: bool) -> list[ManualInput]:
        """Return the manually entered inputs, under the keys that a data correction uses."""
        value = ManualInput(
            self.correction_key, _UNITS_AND_LABELS[self.instrument][1], StepRow.value
        )
        return [*self.manual_inputs, *[value, *self.secondary_inputs] * manual]

    def describe_readings(self, attempt: StepRow) -> str:
        """Describe an attempt's readings and its calibration correction."""
        values = [
            getattr(attempt, item.column.name)
            for item in (*self.manual_inputs, *self.secondary_inputs)
        ]
        parts = [self.inputs_template.format(*values)] if values and None not in values else []
        if attempt.value is not None:
            unit = self.unit.replace("C", "°C")
            parts.append(f"{attempt.value:f} {unit}")
            if correction := round_to(
                attempt.correction or Decimal(0), _CORRECTION_STEPS[self.unit]
            ):
                parts.append(f"calibration correction {correction.normalize():+f} {unit}")
        return ", ".join(parts)


class Step(NamedTuple):
    """An action for one filling. Filling 0 is for steps that belong to no filling."""

    action: StepAction
    filling: int = 0

    def __str__(self) -> str:
        return f"{self.action.name} {self.filling}" if self.filling else self.action.name


# The columns of a step that are derived from its instrument's calibration certificate.
DERIVED_COLUMNS = ("certificate_id", "correction")
# Follows the last step if a person reviews the result before the result is stored.
CONFIRM_RESULT = Step(StepAction("give-verdict", "Review the calibration points", instrument=""))


def corrected_value(attempt: StepRow) -> Decimal:
    """Return the step's value, with its calibration correction applied."""
    return not_none(attempt.value) + not_none(attempt.correction)

"""The types of step, and the values that an operator enters for a step."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from daq.methods import iso5281
from db.rows import not_none
from db.schema import StepRow

if TYPE_CHECKING:
    from db.rows import ColumnOf


@dataclass(frozen=True)
class Entry:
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


@dataclass(frozen=True, eq=False)
class Action:
    """A type of step, such as weighing the empty pycnometer."""

    name: str
    title: str
    instrument: str  # the type of instrument that gives the step's value
    sightings: tuple[ManualInput, ...] = ()  # always entered manually, such as the arm readings
    sighted: str = ""  # describes those inputs and then the secondary values, with {} for each
    waits: bool = False  # the pycnometer waits in the balance case before the step
    soaks: bool = False  # the pycnometer waits in the bath before the step
    value_name: str = "temperature"  # the key of the instrument's value in a data correction
    alongside: tuple[ManualInput, ...] = ()  # the instrument's other values, entered if manual
    bath_s: float = iso5281.BATH_WAIT_S
    coarsest: Decimal = Decimal("0.0001")  # the resolution of an entered mass or density

    @property
    def unit(self) -> str:
        """The unit of the instrument's value."""
        return _UNITS_AND_LABELS[self.instrument][0]

    def needs(self, *, manual: bool) -> dict[str, str]:
        """Return the fields of Entry that the step requires, each with its label."""
        labels = {item.field: item.label for item in self.sightings}
        if manual:
            labels["value"] = _UNITS_AND_LABELS[self.instrument][1]
            labels |= {item.field: item.label for item in self.alongside}
        return labels

    def typed(self, *, manual: bool) -> list[ManualInput]:
        """Return the manually entered inputs, under the keys that a data correction uses."""
        value = ManualInput(self.value_name, _UNITS_AND_LABELS[self.instrument][1], StepRow.value)
        return [*self.sightings, *[value, *self.alongside] * manual]

    def in_words(self, attempt: StepRow) -> str:
        """Describe an attempt's readings and its calibration correction."""
        values = [getattr(attempt, item.column.name) for item in (*self.sightings, *self.alongside)]
        parts = [self.sighted.format(*values)] if values and None not in values else []
        if attempt.value is not None:
            unit = self.unit.replace("C", "°C")
            parts.append(f"{attempt.value:f} {unit}")
            if attempt.correction:
                parts.append(f"correction {attempt.correction:+.3g} {unit}")
        return ", ".join(parts)


class Step(NamedTuple):
    """An action for one filling. Filling 0 is for steps that belong to no filling."""

    action: Action
    filling: int = 0

    def __str__(self) -> str:
        return f"{self.action.name} {self.filling}" if self.filling else self.action.name


# The columns of a step that are derived from its instrument's calibration certificate.
KNOCK_ON = ("certificate_id", "correction")
# Follows the last step if a person reviews the result before the result is stored.
GIVE_VERDICT = Step(Action("give-verdict", "Review the calibration points", instrument=""))


def corrected(attempt: StepRow) -> Decimal:
    """Return the step's value, with its calibration correction applied."""
    return not_none(attempt.value) + not_none(attempt.correction)

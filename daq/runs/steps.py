"""What an operator can be asked to do, and what they type."""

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
    """What the operator gives a step, as typed."""

    left: str | None = None
    right: str | None = None
    reading: str | None = None
    value: str | None = None  # in place of a manual instrument's
    temperature: str | None = None  # of a manual meter's cell


class ManualInput(NamedTuple):
    """Something that is read by eye."""

    field: str  # of Entry
    label: str
    column: "ColumnOf[StepRow, Decimal | None]"


_READS = {
    "balance": ("g", "Balance reading, g"),
    "thermometer": ("C", "Temperature, °C"),
    "meter": ("g/mL", "Density in vacuo (g/mL), not relative density"),
    "": ("C", ""),
}


@dataclass(frozen=True, eq=False)
class Action:
    name: str
    title: str
    instrument: str  # the kind of the one that gives its value
    sightings: tuple[ManualInput, ...] = ()
    sighted: str = ""  # those in words, and then what comes alongside, with {} for each
    waits: bool = False  # in the balance case
    soaks: bool = False  # in the bath
    value_name: str = "temperature"  # what `correct` calls the instrument's value
    alongside: tuple[ManualInput, ...] = ()  # what else the instrument gives, or a person for it
    bath_s: float = iso5281.BATH_WAIT_S
    coarsest: Decimal = Decimal("0.0001")  # of a typed mass or density

    @property
    def unit(self) -> str:
        return _READS[self.instrument][0]

    def needs(self, *, manual: bool) -> dict[str, str]:
        """The fields of Entry that it takes, each with its label."""
        wanted = {each.field: each.label for each in self.sightings}
        if manual:
            wanted["value"] = _READS[self.instrument][1]
            wanted |= {each.field: each.label for each in self.alongside}
        return wanted

    def typed(self, *, manual: bool) -> list[ManualInput]:
        """All that a person gave, under the names that `correct` has for it."""
        value = ManualInput(self.value_name, _READS[self.instrument][1], StepRow.value)
        return [*self.sightings, *[value, *self.alongside] * manual]

    def in_words(self, attempt: StepRow) -> str:
        seen = [getattr(attempt, each.column.name) for each in (*self.sightings, *self.alongside)]
        parts = [self.sighted.format(*seen)] if seen and None not in seen else []
        if attempt.value is not None:
            unit = self.unit.replace("C", "°C")
            parts.append(f"{attempt.value:f} {unit}")
            if attempt.correction:
                parts.append(f"correction {attempt.correction:+.3g} {unit}")
        return ", ".join(parts)


class Step(NamedTuple):
    action: Action
    filling: int = 0

    def __str__(self) -> str:
        return f"{self.action.name} {self.filling}" if self.filling else self.action.name


# The columns of a step that change with its instrument's certificate, and that nobody types.
KNOCK_ON = ("certificate_id", "correction")
# It follows the last step, where a person looks the result over before it is stored.
GIVE_VERDICT = Step(Action("give-verdict", "Look over the points", instrument=""))


def corrected(attempt: StepRow) -> Decimal:
    """The step's value, with its instrument's correction."""
    return not_none(attempt.value) + not_none(attempt.correction)

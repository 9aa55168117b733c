"""The entries that turn a total observed volume (TOV) into a gross observed volume (GOV).

Quantity reports and batch conversions share these rules, so one spreadsheet gives one weight.
"""

import re
from dataclasses import dataclass, fields
from decimal import Decimal

from daq.cargo.parsing import parse_temperature, parse_volume_unit, split_number
from daq.lab.errors import Refused
from daq.methods.vcf import tank
from daq.methods.vcf.quantity import ShellInputs
from daq.methods.vcf.units import Temperature, Volume, require_number
from daq.spreadsheets.parsers import NIL_TEXTS

SHELL_DETAILS = ("air_temperature", "table_temperature", "insulated")
_SHELL_SPELLINGS = {
    **{name.replace("-", ""): name for name in tank.SHELL_MATERIALS},
    **dict.fromkeys(("carbonsteel", "ms"), "mild-steel"),
    **{f"{word}{grade}": f"stainless-{grade}" for word in ("", "ss") for grade in (304, 316)},
}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("", "no", "n", "false", "0", "none")
_NAMES_A_DEDUCTION = re.compile(r"deduc|displac|subtract|\bless\b|minus", re.IGNORECASE).search


@dataclass(frozen=True, kw_only=True)
class Adjustments:
    """One tank's free water, floating roof and shell, as text."""

    free_water: str = ""
    roof: str = ""
    roof_to_subtract: str = ""
    shell: str = ""
    air_temperature: str = ""
    table_temperature: str = ""
    insulated: str = ""

    @property
    def _shell_spelling(self) -> str:
        return re.sub(r"\W|_", "", self.shell.casefold())

    @property
    def has_shell(self) -> bool:
        """Whether the shell temperature correction is applied."""
        return self._shell_spelling not in _NO

    @property
    def unused_fields(self) -> set[str]:
        """The fields that have no effect on this tank, whatever their values."""
        if not self.has_shell:
            return {*SHELL_DETAILS}
        return {"air_temperature"} if self.insulated.casefold() in _YES else set()

    def water_and_roof(self, unit: str) -> tuple[Decimal, Decimal]:
        """Return the free water volume to subtract, and the signed roof adjustment to add."""
        water, roof, deduction = (
            parse_volume_in_unit(unit, text)
            for text in (self.free_water, self.roof, self.roof_to_subtract)
        )
        if water < 0:
            raise Refused(
                "The free water volume is negative. Enter a positive volume, which is then "
                "subtracted."
            ).about_field("free_water")
        if deduction < 0:
            raise Refused(
                'The volume under "roof to subtract" is negative. Enter a positive volume, which '
                "is then subtracted."
            )
        if roof and deduction:
            raise Refused(
                'The tank has a volume under both "roof" and "roof to subtract". '
                "Remove one of the two volumes."
            )
        return water, -deduction if deduction else roof

    def check_roof_header(self, header: str) -> None:
        """Raise Refused if the roof adjustment would be added, but its header names a deduction."""
        if _NAMES_A_DEDUCTION(header) and parse_volume_in_unit("L", self.roof) > 0:
            raise Refused(
                "The column {header!r} seems to hold volumes to subtract. With this column name, "
                "pycnolab would add the values to the tank's volume. To subtract the values, "
                'rename the column to "roof to subtract".',
                header=header,
            )

    def shell_inputs(self, base: Temperature) -> ShellInputs | None:
        """Return the inputs of the shell temperature correction, or None if it is not applied."""
        spelling = self._shell_spelling
        insulated = self.insulated.casefold().strip("-")
        if insulated not in (*_YES, *_NO):
            raise Refused('Enter yes or no under "insulated", not {text!r}.', text=self.insulated)
        if not self.has_shell:
            if self.table_temperature and not spelling:
                raise Refused(
                    "The tank has a shell reference temperature, but no shell material. "
                    'Enter the type of steel or "none" under "shell".'
                )
            return None
        if (material := _SHELL_SPELLINGS.get(spelling)) is None:
            raise Refused(
                "The shell material must be {materials} or none, not {text!r}.",
                materials=", ".join(tank.SHELL_MATERIALS),
                text=self.shell,
            )
        if not self.table_temperature:
            raise Refused(
                "The shell reference temperature is missing. Enter the temperature that the tank's "
                "capacity table states."
            ).about_field("table_temperature")
        is_at_liquid_temperature = insulated in _YES or material == tank.VESSEL_STEEL
        if not (self.air_temperature or is_at_liquid_temperature):
            raise Refused(
                "The air temperature is missing. Enter the air temperature for the shell "
                'temperature correction, or enter yes under "insulated".'
            ).about_field("air_temperature")
        entry = split_number(self.table_temperature, "shell reference temperature")
        reference = parse_temperature(entry)
        if is_at_liquid_temperature:
            return ShellInputs(material, reference, None)
        air = parse_temperature(split_number(self.air_temperature, "air temperature"), base.scale)
        return ShellInputs(material, reference, air)

    def gross_volume(self, total: Volume, liquid: Temperature, base: Temperature) -> Decimal:
        """Return the GOV in the unit of the total volume, by the current method version."""
        water, roof = self.water_and_roof(total.unit)
        factor = Decimal(1)
        if shell := self.shell_inputs(base):
            temperatures = liquid, shell.air_temperature, shell.reference_temperature
            _, factor = tank.shell_correction(
                shell.material, *temperatures, base.scale, tank.METHOD
            )
        return tank.gross_observed_volume(total.amount, water, factor, roof)


ADJUSTMENT_FIELDS = tuple(field.name for field in fields(Adjustments))


def parse_volume_in_unit(unit: str, text: str) -> Decimal:
    """Parse an optional, signed volume, and convert it to the unit of the total volume."""
    if text.casefold() in ("", *NIL_TEXTS):
        return Decimal(0)
    number, own_unit = split_number(text, "volume")
    require_number(Decimal(number), "volume")
    return tank.in_unit(Decimal(number), parse_volume_unit(own_unit) if own_unit else unit, unit)

"""Parse and check the facts that are registered with a tank's tables: dates, shell and roof."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, TypeVar

from daq.cargo.adjustments import Adjustments, parse_volume_in_unit
from daq.cargo.parsing import parse_number, parse_unit, split_number
from daq.lab import text
from daq.lab.errors import InvalidFields, Refused
from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.tanks.capacity import CapacityTable
from daq.methods.vcf.units import BASE_15C, ONE_G_ML
from daq.tanks.lengths import parse_length, parse_signed_length, parse_weight_kg
from daq.tanks.requests import AddTankRequest

T = TypeVar("T")

_ROOF_FIELDS = ("roof_weight", "roof_density", "roof_api", "roof_volume_per_api")
_VESSEL_FIELDS = ("trim_table", "list_table", "tank_length", "vessel_length")
# If the first field is entered, one of the others is required.
_REQUIRED_WITH = (
    ("shell", "table_temperature"),
    ("table_temperature", "shell"),
    *((name, "critical_zone") for name in _ROOF_FIELDS),
    ("critical_zone", "roof_weight", "roof_api"),
    ("roof_density", "roof_weight"),
    ("roof_api", "roof_volume_per_api", "roof_weight"),
    ("roof_volume_per_api", "roof_api"),
    *((name, "vessel") for name in _VESSEL_FIELDS),
    ("trim_positive", "trim_table"),
    ("list_positive", "list_table"),
    ("list_table", "list_cells"),
    ("tank_length", "vessel_length"),
    ("vessel_length", "tank_length"),
)
_NEVER_TOGETHER = (("roof_density", "roof_api"), ("critical_zone", "vessel"))
_TABLE_TEMPERATURE_RANGE_C = Decimal(-200), Decimal(250)
_ROOF_DENSITY_RANGE_G_ML = Decimal("0.5"), Decimal(2)
_ROOF_API_RANGE = Decimal(-10), Decimal(120)


class DetailsParser:
    """Collects one message for each field, so that a form can show all errors together."""

    def __init__(self, request: AddTankRequest) -> None:
        self._request = request
        self._errors: dict[str, str] = {}

    def parse(self) -> dict[str, Any]:
        """Return the columns of `TankTableRow` that do not depend on the files."""
        request = self._request
        self._check_combinations()
        zone = self._read("critical_zone", _parse_zone) or (None, None)
        columns = {
            "issuer": self._read("issuer", lambda t: text.parse_optional(t, "The issuer")),
            "number": self._read("number", lambda t: text.parse_optional(t, "The table number")),
            "calibrated_on": request.calibrated_on,
            "expires_on": request.expires_on,
            "insulated": request.insulated,
            "roof_weight_kg": self._read(
                "roof_weight", lambda t: parse_weight_kg(t, "The roof weight")
            ),
            "roof_reference_density_g_ml": self._read("roof_density", _parse_roof_density),
            "roof_reference_api": self._read("roof_api", _parse_roof_api),
            "critical_zone_low_mm": zone[0],
            "critical_zone_high_mm": zone[1],
            "ullage_offset_mm": self._read(
                "ullage_offset", lambda t: parse_signed_length(t, "The ullage offset")[0]
            ),
            **{
                f"{name}_mm": self._length(name)
                for name in ("reference_height", "tank_length", "vessel_length")
            },
            **((request.table_temperature and self._read("shell", self._parse_shell)) or {}),
        }
        self._check_dates()
        if (columns["tank_length_mm"] or 0) > (columns["vessel_length_mm"] or Decimal("inf")):
            self._reject("tank_length", "The tank is longer than the vessel. Check both lengths.")
        self._raise_errors()
        return columns

    def parse_with_table(self, columns: dict[str, Any], table: CapacityTable) -> dict[str, Any]:
        """Check the columns against the capacity table, and add the column that is in its unit."""
        top_mm, height_mm = table.rows[-1].level_mm, columns["reference_height_mm"]
        if height_mm and top_mm > 2 * height_mm:
            self._reject(
                "reference_height",
                "The capacity table reaches {top}, but the reference height is only {height}. "
                "Check the reference height, and the unit in the table's heading.",
                top=table.format(top_mm),
                height=table.format(height_mm),
            )
        if zone_mm := columns["critical_zone_high_mm"]:
            if table.level_kind == "ullage" and not height_mm:
                self._reject(
                    "reference_height",
                    "The table lists ullages, but the critical zone is a range of dips. Enter the "
                    "reference height, which is needed to convert ullages to dips.",
                )
            elif zone_mm >= (height_mm or top_mm):
                self._reject(
                    "critical_zone",
                    "The critical zone reaches the top of the tank. Check its unit.",
                )
        per_api = self._read("roof_volume_per_api", lambda t: _parse_roof_volume(t, table))
        self._raise_errors()
        return columns | {"roof_volume_per_api": per_api}

    def _raise_errors(self) -> None:
        if self._errors:
            raise InvalidFields(self._errors)

    def _reject(self, name: str, template: str, **parameters: object) -> None:
        self._errors.setdefault(name, Message(template, None, **parameters))

    def _read(self, name: str, parse: Callable[[str], T]) -> T | None:
        typed = getattr(self._request, name)
        try:
            return None if typed is None else parse(typed)
        except (Refused, OutsideMethod) as error:
            self._reject(getattr(error, "field_name", None) or name, str(error))
            return None

    def _length(self, name: str) -> Decimal | None:
        what = f"The {_label(name).lower()}"
        mm = self._read(name, lambda typed: parse_length(typed, what))
        if mm == 0:
            self._reject(name, "{what} must be above zero.", what=what)
        return mm

    def _check_combinations(self) -> None:
        entered = {name for name, value in self._request if value is not None}
        for first, *others in _REQUIRED_WITH:
            if first in entered and entered.isdisjoint(others):
                problem = '"{missing}" is required, because "{entered}" was entered.'
                self._reject(others[0], problem, missing=_label(others[0]), entered=_label(first))
        for first, second in _NEVER_TOGETHER:
            if {first, second} <= entered:
                problem = '"{first}" cannot be combined with "{second}". Remove one of the two.'
                self._reject(first, problem, first=_label(first), second=_label(second))
        if self._request.trim_cells == "volume" and self._request.list_cells == "level-correction":
            self._reject(
                "list_cells",
                "The trim table contains whole volumes (the tank's contents), so the list table "
                "(for the vessel's sideways tilt) cannot contain corrections of the level. Use a "
                "list table that contains volumes to add.",
            )

    def _check_dates(self) -> None:
        calibrated_on, expires_on = self._request.calibrated_on, self._request.expires_on
        if calibrated_on and calibrated_on > text.today():
            self._reject(
                "calibrated_on", "The calibration date, {day}, is in the future.", day=calibrated_on
            )
        if calibrated_on and expires_on and expires_on <= calibrated_on:
            self._reject(
                "expires_on",
                "The expiry date, {expiry}, must be after the calibration date, {day}.",
                expiry=expires_on,
                day=calibrated_on,
            )

    def _parse_shell(self, typed: str) -> dict[str, Any]:
        def shell_inputs(temperature: str) -> Any:
            entered = Adjustments(shell=typed, table_temperature=temperature, insulated="yes")
            return entered.shell_inputs(BASE_15C)

        if shell_inputs("15C") is None:  # the material is "none"
            return {}
        if (shell := self._read("table_temperature", shell_inputs)) is None:
            return {}
        temperature, (low, high) = shell.reference_temperature, _TABLE_TEMPERATURE_RANGE_C
        if not low <= temperature.degrees_in("C") <= high:
            problem = "The shell reference temperature {value} is not plausible. Check the value."
            self._reject("table_temperature", problem, value=temperature)
        return {
            "shell": shell.material,
            "table_temperature": temperature.degrees,
            "table_temperature_scale": temperature.scale,
        }


def _label(name: str) -> str:
    return AddTankRequest.model_fields[name].title or name


def _parse_zone(typed: str) -> tuple[Decimal, Decimal]:
    ends = re.split(r"\.\.|…| to ", typed)
    if len(ends) == 1 and "/" not in typed and not re.search("['′]|ft", typed):
        ends = re.split("[-–]", typed)  # in feet and inches, a dash is part of one length
    if len(ends) == 2:
        high, unit = parse_signed_length(ends[1], "The top of the critical zone")
        low = parse_length(ends[0], "The bottom of the critical zone", unit)
        if low < high:
            return low, high
    raise Refused(
        "The critical zone {typed!r} must be two dips, the lower dip first, as in 1200mm..1500mm.",
        typed=typed,
    )


def _parse_roof_density(typed: str) -> Decimal:
    number, unit = split_number(typed, "reference density")
    g_ml = Decimal(number) / ONE_G_ML[parse_unit(unit or "g/mL", ONE_G_ML, "density")]
    if not _ROOF_DENSITY_RANGE_G_ML[0] <= g_ml <= _ROOF_DENSITY_RANGE_G_ML[1]:
        raise Refused(
            "The reference density {typed!r} is not plausible. If the value is not in kg/L, enter "
            "its unit.",
            typed=typed,
        )
    return g_ml


def _parse_roof_api(typed: str) -> Decimal:
    gravity = parse_number(typed, "API gravity")
    if not _ROOF_API_RANGE[0] <= gravity <= _ROOF_API_RANGE[1]:
        raise Refused("The API gravity {typed!r} is not plausible. Check the value.", typed=typed)
    return gravity


def _parse_roof_volume(typed: str, table: CapacityTable) -> Decimal:
    if (volume := parse_volume_in_unit(table.volume_unit, typed)) <= 0:
        raise Refused(
            "The floating roof's volume adjustment per degree API must be above zero, not "
            "{typed!r}.",
            typed=typed,
        )
    return volume

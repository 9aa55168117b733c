"""The requests that register or change equipment, shared by the terminal, the forms and the API.

A request does not name the equipment that it changes, because the API has that name in its path.
"""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from daq.equipment.certification import CalibrationCertificate
from daq.equipment.kinds import KINDS
from daq.lab import requests, text
from daq.lab.requests import (
    ChangeRequest,
    Count,
    Day,
    Detail,
    Empty,
    Flag,
    Line,
    Name,
    Number,
    ReasonRequest,
    RequestModel,
    has_key,
)
from daq.methods.fixed_volume import GLASS_PER_C

SCALE_FIELDS = ("scale_min", "scale_max", "division")
NUMERIC_FIELDS = (*SCALE_FIELDS, "nominal_g")


class EquipmentDetails(RequestModel):
    """The descriptive fields of equipment. Their names are also the names of its columns."""

    model: Detail | None = Field(None, title="Model", description="The manufacturer and model")
    serial_number: Detail | None = Field(
        None,
        title="Serial number",
        description="Must be different for each equipment item of the same kind",
    )
    location: Detail | None = Field(
        None, title="Location", description="Where the equipment is kept"
    )
    scale_min: Number | Empty | None = Field(
        None, title="Lowest mark", description="The lowest mark on each arm; 0 by default"
    )
    scale_max: Number | Empty | None = Field(
        None, title="Highest mark", description="The highest mark on each arm; 8 by default"
    )
    division: Number | Empty | None = Field(
        None, title="Scale division", description="The smallest scale division; 0.1 by default"
    )
    nominal_g: Number | Empty | None = Field(
        None, title="Nominal mass", description="The nominal mass of a check weight, in g"
    )
    glass: Annotated[str, requests.one_of(GLASS_PER_C)] | None = Field(
        None, title="Glass", description="The type of glass of a fixed-volume pycnometer"
    )

    def parse_numbers(self) -> dict[str, Decimal]:
        """Return the numeric fields that are not empty, by name."""
        return {
            name: text.parse_number(value, self._label(name))
            for name in NUMERIC_FIELDS
            if (value := getattr(self, name))
        }

    def parse_texts(self) -> dict[str, str | None]:
        """Return the text fields that were sent, by name. An empty text becomes None."""
        return {
            name: text.parse_optional(value, self._label(name))
            for name in EquipmentDetails.model_fields
            if name not in NUMERIC_FIELDS and (value := getattr(self, name)) is not None
        }

    @staticmethod
    def _label(name: str) -> str:
        return f"The {str(EquipmentDetails.model_fields[name].title).lower()}"


def _is_kind(kind: str) -> requests.Schema:
    return has_key("kind", {"const": kind})


def _has_any_number(*keys: str) -> requests.Schema:
    return {"anyOf": [has_key(key, {"type": "string", "minLength": 1}) for key in keys]}


_HAS_SCALE = _has_any_number(*SCALE_FIELDS)


class AddEquipmentRequest(EquipmentDetails):
    """New equipment. A pycnometer has a fixed volume if `glass` is set, and else is bicapillary."""

    model_config = requests.with_schema_rules(
        {"anyOf": [_is_kind("check-weight"), {"not": _has_any_number("nominal_g")}]},
        {"anyOf": [{"not": _is_kind("check-weight")}, _has_any_number("nominal_g")]},
        {"anyOf": [_is_kind("pycnometer"), {"not": {"anyOf": [has_key("glass"), _HAS_SCALE]}}]},
        requests.never_both(has_key("glass"), _HAS_SCALE),
    )

    name: Name = Field(title="Name", description="A unique name, as marked on the equipment")
    kind: Annotated[str, requests.one_of(KINDS)] = Field(
        title="Kind", description="The type of equipment"
    )


class CorrectEquipmentRequest(ChangeRequest, EquipmentDetails):
    """Corrected details. An omitted detail is unchanged, and an empty text removes a detail."""

    model_config = requests.with_schema_rules(requests.any_of(*EquipmentDetails.model_fields))


class RenameEquipmentRequest(ReasonRequest):
    """A new name for equipment."""

    name: Name = Field(title="New name", description="The new name")


class CertifyEquipmentRequest(RequestModel):
    """A calibration certificate.

    Values are in g for a balance or a check weight, in °C for a thermometer, in mL for a
    pycnometer, and otherwise in g/mL.
    """

    issuer: Line = Field(title="Issuer", description="The calibration laboratory")
    number: Line = Field(title="Certificate number", description="As printed on the certificate")
    calibrated_on: Day = Field(title="Calibration date", description="The date of the calibration")
    due_on: Day = Field(
        title="Due date", description="The last day on which the calibration is valid"
    )
    corrections: list[requests.CorrectionPoint] = Field(
        [],
        title="Calibration corrections",
        description="Each reading with the correction to add, such as 0.8600=-0.0002",
    )
    expanded_uncertainty: Number | None = Field(
        None, title="Expanded uncertainty", description="U, in the equipment's unit"
    )
    coverage_factor: Number = Field("2", title="Coverage factor", description="k, from 1 to 15")
    volume_20c_ml: Number | None = Field(
        None,
        title="Volume at 20 °C (mL)",
        description="The certified volume of a fixed-volume pycnometer",
    )

    def to_certificate(
        self, scan: tuple[str, bytes] | None, *, allow_blank: bool = False
    ) -> CalibrationCertificate:
        """Parse the request. `scan` is a file's name and content.

        With `allow_blank`, the issuer and the number may be empty, as the terminal permits.
        """
        parse_text = text.parse_optional if allow_blank else text.parse_line
        uncertainty, volume = self.expanded_uncertainty, self.volume_20c_ml
        return CalibrationCertificate(
            list(map(text.parse_correction, self.corrections)),
            parse_text(self.issuer, "The issuer"),
            parse_text(self.number, "The certificate number"),
            self.calibrated_on,
            self.due_on,
            None if uncertainty is None else text.parse_number(uncertainty, "The uncertainty"),
            text.parse_number(self.coverage_factor, "The coverage factor"),
            scan,
            None if volume is None else text.parse_number(volume, "The volume"),
        )


class RetractEntryRequest(ChangeRequest):
    """The calibration certificate entry to mark as entered in error."""

    entry: Count | None = Field(
        None, title="Entry number", description="The certificate's `entry`, which is unique"
    )
    number: Detail | None = Field(
        None,
        title="Certificate number",
        description="The certificate number. Omit the number if the calibration corrections were "
        "entered without a certificate",
    )
    last: Flag = Field(
        False,
        title="Last entry",
        description="If several entries have the same certificate `number`, select the last "
        "entry instead of the first",
    )


class RestoreEntryRequest(ChangeRequest):
    """The calibration certificate entry to make valid again."""

    entry: Count = Field(
        title="Entry number",
        description="The `entry` number of the calibration certificate to restore, as listed in "
        "`retracted`",
    )


class WithdrawEquipmentRequest(ChangeRequest):
    """Why equipment is taken out of service, and what happens to its results."""

    model_config = requests.with_schema_rules(
        requests.never_both(has_key("void_since"), has_key("results_stand", {"const": True}))
    )

    void_since: Day | None = Field(
        None,
        title="Date of the first invalid result",
        description="Invalidate results from this date on",
    )
    results_stand: Flag = Field(
        False,
        title="Keep results",
        description="Keep the results, because the equipment worked correctly until now",
    )

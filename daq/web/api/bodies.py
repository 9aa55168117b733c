"""What the routes of runs, samples and certificates take.

A decimal comes as a string, so that it keeps its digits.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, create_model

from daq.engine.correcting import VALUES
from daq.lab.requests import (
    Count,
    Detail,
    Empty,
    Flag,
    LenientCount,
    Line,
    Name,
    Number,
    Product,
    RequestModel,
    any_of,
    at_most_one,
    lenient_whole,
    stated,
    together,
)
from daq.procedures import APPARATUS, VESSELS
from daq.procedures.volume_calibration import VolumeCalibration

APPARATUS_KEYS = {kind.replace("-", "_"): kind for kind in (*APPARATUS, "balance", "thermometer")}
_POINTS = VolumeCalibration.fillings
_Room = Annotated[str, stated(pattern="%")]


def _with_keys(name: str, base: type[RequestModel], kind: Any, keys: Iterable[str]) -> Any:
    """A body with more keys, which come from the table of procedures."""
    fields: dict[str, Any] = dict.fromkeys(keys, (kind | None, None))
    return create_model(name, __base__=base, __doc__=base.__doc__, **fields)


class Requested(RequestModel):
    request_key: Detail | None = Field(
        None, description="Any unique text. Sent again, it gives the same run, and starts no other"
    )


class _Start(Requested):
    balance: str = Field("balance", description="A name in lab.toml")
    thermometer: str = Field("thermometer", description="A name in lab.toml")
    room: _Room | None = Field(None, description="For a fixed-volume pycnometer: 21.5C 1013hPa 45%")


class CalibrationBody(_Start):
    pycnometer: Name
    points: Annotated[int, lenient_whole(minimum=_POINTS[0], maximum=_POINTS[-1])] = Field(
        4, description="Only a fixed-volume pycnometer may have fewer than the default"
    )


class _Measured(_Start):
    """Name one piece of apparatus, under its kind."""

    model_config = together(any_of(*VESSELS), *at_most_one(*VESSELS))

    sample: Name
    product: Product


DeterminationBody = _Measured
if not TYPE_CHECKING:
    DeterminationBody = _with_keys("DeterminationBody", _Measured, Name, VESSELS)


class StepBody(RequestModel):
    """The run's `needs` names the values that its next step takes."""

    turn: LenientCount = Field(
        description="The run's `turn`. Once it has moved on, the request is refused"
    )
    left: Number | None = Field(None, description="The left arm's reading")
    right: Number | None = Field(None, description="The right arm's reading")
    reading: Number | None = Field(None, description="The hydrometer's reading, in g/mL")
    value: Number | None = Field(
        None, description="A manual instrument's reading, in g, °C or g/mL"
    )
    temperature: Number | None = Field(None, description="That of a manual meter's cell, in °C")
    accept: Line | None = Field(None, description="The reason to pass the soft checks")


class TurnBody(RequestModel):
    turn: Count | None = Field(None, description="Refuse unless the run's `turn` is still this")


class ZeroBody(TurnBody):
    value: Number | None = Field(None, description="A manual balance's reading, in g")


class ReasonBody(RequestModel):
    reason: Line


class RepeatBody(ReasonBody):
    turn: LenientCount = Field(description="The run's `turn`")
    filling: LenientCount | None = Field(
        None, description="Both steps of this filling; 0 is the empty"
    )


class ChangeBody(ReasonBody):
    dry_run: Flag = Field(False, description="Only say what it would reach")


class _RunCorrection(ChangeBody):
    filling: Count | None = Field(None, description="Which one, in a calibration")
    sample: Name | None = None
    product: Product | None = None
    room: _Room | None = None


CorrectionBody = _RunCorrection
if not TYPE_CHECKING:
    _OfValues = _with_keys("_OfValues", _RunCorrection, Number, VALUES)
    CorrectionBody = _with_keys("CorrectionBody", _OfValues, Name, APPARATUS_KEYS)


class SampleCorrectionBody(ChangeBody):
    model_config = together(any_of("name", "product"))

    name: Name | Empty | None = Field(None, description="Its right name")
    product: Product | Empty | None = None

"""What the API takes. A decimal comes as a string, so that it keeps its digits."""

from collections.abc import Iterable
from datetime import date
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from daq.bench.correcting import VALUES
from daq.procedures import APPARATUS, VESSELS

APPARATUS_KEYS = {kind.replace("-", "_"): kind for kind in APPARATUS}


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


def _with_texts(name: str, base: type[Body], keys: Iterable[str]) -> Any:
    """A body with more keys, which come from the table of procedures."""
    fields: dict[str, Any] = dict.fromkeys(keys, (str | None, None))
    return create_model(name, __base__=base, __doc__=base.__doc__, **fields)


class SampleBody(Body):
    """A detail that is left out stays as it was, and an empty text takes it away."""

    sample: str
    product: str | None = None
    customer: str | None = None
    contact: str | None = None
    tank: str | None = None
    lot: str | None = None
    condition: str | None = None
    sampled_by: str | None = None
    sampled_on: date | None = None
    received_on: date | None = None
    spec: str | None = Field(None, description="The name of a specification")


class _Start(Body):
    balance: str = Field("balance", description="A name in lab.toml")
    thermometer: str = Field("thermometer", description="A name in lab.toml")
    request_key: str | None = Field(
        None, description="Any unique text. Sent again, it gives the same run, and starts no other"
    )
    room: str | None = Field(None, description="For a fixed-volume pycnometer: 21.5C 1013hPa 45%")


class CalibrationBody(_Start):
    pycnometer: str
    points: int = 4


class _Measured(_Start):
    """Name one piece of apparatus, under its kind."""

    sample: str
    product: str


DeterminationBody = _Measured
if not TYPE_CHECKING:
    DeterminationBody = _with_texts("DeterminationBody", _Measured, VESSELS)


class StepBody(Body):
    turn: int = Field(description="The run's `turn`. Once it has moved on, the request is refused")
    left: str | None = Field(None, description="The left arm's reading")
    right: str | None = Field(None, description="The right arm's reading")
    reading: str | None = Field(None, description="The hydrometer's reading, in g/mL")
    value: str | None = Field(None, description="A manual instrument's reading, in g, °C or g/mL")
    temperature: str | None = Field(None, description="That of a manual meter's cell, in °C")
    accept: str | None = Field(None, description="The reason to pass the soft checks")


class TurnBody(Body):
    turn: int | None = Field(None, description="Refuse unless the run's `turn` is still this")


class ZeroBody(TurnBody):
    value: str | None = Field(None, description="A manual balance's reading, in g")


class ReasonBody(Body):
    reason: str


class RepeatBody(ReasonBody):
    turn: int = Field(description="The run's `turn`")
    filling: int | None = Field(None, description="Both steps of this filling; 0 is the empty")


class _Signed(Body):
    password: str = Field("", description="The reviewer's own, once the lab has accounts")


class _Answered(_Signed):
    answers: dict[str, str] = Field(
        {}, description="A reason for each finding that asks, by its code"
    )


class IssueBody(_Answered):
    sample: str


class AmendBody(_Answered, ReasonBody):
    pass


class _Change(ReasonBody):
    dry_run: bool = Field(False, description="Only say what it would reach")


class _RunCorrection(_Change):
    filling: int | None = None
    sample: str | None = None
    product: str | None = None
    room: str | None = None


CorrectionBody = _RunCorrection
if not TYPE_CHECKING:
    CorrectionBody = _with_texts("CorrectionBody", _RunCorrection, [*VALUES, *APPARATUS_KEYS])


class SampleCorrectionBody(_Change):
    sample: str
    name: str | None = Field(None, description="Its right name")
    product: str | None = None


class _EquipmentChange(_Change):
    name: str


class ParticularsBody(_EquipmentChange):
    model: str | None = None
    serial_number: str | None = None
    location: str | None = None
    scale_min: str | None = None
    scale_max: str | None = None
    division: str | None = None
    nominal_g: str | None = None
    glass: str | None = None


class RetractBody(_EquipmentChange):
    number: str | None = Field(None, description="The certificate's; none for bare corrections")
    last: bool = Field(False, description="Of two with that number, the later entry")


class UndoBody(_EquipmentChange, _Signed):
    pass


class WithdrawalBody(UndoBody):
    void_since: date | None = Field(None, description="Its results from this day on are void")
    results_stand: bool = Field(False, description="It was right until now")


class SignedReasonBody(_Signed, ReasonBody):
    pass


class ConversionBody(Body):
    """Each value is written as for the flag of `pycnolab vcf` that has its name."""

    temperature: str = Field(description="The tank's, as in 31.7C")
    base: str = Field(description="15C, 20C, 60F, or another in °C")
    product: str | None = None
    volume: str | None = Field(None, description="As in 35129L")
    density: str | None = Field(None, description="In vacuo at the base")
    density_in_air: str | None = None
    density_at: str | None = None
    relative_density: str | None = None
    api: str | None = None
    sample: str | None = None
    certificate: str | None = Field(None, description="A number, as in C-000001")
    purity: str | None = None
    edition: Literal["2009"] | None = None
    exact_base: bool = False

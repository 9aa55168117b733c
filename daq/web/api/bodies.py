"""What the API takes. A decimal comes as a string, so that it keeps its digits."""

from datetime import date
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from daq.procedures import METHODS


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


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


class _Start(Body):
    balance: str = Field("balance", description="A name in lab.toml")
    thermometer: str = Field("thermometer", description="A name in lab.toml")
    request_key: str | None = Field(
        None, description="Any unique text. Sent again, it gives the same run, and starts no other"
    )


class CalibrationBody(_Start):
    pycnometer: str
    points: int = 4


class _Measured(_Start):
    sample: str
    product: str


if TYPE_CHECKING:
    DeterminationBody = _Measured
else:
    DeterminationBody = create_model(
        "DeterminationBody",
        __base__=_Measured,
        __doc__=f"Name one of these: {', '.join(METHODS)}.",
        **dict.fromkeys(METHODS, (str | None, None)),
    )


class StepBody(Body):
    turn: int = Field(description="The run's `turn`. Once it has moved on, the request is refused")
    left: str | None = Field(None, description="The left arm's reading")
    right: str | None = Field(None, description="The right arm's reading")
    reading: str | None = Field(None, description="The hydrometer's reading, in g/mL")
    value: str | None = Field(None, description="A manual instrument's reading, in g or °C")
    accept: str | None = Field(None, description="The reason to pass the soft checks")


class ReasonBody(Body):
    reason: str


class RepeatBody(ReasonBody):
    turn: int = Field(description="The run's `turn`")
    filling: int | None = Field(None, description="Both steps of this filling; 0 is the empty")


class _Signed(Body):
    password: str = Field("", description="The reviewer's own, once the lab has accounts")


class IssueBody(_Signed):
    sample: str


class SignedReasonBody(_Signed, ReasonBody):
    pass


class ConversionBody(Body):
    """Each value is written as for the flag of `pycnolab vcf` that has its name."""

    temperature: str = Field(description="The tank's, as in 31.7C")
    base: str = Field(description="15C, 20C, 60F, or another in °C")
    product: str | None = None
    volume: str | None = Field(None, description="As in 35129L")
    density: str | None = Field(None, description="In vacuo at the base")
    density_at: str | None = None
    relative_density: str | None = None
    api: str | None = None
    sample: str | None = None
    certificate: str | None = Field(None, description="A number, as in C-000001")
    purity: str | None = None
    edition: Literal["2009"] | None = None
    exact_base: bool = False

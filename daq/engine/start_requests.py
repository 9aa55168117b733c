"""The request models that start each type of run."""

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from pydantic import Field, create_model

from daq.engine.start import (
    RunSetup,
    start_calibration,
    start_determination,
    start_or_resume,
    start_without_sample,
)
from daq.lab import requests
from daq.lab.folder import Lab
from daq.lab.requests import Detail, Name, Product, RequestModel
from daq.procedures import CALIBRATION_FROM_CERTIFICATE, METHODS, PROCEDURES, SAMPLE_APPARATUS
from daq.runs.run import Run

RoomText = Annotated[str, requests.described_string(pattern="%")]

_CHECKS_AND_CALIBRATIONS = [
    procedure for procedure in PROCEDURES.values() if procedure not in METHODS
]
_POINT_COUNTS = [
    count
    for procedure in _CHECKS_AND_CALIBRATIONS
    if procedure.apparatus == "pycnometer"
    for count in procedure.fillings
    if count
]
_PointCount = Annotated[
    int, requests.lenient_integer(minimum=min(_POINT_COUNTS), maximum=max(_POINT_COUNTS))
]


class StartRequest(RequestModel):
    """The inputs that every request to start a run has."""

    request_key: Detail | None = Field(
        None,
        title="Request key",
        description="Any unique text. A second request with this key returns the same run",
    )

    def start(self, lab: Lab, setup: RunSetup | None = None) -> Run:
        """Start the run. An interactive caller passes a `setup` to get questions, not defaults."""
        stated = self.model_dump(
            include={"balance", "thermometer", "room", "request_key"}, exclude_unset=True
        )
        return self._start(lab, replace(setup or RunSetup(), **stated))

    @abstractmethod
    def _start(self, lab: Lab, setup: RunSetup) -> Run: ...


class _WeighingRequest(StartRequest):
    balance: str = Field("balance", title="Balance", description="The balance's name in lab.toml")


class _FillingRequest(_WeighingRequest):
    thermometer: str = Field(
        "thermometer", title="Thermometer", description="The thermometer's name in lab.toml"
    )
    room: RoomText | None = Field(
        None,
        title="Room conditions",
        description="The room's temperature, pressure and humidity, only for a fixed-volume "
        "pycnometer. Example: 21.5C 1013hPa 45%",
    )


class CalibrationRequest(_FillingRequest):
    """A pycnometer to calibrate with water."""

    pycnometer: Name = Field(title="Pycnometer")
    points: _PointCount = Field(
        4,
        title="Number of fillings",
        description="The number of times that the pycnometer is filled with water. Only a "
        "fixed-volume pycnometer may have fewer fillings than the default",
    )
    from_certificate: Annotated[bool, Field(strict=True)] = Field(
        False,
        title="Use the certified volume",
        description="Take the volume of a fixed-volume pycnometer from its calibration "
        "certificate. Only the empty pycnometer is weighed, and no water is used",
    )

    def _start(self, lab: Lab, setup: RunSetup) -> Run:
        if self.from_certificate:
            return start_without_sample(lab, CALIBRATION_FROM_CERTIFICATE, self.pycnometer, setup)
        return start_calibration(lab, self.pycnometer, setup, self.points)


class DeterminationRequest(_FillingRequest):
    """A sample to measure, and exactly one item of apparatus under the key for its type."""

    model_config = requests.with_schema_rules(
        requests.any_of(*SAMPLE_APPARATUS), *requests.at_most_one(*SAMPLE_APPARATUS)
    )

    sample: Name = Field(title="Sample ID")
    product: Product = Field(title="Product")

    def _start(self, lab: Lab, setup: RunSetup) -> Run:
        apparatus = self.model_dump(include=set(SAMPLE_APPARATUS))
        return start_determination(lab, self.sample, self.product, setup, **apparatus)


if not TYPE_CHECKING:  # the keys for apparatus come from the registry of procedures
    DeterminationRequest = create_model(
        "DeterminationRequest",
        __base__=DeterminationRequest,
        __doc__=DeterminationRequest.__doc__,
        **dict.fromkeys(SAMPLE_APPARATUS, (Name | None, None)),
    )


class BalanceCheckRequest(_WeighingRequest):
    """A balance to check, and the check weight."""

    weight: Name = Field(title="Check weight")

    def _start(self, lab: Lab, setup: RunSetup) -> Run:
        return start_or_resume(lab, _check_procedure("check-weight"), self.weight, setup)


class WaterCheckRequest(StartRequest):
    """A density meter to check with water."""

    meter: Name = Field(title="Density meter")

    def _start(self, lab: Lab, setup: RunSetup) -> Run:
        return start_or_resume(lab, _check_procedure("meter"), self.meter, setup)


def _check_procedure(apparatus: str) -> type[Run]:
    return next(check for check in _CHECKS_AND_CALIBRATIONS if check.apparatus == apparatus)

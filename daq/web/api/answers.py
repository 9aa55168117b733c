"""What the API gives. Each answer has at least these keys, and all those of the command line."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field


class Answer(BaseModel):
    model_config = ConfigDict(extra="allow")


class Error(Answer):
    code: str = Field(description="As in refused, not-found, conflict, soft-check")
    message: str
    details: list[dict[str, Any]]


class ErrorAnswer(Answer):
    error: Error


class Health(Answer):
    ok: bool


class Status(Answer):
    open_runs: list[dict[str, Any]]
    equipment: list[dict[str, Any]] = Field(description="What is due or blocked")
    next: list[dict[str, Any]] = Field(description="What to do, the most urgent first")


class Instrument(Answer):
    name: str
    state: str = Field(description="As in stable, settling, live, stale, disconnected, manual")
    value: str | None = Field(description="The last reading. It is for the eye, and not recorded")
    unit: str | None
    simulated: bool


class Instruments(Answer):
    instruments: list[Instrument]


class Item(Answer):
    name: str
    kind: str
    state: str = Field(description="ready, due, overdue, uncertified, blocked or withdrawn")
    due_on: str | None


class Equipment(Answer):
    equipment: list[Item]


class Result(Answer):
    """A calibration's has `verdict` and its line; a determination's has `density_20c_g_ml`."""

    run: str
    date: str
    deviations: list[str]
    warnings: list[str]
    simulated: bool
    traceable: bool
    withdrawn: str | None


class Run(Answer):
    run: str
    state: Literal["open", "finished", "abandoned"]
    turn: int = Field(description="Send it back with the next step")
    next: str | None = Field(description="The next step; null at the end")
    needs: list[str] = Field(description="The values that the next step takes")
    wait_s: float
    result: Result | None


class Runs(Answer):
    runs: list[Run]
    more: bool


class SampleResult(Answer):
    density_20c_g_ml: float
    reported_g_ml: str
    expanded_uncertainty_g_ml: str | None = Field(description="Null in a list of samples")
    deviations: list[str]
    simulated: bool


class Sample(Answer):
    sample: str
    product: str | None
    determinations: list[Result]
    obstacle: str | None = Field(description="What stands in the way of a result")
    result: SampleResult | None


class Samples(Answer):
    samples: list[Sample]
    more: bool


class Budget(Answer):
    value: float
    unit: str
    lines: list[dict[str, Any]]
    coverage_factor: float
    reported_uncertainty: str


class Certificate(Answer):
    number: str
    sample: str
    density_20c_g_ml: str
    expanded_uncertainty_g_ml: str
    simulated: bool
    state: Literal["valid", "withdrawn", "superseded", "suspended"]
    replaced_by: str | None


class Certificates(Answer):
    certificates: list[Certificate]
    more: bool


class Trace(Answer):
    table: str
    summary: str
    record: dict[str, Any]
    rests_on: list["Trace"]


class Conversion(Answer):
    standard: str
    vcf: float
    volume_base: float | None
    volume_unit: str | None
    weight_vacuo: float | None
    weight_air: float | None
    weight_unit: str | None
    warnings: list[str]


class Accounts(Answer):
    accounts: list[dict[str, Any]]

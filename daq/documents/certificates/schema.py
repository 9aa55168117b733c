"""The keys of what a certificate states, as its evidence holds them. Every figure is text.

A key that is not required is absent from certificates with version 1 of the evidence.
"""

from typing import NotRequired

from typing_extensions import TypedDict

from daq.documents.letterhead import Letterhead
from daq.documents.run_content import FullName, StatedEquipment
from daq.samples.conformity import Conformity


class Derived(TypedDict):
    vacuo_15c_g_ml: str
    air_15c_g_ml: str
    vacuo_60f_g_ml: str
    air_60f_g_ml: str


class StatedReplicates(TypedDict):
    taken: str
    density_g_ml: NotRequired[str]
    density_20c_g_ml: str | None
    range_g_ml: str
    limit_g_ml: str
    repeatability_g_ml: str
    reproducibility_g_ml: str


class StatedDetermination(TypedDict):
    """`density_g_ml` is as its method states it. One that was left out has a `reason`."""

    run: str
    date: str
    equipment: str
    calibration: str | None
    temperature_c: str
    density_g_ml: NotRequired[str]
    density_20c_g_ml: str | None
    reason: NotRequired[str]


class StatedCalibration(TypedDict):
    """Or a meter's check with water, whose name is then under `pycnometer`."""

    run: str
    date: str
    pycnometer: str
    model: str | None
    serial_number: str | None
    max_deviation_divisions: NotRequired[str]
    kind: NotRequired[str]
    found: NotRequired[str]


class Working(TypedDict):
    """How the result was come by, in the words of its method."""

    method: str
    apparatus: str
    heading: str  # over the determinations' densities
    conditions: list[str]
    derived_by: list[str]  # to 15 °C, and to 60 °F
    derived_from_c: str
    relative_density: str | None
    precision_confirmed: bool


class Facts(TypedDict):
    """The result, and the description of the sample and of the work."""

    sample: str
    product: str
    details: dict[str, str]
    method: str
    density_20c_g_ml: str | None
    expanded_uncertainty_g_ml: str
    coverage_factor: str
    coverage_percent: str
    derived: Derived | None
    replicates: StatedReplicates
    determinations: list[StatedDetermination]
    left_out: list[StatedDetermination]
    calibrations: list[StatedCalibration]
    equipment: list[StatedEquipment]
    analysts: list[str]
    traceable: bool
    simulated: bool
    methods: dict[str, str]
    tested_by: NotRequired[list[str]]
    printed_uncertainty_g_ml: NotRequired[str]
    derived_uncertainty_g_ml: NotRequired[str | None]
    density_g_ml: NotRequired[str]
    temperature_c: NotRequired[str]
    working: NotRequired[Working]
    conformity: NotRequired[Conformity | None]


class Answer(TypedDict):
    code: str
    finding: str
    answer: str


class Drafted(Facts):
    deviations: list[str]
    traceability_gaps: list[str]
    notes: list[str]
    corrections: NotRequired[list[str]]
    loosened: NotRequired[list[str]]
    people: NotRequired[dict[str, str]]  # full names and titles, by account
    full_names: NotRequired[list[FullName]]


class Replaces(TypedDict):
    number: str
    reason: str | None
    changes: list[str]


class Authorised(TypedDict):
    name: str
    meaning: str
    second_review: bool


class Statement(Drafted):
    number: str
    issued_at: str
    lab: Letterhead
    replaces: Replaces | None
    authorised: Authorised
    signer_fingerprint: str
    software: str
    answers: NotRequired[list[Answer]]

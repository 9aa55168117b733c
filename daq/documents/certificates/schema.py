"""Define the keys of a test certificate's content, as its evidence holds them.

Every figure is text. A key that is not required is absent from version 1 of the evidence.
"""

from typing import NotRequired

from typing_extensions import TypedDict

from daq.documents.letterhead import Letterhead
from daq.documents.run_content import FullName, StatedEquipment
from daq.samples.conformity import Conformity


class DerivedDensities(TypedDict):
    """The densities at 15 °C and 60 °F, which are calculated from the measured density."""

    vacuo_15c_g_ml: str
    air_15c_g_ml: str
    vacuo_60f_g_ml: str
    air_60f_g_ml: str


class StatedReplicates(TypedDict):
    """How the determinations were combined. `taken` is single, mean or median."""

    taken: str
    density_g_ml: NotRequired[str]
    density_20c_g_ml: str | None
    range_g_ml: str
    limit_g_ml: str
    repeatability_g_ml: str
    reproducibility_g_ml: str


class StatedDetermination(TypedDict):
    """One determination, with its density as its method states it. If excluded, it has `reason`."""

    run: str
    date: str
    equipment: str
    calibration: str | None
    temperature_c: str
    density_g_ml: NotRequired[str]
    density_20c_g_ml: str | None
    reason: NotRequired[str]


class StatedCalibration(TypedDict):
    """A pycnometer's calibration, or a density meter's water check.

    For a water check, `pycnometer` holds the meter's name.
    """

    run: str
    date: str
    pycnometer: str
    model: str | None
    serial_number: str | None
    is_certified: NotRequired[bool]  # the volume is from a calibration certificate, not from water
    max_deviation_divisions: NotRequired[str]
    kind: NotRequired[str]
    found: NotRequired[str]


class MethodDescription(TypedDict):
    """The description of the method by which the result was obtained."""

    method: str
    apparatus: str
    heading: str  # of the column of the determinations' densities
    conditions: list[str]  # in the wording of release 1.1.0
    test_conditions: NotRequired[list[str]]
    derived_by: list[str]  # the standards for 15 °C and for 60 °F, if values are derived
    derived_from_c: str
    relative_density: str | None
    precision_confirmed: bool


class OwnUncertainty(TypedDict):
    """A standard uncertainty of the laboratory's own, and the source of that value."""

    key: str
    standard_uncertainty: str
    source: str


class CertificateFacts(TypedDict):
    """The result, and the description of the sample and of the work."""

    sample: str
    product: str
    details: dict[str, str]
    method: str
    density_20c_g_ml: str | None
    expanded_uncertainty_g_ml: str
    coverage_factor: str
    coverage_percent: str
    derived: DerivedDensities | None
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
    working: NotRequired[MethodDescription]
    conformity: NotRequired[Conformity | None]
    own_uncertainties: NotRequired[list[OwnUncertainty]]


class JustifiedWarning(TypedDict):
    """A warning, and the reviewer's justification."""

    code: str
    finding: str
    answer: str


class CertificateStyle(TypedDict):
    """The laboratory's settings for the presentation of a test certificate."""

    accreditation: str | None
    unit: str
    base_temperature: str | None
    sampled_by_laboratory: bool
    statements: list[str]


class DraftContent(CertificateFacts):
    """The content of a draft certificate: the facts, and the notes for the customer."""

    deviations: list[str]
    traceability_gaps: list[str]
    notes: list[str]
    corrections: NotRequired[list[str]]
    loosened: NotRequired[list[str]]
    people: NotRequired[dict[str, str]]  # full names and titles, by account
    full_names: NotRequired[list[FullName]]
    style: NotRequired[CertificateStyle]


class Replacement(TypedDict):
    """The certificate that an amendment replaces, the reason, and what changed."""

    number: str
    reason: str | None
    changes: list[str]


class Authorisation(TypedDict):
    """Who authorised a certificate, and the meaning of the signature."""

    name: str
    meaning: str
    second_review: bool


class CertificateContent(DraftContent):
    """The whole content of an issued test certificate."""

    number: str
    issued_at: str
    lab: Letterhead
    replaces: Replacement | None
    authorised: Authorisation
    signer_fingerprint: str
    software: str
    answers: NotRequired[list[JustifiedWarning]]

"""The models of lab.toml, with the label and the help text of each setting."""

import re
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from daq.lab.lims_settings import LimsSettings
from daq.messages import Message
from drivers.settings import InstrumentSettings

FILE_NAME = "lab.toml"

PositiveNumber = Annotated[float, Field(gt=0, strict=True)]
Seconds = Annotated[float, Field(ge=0, le=86400, strict=True)]


class SettingsSection(BaseModel):
    """A table of lab.toml. It is immutable, and rejects unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Letterhead(SettingsSection):
    """The [lab] table: the name, address and logo at the top of signed documents."""

    # The limits keep a certificate's result on its first page.
    name: Annotated[str, Field(max_length=200)] | None = Field(
        None,
        title="Laboratory name",
        description="The laboratory's name is printed at the top of every signed document.",
    )
    address: Annotated[str, Field(max_length=400)] | None = Field(
        None,
        title="Address",
        description="The address is printed below the laboratory's name on signed documents.",
    )
    accreditation: Annotated[str, Field(max_length=200)] | None = Field(
        None,
        title="Accreditation number",
        description="The laboratory's accreditation is printed on test certificates, below the "
        "address. Include the accreditation body, as in “UKAS 1234”.",
    )
    logo: str | None = Field(
        None,
        title="Logo",
        description="The laboratory's logo, as a PNG, JPEG or SVG file of up to 2 MB.",
    )


class ProcedureSettings(SettingsSection):
    """The [procedure] table: waiting times and tolerances. A run stores them when it starts."""

    balance_wait_s: Seconds = Field(
        900,
        title="Waiting time in the balance case (s)",
        description="The time for which a pycnometer stays in the balance case before it is "
        "weighed. Less than 900 s is a deviation from the standard.",
    )
    bath_window_s: Seconds = Field(
        30,
        title="Temperature observation time (s)",
        description="The time for which the bath temperature is observed before it is recorded.",
    )
    stability_span_s: Annotated[float, Field(ge=0, le=120, strict=True)] = Field(
        5,
        title="Balance stability time (s)",
        description="The time for which a balance reading must be stable before it is recorded.",
    )
    zero_tolerance_mg: PositiveNumber = Field(
        0.2,
        title="Zero reading tolerance (mg)",
        description="The largest acceptable reading of the unloaded balance after a weighing.",
    )
    empty_mass_tolerance_mg: PositiveNumber = Field(
        2,
        title="Empty mass tolerance (mg)",
        description="The largest acceptable change in a pycnometer's empty mass since its "
        "calibration.",
    )
    calibration_interval_days: Annotated[int, Field(gt=0, le=36500, strict=True)] = Field(
        365,
        title="Pycnometer calibration interval (days)",
        description="The time for which a pycnometer's calibration is valid.",
    )
    balance_check_limit_mg: PositiveNumber = Field(
        0.5,
        title="Balance check tolerance (mg)",
        description="The largest acceptable error of the balance with a check weight.",
    )
    wrong_vessel_mg: PositiveNumber = Field(
        100,
        title="Wrong pycnometer threshold (mg)",
        description="If a pycnometer's empty mass differs from its calibrated empty mass by this "
        "amount or more, pycnolab reports that a different pycnometer was weighed.",
    )
    arm_difference_divisions: PositiveNumber = Field(
        2.5,
        title="Arm difference tolerance (divisions)",
        description="The liquid levels in a pycnometer's two arms differ by about the same amount "
        "at every filling. pycnolab gives a warning if that difference changes by more than this "
        "number of scale divisions.",
    )
    calibration_gap_pct: PositiveNumber = Field(
        45,
        title="Maximum gap between calibration points (%)",
        description="The largest acceptable gap between the points of a pycnometer's calibration, "
        "as a percentage of the length of its scale.",
    )
    replicate_span_days: Annotated[int, Field(ge=0, le=36500, strict=True)] = Field(
        3,
        title="Maximum time between replicates (days)",
        description="The longest acceptable time between the determinations of one sample.",
    )
    layering_limit_g_ml: Annotated[float, Field(gt=0, le=0.05, strict=True)] = Field(
        0.0005,
        title="Layering tolerance (g/mL)",
        description="The largest acceptable difference between the densities of the top, middle "
        "and bottom samples of one tank. A tank with a larger difference is reported as layered.",
    )
    run_span_hours: Annotated[float, Field(gt=0, le=10**6, strict=True)] = Field(
        24,
        title="Maximum duration of a determination (hours)",
        description="The longest acceptable time for one density determination. The same limit "
        "applies to each filling with water during a calibration.",
    )
    air_density_g_ml: Annotated[float, Field(ge=0.0007, le=0.0014, strict=True)] = Field(
        0.0012,
        title="Air density (g/mL)",
        description="The air density for the buoyancy correction of a fixed-volume pycnometer. "
        "This value is used only if no room conditions are entered for the run.",
    )
    water_check_limit_g_ml: Annotated[float, Field(gt=0, le=0.005, strict=True)] = Field(
        0.0001,
        title="Water check tolerance (g/mL)",
        description="The largest acceptable error of a density meter when it is checked with pure "
        "water.",
    )
    water_check_days: Annotated[int, Field(ge=0, le=36500, strict=True)] = Field(
        7,
        title="Water check interval (days)",
        description="The time for which a density meter's water check is valid.",
    )


class MethodSettings(SettingsSection):
    """A [methods.NAME] table: the standard and its precision. A run stores them when it starts."""

    standard: (
        Annotated[str, Field(min_length=1, max_length=60, pattern=r"^[^\x00-\x1f]*$")] | None
    ) = Field(
        None,
        title="Standard",
        description="The standard that the laboratory follows, such as ASTM D70-21. If this is "
        "empty, test certificates name no standard.",
    )
    repeatability_g_ml: Annotated[float, Field(gt=0, le=0.02, strict=True)] | None = Field(
        None,
        title="Repeatability r (g/mL)",
        description="The largest acceptable difference between two determinations in one "
        "laboratory.",
    )
    reproducibility_g_ml: Annotated[float, Field(gt=0, le=0.05, strict=True)] | None = Field(
        None,
        title="Reproducibility R (g/mL)",
        description="The largest acceptable difference between the results of two laboratories.",
    )

    @model_validator(mode="after")
    def _check_precision_and_standard(self) -> Self:
        repeatability, reproducibility = self.repeatability_g_ml, self.reproducibility_g_ml
        if (repeatability is None) != (reproducibility is None) or (repeatability or 0) > (
            reproducibility or 0
        ):
            raise ValueError(
                "Enter both the repeatability and the reproducibility. The reproducibility must "
                "not be less than the repeatability."
            )
        if re.search(r"3505|5281", self.standard or ""):
            raise ValueError(
                "ISO 5281 and ASTM D3505 have their own tables for a bicapillary pycnometer, and "
                "this method does not use those tables. Enter another standard for this method, "
                "or leave the standard empty."
            )
        return self


class CertificateSettings(SettingsSection):
    """The [certificates] table: the presentation, review and signing of test certificates."""

    unit: Literal["g/mL", "kg/m3"] = Field(
        "g/mL", title="Unit of the results", description="The unit of the reported densities."
    )
    base_temperature: Literal["20C", "15C"] | None = Field(
        None,
        title="Temperature of the main result",
        description="By default, the main result is at the temperature that the test method "
        "states. If you select another temperature, the certificate marks the density as derived "
        "(calculated from the measured density).",
    )
    sampled_by_laboratory: Annotated[bool, Field(strict=True)] = Field(
        False,
        title="Sampling by the laboratory",
        description="Whether the laboratory takes the samples itself. Otherwise, test certificates "
        "state that the sampling details were supplied with the sample.",
    )
    statements: Annotated[str, Field(max_length=2000)] | None = Field(
        None,
        title="Standard statements",
        description="Your own statements, such as the terms of business. Each line is printed as a "
        "paragraph at the end of every test certificate.",
    )
    second_review: Annotated[bool, Field(strict=True)] = Field(
        True,
        title="Second review",
        description="Whether the reviewer must be a person who did not work on the sample. This "
        "applies only if the laboratory has accounts.",
    )
    key: str | None = Field(
        None,
        title="Signing key",
        description="The file with your own signing key, the secret key with which pycnolab signs "
        "documents. The file format must be .pfx, .p12, PEM or DER. If this is empty, pycnolab "
        "creates a key.",
    )
    signer: str | None = Field(
        None,
        title="Signing certificate",
        description="The file with your signing certificate, which states who owns the signing "
        "key. Include the certificates of the organisations that issued it. This file is needed "
        "only if the signing key's file has the format PEM or DER.",
    )
    fonts: tuple[str, ...] = Field(
        (),
        title="Font folders",
        description="Folders with fonts for scripts other than Latin, Greek and Cyrillic.",
    )
    timestamp_url: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = Field(
        None,
        title="Time-stamping service",
        description="The web address of an independent service that certifies when each document "
        "was signed. The service must follow the standard RFC 3161.",
    )

    @model_validator(mode="after")
    def _check_key_and_signer(self) -> Self:
        is_pkcs12 = (self.key or "").lower().endswith((".pfx", ".p12"))
        if bool(self.key) != bool(self.signer) and not is_pkcs12:
            raise ValueError(
                'Set both "key" and "signer": the files of your signing key and of its signing '
                'certificate. A .pfx or .p12 file contains both, and needs only "key". If you set '
                "neither, pycnolab creates a key."
            )
        return self


class ReportSettings(SettingsSection):
    """The [reports] table: the review of quantity reports, and the limits of their checks."""

    second_review: Annotated[bool, Field(strict=True)] = Field(
        False,
        title="Second review of quantity reports",
        description="Whether a second person, a reviewer who did not prepare the report, must "
        "sign each quantity report with a password. Every warning then needs a justification.",
    )
    figure_difference_pct: PositiveNumber = Field(
        0.5,
        title="Limit for the vessel's figure and the bill of lading (%)",
        description="A quantity report gives a warning if the weight stated by the vessel or the "
        "bill of lading differs from the calculated weight by more than this percentage. The "
        "report also gives a warning if a vessel experience factor changes the vessel's quantity "
        "by more than this percentage.",
    )
    highest_temperature_c: Annotated[float, Field(strict=True)] = Field(
        45,
        title="Highest usual temperature of an unheated product (°C)",
        description="A quantity report gives a warning if a tank's temperature is above this "
        "value.",
    )
    lowest_temperature_c: Annotated[float, Field(strict=True)] = Field(
        -20,
        title="Lowest usual temperature of an unheated product (°C)",
        description="A quantity report gives a warning if a tank's temperature is below this "
        "value.",
    )
    lowest_heated_temperature_c: Annotated[float, Field(strict=True)] = Field(
        90,
        title="Lowest usual temperature of asphalt (°C)",
        description="A quantity report gives a warning if a tank's temperature is below this "
        "value.",
    )
    temperature_change_c: PositiveNumber = Field(
        10,
        title="Limit for a temperature difference (°C)",
        description="A quantity report gives a warning if a tank's opening and closing "
        "temperatures differ by more than this value. The same limit applies between tanks of one "
        "product. For asphalt, the limit is three times this value.",
    )
    depth_temperature_difference_c: PositiveNumber = Field(
        3,
        title="Limit for the temperatures at different depths (°C)",
        description="A quantity report gives a warning if the top, middle and bottom temperatures "
        "of one tank differ by more than this value. For asphalt, the limit is three times this "
        "value.",
    )
    reference_height_difference_mm: PositiveNumber = Field(
        25,
        title="Limit for the observed reference height (mm)",
        description="A quantity report gives a warning if the observed reference height differs "
        "from the tank's registered height by more than this value.",
    )
    free_water_change_pct: PositiveNumber = Field(
        0.3,
        title="Limit for a change of free water (%)",
        description="A quantity report gives a warning if the free water in a tank changes by more "
        "than this percentage of the transferred volume. The change is calculated from the water "
        "dips.",
    )
    density_change_g_ml: PositiveNumber = Field(
        0.001,
        title="Limit for a density change during a delivery (g/mL)",
        description="A quantity report gives a warning if a tank received nothing, but its "
        "opening and closing densities differ by more than this value.",
    )
    received_density_g_ml: PositiveNumber = Field(
        0.02,
        title="Limit for the density of a received product (g/mL)",
        description="The largest expected difference in density between the product that a tank "
        "receives and the product that is already in the tank. A quantity report gives a warning "
        "if the tank's density changes by more than this difference can explain.",
    )


class BackupSettings(SettingsSection):
    """The [backups] table: the folder and schedule of automatic backups."""

    folder: str | None = Field(
        None,
        title="Backup folder",
        description="The folder for scheduled backups. Select a folder on another disk of the "
        "server's computer. If this is empty, no backups are scheduled.",
    )
    every_hours: Annotated[float, Field(gt=0, le=8784, strict=True)] = Field(
        24, title="Backup interval (hours)", description="The time between two scheduled backups."
    )
    keep: Annotated[int, Field(ge=1, le=10_000, strict=True)] = Field(
        14,
        title="Number of backups to keep",
        description="When there are more scheduled backups than this number, the oldest are "
        "deleted.",
    )


class Settings(SettingsSection):
    """The whole of lab.toml."""

    lab: Letterhead = Field(default_factory=Letterhead)
    instruments: dict[str, InstrumentSettings] = Field(default_factory=dict)
    procedure: ProcedureSettings = Field(default_factory=ProcedureSettings)
    methods: dict[
        Literal["fixed-volume", "displacement", "meter", "bicapillary"], MethodSettings
    ] = Field(default_factory=dict)
    certificates: CertificateSettings = Field(default_factory=CertificateSettings)
    reports: ReportSettings = Field(default_factory=ReportSettings)
    backups: BackupSettings = Field(default_factory=BackupSettings)
    lims: LimsSettings = Field(default_factory=LimsSettings)


SECTION_MODELS: dict[str, type[BaseModel]] = {
    "lab": Letterhead,
    "instruments": InstrumentSettings,
    "procedure": ProcedureSettings,
    "methods": MethodSettings,
    "certificates": CertificateSettings,
    "reports": ReportSettings,
    "backups": BackupSettings,
    "lims": LimsSettings,
}


def setting_title(path: str) -> str | None:
    """Return the label of a setting such as `lims.unit`, or None if there is no such setting."""
    section, *keys = path.split(".")
    if section not in SECTION_MODELS or not keys:
        return None
    *owner, key = keys if section in ("instruments", "methods") else keys[:1]
    field = SECTION_MODELS[section].model_fields.get(key)
    if field is None:
        return None
    return f"{field.title} of “{'.'.join(owner)}”" if owner else field.title


def describe_widening(field: FieldInfo, used: float) -> Message:
    """Return the sentence that a document prints about a limit that is wider than its default."""
    return Message(
        "The laboratory's setting “{tolerance}” was {used:g}, which is less strict than the "
        "default of {default:g}.",
        tolerance=field.title,
        default=field.default,
        used=used,
    )

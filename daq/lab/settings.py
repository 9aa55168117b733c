"""The models of lab.toml, and the functions that read and validate the file."""

import codecs
import difflib
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from daq.lab.errors import Refused
from daq.lab.lims_settings import LimsSettings
from daq.lab.validation import describe_validation_error
from daq.messages import Message, Operation, sentences, set_options, suggest
from drivers.settings import InstrumentSettings

FILE_NAME = "lab.toml"
MAX_FILE_BYTES = 1_000_000

# A `protocol = "manual"` line that the user left in place after enabling the example below it.
_SUPERSEDED_MANUAL_PROTOCOL = re.compile(
    r'^(?=[ \t]*protocol *= *"manual".*\n(?:(?![ \t]*\[).*\n)*?[ \t]*protocol *=)', re.M
)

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


def require_lab(folder: Path) -> None:
    """Raise Refused unless the folder contains a lab.toml."""
    if not (folder / FILE_NAME).exists():
        raise Refused(
            sentences(
                Message("{folder} is not a lab folder: it has no settings file.", folder=folder),
                Message("Create a lab folder.", suggest(Operation.CREATE_LAB)),
                Message("Alternatively, select an existing lab folder.", set_options(lab=None)),
            )
        )


def load_settings(folder: Path) -> Settings:
    """Read and validate the lab.toml of a lab folder."""
    return parse_settings(read_settings_text(folder), folder)


def read_settings_text(folder: Path) -> str:
    """Read lab.toml as text. Accept UTF-8, UTF-16 and any line ending."""
    require_lab(folder)
    path = folder / FILE_NAME
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise Refused(
            "{path} is over {limit_mb} MB, which is too large for a settings file. Restore the "
            "correct file, from a backup if necessary.",
            path=path,
            limit_mb=MAX_FILE_BYTES // 10**6,
        )
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise Refused(
            "{path}, line {line}, is not UTF-8. Save the file as UTF-8.", path=path, line=line
        ) from None
    return _SUPERSEDED_MANUAL_PROTOCOL.sub("# ", re.sub("\r\n?", "\n", text))


def parse_settings(text: str, folder: Path) -> Settings:
    """Parse and validate the text of lab.toml. Relative paths refer to `folder`."""
    path = folder / FILE_NAME
    try:
        return Settings.model_validate(_parse_toml(text, path), context={"folder": folder})
    except ValidationError as error:
        raise InvalidSettings(path, error.errors()) from None


class InvalidSettings(Refused):
    """lab.toml has invalid values. `problems` maps a key, such as lab.name, to its problem."""

    def __init__(self, path: Path, errors: list[ErrorDetails]) -> None:
        problems = [(".".join(map(str, error["loc"])), _describe_error(error)) for error in errors]
        lines = (
            Message("\n  {key}: {problem}", key=key, problem=problem) for key, problem in problems
        )
        super().__init__(sentences(Message("{path} has invalid settings:", path=path), *lines))
        self.problems = dict(problems)


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    # "C:\temp\new.png" is valid TOML, with a tab and a line break in it, so look before parsing.
    if backslash := re.search(
        r"^[ \t]*(port|protocol|logo|key|signer|fonts|folder|outbox)"
        r'\s*=[\s\[]*"(?:[^"\\\n]|\\\\)*\\[^\\]',
        text,
        re.M,
    ):
        line = text.count("\n", 0, backslash.end() - 1) + 1
        raise Refused(
            "{path}, line {line}: a backslash inside double quotes starts an escape sequence (a "
            "code for a special character), so the path is read incorrectly. Write the path in "
            "single quotes, as in 'C:\\lab\\logo.png', or with forward slashes.",
            path=path,
            line=line,
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        duplicate = _describe_duplicate_key(text) if "overwrite" in str(error) else None
        problem = duplicate or Message("{cause}. Correct that line.", cause=str(error))
        raise Refused(
            sentences(
                Message(
                    "{path} is not valid TOML, which is the format of the settings file.", path=path
                ),
                problem,
            )
        ) from None


def _describe_duplicate_key(text: str) -> str | None:
    lines: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("["):
            lines.clear()
        elif (key := re.match(r"\s*([\w-]+)\s*=", line)) and (
            first := lines.setdefault(key[1], number)
        ) != number:
            return Message(
                "The setting {key} is set on line {first} and again on line {second}. Remove one "
                "of the two lines.",
                key=key[1],
                first=first,
                second=number,
            )
    return None


def _describe_error(error: ErrorDetails) -> str:
    if error["loc"] == ("certificates", "timestamp_url"):
        return "Enter an address that starts with http:// or https:// and has no spaces."
    if error["type"] != "extra_forbidden":
        return describe_validation_error(error)
    *sections, key = map(str, error["loc"])
    model = SECTION_MODELS[sections[0]] if sections else Settings
    if key in LimsSettings.model_fields and sections in (
        [],
        ["certificates"],
        ["reports"],
        ["backups"],
    ):
        return (
            "This setting belongs in the section for the LIMS. Put the line [lims] above this "
            "setting."
        )
    if similar := difflib.get_close_matches(key, model.model_fields, n=1):
        return Message("There is no such setting. Did you mean {key}?", key=similar[0])
    return Message(
        "There is no such setting. The settings in this section are: {keys}.",
        keys=", ".join(model.model_fields),
    )

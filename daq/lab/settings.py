"""The models of lab.toml, and the functions that read and validate the file."""

import codecs
import difflib
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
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
    name: Annotated[str, Field(max_length=200)] | None = None
    address: Annotated[str, Field(max_length=400)] | None = None
    logo: str | None = None


class ProcedureSettings(SettingsSection):
    """The [procedure] table: waiting times and tolerances. A run stores them when it starts."""

    balance_wait_s: Seconds = 900
    bath_window_s: Seconds = 30
    stability_span_s: Annotated[float, Field(ge=0, le=120, strict=True)] = 5
    zero_tolerance_mg: PositiveNumber = 0.2
    empty_mass_tolerance_mg: PositiveNumber = 2
    calibration_interval_days: Annotated[int, Field(gt=0, le=36500, strict=True)] = 365
    balance_check_limit_mg: PositiveNumber = 0.5
    wrong_vessel_mg: PositiveNumber = 100
    arm_difference_divisions: PositiveNumber = 2.5
    calibration_gap_pct: PositiveNumber = 45
    replicate_span_days: Annotated[int, Field(ge=0, le=36500, strict=True)] = 3
    run_span_hours: Annotated[float, Field(gt=0, le=10**6, strict=True)] = 24
    air_density_g_ml: Annotated[float, Field(ge=0.0007, le=0.0014, strict=True)] = 0.0012
    water_check_limit_g_ml: Annotated[float, Field(gt=0, le=0.005, strict=True)] = 0.0001
    water_check_days: Annotated[int, Field(ge=0, le=36500, strict=True)] = 7


class MethodSettings(SettingsSection):
    """A [methods.NAME] table: the standard and its precision. A run stores them when it starts."""

    standard: (
        Annotated[str, Field(min_length=1, max_length=60, pattern=r"^[^\x00-\x1f]*$")] | None
    ) = None
    repeatability_g_ml: Annotated[float, Field(gt=0, le=0.02, strict=True)] | None = None
    reproducibility_g_ml: Annotated[float, Field(gt=0, le=0.05, strict=True)] | None = None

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
                "ISO 5281 and ASTM D3505 apply only to a bicapillary pycnometer, and have their "
                "own tables. Enter another standard."
            )
        return self


class CertificateSettings(SettingsSection):
    """The [certificates] table: signing key, fonts, second review and time stamps."""

    key: str | None = None
    signer: str | None = None
    fonts: tuple[str, ...] = ()
    second_review: Annotated[bool, Field(strict=True)] = True
    timestamp_url: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None

    @model_validator(mode="after")
    def _check_key_and_signer(self) -> Self:
        is_pkcs12 = (self.key or "").lower().endswith((".pfx", ".p12"))
        if bool(self.key) != bool(self.signer) and not is_pkcs12:
            raise ValueError(
                'Set both "key" and "signer", or set "key" to a .pfx file, or set neither.'
            )
        return self


class BackupSettings(SettingsSection):
    """The [backups] table: the folder and schedule of automatic backups."""

    folder: str | None = None
    every_hours: Annotated[float, Field(gt=0, le=8784, strict=True)] = 24
    keep: Annotated[int, Field(ge=1, le=10_000, strict=True)] = 14


class Settings(SettingsSection):
    """The whole of lab.toml."""

    lab: Letterhead = Field(default_factory=Letterhead)
    instruments: dict[str, InstrumentSettings] = Field(default_factory=dict)
    procedure: ProcedureSettings = Field(default_factory=ProcedureSettings)
    methods: dict[Literal["fixed-volume", "displacement", "meter"], MethodSettings] = Field(
        default_factory=dict
    )
    certificates: CertificateSettings = Field(default_factory=CertificateSettings)
    backups: BackupSettings = Field(default_factory=BackupSettings)
    lims: LimsSettings = Field(default_factory=LimsSettings)


def require_lab(folder: Path) -> None:
    """Raise Refused unless the folder contains a lab.toml."""
    if not (folder / FILE_NAME).exists():
        raise Refused(
            sentences(
                Message("There is no lab in {folder}.", folder=folder),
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
            "{path}, line {line}: a backslash inside double quotes starts an escape sequence. "
            r"Write the path in single quotes, as in 'C:\lab\logo.png', or with forward slashes.",
            path=path,
            line=line,
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        duplicate = _describe_duplicate_key(text) if "overwrite" in str(error) else None
        problem = duplicate or Message("{cause}. Correct that line.", cause=str(error))
        raise Refused(sentences(Message("{path} is not valid TOML.", path=path), problem)) from None


def _describe_duplicate_key(text: str) -> str | None:
    lines: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("["):
            lines.clear()
        elif (key := re.match(r"\s*([\w-]+)\s*=", line)) and (
            first := lines.setdefault(key[1], number)
        ) != number:
            return Message(
                "The key {key} is set on line {first} and again on line {second}. Remove one of "
                "the two lines.",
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
    model: Any = Settings
    if sections:
        tables = {"instruments": InstrumentSettings, "methods": MethodSettings}
        model = tables.get(sections[0]) or Settings.model_fields[sections[0]].annotation
    if key in LimsSettings.model_fields and sections in ([], ["certificates"], ["backups"]):
        return "There is no such setting here. Put the line [lims] above this setting."
    if similar := difflib.get_close_matches(key, model.model_fields, n=1):
        return Message("There is no such setting. Did you mean {key}?", key=similar[0])
    return Message(
        "There is no such setting. The settings in this section are: {keys}.",
        keys=", ".join(model.model_fields),
    )

"""lab.toml."""

import codecs
import difflib
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from daq.lab.errors import Refused
from daq.lab.lims_settings import Lims
from drivers.settings import InstrumentSettings

FILE_NAME = "lab.toml"
LARGEST_BYTES = 1_000_000

# As the new file invites, the # was taken from a second `protocol` line, and the first was left.
_OVERRULED = re.compile(
    r'^(?=[ \t]*protocol *= *"manual".*\n(?:(?![ \t]*\[).*\n)*?[ \t]*protocol *=)', re.M
)

Positive = Annotated[float, Field(gt=0, strict=True)]
Seconds = Annotated[float, Field(ge=0, le=86400, strict=True)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Letterhead(Section):
    # The limits keep a certificate's result on its first page.
    name: Annotated[str, Field(max_length=200)] | None = None
    address: Annotated[str, Field(max_length=400)] | None = None
    logo: str | None = None


class ProcedureSettings(Section):
    """A run keeps these as they were when it started."""

    balance_wait_s: Seconds = 900
    bath_window_s: Seconds = 30
    stability_span_s: Annotated[float, Field(ge=0, le=120, strict=True)] = 5
    zero_tolerance_mg: Positive = 0.2
    empty_mass_tolerance_mg: Positive = 2
    calibration_interval_days: Annotated[int, Field(gt=0, le=36500, strict=True)] = 365
    balance_check_limit_mg: Positive = 0.5
    wrong_vessel_mg: Positive = 100
    arm_difference_divisions: Positive = 2.5
    calibration_gap_pct: Positive = 45
    replicate_span_days: Annotated[int, Field(ge=0, le=36500, strict=True)] = 3
    run_span_hours: Annotated[float, Field(gt=0, le=10**6, strict=True)] = 24
    air_density_g_ml: Annotated[float, Field(ge=0.0007, le=0.0014, strict=True)] = 0.0012
    water_check_limit_g_ml: Annotated[float, Field(gt=0, le=0.005, strict=True)] = 0.0001
    water_check_days: Annotated[int, Field(ge=0, le=36500, strict=True)] = 7


class MethodSettings(Section):
    """What only the lab's own copy of a standard can say. A run keeps these too."""

    standard: (
        Annotated[str, Field(min_length=1, max_length=60, pattern=r"^[^\x00-\x1f]*$")] | None
    ) = None
    repeatability_g_ml: Annotated[float, Field(gt=0, le=0.02, strict=True)] | None = None
    reproducibility_g_ml: Annotated[float, Field(gt=0, le=0.05, strict=True)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        small, big = self.repeatability_g_ml, self.reproducibility_g_ml
        if (small is None) != (big is None) or (small or 0) > (big or 0):
            raise ValueError(
                "give both the repeatability and the reproducibility, which is no less"
            )
        if re.search(r"3505|5281", self.standard or ""):
            raise ValueError(
                "that standard is for a bicapillary pycnometer, and has its own tables"
            )
        return self


class Certificates(Section):
    key: str | None = None
    signer: str | None = None
    fonts: tuple[str, ...] = ()
    second_review: Annotated[bool, Field(strict=True)] = True
    timestamp_url: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        holds_both = (self.key or "").lower().endswith((".pfx", ".p12"))
        if bool(self.key) != bool(self.signer) and not holds_both:
            raise ValueError("give both key and signer, or neither, or a .pfx file as the key")
        return self


class Backups(Section):
    folder: str | None = None
    every_hours: Annotated[float, Field(gt=0, le=8784, strict=True)] = 24
    keep: Annotated[int, Field(ge=1, le=10_000, strict=True)] = 14


class Settings(Section):
    lab: Letterhead = Field(default_factory=Letterhead)
    instruments: dict[str, InstrumentSettings] = Field(default_factory=dict)
    procedure: ProcedureSettings = Field(default_factory=ProcedureSettings)
    methods: dict[Literal["fixed-volume", "displacement", "meter"], MethodSettings] = Field(
        default_factory=dict
    )
    certificates: Certificates = Field(default_factory=Certificates)
    backups: Backups = Field(default_factory=Backups)
    lims: Lims = Field(default_factory=Lims)


def require_lab(folder: Path) -> None:
    if not (folder / FILE_NAME).exists():
        raise Refused(
            "There is no lab in {folder}. Run `pycnolab init`, or name another with --lab.",
            folder=folder,
        )


def load_settings(folder: Path) -> Settings:
    return settings_in(text_in(folder), folder)


def text_in(folder: Path) -> str:
    """lab.toml, however an editor saved it."""
    require_lab(folder)
    path = folder / FILE_NAME
    with path.open("rb") as file:
        content = file.read(LARGEST_BYTES + 1)
    if len(content) > LARGEST_BYTES:
        raise Refused(
            f"{path} is over {LARGEST_BYTES // 10**6} MB, which no lab's settings are. "
            "Put the right file back, from a backup if need be."
        )
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise Refused(
            "{path}, line {line}, is not UTF-8. Save the file as UTF-8.", path=path, line=line
        ) from None
    return _OVERRULED.sub("# ", re.sub("\r\n?", "\n", text))


def settings_in(text: str, folder: Path) -> Settings:
    path = folder / FILE_NAME
    try:
        return Settings.model_validate(_parse(text, path), context={"folder": folder})
    except ValidationError as error:
        raise Mistaken(path, error.errors()) from None


class Mistaken(Refused):
    """`mistakes` has what is wrong, by its place, such as procedure.balance_wait_s."""

    def __init__(self, path: Path, errors: list[ErrorDetails]) -> None:
        found = [(".".join(map(str, each["loc"])), _describe(each)) for each in errors]
        super().__init__("\n  ".join([f"{path} has mistakes:", *map(": ".join, found)]))
        self.mistakes = dict(found)


def _parse(text: str, path: Path) -> dict[str, Any]:
    # "C:\temp\new.png" is valid TOML, with a tab and a line break in it, so look before parsing.
    if backslash := re.search(
        r"^[ \t]*(port|protocol|logo|key|signer|fonts|folder|outbox)"
        r'\s*=[\s\[]*"(?:[^"\\\n]|\\\\)*\\[^\\]',
        text,
        re.M,
    ):
        line = text.count("\n", 0, backslash.end() - 1) + 1
        raise Refused(
            f"{path}, line {line}: a backslash inside double quotes starts an escape. "
            r"Write the path in single quotes, as in 'C:\lab\logo.png', or with forward slashes."
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        why = _set_twice(text) if "overwrite" in str(error) else None
        raise Refused(f"{path} is not valid TOML: {why or f'{error}. Mend that line.'}") from None


def _set_twice(text: str) -> str | None:
    lines: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("["):
            lines.clear()
        elif (key := re.match(r"\s*([\w-]+)\s*=", line)) and (
            first := lines.setdefault(key[1], number)
        ) != number:
            return f"{key[1]} is set on line {first} and again on line {number}. Remove one."
    return None


def _describe(mistake: ErrorDetails) -> str:
    if mistake["type"] != "extra_forbidden":
        return mistake["msg"].removeprefix("Value error, ")
    *sections, key = map(str, mistake["loc"])
    model: Any = Settings
    if sections:
        tables = {"instruments": InstrumentSettings, "methods": MethodSettings}
        model = tables.get(sections[0]) or Settings.model_fields[sections[0]].annotation
    if key in Lims.model_fields and sections in ([], ["certificates"], ["backups"]):
        return "no such setting here. Put the line [lims] above it."
    if near := difflib.get_close_matches(key, model.model_fields, n=1):
        return f"no such setting. Did you mean {near[0]}?"
    return f"no such setting. Known here: {', '.join(model.model_fields)}."

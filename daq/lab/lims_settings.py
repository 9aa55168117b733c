"""The [lims] section of lab.toml."""

import codecs
import difflib
import os
import re
from contextlib import suppress
from decimal import Decimal
from pathlib import Path, PureWindowsPath
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from daq.lab.sample_fields import EXPORTED_FIELD_NAMES
from daq.messages import Message

DEFAULT_COLUMNS = (
    *("sample", "test", "density", "unit", "temperature_c", "uncertainty", "k", "method"),
    *("conformity", "certificate", "state", "supersedes", "simulated", "time", "reason"),
)
COLUMNS = (*DEFAULT_COLUMNS, "density_20c", "product", *EXPORTED_FIELD_NAMES)
RESERVED_FOLDERS = ("keys", "certificates", "reports")
IS_PYCNOLAB_FILE = re.compile(r"C-[0-9]+-[0-9]+-[a-z]+-[0-9a-f]{10}\.csv").fullmatch

# Release 1.1.0 also accepted + and ., so its lab.toml may have a keyword that SENAITE forbids.
_is_keyword = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_+.-]{0,99}").fullmatch
_is_temperature = re.compile(r"-?[0-9]{1,3}(\.[0-9]{1,3})?").fullmatch


def keyword_problem(keyword: str) -> str | None:
    """Return why SENAITE cannot have an analysis with this keyword, or None."""
    if re.fullmatch(r"[A-Za-z0-9_-]*", keyword):
        return None
    return Message(
        "{keyword!r} cannot be a keyword. The LIMS named SENAITE identifies each analysis by a "
        "keyword. A keyword may contain only letters, digits and the characters _ and -. Enter "
        "the keyword that the analysis has in SENAITE.",
        keyword=keyword,
    )


def may_create_outbox(outbox: str) -> bool:
    """Return whether the LIMS folder is directly inside the lab folder, and so may be created.

    Any other folder may be on a share that is disconnected.
    """
    path = PureWindowsPath(outbox)  # either slash ends a folder
    return len(path.parts) == 1 and not path.anchor


class LimsSettings(BaseModel):
    """Where result files for a LIMS are written, and in which format."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    outbox: str | None = Field(
        None,
        title="LIMS folder",
        description="The folder from which the LIMS imports files, as seen from the server's "
        "computer. If this is empty, no files are written.",
    )
    layout: Literal["csv", "senaite"] = Field(
        "csv",
        title="File format",
        description="The format of the result files: a general CSV file, or a file for the LIMS "
        "named SENAITE.",
    )
    unit: Literal["g/mL", "kg/m3"] = Field(
        "g/mL", title="Unit in LIMS files", description="The unit of the density and uncertainty."
    )
    columns: tuple[str, ...] = Field(
        DEFAULT_COLUMNS, title="Columns", description="The columns of a CSV file, in order."
    )
    headings: dict[str, str] = Field(
        default_factory=dict,
        title="Column headings",
        description="Your own headings for the columns of the CSV file. For each column that you "
        "want to rename, enter its standard name and your heading.",
    )
    delimiter: Literal[",", ";", "\t", "|"] = Field(
        ",", title="Delimiter", description="The character between the columns of a CSV file."
    )
    decimal_mark: Literal["point", "comma"] = Field(
        "point", title="Decimal mark", description="The decimal mark in a CSV file."
    )
    encoding: str = Field(
        "utf-8",
        title="Encoding",
        description="The text encoding of a CSV file, such as utf-8, utf-8-sig, utf-16 or cp1252.",
    )
    density_keywords: dict[str, str] = Field(
        default_factory=lambda: {"20": "Density20"},
        title="Density keywords",
        description="The keyword by which the LIMS SENAITE identifies the density analysis. Enter "
        "one keyword for each temperature in °C.",
    )
    uncertainty_keyword: str = Field(
        "DensityU",
        title="Uncertainty keyword",
        description="The keyword by which the LIMS SENAITE identifies the uncertainty of the "
        "density. If this is empty, the uncertainty is omitted.",
    )

    @property
    def keywords(self) -> list[str]:
        """All the SENAITE keywords."""
        return [*self.density_keywords.values(), *filter(None, [self.uncertainty_keyword])]

    def make_outbox(self, lab_folder: Path) -> None:
        """Create the LIMS folder if it is directly inside the lab folder."""
        if self.outbox and may_create_outbox(self.outbox):
            with suppress(OSError):  # the first failed export reports the cause
                (lab_folder / self.outbox).mkdir(exist_ok=True)

    @field_validator("outbox")
    @classmethod
    def _check_outbox(cls, outbox: str | None) -> str | None:
        if outbox is not None and (not outbox.strip() or re.search(r"[\x00-\x1f]", outbox)):
            raise ValueError("Enter the path of a folder, or remove this setting.")
        if outbox and os.path.normpath(outbox).lower() in (".", *RESERVED_FOLDERS):
            raise ValueError("The LIMS reads every file in this folder. Select a separate folder.")
        return outbox

    @field_validator("columns", "headings")
    @classmethod
    def _check_column_names(cls, columns: tuple[str, ...] | dict[str, str]) -> object:
        for name in (name for name in columns if name not in COLUMNS):
            if similar := difflib.get_close_matches(name, COLUMNS, n=1):
                raise ValueError(f"There is no column {name!r}. Did you mean {similar[0]}?")
            raise ValueError(f"There is no column {name!r}. The columns are: {', '.join(COLUMNS)}.")
        return columns

    @field_validator("columns")
    @classmethod
    def _check_required_columns(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        selected = set(columns)
        if len(selected) < len(columns):
            raise ValueError("A column is listed twice. List each column once.")
        if not {"sample", "state"} <= selected:
            raise ValueError(
                'Include the columns "sample" and "state". The LIMS needs both columns to '
                "recognise a withdrawn result."
            )
        if not selected & {"density", "density_20c"}:
            raise ValueError(
                'The LIMS file must contain a density. Include the column "density" or the column '
                '"density_20c".'
            )
        if selected & {"density", "uncertainty"} and "temperature_c" not in selected:
            raise ValueError(
                'The values in the columns "density" and "uncertainty" are not always at 20 °C, '
                'so the LIMS needs their temperature. Include the column "temperature_c", or use '
                'the column "density_20c" instead of those two columns.'
            )
        return columns

    @field_validator("encoding")
    @classmethod
    def _check_encoding(cls, encoding: str) -> str:
        try:
            round_trips = "a,0.1\r\n".encode(encoding, "backslashreplace").decode(encoding)
            if round_trips and "escape" not in codecs.lookup(encoding).name:
                return encoding
        except (LookupError, ValueError):
            pass
        raise ValueError("Enter a text encoding such as utf-8, utf-8-sig, utf-16 or cp1252.")

    @field_validator("density_keywords")
    @classmethod
    def _check_keyword_temperatures(cls, keywords: dict[str, str]) -> dict[str, str]:
        if not keywords or not all(map(_is_temperature, keywords)):
            raise ValueError(
                "SENAITE identifies the density at each temperature by a keyword. Enter each "
                "SENAITE keyword with its temperature in °C, such as 20=Density20 (in lab.toml: { "
                '"20" = "Density20" }).'
            )
        for temperature_c, keyword in keywords.items():
            in_keyword = re.search(r"(?<![0-9.])(15|20|25)C?$", keyword)
            if in_keyword and abs(Decimal(in_keyword[1]) - Decimal(temperature_c)) > Decimal("0.1"):
                raise ValueError(
                    f"The keyword {keyword} contains a different temperature, so it cannot be "
                    f"used for a density at {temperature_c} °C."
                )
        return keywords

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        keywords = self.keywords
        for keyword in keywords:
            if not _is_keyword(keyword) or keyword == "end":
                raise ValueError(keyword_problem(keyword) or f"{keyword!r} cannot be a keyword.")
        if len(set(keywords)) < len(keywords):
            raise ValueError(
                "A keyword is used twice. Enter a different SENAITE keyword for the density at "
                "each temperature, and for the uncertainty."
            )
        if self.layout == "senaite":
            csv_format = self.delimiter, self.decimal_mark, codecs.lookup(self.encoding).name
            if csv_format != (",", "point", "utf-8"):
                raise ValueError(
                    "SENAITE accepts only a comma as the delimiter, a point as the decimal mark, "
                    "and the encoding utf-8. Set the delimiter, the decimal mark and the "
                    "encoding to these values."
                )
        if (self.delimiter, self.decimal_mark) == (",", "comma"):
            raise ValueError(
                "The comma cannot be both the decimal mark and the delimiter between columns. "
                "Select another delimiter, such as a semicolon."
            )
        return self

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

USUAL_COLUMNS = (
    *("sample", "test", "density", "unit", "temperature_c", "uncertainty", "k", "method"),
    *("conformity", "certificate", "state", "supersedes", "simulated", "time", "reason"),
)
COLUMNS = (*USUAL_COLUMNS, "density_20c", "product", "customer", "tank", "lot")
RESERVED_FOLDERS = ("keys", "certificates", "reports")
IS_OUR_FILE = re.compile(r"C-[0-9]+-[0-9]+-[a-z]+-[0-9a-f]{10}\.csv").fullmatch

_IS_A_KEYWORD = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_+.-]{0,99}").fullmatch
_IS_A_TEMPERATURE = re.compile(r"-?[0-9]{1,3}(\.[0-9]{1,3})?").fullmatch


def is_ours_to_make(outbox: str) -> bool:
    """Only a folder straight in the lab's own. Any other may be a share that is away."""
    path = PureWindowsPath(outbox)  # either slash ends a folder
    return len(path.parts) == 1 and not path.anchor


class Lims(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    outbox: str | None = None
    layout: Literal["csv", "senaite"] = "csv"
    unit: Literal["g/mL", "kg/m3"] = "g/mL"
    columns: tuple[str, ...] = USUAL_COLUMNS
    headings: dict[str, str] = Field(default_factory=dict)
    delimiter: Literal[",", ";", "\t", "|"] = ","
    decimal_mark: Literal["point", "comma"] = "point"
    encoding: str = "utf-8"
    density_keywords: dict[str, str] = Field(default_factory=lambda: {"20": "Density20"})
    uncertainty_keyword: str = "DensityU"

    def make_outbox(self, lab_folder: Path) -> None:
        if self.outbox and is_ours_to_make(self.outbox):
            with suppress(OSError):  # the first file that cannot be written will say why
                (lab_folder / self.outbox).mkdir(exist_ok=True)

    @field_validator("outbox")
    @classmethod
    def _a_folder_of_its_own(cls, outbox: str | None) -> str | None:
        if outbox is not None and (not outbox.strip() or re.search(r"[\x00-\x1f]", outbox)):
            raise ValueError("name a folder, or leave this out")
        if outbox and os.path.normpath(outbox).lower() in (".", *RESERVED_FOLDERS):
            raise ValueError("the LIMS reads all that is in it, so give it a folder of its own")
        return outbox

    @field_validator("columns", "headings")
    @classmethod
    def _known(cls, columns: tuple[str, ...] | dict[str, str]) -> object:
        for name in (name for name in columns if name not in COLUMNS):
            near = difflib.get_close_matches(name, COLUMNS, n=1)
            hint = f"Did you mean {near[0]}?" if near else f"Known: {', '.join(COLUMNS)}"
            raise ValueError(f"there is no column {name!r}. {hint}")
        return columns

    @field_validator("columns")
    @classmethod
    def _enough(cls, columns: tuple[str, ...]) -> tuple[str, ...]:
        there = set(columns)
        if len(there) < len(columns):
            raise ValueError("one is there twice")
        if not {"sample", "state"} <= there:
            raise ValueError("keep sample and state, or a withdrawal could not be told")
        if not there & {"density", "density_20c"}:
            raise ValueError("keep density, or density_20c")
        if there & {"density", "uncertainty"} and "temperature_c" not in there:
            raise ValueError(
                "a density and its uncertainty are not always at 20 °C, so they need "
                "temperature_c beside them. Or take density_20c alone"
            )
        return columns

    @field_validator("encoding")
    @classmethod
    def _a_code_page(cls, encoding: str) -> str:
        try:
            is_sound = "a,0.1\r\n".encode(encoding, "backslashreplace").decode(encoding)
            if is_sound and "escape" not in codecs.lookup(encoding).name:
                return encoding
        except (LookupError, ValueError):
            pass
        raise ValueError("give one such as utf-8, utf-8-sig, utf-16 or cp1252")

    @field_validator("density_keywords")
    @classmethod
    def _by_temperature(cls, keywords: dict[str, str]) -> dict[str, str]:
        if not keywords or not all(map(_IS_A_TEMPERATURE, keywords)):
            raise ValueError('give each by its temperature in °C, as in { "20" = "Density20" }')
        for at_c, keyword in keywords.items():
            said = re.search(r"(?<![0-9.])(15|20|25)C?$", keyword)
            if said and abs(Decimal(said[1]) - Decimal(at_c)) > Decimal("0.1"):
                raise ValueError(f"a density at {at_c} °C must not go under {keyword}")
        return keywords

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        keywords = [*self.density_keywords.values(), *filter(None, [self.uncertainty_keyword])]
        for each in keywords:
            if not _IS_A_KEYWORD(each) or each == "end":
                raise ValueError(
                    f"{each!r} cannot be a keyword. SENAITE keeps only letters, digits and _ - + ."
                )
        if len(set(keywords)) < len(keywords):
            raise ValueError("each number needs a keyword of its own")
        if self.layout == "senaite":
            form = self.delimiter, self.decimal_mark, codecs.lookup(self.encoding).name
            if form != (",", "point", "utf-8"):
                raise ValueError(
                    "SENAITE takes only commas between cells, a decimal point and utf-8. Leave "
                    "delimiter, decimal_mark and encoding as they were"
                )
        if (self.delimiter, self.decimal_mark) == (",", "comma"):
            raise ValueError("a decimal comma needs another delimiter, such as a semicolon")
        return self

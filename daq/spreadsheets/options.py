"""The options that tell the reader what a spreadsheet does not state itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first", "year-first"]


@dataclass(frozen=True)
class SheetOptions:
    """Reading options. An omitted option is detected. The mappings' keys are column names."""

    worksheet: str | None = None
    encoding: str | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # a letter, a header, or "" for none
    units: Mapping[str, str] = field(default_factory=dict)  # overrides the unit in the header
    given: Mapping[str, str] = field(default_factory=dict)  # default values for empty cells

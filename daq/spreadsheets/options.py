"""What a person can say about a file that the file itself does not."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["day-first", "month-first", "year-first"]


@dataclass(frozen=True)
class SheetOptions:
    """Whatever is left out is found from the file. The mappings are by a column's name."""

    worksheet: str | None = None
    encoding: str | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # a letter, a header, or "" for none
    units: Mapping[str, str] = field(default_factory=dict)  # in place of what the header says
    given: Mapping[str, str] = field(default_factory=dict)  # the value of rows that have none

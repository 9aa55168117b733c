"""The request models for reading a spreadsheet, shared by the terminal, the forms and the API."""

from typing import Annotated

from pydantic import AfterValidator, Field, InstanceOf, WithJsonSchema
from pydantic_core import PydanticCustomError

from daq.lab.requests import RequestModel
from daq.spreadsheets.options import DateOrder, DecimalMark, SheetOptions
from daq.spreadsheets.source import Upload


def _require_equals_sign(pair: str) -> str:
    if "=" not in pair:
        raise PydanticCustomError(
            "pair", "Enter a column name, = and a value, for example volume=F or temperature=C"
        )
    return pair


def _parse_pairs(pairs: list[str]) -> dict[str, str]:
    return {name.strip(): value for name, value in (pair.split("=", 1) for pair in pairs)}


File = Annotated[InstanceOf[Upload], WithJsonSchema({"type": "string", "format": "binary"})]
_Pair = Annotated[
    str, AfterValidator(_require_equals_sign), WithJsonSchema({"type": "string", "pattern": "="})
]


class SheetOptionsRequest(RequestModel):
    """How to read a spreadsheet. An option that is omitted is detected from the file."""

    worksheet: str | None = Field(
        None, title="Worksheet", description="The name of the worksheet to read from a workbook"
    )
    encoding: str | None = Field(
        None, title="Encoding", description="The text encoding of a CSV file, such as cp1251"
    )
    decimal_mark: DecimalMark | None = Field(
        None, title="Decimal mark", description="Needed if a number such as 35,129 is ambiguous"
    )
    date_order: DateOrder | None = Field(
        None, title="Date order", description="Needed if a date such as 03/04/2026 is ambiguous"
    )
    column: list[_Pair] = Field(
        [], title="Column", description="The column to read a value from, such as volume=F"
    )
    unit: list[_Pair] = Field(
        [], title="Unit", description="The unit of a column, such as temperature=F"
    )

    def options(self) -> SheetOptions:
        """Return the options in the form that the reader takes."""
        return SheetOptions(
            self.worksheet,
            self.encoding,
            self.decimal_mark,
            self.date_order,
            _parse_pairs(self.column),
            _parse_pairs(self.unit),
        )


class SheetRequest(SheetOptionsRequest):
    """A spreadsheet and how to read it. Each operation on a spreadsheet extends this model."""

    file: File = Field(title="Spreadsheet", description="A CSV, TSV, xlsx, xls or ods file")

"""The request models of a quantity report, and the calculation of a report from a request."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from daq.cargo.parsing import parse_base, split_number, with_base
from daq.cargo.reports.gaugings import MAX_GAUGINGS, Gauging, read_gaugings
from daq.cargo.reports.quantity import COMPARED_FIGURES, CalculatedReport, calculate_from_gaugings
from daq.cargo.sources import ContentsLookup
from daq.lab.requests import Amount, Flag, Name, RequestModel, WithUnit
from daq.methods.vcf.tank import SHELL_EXPANSION_PER_F
from daq.spreadsheets.reader import Sheet
from daq.spreadsheets.requests import SheetRequest

# The values of an empty tank are never parsed, so the model itself checks their form.
_CheckedAmount = Annotated[str, Field(pattern="[0-9]")]
_CheckedWithUnit = Annotated[str, Field(pattern="[0-9].*[^0-9., ]")]
ShellMaterial = Literal[*SHELL_EXPANSION_PER_F]  # type: ignore[valid-type]


class _Uncertainties(RequestModel):
    volume_uncertainty: _CheckedAmount | None = Field(
        None,
        title="Volume uncertainty",
        description="The expanded uncertainty of each gauging, such as 0.2% or 5m3",
    )
    temperature_uncertainty: _CheckedAmount | None = Field(
        None,
        title="Temperature uncertainty",
        description="The expanded uncertainty of each temperature, such as 0.3C",
    )
    density_uncertainty: _CheckedAmount | None = Field(
        None,
        title="Density uncertainty",
        description="The expanded uncertainty of a density that has no test certificate",
    )


class QuantityRequest(_Uncertainties):
    """The terms of a report. The base temperature and uncertainties are the tanks' defaults."""

    base: WithUnit | None = Field(
        None,
        title="Base temperature",
        description="The base temperature to use for tanks that do not state one: 15C, 20C or 60F",
        examples=["15C"],
    )
    ship: Amount | None = Field(
        None,
        title="Vessel's figure",
        description="The vessel's figure to compare, such as '8161.2 t in air'",
    )
    bill_of_lading: Amount | None = Field(
        None,
        title="Bill of lading",
        description="The bill of lading figure to compare, such as '8161.2 t in air'",
    )
    record: Name | None = Field(
        None,
        title="Reference",
        description="Number, sign and record the report under this reference",
    )


class QuantitySheetRequest(QuantityRequest, SheetRequest):
    """A spreadsheet of gaugings, and the terms of the report."""

    def read(self) -> tuple[list[Gauging], Sheet]:
        """Read the gaugings, and return them with the spreadsheet's name and notes."""
        return read_gaugings(self.file, with_base(self.options(), self.base))


class GaugingRequest(_Uncertainties):
    """One gauging as JSON. Each value is text with its unit, as in a spreadsheet of gaugings."""

    tank: str | None = Field(None, max_length=200)
    gauging: Literal["opening", "closing"] | None = None
    product: str | None = Field(None, examples=["toluene"])
    certificate: str | None = Field(None, description="A certificate number, such as C-000001")
    density: _CheckedAmount | None = Field(
        None, description="The density in vacuo at the base temperature", examples=["0.8714"]
    )
    density_at: _CheckedAmount | None = None
    relative_density: _CheckedAmount | None = None
    base: _CheckedWithUnit | None = Field(None, description="15C, 20C or 60F", examples=["15C"])
    temperature: _CheckedAmount | None = Field(None, examples=["12.8C"])
    volume: _CheckedWithUnit = Field(
        description="The total observed volume (TOV)", examples=["1262 m3"]
    )
    free_water: _CheckedAmount | None = None
    roof: _CheckedAmount | None = None
    shell: ShellMaterial | None = None
    air_temperature: _CheckedAmount | None = None
    table_temperature: _CheckedAmount | None = None
    insulated: Flag = False

    def as_gauging(self, row: int) -> Gauging:
        """Return the gauging, with its position in the list of tanks."""
        values = self.model_dump(exclude_none=True) | {"insulated": "yes" * self.insulated}
        return Gauging(row=row, **{name: value.strip() for name, value in values.items()})


class QuantityTanksRequest(QuantityRequest):
    """A list of gaugings, and the terms of the report."""

    tanks: list[GaugingRequest] = Field(min_length=1, max_length=MAX_GAUGINGS)


def calculate_report(
    request: QuantityRequest,
    source_name: str,
    gaugings: Sequence[Gauging],
    sources: ContentsLookup,
    notes: Sequence[str] = (),
) -> CalculatedReport:
    """Apply a request's defaults to the gaugings, and calculate the quantity. Stores nothing."""
    if request.base is not None:
        parse_base(split_number(request.base, "base temperature"))  # even if no tank uses it
    defaults = request.model_dump(include={"base", *_Uncertainties.model_fields}, exclude_none=True)

    def with_defaults(gauging: Gauging) -> Gauging:
        values: dict[str, Any] = {
            name: getattr(gauging, name) or defaults[name] for name in defaults
        }
        return replace(gauging, **values)

    figures = {key: text for key in COMPARED_FIGURES if (text := getattr(request, key)) is not None}
    return calculate_from_gaugings(
        source_name, [*map(with_defaults, gaugings)], figures, sources, notes
    )

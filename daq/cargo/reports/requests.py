"""The request models of a quantity report, and the calculation of a report from a request."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from daq.cargo.conventions import BUILT_IN, ConventionTerms, find_convention
from daq.cargo.parsing import parse_base, parse_number, split_number, with_base
from daq.cargo.reports.gaugings import MAX_GAUGINGS, Gauging, read_gaugings
from daq.cargo.reports.job import JobDetails, ReportKind, ReportTerms
from daq.cargo.reports.quantity import (
    COMPARED_FIGURES,
    CalculatedReport,
    Direction,
    calculate_from_gaugings,
)
from daq.cargo.sources import ContentsLookup
from daq.lab.requests import (
    Amount,
    Flag,
    Name,
    ReportNumber,
    RequestModel,
    WithUnit,
    any_of,
    with_schema_rules,
)
from daq.lab.text import today
from daq.methods.vcf.convention import UNROUNDED
from daq.methods.vcf.family import PETROLEUM_EDITIONS
from daq.methods.vcf.tank import SHELL_MATERIALS
from daq.spreadsheets.reader import Sheet
from daq.spreadsheets.requests import SheetRequest

# The values of an empty tank are never parsed, so the model itself checks their form.
_CheckedAmount = Annotated[str, Field(pattern="[0-9]")]
_CheckedWithUnit = Annotated[str, Field(pattern="[0-9].*[^0-9., ]")]
ShellMaterial = Literal[*SHELL_MATERIALS]  # type: ignore[valid-type]
PetroleumEdition = Literal[*PETROLEUM_EDITIONS]  # type: ignore[valid-type]


class _TankTerms(RequestModel):
    """The terms that can be stated for one tank, or as a default for all tanks."""

    edition: PetroleumEdition | None = Field(
        None,
        title="Edition of the petroleum tables",
        description="The edition of the petroleum tables: 2004 (the default) or 1980",
    )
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


class QuantityRequest(JobDetails, ConventionTerms, _TankTerms):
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
    shore: Amount | None = Field(
        None,
        title="Shore figure",
        description="The quantity that was measured ashore, to compare with the quantity in a "
        "vessel's tanks, such as '8161.2 t in air'",
    )
    vef: Amount | None = Field(
        None,
        title="Vessel experience factor",
        description="The vessel experience factor (VEF), such as 1.0011. The vessel's quantity is "
        "divided by this factor before it is compared",
    )
    convention: Name | None = Field(
        None,
        title="Convention",
        description="The name of a convention, such as 'trade'. A convention is a set of rules "
        "for rounding and for calculating the weight in air. By default, nothing is rounded",
    )
    kind: ReportKind | None = Field(
        None,
        title="Type of report",
        description="A shore tank report, or an ullage report of a vessel's tanks. By default, "
        "the tanks determine the type",
    )
    record: Name | None = Field(
        None,
        title="Reference",
        description="Number, sign and record the report under this reference",
    )
    direction: Direction | None = Field(
        None,
        title="Direction of the transfer",
        description="Whether the tanks made a delivery or a receipt. The report is rejected if the "
        "opening and closing gaugings show the opposite direction",
    )
    replaces: ReportNumber | None = Field(
        None, title="Replaces", description="The earlier report that this report supersedes"
    )
    reason: str | None = Field(
        None, title="Reason for the revision", description="Why the earlier report is replaced"
    )
    digest: str | None = Field(
        None,
        title="Digest",
        description="The digest of the preview. If the report has changed since that preview, "
        "nothing is recorded",
    )

    def terms(self, sources: ContentsLookup) -> ReportTerms:
        """Parse the terms that apply to every gauging."""
        name, named = None, UNROUNDED
        if self.convention is not None:
            is_saved = self.convention.casefold() not in BUILT_IN and sources.has_lab()
            with sources.lab().reading() if is_saved else nullcontext() as records:
                name, named = find_convention(records, self.convention)
        convention = self.applied_to(named)
        return ReportTerms(
            job=self.printed_details(),
            day=self.date or today(),
            convention=convention,
            convention_name=name if convention == named else None,
            vef=None if self.vef is None else parse_number(self.vef, "vessel experience factor"),
            kind=self.kind,
        )


class QuantitySheetRequest(QuantityRequest, SheetRequest):
    """A spreadsheet of gaugings, and the terms of the report."""

    def read(self) -> tuple[Sequence[Gauging], Sheet]:
        """Read the gaugings, and return them with the spreadsheet's name and notes."""
        return read_gaugings(self.file, with_base(self.options(), self.base))


class GaugingRequest(_TankTerms):
    """One gauging as JSON. Each value is text with its unit, as in a spreadsheet of gaugings."""

    model_config = with_schema_rules(any_of("volume", "dip", "ullage"))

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
    temperature_top: _CheckedAmount | None = None
    temperature_middle: _CheckedAmount | None = None
    temperature_bottom: _CheckedAmount | None = None
    volume: _CheckedWithUnit | None = Field(
        None, description="The total observed volume (TOV)", examples=["1262 m3"]
    )
    dip: _CheckedAmount | None = Field(
        None, description="The depth of the liquid, such as 5238 mm. Replaces the volume"
    )
    ullage: _CheckedAmount | None = Field(
        None, description="The height of the space above the liquid. Replaces the volume or the dip"
    )
    water_dip: _CheckedAmount | None = Field(
        None, description="The depth of the free water. Replaces the free water volume"
    )
    observed_height: _CheckedAmount | None = Field(
        None, max_length=200, description="The reference height as it was gauged"
    )
    trim: str | None = Field(None, description="The trim at this gauging, as in 0.5m stern")
    list: str | None = Field(None, description="The list at this gauging, as in 1.5 port")
    gauged_at: str | None = Field(None, max_length=200, description="The time of the gauging")
    line_contents: _CheckedAmount | None = Field(None, description="The volume in the pipeline")
    sediment_and_water: _CheckedAmount | None = Field(
        None, description="The sediment and water, in % of the volume"
    )
    free_water: _CheckedAmount | None = None
    roof: _CheckedAmount | None = None
    shell: ShellMaterial | None = None
    air_temperature: _CheckedAmount | None = None
    table_temperature: _CheckedAmount | None = None
    insulated: Flag = False

    @model_validator(mode="after")
    def _require_volume_or_level(self) -> Self:
        if not (self.volume or self.dip or self.ullage):
            raise ValueError("Enter the volume, the dip or the ullage.")
        return self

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
    omissions: Sequence[str] = (),
) -> CalculatedReport:
    """Apply a request's defaults to the gaugings, and calculate the quantity. Stores nothing."""
    if request.base is not None:
        parse_base(split_number(request.base, "base temperature"))  # even if no tank uses it
    defaults = request.model_dump(include={"base", *_TankTerms.model_fields}, exclude_none=True)

    def with_defaults(gauging: Gauging) -> Gauging:
        values: dict[str, Any] = {
            name: getattr(gauging, name) or defaults[name] for name in defaults
        }
        return replace(gauging, **values)

    figures = {key: text for key in COMPARED_FIGURES if (text := getattr(request, key)) is not None}
    quantity = calculate_from_gaugings(
        source_name, [*map(with_defaults, gaugings)], figures, sources, request.terms(sources)
    )
    return replace(quantity, omissions=omissions, direction=request.direction)

"""Define the evidence that a signed document carries: format version 3.

The schema does not depend on the database's. Descriptive parts accept unknown keys, so a later
release can add a field. Calculation inputs reject unknown keys, because a verifier that ignored an
input would confirm a result that it has not checked. docs/signed-documents.md describes the format.
"""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, model_validator

from daq.methods.conformity import Rule

FILE_NAME = "evidence.json"
FORMAT, VERSION = "pycnolab-document", 3


class Inputs(BaseModel):
    """A part of the evidence that a calculation reads."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class CalibrationCertificate(Inputs):
    """An instrument's calibration certificate. Readings with the same `id` share its error."""

    id: int
    number: str | None = None
    expanded_uncertainty: Decimal | None = None
    coverage_factor: Decimal | None = None
    corrections: list[tuple[Decimal, Decimal]]  # each is a reading and its correction
    volume_20c_ml: Decimal | None = None  # of a fixed-volume pycnometer


class Instrument(Inputs):
    """What is needed to parse a connected instrument's frames."""

    protocol: str
    profile: str | None = None


class Reading(Inputs):
    """A reading that a step's value uses. Each character of `sent` and `received` is one byte."""

    sent: str
    received: str
    value: Decimal
    unit: str
    stable: bool


class Step(Inputs):
    """One completed step that a run's result uses."""

    name: str
    filling: int
    performed_on: date
    source: Literal["serial", "simulated", "manual", "imported"]
    instrument: Instrument | None = None
    readings: list[Reading]
    value: Decimal
    original_value: Decimal | None = None  # of a manual entry that had a data correction
    certificate: CalibrationCertificate | None = None
    correction: Decimal
    left_arm: Decimal | None = None
    right_arm: Decimal | None = None
    hydrometer_reading: Decimal | None = None
    cell_c: Decimal | None = None


class Run(Inputs):
    """One run as it was when its result was calculated."""

    id: int
    name: str
    procedure: str
    method: str
    product: str | None = None
    apparatus: str
    scale: tuple[Decimal, Decimal, Decimal] | None = None  # lowest, highest and one division
    glass: str | None = None
    apparatus_certificate: CalibrationCertificate | None = None
    basis: int | None = None  # the id of an earlier run: a calibration or a water check
    room: tuple[Decimal, Decimal, Decimal] | None = None  # °C, hPa and % relative humidity
    air_density_g_ml: Decimal
    repeatability_g_ml: Decimal | None = None
    reproducibility_g_ml: Decimal | None = None
    check_limit: Decimal | None = None
    zero_is_checked: bool
    steps: list[Step]
    results: dict[str, Any]  # numbers are decimal strings


class Specification(Inputs):
    """A customer's limits and the decision rule."""

    minimum: Decimal | None = None
    maximum: Decimal | None = None
    unit: str | None = None
    at: str = Field(pattern=r"^(60F|[0-9]{1,2}(\.[0-9]{1,2})?C)$")
    rule: Rule


class CertificateInputs(Inputs):
    """The inputs of density-result/1. Runs are named by their ids."""

    determinations: list[int]
    excluded: list[int]
    assumptions: dict[str, Decimal]  # default standard uncertainties
    specification: Specification | None = None


class CalibrationInputs(Inputs):
    """The inputs of calibration-result/1."""

    run: int
    assumptions: dict[str, Decimal]


class MethodVerificationInputs(Inputs):
    """The inputs of method-verification/1. A series has the ids of one analyst's runs of a day."""

    series: list[list[int]]
    known_g_ml: Decimal
    known_uncertainty_g_ml: Decimal | None = None


class Temperature(Inputs):
    """A temperature, or a temperature difference, on its own scale."""

    degrees: Decimal
    scale: Literal["C", "F"]


class Curve(Inputs):
    """A custom product: its density in rising powers of °C, and the points that were fitted."""

    name: str
    polynomial: list[Decimal]
    points: list[tuple[Decimal, Decimal]]


class CorrectionFactor(Inputs):
    """A custom product whose density falls by a constant amount per °C."""

    name: str
    correction_factor_g_ml_per_c: Decimal
    source: str


class EarlierEdition(Inputs):
    """A petroleum product that is converted by the tables of an earlier edition."""

    name: str
    edition: Literal["1980"]


def _kind_of_product(stated: Any) -> str:
    """Return the key that only one kind of definition has, so that errors are about that kind."""
    keys = vars(stated) if isinstance(stated, Inputs) else stated
    if not isinstance(keys, dict):
        return "name"
    return next((key for key in ("edition", "source") if key in keys), "polynomial")


Product = Annotated[
    Annotated[str, Tag("name")]
    | Annotated[EarlierEdition, Tag("edition")]
    | Annotated[CorrectionFactor, Tag("source")]
    | Annotated[Curve, Tag("polynomial")],
    Discriminator(_kind_of_product),
]


class DeclaredDensity(Inputs):
    """A density that has no test certificate. The unit may be "relative density"."""

    amount: Decimal
    unit: str
    at: Temperature | None = None
    in_air: bool = False


class Shell(Inputs):
    """The inputs of the shell temperature correction."""

    material: str
    reference_temperature: Temperature
    air_temperature: Temperature | None = None  # None for an insulated tank


LevelKind = Literal["innage", "ullage"]
VolumeUnit = Literal["L", "m3", "gal", "bbl"]


def _require_rising(values: list[Decimal]) -> None:
    if not 0 < len(values) <= 2 or values != sorted(set(values)):
        raise ValueError("a look-up uses one or two rows or columns, in rising order")


class CapacityRow(Inputs):
    """A row of a capacity table."""

    level_mm: Decimal
    volume: Decimal
    volume_per_mm: Decimal | None = None


class FractionRow(Inputs):
    """The volume of `extra_mm` beyond a row whose level is at least `from_mm` and below `to_mm`."""

    from_mm: Decimal
    to_mm: Decimal
    extra_mm: Decimal
    volume: Decimal


class CorrectionRow(Inputs):
    """A row of a trim or list table, with a value for each column."""

    level_mm: Decimal
    values: list[Decimal]


class CorrectionTable(Inputs):
    """The used cells of a trim or list table. Columns are m by the stern, or ° to starboard."""

    level_kind: LevelKind
    cells: Literal["level-correction", "volume-correction", "volume"]
    columns: list[Decimal]
    rows: list[CorrectionRow]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        _require_rising(self.columns)
        _require_rising([row.level_mm for row in self.rows])
        if any(len(row.values) != len(self.columns) for row in self.rows):
            raise ValueError("each row has one value for each column")
        return self


class CapacityTable(Inputs):
    """The rows of a tank's tables that one look-up used."""

    level_kind: LevelKind
    level_unit: Literal["mm", "cm", "dm", "m", "in", "ft", "ft-in"]  # in which levels are printed
    volume_unit: VolumeUnit
    rows: list[CapacityRow]
    fractions: list[FractionRow]
    reference_height_mm: Decimal | None = None
    ullage_offset_mm: Decimal
    trim_table: CorrectionTable | None = None
    list_table: CorrectionTable | None = None

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        _require_rising([row.level_mm for row in self.rows])
        if self.fractions:
            _require_rising([Decimal(0), self.fractions[0].extra_mm])
            _require_rising([row.extra_mm for row in self.fractions])
        return self


class Level(Inputs):
    """A level as it was gauged."""

    kind: LevelKind
    mm: Decimal


class GaugedLevel(Inputs):
    """A level, and everything that gives its volume."""

    table: CapacityTable
    level: Level
    trim_by_stern_m: Decimal
    list_to_starboard_deg: Decimal


class FloatingRoof(Inputs):
    """A floating roof. A table that has already deducted the roof has one of the two references."""

    critical_zone_mm: tuple[Decimal, Decimal]
    weight_kg: Decimal | None = None
    reference_density_g_ml: Decimal | None = None
    reference_api: Decimal | None = None
    volume_per_api: Decimal | None = None


class Liquid(Inputs):
    """A tank's contents. `document` names an embedded certificate, which gives the next three.

    Beside a certificate, `product` is only the definition of the product that it names.
    """

    document: str | None = None
    product: Product | None = None
    density: DeclaredDensity | None = None
    density_uncertainty_g_ml: Decimal | None = None
    temperature: Temperature | None = None
    free_water: Decimal | None = None
    roof: Decimal | None = None
    shell: Shell | None = None
    volume_uncertainty: Decimal | None = None
    temperature_uncertainty: Temperature | None = None
    # Only in tank-quantity/3. The first three replace `temperature`, `free_water` and `roof`.
    temperatures: list[Temperature] | None = None
    water_level: GaugedLevel | None = None
    floating_roof: FloatingRoof | None = None
    line_contents: Decimal | None = None
    sediment_and_water_pct: Decimal | None = None


class Gauging(Inputs):
    """One tank at one moment. All its volumes are in `volume_unit`."""

    tank: str
    moment: Literal["opening", "closing"] | None = None
    base: Temperature
    volume: Decimal | None = None
    level: GaugedLevel | None = None  # only in tank-quantity/3, in place of `volume`
    volume_unit: VolumeUnit
    liquid: Liquid | None = None


class ComparedWeight(Inputs):
    """Another party's figure for the cargo."""

    amount: Decimal
    unit: str
    medium: Literal["air", "vacuo"]


class Convention(Inputs):
    """The rounding, and the rule for weight in air."""

    vcf_decimals: int | None = Field(None, strict=True, ge=3, le=9)
    density_decimals: int | None = Field(None, strict=True, ge=3, le=9)
    air: Literal["formula", "minus-0.0011", "table-56"]
    round_volumes: bool = Field(strict=True)


class ExperienceFactor(Inputs):
    """A vessel experience factor, and the figure that is divided by it."""

    factor: Decimal
    applies_to: Literal["total", "ship"]


class ReportInputs(Inputs):
    """The inputs of tank-quantity. Only version 3 has a convention."""

    gaugings: list[Gauging]
    compared: dict[str, ComparedWeight]
    convention: Convention | None = None
    vef: ExperienceFactor | None = None


class Calculation(Inputs):
    """The method that gives the document's calculated values, and that method's inputs."""

    method: str
    inputs: dict[str, Any]


class Finding(BaseModel):
    """A finding that the document prints. `text` and `justification` are paths in the content."""

    code: str
    severity: str
    parameters: dict[str, Any] = {}
    text: str
    justification: str | None = None


class Block(BaseModel):
    """A part of the printed document: its header, then its rows, then the blocks inside it.

    Each text is a template with placeholders. Other keys only control the appearance.
    """

    model_config = ConfigDict(extra="allow")

    kind: str
    header: list[str] = []  # may be repeated at the top of later pages
    rows: list[list[str]] = []
    blocks: list["Block"] = []


class Presentation(BaseModel):
    """All the text that the document prints, in reading order."""

    model_config = ConfigDict(extra="allow")

    blocks: list[Block]
    footer: list[str]  # on every page; it may also use {page} and {pages}
    watermark: str | None = None  # on every page
    margins_mm: tuple[float, float, float]  # at the sides, the top and the bottom


class ChainHead(BaseModel):
    """The end of the laboratory's hash chain when the document was signed."""

    seq: int
    hash: str


class Evidence(BaseModel):
    """The whole attachment."""

    format: str = FORMAT
    version: int = VERSION
    type: str
    content: dict[str, Any]  # what the document states, as `verify --json` gives it
    calculation: Calculation
    runs: list[Run] = []  # each after the run that it depends on
    documents: dict[str, str] = {}  # embedded signed PDFs, in base64
    findings: list[Finding] = []
    presentation: Presentation
    chain_head: ChainHead
    records: dict[str, list[dict[str, Any]]] = {}  # the audit trail, for `trace` alone

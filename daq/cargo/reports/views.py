"""The JSON of a quantity report. Its keys are public.

A key that is not required is absent from the reports of earlier releases.
"""

from typing import NotRequired

from typing_extensions import TypedDict

from daq.cargo.conventions import ConventionView
from daq.cargo.reports.job import ReportKind


class FractionView(TypedDict):
    """A row of a fractions table: the volume of a further length beyond a capacity table's row."""

    level: str
    level_mm: float
    volume: str


class RowView(FractionView):
    """A row of a capacity table."""

    volume_per_mm: str | None


class CellView(TypedDict):
    """A cell of a trim or list table. `column` is metres by the stern, or degrees to starboard."""

    level: str
    column: float
    value: str


class CorrectionView(TypedDict):
    """A trim or list correction of either the level or the volume, and the cells that gave it."""

    level: str | None
    volume: float | None
    table_kind: str
    contents: str
    cells: list[CellView]


class LevelView(TypedDict):
    """A gauged level, and the rows that gave its volume. `corrected` is of the table's kind."""

    kind: str  # innage or ullage
    gauged: str
    reference_height: str | None
    table_kind: str
    corrected: str
    corrected_mm: float
    volume_unit: str
    trim_by_stern_m: float
    list_to_starboard_deg: float
    trim: CorrectionView | None
    rows: list[RowView]
    fractions: list[FractionView]
    list: CorrectionView | None


class CapacityTableView(TypedDict):
    """The identity of a capacity table."""

    issuer: str | None
    number: str | None
    calibrated_on: str | None
    expires_on: str | None


class _NetFigures(TypedDict, total=False):
    volume_total: float  # the TOV, as the convention rounds it
    volume_base_m3: float
    # Without the sediment and water.
    volume_net: float
    tonnes_net_vacuo: float
    tonnes_net_air: float


class TankView(_NetFigures):
    """One gauging. `volume` is the total observed volume, and `volume_gross` is the GOV."""

    tank: str
    gauging: str | None
    product: str | None
    standard: str | None
    temperature: str | None
    volume: str
    volume_unit: str
    free_water: float
    shell_factor: float | None
    roof: float
    volume_gross: float
    vcf: float | None
    volume_base: float
    density: str | None  # as entered or certified
    certificate: str | None
    density_basis: NotRequired[str | None]  # such as "in vacuo at 15 °C"
    certified_tank: NotRequired[str | None]  # the tank that the certificate states
    tested_on: NotRequired[str | None]  # the certificate's date of test
    density_vacuo_g_ml: float | None
    density_air_g_ml: float | None
    tonnes_vacuo: float
    tonnes_air: float
    notes: list[str]
    gauged_at: NotRequired[str | None]
    level: NotRequired[LevelView | None]
    water_level: NotRequired[LevelView | None]
    observed_height: NotRequired[str | None]
    table: NotRequired[CapacityTableView | None]
    temperatures: NotRequired[list[str]]  # from the top down, if `temperature` is their mean
    air_temperature: NotRequired[str | None]
    line_contents: NotRequired[float]
    sediment_and_water_pct: NotRequired[float]


class Total(_NetFigures):
    """A sum of tanks, or closing less opening. US units are null unless the base is 60 °F."""

    volume_base: float
    volume_unit: str
    tonnes_vacuo: float
    tonnes_air: float
    barrels: float | None
    gallons: float | None
    long_tons_vacuo: float | None
    long_tons_air: float | None
    short_tons_vacuo: float | None
    short_tons_air: float | None
    free_water: NotRequired[float]
    volume_gross: NotRequired[float]


class ProductTotal(Total):
    """The total of one product."""

    product: str


class Transfer(Total):
    """The quantity that one tank received. A quantity delivered is negative."""

    tank: str


class Uncertainty(TypedDict):
    """Expanded uncertainties in tonnes. A component is null unless it is known for every tank."""

    tonnes: float | None
    density: float | None
    gauging: float | None
    temperature: float | None


class Difference(TypedDict):
    """Another party's figure minus the absolute total."""

    difference_tonnes: float
    difference_pct: float | None


class Comparison(Difference):
    """Another party's figure. The difference is that figure minus the absolute total."""

    figure: str
    medium: str
    tonnes: float
    with_vef: NotRequired[Difference | None]  # after the vessel's quantity is divided by the VEF


class ExperienceFactorView(TypedDict):
    """The VEF, and the vessel's quantity divided by it: the `total`, or the compared `ship`."""

    factor: str
    applies_to: str
    volume_base: float | None
    tonnes_vacuo: float | None
    tonnes_air: float | None


class QuantityView(TypedDict):
    """The figures of a quantity report."""

    base: str
    tanks: list[TankView]
    transfers: list[Transfer]
    products: list[ProductTotal]
    total: Total
    uncertainty: Uncertainty
    comparisons: list[Comparison]
    simulated: bool
    warnings: list[str]
    kind: NotRequired[ReportKind | None]
    job: NotRequired[dict[str, str]]
    convention: NotRequired[ConventionView]
    opening: NotRequired[Total | None]  # the sum of the opening gaugings
    closing: NotRequired[Total | None]
    vef: NotRequired[ExperienceFactorView | None]

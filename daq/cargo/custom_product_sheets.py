"""Read the densities or the composition from which a custom product is created."""

from dataclasses import dataclass, field
from decimal import Decimal

from daq.cargo.parsing import parse_density, parse_temperature
from daq.lab.errors import Refused
from daq.methods.vcf.aromatics import Aromatic
from daq.methods.vcf.custom import Point, blend_points, component_density_60f_g_ml, require_liquid
from daq.methods.vcf.product_names import standard_product
from daq.methods.vcf.units import ONE_G_ML
from daq.spreadsheets.reader import Column, Kind, SheetOptions, Upload, read_sheet
from daq.spreadsheets.summary import ReadingSummary

DENSITY_COLUMNS = (
    Column("temperature", Kind.QUANTITY, ("temp", "t"), units=("C", "F")),
    Column("density", Kind.DENSITY, ("rho", "ρ"), units=tuple(ONE_G_ML), assumed="in g/mL"),
)
# A composition is often by mass, so the header must state that the shares are by volume.
BLEND_COLUMNS = (
    Column("component", aliases=("product", "compound", "name")),
    Column(
        "volume",
        Kind.QUANTITY,
        ("vol", "% volume", "% vol", "% v/v", "% by volume", "percent by volume", "volume share"),
        units=("%",),
        shared=False,
    ),
)


@dataclass(frozen=True)
class CurveData:
    """The points that a curve is fitted to, and the spreadsheet that they come from."""

    file: Upload
    notes: list[str]
    reading: ReadingSummary
    points: list[Point]
    shares_pct: dict[str, Decimal] = field(default_factory=dict)  # of a blend


def read_densities(file: Upload, options: SheetOptions | None = None) -> CurveData:
    """Read a spreadsheet of temperatures and densities, or raise SheetError."""
    sheet = read_sheet(file, DENSITY_COLUMNS, options)
    points = []
    for record in sheet.records():
        temperature = density = None
        with sheet.checking(record, "temperature"):
            temperature = parse_temperature(record["temperature"])
        with sheet.checking(record, "density"):
            density = parse_density(record["density"], temperature)
        if temperature and density:
            points.append(Point(temperature.degrees_in("C"), density.g_ml))
            with sheet.checking(record, None):
                require_liquid(points[-1])
    sheet.raise_problems()
    return CurveData(file, sheet.notes, sheet.reading(), points)


def read_blend(file: Upload, options: SheetOptions | None = None) -> CurveData:
    """Read a blend's composition and calculate its densities, or raise SheetError."""
    sheet = read_sheet(file, BLEND_COLUMNS, options)
    shares_pct: dict[Aromatic, Decimal] = {}
    for record in sheet.records():
        number, unit = record["volume"]
        if unit not in ("", "%"):
            sheet.add_problem(
                record, "volume", "Enter this component's share of the blend in percent by volume."
            )
        with sheet.checking(record, "component"):
            product = standard_product(record["component"])
            if not isinstance(product, Aromatic):
                raise Refused("A blend can contain only the pure products of ASTM D1555.")
            if product in shares_pct:
                raise Refused("{product} is listed twice. Keep one row.", product=product.name)
            component_density_60f_g_ml(product, Decimal(number))
            shares_pct[product] = Decimal(number)
    sheet.raise_problems()
    by_name = {product.name: share for product, share in shares_pct.items()}
    return CurveData(file, sheet.notes, sheet.reading(), blend_points(shares_pct), by_name)


# The columns and the reader of each kind of spreadsheet.
CURVE_SOURCES = {
    "densities": (DENSITY_COLUMNS, read_densities),
    "blend": (BLEND_COLUMNS, read_blend),
}

"""A cargo's tanks and totals. These keys are promised."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NotRequired, get_args

from typing_extensions import TypedDict

from daq.cargo.quantities import split
from daq.cargo.reports.gaugings import MOST_GAUGINGS, Gauging
from daq.cargo.reports.tanks import HasContents, Tank, worked_out
from daq.lab.errors import Refused
from daq.methods.document_values import merged_values
from daq.methods.errors import OutsideMethod
from daq.methods.registry import QUANTITY_METHODS, find_method
from daq.methods.vcf import tank as method
from daq.methods.vcf.quantity import ComparedWeight, Moment, TankResult, find_conflicts
from daq.methods.vcf.units import require_number
from daq.spreadsheets.problems import Problem, SheetError
from daq.spreadsheets.units import said_in

FIGURES = {"ship": "ship's figure", "bill_of_lading": "bill of lading"}
_WEIGHTS = {
    **dict.fromkeys(("", "t", "mt", "tonne", "tonnes"), "t"),
    **{"kg": "kg", "lb": "lb", "lbs": "lb", "lt": "long tons", "st": "short tons"},
    **{"long tons": "long tons", "short tons": "short tons"},
}


class TankView(TypedDict):
    """One gauging. `volume` is the total observed, and `volume_gross` what the VCF corrects."""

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
    volume_base_m3: NotRequired[float]  # absent from the reports of release 1.1.0
    density: str | None  # as it was given or certified
    certificate: str | None
    density_vacuo_g_ml: float | None
    density_air_g_ml: float | None
    tonnes_vacuo: float
    tonnes_air: float
    notes: list[str]


class Total(TypedDict):
    """With gaugings, closing less opening. The last six are null unless the base is 60 °F."""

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


class ProductTotal(Total):
    product: str


class Transfer(Total):
    tank: str


class Uncertainty(TypedDict):
    """Expanded, in tonnes. A part is null unless it is known for every tank."""

    tonnes: float | None
    density: float | None
    gauging: float | None
    temperature: float | None


class Comparison(TypedDict):
    """The difference is that figure less the size of the total."""

    figure: str
    medium: str
    tonnes: float
    difference_tonnes: float
    difference_pct: float | None


class QuantityView(TypedDict):
    base: str
    tanks: list[TankView]
    transfers: list[Transfer]
    products: list[ProductTotal]
    total: Total
    uncertainty: Uncertainty
    comparisons: list[Comparison]
    simulated: bool
    warnings: list[str]


@dataclass(frozen=True)
class Quantity:
    tanks: Sequence[Tank]
    compared: Mapping[str, ComparedWeight]  # by the keys of FIGURES
    view: QuantityView


def quantity_of(
    name: str,
    gaugings: Sequence[Gauging],
    figures: Mapping[str, str],
    sources: HasContents,
    notes: Sequence[str] = (),
) -> Quantity:
    """Any problem refuses the whole: a total with a tank left out would be a wrong number.

    `notes` are of how a sheet was read. Those of rows that were left out go on the report.
    """
    if not 0 < len(gaugings) <= MOST_GAUGINGS:
        raise SheetError(name, f"a report takes 1 to {MOST_GAUGINGS} rows, not {len(gaugings)}.")
    tanks, problems = [], []
    for given in gaugings:
        try:
            tanks.append(worked_out(given, sources))
        except (Refused, OutsideMethod) as error:
            problems.append(_problem(given, str(error)))
    if problems := problems or list(_conflicts(tanks)):
        raise SheetError(name, problems)
    compared = {key: ComparedWeight(*weight_of(key, typed)) for key, typed in figures.items()}
    values = find_method(QUANTITY_METHODS, method.METHOD)([t.result for t in tanks], compared)
    descriptions = {
        "tanks": [_tank_description(tank) for tank in tanks],
        "simulated": any(tank.origin.simulated for tank in tanks),
        "warnings": list(dict.fromkeys(text for tank in tanks for text in _warnings(tank))),
    }
    view: QuantityView = merged_values(values, descriptions)
    view["warnings"] += (f"Of the sheet: {n}" for n in notes if re.search("hidden|struck", n))
    return Quantity(tanks, compared, view)


def _problem(given: Gauging, reason: str) -> Problem:
    return Problem(reason, given.row, given.tank and f"tank {given.tank}")


def _conflicts(tanks: Sequence[Tank]) -> Iterator[Problem]:
    given = {id(tank.result): tank.given for tank in tanks}
    for conflict, results in find_conflicts([tank.result for tank in tanks]):
        first, last = given[id(results[0])], given[id(results[-1])]
        moments = [result.inputs.moment for result in results]
        counts = " and ".join(f"{moments.count(m) or 'no'} {m}" for m in get_args(Moment))
        products = " and ".join(sorted({result.product for result in results if result.product}))
        reasons = {
            "base": f"Its base is {results[-1].inputs.base}, and that of tank {first.name} is "
            f"{results[0].inputs.base}. A report has one base.",
            "no-moment": "Say whether this gauging is the opening or the closing.",
            "repeated": f"It is in row {first.row} too. Delete one row, or under gauging say "
            "which is the opening and the closing.",
            "unpaired": f"It has {counts} gauging, and needs one of each.",
            "products": f"It holds {products}. Check which.",
        }
        yield _problem(last, reasons[conflict])


def _tank_description(tank: Tank) -> dict[str, Any]:
    result, liquid = tank.result, tank.result.inputs.liquid
    notes = [*result.factor.notes, *result.basis.notes] if result.factor and result.basis else []
    return {
        "tank": tank.given.tank or f"row {tank.given.row}",
        "standard": result.basis.table.standard if result.basis else None,
        "density": str(liquid.density) if liquid else None,
        "notes": [*notes, *_shell_notes(result)],
    }


def _shell_notes(result: TankResult) -> Iterator[str]:
    inputs, scale = result.inputs.liquid and result.inputs.liquid.shell, result.inputs.base.scale
    if inputs and result.shell:
        per_degree = method.SHELLS[inputs.material] * (Decimal("1.8") if scale == "C" else 1)
        air = f"in air at {inputs.air_temperature}" if inputs.air_temperature else "insulated"
        yield (
            f"The shell of {inputs.material}, {air}, is at {result.shell.temperature}; its table "
            f"is for {inputs.reference_temperature}, and it grows by {per_degree.normalize():f} "
            f"per °{scale}."
        )


def _warnings(tank: Tank) -> Iterator[str]:
    yield from (f"{tank.origin.certificate}: {text}" for text in tank.origin.warnings)
    basis, factor = tank.result.basis, tank.result.factor
    own = (*basis.warnings, *factor.warnings) if basis and factor else ()
    yield from (f"Tank {tank.given.name}: {text}" for text in own)


def weight_of(key: str, typed: str) -> tuple[Decimal, str, str]:
    """One of FIGURES: its number, its unit and its medium."""
    number, rest = split(typed, FIGURES[key])
    said = said_in(rest)
    unit = _WEIGHTS.get(said.unit or said.unknown)
    if unit is None or not said.medium or Decimal(number) < 0:
        raise Refused(
            f"Write the {FIGURES[key]} as a weight, and say whether it is in air or in vacuo: "
            "'8161.216 t in air'. It may also be in kg, lb, long tons or short tons."
        )
    require_number(Decimal(number), FIGURES[key])
    return Decimal(number), unit, said.medium

"""Calculate a quantity report from its gaugings. The keys of the views are public."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, NotRequired, Self

from typing_extensions import TypedDict

from daq.cargo.parsing import split_number
from daq.cargo.reports.gaugings import MAX_GAUGINGS, Gauging
from daq.cargo.reports.tanks import Tank, calculate_gauging
from daq.cargo.sources import ContentsLookup
from daq.lab.errors import Refused
from daq.messages import Message, sentences
from daq.methods.document_values import merged_values
from daq.methods.errors import OutsideMethod
from daq.methods.registry import QUANTITY_METHODS, find_method
from daq.methods.vcf.quantity import ComparedWeight, TankResult, find_conflicts, group_by_tank
from daq.methods.vcf.tank import METHOD, SHELL_EXPANSION_PER_F
from daq.methods.vcf.units import Density, require_number
from daq.spreadsheets.problems import Problem, SheetError
from daq.spreadsheets.units import parse_annotation

Direction = Literal["delivery", "receipt"]
COMPARED_FIGURES = {"ship": "vessel's figure", "bill_of_lading": "bill of lading"}
_CONFLICT_TEMPLATES = {
    "base": (
        "The base temperature of this tank is {base}, but the base temperature of tank "
        "{first.name} is {first_base}. Use one base temperature for the whole report."
    ),
    "no-moment": (
        "Other rows are marked as opening or closing. State whether this gauging is "
        "the opening or the closing gauging."
    ),
    "repeated": (
        "The same tank is also listed in row {first.row}. Delete one row, or mark one "
        "gauging as opening and the other as closing."
    ),
    "unpaired": "The tank has {opening} opening and {closing} closing gaugings. "
    "Enter one opening and one closing gauging.",
    "products": "The gaugings of this tank name different products ({products}). "
    "Check the product or the test certificate of each gauging.",
}
_WEIGHT_SPELLINGS = {
    **dict.fromkeys(("", "t", "mt", "tonne", "tonnes"), "t"),
    **{"kg": "kg", "lb": "lb", "lbs": "lb", "lt": "long tons", "st": "short tons"},
    **{"long tons": "long tons", "short tons": "short tons"},
}


class TankView(TypedDict):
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
    volume_base_m3: NotRequired[float]  # absent from the reports of release 1.1.0
    density: str | None  # as entered or certified
    certificate: str | None
    # These three keys are absent from the reports of release 1.1.0.
    density_basis: NotRequired[str | None]  # such as "in vacuo at 15 °C"
    certified_tank: NotRequired[str | None]  # the tank that the certificate states
    tested_on: NotRequired[str | None]  # the certificate's date of test
    density_vacuo_g_ml: float | None
    density_air_g_ml: float | None
    tonnes_vacuo: float
    tonnes_air: float
    notes: list[str]


class Total(TypedDict):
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


class Comparison(TypedDict):
    """Another party's figure. The difference is that figure minus the absolute total."""

    figure: str
    medium: str
    tonnes: float
    difference_tonnes: float
    difference_pct: float | None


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


@dataclass(frozen=True)
class CalculatedReport:
    """A calculated quantity report that has not been issued."""

    tanks: Sequence[Tank]
    compared: Mapping[str, ComparedWeight]  # by the keys of COMPARED_FIGURES
    view: QuantityView
    omissions: Sequence[str] = ()  # data of the spreadsheet that looks relevant, but was not used
    direction: Direction | None = None  # of a transfer, if the user stated the direction

    @cached_property
    def pairs(self) -> list[tuple[Tank, Tank]]:
        """The opening and the closing gauging of each tank of a transfer."""
        tanks = {id(tank.result): tank for tank in self.tanks}
        groups = group_by_tank([tank.result for tank in self.tanks]).values()
        ordered = (sorted(group, key=lambda result: result.sign) for group in groups)
        return [(tanks[id(pair[0])], tanks[id(pair[1])]) for pair in ordered if pair[0].sign < 0]

    def with_tanks(self, tanks: Sequence[Tank]) -> Self:
        """Return a copy whose tanks have the same figures, but possibly other warnings."""
        return replace(self, tanks=tanks, view={**self.view, "warnings": _warnings(tanks)})


def calculate_from_gaugings(
    name: str,
    gaugings: Sequence[Gauging],
    figures: Mapping[str, str],
    sources: ContentsLookup,
) -> CalculatedReport:
    """Calculate the tanks and their totals. `name` identifies the list of gaugings in errors.

    Any problem rejects all gaugings, because a total without one tank would be a wrong number.
    """
    if not 0 < len(gaugings) <= MAX_GAUGINGS:
        template = "A report needs 1 to {limit} rows, not {count}."
        raise SheetError(name, Message(template, limit=MAX_GAUGINGS, count=len(gaugings)))
    tanks, problems = [], []
    for gauging in gaugings:
        try:
            tanks.append(calculate_gauging(gauging, sources))
        except (Refused, OutsideMethod) as error:
            problems.append(_gauging_problem(gauging, str(error)))
    if problems := problems or list(_conflict_problems(tanks)):
        raise SheetError(name, problems)
    compared = {key: _parse_compared_weight(key, text) for key, text in figures.items()}
    calculate = find_method(QUANTITY_METHODS, METHOD)
    values = calculate([tank.result for tank in tanks], compared)
    descriptions = {
        "tanks": [_tank_description(tank) for tank in tanks],
        "simulated": any(tank.origin.simulated for tank in tanks),
        "warnings": _warnings(tanks),
    }
    view: QuantityView = merged_values(values, descriptions)
    return CalculatedReport(tanks, compared, view)


def _gauging_problem(gauging: Gauging, reason: str) -> Problem:
    return Problem(reason, gauging.row, gauging.tank and f"tank {gauging.tank}")


def _conflict_problems(tanks: Sequence[Tank]) -> Iterator[Problem]:
    gaugings = {id(tank.result): tank.gauging for tank in tanks}
    for conflict, results in find_conflicts([tank.result for tank in tanks]):
        moments = [result.inputs.moment for result in results]
        reason = Message(
            _CONFLICT_TEMPLATES[conflict],
            first=gaugings[id(results[0])],
            first_base=results[0].inputs.base,
            base=results[-1].inputs.base,
            opening=moments.count("opening"),
            closing=moments.count("closing"),
            products=", ".join(sorted({result.product for result in results if result.product})),
        )
        yield _gauging_problem(gaugings[id(results[-1])], reason)


def _tank_description(tank: Tank) -> dict[str, Any]:
    result, liquid = tank.result, tank.result.inputs.liquid
    notes = [*result.factor.notes, *result.basis.notes] if result.factor and result.basis else []
    return {
        "tank": tank.gauging.tank or f"row {tank.gauging.row}",
        "standard": result.basis.table.standard if result.basis else None,
        "density": str(liquid.density) if liquid else None,
        "density_basis": _density_basis(result),
        "certified_tank": tank.origin.tank,
        "tested_on": tank.origin.tested_on,
        "notes": [*notes, *_shell_notes(result), *tank.notes],
    }


def _density_basis(result: TankResult) -> str | None:
    """Return what an entered density was taken to mean, if the entry itself does not say."""
    density = result.inputs.liquid and result.inputs.liquid.density
    if not isinstance(density, Density):
        return None
    medium, at = "" if density.in_air else "in vacuo", "" if density.at else result.inputs.base
    return f"{medium} {at and f'at {at}'}".strip() or None


def _warnings(tanks: Sequence[Tank]) -> list[str]:
    return list(dict.fromkeys(text for tank in tanks for text in _tank_warnings(tank)))


def _shell_notes(result: TankResult) -> Iterator[str]:
    inputs, scale = result.inputs.liquid and result.inputs.liquid.shell, result.inputs.base.scale
    if inputs and result.shell:
        expansion = SHELL_EXPANSION_PER_F[inputs.material] * (Decimal("1.8") if scale == "C" else 1)
        template = (
            "The temperature of the {material} tank shell is {shell}, at an air temperature of "
            "{air}."
            if inputs.air_temperature
            else "The temperature of the insulated {material} tank shell is {shell}."
        )
        yield sentences(
            Message(
                template,
                material=inputs.material,
                shell=result.shell.temperature,
                air=inputs.air_temperature,
            ),
            Message(
                "The shell reference temperature is {reference}, and the coefficient of linear "
                "expansion is {expansion:f} per °{scale}.",
                reference=inputs.reference_temperature,
                expansion=expansion.normalize(),
                scale=scale,
            ),
        )


def _tank_warnings(tank: Tank) -> Iterator[str]:
    yield from (f"{tank.origin.certificate}: {text}" for text in tank.origin.warnings)
    basis, factor = tank.result.basis, tank.result.factor
    own = (*basis.warnings, *factor.warnings) if basis and factor else ()
    yield from (f"Tank {tank.gauging.name}: {text}" for text in own)


def _parse_compared_weight(key: str, text: str) -> ComparedWeight:
    figure = COMPARED_FIGURES[key]
    number, unit_text = split_number(text, figure)
    stated = parse_annotation(unit_text)
    unit = _WEIGHT_SPELLINGS.get(stated.unit or stated.unknown)
    if unit is None or not stated.medium or Decimal(number) < 0:
        raise Refused(
            "Enter the {figure} as a weight in air or in vacuo, such as '8161.216 t in air'. "
            "The unit can also be kg, lb, long tons or short tons.",
            figure=figure,
        )
    require_number(Decimal(number), figure)
    return ComparedWeight(Decimal(number), unit, stated.medium)

"""A cargo's tanks and totals. These keys are promised."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from typing_extensions import TypedDict

from daq.cargo.quantities import as_typed, split
from daq.lab.errors import Refused
from daq.methods.errors import OutsideMethod
from daq.methods.vcf import tank as method
from daq.methods.vcf.units import BASE_60F, reported, require_number
from daq.quantity.gaugings import MOST_GAUGINGS, Gauging
from daq.quantity.tanks import HasContents, Tank, worked_out
from daq.sheets.problems import Problem, SheetError
from daq.sheets.units import said_in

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
    figures: Mapping[str, str]  # as they were typed, by the keys of FIGURES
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
    if problems := problems or list(_out_of_step(tanks)):
        raise SheetError(name, problems)
    unit, by_product = tanks[0].total.unit, defaultdict(list)
    for each in tanks:
        by_product[each.product].append(each)
    total = _total(tanks, unit)
    view: QuantityView = {
        "base": as_typed(tanks[0].base),
        "tanks": [_tank_view(each) for each in tanks],
        "transfers": [
            {"tank": pair[0].given.tank, **_total(pair, unit)}
            for pair in _by_name(tanks).values()
            if pair[0].moment
        ],
        "products": [{"product": p, **_total(own, unit)} for p, own in by_product.items() if p],
        "total": total,
        "uncertainty": _uncertainty(tanks),
        "comparisons": [_comparison(key, typed, total) for key, typed in figures.items()],
        "simulated": any(each.origin.simulated for each in tanks),
        "warnings": list(dict.fromkeys(text for each in tanks for text in _warnings(each))),
    }
    view["warnings"] += (f"Of the sheet: {n}" for n in notes if re.search("hidden|struck", n))
    return Quantity(tanks, figures, view)


def _problem(given: Gauging, reason: str) -> Problem:
    return Problem(reason, given.row, given.tank and f"tank {given.tank}")


def _by_name(tanks: Sequence[Tank]) -> dict[str, list[Tank]]:
    found = defaultdict(list)
    for each in tanks:
        found[re.sub(r"\s", "", each.given.tank.casefold())].append(each)
    return found


def _out_of_step(tanks: Sequence[Tank]) -> Iterator[Problem]:
    first, is_a_transfer = tanks[0], any(each.moment for each in tanks)
    for each in tanks:
        if each.base != first.base:
            reason = (
                f"Its base is {each.base}, and that of tank {first.given.name} is {first.base}."
            )
            yield _problem(each.given, f"{reason} A report has one base.")
        elif is_a_transfer and not each.moment:
            yield _problem(each.given, "Say whether this gauging is the opening or the closing.")
    for name, own in _by_name(tanks).items():
        moments, last = sorted(each.moment or "" for each in own), own[-1].given
        if not is_a_transfer and name and len(own) > 1:
            advice = "Delete one row, or under gauging say which is the opening and the closing."
            yield _problem(last, f"It is in row {own[0].given.row} too. {advice}")
        elif is_a_transfer and all(moments) and moments != ["closing", "opening"]:
            has = " and ".join(f"{moments.count(m) or 'no'} {m}" for m in ("opening", "closing"))
            yield _problem(last, f"It has {has} gauging, and needs one of each.")
        elif is_a_transfer and len(products := {each.product for each in own} - {None}) > 1:
            yield _problem(
                last, f"It holds {' and '.join(sorted(map(str, products)))}. Check which."
            )


def _number(value: Decimal) -> float:
    return float(reported(value)) + 0.0


def _tank_view(each: Tank) -> TankView:
    liquid = each.liquid
    notes = [*liquid.factor.notes, *liquid.basis.notes, each.shell_working] if liquid else []
    return {
        "tank": each.given.tank or f"row {each.given.row}",
        "gauging": each.moment,
        "product": each.product,
        "standard": liquid.basis.table.standard if liquid else None,
        "temperature": str(liquid.factor.temperature) if liquid else None,
        "volume": f"{each.total.amount:f}",
        "volume_unit": each.total.unit,
        "free_water": _number(each.free_water),
        "shell_factor": _number(each.shell.factor) if each.shell else None,
        "roof": _number(each.roof),
        "volume_gross": _number(each.gross),
        "vcf": _number(liquid.factor.vcf) if liquid else None,
        "volume_base": _number(each.at_base),
        "density": str(liquid.contents.density) if liquid else None,
        "certificate": each.origin.certificate,
        "density_vacuo_g_ml": _number(liquid.density.vacuo_g_ml) if liquid else None,
        "density_air_g_ml": _number(liquid.density.air_g_ml) if liquid else None,
        "tonnes_vacuo": _number(each.tonnes(in_air=False)),
        "tonnes_air": _number(each.tonnes(in_air=True)),
        "notes": list(filter(None, notes)),
    }


def _warnings(each: Tank) -> Iterator[str]:
    yield from (f"{each.origin.certificate}: {text}" for text in each.origin.warnings)
    own = (*each.liquid.basis.warnings, *each.liquid.factor.warnings) if each.liquid else ()
    yield from (f"Tank {each.given.name}: {text}" for text in own)


def _total(tanks: Sequence[Tank], unit: str) -> Total:
    volume = sum((e.sign * method.in_unit(e.at_base, e.total.unit, unit) for e in tanks), Decimal())
    vacuo, air = (
        sum((each.sign * each.tonnes(in_air=in_air) for each in tanks), Decimal())
        for in_air in (False, True)
    )

    def at_60f(value: Decimal) -> float | None:
        return _number(value) if tanks[0].base == BASE_60F else None

    return {
        "volume_base": _number(volume),
        "volume_unit": unit,
        "tonnes_vacuo": _number(vacuo),
        "tonnes_air": _number(air),
        "barrels": at_60f(method.in_unit(volume, unit, "bbl")),
        "gallons": at_60f(method.in_unit(volume, unit, "gal")),
        "long_tons_vacuo": at_60f(vacuo / method.TONNES["long tons"]),
        "long_tons_air": at_60f(air / method.TONNES["long tons"]),
        "short_tons_vacuo": at_60f(vacuo / method.TONNES["short tons"]),
        "short_tons_air": at_60f(air / method.TONNES["short tons"]),
    }


def _uncertainty(tanks: Sequence[Tank]) -> Uncertainty:
    """Tanks of one density share its error. Each gauging and each temperature has its own."""

    def part(source: str, shared: bool) -> float | None:
        errors: dict[object, Decimal] = defaultdict(Decimal)
        for each in tanks:
            if (relative := getattr(each, f"of_{source}")) is None:
                return None
            density = each.origin.certificate or (each.liquid and each.liquid.density)
            errors[density if shared else each.given] += (
                each.sign * each.tonnes(in_air=False) * relative
            )
        return round(math.hypot(*errors.values()), 6)

    parts = part("density", True), part("gauging", False), part("temperature", False)
    known = [each for each in parts if each is not None]
    whole = round(math.hypot(*known), 6) if known else None
    return {"tonnes": whole, "density": parts[0], "gauging": parts[1], "temperature": parts[2]}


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


def _comparison(key: str, typed: str, total: Total) -> Comparison:
    number, unit, medium = weight_of(key, typed)
    tonnes = float(number * method.TONNES[unit])
    ours = abs(total["tonnes_air"] if medium == "air" else total["tonnes_vacuo"])
    return {
        "figure": key,
        "medium": medium,
        "tonnes": tonnes,
        "difference_tonnes": round(tonnes - ours, 6),
        "difference_pct": round(100 * (tonnes - ours) / ours, 6) if ours else None,
    }

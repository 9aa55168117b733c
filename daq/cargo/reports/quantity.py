"""Calculate a quantity report from its gaugings. The keys of the views are public."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any, Literal, Self

from daq.cargo.parsing import parse_weight
from daq.cargo.reports.gaugings import MAX_GAUGINGS, Gauging
from daq.cargo.reports.job import ReportKind, ReportTerms
from daq.cargo.reports.tank_names import is_vessel_tank
from daq.cargo.reports.tanks import Tank, calculate_gauging
from daq.cargo.reports.views import QuantityView
from daq.cargo.sources import ContentsLookup
from daq.lab.errors import Refused
from daq.messages import Message, sentences
from daq.methods.document_values import merged_values
from daq.methods.errors import OutsideMethod
from daq.methods.registry import find_method
from daq.methods.tanks.lengths import format_decimal
from daq.methods.vcf.quantity import ComparedWeight, TankResult, find_conflicts, group_by_tank
from daq.methods.vcf.registry import QUANTITY_METHODS
from daq.methods.vcf.survey import ExperienceFactor
from daq.methods.vcf.tank import METHOD, SHELL_EXPANSION_PER_F, VESSEL_EXPANSION_PER_C, VESSEL_STEEL
from daq.methods.vcf.units import Density, printed_unit
from daq.spreadsheets.problems import Problem, SheetError
from db.schema import TankTableRow

Direction = Literal["delivery", "receipt"]
COMPARED_FIGURES = {
    "ship": "vessel's figure",
    "bill_of_lading": "bill of lading",
    "shore": "shore figure",
}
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


@dataclass(frozen=True)
class GaugingProblem(Problem):
    """A problem of one gauging, with the name of the field if one field caused the problem."""

    field: str | None = None


@dataclass(frozen=True)
class CalculatedReport:
    """A calculated quantity report that has not been issued."""

    tanks: Sequence[Tank]
    compared: Mapping[str, ComparedWeight]  # by the keys of COMPARED_FIGURES
    view: QuantityView
    omissions: Sequence[str] = ()  # data of the spreadsheet that looks relevant, but was not used
    direction: Direction | None = None  # of a transfer, if the user stated the direction
    terms: ReportTerms = field(default_factory=ReportTerms)
    vef: ExperienceFactor | None = None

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
    terms: ReportTerms | None = None,
) -> CalculatedReport:
    """Calculate the tanks and their totals. `name` identifies the list of gaugings in errors.

    Any problem rejects all gaugings, because a total without one tank would be a wrong number.
    """
    if not 0 < len(gaugings) <= MAX_GAUGINGS:
        template = "A report needs 1 to {limit} rows, not {count}."
        raise SheetError(name, Message(template, limit=MAX_GAUGINGS, count=len(gaugings)))
    tanks, problems, terms = [], [], terms or ReportTerms()
    for gauging in gaugings:
        try:
            tanks.append(calculate_gauging(gauging, sources, terms))
        except (Refused, OutsideMethod) as error:
            field_name = error.field_name if isinstance(error, Refused) else None
            problems.append(_gauging_problem(gauging, str(error), field_name))
    if problems := problems or list(_conflict_problems(tanks)):
        raise SheetError(name, problems)
    compared = {key: parse_weight(text, COMPARED_FIGURES[key]) for key, text in figures.items()}
    calculate = find_method(QUANTITY_METHODS, METHOD)
    kind, vef = _report_kind(tanks, terms, has_ship_figure="ship" in compared), None
    if terms.vef is not None:
        vef = ExperienceFactor(terms.vef, "total" if kind == "ullage" else "ship")
    values = calculate([tank.result for tank in tanks], compared, vef)
    descriptions = {
        "kind": kind,
        "job": terms.job,
        "convention": {"name": terms.convention_name},
        "tanks": [_tank_description(tank) for tank in tanks],
        "simulated": any(tank.origin.simulated for tank in tanks),
        "warnings": _warnings(tanks),
    }
    view: QuantityView = merged_values(values, descriptions)
    return CalculatedReport(tanks, compared, view, terms=terms, vef=vef)


def _report_kind(
    tanks: Sequence[Tank], terms: ReportTerms, *, has_ship_figure: bool
) -> ReportKind | None:
    """Decide whether the tanks are on shore or on a vessel. Return None if nothing shows that."""
    on_vessel = {bool(tank.levels.tank.vessel) for tank in tanks if tank.levels}
    if len(on_vessel) > 1:
        raise Refused(
            "The gaugings include both shore tanks and a vessel's tanks. Make one report for the "
            "shore tanks, and another report for the vessel."
        )
    if terms.kind == "ullage" and False in on_vessel:
        raise Refused("An ullage report is for a vessel's tanks. Enter the name of the vessel.")
    if terms.kind or on_vessel:
        return terms.kind or ("ullage" if True in on_vessel else "shore")
    if all(is_vessel_tank(tank.gauging.tank) for tank in tanks):
        return "ullage"
    if any(tank.result.shell for tank in tanks):
        is_vessel_steel = any(map(_has_vessel_steel, tanks))
        return "ullage" if is_vessel_steel else "shore"
    return "ullage" if terms.vef is not None and not has_ship_figure else None


def _has_vessel_steel(tank: Tank) -> bool:
    liquid = tank.result.inputs.liquid
    return bool(liquid and liquid.shell and liquid.shell.material == VESSEL_STEEL)


def _gauging_problem(gauging: Gauging, reason: str, field_name: str | None = None) -> Problem:
    place = gauging.tank and f"tank {gauging.tank}"
    return GaugingProblem(reason, gauging.row, place, field=field_name)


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
        "gauged_at": tank.gauging.gauged_at or None,
        "observed_height": tank.gauging.used("observed_height") or None,
        "table": tank.levels and _table_description(tank.levels.entry),
        "notes": [*notes, *_shell_notes(result), *_roof_notes(tank), *tank.notes],
    }


def _table_description(entry: TankTableRow) -> dict[str, str | None]:
    names = "issuer", "number", "calibrated_on", "expires_on"
    return {name: str(value) if (value := getattr(entry, name)) else None for name in names}


def _roof_notes(tank: Tank) -> Iterator[str]:
    level, liquid = tank.result.inputs.level, tank.result.inputs.liquid
    if not (level and liquid and tank.levels and (roof := tank.levels.roof)):
        return
    if not liquid.floating_roof:
        template = "The roof adjustment was entered manually, and was not calculated."
    elif level.innage_mm < roof.critical_zone_mm[1]:
        template = "The floating roof stands on its legs, so there is no roof adjustment."
    elif roof.reference_api is not None and roof.volume_per_api is not None:
        template = (
            "The capacity table already deducts the floating roof's displacement, for a liquid of "
            "{roof.reference_api:f} API. Floating roof adjustment (FRA) = ({roof.reference_api:f} "
            "− API gravity at the tank temperature) × {roof.volume_per_api:f} {unit}."
        )
    elif roof.reference_api is not None or roof.reference_density_g_ml is not None:
        template = (
            "The capacity table already deducts the floating roof's displacement, for a reference "
            "liquid of {reference}. Floating roof adjustment (FRA) = {weight} kg × (1 / A − 1 / "
            "(B × VCF)). A is the density in air of the reference liquid. B is the density in air "
            "of the cargo at the base temperature."
        )
    else:
        template = (
            "The capacity table does not deduct the floating roof's displacement. Floating roof "
            "adjustment (FRA) = −{weight} kg / (density in air × VCF)."
        )
    yield Message(
        template,
        roof=roof,
        unit=printed_unit(level.table.volume_unit),
        weight=format_decimal(roof.weight_kg or Decimal(0), 3),
        reference=f"{roof.reference_density_g_ml} g/mL in air"
        if roof.reference_api is None
        else f"{roof.reference_api} API",
    )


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
    if inputs and inputs.material == VESSEL_STEEL:
        yield Message(
            "The correction for the thermal expansion of the vessel's steel tanks is (1 + "
            "{expansion:f} × (liquid temperature − {reference:f} °C))³, rounded to six decimals.",
            expansion=VESSEL_EXPANSION_PER_C,
            reference=round(inputs.reference_temperature.degrees_in("C"), 2).normalize(),
        )
    elif inputs and result.shell:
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

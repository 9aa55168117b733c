"""The product family of petroleum: API MPMS 11.1-2004, and the 1980 tables 54A, 54B and 54D.

All factors are for atmospheric pressure. The constants come from public implementations and were
checked against worked examples, because the text of the standards was not available.
"""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Literal, NamedTuple

from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import as_decimal, round_to
from daq.methods.vcf.family import Basis, Cargo, Product, StandardProduct
from daq.methods.vcf.table import Factor, on_scale
from daq.methods.vcf.units import BASE_15C, BASE_20C, BASE_60F, Density, Scale, Temperature
from daq.methods.vcf.weight import BaseDensity

Group = Literal["A", "B", "D"]  # crude oil, refined products and lubricating oil

STANDARD_2004 = "API MPMS 11.1-2004"
_MAX_ITERATIONS = 15
# `exp` may differ between computers in its last bit. A density is rounded, so that all agree.
_DENSITY_STEP_G_ML = "1e-9"


class _Band(NamedTuple):
    """The constants of the thermal expansion, from one density up to the next band."""

    from_kg_m3: float
    k0: float
    k1: float
    k2: float
    da: float = 0  # used only to find a base density by the 2004 edition

    def alpha(self, kg_m3: float) -> float:
        return self.k0 / kg_m3**2 + self.k1 / kg_m3 + self.k2


def _band_of(bands: tuple[_Band, ...], kg_m3: float) -> _Band:
    return next((band for band in reversed(bands) if kg_m3 >= band.from_kg_m3), bands[0])


# The 2004 edition, per °F and by the density at 60 °F.
_BANDS_2004 = {
    "A": (_Band(610.6, 341.0957, 0, 0, 2.0),),
    "B": (
        _Band(610.6, 192.4571, 0.2438, 0, 1.5),  # gasoline
        _Band(770.3520, 1489.0670, 0, -0.00186840, 8.5),  # the transition zone
        _Band(787.5195, 330.3010, 0, 0, 2.0),  # jet fuel
        _Band(838.3127, 103.8720, 0.2701, 0, 1.3),  # fuel oil
    ),
    "D": (_Band(800.9, 0, 0.34878, 0, 1.0),),
}
_HIGHEST_2004_KG_M3 = 1163.5
_RANGES_2004 = {"C": (Decimal(-50), Decimal(150)), "F": (Decimal(-58), Decimal(302))}
# The constants were fitted on the temperature scale IPTS-68, and thermometers now use ITS-90.
_TO_IPTS_68 = (-0.148759, -0.267408, 1.080760, 1.269056, -4.089591, -1.871251, 7.438081, -3.536296)
_SHIFT_F, _BASE_IPTS_68_F = 0.01374979547, 60.0068749

# The 1980 edition, per °C and by the density at 15 °C. Public programs disagree on the
# boundaries of the bands by one step of 0.5 kg/m³.
_BANDS_1980 = {
    "A": (_Band(610.5, 613.9723, 0, 0),),
    "B": (
        _Band(653, 346.4228, 0.4388, 0),
        _Band(770.5, 2680.3206, 0, -0.00336312),
        _Band(788, 594.5418, 0, 0),
        _Band(839, 186.9696, 0.4862, 0),
    ),
    "D": (_Band(800, 0, 0.6278, 0),),
}
_HIGHEST_1980_KG_M3 = {"A": 1075, "B": 1075, "D": 1164}
_USUAL_LOWEST_1980_C = -18  # not confirmed; a Canadian legal table continues to -40 °C

_GRADES = re.compile(
    r"\b(?:\d+(?:[.,]\d+)? ?(?:ppm|%|cst)(?: ?(?:sulphur|sulfur|s)\b)?|en ?(?:590|228)\b"
    r"|(?:ultra[ -]|very )?(?:low|high)[ -]sul(?:ph|f)ur\b|unleaded\b|premium\b|regular\b"
    r"|ron ?\d\d\b|\d\d ?ron\b|sn ?\d{2,3}\b|(?:9[1258]|180|380|500)\b)"
)
_FAMILY_WORDS = re.compile("oil|diesel|gasoline|petrol|naphtha|ulsd|mgo|[hi]fo|sfo")


def _alpha_2004(group: Group, at_60f_kg_m3: float) -> float:
    """Return the thermal expansion per °F, after shifting the density to IPTS-68."""
    band = _band_of(_BANDS_2004[group], at_60f_kg_m3)
    a = _SHIFT_F / 2 * band.alpha(at_60f_kg_m3)
    b = (2 * band.k0 + band.k1 * at_60f_kg_m3) / (band.alpha(at_60f_kg_m3) * at_60f_kg_m3**2)
    shift = (math.exp(a * (1 + 0.8 * a)) - 1) / (1 + a * (1 + 1.6 * a) * b)
    return band.alpha(at_60f_kg_m3 * (1 + shift))


def ctl_2004(group: Group, at_60f_kg_m3: float, temperature: Temperature) -> float:
    """Return the unrounded correction for the temperature of the liquid (CTL), to 60 °F."""
    its_90_c = float(temperature.degrees_in("C"))
    offset_c = sum(term * (its_90_c / 630) ** power for power, term in enumerate(_TO_IPTS_68, 1))
    warmer_f = 1.8 * (its_90_c - offset_c) + 32 - _BASE_IPTS_68_F
    alpha = _alpha_2004(group, at_60f_kg_m3)
    return math.exp(-alpha * warmer_f * (1 + 0.8 * alpha * (warmer_f + _SHIFT_F)))


def _density_60f_2004(group: Group, kg_m3: float, at: Temperature) -> float | None:
    """Find the density at 60 °F by the iteration of 11.1.6.2. Returns None outside the range."""
    bands, warmer_f = _BANDS_2004[group], float(at.degrees_in("F")) - 60
    at_60f_kg_m3 = kg_m3
    for _ in range(_MAX_ITERATIONS):
        at_60f_kg_m3 = min(max(at_60f_kg_m3, bands[0].from_kg_m3), _HIGHEST_2004_KG_M3)
        ctl = ctl_2004(group, at_60f_kg_m3, at)
        if abs(kg_m3 - at_60f_kg_m3 * ctl) < 1e-6:
            return at_60f_kg_m3
        expansion = _alpha_2004(group, at_60f_kg_m3) * warmer_f
        slope = 1 + _band_of(bands, at_60f_kg_m3).da * expansion * (1 + 1.6 * expansion)
        at_60f_kg_m3 += (kg_m3 / ctl - at_60f_kg_m3) / slope
    return None


def _exponential_1980(alpha_per_c: float, temperature_c: Decimal) -> float:
    expansion = alpha_per_c * float(temperature_c - 15)
    return math.exp(-expansion * (1 + 0.8 * expansion))


def _density_15c_1980(group: Group, kg_m3: float, at: Temperature) -> float | None:
    """Find the density at 15 °C as table 53 does, but without the correction for a hydrometer."""
    at_15c_kg_m3, bands = kg_m3, _BANDS_1980[group]
    for _ in range(_MAX_ITERATIONS):
        previous = at_15c_kg_m3
        within = min(max(previous, bands[0].from_kg_m3), _HIGHEST_1980_KG_M3[group])
        alpha_per_c = _band_of(bands, within).alpha(within)
        at_15c_kg_m3 = kg_m3 / _exponential_1980(alpha_per_c, at.degrees_in("C"))
        if abs(at_15c_kg_m3 - previous) < 0.05:
            return at_15c_kg_m3
    return None


def _nearest_multiple(value: Decimal, step: Decimal) -> Decimal:
    return round_to(value / step, "1") * step + 0  # + 0 turns -0.0 into 0.0


def _require_in_range(temperature: Temperature, limits: tuple[Decimal, Decimal], name: str) -> None:
    if not limits[0] <= temperature.degrees <= limits[1]:
        raise OutsideMethod(
            "The temperature {temperature} is outside the range of {standard} for this product "
            "({limits[0]} to {limits[1]} °{temperature.scale}). Check the temperature and its unit "
            "(°C or °F).",
            temperature=temperature,
            standard=name,
            limits=limits,
        )


@dataclass(frozen=True)
class Table2004:
    """The factors of the 2004 edition for one density and one base temperature."""

    group: Group
    at_60f_kg_m3: float
    base: Temperature
    standard = STANDARD_2004
    decimals = 5

    @property
    def formula(self) -> str:
        number = {BASE_15C: 54, BASE_20C: 60, BASE_60F: 6}[self.base]
        return f"table {number}{self.group} at atmospheric pressure, to 5 decimals"

    @property
    def temperature_range(self) -> tuple[Decimal, Decimal]:
        return _RANGES_2004[self.base.scale]

    def factor(self, observed: Temperature) -> Factor:
        """Return the VCF, rounded to five decimals."""
        used, notes = on_scale(observed, self.base.scale)
        return Factor(used, round_to(self.unrounded_vcf(used), "0.00001"), notes)

    def unrounded_vcf(self, temperature: Temperature) -> float:
        """Return the density at a temperature, divided by the density at the base temperature."""
        _require_in_range(temperature, _RANGES_2004[temperature.scale], self.standard)
        ctl = ctl_2004(self.group, self.at_60f_kg_m3, temperature)
        if self.base == BASE_60F:
            return ctl
        return ctl / ctl_2004(self.group, self.at_60f_kg_m3, self.base)


@dataclass(frozen=True)
class Table1980:
    """The factors of table 54A, 54B or 54D for one density."""

    group: Group
    at_15c_kg_m3: Decimal  # a multiple of 0.5
    base = BASE_15C
    decimals = 4

    @property
    def standard(self) -> str:
        return f"ASTM D1250-80, table 54{self.group}"

    @property
    def formula(self) -> str:
        return f"table 54{self.group} for {self.at_15c_kg_m3} kg/m³, to 4 decimals"

    @property
    def temperature_range(self) -> tuple[Decimal, Decimal]:
        highest_c = 95 if self.at_15c_kg_m3 < 778 else 125 if self.at_15c_kg_m3 < 824 else 150
        return _RANGES_2004["C"][0], Decimal(highest_c)

    def factor(self, observed: Temperature) -> Factor:
        """Return the VCF at the nearest 0.05 °C, rounded to four decimals."""
        used = Temperature(_nearest_multiple(observed.degrees_in("C"), Decimal("0.05")), "C")
        _require_in_range(used, self.temperature_range, self.standard)
        kg_m3 = float(self.at_15c_kg_m3)
        alpha_per_c = round_to(_band_of(_BANDS_1980[self.group], kg_m3).alpha(kg_m3), "1e-7")
        vcf = round_to(_exponential_1980(float(alpha_per_c), used.degrees), "0.0001")
        notes = () if used == observed else (f"{observed} was rounded to {used}.",)
        if used.degrees >= _USUAL_LOWEST_1980_C:
            return Factor(used, vcf, notes)
        warning = Message(
            "The temperature {used} may be below the range of the printed 1980 tables. The 2004 "
            "edition covers -50 °C and above.",
            used=used,
        )
        return Factor(used, vcf, notes, (warning,))


@dataclass(frozen=True)
class Petroleum(StandardProduct):
    """A petroleum product. Its group and its density determine its factors."""

    name: str
    group: Group
    usual_15c_g_ml: tuple[float, float]
    synonyms: tuple[str, ...] = ()
    storage: Literal["ambient"] | None = None
    edition: Literal["1980"] | None = None  # None for the 2004 edition

    standard_name = "API MPMS 11.1"
    density_standards = STANDARD_2004, STANDARD_2004
    reserves_names = False

    @property
    def other_names(self) -> tuple[str, ...]:
        return self.synonyms

    def definition(self) -> str | dict[str, Any]:
        """Return the name, with the edition if that is not the current edition."""
        return {"name": self.name, "edition": self.edition} if self.edition else self.name

    def in_edition(self, edition: str | None) -> Product:
        """Return the same product with the tables of an edition. The default is 2004."""
        return replace(self, edition="1980") if edition == "1980" else self

    def includes(self, other: Product) -> bool:
        """Return whether `other` is this product, or one of the products of this whole group."""
        is_group = self.name == "refined-products" and isinstance(other, Petroleum)
        return self == other or (is_group and getattr(other, "group", None) == self.group)

    def temperature_range(self, scale: Scale) -> tuple[Decimal, Decimal]:
        """Return the range of the 2004 edition."""
        return _RANGES_2004[scale]

    def basis(self, cargo: Cargo) -> Basis:
        """Return the VCF table for the cargo's density, and the density at the base temperature."""
        cargo.reject_aromatic_terms()
        if cargo.base not in ((BASE_15C,) if self.edition else (BASE_15C, BASE_20C, BASE_60F)):
            raise OutsideMethod(
                "The 1980 tables 54A, 54B and 54D have only the base temperature 15 °C, not "
                "{base}. Use 15C, or use the 2004 edition."
                if self.edition
                else "API MPMS 11.1 has only the base temperatures 15 °C, 20 °C and 60 °F, not "
                "{base}. Use one of these base temperatures.",
                base=cargo.base,
            )
        g_ml, at = cargo.required_density()
        find_table = self._table_1980 if self.edition else self._table_2004
        table, base_g_ml = find_table(g_ml, at, cargo.base)
        notes: tuple[str, ...] = ()
        if at != cargo.base:
            template = (
                "The density was converted from {at} to {base} by {standard}, without a "
                "correction for the glass of a hydrometer."
            )
            # Not a Message, which is too slow to build for every row of a batch.
            notes = (template.format(at=at, base=cargo.base, standard=table.standard),)
        return Basis(table, BaseDensity.of(base_g_ml, cargo.base.scale), notes=notes)

    def _table_2004(
        self, g_ml: Decimal, at: Temperature, base: Temperature
    ) -> tuple[Table2004, Decimal]:
        _require_in_range(at, _RANGES_2004[at.scale], STANDARD_2004)
        at_60f_kg_m3 = _density_60f_2004(self.group, float(g_ml * 1000), at)
        if at_60f_kg_m3 is None:
            limits = _BANDS_2004[self.group][0].from_kg_m3, _HIGHEST_2004_KG_M3
            raise self._outside_error(g_ml, at, STANDARD_2004, limits, BASE_60F)
        table = Table2004(self.group, at_60f_kg_m3, base)
        if at == base:
            return table, g_ml
        return table, round_to(float(g_ml) / table.unrounded_vcf(at), _DENSITY_STEP_G_ML)

    def _table_1980(
        self, g_ml: Decimal, at: Temperature, base: Temperature
    ) -> tuple[Table1980, Decimal]:
        _require_in_range(at, _RANGES_2004[at.scale], "the 1980 tables")
        if kg_m3 := _density_15c_1980(self.group, float(g_ml * 1000), at):
            base_g_ml = g_ml if at == base else round_to(kg_m3 / 1000, _DENSITY_STEP_G_ML)
            table = Table1980(self.group, _nearest_multiple(base_g_ml * 1000, Decimal("0.5")))
        limits = _BANDS_1980[self.group][0].from_kg_m3, _HIGHEST_1980_KG_M3[self.group]
        if not (kg_m3 and limits[0] <= table.at_15c_kg_m3 <= limits[1]):
            raise self._outside_error(g_ml, at, "the 1980 tables", limits, base)
        table.factor(at)  # only to check the limits
        return table, base_g_ml

    def _outside_error(
        self,
        g_ml: Decimal,
        at: Temperature,
        standard: str,
        limits_kg_m3: tuple[float, float],
        base: Temperature,
    ) -> OutsideMethod:
        return OutsideMethod(
            "A density of {g_ml:.6g} g/mL at {at} cannot be converted by {standard}. The range for "
            "{product} is {limits[0]} to {limits[1]} kg/m³ at {base}. Check the product. If the "
            "density is not in g/mL, enter its unit, as in 845.0kg/m3.",
            g_ml=g_ml,
            at=at,
            standard=standard,
            product=self.name,
            limits=limits_kg_m3,
            base=base,
        )

    def convert_density(self, density_g_ml: float, start: Temperature, end: Temperature) -> float:
        """Convert a density by the 2004 edition, with unrounded factors."""
        table, _ = self._table_2004(as_decimal(density_g_ml), start, BASE_60F)
        converted_g_ml = density_g_ml * table.unrounded_vcf(end) / table.unrounded_vcf(start)
        return float(round_to(converted_g_ml, _DENSITY_STEP_G_ML))

    def cargo_density(self, measured: Density, at_20c_g_ml: Decimal | None) -> Density:
        """Select the measured density, because its temperature is never rounded."""
        return measured

    def expansion_g_ml_per_c(self, density_g_ml: float) -> float:
        """Return the decrease in density per °C, as if the density were at 60 °F."""
        return density_g_ml * 1.8 * _alpha_2004(self.group, density_g_ml * 1000)

    def usual_range_g_ml(self, temperature_c: Decimal) -> tuple[float, float]:
        """Return the range of commercial grades."""
        at = Temperature(temperature_c, "C")
        lowest, highest = (g * ctl_2004(self.group, g * 1000, at) for g in self.usual_15c_g_ml)
        return lowest, highest

    def possible_range_g_ml(self, temperature_c: Decimal) -> tuple[float, float]:
        """Return a range that includes every density of the standard, at any bath temperature."""
        return 0.55, 1.2

    def remove_grade(self, trade_name: str) -> str:
        """Remove designations such as "10 ppm" and "RON 95" from a petroleum product's name."""
        return _GRADES.sub(" ", trade_name) if _FAMILY_WORDS.search(trade_name) else trade_name


# The usual densities are pycnolab's own. Only the plausibility checks use them.
# fmt: off
_PRODUCTS = (
    Petroleum("crude-oil", "A", (0.70, 1.03), ("crude", "petroleum crude oil")),
    Petroleum("refined-products", "B", (0.62, 1.10), ("refined product", "petroleum products")),
    Petroleum("naphtha", "B", (0.63, 0.80), ("light naphtha", "heavy naphtha"), "ambient"),
    Petroleum("gasoline", "B", (0.68, 0.79), ("petrol", "mogas", "motor gasoline", "avgas"),
              "ambient"),
    Petroleum("jet-fuel", "B", (0.75, 0.85), ("jet", "Jet A", "Jet A-1", "avtur"), "ambient"),
    Petroleum("kerosene", "B", (0.75, 0.85), ("kerosine",), "ambient"),
    Petroleum("diesel", "B", (0.79, 0.91), ("diesel fuel", "diesel oil", "ULSD", "MDO"), "ambient"),
    Petroleum("gasoil", "B", (0.79, 0.91), ("marine gasoil", "MGO", "AGO", "heating oil"),
              "ambient"),
    Petroleum("fuel-oil", "B", (0.85, 1.05),
              ("heavy fuel oil", "HFO", "IFO", "HSFO", "LSFO", "VLSFO")),
    Petroleum("lubricating-oil", "D", (0.81, 1.00), ("lube oil", "lubricant", "base oil")),
)
# fmt: on

PETROLEUM = {product.name: product for product in _PRODUCTS}

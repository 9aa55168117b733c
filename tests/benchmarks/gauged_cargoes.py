"""Simulated shore jobs from dips and vessel jobs from ullages, and the mistakes made with them."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

from daq.cargo.reports.gaugings import DEPTH_TEMPERATURES, Gauging
from daq.cargo.tank_registration import add_tank
from daq.spreadsheets.source import Upload
from daq.tanks.requests import AddTankRequest
from tests.benchmarks.entered_cargoes import PRODUCTS, Cargo, mistype

VESSEL = "MT Simulated"
ROOF_T_PER_M2 = 0.1
SHARE_WITH_HEIGHT = 0.5  # of the jobs, in which the surveyor enters the observed reference height
_TRIM_TABLE = "Ullage (mm),-1,0,1,2,3\n0,-20,0,20,40,60\n13000,-18,0,18,36,54"


@dataclass(frozen=True)
class Shape:
    """A tank with vertical walls. `roof` says how the capacity table treats a floating roof."""

    area_m2: float
    height_mm: int
    roof: str | None = None


# The two tanks at one position of a vessel are almost mirror images.
VESSEL_TANKS = {
    f"{number}{side}": Shape(70 + 25 * number + 0.4 * index, 12_000 + 40 * number + 6 * index)
    for number in (1, 2, 3)
    for index, side in enumerate("PS")
}


def shape_of(name, shore_tanks):
    if name in VESSEL_TANKS:
        return VESSEL_TANKS[name]
    index, tank = next(item for item in enumerate(shore_tanks) if item[1].name == name)
    roof = None if tank.product == "asphalt" else (None, "ignored", "deducted")[index % 3]
    return Shape(math.pi * (8 + 0.9 * index) ** 2, 14_000 + 350 * (index * 3 % 10), roof)


def register_tanks(lab, shore_tanks):
    def add(name, kind, volume_m3, **facts):
        height_mm = shape_of(name, shore_tanks).height_mm
        rows = (f"{mm},{volume_m3(mm):.3f}" for mm in range(0, height_mm, 100))
        table = Upload("table.csv", "\n".join([f"{kind} (mm),Volume (m3)", *rows]).encode())
        request = AddTankRequest(
            name=name, table=table, reference_height=f"{height_mm} mm", **facts
        )
        add_tank(lab, request)

    def add_shore_tank(tank):
        shape, density_g_ml = shape_of(tank.name, shore_tanks), PRODUCTS[tank.product][0]
        roof_t, facts = ROOF_T_PER_M2 * shape.area_m2, {"insulated": tank.product == "asphalt"}
        if shape.roof:
            facts |= {"roof_weight": f"{roof_t:.1f} t", "critical_zone": "1200mm..1500mm"}
        if is_deducted := shape.roof == "deducted":
            facts["roof_density"] = f"{density_g_ml} kg/L"

        def volume_m3(dip_mm):
            afloat = min(max((dip_mm - 1200) / 300, 0), 1)
            return 2 + shape.area_m2 * dip_mm / 1000 - is_deducted * afloat * roof_t / density_g_ml

        add(tank.name, "Innage", volume_m3, shell="mild-steel", table_temperature="15C", **facts)

    def add_vessel_tank(name, shape):
        def volume_m3(ullage_mm):
            return shape.area_m2 * (shape.height_mm - ullage_mm) / 1000

        trim_table = Upload("trim.csv", _TRIM_TABLE.encode())
        add(name, "Ullage", volume_m3, vessel=VESSEL, trim_table=trim_table, trim_positive="stern")

    for tank in shore_tanks:
        add_shore_tank(tank)
    for name, shape in VESSEL_TANKS.items():
        add_vessel_tank(name, shape)


def correct_cargo(dice, shore_tanks):
    """Return a transfer of one or two shore tanks, or of two to six tanks of a vessel."""
    source = dice.choice(shore_tanks)
    density_g_ml, lowest_c, highest_c = PRODUCTS[source.product]
    is_certified = source.certificate and dice.random() < 0.7
    entered = {"product": source.product, "density": f"{dice.gauss(density_g_ml, 0.0002):.4f}"}
    mean_c, direction = dice.uniform(lowest_c + 2, highest_c), dice.choice(("delivery", "receipt"))
    has_heights = dice.random() < SHARE_WITH_HEIGHT
    has_water = source.product != "asphalt" and dice.random() < 0.4
    moments = ("opening", "closing") if direction == "delivery" else ("closing", "opening")
    terms = {"vessel": VESSEL, "convention": "trade"}

    def gauging(name, tank, moment, depth_mm, liquid_c, water_mm, **fields):
        liquid_c, height_mm = max(liquid_c, lowest_c), shape_of(name, shore_tanks).height_mm
        if depth_mm > 6000:
            step_c = dice.gauss(0.3, 0.4)  # the top of a tank is usually warmer
            for depth, steps in zip(DEPTH_TEMPERATURES, (1, 0, -1), strict=True):
                fields[depth] = f"{dice.gauss(liquid_c + steps * step_c, 0.1):.1f} C"
        else:
            fields["temperature"] = f"{liquid_c:.1f} C"
        return Gauging(
            row=0,
            tank=name,
            gauging=moment,
            water_dip=f"{water_mm:.0f} mm" if has_water else "",
            observed_height=f"{dice.gauss(height_mm, 4):.0f} mm" if has_heights else "",
            **({"certificate": tank.certificate} if is_certified else entered),
            **fields,
        )

    def shore_gaugings(tank):
        full_mm = dice.uniform(0.5, 0.92) * shape_of(tank.name, shore_tanks).height_mm
        water_mm, change_c = dice.uniform(20, 150), 0.7 if direction == "delivery" else 3
        dips_mm = full_mm, dice.uniform(1600, 0.7 * full_mm)
        for moment, dip_mm in zip(moments, dips_mm, strict=True):
            liquid_c = dice.gauss(mean_c, change_c * (moment == "closing"))
            fields = {"dip": f"{dip_mm:.0f} mm", "air_temperature": f"{dice.uniform(0, 30):.0f} C"}
            yield gauging(
                tank.name, tank, moment, dip_mm, liquid_c, dice.gauss(water_mm, 2), **fields
            )

    def vessel_gaugings(name, trim):
        ullage_mm = dice.uniform(900, 5000)
        depth_mm, liquid_c = VESSEL_TANKS[name].height_mm - ullage_mm, dice.gauss(mean_c, 1)
        fields = {"ullage": f"{ullage_mm:.0f} mm", "trim": trim}
        yield gauging(name, source, moments[0], depth_mm, liquid_c, 0, **fields)
        yield Gauging(row=0, tank=name, gauging=moments[1], volume="0 m3")

    if dice.random() < 0.5:
        sisters = [tank for tank in shore_tanks if tank.product == source.product]
        tanks = dice.sample(sisters, dice.choice((1, 1, 2)))
        return Cargo([row for tank in tanks for row in shore_gaugings(tank)], direction, terms)
    terms["vef"], trim_m = f"{dice.gauss(1, 0.0015):.4f}", dice.uniform(-0.5, 2)
    trim = f"{abs(trim_m):.2f} m {'stern' if trim_m > 0 else 'head'}"
    if dice.random() < 0.5:
        terms |= {"draft_forward": "7.00 m", "draft_aft": f"{7 + trim_m:.2f} m"}
    names = list(VESSEL_TANKS)[: dice.choice((2, 4, 6))]
    rows = [row for name in names for row in vessel_gaugings(name, trim)]
    return Cargo(rows, direction, terms, "shore")


def _level_field(row):
    return "dip" if row.dip else "ullage"


def _in_one_or_all(dice, cargo, row, changed):
    """Make a mistake in one gauging, or with a probability of 30 % in every gauged level."""
    is_everywhere = dice.random() < 0.3
    return cargo.with_rows(
        changed(one) if one.uses_level and (is_everywhere or one is row) else one
        for one in cargo.gaugings
    )


def wrong_digit_in_a_level(dice, cargo, row, tanks):
    if not row.uses_level:
        return cargo
    name = _level_field(row)
    return cargo.with_row(row, **{name: mistype(dice, getattr(row, name))})


def wrong_unit_of_a_level(dice, cargo, row, tanks):
    """Enter centimetres or inches as millimetres, or millimetres as centimetres."""
    divisor, unit = dice.choice(((10, "mm"), (25.4, "mm"), (1, "cm")))

    def changed(one):
        name = _level_field(one)
        return replace(one, **{name: f"{float(getattr(one, name)[:-3]) / divisor:.1f} {unit}"})

    return _in_one_or_all(dice, cargo, row, changed)


def dip_for_ullage(dice, cargo, row, tanks):
    return _in_one_or_all(
        dice, cargo, row, lambda one: replace(one, dip=one.ullage, ullage=one.dip)
    )


def wrong_tank(dice, cargo, row, tanks):
    """Name another registered tank, or exchange the names of two tanks of the job."""
    names = VESSEL_TANKS if row.tank in VESSEL_TANKS else [tank.name for tank in tanks]
    other = dice.choice(list(names))
    exchanged = {row.tank: other, other: row.tank}
    return cargo.with_rows(
        replace(one, tank=exchanged.get(one.tank, one.tank)) for one in cargo.gaugings
    )


def wrong_water_dip(dice, cargo, row, tanks):
    """Omit a water dip, mistype it, or enter it in the wrong unit."""
    if not (row.water_dip and row.dip):
        return cargo
    typed = dice.choice(("", mistype(dice, row.water_dip), row.water_dip.replace("mm", "cm")))
    return cargo.with_row(row, water_dip=typed)


def wrong_one_of_three_temperatures(dice, cargo, row, tanks):
    if not row.temperature_top:
        return cargo
    name = dice.choice(DEPTH_TEMPERATURES)
    return cargo.with_row(row, **{name: mistype(dice, getattr(row, name))})


def wrong_direction_of_trim(dice, cargo, row, tanks):
    def changed(one):
        amount, _, end = one.trim.rpartition(" ")
        return replace(one, trim=f"{amount} {'head' if end == 'stern' else 'stern'}")

    return _in_one_or_all(dice, cargo, row, changed) if row.trim else cargo


def wrong_vef(dice, cargo, row, tanks):
    """Mistype, invert or omit the factor. Only the weight of a vessel's tanks depends on it."""
    if "vef" not in cargo.terms:
        return cargo
    vef = cargo.terms["vef"]
    typed = dice.choice((mistype(dice, vef), f"{1 / Decimal(vef):.4f}", None))
    return replace(cargo, terms=cargo.terms | {"vef": typed})


def wrong_roof_adjustment(dice, cargo, row, tanks):
    """Enter the roof manually: with the wrong sign, as zero, or although the table deducts it."""
    shape = shape_of(row.tank, tanks)
    if not shape.roof:
        return cargo
    product = next(tank.product for tank in tanks if tank.name == row.tank)
    displaced_m3 = ROOF_T_PER_M2 * shape.area_m2 / PRODUCTS[product][0]
    sign = -1 if shape.roof == "deducted" else dice.choice((0, 1))
    return cargo.with_row(row, roof=f"{sign * displaced_m3:.3f} m3")


MISTAKES = (
    *(wrong_digit_in_a_level, wrong_unit_of_a_level, dip_for_ullage, wrong_tank, wrong_water_dip),
    *(wrong_one_of_three_temperatures, wrong_direction_of_trim, wrong_vef, wrong_roof_adjustment),
)

"""Stoppered pycnometers, displacement and meters, against published figures and physics."""

import json
from decimal import Decimal

import pytest

from daq.methods import displacement, fixed_volume, fluids, meter, products
from daq.methods.comparison import Stated, difference
from daq.methods.errors import OutsideMethod
from daq.methods.fixed_volume import Filling, Vessel
from daq.methods.measured import at_one_temperature
from daq.methods.replicates import combine
from drivers.sim.physics import LIQUIDS, StopperedVessel, true_density_g_ml

R = fixed_volume.METHOD.unconfirmed_repeatability_g_ml
T20, T25 = Decimal(20), Decimal(25)


@pytest.fixture
def case(reference):
    cases = json.loads((reference / "published-cases.json").read_text("utf-8"), parse_float=Decimal)

    def named(name):
        (found,) = (each for each in cases["cases"] if each["id"] == name)
        return found["inputs"], found["published"], float(found["tolerance"])

    return named


def near(published, tolerance):
    return pytest.approx([float(each) for each in published], abs=tolerance)


def listed(value):
    return value if isinstance(value, list) else [value]


def vessel_of(water_g, temperature_c, **glass):
    return fixed_volume.calibrate([Filling(water_g, temperature_c)], R, **glass).vessel


def by_filling(empty_g, water_g, full_g):
    vessel = vessel_of(water_g - empty_g, T20)
    return fixed_volume.density("other", vessel, Filling(full_g - empty_g, T20)).density_g_ml


def test_published_liquids(case):
    given, published, _ = case("liquid-echa-25892")
    found = [1000 * by_filling(given["empty_g"], given["water_g"], g) for g in given["full_g"]]
    assert found == near(published["density_kg_m3"], 0.06)  # the case's own, with Tanaka's water
    given, published, _ = case("liquid-echa-24833")
    found = list(map(by_filling, given["empty_g"], given["water_g"], given["full_g"]))
    assert found == near(published["density_g_mL"], 0.00015)


def test_a_published_result_with_no_buoyancy_is_ours_with_no_air(case):
    given, published, tolerance = case("liquid-echa-20023")
    found = [
        fixed_volume.density("other", Vessel(float(ml)), Filling(full - empty, T20, 0)).density_g_ml
        for ml, empty, full in zip(*given.values(), strict=True)
    ]
    assert found == near(published["density_g_mL"], tolerance)


def test_a_volume_allows_for_the_buoyancy_of_the_weights():
    filling = Filling(Decimal("82.2415") - Decimal("31.391"), T25, 0.001152)
    vessel = fixed_volume.calibrate([filling], R).vessel
    assert vessel.volume_ml(25) == pytest.approx(51.053, abs=0.0005)


@pytest.mark.parametrize(
    ("name", "at_c", "action"),
    [
        ("bitumen-nitk", Decimal(27), "single"),
        ("displacement-echa-21034", T20, "more_results"),
        ("displacement-echa-5694", T20, "more_results"),
    ],
)
def test_published_displacements_and_their_discordant_duplicates(case, name, at_c, action):
    given, published, tolerance = case(name)
    found = [
        displacement.density(
            "asphalt", vessel_of(b - a, at_c), displacement.ToppedUp(a, c, d, at_c)
        )
        for a, b, c, d in zip(*map(listed, given.values()), strict=True)
    ]
    relative = [each.relative_density for each in found]
    assert relative == near(listed(published["relative_density"]), tolerance)
    r = displacement.METHOD.unconfirmed_repeatability_g_ml
    assert combine([each.density_g_ml for each in found], r).action == action


def test_published_air_and_water(case):
    given, published, tolerance = case("air-meter-manual")
    found = [1000 * fluids.air_g_ml(20, hpa, 50) for hpa in given["p_hPa"]]
    assert found == near(published["kg_m3"], tolerance)
    given, published, tolerance = case("air-masscor")
    found = [
        1000 * fluids.air_g_ml(t, float(mmhg) * 1.33322387, 100 * rh)
        for t, mmhg, rh in zip(*given.values(), strict=True)
    ]
    assert found == near(published["kg_m3"], tolerance)
    given, published, _ = case("water-gost-3900")  # of another formula, 0.0014 kg/m³ lower at most
    assert [1000 * fluids.water_g_ml(t) for t in given["t_C"]] == near(published["kg_m3"], 0.0015)


def test_a_published_water_check(case):
    given, _, _ = case("meter-echa-23897")
    assert meter.check_water(given["water_check_g_mL"], T20, given["water_tolerance_g_mL"]).passed


@pytest.mark.parametrize(("at_c", "iapws"), [(10, 999.70247), (25, 997.04764), (60, 983.196)])
def test_water_against_iapws_95(at_c, iapws):
    assert 1000 * fluids.water_g_ml(at_c) == pytest.approx(iapws, abs=0.001 if at_c < 40 else 0.01)


@pytest.mark.parametrize("product", [name for name in LIQUIDS if name != "water"])
def test_honest_work_gives_the_truth_and_no_warning(product):
    true = StopperedVessel(28.0, 25.0, glass_per_c=2.5e-5)
    vessel = vessel_of(Decimal(true.filled_g("water", 15) - 28), Decimal(15), glass_per_c=2.5e-5)
    if product == "asphalt":
        weighed = (
            Decimal(28),
            Decimal(true.with_sample_g(product)),
            Decimal(true.topped_up_g(product, 25)),
            T25,
        )
        found = displacement.density(product, vessel, displacement.ToppedUp(*weighed))
    else:
        filling = Filling(Decimal(true.filled_g(product, 25) - 28), T25)
        found = fixed_volume.density(product, vessel, filling)
    # An asphalt is weighed cooler than the bath, and so displaces 0.3 % less air than is reckoned.
    within = 0.003 * 0.0013 if product == "asphalt" else 1e-8
    assert found.density_g_ml == pytest.approx(true_density_g_ml(product, 25), abs=within)
    assert found.warnings == ()
    at_20c = None if product == "other" else pytest.approx(true_density_g_ml(product, 20), abs=2e-4)
    assert found.density_20c_g_ml == at_20c


def test_fillings_that_disagree_are_no_calibration():
    def accepted(second_g):
        return fixed_volume.calibrate(
            [Filling(Decimal(25), T20), Filling(Decimal(second_g), T20)], R
        ).accepted

    assert accepted("25.014")  # r is 0.0006, which is 15 mg of these 25 g
    assert not accepted("25.016")


@pytest.mark.parametrize(
    ("product", "reading", "at_c", "words"),
    [
        ("other", "0.000892", 20, "empty"),
        ("toluene", "0.9982", 20, "That is water"),
        ("toluene", "866.8", 20, "kg/m³"),
        ("toluene", "0.7785", 20, "Check the product"),
        ("p-xylene", "0.8694", 10, "frozen"),
        ("other", "0.8668", 293, "in °C"),
    ],
)
def test_what_cannot_be_the_sample(product, reading, at_c, words):
    with pytest.raises(OutsideMethod, match=words):
        meter.density(product, Decimal(reading), Decimal(at_c))


def test_what_is_only_unlikely_is_a_warning():
    assert "water" in meter.density("other", Decimal("0.9982"), T20).warnings[0]
    assert "usual" in meter.density("toluene", Decimal("0.8790"), T20).warnings[0]


@pytest.mark.parametrize(
    ("with_sample", "topped_up"), [("28.0003", "53"), ("47", "47.0002"), ("47", "46"), ("47", "80")]
)
def test_a_displacement_with_a_step_left_out(with_sample, topped_up):
    weighed = displacement.ToppedUp(Decimal(28), Decimal(with_sample), Decimal(topped_up), T25)
    with pytest.raises(OutsideMethod, match="pycnometer"):
        displacement.density("asphalt", Vessel(25), weighed)


def test_the_water_check():
    assert meter.check_water(Decimal("0.99712"), T25).passed
    assert not meter.check_water(Decimal("0.99716"), T25).passed
    with pytest.raises(OutsideMethod, match="not water"):
        meter.check_water(Decimal("0.0012"), T25)


def test_results_at_different_temperatures():
    warm, cool = (true_density_g_ml("toluene", t) for t in (25, 20))
    moved, at_c = at_one_temperature("toluene", [(warm, T25), (cool, T20)])
    assert moved == pytest.approx([true_density_g_ml("toluene", float(at_c))] * 2, abs=5e-5)
    with pytest.raises(OutsideMethod, match="Exclude"):
        at_one_temperature("other", [(warm, T25), (cool, T20)])
    reference = Stated(cool, T20, 0.0003)
    assert difference("toluene", Stated(warm + 0.0004, T25, 0.0004), reference).explained
    assert not difference("toluene", Stated(warm + 0.0007, T25, 0.0004), reference).explained
    assert difference("other", Stated(warm, T25, 0.0004), reference) is None


def test_products_by_name():
    assert list(map(products.product_named, ("Bitumen 60/70", "Other"))) == ["asphalt", "other"]
    with pytest.raises(OutsideMethod, match="other for any other"):
        products.product_named("tolune")

"""The fixed-volume, displacement and meter methods, compared with published data and physics."""

import json
from decimal import Decimal

import pytest

from daq.methods import displacement, fixed_volume, fluids, meter
from daq.methods.comparison import MethodResult, compare_methods
from daq.methods.errors import OutsideMethod
from daq.methods.fixed_volume import Filling, Pycnometer
from daq.methods.measured_density import convert_to_mean_temperature
from daq.methods.replicates import combine
from drivers.sim.physics import LIQUIDS, FixedVolumePycnometerModel, true_density_g_ml

R = fixed_volume.METHOD.unconfirmed_repeatability_g_ml
T20, T25 = Decimal(20), Decimal(25)


@pytest.fixture
def case(reference):
    cases = json.loads((reference / "published-cases.json").read_text("utf-8"), parse_float=Decimal)

    def find_case(name):
        (match,) = (candidate for candidate in cases["cases"] if candidate["id"] == name)
        return match["inputs"], match["published"], float(match["tolerance"])

    return find_case


def approx_list(published, tolerance):
    return pytest.approx([float(value) for value in published], abs=tolerance)


def as_list(value):
    return value if isinstance(value, list) else [value]


def calibrated_pycnometer(water_g, temperature_c, **glass):
    return fixed_volume.calibrate([Filling(water_g, temperature_c)], R, **glass).pycnometer


def fixed_volume_density_g_ml(empty_g, water_g, full_g):
    vessel = calibrated_pycnometer(water_g - empty_g, T20)
    return fixed_volume.density("other", vessel, Filling(full_g - empty_g, T20)).density_g_ml


def test_liquid_densities_match_published_cases(case):
    inputs, published, _ = case("liquid-echa-25892")
    calculated = [
        1000 * fixed_volume_density_g_ml(inputs["empty_g"], inputs["water_g"], g)
        for g in inputs["full_g"]
    ]
    assert calculated == approx_list(published["density_kg_m3"], 0.06)  # the case's tolerance
    inputs, published, _ = case("liquid-echa-24833")
    calculated = list(
        map(fixed_volume_density_g_ml, inputs["empty_g"], inputs["water_g"], inputs["full_g"])
    )
    assert calculated == approx_list(published["density_g_mL"], 0.00015)


def test_zero_air_density_reproduces_a_published_result_without_buoyancy(case):
    inputs, published, tolerance = case("liquid-echa-20023")
    calculated = [
        fixed_volume.density(
            "other", Pycnometer(float(ml)), Filling(full - empty, T20, 0)
        ).density_g_ml
        for ml, empty, full in zip(*inputs.values(), strict=True)
    ]
    assert calculated == approx_list(published["density_g_mL"], tolerance)


def test_a_volume_allows_for_the_buoyancy_of_the_weights():
    filling = Filling(Decimal("82.2415") - Decimal("31.391"), T25, 0.001152)
    vessel = fixed_volume.calibrate([filling], R).pycnometer
    assert vessel.volume_ml(25) == pytest.approx(51.053, abs=0.0005)


@pytest.mark.parametrize(
    ("name", "at_c", "action"),
    [
        ("bitumen-nitk", Decimal(27), "single"),
        ("displacement-echa-21034", T20, "more_results"),
        ("displacement-echa-5694", T20, "more_results"),
    ],
)
def test_displacement_results_and_replicate_checks_match_published_cases(case, name, at_c, action):
    inputs, published, tolerance = case(name)
    calculated = [
        displacement.density(
            "asphalt",
            calibrated_pycnometer(b - a, at_c),
            displacement.DisplacementWeighings(a, c, d, at_c),
        )
        for a, b, c, d in zip(*map(as_list, inputs.values()), strict=True)
    ]
    relative = [result.relative_density for result in calculated]
    assert relative == approx_list(as_list(published["relative_density"]), tolerance)
    r = displacement.METHOD.unconfirmed_repeatability_g_ml
    assert combine([result.density_g_ml for result in calculated], r).action == action


def test_air_and_water_densities_match_published_values(case):
    inputs, published, tolerance = case("air-meter-manual")
    calculated = [1000 * fluids.air_g_ml(20, hpa, 50) for hpa in inputs["p_hPa"]]
    assert calculated == approx_list(published["kg_m3"], tolerance)
    inputs, published, tolerance = case("air-masscor")
    calculated = [
        1000 * fluids.air_g_ml(t, float(mmhg) * 1.33322387, 100 * rh)
        for t, mmhg, rh in zip(*inputs.values(), strict=True)
    ]
    assert calculated == approx_list(published["kg_m3"], tolerance)
    inputs, published, _ = case("water-gost-3900")  # of another formula, 0.0014 kg/m³ lower at most
    assert [1000 * fluids.water_g_ml(t) for t in inputs["t_C"]] == approx_list(
        published["kg_m3"], 0.0015
    )


def test_published_water_check_passes(case):
    inputs, _, _ = case("meter-echa-23897")
    assert meter.check_water(inputs["water_check_g_mL"], T20, inputs["water_tolerance_g_mL"]).passed


@pytest.mark.parametrize(("at_c", "iapws"), [(10, 999.70247), (25, 997.04764), (60, 983.196)])
def test_water_density_matches_iapws_95(at_c, iapws):
    assert 1000 * fluids.water_g_ml(at_c) == pytest.approx(iapws, abs=0.001 if at_c < 40 else 0.01)


@pytest.mark.parametrize("product", [name for name in LIQUIDS if name != "water"])
def test_error_free_weighings_give_the_true_density_and_no_warning(product):
    simulated = FixedVolumePycnometerModel(28.0, 25.0, glass_per_c=2.5e-5)
    pycnometer = calibrated_pycnometer(
        Decimal(simulated.filled_g("water", 15) - 28), Decimal(15), glass_per_c=2.5e-5
    )
    if product == "asphalt":
        weighings = (
            Decimal(28),
            Decimal(simulated.with_sample_g(product)),
            Decimal(simulated.topped_up_g(product, 25)),
            T25,
        )
        calculated = displacement.density(
            product, pycnometer, displacement.DisplacementWeighings(*weighings)
        )
    else:
        filling = Filling(Decimal(simulated.filled_g(product, 25) - 28), T25)
        calculated = fixed_volume.density(product, pycnometer, filling)
    # An asphalt is weighed cooler than the bath, so it displaces 0.3 % less air than assumed.
    tolerance = 0.003 * 0.0013 if product == "asphalt" else 1e-8
    assert calculated.density_g_ml == pytest.approx(true_density_g_ml(product, 25), abs=tolerance)
    assert calculated.warnings == ()
    at_20c = None if product == "other" else pytest.approx(true_density_g_ml(product, 20), abs=2e-4)
    assert calculated.density_20c_g_ml == at_20c


def test_calibration_is_rejected_if_the_fillings_disagree():
    def accepted(second_g):
        return fixed_volume.calibrate(
            [Filling(Decimal(25), T20), Filling(Decimal(second_g), T20)], R
        ).accepted

    assert accepted("25.014")  # r is 0.0006, which is 15 mg of these 25 g
    assert not accepted("25.016")


@pytest.mark.parametrize(
    ("product", "reading", "at_c", "expected_text"),
    [
        ("other", "0.000892", 20, "empty"),
        ("toluene", "0.9982", 20, "seems to be water"),
        ("toluene", "866.8", 20, "kg/m³"),
        ("toluene", "0.7785", 20, "Check the product"),
        ("p-xylene", "0.8694", 10, "frozen"),
        ("other", "0.8668", 293, "in °C"),
    ],
)
def test_impossible_meter_readings_are_rejected(product, reading, at_c, expected_text):
    with pytest.raises(OutsideMethod, match=expected_text):
        meter.density(product, Decimal(reading), Decimal(at_c))


def test_unlikely_meter_readings_give_a_warning():
    assert "water" in meter.density("other", Decimal("0.9982"), T20).warnings[0]
    assert "usual" in meter.density("toluene", Decimal("0.8790"), T20).warnings[0]


@pytest.mark.parametrize(
    ("with_sample", "topped_up"), [("28.0003", "53"), ("47", "47.0002"), ("47", "46"), ("47", "80")]
)
def test_displacement_with_an_omitted_step_is_rejected(with_sample, topped_up):
    weighed = displacement.DisplacementWeighings(
        Decimal(28), Decimal(with_sample), Decimal(topped_up), T25
    )
    with pytest.raises(OutsideMethod, match="pycnometer"):
        displacement.density("asphalt", Pycnometer(25), weighed)


def test_water_check_passes_fails_or_rejects_another_liquid():
    assert meter.check_water(Decimal("0.99712"), T25).passed
    assert not meter.check_water(Decimal("0.99716"), T25).passed
    with pytest.raises(OutsideMethod, match="not water"):
        meter.check_water(Decimal("0.0012"), T25)


def test_results_at_different_temperatures_need_a_known_expansion():
    warm, cool = (true_density_g_ml("toluene", t) for t in (25, 20))
    moved, at_c = convert_to_mean_temperature("toluene", [(warm, T25), (cool, T20)])
    assert moved == pytest.approx([true_density_g_ml("toluene", float(at_c))] * 2, abs=5e-5)
    with pytest.raises(OutsideMethod, match=r"must be within 0\.2 °C"):
        convert_to_mean_temperature("other", [(warm, T25), (cool, T20)])
    reference = MethodResult(cool, T20, 0.0003)
    assert compare_methods(
        "toluene", MethodResult(warm + 0.0004, T25, 0.0004), reference
    ).is_within_uncertainty
    assert not compare_methods(
        "toluene", MethodResult(warm + 0.0007, T25, 0.0004), reference
    ).is_within_uncertainty
    assert compare_methods("other", MethodResult(warm, T25, 0.0004), reference) is None

"""Test the volume correction of asphalt against ASTM D4311."""

from decimal import Decimal

import pytest

from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.methods.vcf.units import Gravity
from tests.methods.vcf.helpers import convert_example, density, vcf


def relative(text):
    return Gravity(Decimal(text), "relative density")


def api(text):
    return Gravity(Decimal(text), "API gravity")


def test_every_printed_factor_is_reproduced(printed_table):
    rows, densities = printed_table("d4311-printed"), {"A": "1.02", "B": "0.93"}
    wrong = [
        row
        for row in rows
        if Decimal(row["vcf"])
        != vcf(
            "asphalt",
            row["temperature"] + row["base"][-1],
            row["base"],
            None,
            densities[row["column"]],
        )
    ]
    assert (len(rows), wrong) == (630, [])


def test_the_metric_example():
    result = convert_example("asphalt", "135C", "15C", "5000 m3", "1015 kg/m3")
    # A leading constant cut to 1.009 would give 0.9261.
    assert (result.basis.table.column, result.factor.vcf) == ("A", Decimal("0.9266"))
    assert (result.volume_base, result.weight_vacuo) == (4633, 4633 * 1015)


def test_the_fahrenheit_example():
    result = convert_example("asphalt", "307F", "60F", "347 m3", relative("0.960"))
    assert (result.basis.table.column, result.factor.vcf) == ("B", Decimal("0.9058"))
    assert round_to(result.volume_base, "0.1") == Decimal("314.3")
    kg = 347 * 0.9058 * 0.960 * 999.016
    assert float(result.weight_vacuo) == pytest.approx(kg / 0.45359237, rel=1e-9)


@pytest.mark.parametrize(
    ("entered", "base", "column"),
    [
        ("980 kg/m3", "15C", "A"),  # the switch is at 966, not at 990
        ("966 kg/m3", "15C", "A"),
        ("965.5 kg/m3", "15C", "A"),
        ("965.4 kg/m3", "15C", "B"),
        ("849.5 kg/m3", "15C", "B"),
        ("0.9660", "60F", "A"),  # relative density 0.96695
        ("0.9655", "60F", "B"),  # relative density 0.96645
        (relative("0.967"), "60F", "A"),
        (relative("0.9665"), "60F", "B"),
        (relative("0.850"), "60F", "B"),
        (api("-2"), "60F", "A"),
        (api("14.9"), "60F", "A"),
        (api("14.95"), "60F", "B"),
        (api("34.9"), "60F", "B"),
    ],
)
def test_the_density_selects_the_column(entered, base, column):
    assert (
        convert_example("asphalt", "150" + base[-1], base, None, entered).basis.table.column
        == column
    )


def test_api_10_is_as_dense_as_water():
    result = convert_example("asphalt", "300F", "60F", None, api("10"))
    assert result.basis.density.vacuo_g_ml == Decimal("0.999016")


def test_a_60f_gravity_chooses_the_metric_column_but_gives_no_weight():
    result = convert_example("asphalt", "135C", "15C", "5000 m3", relative("1.016"))
    assert (result.volume_base, result.weight_vacuo) == (4633, None)
    assert "density at 15 °C" in result.basis.notes[0]


def test_a_density_measured_warm_chooses_the_column_by_its_value_at_the_base():
    result = convert_example("asphalt", "135C", "15C", None, density("962 kg/m3", "25C"))
    assert result.basis.table.column == "A"
    assert float(result.basis.density.vacuo_g_ml) == pytest.approx(0.962 / 0.9937)
    assert "0.9937" in result.basis.notes[0]


@pytest.mark.parametrize(
    ("temperature", "base", "entered", "limit"),
    [
        ("135C", "15C", None, "needs a density"),
        ("135C", "15C", "849.4 kg/m3", "column B covers 850 to 965"),
        ("135C", "15C", "1015", "enter its unit"),
        ("135C", "15C", "1.015 kg/m3", "outside ASTM D4311"),
        ("135C", "15C", density("959 kg/m3", "25C"), "boundary between columns"),
        ("275F", "60F", relative("0.849"), "0.850 to 0.966"),
        ("275F", "60F", api("35"), "15.0 to 34.9"),
        ("275F", "60F", api("-131.5"), "outside ASTM D4311"),
        ("275F", "15C", "1.015", "separate °C and °F systems"),
        ("135C", "60F", "1.015", "separate °C and °F systems"),
        ("135C", "20C", "1.015", "only the base temperatures 15 °C and 60 °F"),
        ("275.1C", "15C", "1.015", "-25 to 275 °C"),
        ("-0.1F", "60F", "1.015", "0 to 500 °F"),
    ],
)
def test_errors_name_the_limit(temperature, base, entered, limit):
    with pytest.raises(OutsideMethod, match=limit):
        convert_example("asphalt", temperature, base, None, entered)


@pytest.mark.parametrize("terms", [{"edition_2009": True}, {"purity_pct": Decimal(99)}])
def test_the_terms_of_d1555_are_rejected(terms):
    with pytest.raises(OutsideMethod, match="not to asphalt"):
        convert_example("asphalt", "300F", "60F", None, "1.015", **terms)

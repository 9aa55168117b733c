"""Test the `vcf` command for single conversions and tables."""

import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = {
    "product": "p-xylene",
    "temperature": "31.7C",
    "base": "15C",
    "volume": "35129L",
    "density": "0.8646",
}


def flags(**changes):
    entered = {name: value for name, value in (EXAMPLE | changes).items() if value is not None}
    return [
        part for name, value in entered.items() for part in (f"--{name.replace('_', '-')}", value)
    ]


def test_json_output_matches_the_worked_example(cli):
    answer = cli("vcf", *flags(), "--json").json
    assert answer["standard"] == "ASTM D1555M-22"
    assert (answer["vcf"], answer["volume_base"]) == (0.983411909349613, 34546.2769635425)
    assert answer["weight_vacuo"] == pytest.approx(29868.7110626788, abs=1e-9)
    assert answer["weight_air"] == pytest.approx(29831.754, abs=5e-4)
    assert (answer["volume"], answer["temperature"]) == ("35129", "31.7")
    assert (answer["volume_unit"], answer["weight_unit"]) == ("L", "kg")
    assert (answer["notes"], answer["warnings"]) == ([], [])


def test_text_output_shows_the_calculation(cli):
    text = cli("vcf", *flags(temperature="89F")).out
    for line in (
        "ASTM D1555M-22",
        "0.983411909349613 = P(1.8 t + 32) / 1.00054",
        "34546.277 L = 35129 L × VCF",
        "29868.711 kg = 34546.2769635425 L × 0.8646 kg/L",
        "29831.754 kg",
        "89 °F was converted to 31.7 °C.",
    ):
        assert line in text


def test_the_2009_edition_prints_its_own_rounding(cli):
    entered = flags(temperature="88.7", base="60F", volume="9280gal", density=None, edition="2009")
    text = cli("vcf", *entered).out
    assert "65894 lb = 9132.8 gal × 7.2151 lb/gal" in text
    assert "65813 lb = 9132.8 gal × 7.2062 lb/gal" in text


def test_the_formula_names_the_divisor(cli):
    answer = cli("vcf", *flags(temperature="15"), "--exact-base", "--json").json
    assert answer["vcf"] == 1
    assert "equation 1" in answer["formula"]


@pytest.mark.parametrize(
    "change",
    [
        {"product": "Para-Xylene"},
        {"temperature": "31,7 °C"},
        {"temperature": "31.7"},
        {"temperature": "31.7℃"},
        {"temperature": "31.7ºc"},
        {"base": "15.0 deg C"},
        {"volume": "35\u202f129 litres"},
        {"volume": "35,129.0 l"},
        {"volume": "35.129,0L"},
        {"density": "0,8646"},
        {"density": "864.6 kg/m³"},
        {"density": "0.8646g/cm3", "density_at": "15C"},
        {"purity": "99,7 %"},
    ],
    ids=ascii,
)
def test_common_spellings_give_the_same_result(cli, change):
    clean, typed = cli("vcf", *flags(), "--json").json, cli("vcf", *flags(**change), "--json").json
    for key in ("vcf", "volume_base", "volume_unit", "weight_vacuo", "weight_air"):
        assert typed[key] == clean[key]


def test_a_negative_temperature_with_either_minus_sign(cli):
    for typed in ("-5F", "−5 °F"):
        entered = flags(product="toluene", temperature=typed, base="60F", density=None)
        assert round(cli("vcf", *entered, "--json").json["vcf"], 5) == 1.03827


@pytest.mark.parametrize("entered", [{"api": "15.9"}, {"relative_density": "0,960"}])
def test_asphalt_by_gravity(cli, entered):
    tank = {"product": "bitumen", "temperature": "307F", "base": "60F", "volume": "347m3"}
    answer = cli("vcf", *flags(**tank, density=None, **entered), "--json").json
    assert (answer["vcf"], answer["volume_base"], answer["weight_unit"]) == (0.9058, 314.3126, "lb")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"volume": "35,129L"}, "could be 35129 or 35.129"),
        ({"volume": "35129"}, "has no unit"),
        ({"volume": "35129kg"}, "not a unit of volume"),
        ({"volume": "5ML"}, "not a unit of volume"),
        ({"volume": "-1L"}, "negative"),
        ({"volume": "1e99L"}, "below 10^12"),
        ({"temperature": "nan"}, "finite number"),
        ({"temperature": "304.85K"}, "not a unit of temperature"),
        ({"temperature": "1e11C"}, "above 65.5 °C"),
        ({"temperature": None}, "temperature is missing"),
        ({"density": "inf"}, "finite number"),
        ({"density": ""}, "finite number"),
        ({"density": "864.6"}, "864.6kg/m3"),
        ({"density_at": "20"}, "has no unit (°C or °F)"),
        ({"density": None, "density_at": "20C"}, "the density is missing"),
        ({"api": "30"}, "only one of"),
        ({"base": "15"}, "has no unit (°C or °F)"),
        ({"base": None}, "base temperature is missing"),
        ({"product": None}, "product is missing"),
        ({"product": "p-xylen"}, "Similar names: p-xylene"),
        ({"purity": "90"}, "94 % purity"),
        ({"output": "weights.csv"}, "--output applies only to --batch"),
        ({"step": "1"}, "--step applies only to --table"),
        ({"record": "B/L 7"}, "pycnolab init"),
    ],
)
def test_invalid_input_is_rejected(cli, folder, change, message):
    assert message in cli("vcf", *flags(**change), "--json", expect=2).json["error"]["message"]
    assert not folder.exists()


def test_the_default_table_matches_the_printed_table(cli):
    lines = cli("vcf", "--table", "--product", "toluene", "--base", "60F").out.splitlines()
    assert [line.split() for line in lines[4:6]] == [["-5.0", "1.03827"], ["-4.0", "1.03768"]]
    assert lines[-1].split()[0] == "140.0"


def test_a_table_over_a_range(cli):
    asphalt = ["--table", "--product", "asphalt", "--base", "15C", "--density", "1.015"]
    rows = cli("vcf", *asphalt, "--from", "-25", "--to", "-24C", "--json").json["rows"]
    assert [row["vcf"] for row in rows] == [1.0254, 1.0251, 1.0248]
    assert "to °C" in cli("vcf", *asphalt, "--to", "300F", expect=2).err


def test_a_plain_conversion_loads_nothing_heavy_and_makes_no_folder(folder):
    script = (
        "import sys; from daq.cli.main import main; assert main(sys.argv[1:]) == 0; "
        "print([*{'sqlalchemy', 'sqlite3', 'pydantic', 'rich', 'numpy'} & set(sys.modules)])"
    )
    command = [sys.executable, "-c", script, "vcf", *flags(), "--json"]
    out = subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True)
    assert out.splitlines()[-1] == "[]"
    assert not folder.exists()

"""Test that recorded conversions and custom products are stored and can be recalculated."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from daq.cargo.conversion_records import find_conversion, same_apart_from_wording
from daq.cargo.recheck import recheck_conversion, recheck_custom_product
from daq.lab.errors import NotFound
from daq.lab.folder import RECORDS, Lab
from daq.methods.vcf import METHOD
from daq.methods.vcf.conversion import convert
from daq.methods.vcf.registry import CONVERSION_METHODS
from db import schema

BENCH_SHEET = Path(__file__).parents[1] / "data" / "bench-sheet.csv"
TANK = "--temperature 31.7C --base 15C --volume 35129L"
PX = f"--product PX {TANK} --density 0.8646"


@pytest.fixture
def lab(migrated):
    with Lab.create(migrated, "surveyor") as lab:
        yield lab


@pytest.fixture
def record(cli, lab):
    return lambda flags: cli("vcf", *flags.split(), "--record", "B/L 7", "--json").json


@pytest.fixture
def blend(cli, lab, tmp_path):
    def make(benzene_pct, *flags):
        path = tmp_path / "blend.csv"
        rows = f"component,volume\nbenzene,{benzene_pct}\ntoluene,{100 - benzene_pct}\n"
        path.write_text(rows, encoding="utf-8")
        cli("product", "blend", "BT", path, *flags)

    return make


def problems(lab):
    checks = {
        schema.ConversionRow: recheck_conversion,
        schema.CustomProductRow: recheck_custom_product,
    }
    with lab.reading() as records:
        rows = [(check, row) for table, check in checks.items() for row in records.all(table)]
        assert rows
        return [problem for check, row in rows for problem in check(records, row)]


def alter(lab, statement):
    """Change a record directly in the database file, without its triggers."""
    with closing(sqlite3.connect(lab.folder / RECORDS)) as raw, raw:
        for (name,) in raw.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            raw.execute(f'DROP TRIGGER "{name}"')
        assert raw.execute(statement).rowcount


def test_conversions_are_numbered_and_keep_their_inputs(lab, record):
    record(PX)
    answer = record(PX.replace("31.7C", "89,1°F"))
    assert (answer.pop("conversion"), answer.pop("reference")) == ("V-2", "B/L 7")
    with lab.reading() as records:
        row = find_conversion(records, "v-2")
        with pytest.raises(NotFound):
            find_conversion(records, "V-3")
    assert row.result == answer
    assert (row.inputs["temperature"], row.inputs["density"]) == ("89.1F", "0.8646 g/mL")


def test_every_kind_of_conversion_can_be_recalculated(lab, record):
    record(PX + " --exact-base --purity 99.7")
    record(PX.replace("0.8646", "860.8kg/m3 --density-at 68F"))
    record("--product benzene --temperature 70 --base 60F --volume 0bbl --edition 2009")
    record("--product styrene --temperature -3.25 --base 22.5C")
    record("--product asphalt --temperature 307 --base 60F --volume 347m3 --api -1.5")
    record("--product asphalt --temperature 135 --base 15C --relative-density 0.960")
    assert problems(lab) == []


def test_a_conversion_is_recalculated_by_its_own_method_version(lab, record, monkeypatch):
    def version_2(cargo, temperature, volume):
        return replace(convert(cargo, temperature, volume), weight_air=Decimal(1))

    assert CONVERSION_METHODS[METHOD] is convert
    monkeypatch.setitem(CONVERSION_METHODS, "astm-vcf/2", version_2)
    record(PX)
    assert problems(lab) == []
    alter(lab, "UPDATE conversions SET method = 'astm-vcf/2'")
    (problem,) = problems(lab)
    assert (problem.startswith("Conversion V-1: The value 'weight_air'"), problem[-4:]) == (
        True,
        "1.0.",
    )


def test_only_the_wording_of_an_earlier_release_is_ignored():
    stored = {"tanks": [{"vcf": 0.98, "notes": ["Old wording."]}], "warnings": []}
    tank = {"vcf": 0.98, "notes": ["New wording."], "new_key": 1}
    assert same_apart_from_wording(stored, {"tanks": [tank], "warnings": []})
    assert not same_apart_from_wording(stored, {"tanks": [tank | {"vcf": 0.99}], "warnings": []})
    assert not same_apart_from_wording(stored, {"tanks": [tank], "warnings": ["A new warning."]})


def test_a_conversion_keeps_the_curve_that_it_used(lab, record, blend):
    blend(40)
    before = record(f"--product BT {TANK}")
    blend(90, "--replace", "a new analysis")
    assert record(f"--product BT {TANK}")["vcf"] != before["vcf"]
    assert problems(lab) == []


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        (
            "conversions SET result = replace(result, '29831.75', '29931.75')",
            "V-1: The value 'weight_air",
        ),
        ("conversions SET inputs = replace(inputs, '31.7C', '30.7C')", "V-1: The value 'vcf"),
        ("conversions SET inputs = replace(inputs, '31.7C', '99C')", "V-1 cannot be recalculated"),
        ("conversions SET inputs = '[]'", "V-1 cannot be recalculated"),
        ("conversions SET method = 'astm-vcf/99'", "this release of pycnolab does not have"),
        (
            "custom_products SET curve = replace(curve, '\"0.89', '\"0.88')",
            "BT: The custom product's stored density curve",
        ),
        (
            'custom_products SET inputs = replace(inputs, \'"40", "tol\', \'"40.1", "tol\')',
            "composition",
        ),
    ],
)
def test_an_altered_record_is_detected(lab, record, blend, change, problem):
    record(PX)
    blend(40)
    alter(lab, f"UPDATE {change}")
    assert any(problem in text for text in problems(lab))


def test_a_samples_reported_density_is_converted_to_the_base(cli, lab, record):
    cli("import", BENCH_SHEET)
    answer = record(f"--sample TK-404 {TANK}")
    assert (answer["sample"], answer["product"]) == ("TK-404", "p-xylene")
    # Its determinations give 0.860997, and the standard's VCF at 20 °C is 0.99560 / 1.00054.
    assert answer["density_vacuo_g_ml"] == pytest.approx(0.8610 * 1.00054 / 0.99560, abs=1e-6)
    given = f"--product PX {TANK} --density 0.8610 --density-at 20C --json"
    assert answer["weight_air"] == cli("vcf", *given.split()).json["weight_air"]
    with lab.reading() as records:
        assert records.count(schema.ConversionSourceRow) == 2
    assert problems(lab) == []

    alter(lab, "UPDATE determinations SET density_20c_g_ml = density_20c_g_ml + 0.001")
    assert "give p-xylene with 0.8620 g/mL" in problems(lab)[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sample TK-404 --product toluene", "is p-xylene, but toluene was entered"),
        ("--sample TK-404 --density 0.8646", "a density was also entered"),
        ("--sample TK-999", "no sample named"),
    ],
)
def test_values_that_conflict_with_a_sample_are_rejected(cli, lab, flags, message):
    cli("import", BENCH_SHEET)
    assert message in cli("vcf", *f"{flags} {TANK}".split(), expect=2).err


def test_a_trace_leads_to_the_sample_or_the_curve_behind_a_conversion(cli, record, blend):
    cli("import", BENCH_SHEET), blend(40)
    record(f"--sample TK-402 {TANK}"), record(f"--product BT {TANK}")
    assert all(run in cli("trace", "V-1").out for run in ("R-6", "R-7"))
    assert all(words in cli("trace", "V-2").out for words in ("Custom product BT", "blend.csv"))

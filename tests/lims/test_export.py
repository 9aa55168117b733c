"""Exports of results and of the audit trail."""

import csv
import json
from hashlib import sha256
from pathlib import Path

import openpyxl
import pytest

from daq.lab.folder import Lab
from db import schema
from tests.operator_actions import WATER

DATA = Path(__file__).parents[1] / "data"
EXPECTED = json.loads((DATA / "bench-sheet.expected.json").read_text("utf-8"))


@pytest.fixture(autouse=True)
def imported(cli, tmp_path):
    sheet = (DATA / "bench-sheet.csv").read_text("utf-8").replace("TK-404", "=TK-404")
    (tmp_path / "bench.csv").write_text(sheet, "utf-8")
    cli("import", tmp_path / "bench.csv", "--json")


@pytest.fixture
def exported(cli):
    return lambda *arguments: list(csv.DictReader(cli("export", *arguments).out.splitlines()))


def test_every_format_has_the_expected_densities_and_keeps_text_as_text(cli, tmp_path):
    for name in ("out.csv", "out.xlsx", "out.json"):
        answer = cli("export", "determinations", "--output", tmp_path / name, "--json").json
        assert answer["rows"] == 8
    header, *cells = openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True).active.values
    formats = {
        "'=TK-404": list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8").splitlines())),
        "=TK-404": [dict(zip(header, row, strict=True)) for row in cells],
    }
    objects = json.loads((tmp_path / "out.json").read_text("utf-8"))["determinations"]
    known = sorted(result["density_20c_g_ml"] for result in EXPECTED["determinations"])
    for sample, rows in [*formats.items(), ("=TK-404", objects)]:
        found = sorted(float(row["density_20c_g_ml"]) for row in rows)
        assert found == pytest.approx(known, abs=2e-7)
        assert sample in [row["sample"] for row in rows]


@pytest.mark.parametrize(
    ("arguments", "runs"),
    [
        ("calibrations", [1, 2, 3]),
        ("calibrations --pycnometer P-103", [3]),
        ("calibrations --sample TK-401", [1, 2]),
        ("calibrations --since 2026-03-17", []),
        ("determinations --sample TK-401", [6, 7]),
        ("determinations --sample TK-401 --pycnometer P-102", [7]),
        ("determinations --until 2026-03-16", []),
        ("determinations --since 2026-03-17 --until 2026-03-17", range(4, 12)),
    ],
)
def test_filters(exported, arguments, runs):
    assert [row["run"] for row in exported(*arguments.split())] == [f"R-{n}" for n in runs]


def test_an_empty_export_is_still_json(cli):
    assert cli("export", "audit", "--until", "2001-01-01", "--json").json == {"audit": []}


def test_results_that_depend_on_an_invalidated_calibration_are_marked(cli, exported):
    cli("withdraw", "R-1", "--reason", "a bubble")
    marks = [row["withdrawn"] for row in exported("determinations", "--sample", "TK-401")]
    assert ["a bubble" in mark for mark in marks] == [True, False]
    trail = exported("audit", "--sample", "TK-401")
    assert [row["withdrawn"] for row in trail if row["table"] == "determinations"] == marks


def test_the_audit_trail_is_the_whole_chain_in_order(cli, folder):
    trail = cli("export", "audit", "--json").json["audit"]
    with Lab.open(folder, "assessor") as lab, lab.reading() as records:
        chain = [(seq, link) for seq, _, _, link in records.stream(schema.ledger.select())]
    assert [(entry["seq"], entry["hash"]) for entry in trail] == chain
    content = (folder.parent / "bench.csv").read_bytes()
    assert trail[0]["record"] == {"name": "bench.csv", "sha256": sha256(content).hexdigest()}


def test_a_samples_audit_trail_has_its_own_and_its_calibrations_readings_only(cli):
    trail = cli("export", "audit", "--sample", "TK-401", "--json").json["audit"]
    readings = [entry["record"]["received"] for entry in trail if entry["table"] == "readings"]
    assert readings[-6:] == ["28.5826", "37.2430", "20.00", "29.4086", "38.1165", "20.00"]
    fillings = [*WATER["P-101"], *WATER["P-102"]]
    keys = "empty_g", "filled_g", "temperature_c"
    assert set(readings[:-6]) == {row[key] for row in fillings for key in keys}


def test_password_and_token_hashes_are_not_exported(cli, folder):
    with Lab.open(folder, "admin") as lab, lab.writing() as ledger:
        account = {"account_id": ledger.add(schema.AccountRow(name="reviewer")).id}
        ledger.add(
            schema.AccountStateRow(**account, role="reviewer", enabled=True, password_hash="SECRET")
        )
        ledger.add(schema.TokenRow(**account, label="for the LIMS", token_hash="SECRET"))
    for flags in ([], ["--json"]):
        trail = cli("export", "audit", *flags).out
        assert "for the LIMS" in trail
        assert "SECRET" not in trail


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--sample TK-999", "no sample"),
        ("--pycnometer P-104", "No pycnometer"),
        ("--since 2026-03-18 --until 2026-03-17", "Swap"),
    ],
)
def test_a_filter_that_cannot_match_is_rejected(cli, arguments, message):
    outcome = cli("export", "determinations", *arguments.split(), expect=2)
    assert (outcome.out, message in outcome.err) == ("", True)


def test_an_export_cannot_overwrite_the_database(cli, exported, folder):
    assert ".xlsx" in cli("export", "audit", "--output", folder / "records.sqlite", expect=2).err
    assert len(exported("calibrations")) == 3

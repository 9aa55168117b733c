"""Importing bench spreadsheets: results, repeated imports, changed rows and problems."""

import json
import random
import shutil
import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import pytest

DATA = Path(__file__).parents[1] / "data"
HEADER, *ROWS = (DATA / "bench-sheet.csv").read_text("utf-8").splitlines()
WATER, SAMPLES = ROWS[:12], ROWS[12:]
EXPECTED = json.loads((DATA / "bench-sheet.expected.json").read_text("utf-8"))
LATER = "2026-03-18,P-101,TK-405,toluene,28.5826,37.0517,4.04,4.02,25.03"


@pytest.fixture
def run_import(cli, tmp_path, migrated):
    def run(rows, *flags, header=HEADER, expect=0):
        (tmp_path / "bench.csv").write_text("\n".join([header, *rows]), "utf-8")
        return cli("import", tmp_path / "bench.csv", "--json", *flags, expect=expect).json

    return run


@pytest.fixture
def query(folder):
    def run(sql):
        with closing(sqlite3.connect(folder / "records.sqlite")) as connection:
            return connection.execute(sql).fetchall()

    return run


@pytest.fixture
def problems(run_import, query):
    """Import a file that must be rejected, and return its problems as (row, column, reason)."""

    def run(rows, *flags, **options):
        before = query("SELECT count(*) FROM ledger")
        found = run_import(rows, *flags, expect=2, **options)["error"]["details"]
        assert query("SELECT count(*) FROM ledger") == before
        return [(problem["row"], problem["column"], problem["reason"]) for problem in found]

    return run


def edited(rows, row, old, new):
    """Return the rows with one text replaced. `row` is the spreadsheet's row number."""
    assert old in rows[row - 2]
    return [text.replace(old, new) if n == row else text for n, text in enumerate(rows, 2)]


def test_reference_spreadsheet_gives_the_expected_results(cli, query):
    report = cli("import", DATA / "bench-sheet.csv", "--json").json

    for found, known in zip(report["calibrations"], EXPECTED["calibrations"], strict=True):
        assert (found["pycnometer"], found["verdict"]) == (known["pycnometer"], known["verdict"])
        for name, within in [
            ("intercept_ml", 1e-7),
            ("slope_ml_per_unit", 1e-9),
            ("max_deviation_divisions", 1e-4),
        ]:
            assert found[name] == pytest.approx(known[name], abs=within)
    for found, known in zip(report["determinations"], EXPECTED["determinations"], strict=True):
        assert (found["sample"], found["pycnometer"]) == (known["sample"], known["pycnometer"])
        assert found["density_20c_g_ml"] == pytest.approx(known["density_20c_g_ml"], abs=2e-7)
        assert found["deviations"] == []
    assert report["pycnometers_registered"] == ["P-101", "P-102", "P-103"]
    content = (DATA / "bench-sheet.csv").read_bytes()
    assert query("SELECT sha256, content FROM files") == [(sha256(content).hexdigest(), content)]
    assert sorted(query("SELECT row_number FROM sheet_rows")) == [(n,) for n in range(2, 22)]


def test_terminal_output_shows_results_and_a_summary(cli):
    first = cli("import", DATA / "bench-sheet.csv").out
    assert "rejected" in first
    assert "0.8788" in first
    assert "Stored 3 calibrations and 8 determinations" in first
    assert "20 rows already stored" in cli("import", DATA / "bench-sheet.csv").out


def test_rows_in_any_order_give_the_same_results(run_import):
    rows = [*ROWS, LATER, LATER.replace("37.0517", "37.0518")]
    expected = run_import(rows, "--dry-run")
    for seed in range(3):
        assert run_import(random.Random(seed).sample(rows, len(rows)), "--dry-run") == expected


def test_a_sample_row_uses_the_latest_calibration_on_or_before_its_date(run_import):
    again = [row.replace("03-16", "03-18") for row in WATER[:4]]
    report = run_import([LATER, *again, SAMPLES[0], *WATER[:4]])
    assert [(result["run"], result["date"]) for result in report["calibrations"]] == [
        ("R-1", "2026-03-16"),
        ("R-2", "2026-03-18"),
    ]
    assert [result["calibration"] for result in report["determinations"]] == ["R-1", "R-2"]


def test_dry_run_reports_the_same_results_and_stores_nothing(run_import, folder, query):
    shutil.rmtree(folder)
    run_import(ROWS, "--dry-run")
    assert not folder.exists()
    run_import(WATER)
    before = query("SELECT * FROM ledger")
    preview = run_import(ROWS, "--dry-run")
    assert query("SELECT * FROM ledger") == before
    assert run_import(ROWS) == preview | {"dry_run": False}


def test_reformatted_rows_are_not_stored_again(run_import, query):
    run_import(ROWS)
    before = query("SELECT * FROM ledger")
    saved_again = [
        row.replace(",20.00", ",20").replace("37.2430", "37.243").replace("m-xylene", "Meta-Xylene")
        for row in reversed(ROWS)
    ]
    report = run_import(saved_again)
    assert (report["rows_new"], report["rows_already_stored"], report["notes"]) == (0, 20, [])
    assert query("SELECT * FROM ledger") == before


def test_extended_spreadsheet_adds_only_its_new_rows(run_import):
    run_import(ROWS)
    further_test = SAMPLES[0].replace("37.2430", "37.2431")
    report = run_import([*ROWS, LATER, further_test])
    assert [result["sample"] for result in report["determinations"]] == ["TK-401", "TK-405"]
    assert (report["calibrations"], report["rows_already_stored"]) == ([], 20)


@pytest.mark.parametrize(
    ("row", "old", "new", "column", "run"),
    [
        (14, "37.2430", "37.2431", "filled_g", "R-4"),
        (14, "20.00", "20.1", "temperature_c", "R-4"),
        (14, "2026-03-17", "2026-03-18", "date", "R-4"),
        (14, "TK-401", "TK-410", "sample", "R-4"),
        (14, "P-101", "P-102", "pycnometer", "R-4"),
        (14, "benzene", "toluene", "product", "R-4"),
        (3, "5.26", "5.24", "right", "R-1"),
    ],
)
def test_a_changed_row_is_reported(run_import, problems, row, old, new, column, run):
    run_import(ROWS)
    ((found_row, found_column, reason),) = problems([*edited(ROWS, row, old, new), LATER])
    assert (found_row, found_column) == (row, column)
    assert f"{run} was stored with {old}" in reason


def test_change_to_a_row_of_a_later_import_is_reported(run_import, problems):
    run_import(ROWS)
    run_import([*ROWS, LATER])
    assert problems([*ROWS, LATER.replace("03-18", "03-19")])[0][:2] == (22, "date")


def test_same_file_with_another_date_order_is_not_stored_twice(run_import, problems):
    rows = [row.replace("2026-03-16", "03/02/2026") for row in WATER[:4]]
    run_import(rows, "--date-order", "day-first")
    assert {column for _, column, _ in problems(rows, "--date-order", "month-first")} == {"date"}


def test_the_same_readings_in_an_unrelated_sheet_are_stored_with_a_note(run_import):
    run_import(ROWS)
    report = run_import([SAMPLES[0].replace("TK-401", "TK-410")])
    assert report["rows_new"] == 1
    assert "same readings as R-4" in report["notes"][0]


def test_run_is_kept_when_its_row_is_deleted(run_import):
    run_import(ROWS)
    assert "R-11 are no longer in the spreadsheet" in run_import(ROWS[:-1])["notes"][0]


def test_withdrawn_run_is_replaced_only_if_its_row_changes(cli, run_import):
    run_import(ROWS)
    cli("withdraw", "R-4", "--reason", "mistyped")
    unchanged = run_import(ROWS)
    assert unchanged["rows_new"] == 0
    assert (
        "R-4 are unchanged since the last import, so these runs remain invalidated"
        in unchanged["notes"][0]
    )
    corrected = edited(ROWS, 14, "37.2430", "37.2431")
    assert [result["mass_g"] for result in run_import(corrected)["determinations"]] == [8.6605]
    assert run_import(corrected)["rows_new"] == 0


def test_a_corrected_calibration_gives_its_unchanged_sample_rows_new_results(cli, run_import):
    run_import(ROWS)
    cli("withdraw", "R-1", "--reason", "mistyped")
    cli("withdraw", "R-6", "--reason", "spilt")
    assert run_import(ROWS)["rows_new"] == 0
    corrected = edited(ROWS, 3, "5.26", "5.24")
    report = run_import(corrected)
    assert [result["run"] for result in report["calibrations"]] == ["R-12"]
    assert [(result["sample"], result["calibration"]) for result in report["determinations"]] == [
        (sample, "R-12") for sample in ("TK-401", "TK-403", "TK-404")
    ]
    assert run_import(corrected)["rows_new"] == 0


def test_filling_cannot_be_added_to_a_stored_calibration(run_import, problems):
    run_import(ROWS)
    fifth = "2026-03-16,P-101,,water,28.5826,38.3920,4.00,4.00,18.06"
    ((row, _, reason),) = problems([*ROWS, fifth])
    assert row == 22
    assert "already stored as R-1" in reason


def test_a_calibration_entered_late_changes_no_stored_result(run_import):
    run_import(ROWS)
    late = [row.replace("03-16", "03-17").replace(",18.0", ",18.1") for row in WATER[:4]]
    report = run_import([*ROWS, *late])
    assert report["determinations"] == []
    assert "not applied to R-4, R-6, R-8, R-10" in report["notes"][0]


def test_all_problems_are_reported_together(problems):
    rows = [*ROWS, SAMPLES[7], LATER.replace("2026", "2999"), LATER.replace("TK-405", "")]
    for change in [
        (14, "P-101", "P-103"),
        (15, "38.1165", "28.1165"),
        (16, "4.04", "8.04"),
        (16, "25.03", "35.03"),
        (17, "toluene", "styrene"),
        (18, "03-17", "03-15"),
        (19, "3.26", "3.2x"),
        (20, "22.71", "13.3"),
    ]:
        rows = edited(rows, *change)
    expected = [
        (14, "pycnometer", "was rejected"),
        (15, "filled_g", "not heavier"),
        (16, "left", "outside the scale"),
        (16, "temperature_c", "30"),
        (17, "product", "does not cover"),
        (18, "pycnometer", "no calibration on or before 2026-03-15"),
        (19, "right", "number without a unit"),
        (20, "temperature_c", "freezes"),
        (22, None, "identical to row 21"),
        (23, "date", "future"),
        (24, "sample", "is required"),
    ]
    for found, (row, column, words) in zip(problems(rows), expected, strict=True):
        assert found[:2] == (row, column)
        assert words in found[2]


@pytest.mark.parametrize(
    ("old", "new"), [("38.4116", "?"), ("water", "watr"), ("2026-03-16", "x"), ("5.14", "9")]
)
def test_one_mistake_in_a_calibration_is_reported_once(problems, old, new):
    assert [row for row, _, _ in problems(edited(ROWS, 3, old, new))] == [3]


def test_calibration_with_three_fillings_is_rejected(problems):
    ((row, _, reason),) = problems(ROWS[1:])
    assert row == 2
    assert "rows 2, 3, 4. A calibration needs 4 fillings" in reason


def test_sample_with_two_products_is_rejected(problems):
    ((row, column, reason),) = problems(edited(ROWS, 15, "benzene", "toluene"))
    assert (row, column) == (15, "product")
    assert "TK-401 is benzene" in reason


def test_pycnometer_name_that_differs_only_in_case_is_rejected(run_import, problems):
    run_import(WATER[4:8])
    assert "'P-102'" in problems([row.replace("P-101", "p-102") for row in WATER[:4]])[0][2]


def test_failed_overridable_check_becomes_a_deviation(cli, run_import, tmp_path):
    (found,) = run_import([*WATER, LATER.replace("28.5826", "28.5876")], "--dry-run")[
        "determinations"
    ]
    assert "+5.0 mg" in found["deviations"][0]
    assert "Deviation, R-4 (TK-405)" in cli("import", tmp_path / "bench.csv").out


def test_steps_record_the_rows_operator_and_the_import_records_the_user(run_import, query):
    run_import([f"{row},night shift" for row in WATER[:4]], header=HEADER + ",Analyst")
    assert query("SELECT DISTINCT operator FROM steps") == [("night shift",)]
    assert query("SELECT operator FROM imports") == [("analyst",)]


def test_a_blank_sheet_stores_nothing(run_import, query):
    assert run_import([])["rows_new"] == 0
    assert query("SELECT * FROM ledger") == []


def test_utf8_file_with_one_invalid_byte_is_rejected(cli, bench_sheet, tmp_path):
    content = bench_sheet.read_bytes().replace(b"TK-401", "Göteborg".encode())
    (tmp_path / "stray.csv").write_bytes(content.replace(b"TK-404", b"TK\xa0404", 1))
    assert "unreadable character on line 20" in cli("import", tmp_path / "stray.csv", expect=2).err

"""Importing a LIMS work list, which registers samples under the IDs that the LIMS uses."""

from pathlib import Path

import pytest
import xlsxwriter

from tests.web.serving import hidden

SHEET = Path(__file__).parents[1] / "data" / "work-list.csv"
IDS = ["007", "1E5", "TOL-0012"]


def sample_ids(cli):
    return {item["sample"] for item in cli("sample", "list", "--json").json["samples"]}


def test_dry_run_import_and_repeated_import(cli, manual_lab, tmp_path):
    assert cli("lims", "work-list", SHEET, "--dry-run", "--json").json["added"] == IDS
    assert sample_ids(cli) == set()
    cli("lims", "work-list", SHEET)
    details = cli("sample", "show", "1E5", "--json").json
    assert (details["customer"], details["received_on"]) == ("Quay, Ltd", "2026-03-17")
    before = cli("verify", "--json").json
    assert cli("lims", "work-list", SHEET, "--json").json["known"] == IDS
    assert cli("verify", "--json").json == before
    (tmp_path / "more.csv").write_text("sample,lot\n007,01\n007,01\ntol 0012,\n")
    more = cli("lims", "work-list", tmp_path / "more.csv", "--json").json
    assert (more["completed"], more["added"]) == (["007"], ["tol 0012"])
    assert "is similar to the existing ID TOL-0012" in more["notes"][-1]


def test_a_list_with_only_ids_is_accepted(cli, sheet_lab, tmp_path):
    (tmp_path / "ids.csv").write_text("Sample ID\n007\n17-Mar\nTK-402\n")
    outcome = cli("lims", "work-list", tmp_path / "ids.csv", "--json").json
    assert (outcome["added"], outcome["known"]) == (["007", "17-Mar"], ["TK-402"])
    assert [item for item in outcome["notes"] if "has the form of a date" in item] == [
        outcome["notes"][-2]
    ]
    assert "TK-402 has already been measured" in outcome["notes"][-1]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("B,tolune,,", "no product named"),
        ("A,benzene,,", "Row 2 has the same sample ID as this row, but different sample details"),
        ("TK-402,benzene,,", "is toluene, not benzene"),
        ("K,,another,", "K is already registered with a different value in this column (Quay)"),
        ("B,,,unheard of", "spec"),
        ("Printed by the LIMS: page 1,,,", "seems to be a remark"),
        ("1.00E+05,,,", "converted this sample ID to a number"),
        ("1E+05,,,", "converted this sample ID to a number"),
        (",toluene,Quay,", "empty"),
        (",toluene,,", "empty"),
    ],
)
def test_one_bad_row_stores_nothing(cli, sheet_lab, tmp_path, row, expected):
    cli("sample", "add", "K", "--customer", "Quay")
    (tmp_path / "list.csv").write_text(f"sample,product,customer,spec\nA,toluene,,\n{row}\n")
    error = cli("lims", "work-list", tmp_path / "list.csv", expect=2).err
    assert "row 3" in error
    assert expected in error
    assert "A" not in sample_ids(cli)


def test_workbook_ids_are_read_as_displayed_unless_they_were_converted(cli, manual_lab, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "list.xlsx") as book:
        sheet = book.add_worksheet()
        cells = [("sample", "@"), (7, "000"), ("1E5", "@"), (1e5, "0.00E+00"), (46098, "d-mmm")]
        for row, (value, layout) in enumerate([*cells, (1234567890123456789, "General")]):
            sheet.write(row, 0, value, book.add_format({"num_format": layout}))
    error = cli("lims", "work-list", tmp_path / "list.xlsx", "--json", expect=2).json["error"]
    assert [item["row"] for item in error["details"]] == [4, 5, 6]


def test_samples_imported_by_page_and_by_api_appear_on_the_bench_page(manual_lab, serve):
    client = serve()
    preview = client.post("/work-list", files={"file": ("list.csv", SHEET.read_bytes())})
    assert "1E5" in preview.text
    assert "1E5" not in client.get("/").text
    client.post("/work-list", data=hidden(preview, "/work-list") | {"then": "store"})
    file = "list.csv", b"sample;tank\n<b>0042;4P\n007;4P\n"
    sent = client.post("/api/work-list", files={"file": file}).json()
    assert (sent["added"], sent["known"]) == (["<b>0042"], ["007"])
    bench = client.get("/").text
    assert all(item in bench for item in (*IDS, "&lt;b&gt;0042"))

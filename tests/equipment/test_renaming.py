"""Equipment names that look the same, and renaming equipment."""

from pathlib import Path

import pytest

from daq.cli.command import Invocation
from tests.checker.conftest import open_checker as open_checker
from tests.operator_actions import (
    BENCH_SHEET_ROWS,
    TOLUENE,
    certify,
    edit_settings,
    follow_advice,
    import_rows,
    measure,
    open_finding_severities,
)
from tests.web.conftest import browser as browser
from tests.web.conftest import client as client
from tests.web.conftest import serve as serve
from tests.web.serving import hidden

pytestmark = pytest.mark.usefixtures("sheet_lab")


def rename(cli, old, new, expect=0):
    return cli("equipment", "rename", old, new, "--reason", "new label", "--json", expect=expect)


def registered_names(cli):
    return [item["name"] for item in cli("equipment", "list", "--json").json["equipment"]]


def rename_advice(cli):
    return [item for item in cli("status", "--json").json["next"] if "rename" in item["command"]]


@pytest.mark.parametrize("name", ["p-101", "P-101\u200b", "\u0420-101", "P 101", "P\u2011101"])
def test_a_script_is_warned_of_a_near_duplicate_until_it_is_renamed(cli, name):
    added = cli("pycnometer", "add", name, "--json")
    assert added.json["similar_names"] == ["P-101"]
    assert "'P-101'" in added.err
    (advice,) = rename_advice(cli)
    assert follow_advice(cli, f"`{advice['command']}`", NEW_NAME="P-104")["former_names"] == [name]
    assert rename_advice(cli) == []


@pytest.mark.parametrize("name", ["P-104", "P-1010", "P-10-1", "P-101a"])
def test_a_distinct_name_gets_no_warning(cli, name):
    added = cli("pycnometer", "add", name, "--json")
    assert (added.json["similar_names"], added.err, rename_advice(cli)) == ([], "", [])


def test_a_duplicate_that_is_out_of_service_needs_no_rename(cli):
    cli("pycnometer", "add", "p-101")
    cli("equipment", "withdraw", "p-101", "--reason", "registered twice")
    assert rename_advice(cli) == []


@pytest.mark.parametrize("answer", ["n", "y"])
def test_a_terminal_asks_before_it_registers_a_near_duplicate(cli, monkeypatch, answer):
    monkeypatch.setattr(Invocation, "interactive", property(lambda call: not call.as_json))
    monkeypatch.setattr("click.termui.visible_prompt_func", lambda _: answer)
    cli("pycnometer", "add", "p-101")
    assert ("p-101" in registered_names(cli)) == (answer == "y")


def test_a_name_that_is_taken_former_or_similar_is_rejected(cli):
    rename(cli, "P-101", "Lipkin 1")
    for taken in ("Lipkin 1", "lipkin-1", "P-101"):
        rename(cli, "P-102", taken, expect=2)
    cli("pycnometer", "add", "P-101", expect=2)
    assert rename(cli, "Lipkin 1", "LIPKIN 1").json["former_names"] == ["P-101", "Lipkin 1"]
    assert rename(cli, "Lipkin 1", "P-101").json["former_names"] == ["Lipkin 1", "LIPKIN 1"]


def test_former_names_work_in_commands_and_settings(cli, folder):
    cli("equipment", "add", "T-1", "--kind", "thermometer")
    certify(cli, "T-1", "K-1", "2026-01-12", "20=0.01")
    edit_settings(folder, "[instruments.thermometer]", '[instruments.thermometer]\nequipment="T-1"')
    measure(cli)  # registers the balance under its name in lab.toml
    for old, new in (("T-1", "ASTM 63C"), ("balance", "XPR205"), ("P-101", "Lipkin 1")):
        rename(cli, old, new)
    before, run = registered_names(cli), measure(cli, "S-2")
    assert (run["equipment"], run["steps"][-1]["correction"]) == ("Lipkin 1", "0.01")
    assert registered_names(cli) == before
    assert cli("qc", "history", "P-101", "--json").json["charts"][0]["name"] == "Lipkin 1"


def test_a_spreadsheet_is_recognised_under_either_name(cli, tmp_path):
    rename(cli, "P-101", "Lipkin 1")
    relabelled = [
        row | {"pycnometer": row["pycnometer"].replace("P-101", "Lipkin 1")}
        for row in BENCH_SHEET_ROWS
    ]
    for rows in (BENCH_SHEET_ROWS, relabelled):
        assert import_rows(cli, tmp_path / "again.csv", rows)["rows_new"] == 0
    more = import_rows(cli, tmp_path / "more.csv", [TOLUENE | {"sample": "S-9", "left": "4.00"}])
    assert (more["rows_new"], more["pycnometers_registered"]) == (1, [])


def test_certificates_from_before_and_after_a_rename_verify(cli, open_checker, pages, tmp_path):
    before = cli("certificate", "issue", "TK-402", "--json").json["path"]
    findings = cli("sample", "show", "TK-401", "--json").json["findings"]
    rename(cli, "P-101", "Lipkin 1")
    shown = cli("certificate", "show", "C-1", "--json").json
    assert (shown["state"], open_finding_severities(shown)) == ("valid", {})
    assert len(cli("sample", "show", "TK-401", "--json").json["findings"]) == len(findings)
    after = cli("certificate", "issue", "TK-401", "--json").json["path"]
    assert "Lipkin 1" in " ".join(pages(after))
    record = tmp_path / "record.pdf"
    cli("certificate", "calibration", "R-1", "--output", record)
    customer = open_checker()
    for path in (before, after, record):
        cli("verify", path)
        assert customer.accepts(Path(path).read_bytes())
    cli("verify")


def test_an_accepted_deviation_keeps_its_reason_after_a_rename_and_a_correction(cli):
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    certify(cli, "thermometer", "K-1", "2026-01-12", "20=0.41")  # more than ISO 5281 allows
    run = measure(cli, "S-1", "--accept", "no other thermometer")["run"]
    rename(cli, "thermometer", "ASTM 63C")
    corrected = cli("correct", run, "--left", "4.00", "--reason", "misread", "--json").json
    (deviation,) = (text for text in corrected["result"]["deviations"] if "thermom" in text)
    assert "no other thermometer" in deviation


def test_the_page_confirms_a_near_duplicate_and_renames(cli, client):
    asked = client.post("/equipment/add", data={"kind": "pycnometer", "name": "p-101"})
    assert "is similar to" in asked.text
    assert "p-101" not in registered_names(cli)
    page = client.post("/equipment/add", data=hidden(asked, "/equipment/add"))
    form = hidden(page, "/equipment/rename") | {"new_name": "P-104", "reason": "mistyped"}
    assert client.post("/equipment/rename", data=form).url.params["name"] == "P-104"


def test_the_api_reports_a_near_duplicate_and_renames(client):
    added = client.post("/api/equipment", json={"kind": "pycnometer", "name": "p-101"}).json()
    assert added["similar_names"] == ["P-101"]
    client.post("/api/equipment/p-101/rename", json={"name": "P-104", "reason": "mistyped"})
    shown = client.get("/api/equipment/p-101").json()
    assert (shown["name"], shown["similar_names"]) == ("P-104", [])

"""Marking one of several calibration certificate entries as entered in error, and undoing that."""

import html
import re

import pytest

from daq.cli.command import Invocation
from tests.operator_actions import certify, open_finding_severities
from tests.web.conftest import client as client
from tests.web.conftest import serve as serve
from tests.web.serving import hidden

pytestmark = pytest.mark.usefixtures("three_entries")
REASON = ("--reason", "wrong sign")


@pytest.fixture
def three_entries(cli, sheet_lab):
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    for correction in ("+0.02", "+0.12", "-0.12"):
        certify(cli, "thermometer", "K-18", "2026-01-12", f"20={correction}")


def retracted_and_in_force(cli, name="thermometer"):
    """Return the retracted entries, and the entry in force."""
    view = cli("equipment", "show", name, "--json").json
    in_force = [entry["entry"] for entry in view["certificates"] if entry["in_force"]]
    return [entry["entry"] for entry in view["retracted"]], in_force


def change_entry(cli, command, entry, *more, name="thermometer", expect=0):
    return cli("equipment", command, name, "--entry", entry, *REASON, *more, expect=expect)


def measure(cli, sample="S-1"):
    cli("hydrometer", "add", "H-1", expect=None)
    run = cli("measure", sample, "--product", "toluene", "--hydrometer", "H-1", "--json").json
    return cli("step", run["run"], "--reading", "0.8670", "--value", "20.00", "--json").json["run"]


def correction_c(cli, run):
    return cli("show", run, "--json").json["steps"][-1]["correction"]


@pytest.mark.parametrize(("entry", "in_force"), [(1, 3), (2, 3), (3, 2)])
def test_retraction_marks_only_the_selected_entry(cli, entry, in_force):
    change_entry(cli, "retract", entry)
    assert retracted_and_in_force(cli) == ([entry], [in_force])
    change_entry(cli, "retract", entry, expect=2)
    assert retracted_and_in_force(cli) == ([entry], [in_force])


@pytest.mark.parametrize("selection", [(0,), (4,), (2, "--last"), (2, "--number", "K-19")])
def test_a_missing_or_contradictory_entry_is_rejected(cli, selection):
    change_entry(cli, "retract", *selection, expect=2)
    assert retracted_and_in_force(cli) == ([], [3])


def test_a_dry_run_names_the_entry_and_the_entry_in_force_afterwards(cli):
    selected, afterwards = change_entry(cli, "retract", 3, "--dry-run", "--json").json["preview"]
    assert "Entry 3" in selected
    assert "-0.12 at 20" in selected
    assert "Entry 2" in afterwards
    assert "+0.12 at 20" in afterwards
    assert retracted_and_in_force(cli) == ([], [3])


def test_a_terminal_asks_which_entry_has_the_ambiguous_number(cli, monkeypatch):
    answers = iter(["2", "y"])
    monkeypatch.setattr(Invocation, "interactive", property(lambda call: not call.as_json))
    monkeypatch.setattr("click.termui.visible_prompt_func", lambda _: next(answers))
    shown = cli("equipment", "retract", "thermometer", "--number", "K-18", *REASON).out
    assert all(f"{value} at 20" in shown for value in ("+0.02", "+0.12", "-0.12"))
    assert retracted_and_in_force(cli) == ([2], [3])


def test_a_restored_entry_keeps_its_place_and_can_be_marked_again(cli):
    for _ in range(2):
        change_entry(cli, "retract", 2)
        assert retracted_and_in_force(cli) == ([2], [3])
        change_entry(cli, "restore", 2)
        assert retracted_and_in_force(cli) == ([], [3])
    change_entry(cli, "restore", 2, expect=2)
    cli("verify")


def test_restoring_an_entry_revalidates_the_certificate_and_recalculates_later_runs(cli):
    measure(cli)
    issued = cli("certificate", "issue", "S-1", "--json").json
    change_entry(cli, "retract", 3)
    assert cli("certificate", "show", "C-1", "--json").json["state"] != "valid"
    between = measure(cli, "S-2")
    assert correction_c(cli, between) == "0.12"
    change_entry(cli, "restore", 3)
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"
    assert correction_c(cli, between) == "-0.12"
    cli("verify", issued["path"])
    cli("verify", cli("certificate", "issue", "S-2", "--json").json["path"])
    cli("verify")


def test_a_restore_undoes_the_recalculation_with_a_later_entry(cli):
    run = measure(cli)
    before = cli("show", run, "--json").json["result"]["density_20c_g_ml"]
    change_entry(cli, "retract", 3)
    certify(cli, "thermometer", "K-19", "2026-01-12", "20=0.05")
    assert correction_c(cli, run) == "0.05"
    change_entry(cli, "restore", 3)
    after = cli("show", run, "--json").json
    assert (correction_c(cli, run), after["result"]["density_20c_g_ml"]) == ("-0.12", before)
    cli("verify")


def test_a_restore_recalculates_with_a_hydrometer_certificate(cli):
    cli("hydrometer", "add", "H-1")
    certify(cli, "H-1", "H-7", "2026-01-12", "0.8600=0.0001")
    certify(cli, "H-1", "H-7", "2026-01-12", "0.8600=-0.0002")
    change_entry(cli, "retract", 2, name="H-1")
    run = measure(cli)
    assert cli("show", run, "--json").json["result"]["correction_g_ml"] == 0.0001
    change_entry(cli, "restore", 2, name="H-1")
    after = cli("show", run, "--json").json
    assert (after["result"]["correction_g_ml"], open_finding_severities(after)) == (-0.0002, {})
    cli("verify")


def preview_and_confirm(client, action, entry):
    """Submit the page's form. Return the preview, after confirming it."""
    form = hidden(client.get("/equipment/item?name=thermometer"), action)
    preview = client.post(action, data=form | {"certificate": entry, "reason": "wrong sign"})
    assert client.post(action, data=hidden(preview, action)).status_code == 200
    return preview.text


def test_the_page_shows_corrections_previews_and_undoes(cli, client):
    page = html.unescape(client.get("/equipment/item?name=thermometer").text)
    options = {
        text: value for value, text in re.findall(r'<option value="(\d+)">(Entry.*?)<', page)
    }
    (entry,) = (value for text, value in options.items() if "+0.12 at 20" in text)
    preview = preview_and_confirm(client, "/equipment/retract", entry)
    assert "“entered in error”. Entry 2" in preview
    assert "calibration certificate will apply. Entry 3" in preview
    assert retracted_and_in_force(cli) == ([2], [3])
    preview_and_confirm(client, "/equipment/restore", entry)
    assert retracted_and_in_force(cli) == ([], [3])
    assert "cancellation of entry 2 of thermometer" in client.get("/records/trail").text


def test_the_api_selects_previews_and_restores_an_entry(cli, client):
    path, body = "/api/equipment/thermometer", {"entry": 2, "reason": "wrong sign"}
    preview = client.post(f"{path}/retract", json=body | {"dry_run": True}).json()["preview"]
    assert "Entry 2" in preview[0]
    assert client.post(f"{path}/retract", json=body).json()["retracted"][0]["entry"] == 2
    assert client.post(f"{path}/restore", json=body).json()["retracted"] == []

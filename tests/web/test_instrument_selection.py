"""The web interface asks which instruments a run uses, and shows blocked instruments."""

import html
import re

import pytest
from playwright.sync_api import expect

from tests.instrument_setups import (
    ASTM_63C,
    add_instruments,
    check_balance,
    instrument_table,
    register,
    register_hydrometer,
    reported_density,
)
from tests.operator_actions import TOLUENE, open_finding_severities, perform_steps, step_arguments
from tests.web.serving import hidden, log_in

MEASURE = {"sample": "S-1", "product": "toluene", "vessel": "pycnometer:P-101"}
BY_HYDROMETER = MEASURE | {"vessel": "hydrometer:H-1"}
BENCH_2 = {"balance": "balance 2", "thermometer": "thermometer 2"}
STARTS = {
    "/measure": MEASURE,
    "/work": {"job": "S-1", "of": "toluene", "with": "pycnometer:P-101", "runs": "0"},
    "/scan": {"scan": "S-1"},
    "/duplicate": {"duplicate_of": "S-1"},
    "/calibrate": {"pycnometer": "P-101", "points": "4"},
}


@pytest.fixture
def two_benches(cli, sheet_lab):
    add_instruments(sheet_lab, *BENCH_2.values())
    cli("sample", "add", "S-1", "--product", "toluene")


def open_runs(cli):
    return [run["run"] for run in cli("runs", "--open", "--json").json["runs"]]


def instruments_of_open_run(cli):
    (run,) = open_runs(cli)
    record = cli("trace", run, "--json").json["record"]
    return {kind: record[kind] for kind in ("balance", "thermometer", "meter") if record.get(kind)}


def questions(page):
    assert page.url.path == "/start"
    return [html.unescape(name) for name in re.findall('<select name="(.*?)"', page.text)]


def answer(client, page, answers):
    return client.post("/start", data=hidden(page, "/start") | answers)


def finish_by_hydrometer(cli):
    (run,) = open_runs(cli)
    return cli("step", run, "--reading", "0.8670", "--value", "20.0", "--json").json


def save_instrument(client, name, **fields):
    return client.post("/settings/instruments", data={"part": name, "protocol": "manual", **fields})


@pytest.mark.parametrize("path", STARTS)
def test_every_way_to_start_asks_when_there_is_a_choice(cli, two_benches, client, path):
    client.post("/place", data={"own-balance": "balance 2"})
    page = client.post(path, data=STARTS[path])
    assert (questions(page), open_runs(cli)) == (["thermometer"], [])
    answer(client, page, {"thermometer": "thermometer 2"})
    assert instruments_of_open_run(cli) == BENCH_2


def test_a_balance_check_asks_only_for_the_balance(cli, two_benches, client):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    assert questions(client.post("/check", data={"weight": "W-50"})) == ["balance"]


@pytest.mark.parametrize("path", ["/duplicate", "/scan", "/work", "/measure"])
def test_a_duplicate_keeps_the_first_runs_instruments(cli, two_benches, client, path):
    client.post("/measure", data=MEASURE | BENCH_2)
    perform_steps(cli, *open_runs(cli), step_arguments(TOLUENE))
    page = client.post(path, data=STARTS[path] | {"runs": "1"})
    assert instruments_of_open_run(cli) == BENCH_2
    assert "Balance “balance 2”" in page.text
    assert "Thermometer “thermometer 2”" in page.text


def test_a_duplicate_that_is_started_at_another_bench_asks(cli, two_benches, client):
    client.post("/measure", data=MEASURE | BENCH_2)
    perform_steps(cli, *open_runs(cli), step_arguments(TOLUENE))
    client.post("/place", data={"own-balance": "balance", "own-thermometer": "thermometer"})
    assert questions(client.post("/duplicate", data={"duplicate_of": "S-1"})) == [*BENCH_2]


@pytest.mark.parametrize("is_saved", [True, False])
def test_a_removed_thermometer_is_not_replaced_without_asking(cli, two_benches, client, is_saved):
    if is_saved:
        client.post("/place", data={f"own-{kind}": name for kind, name in BENCH_2.items()})
    else:
        client.post("/measure", data=MEASURE | BENCH_2 | {"sample": "S-0"})
        perform_steps(cli, *open_runs(cli), step_arguments(TOLUENE))
    client.post("/settings/instruments/remove", data={"instrument": "thermometer 2"})
    page = client.post("/measure", data=MEASURE | {"balance": "balance 2"})
    assert (questions(page), open_runs(cli)) == (["thermometer"], [])


def test_a_duplicate_keeps_its_meter_and_the_meter_cannot_be_removed(cli, sheet_lab, serve):
    add_instruments(sheet_lab, "meter", "meter 2")
    for name in ("meter", "meter 2"):
        cli("qc", "water", name, "--value", "0.99820", "--temperature", "20")
    client = serve()
    client.follow_redirects = True
    page = client.post("/measure", data=MEASURE | {"vessel": "meter:"})
    assert questions(page) == ["meter"]
    answer(client, page, {"meter": "meter 2"})
    cli("step", *open_runs(cli), "--value", "0.86690", "--temperature", "20")
    client.post("/duplicate", data={"duplicate_of": "S-1"})
    assert instruments_of_open_run(cli) == {"meter": "meter 2"}
    assert client.post("/settings/instruments/remove", data={"instrument": "meter 2"}).is_error
    register(cli, "DMA 35", "meter")
    assert save_instrument(client, "meter 2", equipment="DMA 35").is_error
    assert instrument_table(sheet_lab, "meter 2") == {"protocol": "manual"}


@pytest.mark.parametrize(("choice", "density"), [(ASTM_63C, "0.8673"), ("", "0.8670")])
def test_an_analyst_is_asked_once_which_equipment_is_in_use(cli, lab, client, choice, density):
    register_hydrometer(cli)
    register(cli, ASTM_63C, "thermometer", "20=0.30")
    log_in(client, "analyst")
    page = client.post("/measure", data=BY_HYDROMETER)
    assert (questions(page), open_runs(cli)) == (["equipment:thermometer"], [])
    card = answer(client, page, {"equipment:thermometer": f"thermometer:{choice}"})
    assert ("calibration certificate K-18" in card.text) == bool(choice)
    run = finish_by_hydrometer(cli)
    assert (reported_density(run), open_finding_severities(run)) == (density, {})

    client.post("/measure", data=BY_HYDROMETER)
    assert reported_density(finish_by_hydrometer(cli)) == density
    other = {"equipment:thermometer": f"thermometer:{'' if choice else ASTM_63C}"}
    assert answer(client, page, other).status_code == 409


def test_the_equipment_of_a_finished_run_is_corrected_on_its_page_and_by_api(cli, client):
    register_hydrometer(cli)
    register(cli, ASTM_63C, "thermometer", "20=0.30")
    body = {"sample": "S-1", "product": "toluene", "hydrometer": "H-1"}
    run = client.post("/api/determinations", json=body).json()["run"]
    assert open_finding_severities(finish_by_hydrometer(cli)) == {"equipment-not-linked": "ask"}
    assert f'<option value="{ASTM_63C}">' in client.get(f"/runs/{run}").text
    page = client.post(f"/runs/{run}/correct", data={"thermometer": ASTM_63C, "reason": "noted"})
    assert all(text in page.text for text in ("0.8673", "calibration certificate K-18"))
    undo = {"thermometer": "thermometer", "reason": "noted"}
    assert reported_density(client.post(f"/api/runs/{run}/correct", json=undo).json()) == "0.8670"


def test_the_settings_page_saves_or_rejects_each_value(cli, sheet_lab, client):
    register(cli, ASTM_63C, "thermometer", serial="T-77")
    saved = {"protocol": "manual", "equipment": ASTM_63C, "serial_number": "T-77"}
    assert save_instrument(client, "thermometer", **saved, mode="request").is_success
    assert instrument_table(sheet_lab, "thermometer") == saved
    changes = {"baud": "9600", "framing": "7E1", "mode": "stream", "channel": "2"}
    for key, value in (changes | {"serial_number": "T-78", "equipment": "P-101"}).items():
        assert save_instrument(client, "thermometer", **saved | {key: value}).is_error
    assert instrument_table(sheet_lab, "thermometer") == saved
    save_instrument(client, "thermometer", equipment="", serial_number="")
    assert instrument_table(sheet_lab, "thermometer") == {"protocol": "manual"}


@pytest.mark.parametrize("path", STARTS)
def test_every_way_to_start_is_rejected_with_a_blocked_balance(cli, client, path):
    cli("sample", "add", "S-1", "--product", "toluene")
    check_balance(cli, "50.0150")
    assert client.post(path, data=STARTS[path]).is_error
    assert client.post("/api/calibrations", json={"pycnometer": "P-101"}).is_error
    assert open_runs(cli) == []
    assert client.post("/check", data={"weight": "W-50"}).is_success


def test_the_tile_shows_a_blocked_instrument_until_a_check_passes(cli, client, visit):
    page = visit(client)
    tile = page.locator("[data-instrument=balance]")
    check_balance(cli, "50.0150")
    expect(tile).to_have_attribute("data-state", "blocked")
    expect(tile.locator(".state")).to_have_text("Blocked")
    expect(tile.locator("[data-blocked]")).to_contain_text("check")
    blocked = [
        bool(view["blocked"]) for view in client.get("/api/instruments").json()["instruments"]
    ]
    assert blocked == [True, False]
    check_balance(cli, "50.0001")
    expect(tile).to_have_attribute("data-state", "manual")
    expect(tile.locator("[data-blocked]")).to_be_hidden()

"""The zero check after a weighing that finishes its run."""

from datetime import timedelta
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from drivers.sim.server import Simulator
from tests.operator_actions import (
    connect_balance,
    edit_settings,
    finding_message,
    open_finding_severities,
    perform_steps,
    start_determination_run,
)
from tests.procedures.conftest import BOTTLE
from tests.procedures.conftest import bottle as bottle
from tests.procedures.conftest import hands as hands
from tests.web.serving import hidden, select
from tests.web.test_browser import fill, press

FILLED_G = Decimal(f"{BOTTLE.filled_g('toluene', 25):.4f}")


def test_lifting_a_stoppered_pycnometer_checks_the_zero(cli, folder, hands, bottle, serve, visit):
    with Simulator("mt-sics", Decimal("31.2046")) as balance:
        connect_balance(folder, balance.port)
        edit_settings(folder, "[procedure]", "[procedure]\nstability_span_s = 0")
        run = hands.start("S-1", "toluene", "--pycnometer", "G-1")["run"]
        cli("step", run)
        balance.value = Decimal(0)
        cli("check-zero", run), cli("step", run, "--value", "25.00")
        page = visit(serve())
        card, display = page.locator(f"#{run}"), page.locator("[data-instrument=balance]")
        for zero_g, expected in (
            ("0.0030", "The zero has drifted"),
            ("0.0000", "The zero check passed"),
        ):
            balance.value = FILLED_G + Decimal(zero_g)
            expect(display).to_contain_text(str(balance.value))
            press(page, "Weigh")
            expect(card).to_contain_text("Take G-1 off")
            balance.value = Decimal(zero_g)
            expect(card).to_contain_text(expected)
    finished = cli("show", run, "--json").json
    assert finished["result"]["mass_g"] == float(FILLED_G - Decimal("31.2046"))
    assert finding_message(finished, "zero-checked")
    assert open_finding_severities(finished) == {}


@pytest.mark.parametrize("kind", ["liquid", "asphalt", "calibration", "balance check"])
def test_each_procedure_offers_the_final_zero_check(cli, hands, bottle, serve, kind):
    if kind == "calibration":
        result = hands.calibrate("G-1", bottle.empty_g, "25.00", bottle.filled_g("water", 25))
    elif kind == "balance check":
        cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
        result = cli("qc", "check", "W-50", "--value", "50.0001", "--json").json
    else:
        result = hands.liquid("S-1", "toluene") if kind == "liquid" else hands.asphalt("S-1")
    run, client = result["run"], serve()
    action = f"/runs/{run}/check-zero"
    form = hidden(client.get(f"/runs/{run}/card"), action)
    page = client.post(action, data=form | {"zero": "0.0030"}, follow_redirects=True)
    assert "The zero has drifted" in page.text
    after = cli("show", run, "--json").json
    if after["sample"]:
        assert after["instruction"].startswith("Weigh G-1 again")
    else:
        assert open_finding_severities(after) == {"zero-moved": "ask"}


def test_the_card_stops_offering_the_check_after_an_hour(cli, clock, hands, bottle, serve):
    run = hands.start("S-1", "toluene", "--pycnometer", "G-1")["run"]
    perform_steps(cli, run, [["--value", value] for value in ("31.2046", "25.00", FILLED_G)])
    clock.shift(timedelta(minutes=61))
    assert "check-zero" not in serve().get(f"/runs/{run}/card").text


@pytest.mark.parametrize(
    ("zero_g", "turn", "zero_readings", "expected"),
    [
        ("0.0001", "2", ["0.0001", None], "Recorded: "),
        ("0.0030", "2", ["0.0030"], "The zero has drifted"),
        ("a typo", "1", [None], "a typo"),
    ],
)
def test_a_typed_zero_reading_is_checked_before_the_next_step(
    cli, client, visit, zero_g, turn, zero_readings, expected
):
    run = start_determination_run(cli)
    cli("step", run, "--value", "28.5826")
    page = visit(client)
    fill(page, zero=zero_g, value="37.0516")
    press(page, "Record reading")
    expect(page.locator(f"#{run}")).to_have_attribute("data-turn", turn)
    expect(page.locator(f"#{run}")).to_contain_text(expected)
    assert [
        step["zero_after_g"] for step in cli("show", run, "--json").json["steps"]
    ] == zero_readings


@pytest.mark.parametrize("action", ["Start duplicate", "Open sample"])
def test_a_typed_zero_reading_is_recorded_before_leaving_the_card(
    cli, hands, bottle, serve, visit, action
):
    run = hands.start("S-1", "toluene", "--pycnometer", "G-1")["run"]
    perform_steps(cli, run, [["--value", value] for value in ("31.2046", "25.00", FILLED_G)])
    page = visit(serve(), f"/runs/{run}")
    fill(page, zero="0.0001")
    page.get_by_text(action, exact=True).click()
    page.wait_for_url(lambda url: not url.endswith(f"/runs/{run}"))
    assert cli("show", run, "--json").json["steps"][-1]["zero_after_g"] == "0.0001"


def test_the_zero_reading_is_optional_but_a_blank_reading_is_not_recorded(cli, client):
    run = start_determination_run(cli)
    cli("step", run, "--value", "28.5826")
    page = client.post(f"/runs/{run}/check-zero", data={"turn": "1", "zero": ""})
    assert select(page, "//input[@name='zero'][not(@required)]/@name") == ["zero"]
    assert "zero reading" in select(page, "//*[@data-run]//*[@role='alert']")[0].lower()
    assert cli("show", run, "--json").json["steps"][0]["zero_after_g"] is None

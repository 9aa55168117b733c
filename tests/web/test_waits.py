"""The wait in the balance case, through the web interface and the HTTP API."""

from datetime import timedelta
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from drivers.sim.server import Simulator
from tests.operator_actions import connect_balance, set_procedure, start_determination_run
from tests.web.serving import set_load
from tests.web.test_browser import fill, press

EMPTY_G = {"P-101": "28.5826", "P-102": "29.4086"}
WAIT = timedelta(minutes=16)


@pytest.fixture
def balance(march_lab):
    with Simulator("mt-sics", Decimal(0)) as simulator:
        connect_balance(march_lab, simulator.port)
        set_procedure(march_lab, balance_wait_s=900, stability_span_s=0)
        yield simulator


@pytest.fixture
def runs(cli, balance):
    return {name: start_determination_run(cli, pycnometer=name) for name in EMPTY_G}


@pytest.fixture
def client(runs, balance, serve):
    client = serve()
    set_load(client, balance, "0")
    return client


def weigh_by_form(client, run, reason=None, turn=0):
    form = {"turn": turn} | ({"accept-wait": reason} if reason else {})
    response = client.post(f"/runs/{run}/step", data=form, headers={"X-Wants": "card"})
    assert response.is_success or 'name="accept-wait"' in response.text
    return response.is_success


def weigh_by_api(client, run, reason=None, turn=0):
    body = {"turn": turn} | ({"accept": reason} if reason else {})
    response = client.post(f"/api/runs/{run}/steps", json=body)
    assert response.is_success or response.json()["error"]["details"][0]["code"] == "wait"
    return response.is_success


def deviations(client, run):
    return client.get(f"/api/runs/{run}").json()["deviations"]


both_interfaces = pytest.mark.parametrize("weigh", [weigh_by_form, weigh_by_api])


def test_an_empty_balance_during_the_wait_requires_a_reason(client, clock, balance, runs):
    clock.shift(WAIT)
    assert 'role="timer"' not in client.get("/").text
    for name, run in runs.items():
        set_load(client, balance, EMPTY_G[name])
        assert not weigh_by_form(client, run)
        assert weigh_by_form(client, run, "the ship is waiting")
        (deviation,) = deviations(client, run)
        assert deviation.endswith("the ship is waiting")


@pytest.mark.parametrize("reason", [None, "the ship is waiting"])
def test_a_client_that_starts_no_wait_gets_a_deviation(client, clock, balance, runs, reason):
    """A client that was written for release 1.1.0 does not know `start-wait`."""
    clock.shift(WAIT)
    for name, run in runs.items():
        set_load(client, balance, EMPTY_G[name])
        assert weigh_by_api(client, run, reason)
        (deviation,) = deviations(client, run)
        assert f"{name} was not on the balance" in deviation
        assert deviation.endswith(reason or "for that time.")


@both_interfaces
def test_duplicates_may_wait_beside_the_pan(client, clock, balance, runs, weigh):
    for run in runs.values():
        client.post(f"/api/runs/{run}/start-wait", json={}).raise_for_status()
    clock.shift(WAIT)
    for name, run in runs.items():
        set_load(client, balance, EMPTY_G[name])
        assert weigh(client, run)
        assert deviations(client, run) == []


@both_interfaces
def test_a_wait_on_the_pan_need_not_be_started(client, clock, balance, runs, weigh):
    run = runs["P-101"]
    set_load(client, balance, EMPTY_G["P-101"])
    clock.shift(WAIT)
    assert weigh(client, run)

    set_load(client, balance, "0.0030")  # a moved zero requires a new weighing, but no new wait
    client.post(f"/api/runs/{run}/check-zero", json={}).raise_for_status()
    set_load(client, balance, EMPTY_G["P-101"])
    assert weigh(client, run, turn=2)
    assert deviations(client, run) == []


@pytest.mark.parametrize(("weigh", "passes"), [(weigh_by_form, False), (weigh_by_api, True)])
def test_only_a_script_need_not_start_the_wait_of_a_duplicate(
    client, clock, balance, runs, weigh, passes
):
    set_load(client, balance, EMPTY_G["P-101"])
    clock.shift(WAIT)
    set_load(client, balance, "0")
    set_load(client, balance, EMPTY_G["P-102"])
    assert weigh(client, runs["P-102"]) == passes


def test_with_a_manual_balance_the_analyst_confirms_the_wait(cli, clock, march_lab, serve, visit):
    set_procedure(march_lab, balance_wait_s=900)
    run, client = start_determination_run(cli), serve()
    clock.shift(WAIT)
    page = visit(client)
    fill(page, value=EMPTY_G["P-101"])
    press(page, "Record reading")
    page.get_by_label("P-101 has been in the balance case for at least 15 min").check()
    press(page, "Record reading")
    expect(page.locator(f"#{run}")).to_have_attribute("data-turn", "1")

    clock.shift(WAIT)  # a script is not asked
    client.post(f"/api/runs/{run}/steps", json={"turn": 1, "value": "37.0516"}).raise_for_status()
    assert deviations(client, run) == []

"""The server detects loading, unloading and restarts of a connected balance."""

from datetime import timedelta
from decimal import Decimal

from playwright.sync_api import expect

from drivers.sim.server import Simulator
from tests.drivers.fakes import SERIAL, FakeInstrument, mettler_responder
from tests.operator_actions import (
    connect_balance,
    open_finding_severities,
    set_procedure,
    start_determination_run,
)
from tests.web.serving import wait_until
from tests.web.test_browser import press


def test_page_detects_loading_and_unloading_of_the_pycnometer(cli, clock, sheet_lab, serve, visit):
    with Simulator("mt-sics", Decimal(0)) as balance:
        connect_balance(sheet_lab, balance.port)
        set_procedure(sheet_lab, balance_wait_s=900, stability_span_s=0)
        run, page = start_determination_run(cli), visit(serve())
        card, display = page.locator(f"#{run}"), page.locator("[data-instrument=balance]")
        expect(card.locator("form[action$=start-wait]")).to_have_count(1)
        for zero_g, expected in (
            ("0.0030", "The zero has drifted"),
            ("0.0000", "The zero check passed"),
        ):
            expect(display).to_contain_text("0.00")
            balance.value = Decimal("28.5826")
            expect(display).to_contain_text("28.5826")
            expect(card.locator("form[action$=start-wait]")).to_have_count(0)
            clock.shift(timedelta(minutes=16))
            press(page, "Weigh")
            expect(card).to_contain_text("Take P-101 off")
            balance.value = Decimal(zero_g)
            expect(card).to_contain_text(expected)
    steps = cli("show", run, "--json").json["steps"]
    assert [step["outcome"] for step in steps] == ["repeated", "done"]


def test_balance_restart_is_a_finding_until_the_zero_is_checked(cli, sheet_lab, serve):
    with FakeInstrument(mettler_responder(b"S S    28.5826 g\r\n")) as balance:
        connect_balance(sheet_lab, balance.port)
        set_procedure(sheet_lab, stability_span_s=0)
        run, client = start_determination_run(cli), serve()
        wait_until(lambda: "28.5826" in client.get("/api/instruments").text)
        balance.send(SERIAL)
        wait_until(lambda: open_finding_severities(client.get(f"/api/runs/{run}").json()))
        client.post(f"/api/runs/{run}/start-wait", json={}).raise_for_status()
        weighed = client.post(f"/api/runs/{run}/steps", json={"turn": 0}).json()
        assert open_finding_severities(weighed) == {"balance-restarted": "ask"}
        balance.respond = mettler_responder(b"S S     0.0000 g\r\n")
        assert (
            open_finding_severities(client.post(f"/api/runs/{run}/check-zero", json={}).json())
            == {}
        )

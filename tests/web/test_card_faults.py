"""Run cards, with the server's events and responses delivered in a chosen order."""

from playwright.sync_api import expect

from tests.operator_actions import measure, measure_with_extra_mass, start_determination_run
from tests.web.serving import wait_until
from tests.web.test_browser import fill, press


def open_without_stream(visit, client):
    page = visit(client, "/runs")
    page.route("**/live", lambda route: route.abort())
    page.goto(str(client.base_url))
    return page


def send_event(page, instruments, turns):
    detail = {"instruments": instruments, "turns": turns, "own": list(turns), "head": 0}
    page.evaluate("detail => document.dispatchEvent(new CustomEvent('live', {detail}))", detail)


def test_a_disconnection_message_ends_although_the_page_missed_the_outage(cli, stage, serve, visit):
    run, client = cli("calibrate", "P-101", "--json").json["run"], serve(stage)
    page = open_without_stream(visit, client)
    alert = page.locator(f"#{run}").get_by_role("alert")

    def instruments_once_balance_is(state):
        def matching():
            shown = client.get("/api/instruments").json()["instruments"]
            return shown[0]["state"] == state and shown

        return wait_until(matching)

    before_the_outage = instruments_once_balance_is("stable")
    stage.bench.balance.stop()
    instruments_once_balance_is("disconnected")
    press(page, "Weigh")
    expect(alert).to_contain_text(stage.bench.balance.port)

    send_event(page, before_the_outage, {run: 0})  # delivered late
    assert stage.bench.balance.port in alert.inner_text()
    stage.bench.balance.start()
    send_event(page, instruments_once_balance_is("stable"), {run: 0})
    assert "“balance” is connected again" in alert.inner_text()


def test_a_step_is_sent_while_its_card_is_being_refreshed(cli, sheet_lab, serve, visit):
    run, held = start_determination_run(cli), []
    page = open_without_stream(visit, serve())
    page.route("**/card", lambda route: held.append(route))
    with page.expect_request("**/card"):
        send_event(page, [], {run: 1})
    fill(page, value="28.5826")
    press(page, "Record reading")
    expect(page.locator(f"#{run}")).to_have_attribute("data-turn", "1")
    held[0].abort()


def test_a_finished_card_shows_that_the_determinations_disagree(cli, client):
    assert "Blocking error" not in client.get(f"/runs/{measure(cli)['run']}/card").text
    card = client.get(f"/runs/{measure_with_extra_mass(cli, '0.01')['run']}/card").text
    assert "The 2 determinations of S-1 disagree" in card
    assert card.index("data entry error") < card.index("make two more")

"""A form shows each error once, beside its field, and confirms each save once."""

import pytest
from playwright.sync_api import expect

from tests.operator_actions import measure, start_determination_run
from tests.web.serving import select
from tests.web.test_browser import fill, press

SAVED = "//*[@id='saved']"
ALERTS = "//*[@role='alert'][not(@hidden)]"


@pytest.mark.parametrize(
    ("action", "form", "field"),
    [
        ("/equipment/add", {"kind": "check-weight", "name": "W-5", "nominal_g": "x"}, "nominal_g"),
        ("/equipment/add", {"kind": "pycnometer", "name": "P-101", "model": "Lipkin"}, "name"),
        ("/samples/add", {"name": "S-1", "tank": "12", "received_on": "soon"}, "received_on"),
        ("/quality/liquid", {"name": "S-1", "density": "heavy"}, "density"),
        ("/settings/limits", {"balance_wait_s": "600", "bath_window_s": "-1"}, "bath_window_s"),
    ],
)
def test_an_error_is_shown_beside_its_field_and_the_entries_are_kept(client, action, form, field):
    page = client.post(action, data=form)
    assert page.status_code == 400
    assert select(page, "//*[@aria-invalid='true']/@name") == [field]
    (error,) = select(page, f"//label[input/@name='{field}']//*[@role='alert']")
    assert (select(page, ALERTS), select(page, SAVED)) == ([error], [])
    for name, value in form.items():
        assert select(page, f"//form[@action='{action}']//input[@name='{name}']/@value") == [value]


@pytest.mark.parametrize(
    ("action", "form"),
    [
        ("/sample/details", {"name": "S-1", "tank": "12"}),
        ("/runs/{run}/correct", {"left": "4.06", "reason": "misread"}),
        ("/equipment/add", {"kind": "thermometer", "name": "T-1"}),
        ("/settings/limits", {"bath_window_s": "45"}),
    ],
)
def test_a_save_is_confirmed_once(cli, client, action, form):
    page = client.post(action.format(run=measure(cli)["run"]), data=form)
    assert len(select(page, SAVED)) == 1
    assert select(client.get(page.url), SAVED) == []


def test_a_confirmation_is_not_shown_on_another_page(client):
    saved = client.post("/sample/details", data={"name": "TK-402"}, follow_redirects=False)
    assert select(client.get("/runs"), SAVED) == []
    assert len(select(client.get(saved.headers["location"]), SAVED)) == 1


def test_a_failed_step_shows_its_error_once(cli, client, visit):
    run = start_determination_run(cli)
    cli("step", run, "--value", "28.5826")
    cli("repeat", run, "--reason", "a draught")
    page = visit(client, f"/runs/{run}")
    fill(page, value="29.4086")
    press(page, "Record reading")
    expect(page.locator("#steps")).to_contain_text("matches the empty mass of P-102")
    assert (
        page.locator("main").inner_text().count("matches the empty mass of P-102") == 1
    )  # only visible text


def test_a_reason_is_shown_exactly_as_it_was_entered(cli, client):
    run, reason = measure(cli)["run"], "pan (about_2_mg), see `pycnolab runs --open`"
    page = client.post(f"/runs/{run}/correct", data={"left": "4.06", "reason": reason})
    assert reason in select(page, "//*[@id='steps']")[0]
    for address in ("/review?name=S-1", "/records/trail?subject=Everything"):
        assert reason in select(client.get(address), "//main")[0]

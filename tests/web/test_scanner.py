"""Barcode scans in Chromium. Each key event carries its own time, so machine speed is no factor."""

import time

import pytest
from playwright.sync_api import expect

from tests.operator_actions import (
    TOLUENE,
    edit_settings,
    set_procedure,
    start_determination_run,
    step_arguments,
)
from tests.web.test_browser import fill, press

SCANNER_MS, FAST_TYPIST_MS = 8, 70
KEY_CODES = {"Enter": 13, "Tab": 9, " ": 32}


class Keyboard:
    def __init__(self, page):
        self.session, self.time_s = page.context.new_cdp_session(page), time.time()

    def send(self, keys, gap_ms, pause_s=1):
        self.time_s += pause_s
        for key in keys:
            self.time_s += gap_ms / 1000
            event = {"key": key, "windowsVirtualKeyCode": KEY_CODES.get(key, 0)}
            text = {"Enter": "\r", "Tab": ""}.get(key, key)
            for part in ({"type": "keyDown", "text": text}, {"type": "keyUp"}):
                self.session.send(
                    "Input.dispatchKeyEvent", event | part | {"timestamp": self.time_s}
                )

    def scan(self, barcode, *ending):
        self.send([*barcode, *(ending or ["Enter"])], SCANNER_MS)

    def type(self, text, *ending):
        self.send([*text, *ending], FAST_TYPIST_MS)


@pytest.fixture
def run(cli, sheet_lab):
    """Return a run that is waiting for its arm readings."""
    name = start_determination_run(cli)
    for arguments in step_arguments(TOLUENE)[:2]:
        cli("step", name, *arguments)
    return name


def attempts(cli, run):
    return len(cli("show", run, "--json").json["steps"])


def test_a_scan_opens_its_sample_and_leaves_the_reading(cli, run, serve, visit):
    scans = {
        "007": ["Enter"],
        "7": ["Tab"],
        "4.5": ["Enter", "Enter"],
        "Tank 12/2026-03-18/top/" + "0123456789" * 3: ["Tab", "Enter"],
    }
    opened = {
        barcode: start_determination_run(cli, barcode, pycnometer="P-102") for barcode in scans
    }
    page = visit(serve())
    keyboard, right = Keyboard(page), page.locator(f"#{run} [name=right]")
    fill(page.locator(f"#{run}"), left="4.04", value="25.03")
    for barcode, ending in scans.items():
        right.fill("")
        keyboard.type("4.0")
        keyboard.scan(barcode, *ending)
        expect(page.locator(f"#{opened[barcode]} :focus")).to_have_count(1)
        expect(right).to_have_value("4.0")
    assert [attempts(cli, name) for name in (run, *opened.values())] == [2, 0, 0, 0, 0]


def test_a_scan_into_a_reason_field_starts_its_sample_and_is_not_recorded(
    cli, sheet_lab, serve, visit
):
    set_procedure(sheet_lab, balance_wait_s=900)
    run, _ = start_determination_run(cli), cli("sample", "add", "L-1003", "--product", "toluene")
    page = visit(serve())
    card, keyboard = page.locator(f"#{run}"), Keyboard(page)
    keyboard.type("28.5826", "Enter")
    expect(card.locator("[name=accept-wait]")).to_be_focused()
    keyboard.type("the ship")
    with page.expect_navigation():  # the old page may also show the new run, just before it is left
        keyboard.scan("L-1003")
    expect(page.locator(".card", has_text="L-1003")).to_contain_text("P-102")
    assert attempts(cli, run) == 0
    card.get_by_role("button", name="Record").click()
    expect(card.locator("[name=accept-wait]")).to_have_value("the ship")


def test_a_scan_on_another_page_keeps_the_unsaved_form(cli, sheet_lab, serve, visit):
    page = visit(serve(), "/sample?name=TK-401")
    address = page.url
    fill(page, tank="12", customer="Nordsee")
    Keyboard(page).scan("TK-402")
    expect(page.locator("h1")).to_contain_text("TK-402")
    expect(page.locator("[name=customer]")).to_have_value("")
    page.goto(address)
    expect(page.locator("[name=customer]")).to_have_value("Nordsee")
    expect(page.locator("[name=tank]")).to_have_value("12")
    assert "Nordsee" not in cli("sample", "show", "TK-401").out


def test_a_scan_neither_presses_a_button_nor_changes_a_selection(cli, run, serve, visit):
    other = start_determination_run(cli, "b 7", pycnometer="P-102")
    page = visit(serve())
    keyboard, card = Keyboard(page), page.locator(f"#{run}")
    fill(card, left="4.04", right="4.02", value="25.03")
    product = page.locator("[name=product]")
    product.select_option("toluene")
    for target in (card.get_by_role("button", name="Record"), product):
        target.focus()
        keyboard.scan("b 7")
        expect(page.locator(f"#{other} :focus")).to_have_count(1)
    expect(product).to_have_value("toluene")
    assert attempts(cli, run) == 2


def test_an_unknown_barcode_records_nothing_and_can_be_kept(cli, run, serve, visit):
    page = visit(serve())
    fill(page, left="4.04", value="25.03", right="4.")
    Keyboard(page).scan("020")
    expect(page.get_by_role("alert")).to_contain_text("no sample has the ID 020")
    expect(page.locator("[name=right]").first).to_have_value("4.")
    assert attempts(cli, run) == 2
    press(page, "Keep 020 in the field")
    expect(page.locator("[name=right]").first).to_have_value("4.020")


def test_fast_typing_and_pasting_are_recorded(cli, run, serve, visit):
    cli("sample", "add", "4"), cli("sample", "add", "25.03")
    page = visit(serve())
    keyboard = Keyboard(page)
    page.locator("[name=left]").focus()
    keyboard.type("4.0")
    keyboard.send(["4", "Tab"], 20, pause_s=0.06)  # two keys that overlap
    page.keyboard.insert_text("4.02")
    keyboard.send(["Tab"], SCANNER_MS)
    keyboard.type("25.03", "Enter")
    page.get_by_label("25.03 is the reading").check()  # the server's own safeguard
    press(page, "Record reading")
    expect(page.locator(f"#{run}")).to_contain_text("0.8668")
    assert len(cli("show", run, "--json").json["deviations"]) == 1  # this lab's wait of 0 s


def test_a_sample_at_another_bench_is_reported(cli, sheet_lab, serve, visit):
    second = '[instruments.balance2]\nprotocol = "manual"\n'
    edit_settings(sheet_lab, "[procedure]", second + "[procedure]")
    flags = "--product", "toluene", "--pycnometer", "P-101", "--balance", "balance2"
    run = cli("measure", "L-1003", *flags, "--json").json["run"]
    client = serve()
    client.post("/place", data={"own-balance": "balance"})
    page = client.post("/scan", data={"scan": "L-1003"}, follow_redirects=True).text
    assert all(words in page for words in ("open at another bench", run, "balance2"))
    assert len(client.get("/api/runs?open=true").json()["runs"]) == 1


def test_without_the_script_the_server_records_no_barcode(cli, run, client):
    cli("sample", "add", "007"), cli("sample", "add", "L-1003")
    readings = {"turn": 2, "left": "4.04", "right": "4.02", "value": "25.03"}
    for verb, form in (
        ("step", readings | {"right": "007"}),
        ("step", readings | {"accept-wait": "L-1003"}),
        ("repeat", {"turn": 2, "reason": "L-1003"}),
        ("abandon", {"reason": "L-1003"}),
        ("correct", {"filled": "37.0517", "filling": 1, "reason": "L-1003"}),
    ):
        response = client.post(f"/runs/{run}/{verb}", data=form)
        assert response.is_client_error
        assert "barcode" in response.text
        assert 'type="hidden" name="accept-wait"' not in response.text
    assert cli("show", run, "--json").json["turn"] == 2
    in_words = {"turn": 2, "reason": "mixed up with L-1003"}
    assert client.post(f"/runs/{run}/repeat", data=in_words).is_success

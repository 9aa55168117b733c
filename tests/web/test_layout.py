"""The layout and accessibility of the pages, on a desktop and on a phone."""

import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from daq.accounts import accounts
from daq.lab.folder import Lab
from tests.operator_actions import (
    set_procedure,
    start_determination_run,
)
from tests.web.serving import PASSWORD
from tests.web.test_browser import fill, press
from tests.web.test_corrections import submit

TANKS = b"Tank,Product,Temperature (C),Base,Volume (m3),Density\n1P,toluene,12.8,15C,1250,0.8714\n"
LONG_REFERENCE = "BL_2026_HARBOUR_TERMINAL_EXAMPLE_SHIPPING_0000007"
AXE = Axe().axe_script
SMALLEST_TEXT = """Math.min(99, ...[...document.querySelectorAll(".plot text")]
    .map((text) => text.getBoundingClientRect().height).filter(Boolean))"""
OVERFLOWING_TABLES = """[...document.querySelectorAll(".table:not([tabindex])")]
    .filter((table) => table.scrollWidth > table.clientWidth + 1).length"""


def assert_layout_is_accessible(page):
    page.wait_for_load_state()
    page.evaluate(AXE)
    for width in (1280, 390):
        page.set_viewport_size({"width": width, "height": 664})
        found = page.evaluate("axe.run({resultTypes: ['violations']}).then(r => r.violations)")
        assert [violation["id"] for violation in found] == [], (page.url, width)
        assert page.evaluate("document.documentElement.scrollWidth") <= width, page.url
        assert page.evaluate(SMALLEST_TEXT) >= 12, page.url
        assert page.evaluate(OVERFLOWING_TABLES) == 0, (page.url, width)


def test_form_result_pages_fit_both_widths_and_pass_the_accessibility_check(
    cli, sheet_lab, serve, visit
):
    def shows(text):
        expect(page.locator("main")).to_contain_text(text)
        assert_layout_is_accessible(page)

    def go(path):
        page.goto(f"{client.base_url}{path}")

    cli("certificate", "issue", "TK-402")
    client = serve()
    page = visit(client, "/cargo")
    tank = {"tank": "1P", "certificate": "C-000001", "temperature": "31.7", "volume": "1250"}
    fill(page, **{f"{name}-0": value for name, value in tank.items()}, reference=LONG_REFERENCE)
    page.get_by_text("Roof, shell, line and sediment").click()
    shows("t in vacuo")
    press(page, "Sign and record report")
    shows("Quantity report Q-000001")

    go("/vcf")
    fill(page, temperature="31.7", volume="1250", certificate="C-000001")
    press(page, "Convert volume")
    shows("kg in air")
    fill(page, reference=LONG_REFERENCE)
    press(page, "Record conversion")
    go("/reports")
    shows("V-1")

    for path, button, outcome in (
        ("/cargo/sheet", "Calculate quantity", "t in vacuo"),
        ("/vcf/sheet", "Convert spreadsheet", "1 of 1 rows converted"),
    ):
        go(path)
        page.set_input_files("[name=file]", {"name": "a.csv", "mimeType": "", "buffer": TANKS})
        press(page, button)
        shows(outcome)

    go("/equipment/item?name=P-101")
    page.locator("summary", has_text="Take the equipment out of service").click()
    fill(page, void_since="2026-03-01")
    submit(page, "void_since", reason="a crack")
    shows("Nothing has been changed yet")

    go(client.post("/records/verify").headers["location"])
    shows("Verified")

    with Lab.open(sheet_lab, "analyst") as lab:
        accounts.add_account(lab, accounts.AddAccountRequest(name="administrator"), PASSWORD, None)
    go("/login")
    fill(page, name="administrator", password="a wrong guess")
    press(page, "Log in")
    shows("is wrong")


def test_on_a_phone_the_next_step_is_in_view(stage, serve, visit):
    stage.calibrate("P-101")
    client = serve(stage)
    client.post("/api/calibrations", json={"pycnometer": "P-102"})
    page = visit(client)
    page.set_viewport_size({"width": 390, "height": 664})
    page.evaluate("scrollTo(0, 0)")
    assert page.locator("header").bounding_box()["height"] < 664 / 10
    expect(page.get_by_role("button", name="Weigh")).to_be_in_viewport(ratio=1)
    press(page, "Menu")
    expect(page.get_by_role("link", name="Certificates")).to_be_in_viewport()


def test_run_card_can_correct_and_repeat_and_signals_the_end_of_a_wait(
    cli, sheet_lab, serve, visit
):
    set_procedure(sheet_lab, balance_wait_s=900)
    run = start_determination_run(cli)
    cli("step", run, "--value", "28.5836", "--accept", "a rush job")
    page = visit(serve())
    card = page.locator(f"#{run}")
    card.get_by_text("Correct or repeat the last step").click()
    fill(card, empty="28.5826", reason="mistyped")
    press(page, "Save correction")
    expect(card).to_contain_text("Recorded: 28.5826 g")
    cli("correct", run, "--empty", "28.5827", "--reason", "at another desk")
    expect(card).to_contain_text("Recorded: 28.5827 g")

    card.get_by_text("Correct or repeat the last step").click()
    card.get_by_label("Reason for repeating the step").fill("a draught")
    press(page, "Repeat step")
    expect(card.locator("h3")).to_have_text("Weigh the empty pycnometer")
    expect(page).to_have_title(re.compile("^1[0-5] min"))
    page.evaluate("const now = Date.now; Date.now = () => now() + 900e3; undefined")
    expect(page).to_have_title(re.compile(f"{run}: the waiting time has ended"))

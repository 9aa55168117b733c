"""Follow the manual's tutorial in a browser. PYCNOLAB_SCREENSHOTS=1 also renews its pictures."""

import os
import re
from pathlib import Path

from playwright.sync_api import expect

from daq.simulated_lab import register_shore_tank
from tests.checker.customer import Customer
from tests.web.test_browser import follow, press

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def do_steps(page, run, buttons, done=0):
    card = page.locator(f"#{run}")
    for turn, button in enumerate(buttons, done):
        expect(card).to_have_attribute("data-turn", str(turn))
        press(card, button)
    expect(card).to_have_attribute("data-turn", str(done + len(buttons)))
    return card


def enter_readings(card, dip, temperature, air):
    readings = {"Dip (mm)": dip, "Water dip (mm)": "40", "Middle temperature (°C)": temperature}
    for label, value in (readings | {"Air temperature (°C)": air}).items():
        card.get_by_role("textbox", name=re.compile(f"^{re.escape(label)}")).fill(value)


def test_the_tutorial_can_be_followed(stage, serve, visit, browser, cli, pages, tmp_path):
    images = IMAGES if os.environ.get("PYCNOLAB_SCREENSHOTS") else tmp_path
    page = visit(serve(stage))
    page.set_viewport_size({"width": 1280, "height": 800})
    filling = ["Weigh", "Read the temperature"]

    page.locator("[name=pycnometer]").select_option("P-101")
    press(page, "Start calibration")
    do_steps(page, "R-1", ["Weigh", *filling, "Weigh"])
    page.evaluate("scrollTo(0, 0)")
    page.screenshot(path=images / "bench.png")
    card = do_steps(page, "R-1", [*(filling * 3)[1:]], done=4)
    press(card, "Record calibration result")
    expect(card).to_contain_text("Accepted")

    page.get_by_label("Sample ID", exact=True).fill("TK-402")
    page.locator("[name=product]").select_option("toluene")
    page.locator("[name=vessel]").select_option("pycnometer:P-101")
    press(page, "Start determination")
    expect(do_steps(page, "R-2", ["Weigh", *filling])).to_contain_text("0.8668")  # TRC: 0.86684
    press(page, "Start duplicate")
    follow(do_steps(page, "R-3", ["Weigh", *filling]), "Open sample")
    expect(page.locator("main")).to_contain_text("The result is the mean")
    page.screenshot(path=images / "sample.png")

    follow(page, "Review sample")
    draft = page.request.get(page.url.replace("/review", "/review/proof.png"))
    (images / "certificate.png").write_bytes(draft.body())
    press(page, "Issue the certificate")
    with page.expect_download() as download:
        follow(page, "Download PDF")
    download.value.save_as(tmp_path / "C-000001.pdf")
    assert len(pages(tmp_path / "C-000001.pdf")) == 1

    register_shore_tank(stage.lab)
    follow(page, "Cargo")
    page.locator("[name=tank-0]").fill("TK-402")
    page.get_by_label(re.compile("^Test certificate")).fill("C-000001")
    enter_readings(page.locator("#gauging-0"), "12238", "21.4", "18")
    press(page, "Add closing gaugings")
    enter_readings(page.locator("#gauging-1"), "2706", "22.1", "24")
    page.get_by_label("Direction of the transfer").select_option("delivery")
    press(page, "Calculate quantity")
    # 314.159 m² × (12.198 m × 0.9932 − 2.666 m × 0.9925) × 1.0001 for the shell × 0.8703 t/m³
    expect(page.locator(".figure")).to_contain_text("2 589.")
    page.screenshot(path=images / "cargo.png")
    page.locator("[name=reference]").fill("B/L 7")
    press(page, "Sign and record report")
    follow(page, "Trace records")
    expect(page.locator("main")).to_contain_text("S S    28.58")

    cli("certificate", "checker", "--output", tmp_path / "checker.html")
    customer = Customer(browser, tmp_path / "checker.html")
    assert customer.accepts((tmp_path / "C-000001.pdf").read_bytes())
    customer.page.screenshot(path=images / "checker.png")
    customer.page.context.close()

"""Follow the manual's tutorial in a browser. PYCNOLAB_SCREENSHOTS=1 also renews its pictures."""

import os
from pathlib import Path

from playwright.sync_api import expect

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

    follow(page, "Cargo")
    row = {"Tank": "1P", "Test certificate": "C-000001", "Product temperature": "24.5"}
    for label, value in (row | {"Total observed volume (TOV)": "1250"}).items():
        page.get_by_label(f"{label}, row 1", exact=True).fill(value)
    press(page, "Calculate quantity")
    # 1250 m³ × 0.98994 × (0.8668 / 0.99470 × 1.000149926 − 0.001199408), from D1555M's table
    expect(page.locator(".figure")).to_contain_text("1 076.9")
    page.screenshot(path=images / "cargo.png", full_page=True)
    page.get_by_label("Reference").last.fill("B/L 7")
    press(page, "Sign and record report")
    follow(page, "Trace records")
    expect(page.locator("main")).to_contain_text("S S    28.58")

    cli("certificate", "checker", "--output", tmp_path / "checker.html")
    customer = Customer(browser, tmp_path / "checker.html")
    assert customer.accepts((tmp_path / "C-000001.pdf").read_bytes())
    customer.page.screenshot(path=images / "checker.png")
    customer.page.context.close()

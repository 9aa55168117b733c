"""A new user goes from an empty folder to a verified certificate, with only a browser."""

import json
import subprocess
import sys
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from daq.simulated_lab import LIPKIN_PYCNOMETERS
from drivers.sim.bench import SimulatedBench
from drivers.sim.sensors import PanPhysics
from tests.web.serving import PASSWORD
from tests.web.test_browser import fill, follow, log_in, press

LOGO = b'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="9"/></svg>'
PYCNOMETER = LIPKIN_PYCNOMETERS["P-101"]


@pytest.fixture
def new_server():
    command = [sys.executable, "-m", "daq", "serve", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        try:
            yield SimpleNamespace(base_url=json.loads(server.stdout.readline())["url"])
        finally:
            server.kill()


def set_up(page, bench):
    fill(page, name="Harbour Laboratory")
    page.set_input_files("[name=logo]", {"name": "../a.svg", "mimeType": "", "buffer": LOGO})
    press(page, "Save and continue")
    new = {"new_password": PASSWORD, "again": PASSWORD}
    fill(page, name="ana", full_name="Ana Ruiz", title="Analyst", **new)
    press(page, "Create account")
    page.locator("[name=role]").select_option("reviewer")
    fill(page, name="sue", full_name="Sue Wong", title="Quality Manager", password=PASSWORD, **new)
    press(page, "Add user")
    follow(page, "Continue to instruments")
    for name, make, port, reading in (
        ("balance", "Mettler Toledo (mt-sics)", bench.balance.port, "0.000"),
        ("thermometer", "Fluke 1502A, 1504 (fluke-150x)", bench.thermometer.port, "°C"),
    ):
        form = page.get_by_role("form", name=f"Set up {name}")
        form.locator("[name=protocol]").select_option(label=make)
        form.locator("[name=address]").fill(port)
        form.get_by_role("button", name="Test and save").click()
        expect(page.locator(f"[data-instrument={name}] .figure")).to_contain_text(reading)
    page.goto(page.url.split("/setup")[0] + "/settings/limits")
    fill(page, balance_wait_s="0", bath_window_s="0", stability_span_s="0")
    press(page, "Save settings")
    page.goto(page.url.split("/settings")[0] + "/setup/pycnometer")
    fill(page, name="P-101")
    press(page, "Register pycnometer")


def perform_run(page, bench, run, liquid, arms):
    card, loads_g = page.locator(f"#{run}"), [PYCNOMETER.empty_g]
    loads_g += (PYCNOMETER.balance_reading_g(liquid, 2 * arm, 20) for arm in arms)
    for load_g, arm in zip(loads_g, (None, *arms), strict=True):
        bench.place(load_g)
        expect(card.locator("button:focus")).to_contain_text("Weigh")
        page.keyboard.press("Enter")
        expect(card).to_contain_text(f"Recorded: {int(load_g)}.")
        if arm:
            fill(card, left=str(arm), right=str(arm))
            page.keyboard.press("Enter")
            expect(card.locator("[data-step] [name=left]")).to_have_count(0)
    return card


def test_from_an_empty_folder_to_a_verified_certificate(new_server, visit, folder, pages):
    with SimulatedBench(settling_s=0) as bench:
        # Without noise, because 0.86684 is only 0.1 mg away from being rounded to 0.8669.
        bench.balance.device.sensor.physics = PanPhysics(settling_s=0, noise_mg=0)
        page = visit(new_server)
        set_up(page, bench)
        press(page, "Calibrate P-101")
        card = perform_run(page, bench, "R-1", "water", (7.5, 5.2, 2.8, 0.5))
        press(page, "Record calibration result")
        expect(card).to_contain_text("Accepted")

        follow(page, "register the sample")
        fill(page, name="TK-402", tank="12")
        page.locator("[name=product]").select_option("toluene")
        press(page, "Register sample")
        follow(page, "Bench")
        expect(page.locator("#scan")).to_be_attached()
        page.wait_for_load_state()
        page.keyboard.type("TK-402\n")  # as a scanner does, wherever the focus is
        expect(perform_run(page, bench, "R-2", "toluene", (4.0,))).to_contain_text(
            "0.8668"
        )  # TRC: 0.86684

    press(page, "Log out")
    log_in(page, "sue")
    follow(page, "Review")
    follow(page, "TK-402")
    expect(page.locator("main")).to_contain_text("arms 4.0 + 4.0")
    fill(page, password=PASSWORD)
    press(page, "Issue the certificate")
    expect(page.locator("main")).to_contain_text("Sue Wong, Quality Manager")
    press(page, "Verify PDF")
    expect(page.get_by_role("status")).to_contain_text("Verified: This laboratory issued C-000001")
    printed = " ".join(pages(folder / "certificates" / "C-000001.pdf"))
    assert all(name in printed for name in ("Harbour Laboratory", "Ana Ruiz", "Sue Wong"))

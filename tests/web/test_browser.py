"""The pages, in a real Chromium."""

import io
import re

import openpyxl
from playwright.sync_api import expect

from daq.accounts import accounts
from daq.accounts.accounts import Credentials, Role
from tests.operator_actions import (
    TOLUENE,
    measure_sheet_row,
    set_procedure,
    start_determination_run,
)
from tests.web.serving import PASSWORD


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()


def fill(page, **fields):
    for name, value in fields.items():
        page.locator(f"[name={name}]:visible").first.fill(value)


def work_by_keyboard(page, run, steps):
    card = page.locator(f"#{run}")
    for done in range(steps):
        expect(card).to_have_attribute("data-turn", str(done))
        expect(card.locator(":focus")).to_have_count(1)
        page.keyboard.press("Enter")
    expect(card).to_have_attribute("data-turn", str(steps))
    return card


def calibrate(page, pycnometer, run):
    page.locator("[name=pycnometer]").select_option(pycnometer)
    press(page, "Start calibration")
    card = work_by_keyboard(page, run, 9)
    expect(card).to_contain_text(f"With these points, {pycnometer} would be")
    expect(card.locator(":focus")).to_contain_text("Record calibration result")
    page.keyboard.press("Enter")
    return card


def measure(page, sample):
    fill(page, sample=sample)
    page.locator("[name=product]").select_option("toluene")
    press(page, "Start determination")


def log_in(page, name):
    fill(page, name=name, password=PASSWORD)
    press(page, "Log in")


def test_from_calibration_to_a_cargo_weight(stage, serve, visit, cli, tmp_path):
    accounts.add_account(stage.lab, accounts.AddAccountRequest(name="admin"), PASSWORD, None)
    for name, role in (("analyst", Role.ANALYST), ("second", Role.REVIEWER)):
        accounts.add_account(
            stage.lab,
            accounts.AddAccountRequest(name=name, role=role),
            PASSWORD,
            Credentials("admin", PASSWORD),
        )
    page = visit(serve(stage))
    log_in(page, "analyst")

    expect(calibrate(page, "P-101", "R-1")).to_contain_text("Accepted")
    expect(page.locator("[name=vessel]")).to_contain_text("P-101")  # with no reload
    expect(calibrate(page, "P-103", "R-2")).to_contain_text("Rejected")
    follow(page, "R-2")
    expect(page.locator(".plot .mark.action")).to_have_count(4)
    follow(page, "Bench")
    expect(page.locator("[name=vessel]")).not_to_contain_text("P-103")
    for run in ("R-3", "R-4"):
        measure(page, "TK-402")
        expect(work_by_keyboard(page, run, 3)).to_contain_text("0.8668")  # TRC: 0.86684

    follow(page, "Open sample")
    expect(page.locator("main")).to_contain_text("The result is the mean")
    expect(page.locator("main")).to_contain_text("Uncertainty budget")
    follow(page, "Review sample")
    expect(page.locator("main")).to_contain_text("Only a reviewer")
    press(page, "Log out")
    page.goto(page.url.replace("/login", "/review?name=TK-402"))
    log_in(page, "second")
    fill(page, password="a guess")
    press(page, "Issue the certificate")
    expect(page.get_by_role("alert")).to_have_text("Your password is wrong.")
    fill(page, password=PASSWORD)
    press(page, "Issue the certificate")
    expect(page.locator("main")).to_contain_text("Reviewed and authorised")
    with page.expect_download() as download:
        follow(page, "Download PDF")
    download.value.save_as(tmp_path / "got.pdf")
    assert cli("verify", tmp_path / "got.pdf", "--json").json["certificate"]["number"] == "C-000001"

    follow(page, "Calculate quantity")
    fill(page, temperature="31.5", volume="35.129")
    press(page, "Convert volume")
    # 35129 L × 0.98253 × (0.8668 / 0.99470 × 1.000149926 − 0.001199408), from D1555M's table
    expect(page.locator(".figure")).to_have_text("30.040 t in air")
    fill(page, reference="B/L 7")
    press(page, "Record conversion")
    page.locator("summary", has_text="R-3, TK-402").click()
    page.locator("summary:visible", has_text="Weigh the empty pycnometer").click()
    expect(page.locator("summary:visible", has_text="S S    28.58").first).to_be_visible()


def test_disconnection_during_a_run_is_shown_and_the_run_can_continue(stage, serve, visit):
    stage.calibrate("P-101")
    page = visit(serve(stage))
    measure(page, "S-1")
    card, display = work_by_keyboard(page, "R-2", 1), page.locator("[data-instrument=balance]")
    expect(display).to_contain_text(re.compile(r"Stable\s+28\.58"))

    stage.bench.balance.stop()
    expect(display).to_contain_text("Disconnected")
    expect(page.locator("[data-instrument=thermometer]")).to_contain_text("Live")
    page.keyboard.press("Enter")
    expect(card.get_by_role("alert")).to_contain_text(stage.bench.balance.port)
    expect(card).to_have_attribute("data-turn", "1")

    stage.bench.balance.start()
    expect(display).to_contain_text("Stable")
    expect(card.get_by_role("alert")).to_contain_text("“balance” is connected again")
    for turn in "23":
        page.keyboard.press("Enter")
        expect(card).to_have_attribute("data-turn", turn)
    expect(card).to_contain_text("0.8668")


def test_readings_are_cleared_when_the_server_stops(stage, serve, visit):
    client = serve(stage)
    page = visit(client)
    expect(page.locator("[data-instrument=thermometer]")).to_contain_text("Live")
    client.server.stop()
    expect(page.get_by_role("alert")).to_have_id("offline")
    expect(page.locator("[data-instrument=thermometer] .figure")).to_have_text("–")


def test_double_click_second_tab_and_reload_neither_lose_nor_repeat_a_step(stage, serve, visit):
    stage.calibrate("P-101")
    client = serve(stage)
    first, second = visit(client), visit(client)
    fill(first, sample="S-1")
    first.locator("[name=product]").select_option("toluene")
    first.get_by_role("button", name="Start determination").dblclick()
    first.wait_for_url(re.compile("run=R-2"))  # and for the page's scripts
    first.get_by_role("button", name="Weigh").dblclick()
    expect(second.locator("#R-2")).to_contain_text("Weigh the filled pycnometer")
    second.get_by_role("button", name="Weigh").click()
    expect(first.locator("#R-2")).to_contain_text("Read the arms")
    fill(first, left="4,20")
    first.reload()
    expect(first.locator("[name=left]")).to_have_value("4,20")
    (run,) = client.get("/api/runs?open=true").json()["runs"]
    assert [step["step"] for step in run["steps"]] == ["weigh-empty", "weigh-filled"]


def test_cursor_stays_in_its_field_when_the_card_is_refreshed(cli, sheet_lab, serve, visit):
    run = start_determination_run(cli)
    for key in ("empty_g", "filled_g"):
        cli("step", run, "--value", TOLUENE[key])
    page = visit(serve())
    mark = page.locator(f"#{run}").get_attribute("data-mark")
    page.locator("[name=right]:visible").focus()
    page.keyboard.type("4.")
    cli("correct", run, "--filled", "37.0500", "--reason", "misread", expect=None)
    expect(page.locator(f"#{run}")).not_to_have_attribute("data-mark", mark)
    page.keyboard.type("02")
    expect(page.locator("[name=right]:visible")).to_have_value("4.02")


def test_to_do_list_is_refreshed_while_statuses_are_checked(
    cli, march_lab, serve, visit, monkeypatch
):
    cli("certificate", "issue", "TK-402")
    cli("equipment", "withdraw", "P-101", "--reason", "cracked")
    monkeypatch.setattr("daq.web.pages.bench._INDEX_LIMIT_S", 0)
    monkeypatch.setattr("daq.web.index_worker.update_indexes", lambda *_: True)
    page = visit(serve())
    expect(page.locator("main")).to_contain_text("still to check: 1")
    cli("status")  # updates the index, and adds no record
    expect(page.locator("main")).to_contain_text("C-000001 requires review")


def test_excluded_sample_is_on_the_work_list_with_its_product(cli, sheet_lab, serve, visit):
    cli("sample", "exclude", measure_sheet_row(cli, TOLUENE)["run"], "--reason", "a bubble")
    expect(visit(serve()).locator("[name=of]")).to_have_value("toluene")


def test_wait_counts_down_and_an_overridable_check_asks_for_a_reason(cli, sheet_lab, serve, visit):
    set_procedure(sheet_lab, balance_wait_s=900)
    run = start_determination_run(cli)
    page = visit(serve())
    expect(page.get_by_role("timer")).to_have_text(re.compile(r"Wait 1[0-5]:\d\d"))
    for typed, then in (
        ("28.5900", "had not ended at the empty weighing"),
        ("a rush job", "has changed by +7.4 mg"),
        ("a new hook", "Weigh the filled pycnometer"),
    ):
        page.keyboard.type(typed)
        page.keyboard.press("Enter")
        expect(page.locator(f"#{run}")).to_contain_text(then)
    wait, mass = cli("show", run, "--json").json["deviations"]
    assert (wait.endswith("a rush job"), mass.endswith("a new hook")) == (True, True)


def test_a_sheet_is_previewed_before_it_is_stored(cli, manual_lab, serve, visit, bench_sheet):
    page = visit(serve(), "/import")
    doubtful = bench_sheet.read_bytes().replace(b"2026-03-16", b"03/04/2026")
    content = doubtful.replace(b"2026-03-17", b"04/04/2026")
    page.set_input_files("[name=file]", {"name": "a.csv", "mimeType": "", "buffer": content})
    press(page, "Preview import")
    expect(page.get_by_role("alert")).to_contain_text("date order")
    page.locator("[name=date_order]").select_option("day-first")
    press(page, "Preview import")
    expect(page.locator("main")).to_contain_text("nothing is stored yet")
    assert cli("runs", "--json").json["runs"] == []
    press(page, "Store these rows")
    expect(page.locator("h2").first).to_have_text("The rows were stored")
    assert cli("show", "R-1", "--json").json["started_on"] == "2026-04-03"


def test_uploaded_tank_spreadsheet_is_returned_as_a_workbook(manual_lab, serve, visit):
    page = visit(serve(), "/vcf/sheet")
    content = b"tank,product,temperature,base\n=1+1,PX,31.7C,15C\nT2,diesel,20C,15C\n"
    page.set_input_files("[name=file]", {"name": "a.csv", "mimeType": "", "buffer": content})
    press(page, "Convert spreadsheet")
    expect(page.locator("main")).to_contain_text("1 of 2 rows converted")
    with page.expect_download() as download:
        press(page, "Download results")
    sheet = openpyxl.load_workbook(io.BytesIO(download.value.path().read_bytes())).active
    assert (sheet["A2"].data_type, sheet["E2"].value) == ("s", 0.983411909349613)


def test_user_text_is_escaped_on_every_page(cli, sheet_lab, serve, visit):
    name = "<img src=x onerror=alert(1)>\"'/?#&{{7*7}}"
    run = start_determination_run(cli, name)
    cli("step", run, "--value", TOLUENE["empty_g"], "--operator", name)
    cli("pycnometer", "add", name, "--model", name)
    page = visit(serve())
    for section in ("Bench", "Runs", "Equipment", "Samples"):
        follow(page, section)
        expect(page.locator("main")).to_contain_text(name)
    follow(page, name)
    fill(page, customer=name)
    press(page, "Save details")
    expect(page.locator("[name=customer]")).to_have_value(name)
    follow(page, "Trace records")
    expect(page.locator("h1")).to_have_text(f"Trace of {name}")
    expect(page.locator("img")).to_have_count(0)

"""Test the cargo form: a loading on a phone, drafts, errors and revisions."""

from decimal import Decimal
from pathlib import Path

import lxml.html
import pytest
from playwright.sync_api import expect

from daq.cargo.reports.job_entries import JobEntries, merge_entries
from tests.audit.full_lab import REVIEWER
from tests.web.serving import log_in, select
from tests.web.test_browser import fill, follow, press
from tests.web.test_layout import assert_layout_is_accessible

DATA = Path(__file__).parents[1] / "data"
PHONE = {"width": 390, "height": 800}
TOLUENE = {"product": "toluene", "density": "0.8714", "temperature": "15"}


def add_vessel_tank(cli):
    trim = "--trim-table", DATA / "ship-trim.csv", "--trim-positive", "stern"
    cli("tank", "add", "1P", "--vessel", "MT Example", "--table", DATA / "ship-tank.csv", *trim)


def gauging(position, **values):
    return {f"{name}-{position}": value for name, value in values.items()}


def form_of(page):
    """Return what a browser would send for the cargo form."""
    (form,) = lxml.html.fromstring(page.text).xpath("//form[@action='/cargo']")
    return {field.name: field.value or "" for field in form.inputs}


def send(client, page, then, /, **changes):
    return client.post("/cargo", data=form_of(page) | changes | {"then": then})


@pytest.fixture
def opened(cli, client):
    """The page of a draft that has the opening gauging of the shore tank T-1."""
    cli("tank", "add", "T-1", "--table", DATA / "shore-tank.csv")
    opening = gauging(0, tank="T-1", gauging="opening", dip="1500", **TOLUENE)
    return send(client, client.get("/cargo"), "save", **opening)


def test_a_loading_is_gauged_on_a_phone_and_finished_without_javascript(
    cli, client, visit, browser
):
    add_vessel_tank(cli)
    cli("sample", "add", "TK-402", "--tank", "1P", "--vessel", "MT Example")
    derived = cli("certificate", "issue", "TK-402", "--json").json["derived"]
    page = visit(client, "/cargo")
    page.set_viewport_size(PHONE)
    page.get_by_text("Job details").click()
    fill(page, vessel="MT Example", port="Rotterdam", **gauging(0, tank="1P"))
    page.get_by_label("Type of reading").select_option("volume")
    expect(page.get_by_label("Ullage (mm)")).to_be_hidden()
    page.get_by_label("Total observed volume (TOV) (m³)").fill("0")
    press(page, "Use C-000001")
    page.context.set_offline(True)
    press(page, "Save draft")
    expect(page.locator("#not-sent")).to_be_visible()
    page.context.set_offline(False)
    press(page, "Add closing gaugings")
    expect(page.locator("h1")).to_have_text("Draft 1")

    closing = page.locator("#gauging-1")
    expect(closing.get_by_label("Ullage (mm)")).to_have_attribute("inputmode", "decimal")
    temperatures = {"top": "15.2", "middle": "15,0", "bottom": "14.8"}
    fill(page, **{f"temperature_{depth}-1": value for depth, value in temperatures.items()})
    fill(page, **gauging(1, ullage="50000"))
    expect(closing.get_by_role("alert")).to_contain_text("Tank 1P, closing, Trim:")
    fill(page, **gauging(1, trim="1"))
    closing.get_by_label("Direction of the trim").select_option("by the stern")
    expect(closing.get_by_role("alert")).to_contain_text("Tank 1P, closing, Ullage:")
    assert_layout_is_accessible(page)
    fill(page, **gauging(1, ullage="500"))
    press(page, "Save draft")
    expect(page.locator("#total")).to_contain_text("Quantity loaded")

    with browser.new_context(viewport=PHONE, java_script_enabled=False) as other_phone:
        page = other_phone.new_page()
        page.goto(f"{client.base_url}/cargo")
        follow(page, "Draft 1 · MT Example · 1P")
        page.get_by_label("Direction of the transfer").select_option("receipt")
        page.get_by_text("Figures to compare").click()
        fill(page, vef="1.0011", reference="B/L 7")
        press(page, "Calculate quantity")
        press(page, "Sign and record report")
        for text in ("Q-000001", "Ullage report", "Rotterdam", "1.0011", "by the stern"):
            expect(page.locator("main")).to_contain_text(text)

    # The trim adds 12 mm to the ullage: 1704.300 − 12 × 74.1 / 500 m³. At 15 °C, the VCF is 1.
    tonnes = round(Decimal("1702.522") * Decimal(derived["air_15c_g_ml"]), 3)
    assert client.get("/api/reports/Q-1").json()["total"]["tonnes_air"] == float(tonnes)
    assert client.get("/cargo?draft=1").url.path == "/reports/Q-000001"
    assert "Draft 1" not in client.get("/cargo").text


def test_an_opening_gauging_is_checked_by_itself_but_cannot_be_signed(client, opened):
    # 473.739 m³ × 0.8703 t/m³ in air
    assert "412.295 t in air" in select(opened, "//*[@id='total']")[0]
    refused = send(client, opened, "record", reference="B/L 7")
    assert refused.status_code == 400
    assert "Tank T-1, opening: The tank has 1 opening and 0 closing" in refused.text


def test_an_error_names_the_tank_and_the_field_and_keeps_the_entries(client, opened):
    for name, typed, label in (
        ("dip", "99000", "Dip"),
        ("dip", "<b>12", "Dip"),
        ("water_dip", "-4", "Water dip"),
        ("temperature", "", "Middle temperature"),
        ("density", "heavy", "Density"),
        ("product", "tolune", "Product"),
        ("certificate", "C-9", "Test certificate"),
        ("line_contents", "some", "Line contents"),
    ):
        page = send(client, opened, "check", **{f"{name}-0": typed})
        (error,) = select(page, "//label[*/@aria-invalid]//*[@role='alert']")
        assert error.startswith(f"Tank T-1, opening, {label}: ")
        assert form_of(page)[f"{name}-0"] == typed
    for name in ("trim", "list", "vef", "draft_aft"):
        page = send(client, opened, "check", **{name: "-1x"})
        assert select(page, "//details[@open]//*[@aria-invalid]/@name") == [name]
    saved = send(client, opened, "save", **gauging(0, dip="15OO"), password="secret")
    assert (saved.status_code, form_of(saved)["dip-0"]) == (200, "15OO")


def test_two_people_who_save_one_draft_lose_nothing(client, opened):
    send(client, opened, "save", port="Rotterdam", **gauging(1, key="a", tank="T-2", volume="7"))
    both = send(client, opened, "save", client="Acme", **gauging(1, key="b", tank="T-3"))
    kept = {"port": "Rotterdam", "client": "Acme", "tank-1": "T-2", "tank-2": "T-3"}
    assert form_of(both).items() >= (kept | {"volume-1": "7", "volume-2": ""}).items()

    send(client, both, "save", **gauging(0, dip="1000"))
    clash = send(client, both, "save", voyage="12", **gauging(0, dip="1010"))
    assert "Dip: The saved draft has “1000”, but your page had “1010”" in clash.text
    assert form_of(client.get("/cargo?draft=1"))["dip-0"] == "1000"
    resolved = send(client, clash, "save")
    assert resolved.status_code == 200
    assert form_of(resolved).items() >= (kept | {"voyage": "12", "dip-0": "1010"}).items()


def test_a_change_outweighs_a_removal_and_a_changed_unit_is_never_merged_silently():
    original = JobEntries({"level_unit": "mm"}, {"a": {"dip": "1"}, "b": {"dip": "2"}})
    removed = JobEntries(original.terms, {})
    edited = JobEntries(original.terms, {"a": {"dip": "3"}, "b": {"dip": "2"}})
    in_cm = JobEntries({"level_unit": "cm"}, original.gaugings)
    for versions in ((removed, edited), (edited, removed)):
        merged, clashes = merge_entries(original, *versions)
        assert (merged.gaugings, clashes) == ({"a": {"dip": "3"}}, [])
    for versions in ((in_cm, edited), (edited, in_cm)):
        assert [clash.name for clash in merge_entries(original, *versions)[1]] == ["level_unit"]
    assert merge_entries(original, original, in_cm) == (in_cm, [])


def test_a_discarded_draft_can_be_restored(client, opened):
    listed = client.post("/cargo/discard", data={"draft": "1"})
    assert select(listed, "//details[summary='Discarded drafts']//a") == ["Draft 1 · T-1"]
    assert "Continue a draft" not in listed.text
    assert form_of(send(client, client.get("/cargo?draft=1"), "save"))["dip-0"] == "1500"
    assert "Continue a draft" in client.get("/cargo").text
    assert client.get("/cargo?draft=x").status_code == 404


def test_a_draft_is_signed_only_with_everyones_entries_and_only_once(client, opened):
    closing = send(client, opened, "closing")
    entries = gauging(1, dip="500", temperature="15") | {"direction": "delivery", "reference": "7"}
    ready = send(client, closing, "", **entries)
    send(client, closing, "save", port="Rotterdam")
    refused = send(client, ready, "record")
    assert (refused.status_code, form_of(refused)["port"]) == (409, "Rotterdam")
    signed = send(client, refused, "record")
    assert select(signed, "//dt[.='Port']/following-sibling::dd[1]") == ["Rotterdam"]
    late = send(client, closing, "save", voyage="12")
    assert "already signed as the report Q-000001" in late.text
    assert select(send(client, late, "save"), "//h1") == ["Draft 2"]


def test_another_vessels_certificate_is_not_offered(cli, client):
    cli("sample", "add", "TK-402", "--tank", "1P", "--vessel", "MT Other")
    cli("sample", "add", "TK-401", "--tank", "401")
    for sample in ("TK-402", "TK-401"):
        cli("certificate", "issue", sample)
    blank = client.get("/cargo")
    tanks = gauging(0, tank="1P") | gauging(1, key="a", tank="TK-401")
    page = send(client, blank, "check", vessel="MT Example", **tanks)
    assert select(page, "//@data-certificate") == ["C-000002"]
    assert form_of(send(client, page, "certificate:a"))["certificate-1"] == "C-000002"


def test_a_revision_carries_over_everything(cli, client):
    add_vessel_tank(cli)
    cli("convention", "add", "Acme", "--vcf-decimals", "4", "--air", "table-56", "--round-volumes")
    tank = TOLUENE | {"tank": "1P", "ullage": "189.3 cm", "temperature": "22", "gauged_at": "06:30"}
    job = {"vessel": "MT Example", "draft_forward": "7.2m", "draft_aft": "7.7m", "remarks": "a<b"}
    terms = {"base": "20C", "convention": "Acme", "vef": "1.0011", "shore": "1290 t in air"}
    body = job | terms | {"date": "2026-03-17", "tanks": [tank | {"density": "0.8668"}]}
    report = client.post("/api/cargo", json=body | {"record": "B/L 7"}).json()
    assert form_of(client.get("/cargo?replaces=Q-1"))["convention"] == "Acme"
    cli("convention", "add", "Acme", "--vcf-decimals", "5", "--replace")
    send(client, client.get("/cargo?replaces=Q-1"), "record", reason="a test")
    revised = client.get("/api/reports/Q-2").json()
    for key in ("job", "kind", "vef", "tanks", "total", "comparisons"):
        assert revised[key] == report[key]
    assert revised["convention"] == report["convention"] | {"name": None}


def test_a_lab_of_the_earlier_release_keeps_its_rounding(cli, serve):
    cli("restore", DATA / "lab-format-0004.zip")
    client = serve()
    log_in(client, REVIEWER.name, REVIEWER.password)
    assert form_of(client.get("/cargo"))["convention"] == "unrounded"
    revision = client.get("/cargo?replaces=Q-3")
    tonnes = client.get("/api/reports/Q-3").json()["total"]["tonnes_air"]
    assert select(revision, "//*[@class='figure']") == [f"{tonnes:.3f} t in air"]


def test_a_spreadsheet_is_signed_with_the_job_details_that_were_previewed(client):
    sheet = {
        "file": ("a.csv", b"tank,product,density,temperature,volume\n1P,toluene,0.8714,15C,9 m3")
    }
    terms = {"base": "15C", "convention": "trade", "port": "Rotterdam", "vef": "1.0011"}
    preview = client.post("/cargo/sheet", data=terms, files=sheet)
    (form,) = lxml.html.fromstring(preview.text).xpath("//form[button/@value='record']")
    signing = dict(form.form_values()) | {"then": "record", "reference": "B/L 7"}
    assert (
        select(client.post("/cargo/sheet", data=signing), "//*[@role='alert'][not(@hidden)]") == []
    )
    report = client.get("/api/reports/Q-1").json()
    kept = report["job"]["port"], report["convention"]["name"], report["vef"]["factor"]
    assert kept == ("Rotterdam", "trade", "1.0011")


def test_the_form_holds_48_gaugings(client):
    tanks = {}
    for position in range(48):
        tanks |= gauging(position, tank=f"T-{position}", volume="100", **TOLUENE)
    page = send(client, send(client, client.get("/cargo"), "check", **tanks), "")
    assert "4182.720 t in vacuo" in page.text.replace("\u00a0", "").replace("\u202f", "")

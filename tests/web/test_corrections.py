"""Findings and corrections, in a real Chromium and through the API."""

from playwright.sync_api import expect

from tests.operator_actions import (
    TOLUENE,
    WATER,
    measure,
    measure_sheet_row,
    open_finding_severities,
    start_determination_run,
    step_arguments,
)
from tests.web.serving import hidden
from tests.web.test_browser import fill, follow, press

WHY = {"reason": "a mistake"}


def submit(page, field, **values):
    """Fill in the form that has this field, and send it."""
    form = page.locator("form:visible", has=page.locator(f"[name={field}]")).last
    for name, value in values.items():
        form.locator(f"[name={name}]").fill(value)
    form.get_by_role("button").click()


def test_card_shows_a_warning_immediately_and_links_to_the_correction(cli, sheet_lab, serve, visit):
    run, page = start_determination_run(cli), visit(serve())
    card = page.locator(f"#{run}")
    submit(card.page, "turn", value="29.4086")
    expect(card).to_contain_text("The mass matches the empty mass of P-102")
    expect(card.locator("[name^=accept]")).to_have_count(0)
    for turn, typed in enumerate(({"value": "28.5826"}, {"value": "37.0516"}), 1):
        submit(page, "turn", **typed)
        expect(card).to_have_attribute("data-turn", str(turn))
    submit(page, "turn", left="4.04", right="1.02", value="25.03")
    expect(card).to_contain_text("The usual difference for")
    card.get_by_role("link", name="Correct").click()
    submit(page, "right", right="4.02", **WHY)
    expect(page.locator(f"#{run}")).to_contain_text("0.8668")
    expect(page.locator("main")).to_contain_text("from 1.02 to 4.02")
    expect(page.locator("main")).not_to_contain_text("The usual difference for")


def test_calibration_can_be_corrected_before_its_result_is_recorded(cli, sheet_lab, serve, visit):
    run = cli("calibrate", "P-101", "--json").json["run"]
    for arguments in step_arguments(*WATER["P-101"])[:-1]:
        cli("step", run, *arguments)
    page = visit(serve())
    submit(page, "turn", left="0.85", right="0.52", value="18.06")
    expect(page.locator(f"#{run}")).to_contain_text("P-101 would be rejected")
    page.locator(f"#{run}").get_by_role("link", name="Correct").click()
    submit(page, "left", left="0.58", **WHY)
    press(page, "Record calibration result")
    expect(page.locator(f"#{run}")).to_contain_text("Accepted")
    assert open_finding_severities(cli("show", run, "--json").json) == {}


def test_reviewer_justifies_a_warning_and_a_later_correction_is_shown_first(
    cli, sheet_lab, serve, visit
):
    run = measure_sheet_row(cli, TOLUENE, filled_g="37.2516")["run"]
    page = visit(serve(), "/review?name=S-1")
    page.locator("[name=answer-unusual-density]").fill("a <b>wet</b> cargo")
    press(page, "Issue the certificate")
    expect(page.locator("main")).to_contain_text("a <b>wet</b> cargo")
    page.goto(page.url.replace("certificates/C-000001", f"runs/{run}?correct=yes"))
    submit(page, "filled", filled="37.0516", **WHY)
    expect(page.locator("main")).to_contain_text("C-000001")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"
    press(page, "Confirm change")
    follow(page, "Bench")
    expect(page.locator("main")).to_contain_text("C-000001 requires review")


def test_invalidation_is_shown_first_and_can_be_undone(cli, sheet_lab, serve, visit):
    cli("certificate", "issue", "TK-402")
    page = visit(serve(), "/equipment")
    follow(page, "P-101")
    page.locator("summary", has_text="Take the equipment out of service").click()
    fill(page, void_since="2026-03-01")
    submit(page, "void_since", **WHY)
    expect(page.locator("main")).to_contain_text("Nothing has been changed yet")
    press(page, "Confirm change")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "suspended"
    page.locator("summary", has_text="Undo the last removal from service").click()
    submit(page, "reason", **WHY)
    press(page, "Confirm change")
    expect(page.locator("h1")).to_contain_text("P-101")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"


def test_findings_are_justified_and_corrected_through_the_api(cli, sheet_lab, serve):
    client, run = serve(), measure_sheet_row(cli, TOLUENE, right="1.02")["run"]
    asked = {"arms-disagree": "ask", "unusual-density": "ask"}
    assert open_finding_severities(client.get("/api/previews/S-1").json()) == asked
    refused = client.post("/api/certificates", json={"sample": "S-1"}).json()["error"]
    assert {detail["code"] for detail in refused["details"]} == asked.keys()
    answers = dict.fromkeys(asked, "read twice")
    assert client.post("/api/certificates", json={"sample": "S-1", "answers": answers}).is_success

    correction = {"right": "4.02", **WHY}
    would = client.post(f"/api/runs/{run}/correct", json=correction | {"dry_run": True}).json()
    assert "questioned" in str(would)
    assert client.get("/api/certificates/C-1").json()["state"] == "valid"
    client.post(f"/api/runs/{run}/correct", json=correction).raise_for_status()
    assert client.get("/api/certificates/C-1").json()["state"] == "questioned"
    amended = client.post("/api/certificates/C-1/amend", json=WHY).json()
    assert amended["density_20c_g_ml"] == "0.8668"


def test_every_other_correction_has_an_api_route(cli, sheet_lab, serve):
    client, run = serve(), measure(cli)["run"]
    cli("hydrometer", "add", "H-1", "--correction", "0.86=0.0001")
    cli("withdraw", run, "--reason", "x")
    for path, body in (
        (f"runs/{run}/reinstate", {}),
        ("samples/S-1/correct", {"name": "S-2"}),
        ("equipment/P-101/correct", {"serial_number": "A-7"}),
        ("equipment/H-1/retract", {}),
        ("equipment/P-101/withdraw", {"void_since": "2026-03-01"}),
        ("equipment/P-101/undo", {}),
    ):
        answer = client.post(f"/api/{path}", json=body | WHY)
        assert answer.is_success, answer.text
    assert cli("certificate", "issue", "S-2", "--json").json["density_20c_g_ml"] == "0.8668"
    assert "A-7" in cli("equipment", "show", "P-101").out
    assert "entered in error" in cli("equipment", "show", "H-1").out


def test_a_stale_form_does_not_undo_a_correction_of_equipment(cli, client):
    form = hidden(client.get("/equipment/item?name=P-103"), "/equipment/correct")
    cli("equipment", "correct", "P-103", "--serial-number", "4711", "--reason", "misread")
    typed = {"serial_number": "", "location": "Bench 2", "reason": "moved"}
    refusal = client.post("/equipment/correct", data=form | typed)
    assert (refusal.status_code, 'value="4711"' in refusal.text) == (409, True)
    again = hidden(refusal, "/equipment/correct") | typed | {"serial_number": "4711"}
    assert 'value="Bench 2"' in client.post("/equipment/correct", data=again).text

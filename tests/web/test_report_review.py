"""The review and the revision of quantity reports, in a browser and through the API."""

from playwright.sync_api import expect

from tests.remedies import clears
from tests.web.serving import PASSWORD, bearer, client_of, hidden
from tests.web.test_browser import fill, follow, log_in, press
from tests.web.test_layout import assert_layout_is_accessible

HOT = {"tank": "A", "product": "toluene", "density": "0.8714", "temperature": "49", "volume": "500"}
BODY = {"base": "15C", "tanks": [HOT | {"volume": "500 m3"}]}
ANSWERS = {"unusual-temperature": "loaded straight from the plant"}


def require_second_review(folder):
    with (folder / "lab.toml").open("a") as settings:
        settings.write("[reports]\nsecond_review = true\n")


def test_a_report_is_justified_reviewed_and_revised(lab, folder, serve, visit, cli):
    require_second_review(folder)
    page = visit(serve(), "/cargo")
    log_in(page, "analyst")
    fill(page, **{f"{name}-0": value for name, value in HOT.items()}, reference="B/L 7")
    expect(page.locator("#total")).to_contain_text("above 45 °C")
    expect(page.locator("form.outdated")).to_have_count(0)
    fill(page, reviewer="reviewer", password=PASSWORD)
    press(page, "Sign and record report")
    expect(page.locator("main")).to_contain_text("enter a justification")
    assert_layout_is_accessible(page)
    page.get_by_label("Justification: Unusual tank temperature").fill("a hot day")
    fill(page, password=PASSWORD)
    press(page, "Sign and record report")
    expect(page.locator("h1")).to_contain_text("Valid")

    follow(page, "Revise report")
    expect(page.locator("[name=temperature-0]")).to_have_value("49")
    fill(page, **{"temperature-0": "49 F"})
    expect(page.locator("#justifications [type=text]")).to_have_count(0)
    fill(page, reason="the temperature was in °F", reviewer="reviewer", password=PASSWORD)
    press(page, "Sign and record report")
    expect(page.locator("h1")).to_contain_text("Q-000002")
    reports = cli("reports", "--json").json["reports"]
    assert [report["state"] for report in reports] == ["valid", "superseded"]


def test_the_back_button_restores_the_gaugings(client, visit):
    page = visit(client, "/cargo")
    fill(page, **{f"{name}-0": value for name, value in HOT.items()})
    press(page, "Calculate quantity")
    expect(page.locator("#total")).to_contain_text("t in air")
    follow(page, "Recorded reports")
    page.wait_for_url("**/reports")  # Chromium cannot go back while a page is loading
    page.go_back()
    expect(page.locator("[name=volume-0]")).to_have_value("500")
    expect(page.locator("#total")).to_contain_text("t in air")


def test_the_api_previews_records_confirms_and_revises(lab):
    with client_of(lab) as client:
        analyst, reviewer = bearer(lab, "analyst"), bearer(lab, "reviewer")

        def post(path, body, headers=analyst):
            return client.post(f"/api/{path}", json=body, headers=headers)

        preview = post("cargo", BODY).json()
        assert [finding["code"] for finding in preview["findings"]] == ["unusual-temperature"]
        assert post("cargo", BODY | {"record": "B/L 7", "digest": "0"}).status_code == 409
        report = post("cargo", BODY | {"record": "B/L 7", "digest": preview["digest"]}).json()
        assert "state" in report, report
        assert (report["state"], report["authorised"]["with_password"]) == ("questioned", False)
        confirmation = {"answers": ANSWERS, "password": PASSWORD}
        assert post("reports/Q-1/confirm", confirmation).status_code == 403
        assert post("reports/Q-1/confirm", confirmation, reviewer).json()["state"] == "valid"

        gaugings = client.get("/api/reports/Q-1/gaugings", headers=analyst).json()
        revision = {"record": "B/L 7", "replaces": "Q-1", "reason": "for a second review"}
        revised = post(
            "cargo", gaugings | revision | confirmation | {"reviewer": "reviewer"}
        ).json()
        assert (revised["state"], revised["authorised"]["second_review"]) == ("valid", True)
        assert post("reports/Q-2/withdraw", {"reason": "a mistake"}, reviewer).status_code == 403


def test_the_list_shows_that_a_conversions_certificate_was_withdrawn(cli, client):
    cli("certificate", "issue", "TK-402")
    tank = "--temperature", "24.5C", "--base", "15C", "--volume", "1250m3"
    cli("vcf", "--certificate", "C-1", *tank, "--record", "B/L 9")
    assert "Review required" not in client.get("/reports").text
    cli("certificate", "withdraw", "C-1", "--reason", "the wrong tank")
    assert "Review required" in client.get("/reports").text


def test_a_row_of_sums_is_found_in_a_list_of_tanks(client):
    def tank(name, volume_m3):
        return HOT | {"tank": name, "temperature": "12", "volume": f"{volume_m3} m3"}

    def draft():
        return client.post("/api/cargo", json={"base": "15C", "tanks": tanks}).json()

    tanks = [tank("1P", 640.2), tank("1S", 651.5), tank("", 1291.7)]
    with clears("total-row", draft, advice="enter the tank's name"):
        tanks[2]["tank"] = "2C"


def test_an_unchanged_revision_form_gives_the_same_weight(client, visit):
    tank = HOT | {
        "density": "0.8621",
        "temperature": "12",
        "volume": "7000 bbl",
        "free_water": "30",
        "roof": "-4",
    }
    report = client.post("/api/cargo", json={"base": "25C", "tanks": [tank], "record": "B/L 7"})
    page = visit(client, "/cargo?replaces=Q-1")
    fill(page, reason="a test")
    press(page, "Sign and record report")
    expect(page.locator("h1")).to_contain_text("Q-000002")
    assert client.get("/api/reports/Q-2").json()["total"] == report.json()["total"]


def test_a_transfer_is_signed_only_with_its_direction_which_a_revision_keeps(client):
    form = {"base": "15C", "volume_unit": "m3", "reference": "B/L 7"}
    for row, (gauging, volume) in enumerate((("opening", "4000"), ("closing", "950"))):
        values = HOT | {"temperature": "12", "gauging": gauging, "volume": volume}
        form |= {f"{name}-{row}": value for name, value in values.items()}
    form |= hidden(client.post("/cargo", data=form), "/cargo") | {"then": "record"}
    assert 'name="direction" aria-invalid' in client.post("/cargo", data=form).text
    assert (
        client.post("/cargo", data=form | {"direction": "delivery"}).url.path == "/reports/Q-000001"
    )
    assert '"delivery" selected' in client.get("/cargo?replaces=Q-1").text

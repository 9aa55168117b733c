"""An expired login is reported as such, and loses nothing that the user has entered."""

import lxml.html
from playwright.sync_api import expect

from tests.operator_actions import start_determination_run
from tests.web import test_browser
from tests.web.serving import PASSWORD, hidden, log_in, select
from tests.web.test_browser import fill, follow, press


def send_only_form(client, page, **entered):
    (form,) = lxml.html.fromstring(page.text).xpath("//main//form")
    return client.post(form.action, data=dict(form.form_values()) | entered)


def test_a_form_is_kept_until_the_user_has_logged_in_again(lab, client, cli):
    customer = 'A & "B" <C>'
    page = client.post("/sample/details", data={"name": "TK-402", "customer": customer})
    assert page.status_code == 401
    page = send_only_form(client, page, name="analyst", password="a guess")
    assert page.status_code == 403
    page = send_only_form(client, page, name="analyst", password=PASSWORD)
    assert cli("sample", "show", "TK-402", "--json").json["customer"] is None
    assert send_only_form(client, page).url.path == "/sample"
    assert cli("sample", "show", "TK-402", "--json").json["customer"] == customer


def test_passwords_and_files_are_not_kept(lab, client):
    passwords = dict.fromkeys(("password", "new_password", "again"), PASSWORD)
    form, file = {"name": "ana", **passwords}, {"file": ("a.csv", b"file content")}
    login = client.post("/settings/people", data=form, files=file)
    page = send_only_form(client, login, name="administrator", password=PASSWORD)
    assert hidden(page, "/settings/people") == {"name": "ana"}
    assert "file was not kept" in page.text
    assert not any(text in login.text + page.text for text in (PASSWORD, "file content"))


def test_a_kept_form_that_needs_a_password_can_be_completed(lab, client, cli):
    log_in(client, "reviewer")
    form = hidden(client.get("/review?name=TK-402"), "/review/issue") | {"password": PASSWORD}
    client.cookies.clear()
    page = client.post("/review/issue", data=form)
    page = send_only_form(client, page, name="reviewer", password=PASSWORD)
    assert select(page, "//input[@type='password']/@name") == ["password"]
    assert send_only_form(client, page, password=PASSWORD).url.path == "/certificates/C-000001"
    assert "wrong password" not in cli("export", "audit").out


def test_the_user_returns_to_the_requested_page(lab, client):
    login = client.get("/sample?name=TK-402")
    page = send_only_form(client, login, name="analyst", password=PASSWORD)
    assert page.url.raw_path == b"/sample?name=TK-402"


def test_an_administrator_who_resets_their_own_password_stays_logged_in(lab, client):
    log_in(client, "administrator")
    new = dict.fromkeys(("new_password", "again"), "a longer phrase")
    form = {"name": "administrator", "password": PASSWORD, **new}
    page = client.post("/settings/person/password", data=form)
    assert (page.url.path, len(select(page, "//*[@id='saved']"))) == ("/settings/person", 1)


def test_a_banner_reports_the_expired_login_and_the_reading_is_kept(lab, cli, client, visit):
    start_determination_run(cli)
    page = visit(client)
    test_browser.log_in(page, "analyst")
    page.wait_for_load_state()
    fill(page, value="28.58")
    page.request.post(f"{client.base_url}/logout")
    expect(page.get_by_role("alert")).to_have_id("logged-out")
    expect(page.locator("[data-instrument=balance] .state")).to_have_text("Login expired")
    follow(page, "Log in again")
    test_browser.log_in(page, "analyst")
    expect(page.locator("[name=value]")).to_have_value("28.58")


def test_a_reading_that_is_sent_after_the_login_expired_is_kept(lab, cli, client, visit):
    run, page = start_determination_run(cli), visit(client)
    test_browser.log_in(page, "analyst")
    page.wait_for_load_state()
    fill(page, value="28.5826")
    page.context.clear_cookies()
    press(page, "Record reading")
    page.wait_for_url("**/login*")
    test_browser.log_in(page, "analyst")
    expect(page.locator(f"#{run} [name=value]")).to_have_value("28.5826")

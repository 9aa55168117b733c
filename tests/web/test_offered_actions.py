"""The pages put urgent work first, and offer exactly the actions that can succeed."""

from playwright.sync_api import expect

from tests.instrument_setups import check_balance, register
from tests.operator_actions import measure, start_determination_run
from tests.web.serving import log_in, select
from tests.web.varied_lab import run_steps


def calibrate_stoppered_pycnometer(cli):
    cli("pycnometer", "add", "G-1", "--kind", "fixed-volume", "--glass", "borosilicate")
    run_steps(cli, ("calibrate", "G-1", "--points", "1"), 31.2046, 25.00, 56.0772)


def test_a_blocked_balance_is_urgent_in_view_and_has_no_due_date(cli, client, visit):
    register(cli, "balance", "balance")
    start_determination_run(cli)
    check_balance(cli, "50.0150")
    page = visit(client)
    page.evaluate("scrollTo(0, 0)")
    item = page.locator("#urgent li", has_text="is blocked")
    expect(item).to_be_in_viewport(ratio=1)
    expect(item.locator("time")).to_have_count(0)
    expect(page.locator("#to-do")).to_contain_text("TK-402")
    expect(page.locator("#urgent")).not_to_contain_text("TK-402")


def test_a_reviewer_is_not_invited_to_sign_their_own_work(lab, cli, client):
    measure(cli, "S-1", "--operator", "reviewer")
    log_in(client, "reviewer")
    for sample, form_count in (("S-1", 0), ("TK-402", 1)):
        page = client.get("/review", params={"name": sample})
        assert len(select(page, "//form[@action='/review/issue']")) == form_count
    rows = select(client.get("/review"), "//tr[contains(., 'Another reviewer')]/td[1]")
    assert rows == ["S-1"]


def test_the_duplicate_is_offered_only_until_it_is_started(cli, client, visit):
    run = start_determination_run(cli)
    page = visit(client)
    for values in (["28.5826"], ["37.0516"], ["25.03", "--left", "4.04", "--right", "4.02"]):
        cli("step", run, "--value", *values)
    duplicate = page.locator(f"#{run} [name=duplicate_of]")
    expect(duplicate).to_be_visible()
    measure(cli)
    expect(duplicate).to_have_count(0)
    assert "duplicate_of" not in client.get(f"/runs/{run}").text


def test_the_work_list_offers_a_stoppered_pycnometer_for_toluene(cli, client):
    calibrate_stoppered_pycnometer(cli)
    cli("sample", "add", "S-1", "--product", "toluene")
    options = select(client.get("/work"), "//form[@data-of='S-1']//option/@value")
    assert options == ["pycnometer:P-101", "pycnometer:P-102", "pycnometer:G-1"]


def test_room_conditions_are_offered_only_for_a_stoppered_pycnometer(cli, client, visit):
    calibrate_stoppered_pycnometer(cli)
    page = visit(client)
    for field, prefix in (("vessel", "pycnometer:"), ("pycnometer", "")):
        form = page.locator("form", has=page.locator(f"select[name={field}]"))
        form.locator(f"[name={field}]").select_option(f"{prefix}G-1")
        form.locator("[name=room]").fill("21C 1013hPa 50%")
        form.locator(f"[name={field}]").select_option(f"{prefix}P-101")
        expect(form.locator("[name=room]")).to_be_hidden()
    form.get_by_role("button").click()  # the hidden entry must not prevent the start
    expect(page.locator("[data-run][data-open]")).to_contain_text("P-101")

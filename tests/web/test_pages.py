"""The pages and their forms, as used by a browser without JavaScript."""

import html
import mimetypes
import re

import pytest

from daq.messages import Message, Operation, suggest
from daq.web import rendering
from tests.operator_actions import measure, start_determination_run
from tests.web.serving import hidden


def terminal_syntax_in(page):
    """Return the commands, flags, backticks and stored step names in a page's text."""
    text = re.sub("<[^>]*>", "", page).replace("the pycnolab server", "the server")
    return re.findall(r".{0,40}(?:`|pycnolab [a-z]| --[a-z]|weigh-|read-bath).{0,40}", text)


def test_certificate_lists_an_excluded_run_and_quality_page_plots_a_balance_check(cli, client):
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    cli("qc", "check", "W-50", "--value", "50.0001")
    cli("sample", "exclude", measure(cli, "TK-402")["run"], "--reason", "a drop outside")
    cli("certificate", "issue", "TK-402"), cli("certificate", "amend", "C-1", "--reason", "x")
    assert "a drop outside" in client.get("/certificates/C-000002").text
    assert "Balance checks: error of balance with W-50" in client.get("/quality").text


def test_a_search_is_paged(cli, sheet_lab, serve):
    for _ in range(26):
        cli("abandon", start_determination_run(cli), "--reason", "practice")
    client = serve()
    first = client.get("/runs?sample=S-1").text
    second = client.get(html.unescape(re.search('href="([^"]+)">Next page', first)[1])).text
    assert (first.count("abandoned"), second.count("abandoned")) == (25, 1)
    assert "no sample named" in client.get("/runs?sample=S-2").text


@pytest.fixture
def send(sheet_lab, serve):
    client = serve()
    return lambda path, **form: client.post(path, data=form, follow_redirects=True)


def test_form_submitted_twice_is_processed_once(cli, send):
    for _ in range(2):
        send("/calibrate", pycnometer="P-101", points="4", once="a form's own key")
    assert len(cli("runs", "--open", "--json").json["runs"]) == 1


def test_rejected_form_shows_the_error_and_keeps_its_values(send):
    response = send("/equipment/add", name="P-101", kind="pycnometer", model="Lipkin, 10 mL")
    assert response.status_code == 400
    assert "already a pycnometer" in response.text
    assert 'value="Lipkin, 10 mL"' in response.text


def test_equipment_is_registered_certified_and_withdrawn(cli, send):
    send("/equipment/add", name="T-1", kind="thermometer")
    dates = {"calibrated_on": "2026-01-05", "due_on": "2999-01-05"}
    facts = {"issuer": "I", "number": "K-17", "uncertainty": "0,02", "coverage_factor": "2"}
    page = send("/equipment/certify", name="T-1", corrections="10=0.1\r\n30=0.2", **dates, **facts)
    assert "Correction at 30 °C: +0.2 °C" in page.text
    assert "cracked" in send("/equipment/withdraw", name="T-1", reason="cracked").text
    send("/equipment/reinstate", name="T-1", reason="mended")
    assert cli("equipment", "show", "T-1", "--json").json["state"] == "ready"


def test_repeating_a_step_and_withdrawing_a_run_record_a_reason(cli, send):
    run = measure(cli)["run"]
    assert "is required" in send(f"/runs/{run}/repeat", turn="3", reason=" ").text
    assert "Read the arms" in send(f"/runs/{run}/repeat", turn="3", reason="misread").text
    step = {"turn": "4", "left": "4.04", "right": "4.02", "value": "25.03"}
    assert "0.8668" in send(f"/runs/{run}/step", **step).text
    assert "Nothing was recorded twice" in send(f"/runs/{run}/step", **step).text
    page = send(f"/runs/{run}/withdraw", reason="wrong bottle").text
    assert f"{run} was invalidated by analyst: wrong bottle" in page


def test_signing_is_rejected_if_the_sample_changed_after_review(cli, sheet_lab, serve):
    client = serve()
    digest = re.search('name="digest" value="(.+?)"', client.get("/review?name=TK-402").text)[1]
    cli("sample", "add", "TK-402", "--customer", "Someone else")
    response = client.post("/review/issue", data={"name": "TK-402", "digest": digest})
    assert (response.status_code, "changed since it was reviewed" in response.text) == (409, True)


def test_the_comparison_and_the_impact_are_shown(sheet_lab, serve):
    client = serve()
    assert "The two results disagree" in client.get("/sample?name=TK-402&theirs=0,8675").text
    assert "TK-404" in client.get("/equipment/impact?name=P-101&since=2026-03-17").text


def test_a_certificate_is_amended_and_withdrawn(cli, sheet_lab, serve):
    client = serve()
    cli("certificate", "issue", "TK-402"), cli("sample", "add", "TK-402", "--lot", "L-9")
    review = client.get("/review?name=TK-402").text
    form = dict(re.findall(r'name="(name|digest|amends)" value="([^"]*)"', review))
    page = client.post("/review/issue", data=form | {"reason": "a lot"}, follow_redirects=True)
    assert page.url.path == "/certificates/C-000002"
    why = {"reason": "the wrong tank"}
    page = client.post("/certificates/C-000002/withdraw", data=why, follow_redirects=True)
    assert "the wrong tank" in page.text
    listed = cli("certificate", "list", "--json").json["certificates"]
    assert [certificate["state"] for certificate in listed] == ["withdrawn", "superseded"]


def test_media_types_do_not_depend_on_the_system_registry(cli, serve, sheet_lab, monkeypatch):
    mimetypes.init()
    for suffix in (".js", ".css", ".svg", ".pdf"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    client = serve()
    for path, kind in {
        "/static/bench.js": "text/javascript",
        "/static/style.css": "text/css",
        "/static/icon.svg": "image/svg+xml",
        "/runs/R-1/record.pdf": "application/pdf",
    }.items():
        assert client.get(path).headers["content-type"].startswith(kind)


def test_equipment_form_matches_the_kind_and_a_new_pycnometer_offers_calibration(send):
    page = send("/equipment/add", name="P-9", kind="pycnometer").text
    assert ("Blocked" in page, 'action="/calibrate"' in page) == (False, True)
    refused = send("/equipment/add", name=" ", kind="check-weight").text
    assert ("Nominal mass" in refused, "Lowest mark" in refused) == (True, False)


def test_a_stale_form_overwrites_nothing_and_shows_the_new_values(cli, sheet_lab, serve):
    client, run = serve(), measure(cli)["run"]
    details = hidden(client.get("/sample?name=S-1"), "/sample/details")
    cli("sample", "add", "S-1", "--tank", "T-12")
    response = client.post("/sample/details", data=details | {"tank": "", "lot": "L-1"})
    assert (response.status_code, 'value="T-12"' in response.text) == (409, True)

    seen = hidden(client.get(f"/runs/{run}"), f"/runs/{run}/correct")["seen"]
    cli("correct", run, "--left", "4.06", "--reason", "misread")
    arms = {"seen": seen, "left": "4.04", "right": "4.00", "reason": "misread"}
    response = client.post(f"/runs/{run}/correct", data=arms)
    assert (response.status_code, 'value="4.06"' in response.text) == (409, True)


@pytest.mark.parametrize(
    ("path", "link"),
    [
        ("/runs/R-999", '<a href="/runs">Open the Runs page</a>'),
        ("/sample?name=S-999", '<a href="/samples">Open the Samples page</a>'),
        ("/certificates/C-999", '<a href="/certificates">Open the Certificates page</a>'),
    ],
)
def test_an_error_page_shows_its_advice_as_a_link(client, path, link):
    page = client.get(path)
    assert (page.status_code, link in page.text) == (404, True)
    assert terminal_syntax_in(page.text) == []


def test_a_finding_links_to_the_run_that_must_be_corrected(cli, client):
    run = measure(cli)["run"]
    cli("correct", run, "--pycnometer", "P-102", "--reason", "misread")
    page = client.get(f"/runs/{run}").text
    assert f'<a href="/runs/{run}?correct=yes#corrections">Correct {run}</a>' in page
    assert terminal_syntax_in(page) == []


HEADER = "date,pycnometer,sample,product,empty_g,filled_g,left,right,temperature_c\n"
ROW = "2026-03-16,P-101,S-1,toluene,28.5812,37.2245,4.04,4.02,25.03\n"


@pytest.mark.parametrize(
    ("content", "advice", "field"),
    [
        (
            HEADER + ROW.replace("2026-03-16", "03/02/2026"),
            "Select the date order (the order of day, month and year).",
            "date_order",
        ),
        (
            HEADER + ROW.replace("25.03", '"25,030"').replace("4.04", '"4,04"'),
            "Select the decimal mark (point or comma) that the file uses.",
            "decimal_mark",
        ),
        (
            HEADER.replace("left", "x") + ROW,
            "select the column that holds these values.",
            "column_left",
        ),
        (HEADER + ROW.replace("S-1", "\x81-1"), "enter its encoding.", "encoding"),
    ],
)
def test_advice_about_a_spreadsheet_refers_to_a_field_of_the_form(client, content, advice, field):
    page = client.post("/import", files={"file": ("bench.csv", content.encode("latin-1"))}).text
    assert (advice in page, f'name="{field}"' in page) == (True, True)
    assert terminal_syntax_in(page) == []


def test_template_shows_the_link_of_a_message_without_a_filter():
    message = Message("Run {run} <b> is open.", suggest(Operation.LIST_RUNS), run="R-1")
    assert rendering._TEMPLATES.from_string("{{ message }}").render(message=message) == (
        'Run R-1 &lt;b&gt; is open. <a href="/runs">Open the Runs page</a>.'
    )

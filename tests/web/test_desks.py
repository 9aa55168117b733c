"""The work list, the reviewer's desk and the assessor's pages."""

import csv
import io
import re
import threading

from pypdf import PdfReader

from daq.audit.verify import verify_lab
from daq.lab.text import today
from tests.hands import certify, doubts, measure
from tests.web.serving import PASSWORD, finished, hidden, log_in


def open_runs(cli):
    runs = cli("runs", "--open", "--json").json["runs"]
    return sorted((each["sample"], each["equipment"]) for each in runs)


def test_a_posted_sample_is_started_by_a_click_or_a_scan_and_only_once(cli, client):
    for name in ("A-1", "A-2", "A-3"):
        client.post("/api/samples", json={"sample": name, "product": "toluene"})
    click = hidden(client.get("/"), "/work") | {"with": "pycnometer:P-101"}
    client.post("/work", data=click)
    assert "Someone has just started" in client.post("/work", data=click | {"once": "2"}).text
    for scanned in ("A-2", "A-2"):
        client.post("/scan", data={"scan": scanned})
    for scanned in ("A-3", "TK-402", "no such"):  # no vessel is free; finished; unknown
        assert "Nothing was started" in client.post("/scan", data={"scan": scanned}).text
    assert open_runs(cli) == [("A-1", "P-101"), ("A-2", "P-102")]
    client.post("/sample/close", data={"name": "A-3", "comment": "the bottle broke"})
    assert "A-3" not in client.get("/work").text


def test_work_is_sent_back_and_comes_up_again(cli, client):
    desk = client.get("/review?name=TK-402").text
    assert ("37.0516 g" in desk, "arms 4.04 + 4.02" in desk) == (True, True)
    (page, *_) = PdfReader(io.BytesIO(client.get("/review/proof.pdf?name=TK-402").content)).pages
    assert ("DRAFT" in page.extract_text(), "0.8668" in page.extract_text()) == (True, True)
    assert client.get("/review/proof.png?name=TK-402").content.startswith(b"\x89PNG")

    queue = client.post("/review/send-back", data={"name": "TK-402", "comment": "Which <lot>?"})
    assert ("TK-401" in queue.text, "TK-402" in queue.text) == (True, False)
    assert "Which &lt;lot&gt;?" in client.get("/").text
    assert "sent it back" in cli("certificate", "issue", "TK-402", expect=2).err
    client.post("/sample/for-review", data={"name": "TK-402", "comment": "It has none."})
    assert "TK-402" in client.get("/review").text
    client.post("/review/send-back", data={"name": "TK-402", "comment": "Once more."})
    measure(cli, "TK-402")
    assert "sent-back" not in doubts(cli("certificate", "preview", "TK-402", "--json").json)
    assert "TK-402" in client.get("/review").text


def test_the_to_do_list_is_dated_says_what_it_leaves_out_and_suits_the_role(
    lab, client, monkeypatch
):
    monkeypatch.setattr("daq.todo._SAMPLES_SHOWN", 2)
    log_in(client, "reviewer")
    page = client.get("/").text
    assert re.search("Issue a certificate for [^<]*</a> <time[^>]*>2026-03-17", page)
    count = re.search(r'"count">(\d+)', client.get("/review").text)[1]
    assert f"{count} samples wait for review; only the latest 2" in page
    log_in(client, "analyst")
    assert "Issue a certificate" not in client.get("/").text


def test_a_tank_and_a_check_liquid_are_plotted(cli, client):
    measure(cli, "S-1"), measure(cli, "S-2")
    for sample, tank in (("TK-402", "T12"), ("S-1", "t12"), ("S-2", "T120"), ("TK-401", "T12")):
        cli("sample", "add", sample, "--tank", tank)
    page = client.get("/trend?tank=T12&product=toluene").text
    assert re.findall(r"<title>([\w-]+), [\d-]+: 0.8668 ± 0.000\d", page) == ["TK-402", "S-1"]
    assert client.get("/trend?tank=T12").text.count('class="plot"') == 2  # one for each product
    charts = client.post("/quality/liquid", data={"name": "S-2", "density": "0,86684"})
    assert "Density of S-2 by pycnometer" in charts.text


def test_the_assessor_needs_no_terminal(cli, client, sheet_lab):
    cli("sample", "add", "TK-402", "--tank", "12", "--customer", "Δείγμα")
    cli("certificate", "issue", "TK-402")
    cli("correct", measure(cli)["run"], "--sample", "S-2", "--reason", "the next label")
    trail = client.get("/records/trail", params={"subject": "Corrections and deviations"}).text
    assert "sample from S-1 to S-2. Reason: the next label" in trail
    assert "Verified: " in finished(client, "/records/verify").text

    assert 'class="note good"' in finished(client, "/records/selftest").text

    form = {"subject": "determinations", "format": "csv", "sample": "TK-402"}
    export = finished(client, "/records/export", data=form)
    rows = csv.DictReader(client.get(f"{export.url}/file").content.decode("utf-8-sig").splitlines())
    stated = {(each["tank"], each["customer"], each["certificate"]) for each in rows}
    assert stated == {("12", "Δείγμα", "C-000001")}

    pdf = (sheet_lab / "certificates" / "C-000001.pdf").read_bytes()
    changed = finished(client, "/records/verify-pdf", files={"file": ("a.pdf", pdf + b"%")})
    assert 'class="note bad"' in changed.text
    record = {"file": ("a.pdf", client.get("/runs/R-1/record.pdf").content)}
    assert "Verified: this lab signed" in finished(client, "/records/verify-pdf", files=record).text


def test_a_backup_takes_the_administrators_password_and_is_theirs_alone(lab, client, cli, tmp_path):
    log_in(client, "administrator")
    assert "argon2" not in client.get("/records/trail", params={"subject": "Everything"}).text
    assert client.post("/records/backup", data={"password": "a guess"}).status_code == 403
    file = f"{finished(client, '/records/backup', data={'password': PASSWORD}).url}/file"
    (tmp_path / "got.zip").write_bytes(client.get(file).content)
    assert cli("restore", tmp_path / "got.zip", "--lab", tmp_path / "again", "--json").json["ok"]
    log_in(client, "analyst")
    assert client.get(file).status_code == 404


def test_long_work_shows_how_far_it_has_come(client, monkeypatch):
    go_on = threading.Event()

    def slowly(lab, advance):
        advance(3, 8), go_on.wait(60)
        return verify_lab(lab)

    monkeypatch.setattr("daq.web.pages.records.verify_lab", slowly)
    page = client.post("/records/verify")
    go_on.set()
    assert ('value="3" max="8"' in page.text, page.headers["refresh"]) == (True, "1")
    finished(client, "/records/verify")


def test_the_api_searches_and_names_a_filter_that_it_does_not_know(cli, client):
    (
        cli("sample", "add", "TK-402", "--customer", "Süd Chemie"),
        cli("certificate", "issue", "TK-402"),
    )
    for path in ("samples", "certificates"):
        found = client.get(f"/api/{path}", params={"q": "D CHEM"}).json()
        assert ([each["sample"] for each in found[path]], found["warnings"]) == (["TK-402"], [])
    for path in ("samples", "certificates", "runs"):
        (warning,) = client.get(f"/api/{path}?tank=12&limit=1").json()["warnings"]
        assert "'tank'" in warning
    for asked, link in (("p-10", "item?name=P-101"), ("r-4", "/runs/R-4"), ("0001", "C-000001")):
        assert link in client.get("/find", params={"q": asked}).text


def test_an_instrument_certified_since_the_calibration_is_listed_once(cli, client):
    measure(cli)
    certify(cli, "thermometer", "K-17", str(today()), "25=0")
    measure(cli)
    desk = client.get("/review?name=S-1").text
    (listed,) = re.findall(r">thermometer</a></dt>\s*<dd>(.*?)</dd>", desk, re.S)
    assert ("K-17" in listed, "before it had one" in listed) == (True, True)
    assert desk.count('class="note caution') == 1  # the deviations; the notes have no box

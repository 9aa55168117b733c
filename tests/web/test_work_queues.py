"""The work list, the review page, and the web pages that an assessor needs."""

import csv
import io
import re
import threading

from pypdf import PdfReader

from daq.audit.verify import verify_lab
from daq.lab.text import today
from tests.operator_actions import certify, measure, open_finding_severities
from tests.web.serving import PASSWORD, finished, hidden, log_in


def open_runs(cli):
    runs = cli("runs", "--open", "--json").json["runs"]
    return sorted((run["sample"], run["equipment"]) for run in runs)


def test_registered_sample_is_started_once_by_a_click_or_a_scan(cli, client):
    for name in ("A-1", "A-2", "A-3"):
        client.post("/api/samples", json={"sample": name, "product": "toluene"})
    click = hidden(client.get("/"), "/work") | {"with": "pycnometer:P-101"}
    client.post("/work", data=click)
    assert "has just started" in client.post("/work", data=click | {"once": "2"}).text
    for scanned in ("A-2", "A-2"):
        client.post("/scan", data={"scan": scanned})
    for scanned in ("A-3", "TK-402", "no such"):  # no pycnometer is free; finished; unknown
        assert "No run was started" in client.post("/scan", data={"scan": scanned}).text
    assert open_runs(cli) == [("A-1", "P-101"), ("A-2", "P-102")]
    client.post("/sample/close", data={"name": "A-3", "comment": "the bottle broke"})
    assert "A-3" not in client.get("/work").text


def test_returned_sample_can_be_submitted_for_review_again(cli, client):
    review_page = client.get("/review?name=TK-402").text
    assert ("37.0516 g" in review_page, "arms 4.04 + 4.02" in review_page) == (True, True)
    (page, *_) = PdfReader(io.BytesIO(client.get("/review/proof.pdf?name=TK-402").content)).pages
    assert ("DRAFT" in page.extract_text(), "0.8668" in page.extract_text()) == (True, True)
    assert client.get("/review/proof.png?name=TK-402").content.startswith(b"\x89PNG")

    queue = client.post("/review/send-back", data={"name": "TK-402", "comment": "Which <lot>?"})
    assert ("TK-401" in queue.text, "TK-402" in queue.text) == (True, False)
    assert "Which &lt;lot&gt;?" in client.get("/").text
    assert (
        "returned the sample to the analyst" in cli("certificate", "issue", "TK-402", expect=2).err
    )
    client.post("/sample/for-review", data={"name": "TK-402", "comment": "It has none."})
    assert "TK-402" in client.get("/review").text
    client.post("/review/send-back", data={"name": "TK-402", "comment": "Once more."})
    measure(cli, "TK-402")
    assert "sent-back" not in open_finding_severities(
        cli("certificate", "preview", "TK-402", "--json").json
    )
    assert "TK-402" in client.get("/review").text


def test_to_do_list_shows_dates_and_omitted_count_and_depends_on_the_role(lab, client, monkeypatch):
    monkeypatch.setattr("daq.todo.samples._SAMPLES_SHOWN", 2)
    log_in(client, "reviewer")
    page = client.get("/").text
    assert re.search("Issue a test certificate for [^<]*</a> <time[^>]*>since 2026-03-17", page)
    count = re.search(r'"count">(\d+)', client.get("/review").text)[1]
    assert f"{count} samples are waiting for review; only the latest 2" in page
    log_in(client, "analyst")
    assert "Issue a test certificate" not in client.get("/").text


def test_a_tank_and_a_check_liquid_are_plotted(cli, client):
    measure(cli, "S-1"), measure(cli, "S-2")
    for sample, tank in (("TK-402", "T12"), ("S-1", "t12"), ("S-2", "T120"), ("TK-401", "T12")):
        cli("sample", "add", sample, "--tank", tank)
    page = client.get("/trend?tank=T12&product=toluene").text
    assert re.findall(r"<title>([\w-]+), [\d-]+: 0.8668 ± 0.000\d", page) == ["TK-402", "S-1"]
    assert client.get("/trend?tank=T12").text.count('class="plot"') == 2  # one for each product
    charts = client.post("/quality/liquid", data={"name": "S-2", "density": "0,86684"})
    assert "Check liquid “S-2”: density by pycnometer" in charts.text


def test_audit_trail_verification_and_export_work_in_the_browser(cli, client, sheet_lab):
    cli("sample", "add", "TK-402", "--tank", "12", "--customer", "Δείγμα")
    cli("certificate", "issue", "TK-402")
    cli("correct", measure(cli)["run"], "--sample", "S-2", "--reason", "the next label")
    trail = client.get("/records/trail", params={"subject": "Data corrections and deviations"}).text
    assert "Sample ID from S-1 to S-2. Reason: the next label" in trail
    assert "Verified: " in finished(client, "/records/verify").text

    assert 'class="note good"' in finished(client, "/records/selftest").text

    form = {"subject": "determinations", "format": "csv", "sample": "TK-402"}
    export = finished(client, "/records/export", data=form)
    rows = csv.DictReader(client.get(f"{export.url}/file").content.decode("utf-8-sig").splitlines())
    exported = {(row["tank"], row["customer"], row["certificate"]) for row in rows}
    assert exported == {("12", "Δείγμα", "C-000001")}

    pdf = (sheet_lab / "certificates" / "C-000001.pdf").read_bytes()
    changed = finished(client, "/records/verify-pdf", files={"file": ("a.pdf", pdf + b"%")})
    assert 'class="note bad"' in changed.text
    record = {"file": ("a.pdf", client.get("/runs/R-1/record.pdf").content)}
    verified = finished(client, "/records/verify-pdf", files=record)
    assert "Verified: This laboratory signed the calibration record" in verified.text


def test_backup_needs_the_administrators_password_and_is_private(lab, client, cli, tmp_path):
    log_in(client, "administrator")
    assert "argon2" not in client.get("/records/trail", params={"subject": "Everything"}).text
    assert client.post("/records/backup", data={"password": "a guess"}).status_code == 403
    file = f"{finished(client, '/records/backup', data={'password': PASSWORD}).url}/file"
    (tmp_path / "got.zip").write_bytes(client.get(file).content)
    assert cli("restore", tmp_path / "got.zip", "--lab", tmp_path / "again", "--json").json["ok"]
    log_in(client, "analyst")
    assert client.get(file).status_code == 404


def test_long_job_shows_its_progress(client, monkeypatch):
    may_continue = threading.Event()

    def slow_verify(lab, advance):
        advance(3, 8), may_continue.wait(60)
        return verify_lab(lab)

    monkeypatch.setattr("daq.web.pages.records.verify_lab", slow_verify)
    page = client.post("/records/verify")
    may_continue.set()
    assert ('value="3" max="8"' in page.text, page.headers["refresh"]) == (True, "1")
    finished(client, "/records/verify")


def test_api_search_finds_samples_and_warns_of_an_unknown_filter(cli, client):
    (
        cli("sample", "add", "TK-402", "--customer", "Süd Chemie"),
        cli("certificate", "issue", "TK-402"),
    )
    for path in ("samples", "certificates"):
        listing = client.get(f"/api/{path}", params={"q": "D CHEM"}).json()
        assert ([item["sample"] for item in listing[path]], listing["warnings"]) == (["TK-402"], [])
    for path in ("samples", "certificates", "runs"):
        (warning,) = client.get(f"/api/{path}?tank=12&limit=1").json()["warnings"]
        assert "'tank'" in warning
    for query, link in (("p-10", "item?name=P-101"), ("r-4", "/runs/R-4"), ("0001", "C-000001")):
        assert link in client.get("/find", params={"q": query}).text


def test_an_instrument_certified_since_the_calibration_is_listed_once(cli, client):
    measure(cli)
    certify(cli, "thermometer", "K-17", str(today()), "25=0")
    measure(cli)
    review_page = client.get("/review?name=S-1").text
    (listed,) = re.findall(r">thermometer</a></dt>\s*<dd>(.*?)</dd>", review_page, re.S)
    assert ("K-17" in listed, "before a calibration certificate was recorded" in listed) == (
        True,
        True,
    )
    assert review_page.count('class="note caution') == 1  # the deviations; the notes have no box

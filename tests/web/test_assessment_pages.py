"""A quality manager prepares the evidence for an assessment in the web interface and the API."""

import io
from zipfile import ZipFile

from tests.quality.evidence_lab import LIQUID, add_check_results, add_thermometer_history
from tests.web.schema_validation import validate_responses
from tests.web.serving import PASSWORD, finished, hidden, log_in, select

TEST = {"sample": "TK-402", "scheme": "Round <1>", "assigned": "0.8665", "sigma": "0.0001"}
FIELD_WITH_ERROR = "//input[@aria-invalid]/@name"


def test_proficiency_test_from_a_wrong_entry_to_its_corrective_action(client):
    page = client.post("/quality/proficiency", data=TEST | {"sigma": "0.1"})
    assert select(page, FIELD_WITH_ERROR) == ["sigma"]
    assert select(page, "//input[@name='scheme']/@value") == ["Round <1>"]
    page = client.post("/quality/proficiency", data=TEST | {"uncertainty": "0.00004"})
    assert select(page, "//svg/@aria-label") == ["History of z scores", "History of En scores"]
    task = "//li/a[@href='/quality/proficiency']"
    assert "Round <1>" in select(client.get("/"), task)[0]
    page = client.post("/quality/proficiency/action", data={"number": "PT-1", "action": "New bath"})
    assert select(page, "//*[@id='saved']") == ["The corrective action was saved."]
    assert select(client.get("/"), task) == []
    page = client.post("/quality/proficiency/retract", data={"number": "PT-1", "reason": "Wrong"})
    assert select(page, "//svg/@aria-label") == []
    validate_responses(client)
    assert client.post("/api/proficiency-tests", json=TEST).json()["z"] == 3


def test_drift_page_recalculates_the_advice(cli, client):
    add_thermometer_history(cli)
    page = client.get("/quality/drift", params={"name": "T-9", "allowed": "0.08"})
    assert select(page, "//p/strong")[0].startswith("Shorten the interval from 365 days")
    page = client.get("/quality/drift", params={"name": "T-9", "allowed": "much"})
    assert select(page, FIELD_WITH_ERROR) == ["allowed"]
    drift = client.get("/api/drift", params={"name": "T-9", "allowed": "0.08"}).json()
    assert drift["equipment"][0]["recommendation"] == "shorten"


def test_reviewer_signs_a_report_that_the_search_and_the_pack_contain(cli, lab, serve):
    add_check_results(cli, lab.folder)
    cli("equipment", "withdraw", "P-101", "--reason", "chipped")  # a warning for every result
    client, issue = serve(), "/quality/verification/issue"
    client.follow_redirects = True
    log_in(client, "reviewer")
    page = client.get("/quality/verification/draft", params={"name": LIQUID, "uncertainty": "3"})
    assert select(page, FIELD_WITH_ERROR) == ["uncertainty"]
    query = {"name": LIQUID, "uncertainty": "0.00002", "since": "2026-03-18"}
    form = hidden(client.get("/quality/verification/draft", params=query), issue)
    page = client.post(issue, data=form | {"password": PASSWORD})
    assert "enter a justification" in page.text
    (justification,) = select(page, "//input[starts-with(@name, 'answer-')]/@name")
    form[justification] = "Chipped after these results"
    assert "password is wrong" in client.post(issue, data=form | {"password": "guess"}).text
    page = client.post(issue, data=form | {"password": PASSWORD})
    assert select(page, "//h1") == ["Method verification report MV-000001 Valid"]
    assert page.url.path in select(client.get("/find", params={"q": "MV-1"}), "//td/a/@href")
    pdf = client.get(f"{page.url.path}/pdf").content
    verified = client.post("/api/verify", files={"file": ("report.pdf", pdf)}).json()
    assert verified["method_verification"]["answers"][0]["answer"] == form[justification]
    assert verified["method_verification"]["authorised"] == {
        "name": "reviewer",
        "second_review": True,
    }

    page = client.get("/quality/assessment", params={"since": "2026-05-01", "until": "2026-04-01"})
    assert select(page, FIELD_WITH_ERROR) == ["since"]
    work = client.get("/api/nonconforming-work", params={"since": "2026-03-01"}).json()
    assert work["items"][0]["subject"] == "P-103, R-3"
    page = finished(
        client, "/quality/assessment/pack", data={"since": "2026-03-18", "until": "2026-03-31"}
    )
    (link,) = select(page, "//a[text()='Download file']/@href")
    with ZipFile(io.BytesIO(client.get(link).content)) as archive:
        assert archive.read("method-verification/MV-000001.pdf") == pdf
    cli("withdraw", verified["method_verification"]["results"][0]["run"], "--reason", "a bubble")
    task = "//*[@id='urgent']//a[@href='/quality/verification/MV-000001']"
    assert "is on hold" in select(client.get("/"), task)[0]
    withdrawal = {"reason": "Wrong period", "password": PASSWORD}
    page = client.post("/quality/verification/MV-1/withdraw", data=withdrawal)
    assert select(page, "//h1") == ["Method verification report MV-000001 Withdrawn"]
    assert select(client.get("/"), task) == []

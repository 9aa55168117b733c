"""A dry run in the API or the terminal changes nothing, and predicts each status."""

import pytest

from tests.web.serving import PASSWORD, bearer, client_of, hidden, log_in

WHY = {"reason": "a mistake"}
SIGNED = {"password": PASSWORD}
CALIBRATION = {
    "issuer": "Metrology Institute",
    "number": "K-2",
    "calibrated_on": "2026-01-05",
    "due_on": "2126-01-01",
}
TANK = {"tank": "A", "certificate": "C-1", "temperature": "49C", "volume": "500 m3"}
ANSWERS = {"unusual-temperature": "loaded straight from the plant"}


@pytest.fixture
def api(lab):
    """Return a client with a reviewer's token. The reviewer prepared Q-1 from C-1."""
    with client_of(lab) as client:
        client.headers.update(bearer(lab, "reviewer"))
        details = {"sample": "TK-401", "customer": "Delta Chemicals"}
        client.post("/api/samples", json=details).raise_for_status()
        client.post("/api/certificates", json={"sample": "TK-401"} | SIGNED).raise_for_status()
        report = {"base": "15C", "tanks": [TANK], "record": "B/L 7"}
        client.post("/api/cargo", json=report).raise_for_status()
        yield client


def states(changed):
    documents = [*changed["certificates"], *changed["conversions"]]
    return {one.get("number") or one["conversion"]: one["state"] for one in documents}


def test_dry_runs_store_nothing(api, lab, cli):
    start = {"sample": "S-9", "product": "toluene", "pycnometer": "P-101"}
    run = api.post("/api/determinations", json=start).json()["run"]
    turn = api.post(f"/api/runs/{run}/steps", json={"turn": 0, "value": "28.5826"}).json()["turn"]
    api.post("/api/equipment", json={"name": "T-9", "kind": "thermometer"}).raise_for_status()
    with lab.reading() as records:
        head = records.head()

    def preview(path, **body):
        changed = api.post(f"/api/{path}", json=WHY | body | {"dry_run": True}).json()
        assert changed["dry_run"]
        return changed

    def preview_command(*command):
        return cli(*command, "--dry-run", "--json").json

    assert preview(f"runs/{run}/repeat", turn=turn) == preview_command("repeat", run, "--reason=x")
    assert preview(f"runs/{run}/abandon") == preview_command("abandon", run, "--reason=x")
    assert states(preview("reports/Q-1/withdraw")) == {"Q-000001": "withdrawn"}
    assert states(preview_command("reports", "Q-1", "--withdraw=x")) == {"Q-000001": "withdrawn"}
    predicted = states(preview("certificates/C-1/withdraw"))
    assert predicted == {"C-000001": "withdrawn", "Q-000001": "questioned"}
    assert predicted == states(preview_command("certificate", "withdraw", "C-1", "--reason=x"))
    certify = "/api/equipment/T-9/certify?dry_run=true"
    assert api.post(certify, json=CALIBRATION).json()["dry_run"]
    assert api.post(certify, data=CALIBRATION, files={"file": ("k.pdf", b"%PDF-")}).json()[
        "dry_run"
    ]
    options = "--issuer=MI", "--number=K-2", "--date=2026-01-05", "--due=2126-01-01"
    assert preview_command("equipment", "certify", "T-9", *options)["dry_run"]
    assert preview_command("sample", "add", "TK-401", "--lot=L-9")["dry_run"]
    assert preview_command("qc", "liquid", "TK-402", "--density=0.8668")["dry_run"]
    assert preview_command("spec", "add", "Heavy", "--min=0.95", "--at=20C", "--rule=simple")[
        "dry_run"
    ]
    with lab.reading() as records:
        assert records.head() == head


def test_the_draft_of_an_amendment_names_the_reports_that_will_require_review(api, lab, cli):
    assert api.get("/api/previews/TK-401").json()["conversions"] == ["Q-000001"]
    assert "its density: Q-000001." in cli("certificate", "preview", "TK-401").out
    with client_of(lab) as client:
        log_in(client, "reviewer")
        assert "its density: Q-000001." in client.get("/review?name=TK-401").text
    api.post("/api/reports/Q-1/withdraw", json=WHY).raise_for_status()
    assert api.get("/api/previews/TK-401").json()["conversions"] == []


def test_a_report_is_confirmed_as_shown_and_not_by_its_preparer(api, lab):
    confirm, body = "/api/reports/Q-1/confirm", {"answers": ANSWERS} | SIGNED
    assert "another reviewer must justify" in api.post(confirm, json=body).text
    with client_of(lab) as client:
        log_in(client, "reviewer")
        assert "You prepared this report" in client.get("/reports/Q-1").text
    with client_of(lab) as client:
        log_in(client, "administrator")
        form = hidden(client.get("/reports/Q-1"), "/reports/Q-000001/confirm")
    digest, other = (
        api.get("/api/reports/Q-1").json()["findings_digest"],
        bearer(lab, "administrator"),
    )
    assert form["digest"] == digest
    assert api.post(confirm, json=body | {"digest": "0"}, headers=other).status_code == 409
    assert (
        api.post(confirm, json=body | {"digest": digest}, headers=other).json()["state"] == "valid"
    )


def test_a_report_is_found_by_its_sample_and_stays_on_the_to_do_list(api, lab, cli, clock):
    for query, count in (("tk-401", 1), ("delta", 1), ("customer delta", 1), ("tk-402", 0)):
        assert len(api.get("/api/reports", params={"q": query}).json()["reports"]) == count
    with client_of(lab) as client:
        client.follow_redirects = True
        log_in(client, "analyst")
        saved = client.post("/sample/details", data={"name": "TK-401", "customer": "Other"})
        assert "C-000001 still states the earlier details" in saved.text
    clock.shift(400 * 86400)
    assert "Q-000001 requires review" in cli("status").out

"""Previews of the changes that have no reason field: certificates, details and specifications."""

from tests.operator_actions import certify, measure
from tests.web.serving import hidden

CERTIFICATE = {"issuer": "Metrology Institute", "number": "K-18", "due_on": "2126-01-01"}


def test_a_dry_run_of_the_api_changes_nothing(cli, client):
    head = cli("verify", "--json").json["head"]
    for path, body in (
        ("samples", {"sample": "TK-402", "customer": "Example Shipping"}),
        ("specs", {"name": "Ours", "min": "0.865"}),
    ):
        assert client.post(f"/api/{path}", json=body | {"dry_run": True}).json()["dry_run"], path
    assert cli("verify", "--json").json["head"] == head


def test_a_calibration_certificate_that_changes_a_status_is_confirmed_with_its_scan(cli, client):
    cli("equipment", "add", "thermometer", "--kind", "thermometer")
    certify(cli, "thermometer", "K-17", "2026-01-12", "10=0.00", "30=0.00")
    measure(cli)
    cli("certificate", "issue", "S-1")
    form = CERTIFICATE | {"name": "thermometer", "calibrated_on": "2026-03-01"}
    form |= {"corrections": "10=0.5\n30=0.5", "coverage_factor": "2"}
    preview = client.post("/equipment/certify", data=form, files={"scan": ("a.pdf", b"%PDF-1.4")})
    assert "C-000001" in preview.text
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "valid"
    page = client.post("/equipment/certify", data=hidden(preview, "/equipment/certify"))
    assert "Download the scan of entry 2" in page.text
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "questioned"

"""The search, the lists and the downloads through which users find records."""

import csv
from pathlib import Path

import pytest

from tests.instrument_setups import register
from tests.operator_actions import measure
from tests.web.serving import bearer, finished, log_in, select

TRANSFER = Path(__file__).parents[1] / "data" / "transfer.csv"


def column(page, heading):
    return select(page, f"//td[@data-label='{heading}']")


def test_search_finds_a_quantity_report_by_number_and_by_reference(cli, client):
    cli("certificate", "issue", "TK-402")
    cli("cargo", TRANSFER, "--base", "15C", "--record", "Nordsee 7")
    for query, found in (("Q-000001", ["Q-000001"]), ("nordsee", ["Q-000001"]), ("Ostsee", [])):
        assert column(client.get("/find", params={"q": query}), "Report") == found


@pytest.mark.parametrize("query", ["november", "17.11.2025", "xylene"])
def test_search_understands_months_dates_and_products(cli, march_lab, client, query):
    cli("sample", "add", "S-1", "--product", "p-xylene", "--received-on", "2025-11-17")
    cli("sample", "add", "S-2", "--product", "toluene", "--received-on", "2025-10-17")
    found = column(client.get("/find", params={"q": query}), "Sample ID")
    assert ("S-1" in found, "S-2" in found) == (True, False)


def test_runs_are_filtered_by_balance_and_by_sample_in_any_case(cli, client):
    register(cli, "balance", "balance")
    run = measure(cli)["run"]
    for query in ("sample=s-1", "equipment=balance"):
        assert column(client.get(f"/runs?{query}"), "Run") == [run]


def test_the_lists_show_the_certificate_the_customer_and_the_conformity(cli, client):
    cli("spec", "add", "Sales", "--min", "0.865", "--max", "0.868", "--at", "20C")
    cli("sample", "add", "TK-402", "--customer", "Nordsee", "--spec", "Sales")
    cli("certificate", "issue", "TK-402")
    samples, certificates = client.get("/samples"), client.get("/certificates")
    issued = dict(zip(column(samples, "Sample ID"), column(samples, "Certificate"), strict=True))
    assert (issued["TK-402"], issued["TK-401"]) == ("C-000001 Valid", "Not issued")
    assert column(certificates, "Customer") == ["Nordsee"]
    assert column(certificates, "Conformity") == ["Pass"]
    assert "/specs" in select(samples, "//header//@href")


def test_a_scan_and_an_imported_spreadsheet_can_be_downloaded(cli, client, bench_sheet):
    def downloaded(page):
        (address,) = select(page, "//a[starts-with(@href, '/file?')]/@href")
        return client.get(address).content

    cli("equipment", "add", "T-1", "--kind", "thermometer")
    form = {"name": "T-1", "issuer": "Institute", "number": "K-17", "coverage_factor": "2"}
    form |= {"calibrated_on": "2026-01-05", "due_on": "2999-01-05"}
    page = client.post("/equipment/certify", data=form, files={"scan": ("a.pdf", b"%PDF-1.4")})
    assert downloaded(page) == b"%PDF-1.4"
    for address in ("/runs/R-1", "/import"):
        assert downloaded(client.get(address)) == bench_sheet.read_bytes()


def test_the_imported_runs_that_may_depend_on_equipment_are_listed(cli, client):
    imported = {run["run"] for run in cli("runs", "--json").json["runs"]}
    register(cli, "balance", "balance")
    measure(cli)
    page = client.get("/equipment/impact?name=balance")
    (address,) = select(page, "//main//a[starts-with(@href, '/runs?')]/@href")
    assert set(column(client.get(address), "Run")) == imported


def test_the_audit_export_of_a_sample_has_its_calibrations_and_its_specification(cli, client):
    cli("spec", "add", "Sales", "--min", "0.8651", "--max", "0.8683", "--at", "20C")
    cli("sample", "add", "TK-402", "--spec", "Sales")
    form = {"subject": "audit", "format": "csv", "sample": "TK-402"}
    export = client.get(f"{finished(client, '/records/export', data=form).url}/file").text
    tables = [row["table"] for row in csv.DictReader(export.splitlines())]
    assert (tables.count("calibrations"), tables.count("specs")) == (2, 1)
    assert "TK-401" not in export


def test_a_token_is_selected_by_its_label_for_revocation(lab, client):
    bearer(lab, "analyst")
    log_in(client, "administrator")
    page = client.get("/settings/person?name=analyst")
    (option,) = select(page, "//select[@name='token']/option[@value!='']")
    assert "a test" in option

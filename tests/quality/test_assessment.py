"""Method verification reports, the list of nonconforming work, and the assessment pack."""

import io
import statistics
from urllib.parse import unquote
from zipfile import ZipFile

import lxml.html
import openpyxl
import pytest

from daq.lab.folder import Lab
from daq.verification.document import verify_document
from tests.checker.customer import Customer
from tests.operator_actions import certify
from tests.quality.evidence_lab import DAYS, KNOWN_G_ML, LIQUID, add_check_results, score
from tests.web.conftest import browser as browser

VERIFY = "qc", "method-verification", LIQUID
PERIOD = "--since", "2026-01-01"


@pytest.fixture
def checked_lab(cli, sheet_lab, build):
    return build("check results", lambda: add_check_results(cli, sheet_lab))


def preview(cli, *more):
    return cli(*VERIFY, "--preview", "--json", *more).json


def test_signed_report_from_issue_to_withdrawal(cli, checked_lab, tmp_path, browser, pages):
    path, digest = tmp_path / "report.pdf", preview(cli)["digest"]
    assert "have changed" in cli(*VERIFY, "--digest", digest, "--uncertainty", "0", expect=2).err
    report = cli(*VERIFY, "--output", path, "--digest", digest, "--json").json
    assert (report["number"], report["verdict"], report["answers"]) == ("MV-000001", "pass", [])
    # The pycnometer holds 9.80 mL, and the masses are in units of 0.1 mg.
    expected_g_ml = statistics.fmean(map(statistics.variance, DAYS)) ** 0.5 / 10000 / 9.80
    found_g_ml = float(report["repeatability"]["standard_deviation_g_ml"])
    assert found_g_ml == pytest.approx(expected_g_ml, rel=0.03)
    assert "Method verified" in pages(path)[0]
    assert cli("verify", path, "--json").json["method_verification"]["known_g_ml"] == KNOWN_G_ML
    assert LIQUID in cli("trace", path).out
    with Lab.open(checked_lab, "analyst") as lab:
        customer = Customer.of(browser, lab)
    assert customer.accepts(path.read_bytes()), customer.text
    assert ("Method verified" in customer.text, customer.errors) == (True, [])
    customer.page.context.close()

    def states(query):
        found = cli("qc", "method-verifications", "--search", query, "--json").json["reports"]
        return [view["state"] for view in found]

    def tasks():
        items = cli("status", "--json").json["next"]
        return [item for item in items if item["about"] == "method-verification"]

    assert [states(query) for query in ("mv-1", "qc tol", "benzene")] == [["valid"], ["valid"], []]
    run = report["results"][0]["run"]
    assert tasks() == []
    cli("withdraw", run, "--reason", "an air bubble")
    assert states("verification") == ["suspended"]
    (task,) = tasks()
    assert (task["name"], task["urgent"], "an air bubble" in task["text"]) == (
        "MV-000001",
        True,
        True,
    )
    assert "MV-000001" in cli(*task["command"].split()[1:]).out
    assert "an air bubble" in cli("verify", path, "--json").json["warnings"][-1]
    assert "an air bubble" in preview(cli)["unused"][0]
    cli("reinstate", run, "--reason", "another run had the bubble")
    assert (states(""), tasks()) == (["valid"], [])
    cli("qc", "method-verifications", "MV-1", "--withdraw", "wrong period")
    assert states("") == ["withdrawn"]
    cli("verify")

    cli("backup", tmp_path / "backup.zip")
    cli("restore", tmp_path / "backup.zip", "--lab", tmp_path / "restored")
    after_restore = cli(*VERIFY, "--lab", tmp_path / "restored", "--json").json["number"]
    assert int(after_restore.removeprefix("MV-")) > 1_000_000


@pytest.mark.parametrize(
    ("days", "outcomes"),
    [
        ([(0, 30, -30 + day) for day in range(5)], ("fail", "fail", "pass", "fail")),
        (
            [(day, day + 1, day + 2) for day in (-30, 30, 0, -25, 25)],
            ("pass", "fail", "pass", "fail"),
        ),
        ([[extra + 25 for extra in day] for day in DAYS], ("pass", "pass", "fail", "fail")),
        ([(extra,) for extra in range(10)], ("incomplete", "pass", "pass", "incomplete")),
        ([range(10)], ("pass", "incomplete", "incomplete", "incomplete")),
    ],
)
def test_each_characteristic_is_judged_separately(cli, sheet_lab, days, outcomes):
    add_check_results(cli, sheet_lab, days)
    draft = preview(cli)
    tests = (draft[key]["outcome"] for key in ("repeatability", "intermediate_precision", "bias"))
    assert (*tests, draft["verdict"]) == outcomes


@pytest.mark.parametrize(
    ("days", "advice"),
    [
        ([(extra,) for extra in range(10)], "twice a day. Days still needed: 9."),
        ([(extra, extra + 1) for extra in range(6)], "twice a day. Days still needed: 3."),
        ([range(5), range(6)], "on other days. Days still needed: 3."),
    ],
)
def test_incomplete_draft_says_what_to_measure(cli, sheet_lab, days, advice):
    add_check_results(cli, sheet_lab, days)
    printed = cli(*VERIFY, "--preview").out
    assert (advice in printed, printed.count("Days still needed")) == (True, 1)


def test_check_liquid_is_not_a_proficiency_sample(cli, checked_lab):
    assert "is a check liquid" in score(cli, "0.8668", sample=LIQUID, expect=2)["error"]["message"]
    score(cli, "0.8768", expect=1)
    cli("qc", "liquid", "TK-402", "--density", "0.8668")  # the remainder of the test's sample
    assert score(cli, "0.8668")["number"] == "PT-2"
    categories = {
        category for category, subject in nonconforming_work(cli, *PERIOD) if subject == "PT-1"
    }
    assert categories == {"Proficiency test entered in error"}


def test_unsuitable_request_issues_nothing(cli, checked_lab, tmp_path):
    for arguments, cause in (
        ((*VERIFY, "--until", "2026-03-20"), "Number of such results: 9"),
        ((*VERIFY, "--method", "meter"), "Number of such results: 0"),
        ((*VERIFY, "--uncertainty", "0.02"), "divide the value by 1000"),
        ((*VERIFY, "--output", tmp_path / "missing" / "a.pdf"), "no folder"),
        (("qc", "method-verification", "TK-402"), "not a check liquid"),
    ):
        assert cause in cli(*arguments, expect=2).err
    assert cli("qc", "method-verifications", "--json").json["reports"] == []


def nonconforming_work(cli, *period):
    items = cli("qc", "nonconforming-work", *period, "--json").json["items"]
    return {(item["category"], item["subject"].split(",")[0]): item["resolution"] for item in items}


def test_nonconforming_work_follows_the_records(cli, checked_lab):
    rejected = ("Failed check or calibration", "P-103")
    assert nonconforming_work(cli, *PERIOD) == {rejected: None}  # correct work adds nothing
    add_check_results(cli, checked_lab, [(60,), (0,)], first_day=25)
    cli("equipment", "add", "W-50", "--kind", "check-weight", "--nominal-g", "50")
    cli("qc", "check", "W-50", "--value", "50.0300", expect=1)
    cli("certificate", "issue", "TK-404")
    cli("withdraw", "R-10", "--reason", "wrong bottle")
    score(cli, "0.8665", expect=1)
    balance, proficiency = (rejected[0], "balance"), ("Poor proficiency score", "PT-1")
    found = nonconforming_work(cli, *PERIOD)
    open_items = {key for key, resolution in found.items() if resolution is None}
    assert open_items == {rejected, balance, proficiency, ("Document to review", "C-000001")}
    assert "in control again" in found["Control chart signal", LIQUID]

    passed = cli("qc", "check", "W-50", "--value", "50.0001", "--json").json["run"]
    cli("certificate", "withdraw", "C-1", "--reason", "no valid result")
    cli("equipment", "withdraw", "P-103", "--reason", "uneven bore", "--results-stand")
    cli("qc", "proficiency-tests", "PT-1", "--action", "Bath replaced")
    found = nonconforming_work(cli, *PERIOD)
    assert None not in found.values()
    assert passed in found[balance]
    assert "uneven bore" in found[rejected]
    assert "Bath replaced" in found[proficiency]
    assert {("Withdrawn or replaced document", "C-000001"), ("Invalidated result", "TK-404")} < set(
        found
    )
    april = nonconforming_work(cli, "--since", "2026-04-01", "--until", "2026-04-30")
    assert set(april) == {rejected, proficiency}  # both were still open in April


def test_pack_has_every_linked_file_and_keeps_text_as_text(cli, checked_lab, tmp_path):
    scan, scheme = tmp_path / "scan #1.pdf", "=<b>轮次 1</b>"
    scan.write_bytes(b"a scanned certificate")
    cli("equipment", "add", "../T 1", "--kind", "thermometer")
    certify(cli, "../T 1", "K-old", "2024-01-12", "20=0.01")
    cli(
        "equipment",
        "certify",
        "../T 1",
        "--issuer",
        "NMI",
        "--number",
        "K-new",
        "--date",
        "2025-06-01",
        "--due",
        "2026-06-01",
        "--file",
        scan,
    )
    score(cli, "0.8665", scheme=scheme, expect=1)
    cli("qc", "uncertainty", "set", "bath", "--value", "0.02", "--source", "<Survey 7>")
    pack = cli("qc", "assessment-pack", *PERIOD, "--output", tmp_path / "pack.zip", "--json").json
    assert (pack["selftest_passed"], pack["open_items"], pack["problems"]) == (True, 2, [])
    with ZipFile(tmp_path / "pack.zip") as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    page = lxml.html.fromstring(files.pop("summary.html").decode())
    assert {unquote(link) for link in page.xpath("//@href") if link[0] != "#"} == set(files)
    assert all(name.count("/") == 1 and not name.startswith(".") for name in files)
    assert b"a scanned certificate" in files.values()
    assert verify_document(files["calibration-records/calibration-R-1.pdf"]).ok
    tables = " ".join(table.text_content() for table in page.xpath("//table"))
    assert (scheme in tables, "K-new" in tables, "K-old" in tables) == (True, True, False)
    own, default = (
        [cell.text for cell in page.xpath(f"//tr[starts-with(td[1], '{name}')]/td")][1:]
        for name in ("Temperature difference", "Balance: repeatability")
    )
    assert (own, default) == (["0.02 °C", "<Survey 7>"], ["0.00010 g", "pycnolab's default"])
    assert len(page.xpath(f"//svg[contains(@aria-label, '{LIQUID}')]/svg")) == 15
    sheet = openpyxl.load_workbook(io.BytesIO(files["tables/proficiency-tests.xlsx"])).active
    assert (sheet["C2"].value, sheet["C2"].data_type, sheet["K2"].value) == (scheme, "s", 3)

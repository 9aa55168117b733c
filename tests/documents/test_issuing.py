"""Tests of issuing, amending and withdrawing certificates, and of calibration records."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.operator_actions import (
    TOLUENE,
    edit_settings,
    measure,
    measure_with_extra_mass,
    perform_steps,
    start_determination_run,
    step_arguments,
)

DATA = Path(__file__).parents[1] / "data"
DEJAVU = Path("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")


def test_first_page_has_the_contents_that_the_standards_require(cli, sheet_lab, issue, pages):
    edit_settings(sheet_lab, "[lab]\n", '[lab]\naddress = "1 Quay Road"\n')
    cli("sample", "add", "TK-402", "--customer", "Acme Shipping", "--received-on", "2026-03-15")
    issued = issue()
    assert (issued["number"], issued["density_20c_g_ml"]) == ("C-000001", "0.8668")
    first = pages(issued["path"])[0]
    for expected in (
        *("Test certificate", "Harbour Laboratory", "1 Quay Road", "Page 1 of", "Acme Shipping"),
        *("toluene", "ISO 5281:1980", "2026-03-17", "2026-03-15", "0.8668", "0.0002 g/mL"),
        *("D1555M", "traceability is not established", "no second review", "End of certificate"),
        f"U = {math.ceil(float(issued['expanded_uncertainty_g_ml']) * 1e4) / 1e4} g/mL",
        "15 °C, in vacuo (derived) ASTM D1555M-22 g/mL 0.8714",  # 0.8668 / 0.99470, D1555M's factor
        "15 °C, in air (derived) ASTM D1555M-22 g/mL 0.8703",
    ):
        assert expected in first
    for absent in ("Lot", "Tank", "ccredit", "SIMULATED"):
        assert absent not in first
    assert b"<pdfaid:part>3" in Path(issued["path"]).read_bytes()


def test_deviations_are_gathered_from_the_runs_and_their_calibrations(stage, cli, pages):
    stage.calibrate("P-101"), stage.measure("S-1", "toluene", pycnometer="P-101")
    issued = cli("certificate", "issue", "S-1", "--json").json
    (deviation,) = issued["deviations"]
    assert deviation.startswith("R-1, R-2: The waiting time in the balance case was set to 0 s")
    assert all("SIMULATED" in page for page in pages(issued["path"]))
    assert deviation in pages(issued["path"])[0]


def test_hydrometer_certificate_is_issued_and_verifies(stage, cli):
    stage.measure("S-1", "benzene", hydrometer="H-201")
    issued = cli("certificate", "issue", "S-1", "--json").json
    assert (issued["density_20c_g_ml"], issued["traceable"]) == ("0.8790", True)
    assert cli("verify", issued["path"], "--json").json["ok"]


def test_evidence_has_raw_frames_and_no_data_of_other_customers(cli, sheet_lab, issue):
    cli("sample", "add", "TK-401", "--customer", "Rival Trading")
    cli("sample", "add", "TK-402", "--customer", "Mistaken Ltd")
    cli("sample", "add", "TK-402", "--customer", "Acme")
    (attached,) = PdfReader(issue()["path"]).attachments["evidence.json"]
    evidence = json.loads(attached)
    assert (evidence["format"], evidence["version"]) == ("pycnolab-document", 3)
    assert "37.0516" in [reading["received"] for reading in evidence["records"]["readings"]]
    for foreign in (b"Rival", b"Mistaken", b"TK-401", b"benzene", b"37.2430"):
        assert foreign not in attached


def test_sample_without_a_valid_result_is_rejected_and_uses_no_number(cli, issue):
    def error_text(sample):
        return cli("certificate", "issue", sample, expect=2).err

    measure(cli, "apart"), measure_with_extra_mass(cli, "0.0040", "apart")
    assert "disagree" in error_text("apart")
    cli("withdraw", measure(cli, "withdrawn")["run"], "--reason", "wrong bottle")
    assert "wrong bottle" in error_text("withdrawn")
    start_determination_run(cli, "TK-402")
    assert "is not finished" in error_text("TK-402")
    assert issue("TK-401")["number"] == "C-000001"
    assert "already has the certificate C-000001" in error_text("TK-401")


def test_concurrent_issuers_get_consecutive_numbers(cli, sheet_lab):
    command = [sys.executable, "-m", "daq", "certificate", "issue", "--json"]
    samples = ("TK-401", "TK-402", "TK-402")
    issuers = [subprocess.Popen([*command, name], stdout=subprocess.PIPE) for name in samples]
    answers = [json.loads(issuer.communicate()[0]) for issuer in issuers]
    numbers = sorted(answer.get("number") or answer["error"]["code"] for answer in answers)
    assert numbers == ["C-000001", "C-000002", "conflict"]
    assert cli("verify", "--json").json["ok"]


def test_deleted_pdf_is_restored_with_the_issued_bytes(cli, pdf):
    issued = pdf.read_bytes()
    pdf.unlink()
    cli("certificate", "show", "c1")
    assert pdf.read_bytes() == issued


def test_amendment_names_the_old_certificate_the_reason_and_the_change(cli, pdf, pages):
    cli("sample", "add", "TK-402", "--lot", "L-9")
    new = cli("certificate", "amend", "C-000001", "--reason", "lot left out", "--json").json
    assert new["number"] == "C-000002"
    for expected in ("Replaces C-000001", "lot left out", "The sample detail “Lot”"):
        assert expected in pages(new["path"])[0]
    old = cli("certificate", "show", "C-000001", "--json").json
    assert (old["state"], old["replaced_by"]) == ("superseded", "C-000002")
    again = cli("certificate", "amend", "C-000001", "--reason", "again", expect=2)
    assert "Amend C-000002 instead" in again.err
    assert "Replaces C-000001: lot left out" in cli("trace", "C-000002").out


def test_withdrawal_needs_a_reason_and_appears_in_list_trace_and_verify(cli, pdf):
    cli("certificate", "withdraw", "C-000001", expect=2)
    cli("certificate", "withdraw", "C-000001", "--reason", "wrong tank")
    assert cli("certificate", "list", "--json").json["certificates"][0]["state"] == "withdrawn"
    assert "wrong tank" in cli("trace", "C-000001").out
    assert "wrong tank" in cli("verify", pdf).out


@pytest.mark.parametrize(
    "name",
    ['#panic("x") *b* $x$ <l> @r \\ ]', "../../up/C:\\x", "Δείγμα Проба", "=1+1", "W" * 200],
)
def test_sample_id_is_printed_literally_and_does_not_affect_the_path(
    cli, sheet_lab, issue, pages, name
):
    measure(cli, name)
    path = Path(issue(name)["path"])
    assert path == sheet_lab / "certificates" / "C-000001.pdf"
    assert name.replace(" ", "") in pages(path)[0].replace(" ", "")


def test_character_without_a_glyph_is_rejected_and_uses_no_number(cli, issue):
    measure(cli, "甲苯")
    error_text = cli("certificate", "issue", "甲苯", expect=2).err
    assert "No font has the character" in error_text
    assert "fonts =" in error_text
    assert issue()["number"] == "C-000001"


@pytest.mark.skipif(not DEJAVU.exists(), reason="DejaVu Sans is not installed")
def test_font_in_the_lab_folder_adds_a_writing_system(cli, sheet_lab, issue, pages):
    tifinagh = "ⵜⵓⵍⵡⵉⵏ"
    measure(cli, tifinagh), measure(cli, tifinagh)
    assert "No font has" in cli("certificate", "issue", tifinagh, expect=2).err
    edit_settings(sheet_lab, "[lab]\n", '[certificates]\nfonts = ["fonts"]\n[lab]\n')
    assert "There is no folder" in cli("certificate", "issue", tifinagh, expect=2).err
    (sheet_lab / "fonts").mkdir()
    shutil.copy(DEJAVU, sheet_lab / "fonts")
    assert tifinagh in pages(issue(tifinagh)["path"])[0]


def test_abandoned_runs_and_repeated_steps_are_printed(cli, issue, pages):
    cli("abandon", start_determination_run(cli), "--reason", "a bubble")
    run = measure(cli)["run"]
    cli("repeat", run, "--reason", "misread")
    perform_steps(cli, run, step_arguments(TOLUENE)[-1:])
    measure(cli)
    printed = " ".join(pages(issue("S-1")["path"]))
    assert "The run was abandoned. Reason: a bubble" in printed
    assert "was repeated. Reason: misread" in printed
    assert re.search(
        r"step was repeated, this determination gave 0\.86682\d g/mL\. That value is not used",
        printed,
    )


def test_excluding_a_determination_puts_its_certificate_on_hold(cli, pdf):
    cli("sample", "exclude", "R-6", "--reason", "a drop outside")
    assert cli("certificate", "show", "C-1", "--json").json["state"] == "suspended"
    assert "R-6 was excluded: a drop outside" in cli("certificate", "show", "C-1").out


def test_unusable_logo_is_reported_and_a_valid_logo_is_accepted(cli, sheet_lab, issue):
    edit_settings(sheet_lab, "[lab]\n", '[lab]\nlogo = "logo.svg"\n')
    assert "logo.svg is missing" in cli("certificate", "issue", "TK-402", expect=2).err
    (sheet_lab / "logo.svg").write_text("no picture")
    assert "valid PNG" in cli("certificate", "issue", "TK-402", expect=2).err
    (sheet_lab / "logo.svg").write_bytes(bytes(3_000_000))
    assert "over 2 MB" in cli("certificate", "issue", "TK-402", expect=2).err
    picture = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle r="9"/></svg>'
    (sheet_lab / "logo.svg").write_text(picture)
    assert issue()["number"] == "C-000001"


@pytest.fixture(params=["logo.png", "logo.jpg"])
def documents_with_logo(request, cli, sheet_lab, issue, tmp_path):
    shutil.copy(DATA / request.param, sheet_lab)
    edit_settings(sheet_lab, "[lab]\n", f'[lab]\nlogo = "{request.param}"\n')
    cli("certificate", "calibration", "R-3", "--output", tmp_path / "record.pdf")
    return issue()["path"], tmp_path / "record.pdf"


def test_bitmap_logo_appears_on_both_document_types(documents_with_logo):
    for path in documents_with_logo:
        drawn = PdfReader(path).pages[0]["/Resources"]["/XObject"].values()
        assert [(image["/Width"], image["/Height"]) for image in drawn] == [(24, 16)]


def test_the_signature_starts_on_a_line_of_its_own(pdf):
    """ISO 19005-3, 6.1.9."""
    assert re.findall(rb"%%EOF\n?", pdf.read_bytes()) == [b"%%EOF\n"] * 2


@pytest.mark.skipif(not shutil.which("verapdf"), reason="veraPDF is not installed")
def test_verapdf_finds_both_documents_to_be_pdf_a_3b(documents_with_logo):
    command = [shutil.which("verapdf"), "--flavour", "3b", "--format", "text", "--verbose"]
    report = subprocess.run([*command, *documents_with_logo], capture_output=True, text=True).stdout
    assert [line.split()[0] for line in report.splitlines()] == ["PASS", "PASS"], report


@pytest.mark.skipif(os.name != "posix", reason="Windows has no file modes")
def test_only_the_owner_can_read_the_key_file(sheet_lab, pdf):
    assert (sheet_lab / "keys" / "signing-key.pem").stat().st_mode & 0o777 == 0o600


def test_lost_key_is_not_silently_replaced(cli, sheet_lab, pdf):
    (sheet_lab / "keys" / "signing-key.pem").unlink()
    assert "is missing" in cli("certificate", "issue", "TK-401", expect=4).err


@pytest.mark.parametrize(
    ("run", "expected"), [("R-1", ["Accepted", "9.767237", "U ="]), ("R-3", ["Rejected", "1.100"])]
)
def test_every_calibration_has_a_record(cli, sheet_lab, tmp_path, pages, run, expected):
    cli("certificate", "calibration", run, "--output", tmp_path / "record.pdf")
    first = pages(tmp_path / "record.pdf")[0]
    assert [text for text in (*expected, "+0.5 limit", "15.00") if text not in first] == []


def test_a_data_correction_is_printed_with_its_unit_and_its_effect(cli, issue, pages):
    run = measure(cli)["run"]
    cli("correct", run, "--filled", "37.0515", "--reason", "misread")
    printed = " ".join(pages(issue("S-1")["path"]))
    assert "corrected from 37.0516 g to 37.0515 g" in printed
    assert re.search(
        r"Before the data correction, this determination gave 0\.86682\d g/mL", printed
    )

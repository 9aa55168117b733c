"""Tests that all printed text is verified, in any writing system, and stays inside the margins."""

import json
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from daq.verification.document import verify_document
from tests.documents import authority, fuzzing
from tests.documents.forging import evidence_of, signed_with_pages, with_new_presentation
from tests.operator_actions import edit_settings

DEJAVU = Path("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")


def reprinted(folder, evidence, old, new):
    """Return a signed PDF with true evidence, but with one text changed on the pages."""
    stated = json.dumps(evidence["content"], ensure_ascii=False)
    assert old in stated
    return signed_with_pages(folder, evidence, json.loads(stated.replace(old, new)))


def test_changed_text_in_any_writing_system_fails(cli, sheet_lab, issue):
    edit_settings(sheet_lab, "Harbour Laboratory", "Χημείο Πειραιώς")
    cli("sample", "add", "TK-402", "--customer", "Анна “Нефть”", "--lot", "L-9", "--tank", "±4")
    evidence = evidence_of(Path(issue()["path"]))
    added = '{"finding": "Годен", "answer": "0.8670"}'
    for old, new, message in (
        ("Πειραιώς", "Πειραιάς", "the PDF's attached data says “Χημείο Πειραιώς”"),
        ("Анна", "Ана", "the PDF's attached data says “Анна"),
        ("±4", "4", "the PDF's attached data says “±4”"),
        ('"L-9', '"L-91', "says “L-91”, but the PDF's attached data says “L-9”"),
        ('"answers": []', f'"answers": [{added}]', "issued with the findings"),
        ('"P-101"', '"P-102"', "says “P-102”, but the PDF's attached data says “P-101”"),
    ):
        forged = reprinted(sheet_lab, evidence, old, new)
        assert message in " ".join(verify_document(forged).problems), new


@pytest.mark.skipif(not DEJAVU.exists(), reason="DejaVu Sans is not installed")
def test_order_of_right_to_left_text_is_checked(cli, sheet_lab, issue):
    (sheet_lab / "fonts").mkdir()
    shutil.copy(DEJAVU, sheet_lab / "fonts")
    edit_settings(sheet_lab, "[lab]\n", '[certificates]\nfonts = ["fonts"]\n[lab]\n')
    names = "--customer", "مختبر الميناء (12) Ltd", "--contact", "שָׁלוֹם עולם", "--lot", "q̣́ a\u00adb"
    cli("sample", "add", "TK-402", *names)
    evidence = evidence_of(Path(issue()["path"]))
    for old, new in (("مختبر الميناء", "الميناء مختبر"), ("עולם", "עלום")):
        assert old in verify_document(reprinted(sheet_lab, evidence, old, new)).problems[0]


def test_people_are_shown_by_their_full_names(sheet_lab, pdf, pages):
    evidence = evidence_of(pdf)
    evidence["content"]["full_names"] = [
        {"account": "analyst", "name": "Sue Wong, Quality Manager"}
    ]
    evidence = with_new_presentation(evidence)
    pdf.write_bytes(reprinted(sheet_lab, evidence, "Sue", "Sue"))
    assert "Authorised by Sue Wong, Quality Manager" in " ".join(pages(pdf))
    assert verify_document(pdf.read_bytes()).ok
    assert not verify_document(reprinted(sheet_lab, evidence, "Sue Wong", "analyst")).ok


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
def test_longest_and_widest_details_stay_inside_the_margins(cli, issue):
    details = "--customer", "Ж" * 2000, "--contact", "WWWWWWWWWWWWWWWWWWW " * 100
    cli("sample", "add", "TK-402", *details, "--condition", "Ǆ" * 2000)
    boxes = subprocess.run(["pdftotext", "-bbox", issue()["path"], "-"], capture_output=True).stdout
    words = list(ElementTree.fromstring(boxes).iterfind(".//{*}word"))
    seen = "".join(word.text for word in words)
    assert (seen.count("Ж"), seen.count("Ǆ")) == (2000, 2000)
    assert max(float(word.get("xMax")) for word in words) < (210 - 19) * 72 / 25.4
    wide = [word for word in words if word.text[0] in "ЖWǄ"]
    assert max(float(word.get("yMax")) for word in wide) < (297 - 17) * 72 / 25.4


def test_text_outside_the_margins_fails(cli, sheet_lab, issue):
    cli("spec", "add", "Ours", "--min", "0.865", "--at", "20C")
    cli("sample", "add", "TK-402", "--spec", "Ours")
    evidence = evidence_of(Path(issue()["path"]))
    evidence["content"]["conformity"]["name"] = "Ǆ " * 6000  # a panel stays on one page
    evidence = with_new_presentation(evidence)
    assert "runs off page" in " ".join(
        verify_document(reprinted(sheet_lab, evidence, "", "")).problems
    )


@pytest.fixture
def record(cli, sheet_lab, tmp_path):
    cli("certificate", "calibration", "R-1", "--output", tmp_path / "record.pdf")
    return tmp_path / "record.pdf"


def test_calibration_record_verifies_without_a_lab(cli, sheet_lab, record, tmp_path):
    (tmp_path / "lab.pem").write_text(cli("certificate", "key").out)
    cli("verify", "--against", record)
    shutil.rmtree(sheet_lab)
    assert "V20 = 9.767237" in cli("trace", record).out
    answer = cli("verify", record, "--trust", tmp_path / "lab.pem", "--json").json
    assert (answer["signer"]["confirmed"], answer["warnings"]) == (True, [])
    assert (answer["calibration"]["intercept_ml"], answer["certificate"]) == ("9.767237", None)
    assert "Verified: the file has not been changed" in cli("verify", record).out
    cargo = "--temperature", "20C", "--base", "15C", "--volume", "1L"
    assert "no readable attached data" in cli("vcf", "--certificate", record, *cargo, expect=2).err


def test_signed_calibration_line_that_differs_from_the_evidence_fails(cli, sheet_lab, record):
    genuine = json.dumps(evidence_of(record))
    first = json.loads(genuine)["runs"][0]["steps"][0]["readings"][0]["received"]
    moved = genuine.replace('"9.767237"', '"9.767337"')
    for evidence, printed, message in (
        (
            moved,
            moved,
            "states 9.767337 for the value 'intercept_ml', but recalculation gives 9.767237",
        ),
        (genuine, moved, "the PDF's attached data says “V20 / mL = 9.767237"),
        (genuine.replace(f'"received": "{first}"', '"received": "1.0"'), genuine, "from its frame"),
    ):
        content = json.loads(printed)["content"]
        record.write_bytes(signed_with_pages(sheet_lab, json.loads(evidence), content))
        assert message in cli("verify", record, expect=1).out


def test_altered_copies_fail_without_a_crash(cli, sheet_lab, issue, tmp_path):
    with authority.stamping_service() as url:
        key = authority.make_signing_key("CN=Harbour Laboratory", by=authority.root_authority())
        authority.install_key(sheet_lab, key, timestamp_url=url)
        cli("certificate", "calibration", "R-3", "--output", tmp_path / "record.pdf")
        certificate = Path(issue()["path"]).read_bytes()
    assert fuzzing.undetected_changes(certificate, 100, 1, authority.root_authority().chain) == []
    assert fuzzing.undetected_changes((tmp_path / "record.pdf").read_bytes(), 60, 2) == []

"""All that a signed page says is checked, in any script, and stays on the page."""

import json
import shutil
import subprocess
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest
from pypdf import PdfReader

from daq.certificates import keys, signature
from daq.certificates.checking import check_pdf
from daq.certificates.evidence import attached_to
from daq.certificates.typeset import typeset
from daq.lab.folder import Lab
from tests.certificates import authority, fuzzing
from tests.hands import edit_settings

DEJAVU = Path("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")
PICTURE = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 1"/>'


def signed_with_pages(folder, template, printed, files):
    with Lab.open(folder, "forger") as lab:
        forged = typeset(lab, template, printed, files, datetime.now(UTC))
        return signature.sign(forged, keys.signing_key(lab), "forger", "Authorised")


def reprinted(folder, attached, old, new):
    """Soundly signed and with true evidence, but with one text changed on the pages."""
    stated = json.dumps(attached.statement, ensure_ascii=False)
    assert old in stated
    printed = json.loads(stated.replace(old, new))
    return signed_with_pages(folder, "certificate", printed, {"evidence.json": attached.as_text()})


def test_a_page_that_differs_in_any_script_fails(cli, sheet_lab, issue):
    edit_settings(sheet_lab, "Harbour Laboratory", "Χημείο Πειραιώς")
    cli("sample", "add", "TK-402", "--customer", "Анна “Нефть”", "--lot", "L-9", "--tank", "±4")
    attached = attached_to(Path(issue()["path"]).read_bytes())
    added = '{"finding": "Годен", "answer": "0.8670"}'
    for old, new, words in (
        ("Πειραιώς", "Πειραιάς", "does not say “Χημείο Πειραιώς”"),
        ("Анна", "Ана", "leave out “Customer Анна"),
        ("±4", "4", "leave out “Tank"),
        ('"L-9', '"L-91', "says “L-91”, and the evidence does not"),
        ('"answers": []', f'"answers": [{added}]', "and the evidence does not"),
        ('"P-101"', '"P-102"', "leave out “R-"),
    ):
        forged = reprinted(sheet_lab, attached, old, new)
        assert words in " ".join(check_pdf(forged).problems), new


@pytest.mark.skipif(not DEJAVU.exists(), reason="DejaVu Sans is not installed")
def test_text_from_right_to_left_is_checked_in_its_order(cli, sheet_lab, issue):
    (sheet_lab / "fonts").mkdir()
    shutil.copy(DEJAVU, sheet_lab / "fonts")
    edit_settings(sheet_lab, "[lab]\n", '[certificates]\nfonts = ["fonts"]\n[lab]\n')
    names = "--customer", "مختبر الميناء (12) Ltd", "--contact", "שָׁלוֹם עולם", "--lot", "q̣́ a\u00adb"
    cli("sample", "add", "TK-402", *names)
    attached = attached_to(Path(issue()["path"]).read_bytes())
    for old, new in (("مختبر الميناء", "الميناء مختبر"), ("עולם", "עלום")):
        assert "leave out" in check_pdf(reprinted(sheet_lab, attached, old, new)).problems[0]


def test_people_are_shown_by_their_full_names(sheet_lab, pdf, pages):
    attached = attached_to(pdf.read_bytes())
    attached.statement["people"] = {"analyst": "Sue Wong, Quality Manager"}
    pdf.write_bytes(reprinted(sheet_lab, attached, "Sue", "Sue"))
    assert "Signed by Sue Wong, Quality Manager" in " ".join(pages(pdf))
    assert check_pdf(pdf.read_bytes()).ok
    assert not check_pdf(reprinted(sheet_lab, attached, "Sue Wong", "analyst")).ok


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler is not installed")
def test_the_longest_and_widest_details_stay_on_the_pages(cli, issue):
    details = "--customer", "Ж" * 2000, "--contact", "WWWWWWWWWWWWWWWWWWW " * 100
    cli("sample", "add", "TK-402", *details, "--condition", "Ǆ" * 2000)
    boxes = subprocess.run(["pdftotext", "-bbox", issue()["path"], "-"], capture_output=True).stdout
    words = list(ElementTree.fromstring(boxes).iterfind(".//{*}word"))
    seen = "".join(each.text for each in words)
    assert (seen.count("Ж"), seen.count("Ǆ")) == (2000, 2000)
    assert max(float(each.get("xMax")) for each in words) < (210 - 19) * 72 / 25.4
    wide = [each for each in words if each.text[0] in "ЖWǄ"]
    assert max(float(each.get("yMax")) for each in wide) < (297 - 19) * 72 / 25.4


def test_what_would_run_off_the_page_is_not_signed(sheet_lab, pdf):
    attached = attached_to(pdf.read_bytes())
    attached.statement["software"] = "Ǆ " * 6000  # in the block that is kept on one page
    assert "runs off page" in " ".join(check_pdf(reprinted(sheet_lab, attached, "", "")).problems)


@pytest.fixture
def record(cli, sheet_lab, tmp_path):
    cli("certificate", "calibration", "R-1", "--output", tmp_path / "record.pdf")
    return tmp_path / "record.pdf"


def test_a_calibration_record_verifies_with_no_lab(cli, sheet_lab, record, tmp_path):
    (tmp_path / "lab.pem").write_text(cli("certificate", "key").out)
    cli("verify", "--against", record)
    shutil.rmtree(sheet_lab)
    assert "V20 = 9.767237" in cli("trace", record).out
    answer = cli("verify", record, "--trust", tmp_path / "lab.pem", "--json").json
    assert (answer["signer"]["confirmed"], answer["warnings"]) == (True, [])
    assert (answer["calibration"]["intercept_ml"], answer["certificate"]) == ("9.767237", None)
    assert "its line follows from its readings" in cli("verify", record).out
    cargo = "--temperature", "20C", "--base", "15C", "--volume", "1L"
    assert "no readable evidence" in cli("vcf", "--certificate", record, *cargo, expect=2).err


def test_a_signature_does_not_save_a_line_that_does_not_follow(cli, sheet_lab, record):
    true = PdfReader(record).attachments["calibration.json"][0].decode()
    first = json.loads(true)["records"]["readings"][0]["received"]
    moved = true.replace('"9.767237"', '"9.767337"')
    for attached, printed, words in (
        (moved, moved, "states intercept_ml as 9.767337, but its evidence gives 9.767237"),
        (true, moved, "leave out “V20 / mL = 9.767237"),
        (true.replace(f'"received": "{first}"', '"received": "1.0"'), true, "from its frame"),
    ):
        files = {"calibration.json": attached, "plot.svg": PICTURE}
        stated = json.loads(printed)["calibration"]
        record.write_bytes(signed_with_pages(sheet_lab, "calibration", stated, files))
        assert words in cli("verify", record, expect=1).out


def test_no_changed_copy_passes_or_crashes(cli, sheet_lab, issue, tmp_path):
    with authority.stamping_service() as url:
        key = authority.certified("CN=Harbour Laboratory", by=authority.root())
        authority.install(sheet_lab, key, timestamp_url=url)
        cli("certificate", "calibration", "R-3", "--output", tmp_path / "record.pdf")
        certificate = Path(issue()["path"]).read_bytes()
    assert fuzzing.passed(certificate, 100, 1, authority.root().chain) == []
    assert fuzzing.passed((tmp_path / "record.pdf").read_bytes(), 60, 2) == []

"""The checker accepts and displays genuine documents, and only those of its own laboratory."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from tests.checker.customer import DATA, trusted_keys
from tests.checker.forging import verifies
from tests.documents import authority
from tests.operator_actions import edit_settings
from tests.web.serving import client_of

HARBOUR = "CN=Harbour Laboratory"
DEJAVU = Path("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")


@pytest.fixture
def issued(cli, sheet_lab):
    def issue(sample="TK-402"):
        return Path(cli("certificate", "issue", sample, "--json").json["path"]).read_bytes()

    return issue


def test_verify_accepts_documents_of_release_1_1_0(signer, documents):
    """If this fails, a frozen reader or a released method version has been changed."""
    assert len(documents) == 12
    assert [
        name for name, pdf in documents.items() if not verifies(pdf, trusted_keys(signer))
    ] == []


def test_checker_accepts_the_documents_of_release_1_1_0(customer, documents):
    assert [name for name, pdf in documents.items() if not customer.accepts(pdf)] == []


def test_checker_accepts_new_documents_of_every_method(customer, new_documents):
    assert len(new_documents) == 12
    assert [name for name, pdf in new_documents.items() if not customer.accepts(pdf)] == []


def test_checker_accepts_the_certificates_of_release_1_0_0(cli, folder, open_checker):
    cli("restore", DATA / "certificates-evidence-1.zip")
    customer, shown = open_checker(), []
    for path in sorted((folder / "certificates").iterdir()):
        assert customer.accepts(path.read_bytes())
        shown.append(customer.page.inner_text(".result strong"))
    assert shown == ["0.8668", "0.8668", "0.8668", "0.8788", "0.8643"]


def test_checker_shows_the_values_the_raw_bytes_and_its_limits(customer, documents):
    assert customer.page.locator("input[type=file]").count() == 1
    assert customer.page.locator("[data-verdict]").count() == 0
    assert customer.accepts(documents["sheet"])
    for message in ("0.8668 g/mL at 20 °C", "Δείγμα Shipping", "CONDITIONAL PASS", "37.0516"):
        assert message in customer.text
    assert "SIMULATED" not in customer.text
    assert customer.accepts(documents["pycnometer"])
    for message in ("S S 29.40", " g\\r\\n", "are SIMULATED", "since withdrawn", "cannot confirm"):
        assert message in customer.text
    assert customer.accepts(documents["us-units"])
    assert "t in air" in customer.text
    assert not customer.accepts(documents["sheet"] + b"\n")
    assert "0.8668" not in customer.text
    assert customer.page.locator("[data-verdict]").count() == 1


def test_checker_is_small_fits_a_phone_and_is_accessible(customer, documents, tmp_path):
    assert (tmp_path / "checker.html").stat().st_size < 300_000
    customer.page.set_viewport_size({"width": 390, "height": 800})
    for pdf in (documents["meter"], documents["us-units"], b""):
        customer.verdict(pdf)
        assert Axe().run(customer.page).response["violations"] == []
        assert customer.page.evaluate("document.documentElement.scrollWidth") <= 390


def test_only_one_file_can_be_dropped_at_a_time(customer, documents):
    drop = """([bytes, count]) => {
      const dataTransfer = new DataTransfer();
      while (count--) dataTransfer.items.add(new File([new Uint8Array(bytes)], "a.pdf"));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    customer.page.evaluate(drop, [list(documents["hydrometer"]), 1])
    assert customer.page.get_attribute("[data-verdict]", "data-verdict") == "verified"
    customer.page.evaluate(drop, [[], 2])
    assert "one PDF at a time" in customer.text
    assert customer.page.locator("[data-verdict]").count() == 0


def test_markup_in_the_file_and_the_laboratory_name_stays_text(
    cli, sheet_lab, issued, open_checker
):
    markup = "</script><img src=x onerror=alert(1)><!--"
    edit_settings(sheet_lab, "Harbour Laboratory", markup)
    cli("sample", "add", "TK-402", "--customer", markup, "--lot", "<p data-verdict=failed>")
    pdf, customer = issued(), open_checker()
    assert customer.verdict(pdf, f"{markup}\u202efdp.exe") == "verified"
    assert customer.text.count(markup) == 4  # the file, the signer, the lab and the customer
    assert "[U+202E]fdp.exe" in customer.text
    assert customer.page.locator("img").count() == 0


@pytest.mark.skipif(not DEJAVU.exists(), reason="DejaVu Sans is not installed")
def test_certificate_in_other_scripts_is_accepted(cli, sheet_lab, issued, open_checker):
    (sheet_lab / "fonts").mkdir()
    shutil.copy(DEJAVU, sheet_lab / "fonts")
    edit_settings(sheet_lab, "[lab]\n", '[certificates]\nfonts = ["fonts"]\n[lab]\n')
    names = "--customer", "مختبر الميناء (12) Ltd", "--contact", "שָׁלוֹם עולם", "--lot", "q̣́ a\u00adb"
    cli("sample", "add", "TK-402", *names, "--condition", "Ж" * 2000, "--tank", "Việt ☃ ½")
    assert open_checker().accepts(issued())


def test_checker_trusts_only_the_keys_that_the_laboratory_has_used(
    sheet_lab, issued, open_checker, documents
):
    first, before = issued(), open_checker()
    made = [first]
    for sample, private in (
        ("TK-401", rsa.generate_private_key(65537, 2048)),
        ("TK-403", ec.generate_private_key(ec.SECP521R1())),
    ):
        authority.install_key(
            sheet_lab,
            authority.make_signing_key(HARBOUR, by=authority.root_authority(), private=private),
        )
        made.append(issued(sample))
    assert [before.accepts(pdf) for pdf in made] == [True, False, False]
    assert "is not from Harbour Laboratory" in before.text
    after, present = open_checker(), open_checker("--present-key-only")
    assert [after.accepts(pdf) for pdf in (*made, documents["sheet"])] == [True, True, True, False]
    assert [present.accepts(pdf) for pdf in made] == [False, False, True]


@pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("openssl"), reason="Unix's OpenSSL is not here"
)
def test_key_restricted_to_rsa_pss_is_verified(sheet_lab, issued, open_checker):
    files = "-keyout", "ours.key", "-out", "ours.pem", "-subj", f"/{HARBOUR}"
    command = "openssl", "req", "-x509", "-nodes", "-newkey", "rsa-pss", *files
    subprocess.run(command, cwd=sheet_lab, check=True, capture_output=True)
    authority.configure_certificates(sheet_lab, key="ours.key", signer="ours.pem")
    assert open_checker().accepts(issued())


def test_checker_reports_an_embedded_certificate_of_another_laboratory(
    cli, manual_lab, documents, open_checker, tmp_path
):
    (tmp_path / "theirs.pdf").write_bytes(documents["sheet"])
    (tmp_path / "tanks.csv").write_text("certificate,temperature,volume\ntheirs.pdf,20C,1000 m3\n")
    cli("cargo", tmp_path / "tanks.csv", "--base", "20C", "--record", "B/L 7")
    customer = open_checker()
    assert customer.accepts((manual_lab / "reports" / "Q-000001.pdf").read_bytes())
    assert "866.800 t in vacuo" in customer.text
    assert "Who signed the attached test certificate C-000001" in customer.text


def test_command_replaces_only_a_checker_and_explains_errors(cli, manual_lab, tmp_path):
    def error_text(output):
        return cli("certificate", "checker", "--output", tmp_path / output, expect=2).err

    (tmp_path / "index.html").write_text("the lab's own page")
    assert "was not changed" in error_text("index.html")
    assert "must end in .html" in error_text("checker.pdf")
    assert "There is no folder" in error_text("away/checker.html")
    for _ in range(2):
        cli("certificate", "checker", "--output", tmp_path / "checker.html")
    assert "PRIVATE" not in (tmp_path / "checker.html").read_text("utf-8")
    private = ec.generate_private_key(ec.BrainpoolP256R1())
    authority.install_key(manual_lab, authority.make_signing_key(HARBOUR, private=private))
    assert "browsers cannot verify" in error_text("checker.html")


def test_certificates_page_offers_the_checker(cli, signer, tmp_path):
    cli("certificate", "checker", "--output", tmp_path / "checker.html")
    with client_of(signer, None) as client:
        assert 'href="/checker.html"' in client.get("/certificates").text
        given = client.get("/checker.html")
    assert given.headers["Content-Disposition"].startswith("attachment")
    assert given.content == (tmp_path / "checker.html").read_bytes()

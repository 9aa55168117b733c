"""Honest papers pass the checker, which shows them, and only for the lab that made it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from tests.checker import papers as making
from tests.checker.customer import DATA, trusted_by
from tests.checker.forging import verifies
from tests.documents import authority
from tests.hands import edit_settings
from tests.web.serving import client_of

HARBOUR = "CN=Harbour Laboratory"
DEJAVU = Path("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf")


@pytest.fixture
def issued(cli, sheet_lab):
    def issue(sample="TK-402"):
        return Path(cli("certificate", "issue", sample, "--json").json["path"]).read_bytes()

    return issue


def test_the_papers_of_release_1_1_0_verify_for_ever(signer, papers):
    """If this fails, today's rules have moved: give those formats a reader, as version_1.py is."""
    assert len(papers) == 12
    assert [name for name, pdf in papers.items() if not verifies(pdf, trusted_by(signer))] == []


def test_and_so_they_do_in_the_checker(customer, papers):
    assert [name for name, pdf in papers.items() if not customer.accepts(pdf)] == []


def test_todays_papers_pass_it_by_every_method(folder, hand_over):
    made = making.build(folder)
    customer = hand_over()
    assert [name for name, pdf in made.items() if not customer.accepts(pdf)] == []


def test_the_certificates_of_release_1_0_0_pass_it(cli, folder, hand_over):
    cli("restore", DATA / "certificates-evidence-1.zip")
    customer, shown = hand_over(), []
    for path in sorted((folder / "certificates").iterdir()):
        assert customer.accepts(path.read_bytes())
        shown.append(customer.page.inner_text(".result strong"))
    assert shown == ["0.8668", "0.8668", "0.8668", "0.8788", "0.8643"]


def test_it_shows_what_was_signed_the_raw_bytes_and_what_it_did_not_check(customer, papers):
    assert customer.page.locator("input[type=file]").count() == 1
    assert customer.page.locator("[data-verdict]").count() == 0
    assert customer.accepts(papers["sheet"])
    for words in ("0.8668 g/mL at 20 °C", "Δείγμα Shipping", "CONDITIONAL PASS", "37.0516"):
        assert words in customer.reads
    assert "SIMULATED" not in customer.reads
    assert customer.accepts(papers["pycnometer"])
    for words in ("S S 29.40", " g\\r\\n", "are SIMULATED", "since withdrawn", "parsing of the"):
        assert words in customer.reads
    assert customer.accepts(papers["us-units"])
    assert "t in air" in customer.reads
    assert not customer.accepts(papers["sheet"] + b"\n")
    assert "0.8668" not in customer.reads
    assert customer.page.locator("[data-verdict]").count() == 1


def test_it_is_small_fits_a_phone_and_axe_finds_nothing(customer, papers, tmp_path):
    assert (tmp_path / "checker.html").stat().st_size < 300_000
    customer.page.set_viewport_size({"width": 390, "height": 800})
    for pdf in (papers["meter"], papers["us-units"], b""):
        customer.verdict(pdf)
        assert Axe().run(customer.page).response["violations"] == []
        assert customer.page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_file_may_be_dropped_but_only_one_at_a_time(customer, papers):
    drop = """([bytes, count]) => {
      const dataTransfer = new DataTransfer();
      while (count--) dataTransfer.items.add(new File([new Uint8Array(bytes)], "a.pdf"));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    customer.page.evaluate(drop, [list(papers["hydrometer"]), 1])
    assert customer.page.get_attribute("[data-verdict]", "data-verdict") == "verified"
    customer.page.evaluate(drop, [[], 2])
    assert "one PDF at a time" in customer.reads
    assert customer.page.locator("[data-verdict]").count() == 0


def test_text_from_the_file_and_the_labs_name_stay_text(cli, sheet_lab, issued, hand_over):
    markup = "</script><img src=x onerror=alert(1)><!--"
    edit_settings(sheet_lab, "Harbour Laboratory", markup)
    cli("sample", "add", "TK-402", "--customer", markup, "--lot", "<p data-verdict=failed>")
    pdf, customer = issued(), hand_over()
    assert customer.verdict(pdf, f"{markup}\u202efdp.exe") == "verified"
    assert customer.reads.count(markup) == 4  # the file, the signer, the lab and the customer
    assert "[U+202E]fdp.exe" in customer.reads
    assert customer.page.locator("img").count() == 0


@pytest.mark.skipif(not DEJAVU.exists(), reason="DejaVu Sans is not installed")
def test_a_paper_in_other_scripts_passes(cli, sheet_lab, issued, hand_over):
    (sheet_lab / "fonts").mkdir()
    shutil.copy(DEJAVU, sheet_lab / "fonts")
    edit_settings(sheet_lab, "[lab]\n", '[certificates]\nfonts = ["fonts"]\n[lab]\n')
    names = "--customer", "مختبر الميناء (12) Ltd", "--contact", "שָׁלוֹם עולם", "--lot", "q̣́ a\u00adb"
    cli("sample", "add", "TK-402", *names, "--condition", "Ж" * 2000, "--tank", "Việt ☃ ½")
    assert hand_over().accepts(issued())


def test_it_holds_every_key_that_the_lab_has_used_and_no_other(
    sheet_lab, issued, hand_over, papers
):
    first, before = issued(), hand_over()
    made = [first]
    for sample, private in (
        ("TK-401", rsa.generate_private_key(65537, 2048)),
        ("TK-403", ec.generate_private_key(ec.SECP521R1())),
    ):
        authority.install(
            sheet_lab, authority.certified(HARBOUR, by=authority.root(), private=private)
        )
        made.append(issued(sample))
    assert [before.accepts(pdf) for pdf in made] == [True, False, False]
    assert "ask it for a new checker" in before.reads
    after, present = hand_over(), hand_over("--present-key-only")
    assert [after.accepts(pdf) for pdf in (*made, papers["sheet"])] == [True, True, True, False]
    assert [present.accepts(pdf) for pdf in made] == [False, False, True]


@pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("openssl"), reason="Unix's OpenSSL is not here"
)
def test_a_key_for_rsa_pss_alone_is_checked(sheet_lab, issued, hand_over):
    files = "-keyout", "ours.key", "-out", "ours.pem", "-subj", f"/{HARBOUR}"
    command = "openssl", "req", "-x509", "-nodes", "-newkey", "rsa-pss", *files
    subprocess.run(command, cwd=sheet_lab, check=True, capture_output=True)
    authority.configure(sheet_lab, key="ours.key", signer="ours.pem")
    assert hand_over().accepts(issued())


def test_a_report_on_another_labs_certificate_says_so(cli, manual_lab, papers, hand_over, tmp_path):
    (tmp_path / "theirs.pdf").write_bytes(papers["sheet"])
    (tmp_path / "tanks.csv").write_text("certificate,temperature,volume\ntheirs.pdf,20C,1000 m3\n")
    cli("cargo", tmp_path / "tanks.csv", "--base", "20C", "--record", "B/L 7")
    customer = hand_over()
    assert customer.accepts((manual_lab / "reports" / "Q-000001.pdf").read_bytes())
    assert "866.800 t in vacuo" in customer.reads
    assert "Who signed C-000001, inside it" in customer.reads


def test_the_command_replaces_only_a_checker_and_names_what_is_wrong(cli, manual_lab, tmp_path):
    def refusal(output):
        return cli("certificate", "checker", "--output", tmp_path / output, expect=2).err

    (tmp_path / "index.html").write_text("the lab's own page")
    assert "is left as it is" in refusal("index.html")
    assert "End the name" in refusal("checker.pdf")
    assert "There is no folder" in refusal("away/checker.html")
    for _ in range(2):
        cli("certificate", "checker", "--output", tmp_path / "checker.html")
    assert "PRIVATE" not in (tmp_path / "checker.html").read_text("utf-8")
    private = ec.generate_private_key(ec.BrainpoolP256R1())
    authority.install(manual_lab, authority.certified(HARBOUR, private=private))
    assert "browsers cannot check" in refusal("checker.html")


def test_the_certificates_page_gives_it(cli, signer, tmp_path):
    cli("certificate", "checker", "--output", tmp_path / "checker.html")
    with client_of(signer, None) as client:
        assert 'href="/checker.html"' in client.get("/certificates").text
        given = client.get("/checker.html")
    assert given.headers["Content-Disposition"].startswith("attachment")
    assert given.content == (tmp_path / "checker.html").read_bytes()

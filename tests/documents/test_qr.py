"""Tests of a document's verification advice, and of its QR code as scanned from the page."""

from hashlib import sha256
from pathlib import Path
from ssl import PEM_cert_to_DER_cert

import pypdfium2
import pytest
import zxingcpp


def scanned(path):
    """Return the QR codes on page 1 at 120 dpi, which is coarser than any phone camera."""
    with pypdfium2.PdfDocument(Path(path).read_bytes()) as document:
        picture = document[0].render(120 / 72, grayscale=True).to_numpy().copy()
    return [code.text.splitlines() for code in zxingcpp.read_barcodes(picture)]


@pytest.fixture
def fingerprint(cli, sheet_lab):
    return sha256(PEM_cert_to_DER_cert(cli("certificate", "key").out)).hexdigest()


def test_certificate_qr_code_has_the_number_result_and_fingerprint(cli, issue, fingerprint):
    cli("spec", "add", "light", "--max", "0.860")
    cli("sample", "add", "TK-402", "--spec", "light")
    result = ["0.8668 g/mL at 20 C in vacuo", "U 0.0005 g/mL", "Conformity: fail"]
    assert scanned(issue()["path"]) == [
        ["Certificate C-000001", *result, f"Key SHA-256 {fingerprint}"]
    ]


def test_report_qr_code_has_the_weights_and_a_draft_has_no_code(
    cli, sheet_lab, fingerprint, tmp_path
):
    sheet = tmp_path / "tanks.csv"
    rows = [f"T-4,{gauging},toluene,20C,0.8668" for gauging in ("opening,10000 m3", "closing,0 m3")]
    sheet.write_text("\n".join(["tank,gauging,volume,product,temperature,density", *rows]))
    cli("cargo", sheet, "--base", "20C", "--output", tmp_path / "draft.pdf")
    assert scanned(tmp_path / "draft.pdf") == []
    cli("cargo", sheet, "--base", "20C", "--record", "B/L 7")
    # 10,000 m³ × 0.8668; in air, × (1.000149926 × 0.8668 − 0.0011994).
    ((number, direction, in_air, in_vacuo, key),) = scanned(sheet_lab / "reports" / "Q-000001.pdf")
    assert (number, key) == ("Report Q-000001", f"Key SHA-256 {fingerprint}")
    assert direction == "Quantity delivered"
    assert float(in_air.removesuffix(" t in air")) == pytest.approx(8657.3, abs=0.1)
    assert float(in_vacuo.removesuffix(" t in vacuo")) == pytest.approx(8668.0, abs=0.1)


def test_verification_advice_fits_on_two_lines(pdf, fingerprint):
    with pypdfium2.PdfDocument(pdf.read_bytes()) as document:
        lines = document[0].get_textpage().get_text_range().splitlines()
    how, key, end = lines[-5:-2]
    assert "End of certificate" in end
    assert "open it with the laboratory's checker" in how
    assert fingerprint in key.replace(" ", "")

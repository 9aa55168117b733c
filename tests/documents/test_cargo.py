"""Tests of `vcf --certificate`, which takes the density from a test certificate."""

import csv
import shutil

import pytest

from tests.audit.tampering import connection_without_triggers

TANK = ("--temperature", "31.5C", "--base", "15C", "--volume", "35129L")
# D1555M's printed factors for toluene, to 15 °C.
AT_20C, AT_31_5C = 0.99470, 0.98253


def convert(cli, certificate, *more, expect=0):
    return cli("vcf", "--certificate", certificate, *TANK, *more, "--json", expect=expect).json


def error_message(cli, certificate, *more):
    return convert(cli, certificate, *more, expect=2)["error"]["message"]


def test_certificate_number_or_pdf_gives_the_product_and_density(cli, pdf, tmp_path):
    for answer in (convert(cli, "C-000001"), convert(cli, pdf, "--lab", tmp_path / "none")):
        assert (answer["certificate"], answer["product"]) == ("C-000001", "toluene")
        assert answer["weight_vacuo"] == pytest.approx(35129 * AT_31_5C * 0.8668 / AT_20C, rel=1e-5)
    assert any("signer is not confirmed" in warning for warning in answer["warnings"])


def test_certificate_cannot_be_combined_with_another_product_or_density(cli, pdf):
    assert "is toluene, but benzene" in error_message(cli, "C-000001", "--product", "benzene")
    assert "a density was also entered" in error_message(cli, "C-000001", "--density", "0.87")
    assert "no certificate 'C-2'" in error_message(cli, "C-2")
    assert "no file" in error_message(cli, "missing.pdf")


def test_invalid_certificate_is_rejected_and_its_successor_is_named(cli, pdf):
    cli("certificate", "amend", "C-000001", "--reason", "a detail")
    for old in ("C-000001", pdf):
        assert "superseded. The latest certificate of the sample is C-000002" in error_message(
            cli, old
        )
    cli("withdraw", "R-1", "--reason", "a crack")
    assert "result that is no longer valid" in error_message(cli, "C-000002")
    cli("certificate", "withdraw", "C-000002", "--reason", "wrong tank")
    assert "withdrawn by analyst (wrong tank)" in error_message(cli, "C-000002")


def test_certificate_is_verified_before_use(cli, sheet_lab, pdf):
    pdf.write_bytes(pdf.read_bytes() + b" ")
    assert "failed verification" in error_message(cli, pdf)
    with connection_without_triggers(sheet_lab) as tool:
        tool.execute("UPDATE certificates SET density_20c_g_ml = '0.8700'")
    assert "but 0.8668 in the PDF" in error_message(cli, "C-000001")


def test_tank_spreadsheet_can_name_certificates_by_number_or_file(cli, pdf, tmp_path):
    shutil.copy(pdf, tmp_path / "theirs.pdf")
    rows = [f",31.5C,15C,35129L,{name}" for name in ("C-000001", "theirs.pdf", "C-000009")]
    sheet = tmp_path / "tanks.csv"
    sheet.write_text("\n".join(["product,temperature,base,volume,certificate", *rows]))
    by_number, by_file, unknown = csv.DictReader(
        cli("vcf", "--batch", sheet, expect=2).out.splitlines()
    )
    expected_kg = 35129 * AT_31_5C * 0.8668 / AT_20C
    assert float(by_number["weight_vacuo"]) == pytest.approx(expected_kg, rel=1e-5)
    assert by_file["weight_vacuo"] == by_number["weight_vacuo"]
    assert (unknown["weight_vacuo"], "no certificate" in unknown["error"]) == ("", True)


def test_recorded_conversion_traces_to_the_raw_frames_in_any_lab(cli, sheet_lab, pdf, tmp_path):
    cli("init", "--lab", tmp_path / "surveyor")
    for lab in (("--lab", sheet_lab), ("--lab", tmp_path / "surveyor")):
        name = convert(cli, pdf, "--record", "B/L 7", *lab)["conversion"]
        assert "'37.0516'" in cli("trace", name, *lab).out
        assert cli("verify", *lab, "--json").json["ok"]

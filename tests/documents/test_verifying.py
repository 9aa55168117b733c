"""Tests of `verify FILE.pdf`, and of checking the hash chain against signed certificates."""

import re
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from daq.verification.document import verify_document
from tests.audit.tampering import connection_without_triggers, rebuild_chain, truncate_chain
from tests.documents.forging import evidence_of, signed_with_pages

PEM = serialization.Encoding.PEM


def problems(cli, *arguments):
    answer = cli("verify", *arguments, "--json", expect=1).json
    assert answer["ok"] is False
    return " ".join(answer["problems"])


def export_public_key(cli, folder, path):
    cli("init", "--lab", folder)
    path.write_text(cli("certificate", "key", "--lab", folder).out)
    return path


def test_certificate_verifies_without_a_lab(cli, sheet_lab, pdf, tmp_path):
    trust, copy = (
        export_public_key(cli, sheet_lab, tmp_path / "lab.pem"),
        shutil.copy(pdf, tmp_path),
    )
    shutil.rmtree(sheet_lab)
    assert "signer is not confirmed" in cli("verify", copy).out
    answer = cli("verify", copy, "--trust", trust, "--json").json
    assert (answer["ok"], answer["problems"], answer["warnings"]) == (True, [], [])
    assert answer["certificate"]["density_20c_g_ml"] == "0.8668"
    assert "'37.0516'" in cli("trace", copy).out
    assert not sheet_lab.exists()


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_trusted_certificate_saved_by_powershell_is_read(cli, pdf, tmp_path, encoding):
    (tmp_path / "lab.pem").write_text(cli("certificate", "key").out, encoding, newline="\r\n")
    assert cli("verify", pdf, "--trust", tmp_path / "lab.pem", "--json").json["signer"]["confirmed"]


def test_one_changed_byte_at_any_position_fails(cli, pdf):
    issued = pdf.read_bytes()
    _, gap, after, _ = map(int, re.search(rb"/ByteRange ?\[([\d ]+)\]", issued)[1].split())
    places = [*range(0, len(issued), 997), *range(gap, after, 11), len(issued) - 1]
    for place in places:
        changed = issued[:place] + bytes([issued[place] ^ 1]) + issued[place + 1 :]
        assert not verify_document(changed).ok, place
    pdf.write_bytes(issued[:5000] + bytes([issued[5000] ^ 1]) + issued[5001:])
    assert "changed after it was signed" in problems(cli, pdf)
    assert "C-000001.pdf differs from the document that was issued" in problems(cli)


@pytest.mark.parametrize("tail", [b"\n", b"% a comment\n", b"1 0 obj\n<<>>\nendobj\n"])
def test_content_appended_after_signing_fails(cli, pdf, tail):
    pdf.write_bytes(pdf.read_bytes() + tail)
    assert re.search("added after signing|damaged", problems(cli, pdf))


@pytest.mark.parametrize("content", [b"", b"%PDF-1.7\n", b"date,sample\n"])
def test_file_that_is_not_a_signed_pdf_fails(cli, tmp_path, content):
    (tmp_path / "x.pdf").write_bytes(content)
    assert "not a signed PDF" in problems(cli, tmp_path / "x.pdf")


def test_another_labs_key_fails(cli, pdf, tmp_path):
    theirs = export_public_key(cli, tmp_path / "other", tmp_path / "other.pem")
    assert "not signed with a trusted key" in problems(cli, pdf, "--trust", theirs)
    assert "not signed with a trusted key" in problems(cli, "--trust", theirs)


def change_stated_density(evidence, printed):
    evidence["content"]["density_20c_g_ml"] = printed["density_20c_g_ml"] = "0.8670"


def change_printed_density(evidence, printed):
    printed["density_g_ml"] = "0.8670"


def change_raw_frame(evidence, printed):
    readings = (r for run in evidence["runs"] for step in run["steps"] for r in step["readings"])
    (reading,) = (reading for reading in readings if reading["value"] == "37.0516")
    reading["received"] = "37.0616"


def change_calibration_intercept(evidence, printed):
    line = evidence["runs"][0]["results"]
    line["intercept_ml"] = str(float(line["intercept_ml"]) + 0.0001)


@pytest.mark.parametrize(
    ("forge", "message"),
    [
        (
            change_stated_density,
            "states 0.8670 for the value 'density_20c_g_ml', but recalculation gives 0.8668",
        ),
        (change_printed_density, "says “0.8670”, but the PDF's attached data says “0.8668”"),
        (change_raw_frame, "from its frame it is 37.0616"),
        (change_calibration_intercept, "intercept_ml is"),
    ],
)
def test_signed_density_that_differs_from_the_evidence_fails(
    cli, sheet_lab, pdf, tmp_path, forge, message
):
    trust = export_public_key(cli, sheet_lab, tmp_path / "lab.pem")
    evidence = evidence_of(pdf)
    printed = dict(evidence["content"])
    forge(evidence, printed)
    pdf.write_bytes(signed_with_pages(sheet_lab, evidence, printed))
    assert cli("verify", pdf, "--trust", trust, "--json", expect=1).json["signer"]["confirmed"]
    assert message in problems(cli, pdf)


def test_chain_rebuilt_after_an_edit_is_detected(cli, sheet_lab, pdf):
    with connection_without_triggers(sheet_lab) as tool:
        tool.execute("UPDATE steps SET operator = 'someone else'")
        rebuild_chain(tool)
        tool.execute(
            "UPDATE certificates SET head_hash = (SELECT hash FROM ledger WHERE seq = head_seq)"
        )
        rebuild_chain(tool)
    assert "C-000001 does not match this database" in problems(cli)


def test_shortened_chain_is_detected_with_an_external_copy(cli, sheet_lab, pdf, tmp_path):
    cli("backup", tmp_path / "lab.zip")
    with connection_without_triggers(sheet_lab) as tool:
        truncate_chain(tool, tool.execute("SELECT max(id) - 1 FROM runs").fetchone()[0])
    assert "Records were deleted" in problems(cli)
    assert "number would be used twice" in cli("certificate", "issue", "TK-401", expect=4).err
    kept = shutil.move(pdf, tmp_path)
    cli("verify")  # without a signed document, a shortened chain cannot be detected
    assert "Records were deleted" in problems(cli, "--against", kept)
    assert "Records were deleted" in problems(cli, "--against", tmp_path / "lab.zip")


def certify(subject, key, issuer, issuer_key):
    def named(name):
        return x509.Name.from_rfc4514_string(f"CN={name}")

    now = datetime.now(UTC)
    span = now - timedelta(days=1), now + timedelta(days=1)
    builder = x509.CertificateBuilder(
        named(issuer), named(subject), key.public_key(), x509.random_serial_number(), *span
    )
    constraints = x509.BasicConstraints(ca=subject == issuer, path_length=None)
    return builder.add_extension(constraints, critical=True).sign(issuer_key, hashes.SHA256())


def test_lab_can_sign_with_a_key_from_a_certificate_authority(cli, sheet_lab, issue, monkeypatch):
    root, own = ec.generate_private_key(ec.SECP256R1()), rsa.generate_private_key(65537, 2048)
    authority = certify("Authority", root, "Authority", root).public_bytes(PEM)
    locked = serialization.BestAvailableEncryption(b"open sesame")
    files = {
        "root.pem": authority,
        "ours.pem": certify("Harbour", own, "Authority", root).public_bytes(PEM) + authority,
        "ours.key": own.private_bytes(PEM, serialization.PrivateFormat.PKCS8, locked),
    }
    for name, content in files.items():
        (sheet_lab / name).write_bytes(content)
    with (sheet_lab / "lab.toml").open("a") as settings:
        settings.write('[certificates]\nkey = "ours.key"\nsigner = "ours.pem"\n')

    assert "PYCNOLAB_KEY_PASSWORD" in cli("certificate", "issue", "TK-402", expect=2).err
    monkeypatch.setenv("PYCNOLAB_KEY_PASSWORD", "open sesame")
    answer = cli("verify", issue()["path"], "--trust", sheet_lab / "root.pem", "--json").json
    assert (answer["signer"]["name"], answer["signer"]["confirmed"]) == ("Harbour", True)
    assert not (sheet_lab / "keys").exists()

"""Tests of signing keys: file formats, the holder's name, permitted uses, and a lost key."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs7, pkcs12

from daq.documents import keys
from daq.documents.keys import GENERATED_KEY_PATH, missing_key_problem
from daq.lab.folder import Lab
from daq.verification import key_usage, trust
from daq.verification.signature import Signature, as_asn1
from tests.documents import authority
from tests.documents.authority import (
    DER,
    FOR_A_SERVER,
    FOR_DOCUMENTS,
    PKCS8,
    make_signing_key,
    root_authority,
)
from tests.operator_actions import edit_settings

HARBOUR = "Harbour Laboratory"
FOR_ENCRYPTION = x509.KeyUsage(False, False, True, *[False] * 6)


def missing_key_message(folder):
    with Lab.open(folder, "analyst") as lab, lab.reading() as records:
        return missing_key_problem(lab, records)


def test_no_key_is_reported_missing_before_the_first_signature(manual_lab):
    assert missing_key_message(manual_lab) is None
    assert not (manual_lab / "keys").exists()


@pytest.mark.parametrize("kept", [None, slice(0), slice(300), slice(300, None)])
def test_deleted_or_truncated_key_is_reported(cli, manual_lab, kept):
    cli("certificate", "key")
    assert missing_key_message(manual_lab) is None
    key = manual_lab / GENERATED_KEY_PATH
    key.write_bytes(key.read_bytes()[kept]) if kept else key.unlink()
    assert "signing-key.pem" in missing_key_message(manual_lab)


def evaluate_signer(key, *trusted, lab=HARBOUR):
    signature = Signature(key.chain[0], list(map(as_asn1, key.chain)), None, None)
    return trust.evaluate_trust(signature, [other.chain[0] for other in trusted], lab)


@pytest.mark.parametrize(
    ("subject", "purpose", "message"),
    [
        ("CN=www.other-firm.test", FOR_A_SERVER, "issued for a web server"),
        (f"CN=www.harbour.test,O={HARBOUR}", FOR_A_SERVER, "issued for a web server"),
        (f"CN={HARBOUR}", FOR_ENCRYPTION, "does not permit digital signatures"),
        (f"CN={HARBOUR}", authority.FOR_STAMPS, "a purpose other than signing documents"),
        ("CN=Other Firm", FOR_DOCUMENTS, "key was issued to 'Other Firm'"),
        (f"O=Other Firm,OU={HARBOUR}", FOR_DOCUMENTS, "key was issued to 'Other Firm'"),
    ],
)
def test_authority_confirms_only_a_document_key_of_the_named_lab(subject, purpose, message):
    key = make_signing_key(subject, purpose, by=root_authority())
    signer = evaluate_signer(key, root_authority())
    assert not signer.view["confirmed"]
    assert message in signer.problems[0]
    alone = evaluate_signer(key, key)  # as the message advises
    assert alone.view["confirmed"]
    assert message in " ".join(alone.warnings)


@pytest.mark.parametrize(
    ("subject", "lab", "same"),
    [
        ("CN=Sue Wong,O=HARBOUR LABORATORY LTD.", HARBOUR, True),
        ("O=Acme,OU=Harbour Laboratory", "Acme, Harbour Laboratory", True),
        ("CN=Χημείο Πειραιώς", "Χημείο  Πειραιώς S.A.", True),
        ("CN=" + "Long " * 12 + "Name", "Long " * 12 + "Name of a Laboratory", True),
        ("CN=Harbour Laboratory Supplies", HARBOUR, False),
        ("CN=Laboratory", HARBOUR, False),
        ("CN=H\u0430rbour Laboratory", HARBOUR, False),
        ("CN=Harbour Laboratory GmbH", "Harbour Laboratory Ltd", False),
    ],
)
def test_certificate_subject_is_matched_with_the_lab_name(subject, lab, same):
    assert key_usage.is_in_name_of(make_signing_key(subject).chain[0], lab) is same


def test_one_trusted_lab_cannot_sign_as_another():
    ours, theirs = make_signing_key(f"CN={HARBOUR}"), make_signing_key("CN=Other Firm")
    assert (
        evaluate_signer(ours, ours, theirs).problems
        == evaluate_signer(ours, ours, theirs).warnings
        == []
    )
    assert (
        "A different key that you trust has this laboratory's name"
        in evaluate_signer(theirs, ours, theirs).problems[0]
    )


def test_signer_of_an_unnamed_lab_is_confirmed_with_a_warning():
    signer = evaluate_signer(
        make_signing_key("CN=Sue Wong", by=root_authority()), root_authority(), lab=None
    )
    assert signer.view["confirmed"]
    assert "names no laboratory" in signer.warnings[0]


def test_renamed_lab_keeps_its_key(cli, sheet_lab, issue, tmp_path):
    (tmp_path / "lab.pem").write_text(cli("certificate", "key").out)
    edit_settings(sheet_lab, HARBOUR, "Quay Testing")
    answer = cli("verify", issue()["path"], "--trust", tmp_path / "lab.pem", "--json").json
    assert answer["signer"]["confirmed"]
    assert f"key was issued to '{HARBOUR}'" in answer["warnings"][0]


def test_key_of_another_holder_from_the_same_authority_is_not_trusted(cli, sheet_lab):
    authority.install_key(
        sheet_lab, make_signing_key("CN=www.other-firm.test", FOR_A_SERVER, by=root_authority())
    )
    assert "document-signing certificate" in cli("certificate", "issue", "TK-402", expect=2).err
    trusted = authority.install_key(
        sheet_lab, make_signing_key("CN=Other Firm", FOR_DOCUMENTS, by=root_authority())
    )
    issued = cli("certificate", "issue", "TK-402", "--json")
    assert "key was issued to 'Other Firm'" in issued.err
    for what in ([issued.json["path"]], []):
        assert "'Other Firm'" in cli("verify", *what, "--trust", trusted, expect=1).out


def test_pfx_key_signs_and_der_certificate_is_trusted(cli, sheet_lab, issue, monkeypatch):
    key = make_signing_key(
        f"CN={HARBOUR}",
        FOR_DOCUMENTS,
        by=make_signing_key("CN=Issuing", authority.AN_AUTHORITY, by=root_authority()),
    )
    locked = BestAvailableEncryption("sésame".encode())
    packed = pkcs12.serialize_key_and_certificates(
        b"ours", key.private, key.chain[0], key.chain[1:], locked
    )
    (sheet_lab / "ours.PFX").write_bytes(packed)
    (sheet_lab / "root.cer").write_bytes(root_authority().chain[0].public_bytes(DER))
    authority.configure_certificates(sheet_lab, key="ours.PFX")
    assert (
        "Set the environment variable PYCNOLAB_KEY_PASSWORD"
        in cli("certificate", "key", expect=2).err
    )
    assert missing_key_message(sheet_lab) is None
    monkeypatch.setenv("PYCNOLAB_KEY_PASSWORD", "barley")
    assert "does not open" in cli("certificate", "key", expect=2).err
    monkeypatch.setenv("PYCNOLAB_KEY_PASSWORD", "sésame")
    answer = cli("verify", issue()["path"], "--trust", sheet_lab / "root.cer", "--json").json
    assert (answer["signer"]["confirmed"], answer["warnings"]) == (True, [])
    (sheet_lab / "ours.PFX").write_bytes(packed[:-40])
    assert "contains no private key" in missing_key_message(sheet_lab)


def test_der_key_is_loaded_with_a_chain_in_any_order(manual_lab):
    key = make_signing_key(f"CN={HARBOUR}", by=root_authority())
    (manual_lab / "ours.der").write_bytes(
        key.private.private_bytes(DER, PKCS8, authority.UNENCRYPTED)
    )
    (manual_lab / "ours.p7b").write_bytes(pkcs7.serialize_certificates(key.chain[::-1], DER))
    authority.configure_certificates(manual_lab, key="ours.der", signer="ours.p7b")
    with Lab.open(manual_lab, "analyst") as lab:
        assert keys.signing_key(lab).chain == key.chain
    (manual_lab / "ours.p7b").unlink()
    assert "ours.p7b cannot be read" in missing_key_message(manual_lab)


@pytest.mark.skipif(
    sys.platform == "win32" or not shutil.which("openssl"), reason="Unix's OpenSSL is not here"
)
@pytest.mark.parametrize("parameters", [[], ["md:sha384", "mgf1_md:sha384", "saltlen:48"]])
def test_key_restricted_to_rsa_pss_can_sign(cli, sheet_lab, issue, parameters):
    options = [
        word for parameter in parameters for word in ("-pkeyopt", f"rsa_pss_keygen_{parameter}")
    ]
    files = ["-keyout", "ours.key", "-out", "ours.pem", "-subj", f"/CN={HARBOUR}"]
    command = ["openssl", "req", "-x509", "-nodes", "-newkey", "rsa-pss", *options, *files]
    subprocess.run(command, cwd=sheet_lab, check=True, capture_output=True)
    authority.configure_certificates(sheet_lab, key="ours.key", signer="ours.pem")
    answer = cli("verify", issue()["path"], "--trust", sheet_lab / "ours.pem", "--json").json
    assert answer["signer"]["confirmed"]


def sparse_file(path: Path, size):
    with path.open("wb") as file:
        file.truncate(size)
    return path


def test_oversized_files_are_rejected(cli, manual_lab):
    large = sparse_file(manual_lab / "large", 5_000_001)
    assert "is over 5 MB" in cli("verify", "--trust", large, expect=2).err
    authority.install_key(manual_lab, make_signing_key(f"CN={HARBOUR}"))
    for files in ({"key": "large", "signer": "ours.pem"}, {"key": "ours.key", "signer": "large"}):
        authority.configure_certificates(manual_lab, **files)
        assert "is over 5 MB" in cli("certificate", "key", expect=2).err
    assert "far larger" in cli("verify", sparse_file(large, 50 * 2**20 + 1), expect=2).err

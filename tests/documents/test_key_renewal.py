"""A signing certificate that expires, is renewed, or lacks its issuer."""

from datetime import UTC, datetime, timedelta

import pytest

from daq.audit.own_documents import check_own_document
from daq.documents import keys
from daq.lab.folder import Lab
from daq.verification.signature import fingerprint
from tests.documents.authority import (
    AN_AUTHORITY,
    install_key,
    make_signing_key,
    pem_of,
    root_authority,
)

HARBOUR = "CN=Harbour Laboratory"


def key_items(cli):
    return [item for item in cli("status", "--json").json["next"] if item["about"] == "key"]


def calibration_record(cli, path):
    cli("certificate", "calibration", "R-1", "--output", path)
    return path


def own_problems(folder, path):
    with Lab.open(folder, "analyst") as lab:
        return check_own_document(lab, path.read_bytes()).problems


def checker_keys(cli, tmp_path, *flags):
    output = tmp_path / "checker.html"
    return cli("certificate", "checker", "--output", output, *flags, "--json").json["fingerprints"]


def test_an_expiring_certificate_is_on_the_to_do_list_until_it_is_renewed(cli, manual_lab):
    install_key(manual_lab, key := make_signing_key(HARBOUR, by=root_authority(), days=29))
    (item,) = key_items(cli)
    assert f"expires on {datetime.now(UTC) + timedelta(days=29):%Y-%m-%d}" in item["text"]
    assert not item["urgent"]
    assert "expires on" in cli(*item["command"].split()[1:]).err
    renewed = make_signing_key(HARBOUR, by=root_authority(), private=key.private, days=32)
    install_key(manual_lab, renewed)
    assert key_items(cli) == []


def test_an_expired_certificate_stops_only_new_signatures(cli, sheet_lab, tmp_path):
    install_key(sheet_lab, key := make_signing_key(HARBOUR))
    record = calibration_record(cli, tmp_path / "record.pdf")
    install_key(sheet_lab, expired := make_signing_key(HARBOUR, private=key.private, days=-1))
    (item,) = key_items(cli)
    assert (item["urgent"], "No document can be signed" in item["text"]) == (True, True)
    assert "Renew the signing" in cli("certificate", "issue", "TK-402", expect=2).err
    assert cli("certificate", "key").out.encode() == pem_of(*expired.chain)
    assert checker_keys(cli, tmp_path) == [fingerprint(expired.chain[0]), fingerprint(key.chain[0])]
    assert own_problems(sheet_lab, record) == []


def test_a_lab_recognises_calibration_records_of_its_earlier_keys(cli, sheet_lab, tmp_path):
    records = [calibration_record(cli, tmp_path / "generated.pdf")]
    install_key(sheet_lab, first := make_signing_key(HARBOUR))
    records.append(calibration_record(cli, tmp_path / "first.pdf"))
    install_key(sheet_lab, second := make_signing_key(HARBOUR))
    assert [own_problems(sheet_lab, record) for record in records] == [[], []]
    assert fingerprint(first.chain[0]) in checker_keys(cli, tmp_path)
    assert checker_keys(cli, tmp_path, "--present-key-only") == [fingerprint(second.chain[0])]
    assert cli("verify", "--json").json["ok"]


@pytest.mark.parametrize("evidence", ["the same key", "a stored certificate", None])
def test_a_key_that_an_earlier_release_did_not_record(
    cli, sheet_lab, issue, tmp_path, monkeypatch, evidence
):
    monkeypatch.setattr(keys, "_record_first_use", lambda *_: None)
    install_key(sheet_lab, old := make_signing_key(HARBOUR))
    record = calibration_record(cli, tmp_path / "record.pdf")
    if evidence == "a stored certificate":
        issue()
    private = old.private if evidence == "the same key" else None
    install_key(sheet_lab, make_signing_key(HARBOUR, private=private))
    assert (own_problems(sheet_lab, record) == []) is bool(evidence)


def test_a_renewed_certificate_confirms_documents_of_the_same_key(cli, sheet_lab, issue):
    install_key(sheet_lab, old := make_signing_key(HARBOUR))
    path, trusted = issue()["path"], sheet_lab / "renewed.pem"
    trusted.write_bytes(pem_of(*make_signing_key(HARBOUR, private=old.private).chain))
    answer = cli("verify", path, "--trust", trusted, "--json").json
    assert (answer["signer"]["confirmed"], answer["warnings"]) == (True, [])
    trusted.write_bytes(pem_of(*make_signing_key("CN=Other Firm", private=old.private).chain))
    assert "issued to 'Other Firm'" in cli("verify", path, "--trust", trusted).out
    trusted.write_bytes(pem_of(*make_signing_key(HARBOUR).chain))
    assert "not signed with a trusted key" in cli("verify", path, "--trust", trusted, expect=1).out


def test_a_missing_intermediate_is_reported_to_the_lab_and_the_customer(cli, sheet_lab):
    issuer = make_signing_key("CN=Issuing", AN_AUTHORITY, by=root_authority())
    key = make_signing_key(HARBOUR, by=issuer, days=365)
    root = install_key(sheet_lab, keys.SigningKey(key.private, key.chain[:1]))
    issued = cli("certificate", "issue", "TK-402", "--json")
    for text in (issued.err, key_items(cli)[0]["text"]):
        assert "issued by the organisation 'CN=Issuing'" in text
        assert "own certificate is missing from your signing certificate's file" in text
    rejected = cli("verify", issued.json["path"], "--trust", root, expect=1).out
    assert "issued by 'CN=Issuing', but the file does not include" in rejected
    root.write_bytes(pem_of(*issuer.chain))  # as the customer is advised
    assert cli("verify", issued.json["path"], "--trust", root, "--json").json["signer"]["confirmed"]

    root = install_key(sheet_lab, keys.SigningKey(key.private, key.chain[:2]))
    issued = cli("certificate", "issue", "TK-401", "--json")
    assert (key_items(cli), "issuer" in issued.err) == ([], False)
    assert cli("verify", issued.json["path"], "--trust", root, "--json").json["signer"]["confirmed"]


def test_an_expired_chain_is_judged_at_the_time_of_signing(cli, sheet_lab, issue, time_machine):
    issuer = make_signing_key("CN=Issuing", AN_AUTHORITY, by=root_authority())
    root, path = install_key(sheet_lab, make_signing_key(HARBOUR, by=issuer)), issue()["path"]
    time_machine.move_to(datetime.now(UTC) + timedelta(days=3650))
    assert cli("verify", path, "--trust", root, "--json").json["signer"]["confirmed"]

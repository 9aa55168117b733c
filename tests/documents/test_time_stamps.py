"""Tests of time stamps, from a service on the loopback interface."""

import asyncio
from datetime import UTC, datetime, timedelta
from io import BytesIO
from pathlib import Path

import pytest
from asn1crypto import tsp
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import async_validate_pdf_signature
from pyhanko_certvalidator import ValidationContext

from daq.documents.certificates import issuing
from daq.lab.folder import Lab
from daq.samples import details
from daq.verification.signature import as_asn1
from tests.documents.authority import (
    configure_certificates,
    install_key,
    make_signing_key,
    root_authority,
    stamping_key,
    stamping_service,
    time_stamp_response,
)


def test_signatures_carry_the_services_stamp(cli, sheet_lab, issue, tmp_path):
    at = datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=30)
    with stamping_service(lambda request: time_stamp_response(request, at)) as url:
        key = make_signing_key("CN=Harbour Laboratory", by=root_authority())
        trusted, path = install_key(sheet_lab, key, timestamp_url=url), Path(issue()["path"])
        cli("certificate", "calibration", "R-1", "--output", tmp_path / "record.pdf")
    answer = cli("verify", path, "--trust", trusted, "--json").json
    stamp = {"time": at.isoformat(), "service": "Stamps", "confirmed": True}
    assert answer["signer"]["timestamp"] == stamp
    assert (
        "calls itself 'Stamps', but its identity is not confirmed"
        in cli("verify", tmp_path / "record.pdf").out
    )

    (signature,) = PdfFileReader(BytesIO(path.read_bytes())).embedded_signatures
    context = ValidationContext(trust_roots=[as_asn1(root_authority().chain[0])])
    status = asyncio.run(async_validate_pdf_signature(signature, context, context))
    assert (status.timestamp_validity.trusted, status.timestamp_validity.timestamp) == (True, at)


def stamp_another_digest(request):
    parsed = tsp.TimeStampReq.load(request)
    parsed["message_imprint"]["hashed_message"] = bytes(32)
    return time_stamp_response(parsed.dump(force=True))


def stamp_with_a_key_for_another_purpose(request):
    return time_stamp_response(
        request, key=make_signing_key("CN=Stamps", private=stamping_key().private)
    )


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda request: None, "HTTP status 503"),
        (lambda request: b"<html>", "The reply from the time-stamping service is not a time stamp"),
        (lambda request: bytes.fromhex("30053003020102"), "refused"),
        (lambda request: time_stamp_response(request)[:-4] + bytes(4), "signature is not valid"),
        (stamp_another_digest, "belongs to a different signature"),
        (stamp_with_a_key_for_another_purpose, "no signing certificate that permits time-stamping"),
        (
            lambda request: time_stamp_response(request, datetime.now(UTC) + timedelta(days=1)),
            "clock",
        ),
    ],
)
def test_nothing_is_stored_without_a_valid_time_stamp(cli, sheet_lab, answer, message):
    with stamping_service(answer) as url:
        configure_certificates(sheet_lab, timestamp_url=url)
        assert message in cli("certificate", "issue", "TK-402", expect=2).err
    assert cli("certificate", "list", "--json").json["certificates"] == []
    assert not any((sheet_lab / "certificates").iterdir())


def test_unreachable_service_is_named_and_no_number_is_used(cli, sheet_lab, issue):
    with stamping_service() as url:
        configure_certificates(sheet_lab, timestamp_url=url.replace("//", "//lab:secret@"))
    error_text = cli("certificate", "issue", "TK-402", expect=2).err
    assert "127.0.0.1" in error_text
    assert "cannot be reached" in error_text
    assert "secret" not in error_text
    configure_certificates(sheet_lab)
    assert issue()["number"] == "C-000001"


def test_waiting_for_the_service_does_not_block_other_writers(cli, sheet_lab, issue):
    with Lab.open(sheet_lab, "another") as unstamped:

        def enter_lot():
            with unstamped.writing() as ledger:
                details.store_details(ledger, "TK-402", details.Details(lot="L-9"))

        def issue_another():
            issuing.issue_certificate(unstamped, issuing.IssueCertificateRequest(sample="TK-401"))

        # Each attempt to sign sends two requests.
        meanwhile = [issue_another, lambda: None, enter_lot]

        def answer(request):
            meanwhile.pop(0)() if meanwhile else None
            return time_stamp_response(request)

        with stamping_service(answer) as url:
            configure_certificates(sheet_lab, timestamp_url=url)
            issued = issue()
    assert (issued["number"], issued["details"]) == ("C-000002", {"lot": "L-9"})
    assert cli("verify", "--json").json["ok"]

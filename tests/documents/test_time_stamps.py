"""Tests of time stamps, from a service on the loopback interface."""

import asyncio
import ssl
from datetime import UTC, datetime, timedelta
from io import BytesIO
from ipaddress import ip_address
from pathlib import Path

import pytest
from asn1crypto import tsp
from cryptography import x509
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import async_validate_pdf_signature
from pyhanko_certvalidator import ValidationContext

from daq.documents.certificates import issuing
from daq.documents.time_stamp_service import TimeStampUnavailable, request_time_stamp
from daq.lab.folder import Lab
from daq.samples import details
from daq.verification.signature import as_asn1, run_coroutine
from tests.documents.authority import (
    FOR_A_SERVER,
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


def stamp_another_request(request):
    parsed = tsp.TimeStampReq.load(request)
    parsed["nonce"] = 7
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


def test_unreachable_service_is_named_and_no_number_is_used(cli, sheet_lab, issue, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with stamping_service() as url:
        configure_certificates(sheet_lab, timestamp_url=url.replace("//", "//lab:secret@"))
    error_text = cli("certificate", "issue", "TK-402", expect=2).err
    assert "127.0.0.1" in error_text
    assert "cannot be reached" in error_text
    assert "secret" not in error_text
    configure_certificates(sheet_lab)
    assert issue()["number"] == "C-000001"


def request_stamp(url):
    return run_coroutine(request_time_stamp(url, b"a signature"))


@pytest.mark.parametrize(
    ("answer", "message"),
    [(stamp_another_request, "a different request"), (lambda _: bytes(2**20), "not a time stamp")],
)
def test_a_repeated_or_oversized_reply_is_rejected(answer, message):
    with stamping_service(answer) as url, pytest.raises(TimeStampUnavailable, match=message):
        request_stamp(url)


def test_requests_use_the_proxy_unless_the_host_is_exempt():
    direct, proxied = [], []
    with (
        stamping_service(seen=direct) as url,
        stamping_service(seen=proxied) as proxy,
        stamping_service(lambda _: None) as failing_proxy,
        pytest.MonkeyPatch.context() as environment,
    ):
        environment.setenv("http_proxy", proxy)
        request_stamp(url.replace("//", "//lab:secret@"))
        assert (direct[0][1]["Authorization"], proxied) == ("Basic bGFiOnNlY3JldA==", [])
        environment.setenv("no_proxy", "")
        request_stamp(url)
        assert (len(direct), [target for target, _ in proxied]) == (1, [url])
        environment.setenv("http_proxy", failing_proxy.replace("//", "//lab:secret@"))
        with pytest.raises(TimeStampUnavailable, match=r"503.* through the proxy 127\.0\.0\.1:"):
            request_stamp(url)


def test_an_in_house_https_service_needs_an_authority_that_the_computer_trusts(
    tmp_path, monkeypatch
):
    address = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    (tmp_path / "lab.toml").touch()
    install_key(tmp_path, make_signing_key("CN=Stamps", FOR_A_SERVER, address))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "ours.pem", tmp_path / "ours.key")
    with stamping_service(tls=tls) as url:
        with pytest.raises(TimeStampUnavailable, match="does not trust the service's HTTPS"):
            request_stamp(url)
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ours.pem"))
        assert as_asn1(stamping_key().chain[0]).dump() in request_stamp(url)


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

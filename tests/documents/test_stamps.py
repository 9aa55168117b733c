"""Time stamps, from a service on loopback."""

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
    certified,
    configure,
    install,
    root,
    stamped,
    stamping_key,
    stamping_service,
)


def test_signatures_carry_the_services_stamp(cli, sheet_lab, issue, tmp_path):
    at = datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=30)
    with stamping_service(lambda request: stamped(request, at)) as url:
        key = certified("CN=Harbour Laboratory", by=root())
        trusted, path = install(sheet_lab, key, timestamp_url=url), Path(issue()["path"])
        cli("certificate", "calibration", "R-1", "--output", tmp_path / "record.pdf")
    answer = cli("verify", path, "--trust", trusted, "--json").json
    stamp = {"time": at.isoformat(), "service": "Stamps", "confirmed": True}
    assert answer["signer"]["timestamp"] == stamp
    assert "a service that calls itself 'Stamps'" in cli("verify", tmp_path / "record.pdf").out

    (signature,) = PdfFileReader(BytesIO(path.read_bytes())).embedded_signatures
    context = ValidationContext(trust_roots=[as_asn1(root().chain[0])])
    status = asyncio.run(async_validate_pdf_signature(signature, context, context))
    assert (status.timestamp_validity.trusted, status.timestamp_validity.timestamp) == (True, at)


def for_something_else(request):
    asked = tsp.TimeStampReq.load(request)
    asked["message_imprint"]["hashed_message"] = bytes(32)
    return stamped(asked.dump(force=True))


def by_an_unfit_key(request):
    return stamped(request, key=certified("CN=Stamps", private=stamping_key().private))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda request: None, "HTTP status 503"),
        (lambda request: b"<html>", "its answer is no time stamp"),
        (lambda request: bytes.fromhex("30053003020102"), "refused"),
        (lambda request: stamped(request)[:-4] + bytes(4), "signature is not valid"),
        (for_something_else, "for another signature"),
        (by_an_unfit_key, "no certificate for time-stamping"),
        (lambda request: stamped(request, datetime.now(UTC) + timedelta(days=1)), "clock"),
    ],
)
def test_with_no_sound_stamp_nothing_is_stored(cli, sheet_lab, answer, words):
    with stamping_service(answer) as url:
        configure(sheet_lab, timestamp_url=url)
        assert words in cli("certificate", "issue", "TK-402", expect=2).err
    assert cli("certificate", "list", "--json").json["certificates"] == []
    assert not any((sheet_lab / "certificates").iterdir())


def test_a_service_that_is_gone_is_named_and_takes_no_number(cli, sheet_lab, issue):
    with stamping_service() as url:
        configure(sheet_lab, timestamp_url=url.replace("//", "//lab:secret@"))
    refusal = cli("certificate", "issue", "TK-402", expect=2).err
    assert "127.0.0.1" in refusal
    assert "cannot be reached" in refusal
    assert "secret" not in refusal
    configure(sheet_lab)
    assert issue()["number"] == "C-000001"


def test_others_write_and_issue_while_the_service_is_awaited(cli, sheet_lab, issue):
    with Lab.open(sheet_lab, "another") as unstamped:

        def name_the_lot():
            with unstamped.writing() as ledger:
                details.describe(ledger, "TK-402", details.Details(lot="L-9"))

        # Each try asks twice.
        meanwhile = [lambda: issuing.issue(unstamped, "TK-401"), lambda: None, name_the_lot]

        def answer(request):
            meanwhile.pop(0)() if meanwhile else None
            return stamped(request)

        with stamping_service(answer) as url:
            configure(sheet_lab, timestamp_url=url)
            issued = issue()
    assert (issued["number"], issued["details"]) == ("C-000002", {"lot": "L-9"})
    assert cli("verify", "--json").json["ok"]

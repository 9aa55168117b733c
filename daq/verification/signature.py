"""Check the PAdES signature over a whole file, without a network."""

import asyncio
import logging
import re
from collections.abc import Coroutine, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from itertools import islice
from typing import Any, TypeVar

from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation.generic_cms import validate_sig_integrity
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature

from daq.lab.errors import Refused
from daq.verification import cms
from daq.verification.time_stamps import TimeStamp, legacy_encoding, read_time_stamp

T = TypeVar("T")

_DER = serialization.Encoding.DER
# The certificates beside a signature lie outside it, so the signed part lists their fingerprints.
SIGNERS_KEY = "/PycnolabSigners"
STAMPED_KEY = "/PycnolabStamped"  # signed, so that nobody can remove the time stamp
_LEGACY_STAMPERS_KEY = "/PycnolabStampers"  # release 1.1.0 listed the token's certificates instead
_BYTE_RANGE = re.compile(rb"/ByteRange\s*\[\s*0\s+(\d{1,10})\s+(\d{1,10})\s+(\d{1,10})\s*\]")
_MAX_BYTE_RANGES = 5
_END_MARKER_BYTES = 1024  # PDF readers look for %%EOF this far from the end
_CHANGED = "The file was changed after it was signed."

for _library in ("pyhanko", "pyhanko_certvalidator"):  # pycnolab reports a damaged file once
    logging.getLogger(_library).setLevel(logging.CRITICAL)


class BadSignature(Refused):
    """The file is not signed, is damaged, or was changed after signing."""


class AddedAfterSigning(BadSignature):
    """The file starts with an intact signed file, `original`, but has more bytes after it."""

    def __init__(self, original: bytes) -> None:
        super().__init__(
            "Something was added after signing, such as a second signature or validation data. An "
            "addition can change what the document shows, so this file is not verified."
        )
        self.original = original


@dataclass(frozen=True)
class Signature:
    """A valid signature. The module `trust` decides whether its signer is trusted."""

    certificate: x509.Certificate
    chain: list[asn1_x509.Certificate]  # the signer's certificate is first
    claimed_time: datetime | None
    stamp: TimeStamp | None


def verify_signature(pdf: bytes) -> Signature:
    """Verify and return the signature over a whole file, or raise BadSignature."""
    try:
        return _verify_whole_file(pdf)
    except BadSignature as error:
        raise _later_edit(pdf) or error from error.__cause__


def _later_edit(pdf: bytes) -> BadSignature | None:
    """Recognise a file that a PDF program extended or saved again. The file is not parsed."""
    found = islice(_BYTE_RANGE.finditer(pdf), _MAX_BYTE_RANGES)
    ranges = [tuple(map(int, match.groups())) for match in found]
    ends = [
        gap_end + rest
        for gap_start, gap_end, rest in ranges
        if pdf[gap_start : gap_start + 1] + pdf[gap_end - 1 : gap_end] == b"<>"
    ]
    for end in (end for end in ends if end < len(pdf)):
        with suppress(BadSignature):
            _verify_whole_file(pdf[:end])
            return AddedAfterSigning(pdf[:end])
    if ranges and not ends and b"%%EOF" in pdf[-_END_MARKER_BYTES:]:  # the signature has moved
        return BadSignature(
            "The file was changed after it was signed, probably because a PDF program saved the "
            "file again. Ask the sender for the original file."
        )
    return None


def _verify_whole_file(pdf: bytes) -> Signature:
    try:
        embedded = _whole_file_signature(pdf)
        chain = [embedded.signer_cert, *embedded.other_embedded_certs]
        stamp, signer_info = None, embedded.signer_info
        if signer_info["unsigned_attrs"]:
            token = cms.time_stamp_in(embedded.pkcs7_content)
            stamp = read_time_stamp(token, signer_info["signature"].native)
        if not _has_canonical_encoding(pdf, embedded, chain, stamp):
            raise BadSignature(_CHANGED)
        certificate = x509.load_der_x509_certificate(chain[0].dump())
        _ = certificate.subject, certificate.extensions  # these attributes are parsed on first use
        return Signature(certificate, chain, embedded.self_reported_timestamp, stamp)
    except BadSignature:
        raise
    except Exception as error:
        raise BadSignature("The file is damaged, or is not a signed PDF.") from error


def _whole_file_signature(pdf: bytes) -> EmbeddedPdfSignature:
    signatures = PdfFileReader(BytesIO(pdf)).embedded_signatures
    if not signatures:
        raise BadSignature("The file is not signed. A scan or a printed copy cannot be checked.")
    signature: EmbeddedPdfSignature = signatures[0]
    start, _, gap_end, rest = signature.byte_range
    if gap_end + rest > len(pdf):
        raise BadSignature("The file is incomplete. Ask the sender for another copy.")
    if start != 0 or gap_end + rest != len(pdf):
        raise BadSignature(
            "The signature does not cover the whole file: something was added after signing."
        )
    intact, valid = validate_sig_integrity(
        signature.signer_info, signature.signer_cert, "data", signature.compute_digest()
    )
    if not (intact and valid):
        raise BadSignature(_CHANGED)
    return signature


def _has_canonical_encoding(
    pdf: bytes,
    embedded: EmbeddedPdfSignature,
    chain: list[asn1_x509.Certificate],
    stamp: TimeStamp | None,
) -> bool:
    """Return whether the bytes that the signature does not cover are exactly as `sign` writes."""
    listed = embedded.reader.root
    if SIGNERS_KEY in listed and fingerprints_of(chain) != set(listed[SIGNERS_KEY].split()):
        return False  # release 1.0.0 listed none
    if bool(stamp) != (STAMPED_KEY in listed or _LEGACY_STAMPERS_KEY in listed):
        return False
    expected = cms.canonical_signed_data({"content_type": "data"}, chain, embedded.signer_info)
    if stamp and STAMPED_KEY in listed:
        expected = cms.with_time_stamp(expected, stamp.token)
    elif stamp:
        if fingerprints_of(stamp.chain[1:]) - set(listed[_LEGACY_STAMPERS_KEY].split()):
            return False
        expected = cms.with_time_stamp(expected, legacy_encoding(stamp), checksum=False)
    _, gap_start, gap_end, _ = embedded.byte_range
    return pdf[gap_start:gap_end] == fill_gap(expected, gap_end - gap_start)


def fill_gap(signed_data: bytes, length: int) -> bytes:
    """Return a signature as it is written in the gap between the two signed parts of a PDF."""
    return b"<%b>" % signed_data.hex().upper().encode().ljust(length - 2, b"0")


def fingerprints_of(certificates: Iterable[asn1_x509.Certificate]) -> set[str]:
    """Return the SHA-256 fingerprints of certificates."""
    return {certificate.sha256.hex() for certificate in certificates}


def fingerprint(certificate: x509.Certificate) -> str:
    """Return the SHA-256 fingerprint of a signing certificate."""
    return certificate.fingerprint(hashes.SHA256()).hex()


def as_asn1(certificate: x509.Certificate) -> asn1_x509.Certificate:
    """Convert a certificate to the type that pyHanko uses."""
    return asn1_x509.Certificate.load(certificate.public_bytes(_DER))


def run_coroutine(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine in a new thread, because the caller's thread may have an event loop."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, coroutine).result()

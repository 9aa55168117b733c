"""Check the PAdES signature over a whole file, without a network."""

import asyncio
import logging
from collections.abc import Coroutine, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from typing import Any, TypeVar

from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation.generic_cms import validate_sig_integrity
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature

from daq.lab.errors import Refused
from daq.verification import cms
from daq.verification.time_stamps import TimeStamp, read_time_stamp

T = TypeVar("T")

_DER = serialization.Encoding.DER
# The certificates beside a signature lie outside it, so the signed part lists their fingerprints.
SIGNERS_KEY, STAMPERS_KEY = "/PycnolabSigners", "/PycnolabStampers"
_CHANGED = "The file was changed after it was signed."

for _library in ("pyhanko", "pyhanko_certvalidator"):  # pycnolab reports a damaged file once
    logging.getLogger(_library).setLevel(logging.CRITICAL)


class BadSignature(Refused):
    """The file is not signed, is damaged, or was changed after signing."""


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
        embedded = _whole_file_signature(pdf)
        chain = [embedded.signer_cert, *embedded.other_embedded_certs]
        stamp, signer_info = None, embedded.signer_info
        if unsigned := signer_info["unsigned_attrs"]:
            stamp = read_time_stamp(
                unsigned[0]["values"][0]["content"], signer_info["signature"].native
            )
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
    stampers = set(listed[STAMPERS_KEY].split()) if STAMPERS_KEY in listed else set()
    if bool(stamp) != bool(stampers) or (stamp and fingerprints_of(stamp.chain[1:]) - stampers):
        return False
    token = stamp.token if stamp else None
    expected = cms.canonical_signed_data(
        {"content_type": "data"}, chain, embedded.signer_info, token
    ).dump()
    _, gap_start, gap_end, _ = embedded.byte_range
    digits = expected.hex().upper().encode().ljust(gap_end - gap_start - 2, b"0")
    return bool(pdf[gap_start:gap_end] == b"<%b>" % digits)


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

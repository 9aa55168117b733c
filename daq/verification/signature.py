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
from daq.verification.time_stamps import Stamp, stamp_in

T = TypeVar("T")

_DER = serialization.Encoding.DER
# The certificates beside a signature lie outside it, so the signed part lists their fingerprints.
SIGNERS_KEY, STAMPERS_KEY = "/PycnolabSigners", "/PycnolabStampers"
_CHANGED = "The file was changed after it was signed."

for _library in ("pyhanko", "pyhanko_certvalidator"):  # a damaged file is reported once, by us
    logging.getLogger(_library).setLevel(logging.CRITICAL)


class BadSignature(Refused):
    """The file is not as its signer left it."""


@dataclass(frozen=True)
class Signature:
    """One that is sound. Whose it is, is for `trust` to say."""

    certificate: x509.Certificate
    chain: list[asn1_x509.Certificate]  # the signer's own comes first
    claimed_time: datetime | None
    stamp: Stamp | None


def signature_of(pdf: bytes) -> Signature:
    """The signature on these very bytes."""
    try:
        embedded = _over_the_whole(pdf)
        chain = [embedded.signer_cert, *embedded.other_embedded_certs]
        stamp, given = None, embedded.signer_info
        if unsigned := given["unsigned_attrs"]:
            stamp = stamp_in(unsigned[0]["values"][0]["content"], given["signature"].native)
        if not _is_as_written(pdf, embedded, chain, stamp):
            raise BadSignature(_CHANGED)
        certificate = x509.load_der_x509_certificate(chain[0].dump())
        _ = certificate.subject, certificate.extensions  # these are parsed only when asked for
        return Signature(certificate, chain, embedded.self_reported_timestamp, stamp)
    except BadSignature:
        raise
    except Exception as error:
        raise BadSignature("The file is damaged, or is not a signed PDF.") from error


def _over_the_whole(pdf: bytes) -> EmbeddedPdfSignature:
    signatures = PdfFileReader(BytesIO(pdf)).embedded_signatures
    if not signatures:
        raise BadSignature("The file is not signed. A scan or a printed copy cannot be checked.")
    signature: EmbeddedPdfSignature = signatures[0]
    start, _, gap_end, rest = signature.byte_range
    if gap_end + rest > len(pdf):
        raise BadSignature("The file is cut short. Ask for it again.")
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


def _is_as_written(
    pdf: bytes,
    embedded: EmbeddedPdfSignature,
    chain: list[asn1_x509.Certificate],
    stamp: Stamp | None,
) -> bool:
    """The part that the signature leaves out must be exactly what `sign` writes."""
    listed = embedded.reader.root
    if SIGNERS_KEY in listed and fingerprints_of(chain) != set(listed[SIGNERS_KEY].split()):
        return False  # release 1.0.0 listed none
    stampers = set(listed[STAMPERS_KEY].split()) if STAMPERS_KEY in listed else set()
    if bool(stamp) != bool(stampers) or (stamp and fingerprints_of(stamp.chain[1:]) - stampers):
        return False
    token = stamp.token if stamp else None
    right = cms.wrapped({"content_type": "data"}, chain, embedded.signer_info, token).dump()
    _, gap_start, gap_end, _ = embedded.byte_range
    digits = right.hex().upper().encode().ljust(gap_end - gap_start - 2, b"0")
    return bool(pdf[gap_start:gap_end] == b"<%b>" % digits)


def fingerprints_of(certificates: Iterable[asn1_x509.Certificate]) -> set[str]:
    return {each.sha256.hex() for each in certificates}


def fingerprint(certificate: x509.Certificate) -> str:
    """Return the SHA-256 fingerprint of a signing certificate."""
    return certificate.fingerprint(hashes.SHA256()).hex()


def as_asn1(certificate: x509.Certificate) -> asn1_x509.Certificate:
    return asn1_x509.Certificate.load(certificate.public_bytes(_DER))


def wait_for(work: Coroutine[Any, Any, T]) -> T:
    """In a thread of its own, since the caller's may already run an event loop."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()

"""One PAdES signature over the whole file: making it, and checking it with no network."""

import asyncio
import logging
from collections.abc import Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from io import BytesIO
from typing import Any, TypeVar

from asn1crypto import cms, keys
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import signers
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko.sign.validation.generic_cms import validate_sig_integrity
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature
from pyhanko_certvalidator import CertificateValidator, ValidationContext
from pyhanko_certvalidator.errors import PathError, ValidationError
from pyhanko_certvalidator.registry import SimpleCertificateStore

from daq.certificates.keys import SigningKey, fingerprint
from daq.lab.errors import Refused

T = TypeVar("T")

_DER = serialization.Encoding.DER
_DIGEST = "sha256"

logging.getLogger("pyhanko").setLevel(logging.CRITICAL)  # a damaged file is reported once, by us


class BadSignature(Refused):
    """The file is not as its signer left it."""


@dataclass(frozen=True)
class Signer:
    name: str  # what the key calls itself, which proves nothing until it is confirmed
    fingerprint: str
    confirmed: bool


def sign(pdf: bytes, key: SigningKey, person: str, meaning: str) -> bytes:
    private = key.private.private_bytes(
        _DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    chain = [_as_asn1(certificate) for certificate in key.chain]
    store = SimpleCertificateStore.from_certs(chain[1:])  # type: ignore[no-untyped-call]
    signer = signers.SimpleSigner(chain[0], keys.PrivateKeyInfo.load(private), store)
    terms = signers.PdfSignatureMetadata(
        "Laboratory", _DIGEST, name=person, reason=meaning, subfilter=SigSeedSubFilter.PADES
    )
    # typst leaves its last line open, and an object must start a line (ISO 19005-3, 6.1.9).
    writer = IncrementalPdfFileWriter(BytesIO(pdf + b"\n"))
    signed = _wait_for(signers.async_sign_pdf(writer, terms, signer))
    signer_of(signed.getvalue())  # what would not verify must never be issued
    return bytes(signed.getvalue())


def signer_of(pdf: bytes, trusted: Sequence[x509.Certificate] = ()) -> Signer:
    """Who signed these very bytes, and whether `trusted` holds that key or its authority."""
    try:
        signature = _sound_signature(pdf)
        certificate = x509.load_der_x509_certificate(signature.signer_cert.dump())
        subject = signature.signer_cert.subject
        name = str(subject.native.get("common_name") or subject.human_friendly)
    except BadSignature:
        raise
    except Exception as error:
        raise BadSignature("The file is damaged, or is not a signed PDF.") from error
    confirmed = bool(trusted) and (certificate in trusted or _vouched_for(signature, trusted))
    return Signer(name, fingerprint(certificate), confirmed)


def _sound_signature(pdf: bytes) -> EmbeddedPdfSignature:
    signatures = PdfFileReader(BytesIO(pdf)).embedded_signatures
    if not signatures:
        raise BadSignature("The file is not signed. A scan or a printed copy cannot be checked.")
    signature: EmbeddedPdfSignature = signatures[0]
    start, gap_start, gap_end, rest = signature.byte_range
    if start != 0 or gap_end + rest != len(pdf):
        raise BadSignature(
            "The signature does not cover the whole file: something was added after signing."
        )
    intact, valid = validate_sig_integrity(
        signature.signer_info, signature.signer_cert, "data", signature.compute_digest()
    )
    if not (intact and valid and _is_as_written(pdf[gap_start:gap_end], signature)):
        raise BadSignature("The file was changed after it was signed.")
    return signature


def _is_as_written(gap: bytes, signature: EmbeddedPdfSignature) -> bool:
    """No signature can cover its own wrapping, so that must be exactly what `sign` writes."""
    signer, given = signature.signer_cert, signature.signer_info
    issuer_and_number = {"issuer": signer.issuer, "serial_number": signer.serial_number}
    digest = {"algorithm": _DIGEST}
    signer_info = {
        "version": "v1",
        "sid": {"issuer_and_serial_number": issuer_and_number},
        "digest_algorithm": digest,
        "signed_attrs": given["signed_attrs"],
        "signature_algorithm": {"algorithm": given["signature_algorithm"]["algorithm"].native},
        "signature": given["signature"].native,
    }
    signed_data = {
        "version": "v1",
        "digest_algorithms": [digest],
        "encap_content_info": {"content_type": "data"},
        "certificates": [signer, *signature.other_embedded_certs],
        "signer_infos": [signer_info],
    }
    wrapping = cms.ContentInfo({"content_type": "signed_data", "content": signed_data}).dump()
    return bool(gap == b"<%b>" % wrapping.hex().upper().encode().ljust(len(gap) - 2, b"0"))


def _vouched_for(signature: EmbeddedPdfSignature, trusted: Sequence[x509.Certificate]) -> bool:
    """Judged at the time of signing, so that a certificate outlives the key that signed it."""
    # Another lab's own key may be in the same file, and it vouches for nobody else.
    authorities = [_as_asn1(each) for each in trusted if _as_asn1(each).ca]
    context = ValidationContext(
        trust_roots=authorities, allow_fetching=False, moment=signature.self_reported_timestamp
    )
    validator = CertificateValidator(signature.signer_cert, signature.other_embedded_certs, context)
    try:
        _wait_for(validator.async_validate_path())
    except (PathError, ValidationError):
        return False
    return True


def _as_asn1(certificate: x509.Certificate) -> asn1_x509.Certificate:
    return asn1_x509.Certificate.load(certificate.public_bytes(_DER))


def _wait_for(work: Coroutine[Any, Any, T]) -> T:
    """In a thread of its own, since the caller's may already run an event loop."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()

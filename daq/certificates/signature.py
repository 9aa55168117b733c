"""One PAdES signature over the whole file: making it, and checking it with no network."""

import asyncio
import hashlib
import logging
from collections.abc import Coroutine, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from typing import Any, TypeVar

from asn1crypto import algos, keys
from asn1crypto import x509 as asn1_x509
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from pyhanko.pdf_utils.generic import TextStringObject
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import signers
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko.sign.validation.generic_cms import validate_sig_integrity
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature
from pyhanko_certvalidator.registry import SimpleCertificateStore

from daq.certificates import wrapping
from daq.certificates.keys import SigningKey
from daq.certificates.stamps import Service, Stamp, stamp_in
from daq.lab.errors import Refused

T = TypeVar("T")

_DER = serialization.Encoding.DER
_DIGEST = "sha256"
# The certificates beside a signature lie outside it, so the signed part lists their fingerprints.
_SIGNERS, _STAMPERS = "/PycnolabSigners", "/PycnolabStampers"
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


def sign(
    pdf: bytes, key: SigningKey, person: str, meaning: str, timestamp_url: str | None = None
) -> bytes:
    """With a `timestamp_url` this waits for the network, so hold no lock."""
    service = Service(timestamp_url) if timestamp_url else None
    try:
        signed = wait_for(_sign(pdf, key, person, meaning, service))
        signature_of(signed)  # what would not verify must never be issued
    except Exception as error:
        if isinstance(error, Refused) and not isinstance(error, BadSignature):
            raise
        raise Refused(
            f"The lab's key gives no sound signature ({error}). "
            "Name another under [certificates] in lab.toml."
        ) from error
    return signed


async def _sign(
    pdf: bytes, key: SigningKey, person: str, meaning: str, service: Service | None
) -> bytes:
    private = key.private.private_bytes(
        _DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    chain = [as_asn1(certificate) for certificate in key.chain]
    store = SimpleCertificateStore.from_certs(chain[1:])  # type: ignore[no-untyped-call]
    digest, mechanism = _terms_of(chain[0].public_key)
    signer = signers.SimpleSigner(chain[0], keys.PrivateKeyInfo.load(private), store, mechanism)
    terms = signers.PdfSignatureMetadata(
        "Laboratory", digest, name=person, reason=meaning, subfilter=SigSeedSubFilter.PADES
    )
    # typst leaves its last line open, and an object must start a line (ISO 19005-3, 6.1.9).
    writer = IncrementalPdfFileWriter(BytesIO(pdf + b"\n"))
    writer.root[_SIGNERS] = TextStringObject(" ".join(sorted(_fingerprints(chain))))
    if service:
        await service.async_dummy_response(digest)  # pyHanko needs it anyway, for the size
        writer.root[_STAMPERS] = TextStringObject(" ".join(sorted(_fingerprints(service.chain))))
    writer.update_root()  # type: ignore[no-untyped-call]
    signed = await signers.async_sign_pdf(writer, terms, signer, timestamper=service)
    return bytes(signed.getvalue())


def _terms_of(public: keys.PublicKeyInfo) -> tuple[str, algos.SignedDigestAlgorithm | None]:
    """A key that is for RSA-PSS alone may also lay down its digests and its salt (RFC 4055)."""
    if public.algorithm != "rsassa_pss":
        return _DIGEST, None
    digest, mask_digest, salt_bytes = _DIGEST, _DIGEST, hashlib.new(_DIGEST).digest_size
    if laid_down := public["algorithm"]["parameters"].native:
        digest, salt_bytes = laid_down["hash_algorithm"]["algorithm"], laid_down["salt_length"]
        mask_digest = laid_down["mask_gen_algorithm"]["parameters"]["algorithm"]
    return digest, algos.SignedDigestAlgorithm(wrapping.pss(digest, mask_digest, salt_bytes))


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
    if _SIGNERS in listed and _fingerprints(chain) != set(listed[_SIGNERS].split()):
        return False  # release 1.0.0 listed none
    stampers = set(listed[_STAMPERS].split()) if _STAMPERS in listed else set()
    if bool(stamp) != bool(stampers) or (stamp and _fingerprints(stamp.chain[1:]) - stampers):
        return False
    token = stamp.token if stamp else None
    right = wrapping.wrapped({"content_type": "data"}, chain, embedded.signer_info, token).dump()
    _, gap_start, gap_end, _ = embedded.byte_range
    digits = right.hex().upper().encode().ljust(gap_end - gap_start - 2, b"0")
    return bool(pdf[gap_start:gap_end] == b"<%b>" % digits)


def _fingerprints(certificates: Iterable[asn1_x509.Certificate]) -> set[str]:
    return {each.sha256.hex() for each in certificates}


def as_asn1(certificate: x509.Certificate) -> asn1_x509.Certificate:
    return asn1_x509.Certificate.load(certificate.public_bytes(_DER))


def wait_for(work: Coroutine[Any, Any, T]) -> T:
    """In a thread of its own, since the caller's may already run an event loop."""
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(asyncio.run, work).result()

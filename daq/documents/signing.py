"""Sign a PDF with one PAdES signature over the whole file."""

import hashlib
from io import BytesIO

from asn1crypto import algos, keys
from cryptography.hazmat.primitives import serialization
from pyhanko.pdf_utils.generic import BooleanObject, TextStringObject
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import signers
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko_certvalidator.registry import SimpleCertificateStore

from daq.documents.keys import SigningKey
from daq.documents.time_stamp_service import TimeStampUnavailable, request_time_stamp
from daq.lab.errors import Refused
from daq.messages import edit_setting
from daq.verification import cms
from daq.verification.signature import (
    SIGNERS_KEY,
    STAMPED_KEY,
    BadSignature,
    as_asn1,
    fill_gap,
    fingerprints_of,
    run_coroutine,
    verify_signature,
)

_DIGEST = "sha256"
_SPARE_BYTES = 8192  # for the signature itself, and for a longer token from another server


def sign(
    pdf: bytes, key: SigningKey, person: str, meaning: str, timestamp_url: str | None = None
) -> bytes:
    """Return the signed PDF. With a `timestamp_url` this waits for the network, so hold no lock."""
    try:
        signed = run_coroutine(_sign(pdf, key, person, meaning, timestamp_url))
        verify_signature(signed)  # never issue a file that would not verify
    except Exception as error:
        if isinstance(error, Refused) and not isinstance(error, BadSignature):
            raise
        raise Refused(
            "The laboratory's key did not produce a valid signature ({error}). Select another key.",
            edit_setting("certificates"),
            error=error,
        ) from error
    return signed


async def _sign(
    pdf: bytes, key: SigningKey, person: str, meaning: str, timestamp_url: str | None
) -> bytes:
    private = key.private.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    chain = [as_asn1(certificate) for certificate in key.chain]
    store = SimpleCertificateStore.from_certs(chain[1:])  # type: ignore[no-untyped-call]
    digest, mechanism = _signature_algorithms(chain[0].public_key)
    signer = signers.SimpleSigner(chain[0], keys.PrivateKeyInfo.load(private), store, mechanism)
    metadata = signers.PdfSignatureMetadata(
        "Laboratory", digest, name=person, reason=meaning, subfilter=SigSeedSubFilter.PADES
    )
    # typst leaves its last line open, and an object must start a line (ISO 19005-3, 6.1.9).
    writer = IncrementalPdfFileWriter(BytesIO(pdf + b"\n"))
    writer.root[SIGNERS_KEY] = TextStringObject(" ".join(sorted(fingerprints_of(chain))))
    reserved_digits = None
    if timestamp_url:
        example = await request_time_stamp(timestamp_url, b"")  # the gap is sized before signing
        chain_bytes = sum(len(certificate.dump()) for certificate in chain)
        reserved_digits = 2 * (chain_bytes + len(example) + _SPARE_BYTES)
        writer.root[STAMPED_KEY] = BooleanObject(True)  # type: ignore[no-untyped-call]
    writer.update_root()  # type: ignore[no-untyped-call]
    output = await signers.PdfSigner(metadata, signer).async_sign_pdf(
        writer, bytes_reserved=reserved_digits
    )
    signed = bytes(output.getvalue())
    return await _add_time_stamp(signed, timestamp_url) if timestamp_url else signed


async def _add_time_stamp(pdf: bytes, url: str) -> bytes:
    (signature,) = PdfFileReader(BytesIO(pdf)).embedded_signatures
    token = await request_time_stamp(url, signature.signer_info["signature"].native)
    _, gap_start, gap_end, _ = signature.byte_range
    gap = fill_gap(cms.with_time_stamp(signature.pkcs7_content, token), gap_end - gap_start)
    if len(gap) > gap_end - gap_start:
        raise TimeStampUnavailable(
            "The time-stamping service sent much more data than last time, so its time stamp did "
            "not fit in the document. Nothing was signed or stored. Try again."
        )
    return pdf[:gap_start] + gap + pdf[gap_end:]


def _signature_algorithms(
    public: keys.PublicKeyInfo,
) -> tuple[str, algos.SignedDigestAlgorithm | None]:
    """Return the digest and mechanism. An RSA-PSS key may fix its digests and salt (RFC 4055)."""
    if public.algorithm != "rsassa_pss":
        return _DIGEST, None
    digest, mask_digest, salt_bytes = _DIGEST, _DIGEST, hashlib.new(_DIGEST).digest_size
    if parameters := public["algorithm"]["parameters"].native:
        digest, salt_bytes = parameters["hash_algorithm"]["algorithm"], parameters["salt_length"]
        mask_digest = parameters["mask_gen_algorithm"]["parameters"]["algorithm"]
    return digest, algos.SignedDigestAlgorithm(cms.pss_algorithm(digest, mask_digest, salt_bytes))

"""Sign a PDF with one PAdES signature over the whole file."""

import hashlib
from io import BytesIO

from asn1crypto import algos, keys
from cryptography.hazmat.primitives import serialization
from pyhanko.pdf_utils.generic import TextStringObject
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import signers
from pyhanko.sign.fields import SigSeedSubFilter
from pyhanko_certvalidator.registry import SimpleCertificateStore

from daq.documents.keys import SigningKey
from daq.documents.time_stamp_service import TimeStampClient
from daq.lab.errors import Refused
from daq.messages import edit_setting
from daq.verification import cms
from daq.verification.signature import (
    SIGNERS_KEY,
    STAMPERS_KEY,
    BadSignature,
    as_asn1,
    fingerprints_of,
    run_coroutine,
    verify_signature,
)

_DIGEST = "sha256"


def sign(
    pdf: bytes, key: SigningKey, person: str, meaning: str, timestamp_url: str | None = None
) -> bytes:
    """Return the signed PDF. With a `timestamp_url` this waits for the network, so hold no lock."""
    service = TimeStampClient(timestamp_url) if timestamp_url else None
    try:
        signed = run_coroutine(_sign(pdf, key, person, meaning, service))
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
    pdf: bytes, key: SigningKey, person: str, meaning: str, service: TimeStampClient | None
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
    if service:
        await service.async_dummy_response(digest)  # pyHanko needs it anyway, for the size
        writer.root[STAMPERS_KEY] = TextStringObject(
            " ".join(sorted(fingerprints_of(service.chain)))
        )
    writer.update_root()  # type: ignore[no-untyped-call]
    signed = await signers.async_sign_pdf(writer, metadata, signer, timestamper=service)
    return bytes(signed.getvalue())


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

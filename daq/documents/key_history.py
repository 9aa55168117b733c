"""Find the signing certificates that a laboratory has used, so that it recognises old documents."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from daq.documents import keys
from daq.documents.register import Register
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.verification.key_usage import has_same_key
from daq.verification.signature import BadSignature, fingerprint, verify_signature
from db.records import Records


def used_fingerprints(records: Records, registers: Iterable[Register[Any]]) -> Iterator[str]:
    """Yield the fingerprint of each signing certificate that was used, perhaps more than once.

    Earlier releases did not record a supplied key, so the stored documents are searched too.
    """
    yield from keys.recorded_fingerprints(records)
    seen: list[bytes] = []
    for register in registers:
        for row in records.all(register.table):
            pdf = register.pdf_of(records, row)
            # Searching for a known certificate is much faster than verifying the file.
            if not any(certificate in pdf for certificate in seen):
                with suppress(BadSignature):  # `verify` reports that
                    signer = verify_signature(pdf).certificate
                    seen.append(signer.public_bytes(Encoding.DER).hex().upper().encode())
                    yield fingerprint(signer)


def has_current_key(lab: Lab, signer: x509.Certificate) -> bool:
    """Return whether a certificate is for the current key, which a renewal may keep."""
    try:
        return has_same_key(signer, keys.load_key(*keys.key_paths(lab)).chain[0])
    except Refused:
        return False

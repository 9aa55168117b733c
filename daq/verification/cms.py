"""Encode the CMS structure of a signature or a time stamp, which the signature does not cover."""

import hashlib
from collections.abc import Sequence
from typing import Any

from asn1crypto import cms, core, parser, x509

_STAMP = "1.2.840.113549.1.9.16.2.14"
# pycnolab's own attribute. The identifier is a random GUID, under Microsoft's arc for GUIDs.
_STAMP_CHECKSUM = "1.2.840.113556.1.8000.2554.59521.41934.2724.20369.47629.13727167.1374919"
_SIGNER_INFO_DEPTH = 4  # ContentInfo, its content, SignedData, SignerInfos, SignerInfo
_UNIVERSAL, _CONTEXT, _CONSTRUCTED, _SEQUENCE, _SET = 0, 2, 1, 16, 17


def canonical_signed_data(
    content: dict[str, Any],
    chain: Sequence[x509.Certificate],
    original: cms.SignerInfo,
) -> bytes:
    """Return the one accepted encoding, built from signed values. The signer starts `chain`."""
    digest = {"algorithm": original["digest_algorithm"]["algorithm"].native}
    issuer_and_number = {"issuer": chain[0].issuer, "serial_number": chain[0].serial_number}
    signer_info = {
        "version": "v1",
        "sid": {"issuer_and_serial_number": issuer_and_number},
        "digest_algorithm": digest,
        "signed_attrs": original["signed_attrs"],
        "signature_algorithm": _signature_algorithm(
            original["signature_algorithm"], digest["algorithm"]
        ),
        "signature": original["signature"].native,
    }
    signed_data = {
        "version": "v1" if content["content_type"] == "data" else "v3",
        "digest_algorithms": [digest],
        "encap_content_info": content,
        "certificates": list(chain),
        "signer_infos": [signer_info],
    }
    return bytes(cms.ContentInfo({"content_type": "signed_data", "content": signed_data}).dump())


def with_time_stamp(signed_data: bytes, token: bytes, *, checksum: bool = True) -> bytes:
    """Add a token to a signature, byte for byte, which asn1crypto does not guarantee.

    No signature covers the token's certificates and labels, so a checksum shows any damage to them.
    """
    attributes = [_attribute(_STAMP, token)]
    if checksum:
        digest = core.OctetString(hashlib.sha256(token).digest())
        attributes.append(_attribute(_STAMP_CHECKSUM, digest.dump()))
    unsigned = parser.emit(_CONTEXT, _CONSTRUCTED, 1, b"".join(sorted(attributes)))
    return _append(signed_data, unsigned, _SIGNER_INFO_DEPTH)


def time_stamp_in(signed_data: bytes) -> bytes:
    """Return the token of a signature that has one, byte for byte."""
    unsigned = signed_data
    for _ in range(_SIGNER_INFO_DEPTH + 1):
        unsigned = parts_of(unsigned)[-1]
    attributes = dict(map(parts_of, parts_of(unsigned)))
    return parts_of(attributes[core.ObjectIdentifier(_STAMP).dump()])[0]


def parts_of(encoded: bytes) -> list[bytes]:
    """Return the encoded values inside an ASN.1 value."""
    content, parts = parser.parse(encoded)[4], []
    while content:
        length = parser.peek(content)
        parts.append(content[:length])
        content = content[length:]
    return parts


def _attribute(identifier: str, value: bytes) -> bytes:
    values = parser.emit(_UNIVERSAL, _CONSTRUCTED, _SET, value)
    content = core.ObjectIdentifier(identifier).dump() + values
    return bytes(parser.emit(_UNIVERSAL, _CONSTRUCTED, _SEQUENCE, content))


def _append(encoded: bytes, addition: bytes, depth: int) -> bytes:
    """Append to the value that is reached by taking the last part `depth` times."""
    *parts, last = parts_of(encoded)
    last = _append(last, addition, depth - 1) if depth else last + addition
    return bytes(parser.emit(*parser.parse(encoded)[:3], b"".join([*parts, last])))


def pss_algorithm(digest: str, mask_digest: str, salt_bytes: int) -> dict[str, Any]:
    """Return the algorithm identifier of RSA-PSS with these parameters."""
    parameters = {
        "hash_algorithm": {"algorithm": digest},
        "mask_gen_algorithm": {"algorithm": "mgf1", "parameters": {"algorithm": mask_digest}},
        "salt_length": salt_bytes,
    }
    return {"algorithm": "rsassa_pss", "parameters": parameters}


def _signature_algorithm(original: Any, digest: str) -> dict[str, Any]:
    if original.signature_algo == "rsassa_pss":
        parameters = original["parameters"].native
        mask_digest = parameters["mask_gen_algorithm"]["parameters"]["algorithm"]
        return pss_algorithm(digest, mask_digest, parameters["salt_length"])
    return {"algorithm": f"{digest}_{'ecdsa' if original.signature_algo == 'ecdsa' else 'rsa'}"}

"""Encode the CMS structure of a signature or a time stamp, which the signature does not cover."""

from collections.abc import Sequence
from typing import Any

from asn1crypto import cms, x509


def canonical_signed_data(
    content: dict[str, Any],
    chain: Sequence[x509.Certificate],
    original: cms.SignerInfo,
    stamp: cms.ContentInfo | None = None,
) -> cms.ContentInfo:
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
    if stamp:
        signer_info["unsigned_attrs"] = [{"type": "signature_time_stamp_token", "values": [stamp]}]
    signed_data = {
        "version": "v1" if content["content_type"] == "data" else "v3",
        "digest_algorithms": [digest],
        "encap_content_info": content,
        "certificates": list(chain),
        "signer_infos": [signer_info],
    }
    return cms.ContentInfo({"content_type": "signed_data", "content": signed_data})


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

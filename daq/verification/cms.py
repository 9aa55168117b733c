"""The CMS around a signature or a time stamp. No signature can cover its own wrapping."""

from collections.abc import Sequence
from typing import Any

from asn1crypto import cms, x509


def wrapped(
    content: dict[str, Any],
    chain: Sequence[x509.Certificate],
    given: cms.SignerInfo,
    stamp: cms.ContentInfo | None = None,
) -> cms.ContentInfo:
    """Written in just one way, from what the signature does cover. The signer comes first."""
    digest = {"algorithm": given["digest_algorithm"]["algorithm"].native}
    issuer_and_number = {"issuer": chain[0].issuer, "serial_number": chain[0].serial_number}
    signer_info = {
        "version": "v1",
        "sid": {"issuer_and_serial_number": issuer_and_number},
        "digest_algorithm": digest,
        "signed_attrs": given["signed_attrs"],
        "signature_algorithm": _mechanism(given["signature_algorithm"], digest["algorithm"]),
        "signature": given["signature"].native,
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


def pss(digest: str, mask_digest: str, salt_bytes: int) -> dict[str, Any]:
    parameters = {
        "hash_algorithm": {"algorithm": digest},
        "mask_gen_algorithm": {"algorithm": "mgf1", "parameters": {"algorithm": mask_digest}},
        "salt_length": salt_bytes,
    }
    return {"algorithm": "rsassa_pss", "parameters": parameters}


def _mechanism(given: Any, digest: str) -> dict[str, Any]:
    if given.signature_algo == "rsassa_pss":
        terms = given["parameters"].native
        mask_digest = terms["mask_gen_algorithm"]["parameters"]["algorithm"]
        return pss(digest, mask_digest, terms["salt_length"])
    return {"algorithm": f"{digest}_{'ecdsa' if given.signature_algo == 'ecdsa' else 'rsa'}"}

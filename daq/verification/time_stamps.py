"""Read and check a time stamp (RFC 3161), which shows when a signature existed."""

import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta

from asn1crypto import cms, core, x509
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from daq.verification.cms import wrapped

CLOCKS_MAY_DIFFER = timedelta(minutes=10)


class Unsound(ValueError):
    """What is wrong with a stamp, in words for the user."""


@dataclass(frozen=True)
class Stamp:
    time: datetime
    imprint: bytes  # the hash of what was stamped
    chain: list[x509.Certificate]  # the service's own comes first
    token: cms.ContentInfo


def stamp_in(token: cms.SignedData, stamped: bytes | None = None) -> Stamp:
    """Raises, in any way at all, unless the token is sound and is for the bytes `stamped`."""
    (signer_info,), content = token["signer_infos"], token["encap_content_info"]["content"]
    given = [each.chosen for each in token["certificates"] or ()]
    own = next((each for each in given if _is_named(each, signer_info["sid"])), None)
    purposes = own and own.extended_key_usage_value
    if not (own and purposes and "time_stamping" in purposes.native):
        raise Unsound("its stamp comes with no certificate for time-stamping")
    digest = hashlib.new(signer_info["digest_algorithm"]["algorithm"].native, bytes(content))
    if not all(validate_sig_integrity(signer_info, own, "tst_info", digest.digest())):
        raise Unsound("its stamp's signature is not valid")
    imprint = content.parsed["message_imprint"].native
    digest = hashlib.new(imprint["hash_algorithm"]["algorithm"], stamped or b"")
    if stamped and digest.digest() != imprint["hashed_message"]:
        raise Unsound("its stamp is for another signature")
    chain = list({each.sha256: each for each in (own, *given)}.values())
    inner = {"content_type": "tst_info", "content": core.ParsableOctetString(bytes(content))}
    time = content.parsed["gen_time"].native
    return Stamp(time, imprint["hashed_message"], chain, wrapped(inner, chain, signer_info))


def _is_named(certificate: x509.Certificate, name: cms.SignerIdentifier) -> bool:
    if name.name == "subject_key_identifier":
        return bool(certificate.key_identifier == name.native)
    named = name.chosen["issuer"], name.chosen["serial_number"].native
    return (certificate.issuer, certificate.serial_number) == named

"""Read and check a time stamp (RFC 3161), which shows when a signature existed."""

import hashlib
from dataclasses import dataclass
from datetime import datetime, timedelta

from asn1crypto import cms, core, x509
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from daq.verification.cms import canonical_signed_data

CLOCK_TOLERANCE = timedelta(minutes=10)


class InvalidTimeStamp(ValueError):
    """A time stamp is not valid. The message is a sentence for the user."""


@dataclass(frozen=True)
class TimeStamp:
    """A time stamp whose signature is valid."""

    time: datetime
    imprint: bytes  # the hash of what was stamped
    chain: list[x509.Certificate]  # the service's certificate is first
    token: cms.ContentInfo


def read_time_stamp(token: cms.SignedData, stamped: bytes | None = None) -> TimeStamp:
    """Verify and return a time stamp. If `stamped` is given, the stamp must be for those bytes.

    A damaged token can raise any exception.
    """
    (signer_info,), content = token["signer_infos"], token["encap_content_info"]["content"]
    certificates = [certificate.chosen for certificate in token["certificates"] or ()]
    signer = next(
        (
            certificate
            for certificate in certificates
            if _is_identified_by(certificate, signer_info["sid"])
        ),
        None,
    )
    purposes = signer and signer.extended_key_usage_value
    if not (signer and purposes and "time_stamping" in purposes.native):
        raise InvalidTimeStamp(
            "The time stamp is not valid, because it has no signing certificate that permits "
            "time-stamping."
        )
    digest = hashlib.new(signer_info["digest_algorithm"]["algorithm"].native, bytes(content))
    if not all(validate_sig_integrity(signer_info, signer, "tst_info", digest.digest())):
        raise InvalidTimeStamp("The time stamp's signature is not valid.")
    imprint = content.parsed["message_imprint"].native
    digest = hashlib.new(imprint["hash_algorithm"]["algorithm"], stamped or b"")
    if stamped and digest.digest() != imprint["hashed_message"]:
        raise InvalidTimeStamp(
            "The time stamp belongs to a different signature, not to this document's signature."
        )
    chain = list(
        {certificate.sha256: certificate for certificate in (signer, *certificates)}.values()
    )
    inner = {"content_type": "tst_info", "content": core.ParsableOctetString(bytes(content))}
    time = content.parsed["gen_time"].native
    return TimeStamp(
        time, imprint["hashed_message"], chain, canonical_signed_data(inner, chain, signer_info)
    )


def _is_identified_by(certificate: x509.Certificate, name: cms.SignerIdentifier) -> bool:
    if name.name == "subject_key_identifier":
        return bool(certificate.key_identifier == name.native)
    named = name.chosen["issuer"], name.chosen["serial_number"].native
    return (certificate.issuer, certificate.serial_number) == named

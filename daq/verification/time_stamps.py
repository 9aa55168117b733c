"""Read and check a time stamp (RFC 3161), which shows when a signature existed."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from asn1crypto import cms, core, tsp, x509
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from daq.messages import Message
from daq.verification.cms import canonical_signed_data

CLOCK_TOLERANCE = timedelta(minutes=10)
BROWSER_CURVES = ("secp256r1", "secp384r1", "secp521r1")
_BROWSER_HASHES = ("sha1", "sha256", "sha384", "sha512")


class InvalidTimeStamp(ValueError):
    """A time stamp is not valid. The message is a sentence for the user."""


@dataclass(frozen=True)
class TimeStamp:
    """A time stamp whose signature is valid."""

    token: bytes
    info: tsp.TSTInfo  # what the service signed
    signer_info: cms.SignerInfo
    chain: list[x509.Certificate]  # the service's certificate is first

    @property
    def time(self) -> datetime:
        """The time that the service states."""
        time: datetime = self.info["gen_time"].native
        return time


def read_time_stamp(encoded: bytes, stamped: bytes) -> TimeStamp:
    """Verify and return a time stamp for the bytes `stamped`.

    A damaged token can raise any exception.
    """
    token = cms.ContentInfo.load(encoded)["content"]
    (signer_info,), content = token["signer_infos"], token["encap_content_info"]["content"]
    certificates = [  # a token may also hold attribute certificates, which have no key
        choice.chosen for choice in token["certificates"] or () if choice.name == "certificate"
    ]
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
            "time-stamping. This certificate must come from the service that issued the time "
            "stamp."
        )
    digest = hashlib.new(signer_info["digest_algorithm"]["algorithm"].native, bytes(content))
    if not all(validate_sig_integrity(signer_info, signer, "tst_info", digest.digest())):
        raise InvalidTimeStamp("The time stamp's signature is not valid.")
    info = tsp.TSTInfo.load(bytes(content))
    imprint = info["message_imprint"].native
    digest = hashlib.new(imprint["hash_algorithm"]["algorithm"], stamped)
    if digest.digest() != imprint["hashed_message"]:
        raise InvalidTimeStamp(
            "The time stamp belongs to a different signature, not to this document's signature."
        )
    chain = list(
        {certificate.sha256: certificate for certificate in (signer, *certificates)}.values()
    )
    return TimeStamp(encoded, info, signer_info, chain)


def legacy_encoding(stamp: TimeStamp) -> bytes:
    """Return a token as release 1.1.0 encoded it. Later releases keep the service's own bytes."""
    content = core.ParsableOctetString(stamp.info.dump())
    inner = {"content_type": "tst_info", "content": content}
    return canonical_signed_data(inner, stamp.chain, stamp.signer_info)


def require_checker_support(stamp: TimeStamp) -> None:
    """Raise InvalidTimeStamp if the checker, which runs in a browser, could not verify a stamp."""
    for algorithm in _unsupported_algorithms(stamp):
        raise InvalidTimeStamp(
            Message(
                "Browsers do not support the algorithm {algorithm}, so the time stamp could not "
                "be checked in a browser.",
                algorithm=algorithm,
            )
        )
    attributes, certificate = stamp.signer_info["signed_attrs"].contents, stamp.chain[0].dump()
    if not any(hashlib.new(name, certificate).digest() in attributes for name in _BROWSER_HASHES):
        raise InvalidTimeStamp("The time stamp does not identify its signing certificate.")
    if not re.fullmatch(rb"\d{14}(\.\d+)?Z", stamp.info["gen_time"].contents):
        raise InvalidTimeStamp("The time stamp does not state the time in UTC, with seconds.")


def _unsupported_algorithms(stamp: TimeStamp) -> Iterator[str]:
    key, mechanism = stamp.chain[0].public_key, stamp.signer_info["signature_algorithm"]
    if key.algorithm not in ("ec", "rsa", "rsassa_pss"):
        yield key.algorithm
    elif key.algorithm == "ec" and key.curve[1] not in BROWSER_CURVES:
        yield str(key.curve[1])
    hashes = [
        stamp.signer_info["digest_algorithm"]["algorithm"].native,
        stamp.info["message_imprint"]["hash_algorithm"]["algorithm"].native,
    ]
    with suppress(ValueError):  # an identifier such as rsaEncryption names no hash
        hashes.append(mechanism.hash_algo)
    yield from (name for name in hashes if name not in _BROWSER_HASHES)
    if mechanism["algorithm"].native == "rsassa_pss":
        mask = mechanism["parameters"].native["mask_gen_algorithm"]["parameters"]["algorithm"]
        if len({mask, hashes[0], mechanism.hash_algo}) > 1:
            yield "RSA-PSS with two different hashes"


def _is_identified_by(certificate: x509.Certificate, name: cms.SignerIdentifier) -> bool:
    if name.name == "subject_key_identifier":
        return bool(certificate.key_identifier == name.native)
    named = name.chosen["issuer"], name.chosen["serial_number"].native
    return (certificate.issuer, certificate.serial_number) == named

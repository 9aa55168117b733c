"""Time stamps (RFC 3161): an outside service's word for when a signature existed."""

import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from asn1crypto import cms, core, tsp, x509
from pyhanko.sign.timestamps import HTTPTimeStamper, TimestampRequestError
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from daq.certificates.wrapping import wrapped
from daq.lab.errors import Refused

CLOCKS_MAY_DIFFER = timedelta(minutes=10)
_PATIENCE_S = 15


class NoStamp(Refused):
    code = "no-time-stamp"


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


class Service(HTTPTimeStamper):
    """It is sent a hash, and nothing of the document."""

    def __init__(self, url: str) -> None:
        super().__init__(url, timeout=_PATIENCE_S)
        self.chain: list[x509.Certificate] = []  # as its first answer gave it

    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> cms.ContentInfo:
        try:
            token = await super().async_timestamp(message_digest, md_algorithm)
            stamp = stamp_in(token["content"])
            if stamp.imprint != message_digest:
                raise Unsound("its stamp is for another signature")
        except Exception as error:
            raise self._refusal(
                f"gave no time stamp ({_cause(error)})",
                "Try again later, or mend `timestamp_url` under [certificates] in lab.toml.",
            ) from error
        now = datetime.now(UTC)
        if abs(stamp.time - now) > CLOCKS_MAY_DIFFER:
            raise self._refusal(
                f"says that it is {stamp.time:%Y-%m-%d %H:%M} UTC, and this computer "
                f"{now:%Y-%m-%d %H:%M}",
                "Set this computer's clock.",
            )
        # One of several servers may answer, and the file has listed the first one's chain.
        self.chain = self.chain or stamp.chain
        listed = {each.sha256 for each in (*self.chain, stamp.chain[0])}
        stamp.token["content"]["certificates"] = [e for e in stamp.chain if e.sha256 in listed]
        return cms.ContentInfo.load(stamp.token.dump())

    async def async_request_tsa_response(self, req: tsp.TimeStampReq) -> tsp.TimeStampResp:
        answer = await super().async_request_tsa_response(req)
        verdict = tsp.PKIStatusInfo.load(answer.contents).native  # a refusal holds nothing more
        if verdict["status"] != "granted":
            reasons = [*(verdict["status_string"] or ()), *(verdict["fail_info"] or ())]
            raise Unsound(", ".join(["it refused", *reasons]))
        return answer

    def _refusal(self, fault: str, advice: str) -> NoStamp:
        host = self.url.partition("//")[2].partition("/")[0].rpartition("@")[2]  # no password
        return NoStamp(
            f"The time-stamping service {host} {fault}, so nothing was signed or stored. {advice}"
        )


def _cause(error: BaseException) -> str:
    error = error.__cause__ or error
    if isinstance(error, TimeoutError):
        return f"it did not answer within {_PATIENCE_S} s"
    if (status := getattr(error, "status", None)) is not None:
        return f"HTTP status {status}" if status >= 300 else "its answer is no time stamp"
    if isinstance(error, OSError) and not isinstance(error, TimestampRequestError):
        return "it cannot be reached"
    if isinstance(error, Unsound | TimestampRequestError):
        return str(error)
    return "its answer is no time stamp"

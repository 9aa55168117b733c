"""Request a time stamp for a signature from an outside service (RFC 3161)."""

from datetime import UTC, datetime

from asn1crypto import cms, tsp, x509
from pyhanko.sign.timestamps import HTTPTimeStamper, TimestampRequestError

from daq.lab.errors import Refused
from daq.verification.time_stamps import CLOCKS_MAY_DIFFER, Unsound, stamp_in

_PATIENCE_S = 15


class NoStamp(Refused):
    code = "no-time-stamp"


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

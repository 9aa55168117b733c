"""Request a time stamp for a signature from an outside service (RFC 3161)."""

from datetime import UTC, datetime

from asn1crypto import cms, tsp, x509
from pyhanko.sign.timestamps import HTTPTimeStamper, TimestampRequestError

from daq.lab.errors import Refused
from daq.messages import Message, edit_setting
from daq.verification.time_stamps import CLOCK_TOLERANCE, InvalidTimeStamp, read_time_stamp

_TIMEOUT_S = 15


class TimeStampUnavailable(Refused):
    """The service gave no valid time stamp, so nothing was signed."""

    code = "no-time-stamp"


class TimeStampClient(HTTPTimeStamper):
    """A client of a time-stamping service. It sends a hash, and no part of the document."""

    def __init__(self, url: str) -> None:
        super().__init__(url, timeout=_TIMEOUT_S)
        self.chain: list[x509.Certificate] = []  # from the service's first response

    @property
    def _host(self) -> str:
        """The service's host and port, without any username or password."""
        return str(self.url).partition("//")[2].partition("/")[0].rpartition("@")[2]

    async def async_timestamp(self, message_digest: bytes, md_algorithm: str) -> cms.ContentInfo:
        """Return a checked time stamp token for a digest, or raise TimeStampUnavailable."""
        try:
            token = await super().async_timestamp(message_digest, md_algorithm)
            stamp = read_time_stamp(token["content"])
            if stamp.imprint != message_digest:
                raise InvalidTimeStamp(
                    "The time stamp belongs to a different signature, not to this document's "
                    "signature."
                )
        except Exception as error:
            raise TimeStampUnavailable(
                "The time-stamping service {host} gave no time stamp, so nothing was signed or "
                "stored. {cause} Try again later, or correct the service's address.",
                edit_setting("certificates.timestamp_url"),
                host=self._host,
                cause=_describe_cause(error),
            ) from error
        now = datetime.now(UTC)
        if abs(stamp.time - now) > CLOCK_TOLERANCE:
            raise TimeStampUnavailable(
                "The time-stamping service {host} gives the time as {stamped:%Y-%m-%d %H:%M} UTC, "
                "but this computer gives {now:%Y-%m-%d %H:%M} UTC. Nothing was signed or stored. "
                "Set this computer's clock.",
                host=self._host,
                stamped=stamp.time,
                now=now,
            )
        # A later response may come from another server, but the file lists the first one's chain.
        self.chain = self.chain or stamp.chain
        listed = {certificate.sha256 for certificate in (*self.chain, stamp.chain[0])}
        stamp.token["content"]["certificates"] = [
            certificate for certificate in stamp.chain if certificate.sha256 in listed
        ]
        return cms.ContentInfo.load(stamp.token.dump())

    async def async_request_tsa_response(self, req: tsp.TimeStampReq) -> tsp.TimeStampResp:
        """Send a request. Raises InvalidTimeStamp, with the service's reasons, if it is refused."""
        response = await super().async_request_tsa_response(req)
        status = tsp.PKIStatusInfo.load(response.contents).native  # a refusal has only this part
        if status["status"] != "granted":
            reasons = [*(status["status_string"] or ()), *(status["fail_info"] or ())]
            raise InvalidTimeStamp(
                Message(
                    "The time-stamping service refused the request ({reasons}).",
                    reasons=", ".join(reasons) or "no reason was given",
                )
            )
        return response


def _describe_cause(error: BaseException) -> str:
    error = error.__cause__ or error
    if isinstance(error, TimeoutError):
        return Message(
            "The time-stamping service did not respond within {seconds} s.", seconds=_TIMEOUT_S
        )
    if (status := getattr(error, "status", None)) is not None:
        if status >= 300:
            return Message(
                "The time-stamping service replied with HTTP status {status} instead of a time "
                "stamp.",
                status=status,
            )
    elif isinstance(error, TimestampRequestError):
        return Message("The request for a time stamp failed ({error}).", error=error)
    elif isinstance(error, OSError):
        return "The time-stamping service cannot be reached."
    elif isinstance(error, InvalidTimeStamp):
        return str(error)
    return "The reply from the time-stamping service is not a time stamp."

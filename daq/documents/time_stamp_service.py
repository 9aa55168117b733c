"""Request a time stamp for a signature from an outside service (RFC 3161)."""

import hashlib
import secrets
import ssl
from datetime import UTC, datetime
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

import aiohttp
import certifi
from asn1crypto import tsp

from daq.lab.errors import Refused
from daq.messages import Message, edit_setting, sentences
from daq.verification import cms
from daq.verification.time_stamps import (
    CLOCK_TOLERANCE,
    InvalidTimeStamp,
    TimeStamp,
    read_time_stamp,
    require_checker_support,
)

_TIMEOUT_S = 15
_MAX_REPLY_BYTES = 1_000_000
_HEADERS = {"Content-Type": "application/timestamp-query", "Accept": "application/timestamp-reply"}


class TimeStampUnavailable(Refused):
    """The service gave no valid time stamp, so nothing was signed."""

    code = "no-time-stamp"


async def request_time_stamp(url: str, stamped: bytes) -> bytes:
    """Return a checked token exactly as the service sent it. The service receives only a hash."""
    try:
        stamp = await _request(url, stamped)
    except Exception as error:
        raise TimeStampUnavailable(
            "The time-stamping service {host} gave no time stamp, so nothing was signed or "
            "stored. {cause} Try again later, or correct the service's address.",
            edit_setting("certificates.timestamp_url"),
            host=_host_of(url),
            cause=sentences(_describe_cause(error), _describe_proxy(url)),
        ) from error
    try:
        require_checker_support(stamp)
    except InvalidTimeStamp as error:
        raise TimeStampUnavailable(
            "The customers' checker cannot verify time stamps from {host}, so nothing was signed "
            "or stored. {cause} Select another time-stamping service.",
            edit_setting("certificates.timestamp_url"),
            host=_host_of(url),
            cause=error,
        ) from error
    now = datetime.now(UTC)
    if abs(stamp.time - now) > CLOCK_TOLERANCE:
        raise TimeStampUnavailable(
            "The time-stamping service {host} gives the time as {stamped:%Y-%m-%d %H:%M} UTC, "
            "but this computer gives {now:%Y-%m-%d %H:%M} UTC. Nothing was signed or stored. "
            "Set this computer's clock.",
            host=_host_of(url),
            stamped=stamp.time,
            now=now,
        )
    return stamp.token


async def _request(url: str, stamped: bytes) -> TimeStamp:
    nonce = secrets.randbits(62) + 2**62  # eight bytes, as some services require
    imprint = {
        "hash_algorithm": {"algorithm": "sha256"},
        "hashed_message": hashlib.sha256(stamped).digest(),
    }
    request = {"version": 1, "message_imprint": imprint, "nonce": nonce, "cert_req": True}
    encoded_status, *token = cms.parts_of(await _post(url, tsp.TimeStampReq(request).dump()))
    status = tsp.PKIStatusInfo.load(encoded_status).native
    if status["status"] not in ("granted", "granted_with_mods"):
        reasons = [*(status["status_string"] or ()), *(status["fail_info"] or ())]
        raise InvalidTimeStamp(
            Message(
                "The time-stamping service refused the request ({reasons}).",
                reasons=", ".join(reasons) or "no reason was given",
            )
        )
    stamp = read_time_stamp(token[0], stamped)
    if stamp.info["nonce"].native != nonce:
        raise InvalidTimeStamp(
            "The time-stamping service sent a time stamp that belongs to a different request."
        )
    return stamp


async def _post(url: str, request: bytes) -> bytes:
    """Send a request, through the computer's proxy if it has one."""
    authorities = ssl.create_default_context()  # the computer's, which include in-house ones
    authorities.load_verify_locations(certifi.where())  # some computers have none
    timeout, reply = aiohttp.ClientTimeout(total=_TIMEOUT_S), b""
    async with (
        aiohttp.ClientSession(timeout=timeout, trust_env=True, raise_for_status=True) as session,
        session.post(url, data=request, headers=_HEADERS, ssl=authorities) as response,
    ):
        async for chunk in response.content.iter_any():
            if len(reply := reply + chunk) > _MAX_REPLY_BYTES:
                raise ValueError("the reply is too large")
    return reply


def _host_of(url: str) -> str:
    """Return the host and port of a URL, without any username or password."""
    return url.split("//", 1)[-1].partition("/")[0].rpartition("@")[2]


def _describe_proxy(url: str) -> str | None:
    proxy = getproxies().get(url.partition(":")[0].lower())
    try:
        if not proxy or proxy_bypass(urlsplit(url).hostname or ""):
            return None
    except ValueError:  # the URL is not valid, so no request was sent
        return None
    return Message(
        "This computer sends its requests through the proxy {proxy}. To connect directly, add the "
        "service's host name to the environment variable NO_PROXY.",
        proxy=_host_of(proxy),
    )


def _describe_cause(error: Exception) -> str:
    match error:
        case TimeoutError():
            return Message(
                "The time-stamping service did not respond within {seconds} s.", seconds=_TIMEOUT_S
            )
        case aiohttp.ClientResponseError(status=status) if status >= 300:
            return Message(
                "The time-stamping service replied with HTTP status {status} instead of a time "
                "stamp.",
                status=status,
            )
        case aiohttp.ClientConnectorCertificateError():
            return (
                "This computer does not trust the service's HTTPS certificate. If your own "
                "organisation runs the time-stamping service, install the certificate of the "
                "authority that issued this HTTPS certificate on this computer."
            )
        case OSError() | aiohttp.ClientConnectionError() | aiohttp.InvalidURL():
            return "The time-stamping service cannot be reached."
        case InvalidTimeStamp():
            return str(error)
    return "The reply from the time-stamping service is not a time stamp."

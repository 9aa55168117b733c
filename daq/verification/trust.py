"""Whose signature it is: what the certificates given with --trust say of a signer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from asn1crypto import x509 as asn1_x509
from cryptography import x509
from pyhanko_certvalidator import CertificateValidator, ValidationContext
from typing_extensions import TypedDict

from daq.verification import key_usage
from daq.verification.signature import Signature, as_asn1, fingerprint, wait_for
from daq.verification.time_stamps import Stamp

Trusted = Sequence[x509.Certificate]

NOT_CONFIRMED = (
    "The signer is not confirmed: anyone can make a key in any name. "
    "Ask the lab for its public certificate, and give it with --trust."
)
_MAKE_SURE = "Rely on it only if you had this key from that laboratory."
_ASK_FOR_ITS_OWN = "If the lab says that this key is its own, give --trust its certificate alone."


class StampView(TypedDict):
    time: str
    service: str
    confirmed: bool


class SignerView(TypedDict):
    name: str  # what the key calls itself, which proves nothing until it is confirmed
    fingerprint: str
    confirmed: bool
    timestamp: StampView | None


@dataclass(frozen=True)
class Signer:
    view: SignerView
    problems: list[str]
    warnings: list[str]


def signer_of(signature: Signature, trusted: Trusted, lab_name: str | None) -> Signer:
    """`lab_name` is the lab that the paper names."""
    own, stamp = signature.certificate, signature.stamp
    name, stamp_view = key_usage.holder(own), _stamp_view(stamp, trusted) if stamp else None
    attested = stamp.time if stamp and stamp_view and stamp_view["confirmed"] else None
    doubts = list(_doubts(own, lab_name))
    problems, warnings = [], []
    if not trusted:
        warnings = [NOT_CONFIRMED]
    elif own in trusted:
        # Whoever holds this very key has been told whose it is, and a lab may change its name.
        # But one lab in a file of several must not pass for another.
        namesakes = [each for each in trusted if key_usage.is_in_name_of(each, lab_name or "")]
        if namesakes and own not in namesakes:
            problems = [f"{doubts[-1]} Another trusted key has that name. {_ASK_FOR_ITS_OWN}"]
        else:
            warnings = [" ".join([*doubts, _MAKE_SURE])] if doubts else []
    elif _vouched_for(signature.chain, trusted, attested or signature.claimed_time):
        problems = [" ".join([*doubts, _ASK_FOR_ITS_OWN])] if doubts else []
        if not (lab_name or doubts):
            warnings = [f"The file names no laboratory. Make sure that {name!r} is the one."]
    else:
        problems = [
            f"The file is not signed with a trusted key, but with one that calls itself "
            f"{name!r} and has the fingerprint {fingerprint(own)}."
        ]
    view: SignerView = {
        "name": name,
        "fingerprint": fingerprint(own),
        "confirmed": bool(trusted) and not problems,
        "timestamp": stamp_view,
    }
    return Signer(view, problems, warnings)


def _doubts(own: x509.Certificate, lab_name: str | None) -> Iterator[str]:
    name = key_usage.holder(own)
    if why := key_usage.why_unfit(own):
        yield f"The key of {name!r} may not sign documents: {why}."
    if lab_name and not key_usage.is_in_name_of(own, lab_name):
        yield f"The file names the laboratory {lab_name!r}, but its key is in the name of {name!r}."


def _stamp_view(stamp: Stamp, trusted: Trusted) -> StampView:
    own = stamp.chain[0]
    held = any(as_asn1(each).sha256 == own.sha256 for each in trusted)
    return {
        "time": stamp.time.astimezone(UTC).isoformat(timespec="seconds"),
        "service": str(own.subject.native.get("common_name") or own.subject.human_friendly),
        "confirmed": held or _vouched_for(stamp.chain, trusted, stamp.time),
    }


def _vouched_for(
    chain: Sequence[asn1_x509.Certificate], trusted: Trusted, moment: datetime | None
) -> bool:
    """Judged at the time of signing, so that a paper outlives the key that signed it."""
    try:
        # Another lab's own key may be in the same file, and it vouches for nobody else.
        authorities = [each for each in map(as_asn1, trusted) if each.ca]
        context = ValidationContext(trust_roots=authorities, allow_fetching=False, moment=moment)
        wait_for(CertificateValidator(chain[0], chain[1:], context).async_validate_path())
    except Exception:  # noqa: BLE001 (a damaged chain can fail in any way at all)
        return False
    return True

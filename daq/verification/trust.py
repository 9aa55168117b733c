"""Decide whether a file's signer is trusted, from the signing certificates that the user trusts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from asn1crypto import x509 as asn1_x509
from cryptography import x509
from pyhanko_certvalidator import CertificateValidator, ValidationContext
from typing_extensions import TypedDict

from daq.messages import Message, sentences, set_options
from daq.verification import key_usage
from daq.verification.signature import Signature, as_asn1, fingerprint, run_coroutine
from daq.verification.time_stamps import TimeStamp

TrustedCertificates = Sequence[x509.Certificate]

NOT_CONFIRMED = Message(
    "The signer is not confirmed, because anyone can create a key in any name. Ask the laboratory "
    "for its public signing certificate, and verify the file against that certificate.",
    set_options(trust=None),
)
_CHECK_KEY_SOURCE = (
    "Rely on the file only if you received the signing certificate (the file that identifies the "
    "signer) from the laboratory that the document names."
)
_TRUST_KEY_DIRECTLY = Message(
    "Ask the laboratory whether the signing key is its own. If so, ask for that key's signing "
    "certificate (the file that identifies the key). Then verify the document again, and trust "
    "only that certificate.",
    set_options(trust=None),
)


class TimeStampView(TypedDict):
    """A signature's time stamp. `confirmed` means that the time-stamping service is trusted."""

    time: str
    service: str
    confirmed: bool


class SignerView(TypedDict):
    """The signer of a file. `name` proves nothing unless `confirmed` is true."""

    name: str
    fingerprint: str
    confirmed: bool
    timestamp: TimeStampView | None


@dataclass(frozen=True)
class Signer:
    """A signer, with the problems and warnings from comparing it with the trusted certificates."""

    view: SignerView
    problems: list[str]
    warnings: list[str]


def evaluate_trust(
    signature: Signature, trusted: TrustedCertificates, lab_name: str | None
) -> Signer:
    """Decide whether a signer is trusted to sign for `lab_name`, which the document names."""
    signer, stamp = signature.certificate, signature.stamp
    # A renewed certificate may have the same key. Only the trusted one's name can be relied on.
    same_key = (key for key in trusted if key_usage.has_same_key(key, signer))
    known = signer if signer in trusted else next(same_key, None)
    name = key_usage.holder_name(known or signer)
    stamp_view = _stamp_view(stamp, trusted) if stamp else None
    stamped_at = stamp.time if stamp and stamp_view and stamp_view["confirmed"] else None
    objections = list(_signer_problems(known or signer, lab_name))
    problems: list[str] = []
    warnings: list[str] = []
    if not trusted:
        warnings = [NOT_CONFIRMED]
    elif known:
        # A user who trusts this exact key knows its owner, and a laboratory may change its name.
        # But one of several trusted laboratories must not be able to sign as another.
        same_name = [key for key in trusted if key_usage.is_in_name_of(key, lab_name or "")]
        if same_name and known not in same_name:
            conflict = (
                "A different key that you trust has this laboratory's name, but that key did not "
                "sign this file."
            )
            problems = [sentences(objections[-1], conflict, _TRUST_KEY_DIRECTLY)]
        elif objections:
            warnings = [sentences(*objections, _CHECK_KEY_SOURCE)]
    elif _has_trusted_authority(signature.chain, trusted, stamped_at or signature.claimed_time):
        if objections:
            problems = [sentences(*objections, _TRUST_KEY_DIRECTLY)]
        elif not lab_name:
            template = "The file names no laboratory. Check that {name!r} is the expected signer."
            warnings = [Message(template, name=name)]
    else:
        untrusted = Message(
            "The file is not signed with a trusted key. The key that was used has the unconfirmed "
            "name {name!r} and the fingerprint (identifying code) {fingerprint}.",
            name=name,
            fingerprint=fingerprint(signer),
        )
        problems = [sentences(untrusted, _missing_issuer_advice(signature))]
    view: SignerView = {
        "name": name,
        "fingerprint": fingerprint(signer),
        "confirmed": bool(trusted) and not problems,
        "timestamp": stamp_view,
    }
    return Signer(view, problems, warnings)


def _missing_issuer_advice(signature: Signature) -> str | None:
    if any(other.subject == signature.chain[0].issuer for other in signature.chain):
        return None
    return Message(
        "The signing certificate was issued by {issuer!r}, but the file does not include that "
        "issuer's certificate. Without the issuer's certificate, the signature cannot be traced "
        "to an organisation that you trust to confirm signers (a root certificate authority). Ask "
        "the laboratory for the issuer's certificate.",
        issuer=signature.certificate.issuer.rfc4514_string(),
    )


def _signer_problems(signer: x509.Certificate, lab_name: str | None) -> Iterator[str]:
    name = key_usage.holder_name(signer)
    if problem := key_usage.usage_problem(signer):
        template = "The key of {name!r} is not permitted to sign documents. {problem}"
        yield Message(template, name=name, problem=problem)
    if lab_name and not key_usage.is_in_name_of(signer, lab_name):
        yield Message(
            "The document names the laboratory {lab_name!r}, but the signing key was issued to "
            "{name!r}.",
            lab_name=lab_name,
            name=name,
        )


def _stamp_view(stamp: TimeStamp, trusted: TrustedCertificates) -> TimeStampView:
    service = stamp.chain[0]
    is_trusted = any(as_asn1(key).sha256 == service.sha256 for key in trusted)
    return {
        "time": stamp.time.astimezone(UTC).isoformat(timespec="seconds"),
        "service": str(service.subject.native.get("common_name") or service.subject.human_friendly),
        "confirmed": is_trusted or _has_trusted_authority(stamp.chain, trusted, stamp.time),
    }


def _has_trusted_authority(
    chain: Sequence[asn1_x509.Certificate], trusted: TrustedCertificates, moment: datetime | None
) -> bool:
    """Validate a chain at the time of signing, so a document stays valid after its key expires."""
    try:
        # The file may also hold another laboratory's key, which must not act as an authority.
        authorities = [certificate for certificate in map(as_asn1, trusted) if certificate.ca]
        context = ValidationContext(trust_roots=authorities, allow_fetching=False, moment=moment)
        run_coroutine(CertificateValidator(chain[0], chain[1:], context).async_validate_path())
    except Exception:  # noqa: BLE001 (a damaged chain can fail in any way at all)
        return False
    return True

"""Warnings about a signing certificate that the laboratory supplied."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from cryptography import x509

from daq.documents import keys
from daq.documents.key_files import PasswordRequired, read_certificates
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.messages import Message, Operation, sentences, suggest
from daq.verification import key_usage

_NOTICE = timedelta(days=30)


class KeyWarning(NamedTuple):
    """A problem that the laboratory corrects by installing another signing certificate file."""

    text: str
    blocks_signing: bool = False


def key_warnings(lab: Lab) -> Iterator[KeyWarning]:
    """Yield a warning if the signing certificate expires soon, has expired, or lacks its issuer."""
    if not (chain := _configured_chain(lab)):
        return
    signer, now = chain[0], datetime.now(UTC)
    if problem := keys.validity_problem(lab, signer):
        text = sentences("No document can be signed.", problem, "Issued documents remain valid.")
        yield KeyWarning(text, blocks_signing=True)
        return
    if signer.not_valid_after_utc - now <= _NOTICE:
        text = Message(
            "The signing certificate expires on {day}. Renew it before that day, so that you can "
            "continue to sign documents. Then send your customers a new checker (the web page "
            "that verifies your signed PDFs).",
            day=signer.not_valid_after_utc.date(),
        )
        yield KeyWarning(text)
    if not any(
        other.subject == signer.issuer and other.not_valid_after_utc >= now for other in chain
    ):
        text = Message(
            "Some customers may be unable to confirm who signed your documents. Your signing "
            "certificate was issued by the organisation {issuer!r}. That organisation's own "
            "certificate is missing from your signing certificate's file, or has expired. Ask "
            "the organisation for its current certificate. Add that certificate to the file that "
            "the setting “signer” names.",
            issuer=signer.issuer.rfc4514_string(),
        )
        yield KeyWarning(text)


def notes_before_signing(lab: Lab) -> list[str]:
    """Return what the signer should know about the key. None of these notes prevents signing."""
    notes = [warning.text for warning in key_warnings(lab) if not warning.blocks_signing]
    name = lab.settings.lab.name
    for signer in _configured_chain(lab)[:1]:
        if name and signer.issuer != signer.subject and not key_usage.is_in_name_of(signer, name):
            mismatch = Message(
                "The laboratory's name is {name!r}, but the signing key was issued to "
                "{holder!r}. The organisation that issued your signing certificate therefore "
                "does not confirm the laboratory's name to customers. Send customers the public "
                "signing certificate, so that they can recognise your signature.",
                suggest(Operation.EXPORT_PUBLIC_KEY),
                name=name,
                holder=key_usage.holder_name(signer),
            )
            notes.append(mismatch)
    return notes


def _configured_chain(lab: Lab) -> list[x509.Certificate]:
    """Return the certificates, the signer's first. Signing and `verify` report unreadable files."""
    if lab.settings.certificates.key:
        paths = keys.key_paths(lab)
        with suppress(Refused, OSError):
            changed_at_ns = tuple(path.stat().st_mtime_ns for path in paths if path)
            return _read_chain(*paths, changed_at_ns)
    return []


@lru_cache(maxsize=4)  # the to-do list is shown often, and a private key is slow to load
def _read_chain(
    key_path: Path, signer_path: Path | None, _changed_at_ns: tuple[int, ...]
) -> list[x509.Certificate]:
    try:
        return keys.load_key(key_path, signer_path).chain
    except PasswordRequired:
        if not signer_path:
            raise
    certificates = read_certificates(signer_path)
    issuers = {certificate.issuer for certificate in certificates}
    return sorted(certificates, key=lambda certificate: certificate.subject in issuers)

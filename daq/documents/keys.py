"""Load the laboratory's signing key. If the laboratory supplies none, generate one on first use."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import NameOID

from daq.documents.key_files import PasswordRequired, read_certificates, read_key
from daq.lab.atomic_files import write_atomically
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.messages import Message, edit_setting, sentences
from daq.verification import key_usage
from db.errors import StoreError
from db.records import Records
from db.schema import CertificateRow, EventRow

GENERATED_KEY_PATH = Path("keys", "signing-key.pem")  # the private key, then its public certificate
_KEY_CREATED_EVENT = "signing-key-made"
_KEY_USED_EVENT = "signing-key-used"
_PEM = serialization.Encoding.PEM
# A customer trusts a generated key by holding a copy of it, so its validity needs no time limit.
_UNLIMITED_VALIDITY = (
    datetime(2000, 1, 1, tzinfo=UTC),
    datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC),
)
_MIN_RSA_BITS = 2048


@dataclass(frozen=True)
class SigningKey:
    """A private key, and its chain of signing certificates."""

    private: ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
    chain: list[x509.Certificate]  # the signer's certificate is first


def public_pem(lab: Lab) -> str:
    """Return the laboratory's public signing certificate in PEM format."""
    return current_key(lab).chain[0].public_bytes(_PEM).decode()


def read_trusted_certificates(path: Path | None) -> list[x509.Certificate]:
    """Return the trusted signing certificates in a file. Without a file, there are none."""
    return read_certificates(path) if path else []


def signing_key(lab: Lab) -> SigningKey:
    """Return the key for a new signature, and record its first use. Refuses an expired key."""
    key = current_key(lab)
    if problem := validity_problem(lab, key.chain[0]):
        raise Refused(problem)
    if lab.settings.certificates.key and not lab.store.read_only:
        _record_first_use(lab, key.chain[0])
    return key


def validity_problem(lab: Lab, signer: x509.Certificate) -> str | None:
    """Return a message if the laboratory's signing certificate is not valid today."""
    if signer.not_valid_before_utc <= datetime.now(UTC) <= signer.not_valid_after_utc:
        return None
    key_path, signer_path = key_paths(lab)
    return Message(
        "The signing certificate {path} is valid only from {not_valid_before_utc:%Y-%m-%d} "
        "to {not_valid_after_utc:%Y-%m-%d}. Renew the signing certificate, or check this "
        "computer's clock.",
        path=signer_path or key_path,
        not_valid_before_utc=signer.not_valid_before_utc,
        not_valid_after_utc=signer.not_valid_after_utc,
    )


def recorded_fingerprints(records: Records) -> list[str]:
    """Return the fingerprints of the signing certificates that were generated or used here."""
    return [
        found
        for kind in (_KEY_CREATED_EVENT, _KEY_USED_EVENT)
        for event in records.where(EventRow.kind, kind)
        for found in re.findall(r"\b[0-9a-f]{64}\b", event.message)
    ]


def _fingerprint(certificate: x509.Certificate) -> str:
    from daq.verification.signature import fingerprint  # the to-do list must not load pyHanko

    return fingerprint(certificate)


def _record_first_use(lab: Lab, signer: x509.Certificate) -> None:
    """Record a signing certificate, so that its documents are recognised after it is replaced."""
    used = _fingerprint(signer)
    with lab.reading() as records:
        if used in recorded_fingerprints(records):
            return
    with lab.writing() as ledger:
        if used not in recorded_fingerprints(ledger):
            message = f"The signing certificate with the fingerprint {used} was taken into use."
            ledger.add(EventRow(kind=_KEY_USED_EVENT, message=message))


def current_key(lab: Lab) -> SigningKey:
    """Return the laboratory's key, even if it has expired. Refuses a key for another purpose."""
    key_path, signer_path = key_paths(lab)
    if not (lab.settings.certificates.key or key_path.exists()):
        _generate_key(lab, key_path)
    key = load_key(key_path, signer_path)
    signer, path = key.chain[0], signer_path or key_path
    if problem := key_usage.usage_problem(signer):
        raise Refused(
            "The signing certificate {path} is not permitted to sign documents. {problem} Ask "
            "the certificate authority for a document-signing certificate, and enter its file "
            "in the settings.",
            edit_setting("certificates"),
            path=path,
            problem=problem,
        )
    return key


def missing_key_problem(lab: Lab, records: Records) -> str | None:
    """Return a message if the laboratory should have a key but cannot read it. Write nothing."""
    has_signed = records.last(CertificateRow) or records.latest(EventRow.kind, _KEY_CREATED_EVENT)
    if not (has_signed or lab.settings.certificates.key):
        return None
    key_path, signer_path = key_paths(lab)
    try:
        if signer_path:
            read_certificates(signer_path)
        load_key(key_path, signer_path)
    except PasswordRequired:  # the person who makes backups does not need the key's password
        return None
    except Refused as error:
        return sentences("The laboratory's signing key is missing or unusable.", str(error))
    return None


def key_paths(lab: Lab) -> tuple[Path, Path | None]:
    """Return the paths of the key and its signing certificate. A .pfx file holds both."""
    settings = lab.settings.certificates
    if not settings.key:
        return lab.folder / GENERATED_KEY_PATH, lab.folder / GENERATED_KEY_PATH
    return lab.folder / settings.key, lab.folder / settings.signer if settings.signer else None


def load_key(key_path: Path, signer_path: Path | None) -> SigningKey:
    """Read a key and its signing certificates, or raise Refused."""
    private, bundled = read_key(key_path)
    if not isinstance(private, ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey) or (
        isinstance(private, rsa.RSAPrivateKey) and private.key_size < _MIN_RSA_BITS
    ):
        raise Refused(
            "{key_path} is not a key that PDF readers accept. "
            "Use an elliptic-curve (ECDSA) key, or RSA of {bits} bits or more.",
            key_path=key_path,
            bits=_MIN_RSA_BITS,
        )
    certificates = dict.fromkeys(
        [*(read_certificates(signer_path) if signer_path else ()), *bundled]
    )
    matching = [certificate for certificate in certificates if _matches_key(certificate, private)]
    if not matching:
        raise Refused(
            "The file {signer_path} contains no signing certificate for the key {key_path}. Check "
            "both file names in the settings.",
            edit_setting("certificates"),
            signer_path=signer_path or key_path,
            key_path=key_path,
        )
    return SigningKey(
        private,
        [
            matching[0],
            *(certificate for certificate in certificates if certificate not in matching),
        ],
    )


def _matches_key(
    certificate: x509.Certificate, private: ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
) -> bool:
    try:
        return bool(certificate.public_key() == private.public_key())
    except (ValueError, UnsupportedAlgorithm):
        return False


def _generate_key(lab: Lab, path: Path) -> None:
    with lab.writing() as ledger:  # the lock stops two processes from both generating a key
        if path.exists():
            return
        if ledger.latest(EventRow.kind, _KEY_CREATED_EVENT):
            missing = Message(
                "The laboratory's signing key, {path}, is missing, and customers would not "
                "recognise a new key. Restore the key from a backup, or select another key.",
                edit_setting("certificates"),
                path=path,
            )
            raise StoreError(missing)
        private = ec.generate_private_key(ec.SECP256R1())
        certificate = _create_self_signed_certificate(
            private, lab.settings.lab.name or "Unnamed laboratory"
        )
        secret = private.private_bytes(
            _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        path.parent.mkdir(0o700, exist_ok=True)  # on Windows, it is this mode that limits access
        write_atomically(path, secret + certificate.public_bytes(_PEM), 0o600)
        message = f"A signing key was created, with the fingerprint {_fingerprint(certificate)}."
        ledger.add(EventRow(kind=_KEY_CREATED_EVENT, message=message))


def _create_self_signed_certificate(
    private: ec.EllipticCurvePrivateKey, lab_name: str
) -> x509.Certificate:
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, key_usage.truncate_name(lab_name))])
    signs_documents = x509.KeyUsage(True, True, *[False] * 7)  # signature, non-repudiation
    return (
        x509.CertificateBuilder(
            name, name, private.public_key(), x509.random_serial_number(), *_UNLIMITED_VALIDITY
        )
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(signs_documents, critical=True)
        .sign(private, hashes.SHA256())
    )

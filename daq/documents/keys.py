"""The key that signs a lab's certificates: one that the lab supplies, or one made on first need."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import NameOID

from daq.documents.key_files import Locked, read_certificates, read_key
from daq.lab.atomic_files import write_atomically
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.verification import key_usage
from daq.verification.signature import fingerprint
from db.errors import StoreError
from db.records import Records
from db.schema import CertificateRow, EventRow

OWN_KEY = Path("keys", "signing-key.pem")  # the private key, then its public certificate
_KEY_MADE = "signing-key-made"
_PEM = serialization.Encoding.PEM
# Trust in a lab's own key comes from holding a copy of it, so it rests on no clock.
_ALWAYS = datetime(2000, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
_FEWEST_RSA_BITS = 2048


@dataclass(frozen=True)
class SigningKey:
    private: ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
    chain: list[x509.Certificate]  # the signer's own comes first


def public_pem(lab: Lab) -> str:
    return signing_key(lab).chain[0].public_bytes(_PEM).decode()


def trusted_in(path: Path | None) -> list[x509.Certificate]:
    return read_certificates(path) if path else []


def signing_key(lab: Lab) -> SigningKey:
    key_path, signer_path = _files(lab)
    if not (lab.settings.certificates.key or key_path.exists()):
        _make(lab, key_path)
    key = _load(key_path, signer_path)
    signer, path = key.chain[0], signer_path or key_path
    if not signer.not_valid_before_utc <= datetime.now(UTC) <= signer.not_valid_after_utc:
        raise Refused(
            "{path} is valid from {not_valid_before_utc:%Y-%m-%d} to "
            "{not_valid_after_utc:%Y-%m-%d}. Renew it, or check this computer's clock.",
            path=path,
            not_valid_before_utc=signer.not_valid_before_utc,
            not_valid_after_utc=signer.not_valid_after_utc,
        )
    if why := key_usage.why_unfit(signer):
        raise Refused(
            "{path} may not sign documents: {why}. Ask its authority for a document-signing "
            "certificate, and name that under [certificates] in lab.toml.",
            path=path,
            why=why,
        )
    return key


def name_note(lab: Lab) -> str | None:
    """What customers who trust only the key's authority would be told."""
    name = lab.settings.lab.name
    if not (name and lab.settings.certificates.key):
        return None
    own = signing_key(lab).chain[0]
    if own.issuer == own.subject or key_usage.is_in_name_of(own, name):
        return None
    return (
        f"The lab is {name!r}, but its key is in the name of {key_usage.holder(own)!r}. Its "
        "authority cannot confirm it, so give customers `pycnolab certificate key` for --trust."
    )


def missing_key(lab: Lab, records: Records) -> str | None:
    """In a sentence, if the lab has a key to lose and cannot read it. Nothing is written."""
    has_signed = records.last(CertificateRow) or records.latest(EventRow.kind, _KEY_MADE)
    if not (has_signed or lab.settings.certificates.key):
        return None
    key_path, signer_path = _files(lab)
    try:
        if signer_path:
            read_certificates(signer_path)
        _load(key_path, signer_path)
    except Locked:  # whoever makes the backups need not know its password
        return None
    except Refused as fault:
        return f"The lab's signing key is missing or unusable: {fault}"
    return None


def _files(lab: Lab) -> tuple[Path, Path | None]:
    """The key's and its certificate's. A .pfx file needs no second one."""
    named = lab.settings.certificates
    if not named.key:
        return lab.folder / OWN_KEY, lab.folder / OWN_KEY
    return lab.folder / named.key, lab.folder / named.signer if named.signer else None


def _load(key_path: Path, signer_path: Path | None) -> SigningKey:
    private, with_it = read_key(key_path)
    if not isinstance(private, ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey) or (
        isinstance(private, rsa.RSAPrivateKey) and private.key_size < _FEWEST_RSA_BITS
    ):
        raise Refused(
            "{key_path} is not a key that PDF readers accept. "
            "Use an elliptic-curve (ECDSA) key, or RSA of {fewest_rsa_bits} bits or more.",
            key_path=key_path,
            fewest_rsa_bits=_FEWEST_RSA_BITS,
        )
    given = dict.fromkeys([*(read_certificates(signer_path) if signer_path else ()), *with_it])
    own = [each for each in given if _is_for(each, private)]
    if not own:
        raise Refused(
            f"No certificate in {signer_path or key_path} belongs to the key {key_path}. "
            "Check [certificates] in lab.toml."
        )
    return SigningKey(private, [own[0], *(each for each in given if each not in own)])


def _is_for(
    certificate: x509.Certificate, private: ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
) -> bool:
    try:
        return bool(certificate.public_key() == private.public_key())
    except (ValueError, UnsupportedAlgorithm):
        return False


def _make(lab: Lab, path: Path) -> None:
    with lab.writing() as ledger:  # of two issuers at once, one makes the key
        if path.exists():
            return
        if ledger.latest(EventRow.kind, _KEY_MADE):
            raise StoreError(
                f"The lab's signing key, {path}, is missing, and customers would not know a new "
                "one. Put it back from a backup, or name another under [certificates] in lab.toml."
            )
        private = ec.generate_private_key(ec.SECP256R1())
        certificate = _self_signed(private, lab.settings.lab.name or "Unnamed laboratory")
        secret = private.private_bytes(
            _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        path.parent.mkdir(0o700, exist_ok=True)  # on Windows, it is this mode that limits access
        write_atomically(path, secret + certificate.public_bytes(_PEM), 0o600)
        message = f"A signing key was made, with the fingerprint {fingerprint(certificate)}."
        ledger.add(EventRow(kind=_KEY_MADE, message=message))


def _self_signed(private: ec.EllipticCurvePrivateKey, lab_name: str) -> x509.Certificate:
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, key_usage.shortened(lab_name))])
    signs_documents = x509.KeyUsage(True, True, *[False] * 7)  # signature, non-repudiation
    return (
        x509.CertificateBuilder(
            name, name, private.public_key(), x509.random_serial_number(), *_ALWAYS
        )
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(signs_documents, critical=True)
        .sign(private, hashes.SHA256())
    )

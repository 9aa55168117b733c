"""The key that signs a lab's certificates: one that the lab supplies, or one made on first need."""

import os
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509.oid import NameOID

from daq.certificates.copies import write_whole
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from db.errors import StoreError
from db.schema import EventRow

OWN_KEY = Path("keys", "signing-key.pem")  # the private key, then its public certificate
PASSWORD_VARIABLE = "PYCNOLAB_KEY_PASSWORD"
_KEY_MADE = "signing-key-made"
_PEM = serialization.Encoding.PEM
# Trust in a lab's own key comes from holding a copy of it, so it rests on no clock.
_ALWAYS = datetime(2000, 1, 1, tzinfo=UTC), datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
_LONGEST_NAME_BYTES = 64  # X.520
_FEWEST_RSA_BITS = 2048


@dataclass(frozen=True)
class SigningKey:
    private: ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey
    chain: list[x509.Certificate]  # the signer's own comes first


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def public_pem(lab: Lab) -> str:
    return signing_key(lab).chain[0].public_bytes(_PEM).decode()


def trusted_in(path: Path | None) -> list[x509.Certificate]:
    return read_certificates(path) if path else []


def read_certificates(path: Path) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(_read(path))
    except ValueError:
        raise Refused(
            f"{path} holds no public certificate in PEM form. "
            "`pycnolab certificate key` prints a lab's."
        ) from None


def signing_key(lab: Lab) -> SigningKey:
    settings = lab.settings.certificates
    if settings.key and settings.signer:
        return _load(lab.folder / settings.key, lab.folder / settings.signer)
    path = lab.folder / OWN_KEY
    if not path.exists():
        _make(lab, path)
    return _load(path, path)


def _load(key_path: Path, signer_path: Path) -> SigningKey:
    content, chain = _read(key_path), read_certificates(signer_path)
    password = os.environ.get(PASSWORD_VARIABLE, "").encode() if b"ENCRYPTED" in content else None
    try:
        private = serialization.load_pem_private_key(content, password or None)
    except (TypeError, ValueError, UnsupportedAlgorithm):
        raise Refused(
            f"{key_path} cannot be opened as a private key in PEM form. "
            f"If it has a password, set {PASSWORD_VARIABLE} to it."
        ) from None
    if not isinstance(private, ec.EllipticCurvePrivateKey | rsa.RSAPrivateKey) or (
        isinstance(private, rsa.RSAPrivateKey) and private.key_size < _FEWEST_RSA_BITS
    ):
        raise Refused(
            f"{key_path} is not a key that PDF readers accept. "
            f"Use an elliptic-curve (ECDSA) key, or RSA of {_FEWEST_RSA_BITS} bits or more."
        )
    signer = chain[0]
    if signer.public_key() != private.public_key():
        raise Refused(
            f"The first certificate in {signer_path} does not belong to the key {key_path}. "
            "Check [certificates] in lab.toml."
        )
    if not signer.not_valid_before_utc <= datetime.now(UTC) <= signer.not_valid_after_utc:
        raise Refused(
            f"{signer_path} is valid from {signer.not_valid_before_utc:%Y-%m-%d} to "
            f"{signer.not_valid_after_utc:%Y-%m-%d}. Renew it, or check this computer's clock."
        )
    return SigningKey(private, chain)


def _read(path: Path) -> bytes:
    try:
        # PEM is ASCII, and Windows PowerShell's `>` saves it as UTF-16.
        return path.read_bytes().replace(b"\0", b"").strip(b"\xff\xfe")
    except OSError as error:
        raise Refused(
            f"{path} cannot be read ({error.strerror}). Check its name, and who may read it."
        ) from None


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
        write_whole(path, secret + certificate.public_bytes(_PEM), 0o600)
        message = f"A signing key was made, with the fingerprint {fingerprint(certificate)}."
        ledger.add(EventRow(kind=_KEY_MADE, message=message))


def _self_signed(private: ec.EllipticCurvePrivateKey, lab_name: str) -> x509.Certificate:
    short_name = lab_name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, short_name)])
    signs_documents = x509.KeyUsage(True, True, *[False] * 7)  # signature, non-repudiation
    return (
        x509.CertificateBuilder(
            name, name, private.public_key(), x509.random_serial_number(), *_ALWAYS
        )
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(signs_documents, critical=True)
        .sign(private, hashes.SHA256())
    )

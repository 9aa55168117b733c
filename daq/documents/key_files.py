"""Reading keys and public certificates as signers hold them: PEM, DER, .p7b and .pfx."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12

from daq.lab.errors import Refused
from daq.spreadsheets.limits import MEGABYTE

PASSWORD_VARIABLE = "PYCNOLAB_KEY_PASSWORD"
_LARGEST_MB = 5  # all the authorities that a browser trusts take a twentieth of this
_NOT_READ = TypeError, ValueError, UnsupportedAlgorithm, x509.InvalidVersion
_CERTIFICATE_READERS: tuple[Callable[[bytes], list[x509.Certificate]], ...] = (
    lambda content: [x509.load_der_x509_certificate(content)],
    lambda content: x509.load_pem_x509_certificates(_as_ascii(content)),
    lambda content: pkcs7.load_pem_pkcs7_certificates(_as_ascii(content)),
    pkcs7.load_der_pkcs7_certificates,
)


class Locked(Refused):
    """The key's file is there, but it has a password that was not given."""


def read_certificates(path: Path) -> list[x509.Certificate]:
    content = _read(path)
    for read in _CERTIFICATE_READERS:
        with suppress(*_NOT_READ, x509.DuplicateExtension, x509.UnsupportedGeneralNameType):
            certificates = read(content)
            for each in certificates:  # these are parsed only when asked for
                _ = each.subject, each.issuer, each.extensions
            return certificates
    raise Refused(
        "{path} holds no public certificate in PEM or DER form. "
        "`pycnolab certificate key` prints a lab's.",
        path=path,
    )


def read_key(path: Path) -> tuple[PrivateKeyTypes, list[x509.Certificate]]:
    """The private key, and the certificates that a .pfx file holds with it."""
    content = _read(path)
    for password in (os.environ.get(PASSWORD_VARIABLE, "").encode() or None, None):
        with suppress(*_NOT_READ):
            return serialization.load_pem_private_key(_as_ascii(content), password), []
        with suppress(*_NOT_READ):
            return serialization.load_der_private_key(content, password), []
        with suppress(*_NOT_READ):
            private, own, others = pkcs12.load_key_and_certificates(content, password)
            if private is None:
                raise Refused(
                    "{path} holds no private key. Export it again, with its key.", path=path
                )
            return private, [own, *others] if own else others
    if not _has_password(content):
        raise Refused("{path} holds no private key in PEM, DER or .pfx form.", path=path)
    if os.environ.get(PASSWORD_VARIABLE):
        raise Refused(
            "The password in {password_variable} does not open {path}.",
            password_variable=PASSWORD_VARIABLE,
            path=path,
        )
    raise Locked(f"{path} has a password. Set {PASSWORD_VARIABLE} to it.")


def _has_password(content: bytes) -> bool:
    from asn1crypto.keys import EncryptedPrivateKeyInfo
    from asn1crypto.pkcs12 import Pfx

    for form in (Pfx, EncryptedPrivateKeyInfo):
        with suppress(TypeError, ValueError, KeyError):
            return bool(form.load(content, strict=True).native)
    return b"ENCRYPTED" in _as_ascii(content)


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_MB * MEGABYTE + 1)
    except OSError as error:
        raise Refused(
            "{path} cannot be read ({strerror}). Check its name, and who may read it.",
            path=path,
            strerror=error.strerror,
        ) from None
    if len(content) > _LARGEST_MB * MEGABYTE:
        raise Refused(
            "{path} is over {largest_mb} MB, far more than keys or their certificates take. "
            "Check its name.",
            path=path,
            largest_mb=_LARGEST_MB,
        )
    return content


def _as_ascii(content: bytes) -> bytes:
    """PEM is ASCII, and Windows PowerShell's `>` saves it as UTF-16."""
    return content.replace(b"\0", b"").strip(b"\xff\xfe")

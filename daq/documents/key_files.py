"""Read private keys and signing certificates in PEM, DER, .p7b and .pfx format."""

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
from daq.messages import Operation, suggest
from daq.spreadsheets.limits import MEGABYTE

PASSWORD_VARIABLE = "PYCNOLAB_KEY_PASSWORD"
_MAX_FILE_MB = 5  # twenty times the size of all the authorities that a browser trusts
_PARSE_ERRORS = TypeError, ValueError, UnsupportedAlgorithm, x509.InvalidVersion
_CERTIFICATE_READERS: tuple[Callable[[bytes], list[x509.Certificate]], ...] = (
    lambda content: [x509.load_der_x509_certificate(content)],
    lambda content: x509.load_pem_x509_certificates(_as_ascii(content)),
    lambda content: pkcs7.load_pem_pkcs7_certificates(_as_ascii(content)),
    pkcs7.load_der_pkcs7_certificates,
)


class PasswordRequired(Refused):
    """The key file exists, but it needs a password and none was supplied."""


def read_certificates(path: Path) -> list[x509.Certificate]:
    """Return the signing certificates in a file, or raise Refused."""
    content = _read_file(path)
    for read in _CERTIFICATE_READERS:
        with suppress(*_PARSE_ERRORS, x509.DuplicateExtension, x509.UnsupportedGeneralNameType):
            certificates = read(content)
            for certificate in certificates:  # these attributes are parsed on first use
                _ = certificate.subject, certificate.issuer, certificate.extensions
            return certificates
    raise Refused(
        "{path} contains no signing certificate in PEM or DER format. Ask the laboratory to "
        "export its public signing certificate.",
        suggest(Operation.EXPORT_PUBLIC_KEY),
        path=path,
    )


def read_key(path: Path) -> tuple[PrivateKeyTypes, list[x509.Certificate]]:
    """Return a file's private key, and any certificates that a .pfx file holds with the key."""
    content = _read_file(path)
    for password in (os.environ.get(PASSWORD_VARIABLE, "").encode() or None, None):
        with suppress(*_PARSE_ERRORS):
            return serialization.load_pem_private_key(_as_ascii(content), password), []
        with suppress(*_PARSE_ERRORS):
            return serialization.load_der_private_key(content, password), []
        with suppress(*_PARSE_ERRORS):
            private, signer, others = pkcs12.load_key_and_certificates(content, password)
            if private is None:
                raise Refused(
                    "{path} contains no private key. Export the file again with its private key.",
                    path=path,
                )
            return private, [signer, *others] if signer else others
    if not _has_password(content):
        raise Refused("{path} contains no private key in PEM, DER or .pfx format.", path=path)
    if os.environ.get(PASSWORD_VARIABLE):
        raise Refused(
            "The password in the environment variable {password_variable} does not open {path}. "
            "Correct the password.",
            password_variable=PASSWORD_VARIABLE,
            path=path,
        )
    raise PasswordRequired(
        "{path} is protected by a password. Set the environment variable {variable} to that "
        "password.",
        path=path,
        variable=PASSWORD_VARIABLE,
    )


def _has_password(content: bytes) -> bool:
    from asn1crypto.keys import EncryptedPrivateKeyInfo
    from asn1crypto.pkcs12 import Pfx

    for form in (Pfx, EncryptedPrivateKeyInfo):
        with suppress(TypeError, ValueError, KeyError):
            return bool(form.load(content, strict=True).native)
    return b"ENCRYPTED" in _as_ascii(content)


def _read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_FILE_MB * MEGABYTE + 1)
    except OSError as error:
        raise Refused(
            "{path} cannot be read ({strerror}). Check the file name and the file's permissions.",
            path=path,
            strerror=error.strerror,
        ) from None
    if len(content) > _MAX_FILE_MB * MEGABYTE:
        raise Refused(
            "{path} is over {largest_mb} MB, which is too large for a key or a signing "
            "certificate. Check the file name.",
            path=path,
            largest_mb=_MAX_FILE_MB,
        )
    return content


def _as_ascii(content: bytes) -> bytes:
    """Convert PEM text to ASCII, because `>` in Windows PowerShell saves text as UTF-16."""
    return content.replace(b"\0", b"").strip(b"\xff\xfe")

"""Check whether a signing certificate may sign documents, and may sign for a laboratory."""

import re
import unicodedata

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

_LONGEST_NAME_BYTES = 64  # X.520
_DOCUMENT_PURPOSES = {
    x509.ObjectIdentifier("1.3.6.1.5.5.7.3.36"),  # RFC 9336
    x509.ObjectIdentifier("1.3.6.1.4.1.311.10.3.12"),  # Microsoft's
    x509.ObjectIdentifier("1.2.840.113583.1.1.5"),  # Adobe's
    ExtendedKeyUsageOID.EMAIL_PROTECTION,  # many document signers have this purpose instead
    ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE,
}
_LEGAL_FORM = re.compile(
    r" (ltd|limited|plc|llc|llp|inc|corp|gmbh|ag|bv|nv|sa|sas|sarl|srl|spa|ab|as|oy|p(te|ty) ltd)$"
)
_LABORATORY = re.compile(r" (labs?|laboratory|laboratories)$")


def usage_problem(certificate: x509.Certificate) -> str | None:
    """Return the reason why a certificate may not sign documents, or None if it may.

    A certificate that states no purpose may be used for any (RFC 5280, 4.2.1.3 and 4.2.1.12).
    """
    for extension in certificate.extensions:
        match extension.value:
            case x509.KeyUsage(digital_signature=False, content_commitment=False):
                return "The signing certificate does not permit digital signatures."
            case x509.ExtendedKeyUsage() as purposes if _DOCUMENT_PURPOSES.isdisjoint(purposes):
                if ExtendedKeyUsageOID.SERVER_AUTH in purposes:
                    return "The signing certificate was issued for a web server."
                return (
                    "The signing certificate was issued for a purpose other than signing documents."
                )
    return None


def has_same_key(first: x509.Certificate, second: x509.Certificate) -> bool:
    """Return whether two certificates are for the same key, as they may be after a renewal."""
    try:
        return first.public_key() == second.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return False


def holder_name(certificate: x509.Certificate) -> str:
    """Return the name of a certificate's holder."""
    return next(iter(_subject_names(certificate)), certificate.subject.rfc4514_string())


def is_in_name_of(certificate: x509.Certificate, lab_name: str) -> bool:
    """Return whether a certificate was issued to the laboratory with this name.

    Either name may omit the company's legal form, and the certificate may omit a final
    "Laboratory".
    """
    if lab_name and truncate_name(lab_name) in _subject_names(certificate):
        return True
    lab = _normalise_name(lab_name)
    without_legal_form = _LEGAL_FORM.sub("", lab)
    for name in filter(None, map(_normalise_name, _subject_names(certificate))):
        if name in (lab, without_legal_form) or _LEGAL_FORM.sub("", name) in (
            lab,
            _LABORATORY.sub("", lab),
        ):
            return True
    return False


def truncate_name(name: str) -> str:
    """Shorten a name to the maximum length of a certificate's common name."""
    return name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")


def _subject_names(certificate: x509.Certificate) -> list[str]:
    """Return the holder's names, except a department alone, which authorities do not verify."""
    common, organisations, departments = (
        [str(attribute.value) for attribute in certificate.subject.get_attributes_for_oid(oid)]
        for oid in (
            NameOID.COMMON_NAME,
            NameOID.ORGANIZATION_NAME,
            NameOID.ORGANIZATIONAL_UNIT_NAME,
        )
    )
    return [
        *common,
        *organisations,
        *(
            f"{organisation} {department}"
            for organisation in organisations
            for department in departments
        ),
    ]


def _normalise_name(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold().replace(".", "")
    return " ".join("".join(" " if unicodedata.category(c)[0] == "P" else c for c in plain).split())

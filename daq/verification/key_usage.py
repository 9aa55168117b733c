"""What a key's public certificate allows: signing documents, and doing so in a lab's name."""

import re
import unicodedata

from cryptography import x509
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

_LONGEST_NAME_BYTES = 64  # X.520
_FOR_DOCUMENTS = {
    x509.ObjectIdentifier("1.3.6.1.5.5.7.3.36"),  # RFC 9336
    x509.ObjectIdentifier("1.3.6.1.4.1.311.10.3.12"),  # Microsoft's
    x509.ObjectIdentifier("1.2.840.113583.1.1.5"),  # Adobe's
    ExtendedKeyUsageOID.EMAIL_PROTECTION,  # which many a document signer has in their place
    ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE,
}
_LEGAL_FORM = re.compile(
    r" (ltd|limited|plc|llc|llp|inc|corp|gmbh|ag|bv|nv|sa|sas|sarl|srl|spa|ab|as|oy|p(te|ty) ltd)$"
)
_LABORATORY = re.compile(r" (labs?|laboratory|laboratories)$")


def why_unfit(certificate: x509.Certificate) -> str | None:
    """One that states no purpose may serve any (RFC 5280, 4.2.1.3 and 4.2.1.12)."""
    for extension in certificate.extensions:
        match extension.value:
            case x509.KeyUsage(digital_signature=False, content_commitment=False):
                return "its key usage allows no signatures"
            case x509.ExtendedKeyUsage() as purposes if _FOR_DOCUMENTS.isdisjoint(purposes):
                serves = ExtendedKeyUsageOID.SERVER_AUTH in purposes
                return f"it was issued for {'a web server' if serves else 'another purpose'}"
    return None


def holder(certificate: x509.Certificate) -> str:
    return next(iter(_names(certificate)), certificate.subject.rfc4514_string())


def is_in_name_of(certificate: x509.Certificate, lab_name: str) -> bool:
    """Either may leave out the company's legal form, and the key a closing "Laboratory"."""
    if lab_name and shortened(lab_name) in _names(certificate):
        return True
    lab = _words(lab_name)
    bare = _LEGAL_FORM.sub("", lab)
    for name in filter(None, map(_words, _names(certificate))):
        if name in (lab, bare) or _LEGAL_FORM.sub("", name) in (lab, _LABORATORY.sub("", lab)):
            return True
    return False


def shortened(name: str) -> str:
    return name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")


def _names(certificate: x509.Certificate) -> list[str]:
    """Not a department's name alone, which authorities take on the holder's word."""
    common, firms, departments = (
        [str(each.value) for each in certificate.subject.get_attributes_for_oid(oid)]
        for oid in (
            NameOID.COMMON_NAME,
            NameOID.ORGANIZATION_NAME,
            NameOID.ORGANIZATIONAL_UNIT_NAME,
        )
    )
    return [*common, *firms, *(f"{firm} {each}" for firm in firms for each in departments)]


def _words(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold().replace(".", "")
    return " ".join("".join(" " if unicodedata.category(c)[0] == "P" else c for c in plain).split())

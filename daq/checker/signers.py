"""The keys that a lab signs with, and has signed with."""

from collections.abc import Iterator
from contextlib import suppress

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding

from daq.cargo.reports.register import REPORTS
from daq.documents import keys
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.verification.signature import BadSignature, fingerprint, signature_of
from db.records import Records
from db.schema import CertificateRow, ReportRow

_IN_BROWSERS = ("secp256r1", "secp384r1", "secp521r1")


def fingerprints_of(lab: Lab, *, earlier_keys: bool) -> list[str]:
    """The present key's comes first."""
    present = keys.signing_key(lab).chain[0]
    public = present.public_key()
    if isinstance(public, ec.EllipticCurvePublicKey) and public.curve.name not in _IN_BROWSERS:
        raise Refused(
            "The lab's key is on the curve {curve}, which browsers cannot check. Name "
            "a P-256, P-384, P-521 or RSA key under [certificates] in lab.toml.",
            curve=public.curve.name,
        )
    found = {_as_in_a_signature(present): present}
    with lab.reading() as records:
        for pdf in _papers(records) if earlier_keys else ():
            if not any(known in pdf for known in found):  # which is far quicker than checking it
                with suppress(BadSignature):  # `verify` tells of that
                    signer = signature_of(pdf).certificate
                    found[_as_in_a_signature(signer)] = signer
    return [fingerprint(each) for each in found.values()]


def _as_in_a_signature(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(Encoding.DER).hex().upper().encode()


def _papers(records: Records) -> Iterator[bytes]:
    yield from (CERTIFICATES.pdf_of(records, row) for row in records.all(CertificateRow))
    yield from (REPORTS.pdf_of(records, row) for row in records.all(ReportRow))

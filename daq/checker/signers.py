"""List the keys that a laboratory signs with, and has signed with."""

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
from daq.messages import edit_setting
from daq.verification.signature import BadSignature, fingerprint, verify_signature
from db.records import Records
from db.schema import CertificateRow, ReportRow

_BROWSER_CURVES = ("secp256r1", "secp384r1", "secp521r1")


def fingerprints_of(lab: Lab, *, earlier_keys: bool) -> list[str]:
    """Return the fingerprints of the keys that the checker trusts, the present key first."""
    current = keys.signing_key(lab).chain[0]
    public = current.public_key()
    if isinstance(public, ec.EllipticCurvePublicKey) and public.curve.name not in _BROWSER_CURVES:
        raise Refused(
            "The signing key uses the elliptic curve {curve}, which browsers cannot verify. "
            "Use a P-256, P-384, P-521 or RSA key.",
            edit_setting("certificates"),
            curve=public.curve.name,
        )
    certificates = {_as_signature_hex(current): current}
    with lab.reading() as records:
        for pdf in _stored_documents(records) if earlier_keys else ():
            # Searching for a known certificate is much faster than verifying the file.
            if not any(known in pdf for known in certificates):
                with suppress(BadSignature):  # `verify` reports that
                    signer = verify_signature(pdf).certificate
                    certificates[_as_signature_hex(signer)] = signer
    return [fingerprint(certificate) for certificate in certificates.values()]


def _as_signature_hex(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(Encoding.DER).hex().upper().encode()


def _stored_documents(records: Records) -> Iterator[bytes]:
    yield from (CERTIFICATES.pdf_of(records, row) for row in records.all(CertificateRow))
    yield from (REPORTS.pdf_of(records, row) for row in records.all(ReportRow))

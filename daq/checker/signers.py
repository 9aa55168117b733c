"""List the keys that a laboratory signs with, and has signed with."""

from cryptography.hazmat.primitives.asymmetric import ec

from daq.cargo.document_types import REGISTERS
from daq.documents import keys
from daq.documents.key_history import used_fingerprints
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.messages import edit_setting
from daq.verification.signature import fingerprint
from daq.verification.time_stamps import BROWSER_CURVES


def fingerprints_of(lab: Lab, *, earlier_keys: bool) -> list[str]:
    """Return the fingerprints of the keys that the checker trusts, the present key first."""
    current = keys.current_key(lab).chain[0]
    public = current.public_key()
    if isinstance(public, ec.EllipticCurvePublicKey) and public.curve.name not in BROWSER_CURVES:
        raise Refused(
            "The signing key uses the elliptic curve {curve}, which browsers cannot verify. "
            "Use a P-256, P-384, P-521 or RSA key.",
            edit_setting("certificates"),
            curve=public.curve.name,
        )
    with lab.reading() as records:
        earlier = used_fingerprints(records, REGISTERS) if earlier_keys else ()
        return list(dict.fromkeys([fingerprint(current), *earlier]))

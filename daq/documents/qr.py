"""Draw a document's QR code. It holds plain text, so any phone shows it without a server."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

FILE_NAME = "qr.svg"
DESCRIPTION = "QR code with the document's number, its result and the signing key's fingerprint"


def qr_code(content: Mapping[str, Any], *lines: str) -> str:
    """Return the code as SVG. The lines must be ASCII, because scanners guess other encodings."""
    import segno

    key = f"Key SHA-256 {content['signer_fingerprint']}"
    text = "\n".join([*["SIMULATED"] * content["simulated"], *lines, key])
    segno.make_qr(text, error="m").save(svg := BytesIO(), kind="svg", border=0)
    return svg.getvalue().decode()

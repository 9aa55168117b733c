"""A paper's QR code. It is plain text, so that any phone shows it and no server is needed."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any

import segno

from daq.certificates.stated import Statement

FILE_NAME = "qr.svg"


def of_certificate(stated: Statement) -> str:
    judged = stated["conformity"]
    return _drawn(
        stated,
        f"Certificate {stated['number']}",
        f"{stated['density_g_ml']} g/mL at {stated['temperature_c']} C in vacuo",
        f"U {stated['printed_uncertainty_g_ml']} g/mL",
        *([f"Conformity: {judged['verdict']}"] if judged else ()),
    )


def of_report(stated: Mapping[str, Any], tonnes_air: str, tonnes_vacuo: str) -> str:
    """The tonnes are as they are printed."""
    weights = f"{tonnes_air} t in air", f"{tonnes_vacuo} t in vacuo"
    in_ascii = (each.replace("−", "-").replace("\u00a0", "") for each in weights)
    return _drawn(stated, f"Report {stated['number']}", *in_ascii)


def _drawn(stated: Mapping[str, Any], *lines: str) -> str:
    """In ASCII, as scanners guess at any other encoding."""
    key = f"Key SHA-256 {stated['signer_fingerprint']}"
    text = "\n".join([*["SIMULATED"] * stated["simulated"], *lines, key])
    segno.make_qr(text, error="m").save(svg := BytesIO(), kind="svg", border=0)
    return svg.getvalue().decode()

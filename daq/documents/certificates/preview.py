"""A certificate as it would be issued, for its reviewer: unsigned, and with no number."""

import json
from typing import Any

import typst

from daq.documents import life_cycle
from daq.documents.certificates import drafts
from daq.documents.certificates.issuing import CERTIFICATE
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.errors import Refused
from daq.lab.findings import Severity, without_advice
from daq.lab.folder import Lab
from daq.verification.pdf_text import open_pdf

_NUMBER = "DRAFT, NOT ISSUED"
_PPI = 130
_PAGES = """
#let pdf = bytes(json("pdf.json"))
#set page(width: auto, height: auto, margin: 0pt, fill: rgb("#d5dce1"))
#stack(spacing: 8pt, ..range(int(sys.inputs.pages)).map(before => {
  block(fill: white, image(pdf, format: "pdf", page: before + 1))
}))
"""


def proof_pdf(lab: Lab, sample: str) -> bytes:
    """It holds no evidence, so it can never pass for a certificate."""
    with lab.reading() as records:
        found = drafts.draft(records, sample, lab.settings)
        changes = drafts.changes(records, found)
    if found.statement is None:
        raise Refused(" ".join(found.obstacles))
    stated: dict[str, Any] = {
        "number": _NUMBER,
        **found.statement,
        "replaces": None,
        "authorised": {"name": "(the reviewer)", "meaning": "Not signed", "second_review": True},
        "signer_fingerprint": "0" * 64,
        "answers": [
            {"code": each.code, "finding": each.fact, "answer": "(the reviewer's answer)"}
            for each in without_advice(found.of_strength(Severity.ASK))
        ],
    }
    if found.previous:
        reason = found.withdrawal.reason if found.withdrawal else "(the reviewer's reason)"
        replaced = CERTIFICATES.name_of(found.previous)
        stated["replaces"] = {"number": replaced, "reason": reason, "changes": changes}
    return life_cycle.unsigned_pdf(lab, CERTIFICATE, stated)


def picture(pdf: bytes) -> bytes:
    """Its pages in one PNG, since a phone shows no PDF within a page."""
    png: bytes = typst.compile(  # type: ignore[call-overload]
        {"main.typ": _PAGES.encode(), "pdf.json": json.dumps(list(pdf)).encode()},
        font_paths=typst.Fonts(include_system_fonts=False),
        sys_inputs={"pages": str(len(open_pdf(pdf).pages))},
        format="png",
        ppi=_PPI,
    )
    return png

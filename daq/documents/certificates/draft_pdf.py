"""Typeset a draft test certificate for its reviewer, without a signature or a number."""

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
from daq.messages import sentences
from daq.verification.pdf_text import open_pdf

_DRAFT_NUMBER = "DRAFT, NOT ISSUED"
_PPI = 130
_STACKED_PAGES_TEMPLATE = """
#let pdf = bytes(json("pdf.json"))
#set page(width: auto, height: auto, margin: 0pt, fill: rgb("#d5dce1"))
#stack(spacing: 8pt, ..range(int(sys.inputs.pages)).map(before => {
  block(fill: white, image(pdf, format: "pdf", page: before + 1))
}))
"""


def typeset_draft(lab: Lab, sample: str) -> bytes:
    """Return a sample's draft as a PDF. It holds no evidence, so it cannot pass verification."""
    with lab.reading() as records:
        draft = drafts.draft_certificate(records, sample, lab.settings)
        changes = drafts.list_changes(records, draft)
    if draft.content is None:
        raise Refused(sentences(*draft.blocking_errors))
    content: dict[str, Any] = {
        "number": _DRAFT_NUMBER,
        **draft.content,
        "replaces": None,
        "authorised": {"name": "(the reviewer)", "meaning": "Not signed", "second_review": True},
        "signer_fingerprint": "0" * 64,
        "answers": [
            {
                "code": warning.code,
                "finding": warning.fact,
                "answer": "(the reviewer's justification)",
            }
            for warning in without_advice(draft.with_severity(Severity.ASK))
        ],
    }
    if draft.previous:
        reason = draft.withdrawal.reason if draft.withdrawal else "(the reviewer's reason)"
        replaced = CERTIFICATES.name_of(draft.previous)
        content["replaces"] = {"number": replaced, "reason": reason, "changes": changes}
    return life_cycle.unsigned_pdf(lab, CERTIFICATE, content)


def pages_as_png(pdf: bytes) -> bytes:
    """Return a whole PDF as one PNG, because a phone cannot show a PDF inside a web page."""
    png: bytes = typst.compile(  # type: ignore[call-overload]
        {"main.typ": _STACKED_PAGES_TEMPLATE.encode(), "pdf.json": json.dumps(list(pdf)).encode()},
        font_paths=typst.Fonts(include_system_fonts=False),
        sys_inputs={"pages": str(len(open_pdf(pdf).pages))},
        format="png",
        ppi=_PPI,
    )
    return png

"""A certificate as it would be issued, for its reviewer: unsigned, and with no number."""

import json
from datetime import UTC, datetime

import typst

from daq import __version__
from daq.certificates import drafts, evidence, register
from daq.certificates.stated import Statement
from daq.certificates.typeset import typeset
from daq.lab.errors import Refused
from daq.lab.findings import Strength, merged
from daq.lab.folder import Lab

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
    now = datetime.now(UTC)
    with lab.reading() as records:
        found = drafts.draft(records, sample, lab.settings)
        changes = drafts.changes(records, found)
    if found.statement is None:
        raise Refused(" ".join(found.obstacles))
    stated: Statement = {
        "number": _NUMBER,
        "issued_at": now.isoformat(timespec="seconds"),
        "lab": found.lab,
        **found.statement,
        "replaces": None,
        "authorised": {"name": "(the reviewer)", "meaning": "Not signed", "second_review": True},
        "signer_fingerprint": "0" * 64,
        "software": __version__,
        "answers": [
            {"code": each.code, "finding": each.fact, "answer": "(the reviewer's answer)"}
            for each in merged(found.of_strength(Strength.ASK))
        ],
    }
    if found.previous:
        reason = found.withdrawal.reason if found.withdrawal else "(the reviewer's reason)"
        replaced = register.name_of(found.previous)
        stated["replaces"] = {"number": replaced, "reason": reason, "changes": changes}
    return typeset(lab, "certificate", stated, {evidence.FILE_NAME: "{}"}, now)


def picture(pdf: bytes) -> bytes:
    """Its pages in one PNG, since a phone shows no PDF within a page."""
    png: bytes = typst.compile(  # type: ignore[call-overload]
        {"main.typ": _PAGES.encode(), "pdf.json": json.dumps(list(pdf)).encode()},
        font_paths=typst.Fonts(include_system_fonts=False),
        sys_inputs={"pages": str(len(evidence.open_pdf(pdf).pages))},
        format="png",
        ppi=_PPI,
    )
    return png

"""Read the evidence that is attached to a PDF, in any released format, without checking it."""

import json
from base64 import b64decode
from dataclasses import dataclass
from typing import Any, NamedTuple

from daq.lab.errors import Refused

DOCUMENT_TYPES = ("certificate", "calibration", "report", "method_verification")
_CURRENT = "evidence.json", "pycnolab-document", 3
# By the attachment's name, its format and its version: the type of the document, which in these
# formats is also the key of its content.
_LEGACY = {
    ("evidence.json", "pycnolab-certificate", 1): "certificate",
    ("evidence.json", "pycnolab-certificate", 2): "certificate",
    ("calibration.json", "pycnolab-calibration", 1): "calibration",
    ("cargo.json", "pycnolab-quantity-report", 1): "report",
}


class UnreadableEvidence(Refused):
    """The file holds no evidence that this release can use."""


class ChainHead(NamedTuple):
    """The number and the hash of the last record when the document was signed."""

    seq: int
    hash: str


@dataclass(frozen=True)
class Attachment:
    """The parts of the evidence that every format has."""

    type: str
    is_legacy: bool
    content: Any  # what the document states
    chain_head: ChainHead
    evidence: dict[str, Any]  # the whole attachment

    @property
    def records(self) -> dict[str, list[dict[str, Any]]]:
        """The database rows behind the document, by table."""
        return dict(self.evidence.get("records", {}))

    @property
    def embedded(self) -> dict[str, bytes]:
        """The signed test certificates inside the document, by the evidence's name for each."""
        encoded = self.evidence.get("certificates" if self.is_legacy else "documents", {})
        return {name: b64decode(text) for name, text in encoded.items()}


def read_attachment(pdf: bytes, document_type: str | None = None) -> Attachment:
    """Return a PDF's evidence. Raises UnreadableEvidence if it has none, or none of that type."""
    from daq.verification.pdf_text import open_pdf  # pypdf is slow to import

    try:
        ((name, (text,)),) = open_pdf(pdf).attachments.items()
        evidence = json.loads(text)
        identity = name, evidence["format"], evidence["version"]
        attachment = (
            _build_attachment(identity, evidence) if identity in (_CURRENT, *_LEGACY) else None
        )
    except Exception as error:
        raise _no_evidence(document_type) from error
    if attachment is None or attachment.type not in DOCUMENT_TYPES:
        raise UnreadableEvidence(
            "This release of pycnolab is older than the release that signed the document, and "
            "cannot read the data that is attached to the document. Install the latest release."
        )
    if document_type not in (None, attachment.type):
        raise _no_evidence(document_type)
    return attachment


def _build_attachment(identity: tuple[str, str, int], evidence: dict[str, Any]) -> Attachment:
    is_legacy = identity in _LEGACY
    document_type = _LEGACY[identity] if is_legacy else evidence["type"]
    head = ChainHead(int(evidence["chain_head"]["seq"]), str(evidence["chain_head"]["hash"]))
    content = dict(evidence[document_type if is_legacy else "content"])
    return Attachment(document_type, is_legacy, content, head, evidence)


def _no_evidence(document_type: str | None) -> UnreadableEvidence:
    return UnreadableEvidence(
        "The file is not a {noun} from pycnolab: the file has no readable attached data to verify.",
        noun=document_type or "signed document",
    )


def document_type_of(pdf: bytes) -> str:
    """Return a document's type. A file with no readable evidence counts as a certificate."""
    try:
        return read_attachment(pdf).type
    except UnreadableEvidence:
        return "certificate"

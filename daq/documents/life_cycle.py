"""Take any type of document from its draft to its signed and registered PDF.

A document type supplies a `Draft` (content, calculation and findings) and a `DocumentType` (layout
and pictures). A numbered type also supplies an `DocumentIssuer`, which reviews and stores a draft.
"""

import json
from abc import ABC, abstractmethod
from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from typing import Any, Generic

from daq import __version__
from daq.documents import copies, keys
from daq.documents.audit_records import Rows
from daq.documents.layout import Field
from daq.documents.letterhead import letterhead
from daq.documents.register import DocumentRow, Register
from daq.documents.signing import sign
from daq.documents.typesetting import LabResources, typeset
from daq.lab import live
from daq.lab.errors import Conflict, Refused
from daq.lab.folder import Lab
from daq.lab.jsonable import to_jsonable
from daq.messages import Message, Operation, suggest
from daq.verification import evidence
from daq.verification.attachment import read_attachment
from daq.verification.document import page_problems, value_problems
from daq.verification.signature import fingerprint
from db.errors import StoreError
from db.ledger import Ledger
from db.records import LedgerHead, Records
from db.tracking import TrackedRecords

_MAX_ATTEMPTS = 50  # an attempt fails only if another document is issued, or the records change

Content = Mapping[str, Any]


@dataclass(frozen=True)
class DocumentType:
    """How one type of document looks."""

    name: str
    layout: Callable[[Field], evidence.Presentation]
    pictures: Callable[[Content], Mapping[str, str]]  # SVG, by file name


@dataclass(frozen=True, kw_only=True)
class Draft:
    """Everything in a document except its number, its date and its signature."""

    type: DocumentType
    content: Content
    method: str
    inputs: evidence.Inputs
    signed_by: str
    meaning: str  # of the signature (21 CFR 11.50)
    runs: Sequence[evidence.Run] = ()
    documents: Mapping[str, bytes] = field(default_factory=dict)  # signed PDFs to embed
    findings: Sequence[evidence.Finding] = ()
    records: Rows = field(default_factory=dict)


@dataclass(frozen=True)
class SignedDocument:
    """A signed PDF that is ready to be stored."""

    number: int
    content: Content
    head: LedgerHead
    file_id: int


class DocumentIssuer(ABC, Generic[DocumentRow]):
    """The steps that one type of numbered document contributes to `issue`."""

    register: Register[DocumentRow]

    @abstractmethod
    def draft(self, records: Records) -> Draft:
        """Return the draft, or raise Refused if the document may not be issued."""

    @abstractmethod
    def writing(self) -> AbstractContextManager[Ledger]:
        """Take the write lock, in the name of the person who authorises the document."""

    @abstractmethod
    def store(self, ledger: Ledger, document: SignedDocument) -> DocumentRow:
        """Add the document's rows. The last call of `draft` gave the document's draft."""

    def already_issued(self, records: Records) -> DocumentRow | None:
        """Return the document that an identical earlier request issued, to avoid a duplicate."""
        return None


def _with_heading(
    lab: LabResources, content: Content, key: keys.SigningKey | None
) -> dict[str, Any]:
    heading = {
        "issued_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "lab": letterhead(lab.settings),
        "signer_fingerprint": fingerprint(key.chain[0]) if key else None,
        "software": __version__,
    }
    return dict(to_jsonable({**heading, **content}))


def unsigned_pdf(lab: LabResources, document_type: DocumentType, content: Content) -> bytes:
    """Typeset a draft. It holds no evidence, so it cannot be verified as an issued document."""
    content = _with_heading(lab, content, None)
    return typeset(lab, document_type.layout(Field(content)), content, {})


def signed_pdf(
    lab: Lab, draft: Draft, head: LedgerHead, key: keys.SigningKey, number: str | None = None
) -> bytes:
    """Typeset, check and sign a draft. This may wait for a time stamp, so hold no lock."""
    content = _with_heading(lab, {**({"number": number} if number else {}), **draft.content}, key)
    presentation = draft.type.layout(Field(content))
    document = evidence.Evidence(
        type=draft.type.name,
        content=content,
        calculation=evidence.Calculation(method=draft.method, inputs=_as_json(draft.inputs)),
        runs=list(draft.runs),
        documents={name: b64encode(pdf).decode() for name, pdf in draft.documents.items()},
        findings=list(draft.findings),
        presentation=presentation,
        chain_head=evidence.ChainHead(seq=head.seq, hash=head.hash),
        records=draft.records,
    )
    attached = json.dumps(_as_json(document), indent=1, allow_nan=False)
    files = {**draft.type.pictures(content), evidence.FILE_NAME: attached}
    pdf = typeset(lab, presentation, content, files)
    _require_verifiable(pdf)
    return sign(pdf, key, draft.signed_by, draft.meaning, lab.settings.certificates.timestamp_url)


def _as_json(model: evidence.Inputs | evidence.Evidence) -> dict[str, Any]:
    return dict(to_jsonable(model.model_dump(exclude_none=True)))


def _require_verifiable(pdf: bytes) -> None:
    attachment = read_attachment(pdf)
    for problem in value_problems(attachment):
        message = Message(
            "Nothing was issued, because the document would fail verification. {problem} "
            "Verify the records.",
            suggest(Operation.VERIFY_LAB),
            problem=problem,
        )
        raise StoreError(message)
    for problem in page_problems(attachment, pdf):
        raise Refused(
            "Nothing was issued, because the document would not print completely. {problem} "
            "Shorten the longest text, or replace any unusual characters.",
            problem=problem,
        )


def issue(lab: Lab, request: DocumentIssuer[DocumentRow]) -> DocumentRow:
    """Assign a number to a document, sign it and store it.

    The number and the PDF are stored together, or neither is stored. The PDF is made without the
    write lock, and is stored only if its number is still the next and its draft has not changed.
    Otherwise the PDF is discarded before anyone sees it, and is made again.
    """
    register = request.register
    live.require_live(lab, register.folder)
    for _ in range(_MAX_ATTEMPTS):
        with lab.reading() as records:
            if row := request.already_issued(records):
                return row
            draft, number = request.draft(records), register.next_number(records)
            head, name = records.head(), register.name_for(number)
        pdf = signed_pdf(lab, draft, head, keys.signing_key(lab), name)
        with _lock_if_unchanged(lab, request, draft, number) as ledger:
            if ledger:
                copies.require_unused(lab, register, name)
                file_id = ledger.store_file(f"{name}.pdf", pdf)
                return request.store(ledger, SignedDocument(number, draft.content, head, file_id))
    raise Conflict(
        "Nothing was issued, because the laboratory's records changed repeatedly while the "
        "document was being signed. Try again."
    )


@contextmanager
def _lock_if_unchanged(
    lab: Lab, request: DocumentIssuer[DocumentRow], draft: Draft, number: int
) -> Iterator[Ledger | None]:
    """Yield a write transaction in which the draft and the number are current, or else None.

    The draft is derived again without the lock. Under the lock, the records that were added since
    are compared with what that derivation read.
    """
    register = request.register
    for _ in range(_MAX_ATTEMPTS):
        with lab.reading() as records:
            if register.next_number(records) != number:
                break
            tracked, head = TrackedRecords(records), records.head()
            current, dependencies = tracked.track(partial(request.draft, tracked))
        if current != draft:
            break
        with request.writing() as ledger:
            if register.next_number(ledger) == number and not ledger.has_changed(
                dependencies, head
            ):
                yield ledger
                return
    yield None

"""Find the numbered documents of one type, and derive the status of each."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, NamedTuple, TypeVar

from sqlalchemy import select

from daq.lab import text
from daq.lab.errors import Conflict, NotFound, Refused
from daq.lab.findings import Finding
from daq.lab.numbering import format_document_number, parse_document_number
from daq.messages import Operation, suggest
from daq.verification.attachment import Attachment, read_attachment
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import (
    CertificateRow,
    CertificateWithdrawalRow,
    FileRow,
    MethodVerificationRow,
    MethodVerificationWithdrawalRow,
    ReportRow,
    ReportWithdrawalRow,
)

DocumentRow = TypeVar("DocumentRow", CertificateRow, ReportRow, MethodVerificationRow)
WithdrawalRow = CertificateWithdrawalRow | ReportWithdrawalRow | MethodVerificationWithdrawalRow
DocumentState = Literal["valid", "questioned", "withdrawn", "superseded", "suspended"]
_LARGEST_PDF_BYTES = 50 * 2**20


class DocumentStatus(NamedTuple):
    """Whether a document is still valid, as the records show it now."""

    state: DocumentState
    explanation: str | None = None
    findings: Sequence[Finding] = ()  # a justification is part of its finding's text


class Register(ABC, Generic[DocumentRow]):
    """The issued documents of one type. A subclass names its tables and derives the status."""

    table: type[DocumentRow]
    withdrawal_table: ClassVar[type[WithdrawalRow]]
    withdrawal_column: ClassVar[str]  # which names the document
    document_type: ClassVar[str]
    prefix: ClassVar[str]
    noun: ClassVar[str]
    list_operation: ClassVar[Operation]
    show_operation: ClassVar[Operation]
    # The text of a to-do item, with {name} and {why}. Without it, the explanation stands alone.
    attention_template: ClassVar[str | None] = None
    folder: ClassVar[str]  # in the lab folder, for copies of the PDFs

    @abstractmethod
    def status(self, records: Records, row: DocumentRow) -> DocumentStatus:
        """Derive the document's status from the records."""

    @abstractmethod
    def final_status(self, records: Records, row: DocumentRow) -> DocumentStatus | None:
        """Return the status of a withdrawn or superseded document. No finding is derived."""

    @abstractmethod
    def recorded_values(
        self, records: Records, row: DocumentRow, attachment: Attachment
    ) -> dict[str, tuple[Any, Any]]:
        """Return pairs that must be equal: a value in the database, and in the signed PDF."""

    def next_number(self, records: Records) -> int:
        """Return the number of the next document. Only the write lock reserves that number."""
        return records.next_number(self.table)

    def name_for(self, number: int) -> str:
        """Return a number as it is printed, such as C-000001."""
        return format_document_number(self.prefix, number)

    def name_of(self, row: DocumentRow) -> str:
        """Return a document's printed number."""
        return self.name_for(row.number)

    def number_in(self, name: str) -> int | None:
        """Return the number that a user entered, with or without its prefix and zeros."""
        return parse_document_number(self.prefix, name)

    def _find_or_none(self, records: Records, name: str) -> DocumentRow | None:
        number = self.number_in(name)
        return records.latest(self.table.number, number) if number else None

    def find(self, records: Records, name: str) -> DocumentRow:
        """Return the document with a number, or raise NotFound."""
        if row := self._find_or_none(records, name):
            return row
        raise NotFound(
            "There is no {noun} {name!r}. Check the list of issued documents.",
            suggest(self.list_operation),
            noun=self.noun,
            name=name,
        )

    def find_by_pdf(self, records: Records, pdf: bytes) -> DocumentRow | None:
        """Return the document that was issued as exactly this file."""
        for file in records.where(FileRow.sha256, sha256(pdf).hexdigest()):
            row = self._find_or_none(records, file.name.removesuffix(".pdf"))
            if row and row.file_id == file.id:
                return row
        return None

    def newest(self, records: Records, limit: int, offset: int = 0) -> list[DocumentRow]:
        """Return one page of the documents, newest first."""
        query = select(self.table.id).order_by(self.table.id.desc())
        return records.rows(self.table, query.limit(limit).offset(offset))

    def pdf_of(self, records: Records, row: DocumentRow) -> bytes:
        """Return the exact bytes that were issued."""
        return records.get(FileRow, row.file_id).content

    def attachment_of(self, records: Records, row: DocumentRow) -> Attachment:
        """Return the evidence in the issued PDF."""
        return read_attachment(self.pdf_of(records, row))

    def withdrawal_of(self, records: Records, row: DocumentRow) -> WithdrawalRow | None:
        """Return the record of the document's withdrawal, if it was withdrawn."""
        return records.latest(getattr(self.withdrawal_table, self.withdrawal_column), row.id)

    def withdraw(self, ledger: Ledger, name: str, reason: str) -> DocumentRow:
        """Withdraw a document. Raises Conflict if it is already withdrawn or superseded."""
        reason, row = text.parse_line(reason, "The reason"), self.find(ledger, name)
        if status := self.final_status(ledger, row):
            raise Conflict(not_none(status.explanation))
        values: dict[str, Any] = {self.withdrawal_column: row.id, "reason": reason}
        ledger.add(self.withdrawal_table(**values))
        return row


def read_pdf(path: Path) -> bytes:
    """Read a file that a user named as a signed document."""
    if not path.is_file():
        raise Refused("There is no file {path}. Select the PDF of a signed document.", path=path)
    if path.stat().st_size > _LARGEST_PDF_BYTES:
        raise Refused(
            "{path} is far larger than a signed document. Select the PDF that was issued.",
            path=path,
        )
    return path.read_bytes()

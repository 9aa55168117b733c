"""What each type of signed document supplies to the rule that only a reviewer removes a finding."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from typing import Generic

from daq.documents.register import DocumentRow, Register
from daq.lab.findings import Finding
from db.ledger import Ledger
from db.records import Records


class Guard(ABC, Generic[DocumentRow]):
    """Finds and keeps the findings of one type of document, for `cargo/status_changes.py`."""

    register: Register[DocumentRow]

    @abstractmethod
    def candidate_ids(self, records: Records, sample_ids: Collection[int]) -> Iterable[int]:
        """Return the record IDs of the documents that a change to these samples can affect."""

    @abstractmethod
    def unresolved_findings(self, records: Records, row: DocumentRow) -> list[Finding]:
        """Return the document's own blocking errors and unjustified warnings."""

    @abstractmethod
    def store_pending(self, ledger: Ledger, row: DocumentRow, warning: Finding) -> None:
        """Store a warning that belongs to the document until a reviewer acts."""

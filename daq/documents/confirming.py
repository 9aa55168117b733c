"""Make a signed document valid again, with a reviewer's justification of each open warning."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Generic

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.documents.justifications import ReviewRequest, findings_digest, justified_warnings
from daq.documents.register import DocumentRow, Register
from daq.lab.errors import Conflict, NotAllowed
from daq.lab.findings import Finding, Severity, UnresolvedFindings
from daq.lab.folder import Lab
from daq.messages import Message
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.tracking import TrackedRecords

_MAX_ATTEMPTS = 50  # an attempt fails only if a new record could change the document's findings


class ConfirmRequest(ReviewRequest):
    """A request to justify the warnings that keep an issued document from being valid."""


class Confirmer(ABC, Generic[DocumentRow]):
    """Confirms the documents of one type. A subclass supplies their findings and their tables."""

    register: Register[DocumentRow]
    nothing_to_confirm: str  # a message with the parameter `number`

    @abstractmethod
    def unresolved_findings(self, records: Records, row: DocumentRow) -> list[Finding]:
        """Return the document's own blocking errors and unjustified warnings."""

    @abstractmethod
    def conflict(self, lab: Lab, records: Records, row: DocumentRow, reviewer: str) -> str | None:
        """Return why a reviewer may not confirm the document, or None if the reviewer may."""

    @abstractmethod
    def store(self, ledger: Ledger, row: DocumentRow, warnings: Mapping[Finding, str]) -> None:
        """Store each warning with its justification."""

    def warnings_to_confirm(self, records: Records, row: DocumentRow) -> list[Finding]:
        """Return the unresolved warnings, or raise Refused if the document cannot be confirmed."""
        number = self.register.name_of(row)
        if status := self.register.final_status(records, row):
            raise Conflict(not_none(status.explanation))
        unresolved = self.unresolved_findings(records, row)
        if not unresolved:
            raise Conflict(self.nothing_to_confirm, number=number)
        if errors := [finding for finding in unresolved if finding.severity is Severity.STOP]:
            problem = Message(
                "{number} cannot be confirmed, because it has a blocking error. Only warnings can "
                "be justified.",
                number=number,
            )
            raise UnresolvedFindings(errors, problem)
        return unresolved

    def confirm(
        self, lab: Lab, number: str, request: ConfirmRequest, by: Credentials | None = None
    ) -> DocumentRow:
        """Store a justification of every unresolved warning. The PDF does not change."""
        reviewer, noun = accounts.authenticate_reviewer(lab, by), self.register.noun

        def review(records: Records) -> tuple[DocumentRow, dict[Finding, str]]:
            accounts.require_authority(records, reviewer)
            row = self.register.find(records, number)
            digest = findings_digest(row, self.unresolved_findings(records, row))
            if request.digest not in (None, digest):
                raise Conflict(
                    "The findings of {number} have changed since they were reviewed. Review the "
                    "{noun} again.",
                    number=self.register.name_of(row),
                    noun=noun,
                )
            warnings = self.warnings_to_confirm(records, row)
            if reviewer and (problem := self.conflict(lab, records, row, reviewer.name)):
                raise NotAllowed(problem)
            instruction = f"To confirm the {noun}, enter a justification for each warning."
            return row, justified_warnings(warnings, request.answers, instruction)

        for _ in range(_MAX_ATTEMPTS):
            with lab.reading() as records:
                tracked, head = TrackedRecords(records), records.head()
                (row, justified), dependencies = tracked.track(partial(review, tracked))
            with accounts.authorised_transaction(lab, reviewer) as ledger:
                if not ledger.has_changed(dependencies, head):
                    self.store(ledger, row, justified)
                    return row
        raise Conflict(
            "Your justifications were not saved, because other users or programs were changing the "
            "related records at the same time. Try again."
        )

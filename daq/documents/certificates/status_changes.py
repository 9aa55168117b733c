"""Store or preview a change to the records, and find the test certificates that it affects.

Only a reviewer can make a certificate valid again. Anyone else's change is stored, but a pending
warning takes the place of each finding that the change removes from a certificate. Quantity reports
and the LIMS follow the certificate's status, so they need no rule of their own.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple, TypeVar

from daq.accounts.accounts import has_accounts
from daq.documents.certificates.justifications import PENDING, store_warnings
from daq.documents.certificates.register import CERTIFICATES, NEEDING_ATTENTION, unresolved_findings
from daq.documents.register import DocumentState
from daq.documents.status_index import StatusIndex
from daq.lab.findings import Finding, warning_finding, without_advice
from daq.lab.folder import Lab
from daq.messages import Message, sentences
from daq.runs.run import Run
from db.ledger import Ledger
from db.point_in_time import records_up_to
from db.records import LedgerHead, Records
from db.rows import TABLES
from db.schema import CertificateRow
from db.staging import StagedTransaction

T = TypeVar("T")

# A change returns the runs that it affects directly. It returns None only if no finding can depend
# on it, and no certificate is then examined. A change may be called several times, so it must have
# no effect outside the ledger.
Change = Callable[[Ledger], Sequence[Run] | None]

_STAGED_ATTEMPTS = 3


class ChangeScope(NamedTuple):
    """The runs that a change affects directly, and the certificates that it may affect."""

    runs: Sequence[Run]
    earlier_states: dict[int, DocumentState]  # by the certificate's record ID
    unconfirmed_ids: Collection[int]

    def changed_certificates(self, records: Records) -> list[CertificateRow]:
        """Return the certificates with a new status, and those that need a new confirmation."""
        rows = (records.get(CertificateRow, row_id) for row_id in self.earlier_states)
        return [
            row
            for row in rows
            if row.id in self.unconfirmed_ids
            or CERTIFICATES.status(records, row).state != self.earlier_states[row.id]
        ]


def add_change(lab: Lab, ledger: Ledger, change: Change, *, reviewed: bool) -> ChangeScope:
    """Add a change to a transaction. `reviewed` means that a reviewer authorises the change."""
    head = ledger.head()
    runs = change(ledger)
    if runs is None:
        return ChangeScope([], {}, ())
    is_unreviewed = not reviewed and has_accounts(ledger)
    if not (is_unreviewed or isinstance(ledger, StagedTransaction)):
        return ChangeScope(runs, {}, ())  # only the reviewer's rule is worth holding the write lock
    with lab.reading() as latest, records_up_to(latest, head.seq) as before:
        states = StatusIndex(lab, CERTIFICATES).states_affected_by(before, ledger)
        removed = {
            row_id: findings
            for row_id, state in states.items()
            if is_unreviewed and state in NEEDING_ATTENTION
            if (findings := list(_removed_findings(before, ledger, row_id)))
        }
    reason = _stated_reason(ledger, head) if removed else None
    for row_id, findings in removed.items():
        warning = _removal_warning(ledger.operator, findings, reason)
        store_warnings(ledger, ledger.get(CertificateRow, row_id), {warning: PENDING})
    return ChangeScope(runs, states, removed)


def _removed_findings(before: Records, after: Records, row_id: int) -> Iterator[Finding]:
    """Yield the unresolved findings that are gone, unless a new one of that code replaces them."""
    row = after.get(CertificateRow, row_id)
    if CERTIFICATES.final_status(after, row):
        return
    earlier = unresolved_findings(before, before.get(CertificateRow, row_id))
    remaining = {(finding.code, finding.cause) for finding in unresolved_findings(after, row)}
    new = remaining - {(finding.code, finding.cause) for finding in earlier}
    new_codes = {code for code, _ in new}
    for finding in earlier:
        if (finding.code, finding.cause) not in remaining and finding.code not in new_codes:
            yield finding


def _stated_reason(ledger: Ledger, head: LedgerHead) -> str | None:
    """Return the first reason in the records that were added after `head`."""
    rows = (ledger.last(kind) for kind in TABLES.values() if "reason" in kind.table.columns)
    added = sorted((row for row in rows if row and row.id > head.seq), key=lambda row: row.id)
    return next((reason for row in added if (reason := row.data_values["reason"])), None)


def _removal_warning(operator: str, findings: Sequence[Finding], reason: str | None) -> Finding:
    change = (
        Message(
            "The user “{operator}” changed the records (reason: {reason}).",
            operator=operator,
            reason=reason,
        )
        if reason
        else Message("The user “{operator}” changed the records.", operator=operator)
    )
    fact = sentences(
        change,
        "No reviewer authorised this change with a password. The change removed the following "
        "finding.",
        *(finding.fact for finding in without_advice(findings)),
    )
    return warning_finding("removed-without-review", fact, "")


def store_staged(lab: Lab, add_records: Callable[[Ledger], T]) -> tuple[T, LedgerHead]:
    """Calculate records without the write lock, and store them unless their inputs have changed.

    After repeated conflicts with other writers, the records are calculated under the lock.
    """
    for _ in range(_STAGED_ATTEMPTS):
        with lab.store.staging(lab.operator) as staged:
            outcome = add_records(staged)
        staged.freeze_dependencies()
        staged.encode_rows()
        with lab.writing() as ledger:
            if not staged.has_conflict(ledger):
                staged.append_to(ledger, {})
                return outcome, ledger.head()
    with lab.writing() as ledger:
        outcome = add_records(ledger)
    return outcome, ledger.head()

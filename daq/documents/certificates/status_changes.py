"""Store or preview a change to the records, and find the test certificates that it affects.

Only a reviewer can make a certificate valid again. Anyone else's change is stored, but a pending
warning takes the place of each finding that the change removes from a certificate. Quantity reports
and the LIMS follow the certificate's status, so they need no rule of their own.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from daq.accounts.accounts import has_accounts
from daq.documents.certificates.affected_samples import samples_affected_by
from daq.documents.certificates.justifications import PENDING, store_warnings
from daq.documents.certificates.register import (
    CERTIFICATES,
    NEEDING_ATTENTION,
    latest_certificate,
    unresolved_findings,
)
from daq.documents.register import DocumentState
from daq.documents.status_index import StatusIndex
from daq.lab.errors import Conflict
from daq.lab.findings import Finding, warning_finding, without_advice
from daq.lab.folder import Lab
from daq.lab.labels import status_label
from daq.messages import Message, sentences
from daq.runs.run import Run
from db.dependencies import Dependency
from db.ledger import Ledger
from db.point_in_time import records_up_to
from db.records import LedgerHead, Records
from db.rows import TABLES
from db.schema import CertificateRow
from db.staging import StagedTransaction
from db.tracking import TrackedRecords

# A change returns the runs that it affects directly. It returns None only if no finding can depend
# on it, and no certificate is then examined. A change may be called several times, so it must have
# no effect outside the ledger.
Change = Callable[[Ledger], Sequence[Run] | None]
# Looks at a change before it is stored, for a caller that lists the affected records.
Inspect = Callable[[StagedTransaction, Sequence[Run], "CertificateEffects"], None]

_STAGED_ATTEMPTS = 3
MAX_ATTEMPTS = 20
RECORDS_KEEP_CHANGING = (
    "Nothing was stored, because other users changed the same records repeatedly. Try again."
)


@dataclass(frozen=True)
class CertificateEffects:
    """The certificates that staged records may affect, and the warnings that they need."""

    head: LedgerHead  # before the staged records
    earlier_states: dict[int, DocumentState] = field(default_factory=dict)  # by record ID
    warnings: dict[int, Finding] = field(default_factory=dict)
    dependencies: set[Dependency] = field(default_factory=set)

    def are_outdated(self, ledger: Ledger) -> bool:
        """Return whether another user's record may have changed the examined findings."""
        return ledger.has_changed(self.dependencies, self.head)

    def add_warnings(self, ledger: Ledger) -> None:
        """Add the pending warnings to the transaction that holds the change."""
        for row_id, warning in self.warnings.items():
            store_warnings(ledger, ledger.get(CertificateRow, row_id), {warning: PENDING})

    def changed_certificates(self, records: Records) -> list[CertificateRow]:
        """Return the certificates with a new status, and those that need a new confirmation."""
        rows = (records.get(CertificateRow, row_id) for row_id in self.earlier_states)
        return [
            row
            for row in rows
            if row.id in self.warnings
            or CERTIFICATES.status(records, row).state != self.earlier_states[row.id]
        ]

    def import_notes(self, records: Records) -> list[str]:
        """Return a note for each status that an import gives to test certificates."""
        numbers = defaultdict(list)
        for row in self.changed_certificates(records):
            numbers[CERTIFICATES.status(records, row).state].append(CERTIFICATES.name_of(row))
        return [
            Message(
                "After the import, these test certificates have the status “{status}”: {numbers}.",
                status=status_label(state),
                numbers=", ".join(names),
            )
            for state, names in numbers.items()
        ]


def examine_staged(
    lab: Lab,
    staged: StagedTransaction,
    head: LedgerHead,
    *,
    reviewed: bool = False,
    is_contended: bool = False,
) -> CertificateEffects:
    """Find how the rows that were staged after `head` affect the certificates. No lock is held.

    `reviewed` means that a reviewer authorises the rows. If `is_contended`, other users keep
    changing related records, so a valid certificate may get a finding before the rows are stored.
    """
    if staged.last(CertificateRow) is None:
        return CertificateEffects(head)
    with lab.reading() as latest, records_up_to(latest, head.seq) as before:
        candidates = partial(_candidate_ids, before, staged)
        states = StatusIndex(lab, CERTIFICATES).states_affected_by(before, staged, candidates)
        effects, tracked = CertificateEffects(head, states), TrackedRecords(before)
        for row_id in states if not reviewed and has_accounts(staged) else ():
            if is_contended or states[row_id] in NEEDING_ATTENTION:
                row = before.get(CertificateRow, row_id)
                earlier, read = tracked.track(partial(unresolved_findings, tracked, row))
                effects.dependencies.update(read)
                if removed := list(_removed_findings(earlier, staged, row_id)):
                    reason = _stated_reason(staged, head)
                    effects.warnings[row_id] = _removal_warning(staged.operator, removed, reason)
    return effects


def _candidate_ids(before: Records, staged: StagedTransaction) -> list[int] | None:
    if (sample_ids := samples_affected_by(before, staged)) is None:
        return None
    return [row.id for one in sample_ids if (row := latest_certificate(before, one))]


def _removed_findings(earlier: Sequence[Finding], after: Records, row_id: int) -> Iterator[Finding]:
    """Yield the unresolved findings that are gone, unless a new one of that code replaces them."""
    row = after.get(CertificateRow, row_id)
    if not earlier or CERTIFICATES.final_status(after, row):
        return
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


def store_staged(
    lab: Lab, change: Change, *, reviewed: bool = False, inspect: Inspect | None = None
) -> tuple[Sequence[Run], CertificateEffects, LedgerHead]:
    """Store a change with its pending warnings. Return its runs, its effects and the new head.

    The change is calculated without the write lock. After repeated conflicts with other writers, it
    is calculated again under the lock, but its certificates are never examined there.
    """
    for attempt in range(1, MAX_ATTEMPTS + 1):
        is_contended = attempt >= _STAGED_ATTEMPTS
        with lab.store.staging(lab.operator) as staged:
            effects, runs = CertificateEffects(staged.head()), change(staged)
            needs_examination = inspect or (not reviewed and has_accounts(staged))
            staged.freeze_dependencies()
            if runs is not None and needs_examination:
                effects = examine_staged(
                    lab, staged, effects.head, reviewed=reviewed, is_contended=is_contended
                )
                if inspect:
                    inspect(staged, runs, effects)
                effects.add_warnings(staged)
        staged.encode_rows()
        with lab.writing() as ledger:
            if effects.are_outdated(ledger):
                continue
            if not staged.has_conflict(ledger):
                staged.append_to(ledger, {})
            elif is_contended:
                runs = change(ledger)
                effects.add_warnings(ledger)
            else:
                continue
            return runs or [], effects, ledger.head()
    raise Conflict(RECORDS_KEEP_CHANGING)

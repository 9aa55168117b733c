"""Store or preview a change to the records, and find the signed documents that it affects.

Only a reviewer can make a document valid again. Anyone else's change is stored, but a pending
warning takes the place of each finding that the change removes from a document. This module is in
`cargo`, because no lower layer knows every type of document.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

from daq.accounts.accounts import has_accounts
from daq.cargo.document_types import GUARDS
from daq.documents.certificates.affected_samples import samples_affected_by
from daq.documents.certificates.register import NEEDING_ATTENTION
from daq.documents.certificates.status_changes import Change
from daq.documents.guard import Guard
from daq.documents.register import DocumentRow, DocumentState, Register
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
from db.staging import StagedTransaction
from db.tracking import TrackedRecords

# Looks at a change before it is stored, for a caller that lists the affected records.
Inspect = Callable[[StagedTransaction, Sequence[Run], "DocumentEffects"], None]

_STAGED_ATTEMPTS = 3
MAX_ATTEMPTS = 20
RECORDS_KEEP_CHANGING = (
    "Nothing was stored, because other users changed the same records repeatedly. Try again."
)


@dataclass(frozen=True)
class DocumentEffects:
    """The documents that staged records may affect, and the warnings that they need."""

    head: LedgerHead  # before the staged records
    earlier_states: dict[Guard[Any], dict[int, DocumentState]] = field(default_factory=dict)
    warnings: dict[int, Finding] = field(default_factory=dict)  # by record ID, as are the states
    dependencies: set[Dependency] = field(default_factory=set)

    def are_outdated(self, ledger: Ledger) -> bool:
        """Return whether another user's record may have changed the examined findings."""
        return ledger.has_changed(self.dependencies, self.head)

    def add_warnings(self, ledger: Ledger) -> None:
        """Add the pending warnings to the transaction that holds the change."""
        for guard, states in self.earlier_states.items():
            for row_id in sorted(states.keys() & self.warnings.keys()):
                row = ledger.get(guard.register.table, row_id)
                guard.store_pending(ledger, row, self.warnings[row_id])

    def changed(self, records: Records, register: Register[DocumentRow]) -> list[DocumentRow]:
        """Return the documents with a new status, and those that need a new confirmation."""
        rows = (
            (records.get(register.table, row_id), state)
            for guard, states in self.earlier_states.items()
            if guard.register is register
            for row_id, state in states.items()
        )
        return [
            row
            for row, state in rows
            if row.id in self.warnings or register.status(records, row).state != state
        ]

    def notes(self, records: Records, event: str = "import") -> list[str]:
        """Return a note for each status that the change, called `event`, gives to documents."""
        numbers = defaultdict(list)
        for register in (guard.register for guard in self.earlier_states):
            for row in self.changed(records, register):
                state = register.status(records, row).state
                numbers[register.noun, state].append(register.name_of(row))
        return [
            Message(
                "After the {event}, these {noun}s have the status “{status}”: {numbers}.",
                event=event,
                noun=noun,
                status=status_label(state),
                numbers=", ".join(names),
            )
            for (noun, state), names in numbers.items()
        ]


def examine_staged(
    lab: Lab,
    staged: StagedTransaction,
    head: LedgerHead,
    *,
    reviewed: bool = False,
    is_contended: bool = False,
) -> DocumentEffects:
    """Find how the rows that were staged after `head` affect the documents. No lock is held.

    `reviewed` means that a reviewer authorises the rows. If `is_contended`, other users keep
    changing related records, so a valid document may get a finding before the rows are stored.
    """
    effects = DocumentEffects(head)
    guards = [guard for guard in GUARDS if staged.last(guard.register.table)]
    if not guards:
        return effects
    with lab.reading() as latest, records_up_to(latest, head.seq) as before:
        samples = cache(partial(samples_affected_by, before, staged))
        tracked = TrackedRecords(before)
        for guard in guards:
            candidates = partial(_candidate_ids, guard, (before, staged), samples)
            states = StatusIndex(lab, guard.register).states_affected_by(before, staged, candidates)
            effects.earlier_states[guard] = states
            for row_id in states if not reviewed and has_accounts(staged) else ():
                if is_contended or states[row_id] in NEEDING_ATTENTION:
                    row = before.get(guard.register.table, row_id)
                    earlier, read = tracked.track(partial(guard.unresolved_findings, tracked, row))
                    effects.dependencies.update(read)
                    if gone := list(_removed_findings(guard, earlier, staged, row_id)):
                        reason = _stated_reason(staged, head)
                        effects.warnings[row_id] = _removal_warning(staged.operator, gone, reason)
    return effects


def _candidate_ids(
    guard: Guard[Any], views: Sequence[Records], samples: Callable[[], Collection[int] | None]
) -> set[int] | None:
    """Look before and after the change, because a sample may leave one set and join another."""
    if (sample_ids := samples()) is None:
        return None
    return {row_id for records in views for row_id in guard.candidate_ids(records, sample_ids)}


def _removed_findings(
    guard: Guard[Any], earlier: Sequence[Finding], after: Records, row_id: int
) -> Iterator[Finding]:
    """Yield the unresolved findings that are gone, unless a new one of that code replaces them."""
    row = after.get(guard.register.table, row_id)
    if not earlier or guard.register.final_status(after, row):
        return
    remaining = {(finding.code, finding.cause) for finding in guard.unresolved_findings(after, row)}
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
        "problem, which was reported for this document.",
        *(finding.fact for finding in without_advice(findings)),
    )
    return warning_finding("removed-without-review", fact, "")


@contextmanager
def previewing(
    lab: Lab, change: Change, *, reviewed: bool = False, inspect: Inspect | None = None
) -> Iterator[tuple[Sequence[Run], DocumentEffects, Records]]:
    """Yield a change's runs and effects, and the records as they would be. Nothing is stored."""
    with lab.dry_run() as staged:
        effects, runs = DocumentEffects(staged.head()), change(staged)
        if runs is not None:
            effects = examine_staged(lab, staged, effects.head, reviewed=reviewed)
            if inspect:
                inspect(staged, runs, effects)
            effects.add_warnings(staged)
        yield runs or [], effects, staged


def store_staged(
    lab: Lab, change: Change, *, reviewed: bool = False, inspect: Inspect | None = None
) -> tuple[Sequence[Run], DocumentEffects, LedgerHead]:
    """Store a change with its pending warnings. Return its runs, its effects and the new head.

    The change is calculated without the write lock. After repeated conflicts with other writers, it
    is calculated again under the lock, but its documents are never examined there.
    """
    for attempt in range(1, MAX_ATTEMPTS + 1):
        is_contended = attempt >= _STAGED_ATTEMPTS
        with lab.store.staging(lab.operator) as staged:
            effects, runs = DocumentEffects(staged.head()), change(staged)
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

"""Find the results, certificates and conversions that a fault or a change affects."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime

from typing_extensions import TypedDict

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.cargo import conversion_records as conversions
from daq.documents.certificates import register as certificates
from daq.documents.certificates.register import CERTIFICATES, NEEDING_ATTENTION
from daq.documents.status_index import StatusIndex
from daq.engine.equipment_changes import runs_using_equipment
from daq.engine.search import load_run, run_ids_imported_since
from daq.equipment import register
from daq.equipment.kinds import INSTRUMENTS
from daq.findings.run_views import run_outcome
from daq.lab.folder import Lab
from daq.runs.run import Run
from daq.samples.details import details_of
from db.ledger import Ledger
from db.point_in_time import records_up_to
from db.records import LedgerHead, Records

# A change returns the runs that it affects directly. A change that only clears findings returns
# None, and affects the runs of the certificates that get a new status. A change may be called
# several times, so it must have no effect outside the ledger.
Change = Callable[[Ledger], Sequence[Run] | None]
_RunFinder = Callable[[Records], Iterable[Run]]

_STAGED_ATTEMPTS = 3


class AffectedResult(TypedDict):
    """An affected result. `through` names its calibration, if the effect is indirect."""

    run: str
    kind: str
    date: date
    sample: str | None
    what: str
    outcome: str
    through: str | None


class AffectedCertificate(certificates.CertificateSummary):
    """An affected test certificate, and the customer to inform."""

    customer: str | None


class AffectedConversion(TypedDict):
    """An affected conversion or quantity report."""

    conversion: str
    recorded_at: datetime
    reference: str


class AffectedRecords(TypedDict):
    """The results, certificates and conversions that are affected."""

    results: list[AffectedResult]
    certificates: list[AffectedCertificate]
    conversions: list[AffectedConversion]


class ChangeResult(AffectedRecords):
    """The records that a change affected, in their state after the change.

    A dry run gives the state that the records would have.
    """

    dry_run: bool


class Impact(AffectedRecords):
    """The records that depend on an item of equipment.

    `unattributed_runs` counts the imported runs that may also have used the item.
    """

    equipment: str
    kind: str
    since: date | None
    open_runs: list[str]
    unattributed_runs: int


def impact_view(records: Records, name: str, since: date | None = None) -> Impact:
    """Return the results finished with an item since a date, and what depends on them."""
    item = register.find_equipment(records, name)
    runs = runs_using_equipment(records, item, since or date.min)
    # A spreadsheet names no instruments, so any of its runs may have used this one.
    is_instrument = item.kind in INSTRUMENTS
    return {
        "equipment": item.name,
        "kind": item.kind,
        "since": since,
        **find_affected_records(records, runs),
        "open_runs": [run.name for run in runs if run.next],
        "unattributed_runs": len(run_ids_imported_since(records, since or date.min))
        * is_instrument,
    }


def find_affected_records(records: Records, runs: Iterable[Run]) -> AffectedRecords:
    """Return the results of these runs, and every record that depends on those results."""
    affected: dict[int, tuple[Run, Run | None]] = {}
    for run in (run for run in runs if run.result):
        affected[run.id] = run, None
        for result in run.dependent_results(records):
            dependent = load_run(records, result.run_id)
            if dependent.result == result:  # the result has not been replaced
                affected.setdefault(dependent.id, (dependent, run))
    result_ids = [result.id for run, _ in affected.values() for result in run.results]
    issued = {
        row.id: row
        for result_id in result_ids
        for row in certificates.certificates_using(records, result_id)
    }
    return {
        "results": [_affected_result(records, *affected[run_id]) for run_id in sorted(affected)],
        "certificates": [
            {
                **certificates.summarise(records, row),
                "customer": details_of(records, row.sample_id).customer,
            }
            for _, row in sorted(issued.items())
        ],
        "conversions": [
            {
                "conversion": conversions.quantity_record_name(row),
                "recorded_at": row.recorded_at,
                "reference": row.reference,
            }
            for row in conversions.find_dependent_quantities(records, result_ids, issued)
        ],
    }


def apply_change(
    lab: Lab,
    change: Change,
    *,
    dry_run: bool = False,
    reviewed: bool = False,
    by: Credentials | None = None,
) -> ChangeResult:
    """Apply a change, or preview it in a dry run, and return the affected records.

    If `reviewed` is true, `by` must be a reviewer's credentials, except in a dry run.
    """
    if dry_run:
        with lab.dry_run() as staged:
            find_runs = _run_finder(lab, change(staged))
            return {**find_affected_records(staged, find_runs(staged)), "dry_run": True}
    reviewer = accounts.authenticate_reviewer(lab, by) if reviewed else None

    def require_authority(records: Records) -> None:
        if reviewed:
            accounts.require_authority(records, reviewer)

    find_runs, head = _store_change(accounts.lab_used_by(lab, reviewer), change, require_authority)
    with lab.reading() as latest, records_up_to(latest, head.seq) as records:
        return {**find_affected_records(records, find_runs(records)), "dry_run": False}


def _store_change(
    lab: Lab, change: Change, require_authority: Callable[[Records], None]
) -> tuple[_RunFinder, LedgerHead]:
    """Calculate a change without the write lock, and store it unless its inputs have changed.

    After repeated conflicts with other writers, the change is calculated under the lock.
    """
    for _ in range(_STAGED_ATTEMPTS):
        with lab.store.staging(lab.operator) as staged:
            require_authority(staged)  # a later change of the account is a conflict
            find_runs = _run_finder(lab, change(staged))
        staged.freeze_dependencies()
        staged.encode_rows()
        with lab.writing() as ledger:
            if not staged.has_conflict(ledger):
                staged.append_to(ledger, {})
                return find_runs, ledger.head()
    with lab.writing() as ledger:
        require_authority(ledger)
        runs = change(ledger)
    return find_runs if runs is None else _run_finder(lab, runs), ledger.head()


def _run_finder(lab: Lab, runs: Sequence[Run] | None) -> _RunFinder:
    """Return a function that finds a change's runs in the records that follow the change.

    If `runs` is None, the change must not have been stored yet.
    """
    if runs is not None:
        return lambda records: (load_run(records, run.id) for run in runs)
    with lab.reading() as earlier:
        before = StatusIndex(lab, CERTIFICATES).find(earlier, NEEDING_ATTENTION).documents
    return lambda records: (
        run
        for row, status in before
        if CERTIFICATES.status(records, row).state != status.state
        for run in certificates.runs_of(records, row)
    )


def needs_preview(affected: AffectedRecords) -> bool:
    """Return whether a change affects so much that the user must see a preview first."""
    return bool(len(affected["results"]) > 1 or affected["certificates"] or affected["conversions"])


def _affected_result(records: Records, run: Run, through: Run | None) -> AffectedResult:
    return {
        "run": run.name,
        "kind": run.kind,
        "date": run.finished_result.performed_on,
        "sample": run.sample.name if run.sample else None,
        "what": run.headline,
        "outcome": run_outcome(records, run),
        "through": through.name if through else None,
    }

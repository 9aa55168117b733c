"""Find the results, certificates and conversions that a fault or a change affects."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import partial

from typing_extensions import TypedDict

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.cargo import conversion_records as conversions
from daq.documents.certificates import register as certificates
from daq.documents.certificates.register import CERTIFICATES, NEEDING_ATTENTION
from daq.documents.status_index import StatusIndex
from daq.engine.search import load_run, open_runs, run_ids_imported_since, run_ids_with_equipment
from daq.equipment import register
from daq.equipment.kinds import INSTRUMENTS
from daq.findings.derived_index import Progress
from daq.findings.result_index import ResultIndex, ResultSummary, summarise_results
from daq.lab.folder import Lab
from daq.procedures import PROCEDURES
from daq.runs.run import Run
from daq.runs.validity import equipment_of
from daq.samples.details import details_of
from db.ledger import Ledger
from db.point_in_time import records_up_to
from db.records import LedgerHead, Records
from db.schema import CertificateRow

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


def impact_view(
    lab: Lab,
    records: Records,
    name: str,
    since: date | None = None,
    progress: Progress | None = None,
) -> Impact:
    """Return the results finished with an item since a date, and what depends on them."""
    item, index = register.find_equipment(records, name), ResultIndex(lab)
    run_ids = set(run_ids_with_equipment(records, item, since or date.min))
    summaries = index.summaries(records, run_ids, progress).values()
    # A spreadsheet names no instruments, so any of its runs may have used this one.
    is_instrument = item.kind in INSTRUMENTS
    return {
        "equipment": item.name,
        "kind": item.kind,
        "since": since,
        **_with_dependent_records(
            records,
            {summary.run_id: summary for summary in summaries if item.id in summary.equipment_ids},
            partial(index.summaries, records),
            partial(certificates.indexed_summaries, lab, records),
        ),
        "open_runs": [
            run.name
            for run in open_runs(records)
            if run.id in run_ids and item in equipment_of(records, run)
        ],
        "unattributed_runs": len(run_ids_imported_since(records, since or date.min))
        * is_instrument,
    }


def find_affected_records(records: Records, runs: Iterable[Run]) -> AffectedRecords:
    """Return the results of these runs, and every record that depends on those results.

    No index is used, so `records` may include a change that is not stored.
    """
    return _with_dependent_records(
        records,
        summarise_results(records, [run.id for run in runs]),
        partial(summarise_results, records),
        lambda rows: [certificates.summarise(records, row) for row in rows],
    )


def _with_dependent_records(
    records: Records,
    direct: Mapping[int, ResultSummary],
    summarise_runs: Callable[[list[int]], Mapping[int, ResultSummary]],
    summarise_certificates: Callable[[list[CertificateRow]], list[certificates.CertificateSummary]],
) -> AffectedRecords:
    dependents = [
        (result, basis.name)
        for basis in direct.values()
        if PROCEDURES[basis.kind].dependent_links
        for result in load_run(records, basis.run_id).dependent_results(records)
        if result.run_id not in direct
    ]
    indirect = summarise_runs([result.run_id for result, _ in dependents])
    through = {
        result.run_id: basis_name
        for result, basis_name in dependents
        if result.run_id in indirect and indirect[result.run_id].result_ids[-1] == result.id
    }
    affected = sorted([*direct.values(), *(indirect[run_id] for run_id in through)])
    result_ids = [
        result_id for summary in affected if summary.sample for result_id in summary.result_ids
    ]
    issued = {
        row.id: row
        for result_id in result_ids
        for row in certificates.certificates_using(records, result_id)
    }
    rows = [issued[row_id] for row_id in sorted(issued)]
    return {
        "results": [_affected_result(summary, through.get(summary.run_id)) for summary in affected],
        "certificates": [
            {**summary, "customer": details_of(records, row.sample_id).customer}
            for row, summary in zip(rows, summarise_certificates(rows), strict=True)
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
        return lambda _: runs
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


def _affected_result(summary: ResultSummary, through: str | None) -> AffectedResult:
    return {
        "run": summary.name,
        "kind": summary.kind,
        "date": date.fromisoformat(summary.iso_date),
        "sample": summary.sample,
        "what": summary.headline,
        "outcome": summary.outcome,
        "through": through,
    }

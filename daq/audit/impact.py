"""Find the results, certificates and conversions that a fault or a change affects."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import partial
from typing import NotRequired

from typing_extensions import TypedDict

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.audit.sample_warnings import SampleWarnings, find_sample_warnings
from daq.cargo import conversion_records as conversions
from daq.cargo.conversion_status import conversion_status
from daq.cargo.product_checks import conversions_of_changed_products
from daq.cargo.reports.register import REPORTS
from daq.cargo.status_changes import (
    DocumentEffects,
    Inspect,
    previewing,
    store_staged,
)
from daq.documents.certificates import register as certificates
from daq.documents.certificates.status_changes import Change
from daq.documents.register import DocumentRow, DocumentState, Register
from daq.documents.verifications import register as verifications
from daq.engine.search import load_run, open_runs, run_ids_imported_since, run_ids_with_equipment
from daq.equipment import register
from daq.equipment.kinds import INSTRUMENTS
from daq.findings.derived_index import Progress
from daq.findings.result_index import ResultIndex, ResultSummary, summarise_results
from daq.lab.errors import NotFound
from daq.lab.folder import Lab
from daq.procedures import PROCEDURES
from daq.runs.run import Run
from daq.runs.validity import equipment_of
from daq.samples.details import details_of
from daq.tanks import register as tanks
from db.ledger import Ledger
from db.point_in_time import records_up_to
from db.records import LedgerHead, Records
from db.schema import CertificateRow, MethodVerificationRow, ReportRow, ReportTableRow, TankRow
from db.staging import StagedTransaction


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
    """An affected conversion or quantity report. Some lists omit its state."""

    conversion: str
    recorded_at: datetime
    reference: str
    state: NotRequired[DocumentState]


class AffectedRecords(TypedDict):
    """The results, certificates, conversions and method verification reports that are affected."""

    results: list[AffectedResult]
    certificates: list[AffectedCertificate]
    conversions: list[AffectedConversion]
    verifications: list[verifications.VerificationSummary]


class ChangeResult(AffectedRecords, SampleWarnings):
    """The records that a change affected, in their state after the change.

    A dry run gives the state that the records would have.
    """

    dry_run: bool


class Impact(AffectedRecords):
    """The records that depend on an item of equipment, or on a tank's tables (`kind` is tank).

    `unattributed_runs` counts the imported runs that may also have used the item.
    """

    equipment: str
    kind: str
    vessel: str | None
    since: date | None
    open_runs: list[str]
    unattributed_runs: int


def impact_view(
    lab: Lab,
    records: Records,
    name: str,
    since: date | None = None,
    progress: Progress | None = None,
    vessel: str | None = None,
) -> Impact:
    """Return the results finished with an item since a date, and what depends on them.

    The name is that of a registered tank if there is a `vessel`, or if no equipment has the name.
    """
    try:
        item = None if vessel else register.find_equipment(records, name)
    except NotFound:
        if not tanks.tanks_named(records, name):
            raise
        item = None
    if item is None:
        return _tank_impact(records, tanks.select_tank_row(records, name, vessel), since)
    index = ResultIndex(lab)
    run_ids = set(run_ids_with_equipment(records, item, since or date.min))
    summaries = index.summaries(records, run_ids, progress).values()
    # A spreadsheet names no instruments, so any of its runs may have used this one.
    is_instrument = item.kind in INSTRUMENTS
    return {
        "equipment": item.name,
        "kind": item.kind,
        "vessel": None,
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


def _tank_impact(records: Records, tank: TankRow, since: date | None) -> Impact:
    report_ids = {
        use.report_id
        for entry in tanks.all_entries(records, tank)
        for use in records.where(ReportTableRow.table_id, entry.id)
        if use.gauged_on >= (since or date.min)
    }
    reports = (records.get(ReportRow, row_id) for row_id in sorted(report_ids))
    return {
        "equipment": tank.name,
        "kind": "tank",
        "vessel": tank.vessel,
        "since": since,
        **find_affected_records(records, []),
        "conversions": [_affected_conversion(records, row, with_state=True) for row in reports],
        "open_runs": [],
        "unattributed_runs": 0,
    }


def find_affected_records(
    records: Records, runs: Iterable[Run], changed: Sequence[CertificateRow] = ()
) -> AffectedRecords:
    """Return the results of these runs and certificates, and the records that depend on them.

    No index is used, so `records` may include a change that is not stored.
    """
    return _with_dependent_records(
        records,
        summarise_results(records, [run.id for run in runs]),
        partial(summarise_results, records),
        lambda rows: [certificates.summarise(records, row) for row in rows],
        changed,
    )


def _with_dependent_records(
    records: Records,
    direct: Mapping[int, ResultSummary],
    summarise_runs: Callable[[list[int]], Mapping[int, ResultSummary]],
    summarise_certificates: Callable[[list[CertificateRow]], list[certificates.CertificateSummary]],
    changed: Sequence[CertificateRow] | None = None,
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
    issued = {
        row.id: row
        for result_id in _determination_ids(affected)
        for row in certificates.certificates_using(records, result_id)
    }
    issued |= {row.id: row for row in changed or ()}
    certified_ids = {
        result.run_id
        for row in changed or ()
        for result in certificates.determinations_of(records, row)
    }
    if unlisted_ids := certified_ids - {summary.run_id for summary in affected}:
        affected = sorted([*affected, *summarise_runs(sorted(unlisted_ids)).values()])
    result_ids = _determination_ids(affected)
    rows = [issued[row_id] for row_id in sorted(issued)]
    return {
        "results": [_affected_result(summary, through.get(summary.run_id)) for summary in affected],
        "certificates": [
            {**summary, "customer": details_of(records, row.sample_id).customer}
            for row, summary in zip(rows, summarise_certificates(rows), strict=True)
        ],
        "conversions": [
            _affected_conversion(records, row, with_state=changed is not None)
            for row in conversions.find_dependent_quantities(records, result_ids, issued)
        ],
        "verifications": [
            verifications.summarise(records, row)
            for row in verifications.verifications_using(records, result_ids)
        ],
    }


def _determination_ids(summaries: Iterable[ResultSummary]) -> list[int]:
    return [row_id for summary in summaries if summary.sample for row_id in summary.result_ids]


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
    warned = _no_sample_warnings()

    def inspect(staged: StagedTransaction, runs: Sequence[Run], effects: DocumentEffects) -> None:
        with lab.reading() as latest, records_up_to(latest, effects.head.seq) as before:
            warned.update(find_sample_warnings(lab, before, staged, runs))

    if dry_run:
        with previewing(lab, change, reviewed=reviewed, inspect=inspect) as (runs, effects, staged):
            return {**_affected_by_change(staged, runs, effects), **warned, "dry_run": True}
    runs, effects, head = store_change(lab, change, reviewed=reviewed, by=by, inspect=inspect)
    with lab.reading() as latest, records_up_to(latest, head.seq) as records:
        return {**_affected_by_change(records, runs, effects), **warned, "dry_run": False}


def store_change(
    lab: Lab,
    change: Change,
    *,
    reviewed: bool = False,
    by: Credentials | None = None,
    inspect: Inspect | None = None,
) -> tuple[Sequence[Run], DocumentEffects, LedgerHead]:
    """Store a change without listing the affected records, which can take much longer."""
    reviewer = accounts.authenticate_reviewer(lab, by) if reviewed else None

    def add_records(ledger: Ledger) -> Sequence[Run] | None:
        if reviewed:
            accounts.require_authority(ledger, reviewer)  # a later change of account is a conflict
        return change(ledger)

    lab = accounts.lab_used_by(lab, reviewer)
    return store_staged(lab, add_records, reviewed=reviewed, inspect=inspect)


def _no_sample_warnings() -> SampleWarnings:
    return {"samples": [], "samples_not_examined": 0}


def preview_withdrawal(
    lab: Lab, documents: Register[DocumentRow], number: str, reason: str
) -> ChangeResult:
    """Return a document and the records that depend on it, as they would be after a withdrawal."""
    with lab.dry_run() as staged:
        row = documents.withdraw(staged, number, reason)
        affected = find_affected_records(
            staged, [], [row] if isinstance(row, CertificateRow) else []
        )
        if isinstance(row, ReportRow):
            affected["conversions"] = [_affected_conversion(staged, row, with_state=True)]
        if isinstance(row, MethodVerificationRow):
            affected["verifications"] = [verifications.summarise(staged, row)]
        return {**affected, **_no_sample_warnings(), "dry_run": True}


def _affected_by_change(
    records: Records, runs: Sequence[Run], effects: DocumentEffects
) -> AffectedRecords:
    """Return what depends on the runs, and every other document whose status changes."""
    affected = find_affected_records(
        records, runs, effects.changed(records, certificates.CERTIFICATES)
    )
    listed = {view["conversion"] for view in affected["conversions"]}
    quantities: list[conversions.QuantityRecord] = [
        *conversions_of_changed_products(records, effects.head.seq),
        *effects.changed(records, REPORTS),
    ]
    affected["conversions"] += (
        _affected_conversion(records, row, with_state=True)
        for row in quantities
        if conversions.quantity_record_name(row) not in listed
    )
    for row in effects.changed(records, verifications.VERIFICATIONS):
        if (summary := verifications.summarise(records, row)) not in affected["verifications"]:
            affected["verifications"].append(summary)
    return affected


def needs_preview(affected: ChangeResult) -> bool:
    """Return whether a change affects so much that the user must see a preview first."""
    has_documents = affected["certificates"] or affected["conversions"] or affected["verifications"]
    return bool(len(affected["results"]) > 1 or has_documents or affected["samples"])


def _affected_conversion(
    records: Records, row: conversions.QuantityRecord, *, with_state: bool
) -> AffectedConversion:
    view: AffectedConversion = {
        "conversion": conversions.quantity_record_name(row),
        "recorded_at": row.recorded_at,
        "reference": row.reference,
    }
    if with_state:
        status = (
            REPORTS.status(records, row)
            if isinstance(row, ReportRow)
            else conversion_status(records, row)
        )
        view["state"] = status.state
    return view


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

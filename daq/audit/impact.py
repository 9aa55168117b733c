"""What rests on a piece of equipment, or on anything else that turns out to be wrong."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime

from typing_extensions import TypedDict

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.cargo import records as conversions
from daq.documents.certificates import register as certificates
from daq.engine.equipment_changes import used_in
from daq.engine.search import imported_since, load_run
from daq.equipment import register
from daq.equipment.kinds import INSTRUMENTS
from daq.findings.run_views import outcome
from daq.lab.folder import Lab
from daq.runs.run import Run
from daq.samples.details import details_of
from db.ledger import Ledger
from db.records import Records

Change = Callable[[Ledger], Sequence[Run]]  # it gives the runs that it reached


class ReachedResult(TypedDict):
    """`through` is the calibration by way of which it is reached, if not directly."""

    run: str
    kind: str
    date: date
    sample: str | None
    what: str
    outcome: str
    through: str | None


class ReachedCertificate(certificates.Summary):
    customer: str | None


class ReachedConversion(TypedDict):
    conversion: str
    recorded_at: datetime
    reference: str


class Reach(TypedDict):
    results: list[ReachedResult]
    certificates: list[ReachedCertificate]
    conversions: list[ReachedConversion]


class Changed(Reach):
    """What a correction reached, as it stands afterwards; or on a dry run, would."""

    dry_run: bool


class Impact(Reach):
    equipment: str
    kind: str
    since: date | None
    open_runs: list[str]
    unattributed_runs: int


def impact_view(records: Records, name: str, since: date | None = None) -> Impact:
    """All that was finished with it on or after that day, and all that rests on that in turn."""
    item = register.find(records, name)
    runs = used_in(records, item, since or date.min)
    # A sheet names no instruments, so any of its runs may have used this one.
    is_instrument = item.kind in INSTRUMENTS
    return {
        "equipment": item.name,
        "kind": item.kind,
        "since": since,
        **reach_of(records, runs),
        "open_runs": [run.name for run in runs if run.next],
        "unattributed_runs": len(imported_since(records, since or date.min)) * is_instrument,
    }


def reach_of(records: Records, runs: Iterable[Run]) -> Reach:
    """These runs' results, and all that rests on them."""
    reached: dict[int, tuple[Run, Run | None]] = {}
    for run in (run for run in runs if run.result):
        reached[run.id] = run, None
        for result in run.relied_on_by(records):
            relying = load_run(records, result.run_id)
            if relying.result == result:  # and not one that was set aside since
                reached.setdefault(relying.id, (relying, run))
    result_ids = [result.id for run, _ in reached.values() for result in run.results]
    issued = {row.id: row for each in result_ids for row in certificates.resting_on(records, each)}
    return {
        "results": [_result(records, *reached[run_id]) for run_id in sorted(reached)],
        "certificates": [
            {
                **certificates.summary(records, row),
                "customer": details_of(records, row.sample_id).customer,
            }
            for _, row in sorted(issued.items())
        ],
        "conversions": [
            {
                "conversion": conversions.name_of(row),
                "recorded_at": row.recorded_at,
                "reference": row.reference,
            }
            for row in conversions.resting_on(records, result_ids, issued)
        ],
    }


def carry_out(
    lab: Lab,
    change: Change,
    *,
    dry_run: bool = False,
    reviewed: bool = False,
    by: Credentials | None = None,
) -> Changed:
    """Make a change, or only show what it would reach. One that is `reviewed` needs a reviewer."""
    needs_reviewer = reviewed and not dry_run
    writing = (
        accounts.authorised(lab, accounts.reviewer(lab, by)) if needs_reviewer else lab.writing()
    )
    with writing as ledger:
        changed: Changed = {**reach_of(ledger, change(ledger)), "dry_run": dry_run}
        if dry_run:
            ledger.keep_nothing()
    return changed


def reaches_far(reach: Reach) -> bool:
    """Whether a person should see what a change reaches before it is made."""
    return bool(len(reach["results"]) > 1 or reach["certificates"] or reach["conversions"])


def _result(records: Records, run: Run, through: Run | None) -> ReachedResult:
    return {
        "run": run.name,
        "kind": run.kind,
        "date": run.found.performed_on,
        "sample": run.sample.name if run.sample else None,
        "what": run.headline,
        "outcome": outcome(records, run),
        "through": through.name if through else None,
    }

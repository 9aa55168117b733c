"""What rests on a piece of equipment: the question to answer when it fails its recalibration."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import TypedDict

from daq.bench.search import imported_since, load_run, stepped_with
from daq.cargo import records as conversions
from daq.certificates import register as certificates
from daq.equipment import register
from daq.review.run_views import outcome
from daq.runs.run import Run
from daq.runs.standing import equipment_of
from daq.samples.details import details_of
from db.records import Records
from db.schema import EquipmentRow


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


class Impact(Reach):
    equipment: str
    kind: str
    since: date | None
    open_runs: list[str]
    unattributed_runs: int


def impact_view(records: Records, name: str, since: date | None = None) -> Impact:
    """All that was finished with it on or after that day, and all that rests on that in turn."""
    item = register.find(records, name)
    runs = list(_used_in(records, item, since or date.min))
    # A sheet names no instruments, so any of its runs may have used this one.
    is_instrument = item.kind in ("balance", "thermometer")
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
            if relying.result == result:  # and not one that a repeated step set aside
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


def _used_in(records: Records, item: EquipmentRow, since: date) -> Iterator[Run]:
    for run_id in stepped_with(records, item, since):
        run = load_run(records, run_id)
        if not run.abandonment and item in equipment_of(records, run):
            yield run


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

"""An index of the summaries of finished runs, for lists that can have thousands of runs.

One entry holds a block of consecutive runs. Such runs depend on the same checks and calibrations,
so a block needs far fewer dependencies than its runs would need separately.
"""

import json
from collections.abc import Collection
from typing import NamedTuple

from daq.engine.search import load_run
from daq.findings.derived_index import DerivedIndex, Progress
from daq.findings.index_table import IndexEntry, IndexValue
from daq.findings.run_views import run_outcome
from daq.lab.folder import Lab
from daq.runs.validity import equipment_of
from db.records import Records
from db.schema import RunRow
from db.tracking import TrackedRecords

_BLOCK_SIZE = 50
_RECENT_BLOCKS = 2  # daily work keeps changing these, so they are derived only on request


class ResultSummary(NamedTuple):
    """A finished run, as a list shows it. The last of `result_ids` is the current result."""

    run_id: int
    name: str
    kind: str
    iso_date: str
    sample: str | None
    headline: str
    outcome: str
    result_ids: list[int]
    equipment_ids: list[int]


def summarise_results(records: Records, run_ids: Collection[int]) -> dict[int, ResultSummary]:
    """Derive the summaries of these runs, by their IDs. Omit the runs that have no result."""
    return {
        run.id: ResultSummary(
            run.id,
            run.name,
            run.kind,
            run.result.performed_on.isoformat(),
            run.sample.name if run.sample else None,
            run.headline,
            run_outcome(records, run),
            [result.id for result in run.results],
            [item.id for item in equipment_of(records, run)],
        )
        for run in (load_run(records, run_id) for run_id in run_ids)
        if run.result
    }


class ResultIndex:
    """The cached summaries of a lab's finished runs."""

    def __init__(self, lab: Lab) -> None:
        self._index = DerivedIndex(lab, "results", _derive_block)

    def summaries(
        self, records: Records, run_ids: Collection[int], progress: Progress | None = None
    ) -> dict[int, ResultSummary]:
        """Return the same as `summarise_results`, from the index."""
        blocks = sorted({records.get(RunRow, run_id).number // _BLOCK_SIZE for run_id in run_ids})
        values = self._index.values(records, blocks, progress=progress).values()
        stored = {fields[0]: fields for value in values for fields in json.loads(value.text or "")}
        return {run_id: ResultSummary(*stored[run_id]) for run_id in run_ids if run_id in stored}

    def update(self, records: Records, limit_s: float) -> bool:
        """Derive the outdated summaries of older runs. Return False if the time ran out."""
        newest = records.last(RunRow)
        blocks = range(newest.number // _BLOCK_SIZE - _RECENT_BLOCKS if newest else -1, -1, -1)
        missing = self._index.read(records, lambda table: table.missing(blocks))
        return len(self._index.derive(records, missing, limit_s)) == len(missing)


def _derive_block(records: TrackedRecords, block: int) -> IndexEntry:
    def derive() -> list[ResultSummary]:
        numbers = range(block * _BLOCK_SIZE, (block + 1) * _BLOCK_SIZE)
        rows = (records.latest(RunRow.number, number) for number in numbers)
        return list(summarise_results(records, [row.id for row in rows if row]).values())

    summaries, dependencies = records.track(derive)
    return IndexEntry(block, IndexValue("", json.dumps(summaries)), dependencies)

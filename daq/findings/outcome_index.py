"""An index of the outcomes of finished runs, for lists that can have thousands of runs.

One entry holds a block of consecutive runs. Such runs depend on the same checks and calibrations,
so a block needs far fewer dependencies than its runs would need separately.
"""

import json
from collections.abc import Collection

from daq.engine.search import load_run
from daq.findings.derived_index import DerivedIndex, Progress
from daq.findings.index_table import IndexEntry, IndexValue
from daq.findings.run_views import run_outcome
from daq.lab.folder import Lab
from daq.runs.run import Run
from db.records import Records
from db.schema import RunRow
from db.tracking import TrackedRecords

_BLOCK_SIZE = 50
_RECENT_BLOCKS = 4  # daily work keeps changing these, so they are derived only on request


def indexed_outcomes(
    lab: Lab, records: Records, runs: Collection[Run], progress: Progress | None = None
) -> dict[str, str]:
    """Return the `run_outcome` of at least these finished runs, by the name of the run."""
    blocks = sorted({run.record.number // _BLOCK_SIZE for run in runs})
    outcomes: dict[str, str] = {}
    for value in _open_index(lab).values(records, blocks, progress=progress).values():
        outcomes |= json.loads(value.text or "{}")
    # The index may come from a newer snapshot, in which a run has been reopened.
    return outcomes | {
        run.name: run_outcome(records, run) for run in runs if run.name not in outcomes
    }


def update_outcomes(lab: Lab, records: Records, limit_s: float) -> bool:
    """Derive the outdated outcomes of older runs. Return False if the time ran out."""
    newest = records.last(RunRow)
    blocks = range(newest.number // _BLOCK_SIZE - _RECENT_BLOCKS if newest else -1, -1, -1)
    return len(_open_index(lab).values(records, blocks, limit_s)) == len(blocks)


def _open_index(lab: Lab) -> DerivedIndex:
    return DerivedIndex(lab, "run-outcomes", _derive_block)


def _derive_block(records: TrackedRecords, block: int) -> IndexEntry:
    def derive() -> dict[str, str]:
        numbers = range(block * _BLOCK_SIZE, (block + 1) * _BLOCK_SIZE)
        rows = (records.latest(RunRow.number, number) for number in numbers)
        runs = (load_run(records, row.id) for row in rows if row)
        return {run.name: run_outcome(records, run) for run in runs if run.result}

    outcomes, dependencies = records.track(derive)
    return IndexEntry(block, IndexValue("", json.dumps(outcomes)), dependencies)

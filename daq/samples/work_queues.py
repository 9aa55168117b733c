"""The lists of samples that wait for work.

The lists and their lengths are kept in a cache, so the time to read a page of a list does not grow
with the database.
"""

from enum import Enum
from typing import NamedTuple

from daq.lab.cache import CacheConnection
from daq.lab.folder import Lab
from daq.lab.incremental_cache import IncrementalCache
from daq.samples.handovers import Assignee
from daq.samples.summaries import SampleSummary, changed_samples, summarise_samples
from db.records import Records
from db.schema import SampleRow


class WorkQueue(Enum):
    """A list of samples that wait for the same kind of work."""

    SENT_BACK = "sent-back"
    TO_MEASURE = "to-measure"  # not measured yet, or measured only once
    TO_REVIEW = "to-review"


_QUEUES_BY_ASSIGNEE: dict[str, list[WorkQueue]] = {
    Assignee.BENCH: [WorkQueue.SENT_BACK],
    Assignee.REVIEW: [WorkQueue.TO_REVIEW],
    Assignee.NOBODY: [],
}
_SCHEMA = (
    """CREATE TABLE waiting (
        sample INTEGER, queue TEXT, last_change INTEGER, name TEXT, PRIMARY KEY (sample, queue)
    ) WITHOUT ROWID""",
    "CREATE INDEX waiting_in_order ON waiting (queue, last_change, sample)",
    "CREATE TABLE lengths (queue TEXT PRIMARY KEY, length INTEGER) WITHOUT ROWID",
    *(f"INSERT INTO lengths VALUES ('{queue.value}', 0)" for queue in WorkQueue),
    """CREATE TRIGGER count_added AFTER INSERT ON waiting
    BEGIN UPDATE lengths SET length = length + 1 WHERE queue = new.queue; END""",
    """CREATE TRIGGER count_removed AFTER DELETE ON waiting
    BEGIN UPDATE lengths SET length = length - 1 WHERE queue = old.queue; END""",
)
# The unary plus makes SQLite use the primary key, which finds the few samples after the snapshot.
_LENGTH = """
    SELECT length - (SELECT count(*) FROM waiting WHERE sample > :head AND +queue = :queue)
    FROM lengths WHERE queue = :queue"""
_PAGE = """
    SELECT name FROM waiting WHERE queue = :queue AND +sample <= :head
    ORDER BY last_change {order}, sample {order} LIMIT :limit OFFSET :offset"""


class _QueuedSample(NamedTuple):
    name: str
    last_change_id: int
    queues: list[WorkQueue]


class WorkQueues(IncrementalCache[_QueuedSample]):
    """The work queues of a lab."""

    def __init__(self, lab: Lab) -> None:
        super().__init__(lab, "work-queues", _SCHEMA)

    def list_queue(
        self,
        records: Records,
        queue: WorkQueue,
        limit: int,
        offset: int = 0,
        *,
        newest: bool = True,
    ) -> tuple[list[str], int]:
        """Return one page of a queue's sample IDs, by last change, and the queue's length."""
        page = _PAGE.format(order="DESC" if newest else "ASC")
        head = records.head().seq
        parameters = {"queue": queue.value, "head": head, "limit": limit, "offset": offset}

        def read_page(cache: CacheConnection) -> tuple[list[str], int]:
            names = [name for (name,) in cache.execute(page, parameters)]
            return names, cache.execute(_LENGTH, parameters).fetchone()[0]

        return self._read(records, read_page)

    def queues_of(self, records: Records, sample: SampleRow) -> list[WorkQueue]:
        """Return the work queues that a sample is in."""
        query = "SELECT queue FROM waiting WHERE sample = ?"
        rows = self._read(records, lambda cache: cache.execute(query, (sample.id,)).fetchall())
        return [queue for queue in WorkQueue if (queue.value,) in rows]

    def _derive(self, records: Records, after: int, until: int) -> dict[int, _QueuedSample]:
        last_changes = changed_samples(records, after, until)
        return {
            sample_id: _QueuedSample(summary.name, last_changes[sample_id], _queues_for(summary))
            for sample_id, summary in summarise_samples(records, last_changes).items()
        }

    def _store(self, cache: CacheConnection, entries: dict[int, _QueuedSample]) -> None:
        cache.executemany("DELETE FROM waiting WHERE sample = ?", zip(entries))
        cache.executemany(
            "INSERT INTO waiting VALUES (?, ?, ?, ?)",
            (
                (sample_id, queue.value, sample.last_change_id, sample.name)
                for sample_id, sample in entries.items()
                for queue in sample.queues
            ),
        )


def _queues_for(sample: SampleSummary) -> list[WorkQueue]:
    if not sample.is_listed:
        return []
    measured = [run for run in sample.runs if run.result_id]
    certificates = sample.certificates[-1:]
    last_outcome_id = max(
        [0, *(run.result_id or 0 for run in measured), *(row.id for row in certificates)]
    )
    if sample.handovers and sample.handovers[-1].id > last_outcome_id:
        return _QUEUES_BY_ASSIGNEE[sample.handovers[-1].desk]
    if certificates and not certificates[0].withdrawal_id:
        return []
    included = [run for run in measured if not run.exclusion_id]
    if not included:
        return [WorkQueue.TO_MEASURE]
    needs_duplicate = len(included) == 1 and included[0].import_id is None
    return [WorkQueue.TO_REVIEW, *[WorkQueue.TO_MEASURE] * needs_duplicate]

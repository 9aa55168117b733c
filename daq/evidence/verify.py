"""Checking a whole lab: the chain, the triggers, the raw frames and every result."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from hashlib import sha256
from itertools import islice

from sqlalchemy import Table, select

from daq.evidence.recheck import recheck_run
from daq.lab import Lab
from db import schema
from db.integrity import TABLE_MISSING, Problem, check_store
from db.records import Head, Record, Records

_MOST_PROBLEMS = 1000  # more would say nothing new, and would fill the memory


@dataclass(frozen=True)
class Verification:
    head: Head
    runs: int
    problems: list[Problem]

    @property
    def ok(self) -> bool:
        return not self.problems


def verify_lab(
    lab: Lab, on_run: Callable[[int, int], None] = lambda done, total: None
) -> Verification:
    with lab.reading() as records:
        problems = list(islice(check_store(records), _MOST_PROBLEMS))
        if any(problem.message == TABLE_MISSING for problem in problems):
            return Verification(Head(0, ""), 0, problems)
        total = records.count(schema.runs)
        problems += islice(_recheck(records, lambda done: on_run(done, total)), _MOST_PROBLEMS)
        return Verification(records.head(), total, problems)


def _recheck(records: Records, on_run: Callable[[int], None]) -> Iterator[Problem]:
    for done, run_id in enumerate(_ids(records, schema.runs), 1):
        yield from recheck_run(records, run_id)
        on_run(done)
    yield from recheck_each(records, schema.files, _recheck_file)


def recheck_each(
    records: Records, table: Table, recheck: Callable[[Records, Record], Iterable[str]]
) -> Iterator[Problem]:
    for record_id in _ids(records, table):
        try:
            findings = list(recheck(records, records.get(table, record_id)))
        except Exception as error:  # noqa: BLE001 (altered records can fail in any way at all)
            findings = [f"the record cannot be worked out again: {error}"]
        yield from (Problem(table.name, record_id, finding) for finding in findings)


def _ids(records: Records, table: Table) -> Iterator[int]:
    return (row.id for row in records.stream(select(table.c.id).order_by(table.c.id)))


def _recheck_file(records: Records, file: Record) -> Iterator[str]:
    if sha256(file.content).hexdigest() != file.sha256:
        yield f"the content of {file.name} does not have its recorded hash"

"""Samples by name. A run needs no more of its sample; `samples` has its details and its result."""

import re

from sqlalchemy import exists, select

from daq.lab import text
from daq.lab.errors import NotFound, Refused
from db.ledger import Ledger
from db.records import LAST_CHARACTER, Records
from db.schema import AbandonmentRow, CheckLiquidRow, RunRow, SampleRow, WithdrawalRow

_SEPARATORS = " -_/."


def sample_named(records: Records, name: str) -> SampleRow | None:
    return records.latest(SampleRow.name, text.name(name, "The sample's name"))


def find_sample(records: Records, name: str) -> SampleRow:
    if sample := sample_named(records, name):
        return sample
    raise NotFound(f"There is no sample named {name!r}. `pycnolab sample list` shows the latest.")


def sample_for(ledger: Ledger, name: str, product: str | None) -> SampleRow:
    """The sample of this name, registered if it is new. All its runs must be of one product."""
    sample = sample_named(ledger, name)
    if sample is None:
        return ledger.add(SampleRow(name=text.name(name, "The sample's name")))
    last = ledger.latest(RunRow.sample_id, sample.id)
    if last and product not in (None, last.product):
        for run in standing_runs(ledger, sample):
            if run.product != product:
                raise Refused(
                    f"Sample {sample.name} is {run.product}, not {product}. Give this sample a "
                    "name of its own, or put its runs right with "
                    "`pycnolab sample correct --product`."
                )
    return sample


def standing_runs(records: Records, sample: SampleRow) -> list[RunRow]:
    """Those that were neither abandoned nor withdrawn."""
    return [
        run
        for run in records.where(RunRow.sample_id, sample.id)
        if not (
            records.latest(AbandonmentRow.run_id, run.id)
            or records.latest(WithdrawalRow.run_id, run.id)
        )
    ]


def namesakes(records: Records, sample: SampleRow) -> list[SampleRow]:
    """The other samples whose names differ only in letter case or in separators, as tk7 from TK-7.

    The index of names is walked a character at a time, so the lab's size does not matter.
    """
    starts = {""}
    for word in _words(sample.name):
        starts |= {start + each for start in starts if start for each in _SEPARATORS}
        for letter in word:
            spelt = {
                start + each
                for start in starts
                for each in (letter, letter.upper(), letter.lower())
            }
            starts = {start for start in spelt if records.starts_with(SampleRow.name, start)}
    alike = (name for name in sorted(starts - {sample.name}) if _key(name) == _key(sample.name))
    return [row for name in alike if (row := records.latest(SampleRow.name, name))]


def _words(name: str) -> list[str]:
    return re.findall(rf"[0-9]+|[^0-9{re.escape(_SEPARATORS)}]+", name)


def _key(name: str) -> list[str]:
    return _words(name.casefold())  # A-1-2 is not A-12


def find_samples(records: Records, starting: str, limit: int, offset: int) -> list[SampleRow]:
    """Newest first, or by name if its start is given.

    A check liquid is not listed. It gathers determinations for ever, and has a history instead.
    """
    start = text.optional(starting, "The start of the name")
    query = (
        select(SampleRow.id)
        .where(~exists().where(CheckLiquidRow.sample_id == SampleRow.id))
        .order_by(SampleRow.name if start else SampleRow.id.desc())
    )
    if start:  # a range, unlike LIKE, is read from the index of names
        query = query.where(SampleRow.name.between(start, start + LAST_CHARACTER))
    return records.rows(SampleRow, query.limit(limit).offset(offset))

"""Samples by name. A run needs no more of its sample; `samples` has its details and its result."""

from sqlalchemy import bindparam, exists, select

from daq.lab import text
from daq.lab.errors import NotFound, Refused
from db.ledger import Ledger
from db.records import Records
from db.schema import AbandonmentRow, CheckLiquidRow, RunRow, SampleRow, WithdrawalRow

_LAST_CHARACTER = chr(0x10FFFF)
_A_STANDING_RUN = (
    select(RunRow.id)
    .where(
        RunRow.sample_id == bindparam("sample_id"),
        *(~exists().where(mark.run_id == RunRow.id) for mark in (AbandonmentRow, WithdrawalRow)),
    )
    .limit(1)
)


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
    run = ledger.first(RunRow, _A_STANDING_RUN, sample_id=sample.id)
    if run and product not in (None, run.product):
        raise Refused(
            f"Sample {sample.name} is {run.product}, not {product}. Give this sample a name of its "
            "own, or abandon or withdraw the runs that have the wrong product."
        )
    return sample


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
        query = query.where(SampleRow.name.between(start, start + _LAST_CHARACTER))
    return records.rows(SampleRow, query.limit(limit).offset(offset))

"""Find and register samples by their IDs. `daq.samples` has a sample's details and its result."""

from collections.abc import Iterator
from functools import lru_cache

from sqlalchemy import exists, select

from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.messages import Operation, suggest
from db.dependencies import watch
from db.ledger import Ledger
from db.records import MAX_CHARACTER, Records, is_not_retracted
from db.schema import AbandonmentRow, CheckLiquidRow, RunRow, SampleRow, WithdrawalRow

_SAMPLES_BY_LOOKALIKE_KEY = watch(SampleRow.name, normaliser=text.lookalike_key)


def sample_named(records: Records, name: str) -> SampleRow | None:
    """Return the sample with exactly this ID, or None."""
    return records.latest(SampleRow.name, text.parse_name(name, "The sample ID"))


def find_sample(records: Records, name: str) -> SampleRow:
    """Return the sample with exactly this ID, or raise NotFound."""
    if sample := sample_named(records, name):
        return sample
    for stored in _lookalike_names(records, name):
        raise NotFound(
            "There is no sample named {name!r}, but the ID {lookalike} looks the same. Check "
            "whether you meant that sample.",
            suggest(Operation.LIST_SAMPLES),
            name=name,
            lookalike=text.with_character_names(stored),
        )
    raise NotFound("There is no sample named {name!r}.", suggest(Operation.LIST_SAMPLES), name=name)


def stored_sample_id(records: Records, name: str) -> str:
    """Return the stored ID that a user means in a filter, where letter case does not matter."""
    return name if sample_named(records, name) else next(_lookalike_names(records, name), name)


def find_or_register_sample(ledger: Ledger, name: str, product: str | None) -> SampleRow:
    """Return the sample with this ID, and register a new one. Its runs must have one product."""
    sample = sample_named(ledger, name)
    if sample is None:
        return ledger.add(SampleRow(name=text.parse_name(name, "The sample ID")))
    last = ledger.latest(RunRow.sample_id, sample.id)
    if last and product not in (None, last.product):
        for run in valid_runs(ledger, sample):
            if run.product != product:
                raise Refused(
                    "Sample {sample} is {recorded}, not {product}. Use a different sample ID, or "
                    "correct the product of the existing sample.",
                    suggest(Operation.CORRECT_SAMPLE, sample.name, product=product),
                    sample=sample.name,
                    recorded=run.product,
                    product=product,
                )
    return sample


def valid_runs(records: Records, sample: SampleRow) -> list[RunRow]:
    """Return the sample's runs that were neither abandoned nor withdrawn."""
    return [
        run
        for run in records.where(RunRow.sample_id, sample.id)
        if not (
            records.latest(AbandonmentRow.run_id, run.id)
            or records.latest(WithdrawalRow.run_id, run.id)
        )
    ]


def lookalike_samples(records: Records, sample: SampleRow) -> list[SampleRow]:
    """Return the other samples whose IDs look the same, such as tk7 and TK-7."""
    records.depends_on(_SAMPLES_BY_LOOKALIKE_KEY, text.lookalike_key(sample.name))
    with records.untracked():
        names = [name for name in _lookalike_names(records, sample.name) if name != sample.name]
    return [row for name in names if (row := records.latest(SampleRow.name, name))]


def _lookalike_names(records: Records, wanted: str) -> Iterator[str]:
    """Yield the stored IDs that have the same `lookalike_key`, in order.

    The search jumps through the index of IDs, past every prefix that cannot lead to a match, so
    the number of samples hardly matters.
    """
    key, letters = text.lookalike_key(wanted), _lookalike_key_without_spaces(wanted)
    start = ""
    while (name := records.first_value_from(SampleRow.name, start)) is not None:
        start, matched = name + "\x01", 0
        for index, character in enumerate(name):
            if not letters.startswith(
                character_letters := _lookalike_key_without_spaces(character), matched
            ):
                expected = letters[matched : matched + 1]
                start = max(start, name[:index] + _next_possible(character, expected))
                break
            matched += len(character_letters)
        else:
            if text.lookalike_key(name) == key:
                yield name


@lru_cache(maxsize=4096)
def _lookalike_key_without_spaces(name: str) -> str:
    return text.lookalike_key(name).replace(" ", "")


def _next_possible(rejected: str, expected: str) -> str:
    """Return where to continue after a character that does not match the expected letter."""
    if not rejected.isascii():  # any other character of Unicode may look like the letter
        return rejected + MAX_CHARACTER
    possible = text.SEPARATORS + expected + expected.upper() + "\x80"
    return min(character for character in possible if character > rejected)


def find_samples(records: Records, id_prefix: str, limit: int, offset: int) -> list[SampleRow]:
    """List samples newest first, or in the order of their IDs if a prefix is given.

    Check liquids are not listed. A check liquid collects determinations indefinitely, and has a
    control chart instead.
    """
    prefix = text.parse_optional(id_prefix, "The start of the sample ID")
    query = (
        select(SampleRow.id)
        .where(
            ~exists().where(
                CheckLiquidRow.sample_id == SampleRow.id, is_not_retracted(CheckLiquidRow)
            )
        )
        .order_by(SampleRow.name if prefix else SampleRow.id.desc())
    )
    if prefix:  # a range, unlike LIKE, is read from the index of names
        query = query.where(SampleRow.name.between(prefix, prefix + MAX_CHARACTER))
    return records.rows(SampleRow, query.limit(limit).offset(offset))

"""The entries of an unfinished survey job as they were typed, and the merging of two versions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

Values = dict[str, str]  # by field name, without the empty fields

UNIT_TERMS = ("level_unit", "temperature_unit", "volume_unit", "density_unit", "base")


@dataclass(frozen=True)
class JobEntries:
    """The terms of a job, and its gaugings by a key that stays the same in every version."""

    terms: Values = field(default_factory=dict)
    gaugings: dict[str, Values] = field(default_factory=dict)


class Clash(NamedTuple):
    """A field for which two people's versions disagree. A term of the job has no `gauging_key`."""

    gauging_key: str | None
    name: str
    own_value: str
    saved_value: str


def merge_entries(
    original: JobEntries, own: JobEntries, saved: JobEntries
) -> tuple[JobEntries, list[Clash]]:
    """Combine two versions that both started from `original`. A clash keeps the own value."""
    clashes = list(_unit_clashes(original, own, saved))

    def merge(key: str | None, before: Values, mine: Values, theirs: Values) -> Values:
        merged = {}
        for name in theirs | mine:
            old, new, other = (values.get(name, "") for values in (before, mine, theirs))
            if len({old, new, other}) == 3:
                clashes.append(Clash(key, name, new, other))
            merged[name] = other if new == old else new
        return {name: value for name, value in merged.items() if value}

    terms, gaugings = merge(None, original.terms, own.terms, saved.terms), {}
    for key in saved.gaugings | own.gaugings:
        before, mine, theirs = (entries.gaugings.get(key) for entries in (original, own, saved))
        if mine is not None and theirs is not None:
            gaugings[key] = merge(key, before or {}, mine, theirs)
        elif (remaining := mine or theirs or {}) != before:  # a change outweighs a removal
            gaugings[key] = remaining
    return JobEntries(terms, gaugings), list(dict.fromkeys(clashes))


def _unit_clashes(original: JobEntries, own: JobEntries, saved: JobEntries) -> Iterator[Clash]:
    """Yield each unit that one person changed while the other entered numbers in the old unit."""
    for name in UNIT_TERMS:
        old, new, other = (entries.terms.get(name, "") for entries in (original, own, saved))
        in_old_unit: Mapping[str, Values] = own.gaugings if new == old else saved.gaugings
        if new != other and in_old_unit != original.gaugings:
            yield Clash(None, name, new, other)

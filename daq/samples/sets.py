"""Find the samples of a sample set: the samples that were taken from one tank at one time."""

from typing import NamedTuple

from sqlalchemy import select

from daq.lab import text
from daq.lab.errors import NotFound, Refused
from daq.lab.sample_fields import COMPOSITE, LEVELS
from daq.messages import Operation, suggest
from db.records import Records
from db.rows import not_none
from db.schema import SampleDetailsRow, SampleRow


class Member(NamedTuple):
    """A sample of a set, with its current details."""

    sample: SampleRow
    details: SampleDetailsRow

    @property
    def level(self) -> str:
        """The sampling level, which every sample of a set has."""
        return not_none(self.details.level)


def members_of(records: Records, name: str) -> list[Member]:
    """Return the samples that are now in a set, from the top down, with the composites last."""
    members = (
        Member(records.get(SampleRow, row.sample_id), row)
        for row in records.where(SampleDetailsRow.set, name)
        if records.latest(SampleDetailsRow.sample_id, row.sample_id) == row
    )
    return sorted(members, key=lambda member: (LEVELS.index(member.level), member.sample.id))


def set_of(records: Records, sample_id: int) -> str | None:
    """Return the name of a sample's set, if the sample is in a set."""
    details = records.latest(SampleDetailsRow.sample_id, sample_id)
    return details.set if details else None


def stored_set_name(records: Records, entered: str) -> str:
    """Return the spelling that an existing set has, so that letter case cannot divide a set."""
    name = text.parse_name(entered, "The name of the sample set")
    if members_of(records, name):
        return name
    spellings = filter(None, records.values(select(SampleDetailsRow.set).distinct()))
    similar = (other for other in spellings if other.casefold() == name.casefold())
    return next((other for other in similar if members_of(records, other)), name)


def find_set(records: Records, entered: str) -> tuple[str, list[Member]]:
    """Return a set's name and its samples, or raise NotFound."""
    name = stored_set_name(records, entered)
    if members := members_of(records, name):
        return name, members
    raise NotFound(
        "There is no sample set {name!r}. To create the set, enter its name and a sampling level "
        "in the details of each sample.",
        suggest(Operation.ADD_SAMPLE, set=name, level=None),
        name=name,
    )


def parse_level(entered: str) -> str:
    """Return a sampling level in lower case, or raise Refused."""
    if (level := entered.strip().casefold()) not in LEVELS:
        raise Refused(
            "{entered!r} is not a sampling level. Select one of these levels: {levels}.",
            entered=entered,
            levels=", ".join(LEVELS),
        ).about_field("level")
    return level


def require_free_level(records: Records, sample: SampleRow, name: str, level: str | None) -> None:
    """Reject a sample of a set that has no level, or the level of another sample of the set."""
    if level is None:
        raise Refused(
            "Sample {sample} needs a sampling level, because the sample is in the set {name}. "
            "Select one of these levels: {levels}.",
            sample=sample.name,
            name=name,
            levels=", ".join(LEVELS),
        ).about_field("level")
    for other in members_of(records, name):
        if other.level == level != COMPOSITE and other.sample.id != sample.id:
            raise Refused(
                "The sample set {name} already has a {level} sample, {other}. If the tank was "
                "sampled again, enter a new name for the set. If the level of {other} is wrong, "
                "first remove {other} from the set.",
                suggest(Operation.ADD_SAMPLE, other.sample.name, set=""),
                name=name,
                level=level,
                other=other.sample.name,
            ).about_field("set")

"""Entering a sample's details without overwriting an earlier sample that has the same ID."""

from dataclasses import asdict

from daq.lab import text
from daq.lab.errors import Refused
from daq.runs.sample_names import namesakes, sample_named
from daq.samples.details import Details, dates_after, describe, details_of
from daq.samples.reuse import earlier_use, unused_id
from db.ledger import Ledger
from db.records import Records
from db.schema import SampleRow


class SampleIdInUse(Refused):
    """The details describe a new sample, but the ID belongs to an earlier sample."""

    def __init__(self, records: Records, sample: SampleRow, problem: str) -> None:
        self.suggested_id = unused_id(records, sample.name)
        super().__init__(
            f"{problem} Nothing was saved. A new sample needs its own ID, such as "
            f"{self.suggested_id}."
        )

    def details(self) -> list[dict[str, str]]:
        return [{"suggested_id": self.suggested_id}]


def register_new(ledger: Ledger, name: str, given: Details) -> SampleRow:
    """Register a sample whose ID must not be in use."""
    if taken := sample_named(ledger, name):
        state = earlier_use(ledger, taken) or "is already registered"
        raise SampleIdInUse(ledger, taken, f"Sample {taken.name} {state}.")
    return describe(ledger, name, given)


def enter_details(ledger: Ledger, name: str, given: Details, seen: int | None = None) -> list[str]:
    """Register a sample or change its details, and return warnings for the user.

    A finished sample's details can be corrected, for example before an amendment. But a date of
    arrival after the test describes another sample, and may not replace anything.
    """
    known = sample_named(ledger, name)
    use = earlier_use(ledger, known) if known else None
    if not (known and use):
        sample = describe(ledger, name, given, seen)
        return [] if known else lookalike_warnings(ledger, sample)

    before = asdict(details_of(ledger, known.id))
    entered = {key: value for key, value in asdict(given).items() if value is not None}
    changes = {key: value for key, value in entered.items() if value != (before[key] or "")}
    if use.certificate or any(before[key] for key in changes):
        require_same_sample(ledger, known, Details(**changes))
    describe(ledger, name, given, seen)
    after = asdict(details_of(ledger, known.id))
    changed = [
        f"{key.replace('_', ' ')} from {before[key] or 'none'} to {after[key] or 'none'}"
        for key in before
        if before[key] != after[key]
    ]
    if not changed:
        return []
    return [
        f"Sample {known.name} {use}. Its details were changed: {'; '.join(changed)}. "
        + ("The certificate shows the change only after an amendment. " if use.certificate else "")
        + "If these are the details of a new sample, move them to a new ID: "
        + f"{split_command(known, unused_id(ledger, known.name))}."
    ]


def require_same_sample(records: Records, sample: SampleRow, given: Details) -> None:
    """Reject a date of sampling or receipt that is later than a finished sample's test."""
    use = earlier_use(records, sample)
    if use and (late := dates_after(given, use.tested_on)):
        problem = f"Sample {sample.name} {use}, so the sample cannot have been {late}."
        raise SampleIdInUse(records, sample, problem)


def lookalike_warnings(records: Records, sample: SampleRow) -> list[str]:
    """Return a warning if another sample's ID looks the same."""
    return [
        f"The sample ID {text.spelled_out(sample.name)} looks like the existing ID "
        f"{text.spelled_out(other.name)}. Check whether they are one sample."
        for other in namesakes(records, sample)[:1]
    ]


def split_command(sample: SampleRow, new_id: str = "NAME") -> str:
    """Return the command that separates a later sample, for use in advice."""
    return (
        f"`pycnolab sample correct {text.quoted(sample.name)} --split-to {text.quoted(new_id)} "
        "--reason TEXT`"
    )

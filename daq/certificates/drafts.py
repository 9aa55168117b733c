"""What would be issued for a sample, and what stands in the way."""

import json
from dataclasses import dataclass
from hashlib import sha256

from daq.certificates import register, statement
from daq.methods.errors import OutsideMethod
from daq.people.accounts import has_accounts
from daq.review.run_views import View
from daq.samples.result import SampleResult, result_of, review
from db import schema
from db.records import Record, Records

_SUBJECTS = {
    "product": "the product",
    "method": "the method",
    "determinations": "the determinations",
    "left_out": "the determinations left out",
    "deviations": "the deviations",
}


@dataclass(frozen=True)
class Draft:
    result: SampleResult | None
    statement: View | None  # none while the sample has no result
    obstacles: list[str]
    previous: Record | None  # the certificate that this one would replace
    withdrawal: Record | None  # of that certificate

    @property
    def is_amendment(self) -> bool:
        return bool(self.previous and not self.withdrawal)

    @property
    def digest(self) -> str:
        """Names this content, so that a reviewer signs what they saw and nothing else."""
        content = [self.statement, self.previous and self.previous.id]
        return sha256(json.dumps(content).encode()).hexdigest()


def draft(records: Records, sample: str) -> Draft:
    found = review(records, sample)
    obstacles = [found.obstacle] if found.obstacle else []
    obstacles += (
        f"{run.name} is still open, and may yet disagree. Finish it with `pycnolab resume "
        f"{run.name}`, or give it up with `pycnolab abandon {run.name} --reason TEXT`."
        for run in found.open_runs
    )
    result = None if found.obstacle else result_of(records, sample)
    stated = None
    try:
        if result:
            stated = statement.facts(records, result) | statement.remarks(records, result)
    except OutsideMethod as error:
        obstacles.append(str(error))
    previous = register.latest_for(records, found.sample.id)
    withdrawal = (
        records.latest(schema.certificate_withdrawals, certificate_id=previous.id)
        if previous
        else None
    )
    return Draft(result, stated, obstacles, previous, withdrawal)


def preview(records: Records, sample: str) -> View:
    """`action` names the function of `issuing` to call, and `digest` is its `reviewed`."""
    found = draft(records, sample)
    return {
        "certificate": found.statement,
        "obstacles": found.obstacles,
        "action": "amend" if found.is_amendment else "issue",
        "replaces": register.name_of(found.previous) if found.previous else None,
        "changes": changes(records, found),
        "needs_reviewer": has_accounts(records),
        "digest": found.digest,
    }


def changes(records: Records, found: Draft) -> list[str]:
    """What differs from the certificate before (ISO/IEC 17025, 7.8.8.1)."""
    if not (found.previous and found.statement):
        return []
    old, new = register.statement_of(records, found.previous), found.statement
    told = [
        f"the {words}, from {old[key]} to {new[key]} g/mL"
        for key, words in (
            ("density_20c_g_ml", "density"),
            ("expanded_uncertainty_g_ml", "uncertainty"),
        )
        if old[key] != new[key]
    ]
    told += (words for key, words in _SUBJECTS.items() if old[key] != new[key])
    # An old detail is not repeated: it may have been another customer's name.
    return told + [
        f"the entry “{key.replace('_', ' ')}”"
        for key in old["details"] | new["details"]
        if old["details"].get(key) != new["details"].get(key)
    ]

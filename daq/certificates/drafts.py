"""What would be issued for a sample, and what stands in the way."""

import json
from dataclasses import dataclass
from hashlib import sha256

from typing_extensions import TypedDict

from daq.certificates import register, statement
from daq.certificates.stated import Drafted
from daq.lab.findings import Finding, Topic, texts
from daq.methods.errors import OutsideMethod
from daq.people.accounts import has_accounts
from daq.review.findings import findings_about
from daq.samples.result import Sample, load_sample, obstacle
from db.records import Records
from db.schema import CertificateRow, CertificateWithdrawalRow

_SUBJECTS = {
    "product": "the product",
    "method": "the method",
    "determinations": "the determinations",
    "left_out": "the determinations left out",
    "deviations": "the deviations",
}


class Preview(TypedDict):
    """`action` names the function of `issuing` to call, and `digest` is its `reviewed`."""

    certificate: Drafted | None
    obstacles: list[str]
    action: str
    replaces: str | None
    changes: list[str]
    needs_reviewer: bool
    digest: str


@dataclass(frozen=True)
class Draft:
    sample: Sample
    statement: Drafted | None  # none while the sample has no result
    findings: list[Finding]
    previous: CertificateRow | None  # the certificate that this one would replace
    withdrawal: CertificateWithdrawalRow | None  # of that certificate

    @property
    def obstacles(self) -> list[str]:
        return texts(self.findings, Topic.OBSTACLE)

    @property
    def is_amendment(self) -> bool:
        return bool(self.previous and not self.withdrawal)

    @property
    def digest(self) -> str:
        """Names this content, so that a reviewer signs what they saw and nothing else."""
        content = [self.statement, self.previous and self.previous.id]
        return sha256(json.dumps(content).encode()).hexdigest()


def draft(records: Records, name: str) -> Draft:
    sample, stated = load_sample(records, name), None
    found = findings_about(records, sample)
    try:
        stated = None if sample.obstacle else statement.drafted(records, sample, found)
    except OutsideMethod as error:
        found.append(obstacle("outside-method", str(error), ""))
    previous = register.latest_for(records, sample.record.id)
    withdrawal = register.withdrawal_of(records, previous) if previous else None
    return Draft(sample, stated, found, previous, withdrawal)


def preview(records: Records, sample: str) -> Preview:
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
        f"the {words}, from {old.get(key)} to {new.get(key)} g/mL"
        for key, words in (
            ("density_20c_g_ml", "density"),
            ("expanded_uncertainty_g_ml", "uncertainty"),
        )
        if old.get(key) != new.get(key)
    ]
    told += (words for key, words in _SUBJECTS.items() if old.get(key) != new.get(key))
    # An old detail is not repeated: it may have been another customer's name.
    return told + [
        f"the entry “{key.replace('_', ' ')}”"
        for key in old["details"] | new["details"]
        if old["details"].get(key) != new["details"].get(key)
    ]

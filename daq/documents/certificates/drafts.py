"""What would be issued for a sample, and what stands in the way."""

import json
from dataclasses import dataclass
from hashlib import sha256

from typing_extensions import TypedDict

from daq.accounts.accounts import has_accounts
from daq.documents.certificates import content, register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import Drafted
from daq.documents.letterhead import Letterhead, letterhead
from daq.documents.register import WithdrawalRow
from daq.findings.audience import reviewer_notes
from daq.findings.findings import findings_about
from daq.lab.findings import Finding, FindingView, Severity, ask, merged, views
from daq.lab.settings import Settings
from daq.methods.certified import certified_density
from daq.methods.errors import OutsideMethod
from daq.runs.advice import MEASURE_AGAIN
from daq.samples.handovers import Desk, pending
from daq.samples.result import Sample, load_sample, obstacle
from db.records import Records
from db.schema import CertificateRow

_SUBJECTS = {
    "sample": "the sample's name",
    "product": "the product",
    "method": "the method",
    "determinations": "the determinations",
    "left_out": "the determinations left out",
    "calibrations": "the calibrations",
    "equipment": "the equipment or its certificates",
    "analysts": "who tested it",
    "deviations": "the deviations",
    "corrections": "the corrections",
    "conformity": "the statement of conformity",
}


class Preview(TypedDict):
    """`action` is issue or amend. `digest` names this content.

    `reviewer_notes` are the notes among `findings` that the certificate does not print.
    """

    certificate: Drafted | None
    obstacles: list[str]
    action: str
    replaces: str | None
    changes: list[str]
    needs_reviewer: bool
    digest: str
    findings: list[FindingView]
    reviewer_notes: list[FindingView]


@dataclass(frozen=True)
class Draft:
    sample: Sample
    statement: Drafted | None  # none while the sample has no result
    findings: list[Finding]
    lab: Letterhead
    previous: CertificateRow | None  # the certificate that this one would replace
    withdrawal: WithdrawalRow | None  # of that certificate

    @property
    def obstacles(self) -> list[str]:
        return [each.text for each in merged(self.of_strength(Severity.STOP))]

    def of_strength(self, strength: Severity) -> list[Finding]:
        return [each for each in self.findings if each.severity is strength]

    @property
    def is_amendment(self) -> bool:
        return bool(self.previous and not self.withdrawal)

    @property
    def digest(self) -> str:
        """Names this content, so that a reviewer signs what they saw and nothing else."""
        reviewed = [
            self.statement,
            self.lab,
            views(self.findings),
            self.previous and self.previous.id,
        ]
        return sha256(json.dumps(reviewed).encode()).hexdigest()


def draft(records: Records, name: str, settings: Settings) -> Draft:
    sample, stated = load_sample(records, name), None
    found = findings_about(records, sample)
    try:
        stated = None if sample.obstacle else content.drafted(records, sample, found)
    except OutsideMethod:  # D1555 takes no such density to another base
        fact = f"No {sample.product} has a density of {sample.reported_g_ml} g/mL."
        advice = (
            "If the product or a reading was entered incorrectly, correct the entry. "
            f"Otherwise, {MEASURE_AGAIN}."
        )
        found.append(obstacle("impossible-density", fact, advice))
    if (back := pending(records, sample)) and back.desk == Desk.BENCH:
        fact = f"{back.operator} sent it back ({back.comment}), and there has been no reply."
        advice = "Reply on the sample's page in the web interface, or measure the sample again."
        found.append(ask("sent-back", fact, advice, back.id))
    lab = letterhead(settings)
    if not lab["name"]:
        fact, advice = (
            "The certificate would name no laboratory.",
            "Set `name` under [lab] in lab.toml.",
        )
        found.append(Finding("no-lab-name", Severity.TELL, fact, advice))
    previous = register.latest_for(records, sample.record.id)
    withdrawal = CERTIFICATES.withdrawal_of(records, previous) if previous else None
    return Draft(sample, stated, found, lab, previous, withdrawal)


def preview(records: Records, sample: str, settings: Settings) -> Preview:
    found = draft(records, sample, settings)
    return {
        "certificate": found.statement,
        "obstacles": found.obstacles,
        "action": "amend" if found.is_amendment else "issue",
        "replaces": CERTIFICATES.name_of(found.previous) if found.previous else None,
        "changes": changes(records, found),
        "needs_reviewer": has_accounts(records),
        "digest": found.digest,
        "findings": views(found.findings),
        "reviewer_notes": reviewer_notes(found.findings),
    }


def changes(records: Records, found: Draft) -> list[str]:
    """What differs from the certificate before (ISO/IEC 17025, 7.8.8.1)."""
    if not (found.previous and found.statement):
        return []
    old, new = register.statement_of(records, found.previous), found.statement
    (was, was_c), (now, now_c) = certified_density(old), certified_density(new)
    told = [
        f"the {words}, from {before} to {after} {unit}"
        for words, before, after, unit in (
            ("density", was, now, "g/mL"),
            ("temperature", was_c, now_c, "°C"),
            (
                "uncertainty",
                old["expanded_uncertainty_g_ml"],
                new["expanded_uncertainty_g_ml"],
                "g/mL",
            ),
        )
        if before != after
    ]
    told += (
        words
        for key, words in _SUBJECTS.items()
        if _differs(old.get(key) or [], new.get(key) or [])
    )
    told += (
        f"the laboratory's {key}" for key in found.lab if old["lab"].get(key) != found.lab.get(key)
    )
    # An old detail is not repeated: it may have been another customer's name.
    return told + [
        f"the entry “{key.replace('_', ' ')}”"
        for key in old["details"] | new["details"]
        if old["details"].get(key) != new["details"].get(key)
    ]


def _differs(old: object, new: object) -> bool:
    """A key that the older certificate's version did not have is no change."""
    if isinstance(old, dict) and isinstance(new, dict):
        return any(_differs(value, new.get(key)) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return any(map(_differs, old, new))
    return old != new

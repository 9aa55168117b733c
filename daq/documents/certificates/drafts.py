"""Draft a sample's test certificate, and find what prevents it from being issued."""

import json
from dataclasses import dataclass
from hashlib import sha256

from pydantic import Field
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
from daq.lab.requests import Name, RequestModel
from daq.lab.settings import Settings
from daq.messages import Message, edit_setting, sentences
from daq.methods.certified import certified_density
from daq.methods.errors import OutsideMethod
from daq.runs.advice import HOW_TO_MEASURE_AGAIN
from daq.samples.handovers import Desk, pending
from daq.samples.result import Sample, load_sample, obstacle
from db.records import Records
from db.schema import CertificateRow

NO_LAB_NAME = Finding(
    "no-lab-name",
    Severity.TELL,
    "The certificate will not name a laboratory.",
    Message("Enter the laboratory's name in the settings.", edit_setting("lab.name")),
)
# How an amended certificate names each part of its content that has changed.
_CHANGE_LABELS = {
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


class PreviewCertificateRequest(RequestModel):
    """A request to show a sample's draft certificate. Nothing is stored."""

    sample: Name = Field(title="Sample ID", description="The sample to draft a certificate for")


class Preview(TypedDict):
    """A draft certificate and its findings. `action` is issue or amend.

    `digest` identifies the content.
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
    """A test certificate as it would be issued now, without its number and signature."""

    sample: Sample
    statement: Drafted | None  # None while the sample has no result
    findings: list[Finding]
    lab: Letterhead
    previous: CertificateRow | None  # the certificate that this one would replace
    withdrawal: WithdrawalRow | None  # of that certificate

    @property
    def obstacles(self) -> list[str]:
        """The messages of the blocking errors."""
        return [finding.text for finding in merged(self.with_severity(Severity.STOP))]

    def with_severity(self, severity: Severity) -> list[Finding]:
        """Return the findings of one severity."""
        return [finding for finding in self.findings if finding.severity is severity]

    @property
    def is_amendment(self) -> bool:
        """Whether the sample already has a certificate that was not withdrawn."""
        return bool(self.previous and not self.withdrawal)

    @property
    def digest(self) -> str:
        """A hash of the content, which ensures that a reviewer signs exactly what was previewed."""
        reviewed = [
            self.statement,
            self.lab,
            views(self.findings),
            self.previous and self.previous.id,
        ]
        return sha256(json.dumps(reviewed).encode()).hexdigest()


def draft(records: Records, name: str, settings: Settings) -> Draft:
    """Return the draft of a sample's test certificate, with all the findings about it."""
    sample, drafted = load_sample(records, name), None
    findings = findings_about(records, sample)
    try:
        drafted = None if sample.obstacle else content.drafted(records, sample, findings)
    except OutsideMethod:  # D1555 cannot convert such a density to another base temperature
        findings.append(_impossible_density(sample))
    if (handover := pending(records, sample)) and handover.desk == Desk.BENCH:
        fact = Message(
            "{reviewer} returned the sample to the analyst ({comment}), and there is no reply.",
            reviewer=handover.operator,
            comment=handover.comment,
        )
        advice = "Reply on the sample's page in the web interface, or measure the sample again."
        findings.append(ask("sent-back", fact, advice, handover.id))
    lab = letterhead(settings)
    if not lab["name"]:
        findings.append(NO_LAB_NAME)
    previous = register.latest_for(records, sample.record.id)
    withdrawal = CERTIFICATES.withdrawal_of(records, previous) if previous else None
    return Draft(sample, drafted, findings, lab, previous, withdrawal)


def _impossible_density(sample: Sample) -> Finding:
    fact = Message(
        "No {product} has a density of {density_g_ml} g/mL.",
        product=sample.product,
        density_g_ml=sample.reported_g_ml,
    )
    advice = "If the product or a reading was entered incorrectly, correct the entry."
    return obstacle("impossible-density", fact, sentences(advice, HOW_TO_MEASURE_AGAIN))


def preview_certificate(
    records: Records, request: PreviewCertificateRequest, settings: Settings
) -> Preview:
    """Return what a reviewer must see before signing a sample's test certificate."""
    proposed = draft(records, request.sample, settings)
    return {
        "certificate": proposed.statement,
        "obstacles": proposed.obstacles,
        "action": "amend" if proposed.is_amendment else "issue",
        "replaces": CERTIFICATES.name_of(proposed.previous) if proposed.previous else None,
        "changes": changes(records, proposed),
        "needs_reviewer": has_accounts(records),
        "digest": proposed.digest,
        "findings": views(proposed.findings),
        "reviewer_notes": reviewer_notes(proposed.findings),
    }


def changes(records: Records, proposed: Draft) -> list[str]:
    """List what differs from the previous certificate (ISO/IEC 17025, 7.8.8.1)."""
    if not (proposed.previous and proposed.statement):
        return []
    old, new = register.statement_of(records, proposed.previous), proposed.statement
    (old_g_ml, old_c), (new_g_ml, new_c) = certified_density(old), certified_density(new)
    uncertainties = old["expanded_uncertainty_g_ml"], new["expanded_uncertainty_g_ml"]
    differences = [
        f"the {quantity}, from {before} to {after} {unit}"
        for quantity, before, after, unit in (
            ("density", old_g_ml, new_g_ml, "g/mL"),
            ("temperature", old_c, new_c, "°C"),
            ("uncertainty", *uncertainties, "g/mL"),
        )
        if before != after
    ]
    differences += (
        label
        for key, label in _CHANGE_LABELS.items()
        if _differs(old.get(key) or [], new.get(key) or [])
    )
    lab = proposed.lab
    differences += (f"the laboratory's {key}" for key in lab if old["lab"].get(key) != lab.get(key))
    # The old value of a detail is not printed, because it may be another customer's name.
    return differences + [
        f"the entry “{key.replace('_', ' ')}”"
        for key in old["details"] | new["details"]
        if old["details"].get(key) != new["details"].get(key)
    ]


def _differs(old: object, new: object) -> bool:
    """Compare two values. A key that the older certificate's format lacked is not a change."""
    if isinstance(old, dict) and isinstance(new, dict):
        return any(_differs(value, new.get(key)) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return any(map(_differs, old, new))
    return old != new

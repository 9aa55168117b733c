"""Draft a sample's test certificate, and find what prevents it from being issued."""

import json
from dataclasses import dataclass
from hashlib import sha256

from pydantic import Field
from typing_extensions import TypedDict

from daq.accounts.accounts import has_accounts
from daq.documents.certificates import content, register
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.schema import DraftContent
from daq.documents.letterhead import Letterhead, letterhead
from daq.documents.register import WithdrawalRow
from daq.findings.audience import reviewer_notes
from daq.findings.rules import findings_about
from daq.findings.sample_sets import sample_layering_warnings
from daq.lab.findings import (
    Finding,
    FindingView,
    Severity,
    finding_views,
    merge_findings,
    warning_finding,
)
from daq.lab.labels import key_label
from daq.lab.requests import Name, RequestModel
from daq.lab.sample_fields import FIELD_LABELS
from daq.lab.settings import Settings
from daq.messages import Message, edit_setting, sentences
from daq.methods.certificate_density import certified_density
from daq.methods.errors import OutsideMethod
from daq.runs.advice import HOW_TO_MEASURE_AGAIN
from daq.samples.handovers import Assignee, pending_handover
from daq.samples.result import Sample, load_sample, no_result_error
from db.records import Records
from db.schema import CertificateRow

NO_LAB_NAME = Finding(
    "no-lab-name",
    Severity.TELL,
    "The laboratory's name is not set, so the test certificate will not show a name.",
    Message("Enter the laboratory's name in the settings.", edit_setting("lab.name")),
)
# How an amended certificate names each part of its content that has changed.
_CHANGE_LABELS = {
    "sample": "the sample ID",
    "product": "the product",
    "method": "the method",
    "determinations": "the determinations",
    "left_out": "the excluded determinations",
    "calibrations": "the calibrations",
    "equipment": "the equipment or its calibration certificates",
    "analysts": "the analysts",
    "deviations": "the deviations from the method",
    "corrections": "the list of data corrections",
    "conformity": "the statement of conformity",
}


class PreviewCertificateRequest(RequestModel):
    """A request to show a sample's draft certificate. Nothing is stored."""

    sample: Name = Field(title="Sample ID", description="The sample to draft a certificate for")


class Preview(TypedDict):
    """A draft certificate and its findings. `action` is issue or amend.

    `digest` identifies the content and the findings. Send it with the request to sign.
    `withdrawal` states who withdrew the certificate in `replaces` and why, if it was withdrawn.
    `reviewer_notes` are the notes among `findings` that the certificate does not print.
    `sample_set_warnings` state that the sample's tank is layered. They are not printed either.
    """

    certificate: DraftContent | None
    obstacles: list[str]
    action: str
    replaces: str | None
    withdrawal: str | None
    changes: list[str]
    needs_reviewer: bool
    digest: str
    findings: list[FindingView]
    reviewer_notes: list[FindingView]
    sample_set_warnings: list[str]


@dataclass(frozen=True)
class CertificateDraft:
    """A test certificate as it would be issued now, without its number and signature."""

    sample: Sample
    content: DraftContent | None  # None while the sample has no result
    findings: list[Finding]
    lab: Letterhead
    previous: CertificateRow | None  # the certificate that this one would replace
    withdrawal: WithdrawalRow | None  # of that certificate

    @property
    def blocking_errors(self) -> list[str]:
        """The messages of the blocking errors."""
        return [finding.text for finding in merge_findings(self.with_severity(Severity.STOP))]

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
            self.content,
            self.lab,
            finding_views(self.findings),
            [finding.cause for finding in self.findings],
            self.previous and self.previous.id,
            self.withdrawal and self.withdrawal.id,
        ]
        return sha256(json.dumps(reviewed).encode()).hexdigest()


def draft_certificate(records: Records, name: str, settings: Settings) -> CertificateDraft:
    """Return the draft of a sample's test certificate, with all the findings about it."""
    sample, drafted = load_sample(records, name), None
    findings = findings_about(records, sample)
    try:
        if not sample.obstacle:
            drafted = content.draft_content(records, sample, findings, settings)
    except OutsideMethod:  # D1555 cannot convert such a density to another base temperature
        findings.append(_impossible_density(sample))
    if (handover := pending_handover(records, sample)) and handover.desk == Assignee.BENCH:
        fact = Message(
            "The reviewer “{reviewer}” returned the sample to the analyst with the comment "
            "“{comment}”. The analyst has not replied.",
            reviewer=handover.operator,
            comment=handover.comment,
        )
        advice = (
            "Open the sample in the web interface, enter a reply to the reviewer, and select "
            "“Submit for review”. Alternatively, measure the sample again."
        )
        findings.append(warning_finding("sent-back", fact, advice, handover.id))
    lab = letterhead(settings)
    if not lab["name"]:
        findings.append(NO_LAB_NAME)
    previous = register.latest_certificate(records, sample.record.id)
    withdrawal = CERTIFICATES.withdrawal_of(records, previous) if previous else None
    return CertificateDraft(sample, drafted, findings, lab, previous, withdrawal)


def _impossible_density(sample: Sample) -> Finding:
    fact = Message(
        "A density of {density_g_ml} g/mL is not possible for {product}.",
        product=sample.product,
        density_g_ml=sample.reported_g_ml,
    )
    advice = "If the product or a reading was entered incorrectly, correct the entry."
    return no_result_error("impossible-density", fact, sentences(advice, HOW_TO_MEASURE_AGAIN))


def preview_certificate(
    records: Records, request: PreviewCertificateRequest, settings: Settings
) -> Preview:
    """Return what a reviewer must see before signing a sample's test certificate."""
    proposed = draft_certificate(records, request.sample, settings)
    withdrawn = proposed.previous and CERTIFICATES.final_status(records, proposed.previous)
    return {
        "certificate": proposed.content,
        "obstacles": proposed.blocking_errors,
        "action": "amend" if proposed.is_amendment else "issue",
        "replaces": CERTIFICATES.name_of(proposed.previous) if proposed.previous else None,
        "withdrawal": withdrawn.explanation if withdrawn else None,
        "changes": list_changes(records, proposed),
        "needs_reviewer": has_accounts(records),
        "digest": proposed.digest,
        "findings": finding_views(proposed.findings),
        "reviewer_notes": reviewer_notes(proposed.findings),
        "sample_set_warnings": sample_layering_warnings(records, proposed.sample.record.id),
    }


def list_changes(records: Records, proposed: CertificateDraft) -> list[str]:
    """List what differs from the previous certificate (ISO/IEC 17025, 7.8.8.1)."""
    if not (proposed.previous and proposed.content):
        return []
    old, new = register.content_of(records, proposed.previous), proposed.content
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
        if _value_has_changed(old.get(key) or [], new.get(key) or [])
    )
    lab = proposed.lab
    differences += (f"the laboratory's {key}" for key in lab if old["lab"].get(key) != lab.get(key))
    # The old value of a detail is not printed, because it may be another customer's name.
    return differences + [
        f"the sample detail “{FIELD_LABELS.get(key) or key_label(key)}”"
        for key in old["details"] | new["details"]
        if old["details"].get(key) != new["details"].get(key)
    ]


def _value_has_changed(old: object, new: object) -> bool:
    """Compare two values. A key that the older certificate's format lacked is not a change."""
    if isinstance(old, dict) and isinstance(new, dict):
        return any(_value_has_changed(value, new.get(key)) for key, value in old.items())
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return any(map(_value_has_changed, old, new))
    return old != new

"""Draft a quantity report from a calculated quantity and the current records."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha256

from daq.cargo.certificates import current_contents
from daq.cargo.reports import record_checks
from daq.cargo.reports.gauging_checks import check_gaugings
from daq.cargo.reports.layering_checks import check_layering
from daq.cargo.reports.override_checks import check_entered_temperatures, check_entered_volumes
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.requests import QuantityRequest
from daq.cargo.reports.table_checks import check_tables
from daq.cargo.reports.tanks import Tank
from daq.cargo.reports.views import QuantityView
from daq.lab.errors import Conflict, Refused
from daq.lab.findings import Finding, FindingView, Topic, finding_views, merge_findings
from daq.lab.folder import Lab
from daq.lab.settings import ReportSettings
from daq.messages import Operation, suggest
from db.records import Records
from db.schema import CertificateRow, ReportRow


class ReportPreview(QuantityView):
    """A report that is not recorded. `digest` identifies everything that the preview shows."""

    findings: list[FindingView]
    digest: str


@dataclass(frozen=True)
class ReportDraft:
    """A quantity with its findings, as it would be signed now."""

    quantity: CalculatedReport
    findings: Sequence[Finding]
    replaced: ReportRow | None = None
    replaced_was_withdrawn: bool = False

    @property
    def digest(self) -> str:
        """A checksum that changes if anything that the signer has seen changes."""
        facts = [finding.fact for finding in self.findings]
        shown = self.quantity.view, facts, self.replaced_was_withdrawn
        return sha256(repr(shown).encode()).hexdigest()

    def preview(self) -> ReportPreview:
        """Return the figures and the findings as JSON."""
        findings = finding_views(self.findings)
        return {**self.quantity.view, "findings": findings, "digest": self.digest}

    def content(self, justifications: dict[Finding, str]) -> dict[str, object]:
        """Return the figures and the findings as the PDF states them."""
        return {
            **self.quantity.view,
            "answers": [
                {"code": one.code, "finding": one.fact, "answer": justifications.get(one)}
                for one in self.findings
                if one.needs_attention
            ],
            "loosened": [one.fact for one in self.findings if one.topic is Topic.LOOSENED],
        }


def preview_report(
    lab: Lab | None, quantity: CalculatedReport, request: QuantityRequest
) -> ReportDraft:
    """Draft a report. Without a lab, the default limits apply and no records are compared."""
    if lab is None:
        return ReportDraft(
            quantity, merge_findings(_findings_without_records(quantity, ReportSettings()))
        )
    with lab.reading() as records:
        return draft_report(records, quantity, request, lab.settings.reports)


def draft_report(
    records: Records, quantity: CalculatedReport, request: QuantityRequest, limits: ReportSettings
) -> ReportDraft:
    """Draft a report. The status of each test certificate is derived again from the records."""
    quantity = quantity.with_tanks([_with_current_status(records, tank) for tank in quantity.tanks])
    replaced = _replaceable_report(records, request.replaces) if request.replaces else None
    findings = [
        *_findings_without_records(quantity, limits),
        *record_checks.check_latest_certificates(records, quantity),
        *check_tables(records, quantity),
        *check_entered_volumes(records, quantity),
        *check_layering(records, (tank.origin for tank in quantity.tanks)),
        *(
            record_checks.check_reference(records, request.record, replaced)
            if request.record
            else ()
        ),
    ]
    was_withdrawn = bool(replaced and REPORTS.withdrawal_of(records, replaced))
    return ReportDraft(quantity, merge_findings(findings), replaced, was_withdrawn)


def _findings_without_records(quantity: CalculatedReport, limits: ReportSettings) -> list[Finding]:
    return [
        *check_gaugings(quantity, limits),
        *check_entered_temperatures(quantity, limits),
        *record_checks.check_certified_tanks(quantity),
    ]


def _with_current_status(records: Records, tank: Tank) -> Tank:
    if (certificate_id := tank.origin.certificate_id) is None:
        return tank
    try:
        contents = current_contents(records, records.get(CertificateRow, certificate_id))
    except Refused as error:  # the certificate was usable when the quantity was calculated
        raise Conflict("{why} Nothing was recorded.", why=str(error)) from None
    return replace(tank, origin=contents.origin)


def _replaceable_report(records: Records, number: str) -> ReportRow:
    row = REPORTS.find(records, number)
    if successor := REPORTS.latest_successor(records, row):
        raise Conflict(
            "The quantity report {number} has been replaced. Its latest revision is {latest}.",
            suggest(Operation.REVISE_REPORT, REPORTS.name_of(successor)),
            number=REPORTS.name_of(row),
            latest=REPORTS.name_of(successor),
        )
    return row

"""The issued quantity reports, numbered Q-000001 and so on, and the status of each."""

from datetime import datetime
from typing import Any, Literal, cast

from typing_extensions import TypedDict

from daq.cargo.quantity_findings import findings_from_certificate
from daq.cargo.reports.quantity import QuantityView
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.letterhead import Letterhead
from daq.documents.register import DocumentStatus, Register
from daq.lab import folder
from daq.lab.findings import FindingView, blocking_error, finding_views, merge_findings
from daq.messages import Message, Operation, sentences
from daq.verification.attachment import Attachment
from db.records import Records
from db.schema import CertificateRow, ReportRow, ReportSourceRow, ReportWithdrawalRow

ReportState = Literal["valid", "questioned", "withdrawn"]


class ReportSummary(TypedDict):
    """A report's totals and status. The state is questioned if a certificate is not valid."""

    number: str
    reference: str
    issued_at: datetime
    tonnes_vacuo: float
    tonnes_air: float
    state: ReportState
    findings: list[FindingView]


class ReportView(QuantityView):
    """What a recorded report states, and its status now."""

    number: str | None
    reference: str | None
    prepared_by: str | None
    issued_at: str
    lab: Letterhead
    signer_fingerprint: str | None
    software: str
    tonnes_vacuo: float
    tonnes_air: float
    state: ReportState
    findings: list[FindingView]


class ReportRegister(Register[ReportRow]):
    """The issued quantity reports."""

    table = ReportRow
    withdrawal_table = ReportWithdrawalRow
    withdrawal_column = "report_id"
    document_type = "report"
    noun = "quantity report"
    prefix = "Q"
    list_operation = Operation.LIST_REPORTS
    folder = folder.REPORTS

    def final_status(self, records: Records, row: ReportRow) -> DocumentStatus | None:
        """Return the status of a withdrawn report."""
        if withdrawal := self.withdrawal_of(records, row):
            why = Message(
                "Report {number} was withdrawn by {operator} ({reason}).",
                number=self.name_of(row),
                operator=withdrawal.operator,
                reason=withdrawal.reason,
            )
            return DocumentStatus("withdrawn", why, [blocking_error("withdrawn", why, "")])
        return None

    def status(self, records: Records, row: ReportRow) -> DocumentStatus:
        """Derive the report's status from the certificates that it used."""
        if status := self.final_status(records, row):
            return status
        used = certificates_of(records, row)
        findings = [
            finding for source in used for finding in findings_from_certificate(records, source)
        ]
        if all(CERTIFICATES.status(records, source).state == "valid" for source in used):
            return DocumentStatus("valid", None, findings)
        why = sentences(*(finding.text for finding in merge_findings(findings)))
        return DocumentStatus("questioned", why, findings)

    def recorded_values(
        self, records: Records, row: ReportRow, attachment: Attachment
    ) -> dict[str, tuple[Any, Any]]:
        """Return the report's reference and totals, each as stored and as signed."""
        content = attachment.content
        return {
            "reference": (row.reference, content["reference"]),
            "tonnes_vacuo": (row.tonnes_vacuo, content["total"]["tonnes_vacuo"]),
            "tonnes_air": (row.tonnes_air, content["total"]["tonnes_air"]),
        }


REPORTS = ReportRegister()


def list_report_summaries(records: Records, limit: int, offset: int = 0) -> list[ReportSummary]:
    """Return one page of summaries, newest first."""
    return [report_summary(records, row) for row in REPORTS.newest(records, limit, offset)]


def certificates_of(records: Records, row: ReportRow) -> list[CertificateRow]:
    """Return this laboratory's certificates that the report used."""
    sources = records.where(ReportSourceRow.report_id, row.id)
    return [records.get(CertificateRow, source.certificate_id) for source in sources]


def report_summary(records: Records, row: ReportRow) -> ReportSummary:
    """Return a report's totals and its status."""
    status = REPORTS.status(records, row)
    return {
        "number": REPORTS.name_of(row),
        "reference": row.reference,
        "issued_at": row.recorded_at,
        "tonnes_vacuo": row.tonnes_vacuo,
        "tonnes_air": row.tonnes_air,
        "state": cast(ReportState, status.state),
        "findings": finding_views(status.findings),
    }


def report_view(records: Records, row: ReportRow) -> ReportView:
    """Return everything that a report states, and its status."""
    return cast(
        ReportView, {**report_summary(records, row), **REPORTS.attachment_of(records, row).content}
    )

"""The issued quantity reports, numbered Q-000001 and so on, and the status of each."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal, NotRequired, cast

from typing_extensions import TypedDict

from daq.cargo.product_checks import check_product
from daq.cargo.quantity_findings import findings_from_certificate
from daq.cargo.reports.layering_checks import check_layering_after_issue
from daq.cargo.reports.table_checks import check_recorded_tables
from daq.cargo.reports.views import QuantityView
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.justifications import findings_digest
from daq.documents.letterhead import Letterhead
from daq.documents.register import DocumentState, DocumentStatus, Register
from daq.lab import folder
from daq.lab.findings import (
    Finding,
    FindingView,
    Severity,
    Topic,
    blocking_error,
    finding_views,
    note_finding,
    without_advice,
)
from daq.messages import Message, Operation, sentences, suggest
from daq.verification.attachment import Attachment
from db.records import Records
from db.schema import (
    CertificateRow,
    ReportProductRow,
    ReportReplacementRow,
    ReportRow,
    ReportSourceRow,
    ReportWarningRow,
    ReportWithdrawalRow,
)

ReportState = Literal["valid", "questioned", "withdrawn", "superseded"]


class ReportSummary(TypedDict):
    """A report's totals and status.

    The state is questioned if a certificate is not valid, or if a warning has no justification.
    """

    number: str
    reference: str
    issued_at: datetime
    tonnes_vacuo: float
    tonnes_air: float
    state: ReportState
    findings: list[FindingView]
    replaced_by: str | None


class ReportAuthorisation(TypedDict):
    """Who signed a report, and whether that person entered a password."""

    name: str
    second_review: bool
    with_password: bool


class PrintedWarning(TypedDict):
    """A warning that a report prints. `answer` is its justification at issue, if any."""

    code: str
    finding: str
    answer: str | None


class ReportReplacement(TypedDict):
    """The report that a revision replaces, and the reason."""

    number: str
    reason: str


class ReportView(QuantityView):
    """What a recorded report states, and its status now.

    `findings_digest` identifies the report's unjustified warnings, for a confirmation.
    """

    number: str | None
    reference: str | None
    prepared_by: str | None
    issued_at: str
    lab: Letterhead
    signer_fingerprint: str | None
    software: str
    # The reports of release 1.1.0 lack these five keys.
    authorised: NotRequired[ReportAuthorisation]
    answers: NotRequired[list[PrintedWarning]]
    loosened: NotRequired[list[str]]
    replaces: NotRequired[ReportReplacement | None]
    gaugings: NotRequired[list[dict[str, str]]]  # as they were entered
    tonnes_vacuo: float
    tonnes_air: float
    state: ReportState
    findings: list[FindingView]
    replaced_by: str | None
    findings_digest: str


class ReportRegister(Register[ReportRow]):
    """The issued quantity reports."""

    table = ReportRow
    withdrawal_table = ReportWithdrawalRow
    withdrawal_column = "report_id"
    document_type = "report"
    noun = "quantity report"
    prefix = "Q"
    list_operation = Operation.LIST_REPORTS
    show_operation = Operation.SHOW_REPORT
    attention_template = "The quantity report {name} requires review. {why}"
    folder = folder.REPORTS

    def successor(self, records: Records, row: ReportRow) -> ReportRow | None:
        """Return the report that directly replaced this report."""
        replacement = records.latest(ReportReplacementRow.report_id, row.id)
        return records.get(ReportRow, replacement.replacement_id) if replacement else None

    def latest_successor(self, records: Records, row: ReportRow) -> ReportRow | None:
        """Return the last of the reports that replaced this report, one after another."""
        latest = None
        while successor := self.successor(records, latest or row):
            latest = successor
        return latest

    def final_status(self, records: Records, row: ReportRow) -> DocumentStatus | None:
        """Return the status of a withdrawn or superseded report."""
        withdrawn, replaced = self._describe_withdrawal(records, row), None
        if latest := self.latest_successor(records, row):
            template = "Report {number} was replaced. The latest revision is {latest}."
            replaced = sentences(
                Message(template, number=self.name_of(row), latest=self.name_of(latest)),
                self._describe_withdrawal(records, latest),
            )
        if not (why := sentences(withdrawn, replaced)):
            return None
        state: DocumentState = "withdrawn" if withdrawn else "superseded"
        return DocumentStatus(state, why, [blocking_error(state, why, "")])

    def _describe_withdrawal(self, records: Records, row: ReportRow) -> str | None:
        if withdrawal := self.withdrawal_of(records, row):
            return Message(
                "Report {number} was withdrawn by {operator} ({reason}).",
                number=self.name_of(row),
                operator=withdrawal.operator,
                reason=withdrawal.reason,
            )
        return None

    def status(self, records: Records, row: ReportRow) -> DocumentStatus:
        """Derive the report's status from its own warnings and the certificates that it used."""
        if status := self.final_status(records, row):
            return status
        used, unjustified = certificates_of(records, row), unjustified_warnings(records, row)
        findings = [
            *unjustified,
            *(one for source in used for one in findings_from_certificate(records, source)),
        ]
        others = [*_justified_warnings(records, row), *self._same_reference_notes(records, row)]
        states = {CERTIFICATES.status(records, source).state for source in used}
        if states <= {"valid"} and not unjustified:
            return DocumentStatus("valid", None, [*findings, *others])
        why = sentences(*(finding.fact for finding in without_advice(findings)))
        return DocumentStatus("questioned", why, [*findings, *others])

    def _same_reference_notes(self, records: Records, row: ReportRow) -> Iterator[Finding]:
        """Name the later reports with this reference, which print a warning about this report."""
        for other in records.where(ReportRow.reference, row.reference):
            if other.id > row.id and not self.final_status(records, other):
                fact = Message(
                    "The later quantity report {number} has the same reference, and states "
                    "{tonnes_air:.3f} t in air.",
                    number=self.name_of(other),
                    tonnes_air=other.tonnes_air,
                )
                yield note_finding("reference-used-again", fact)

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


def _latest_warnings(records: Records, row: ReportRow) -> Iterable[ReportWarningRow]:
    rows = records.where(ReportWarningRow.report_id, row.id)
    return {(warning.code, warning.finding): warning for warning in rows}.values()


def unjustified_warnings(records: Records, row: ReportRow) -> list[Finding]:
    """Return the warnings, printed on the report or found later, that nobody has justified."""
    number = REPORTS.name_of(row)
    advice = sentences(
        Message(
            "If the report is wrong, revise the report.", suggest(Operation.REVISE_REPORT, number)
        ),
        "If the report is correct, a reviewer can justify this warning.",
    )
    stored = _latest_warnings(records, row)
    later = [
        *check_layering_after_issue(records, certificates_of(records, row), stored),
        *check_recorded_tables(records, row, stored),
        *_check_products(records, row, stored),
    ]
    printed = (
        Finding(warning.code, Severity.ASK, warning.finding, advice, Topic.WARNING)
        for warning in stored
        if warning.justification is None
    )
    return [*printed, *(replace(finding, advice=advice) for finding in later)]


def _check_products(
    records: Records, row: ReportRow, stored: Iterable[ReportWarningRow]
) -> Iterator[Finding]:
    known = {warning.finding for warning in stored}
    for used in records.where(ReportProductRow.report_id, row.id):
        yield from (one for one in check_product(records, used.product_id) if one.fact not in known)


def _justified_warnings(records: Records, row: ReportRow) -> Iterator[Finding]:
    for warning in _latest_warnings(records, row):
        if warning.justification is not None:
            fact = Message(
                "{finding} Justification by {operator}: {justification}",
                finding=warning.finding,
                operator=warning.operator,
                justification=warning.justification,
            )
            yield Finding(warning.code, Severity.ASK, fact)


def certificates_of(records: Records, row: ReportRow) -> list[CertificateRow]:
    """Return this laboratory's certificates that the report used."""
    sources = records.where(ReportSourceRow.report_id, row.id)
    return [records.get(CertificateRow, source.certificate_id) for source in sources]


def report_summary(records: Records, row: ReportRow) -> ReportSummary:
    """Return a report's totals and its status."""
    status, successor = REPORTS.status(records, row), REPORTS.successor(records, row)
    return {
        "number": REPORTS.name_of(row),
        "reference": row.reference,
        "issued_at": row.recorded_at,
        "tonnes_vacuo": row.tonnes_vacuo,
        "tonnes_air": row.tonnes_air,
        "state": cast(ReportState, status.state),
        "findings": finding_views(status.findings),
        "replaced_by": REPORTS.name_of(successor) if successor else None,
    }


def report_view(records: Records, row: ReportRow) -> ReportView:
    """Return everything that a report states, and its status."""
    content = REPORTS.attachment_of(records, row).content
    digest = findings_digest(row, unjustified_warnings(records, row))
    return cast(ReportView, {**report_summary(records, row), **content, "findings_digest": digest})

"""Withdraw a quantity report, and keep or justify its warnings after issue."""

from collections.abc import Collection, Mapping

from daq.accounts import accounts
from daq.accounts.accounts import Account, Credentials, Role
from daq.cargo.reports.register import REPORTS, unjustified_warnings
from daq.documents.certificates.second_review import is_among, reviewer_conflict
from daq.documents.confirming import Confirmer
from daq.documents.guard import Guard
from daq.lab.errors import NotAllowed
from daq.lab.findings import Finding
from daq.lab.folder import Lab
from daq.samples.sets import members_of, set_of
from db.ledger import Ledger
from db.records import Records
from db.schema import CertificateRow, ReportRow, ReportSourceRow, ReportWarningRow


def was_reviewed(records: Records, row: ReportRow) -> bool:
    """Return whether a second person signed the report. Only a reviewer can then withdraw it."""
    authorised = REPORTS.attachment_of(records, row).content.get("authorised")
    return bool(authorised and authorised["second_review"])


def require_authority_over(
    records: Records, row: ReportRow, operator: str, confirmed: Account | None
) -> None:
    """Raise NotAllowed unless this person may withdraw or replace the report.

    `confirmed` is the person's account, if the person entered a password.
    """
    if was_reviewed(records, row) and not (confirmed and confirmed.has_role(Role.REVIEWER)):
        raise NotAllowed(
            "The quantity report {number} had a second review. To withdraw or replace that "
            "report, a reviewer must enter a password.",
            number=REPORTS.name_of(row),
        )
    reviewers = [one.name for one in accounts.list_accounts(records) if one.has_role(Role.REVIEWER)]
    if is_among(row.operator, reviewers) and not is_among(operator, reviewers):
        raise NotAllowed(
            "A reviewer signed the quantity report {number}. Ask a reviewer to withdraw or "
            "replace that report.",
            number=REPORTS.name_of(row),
        )


def withdraw_report(lab: Lab, number: str, reason: str, by: Credentials | None = None) -> ReportRow:
    """Withdraw a report. Credentials are needed only for a report that had a second review."""
    reviewer = accounts.authenticate_reviewer(lab, by)
    with accounts.lab_used_by(lab, reviewer).writing() as ledger:
        if reviewer:
            accounts.require_current(ledger, reviewer)
        require_authority_over(ledger, REPORTS.find(ledger, number), lab.operator, reviewer)
        return REPORTS.withdraw(ledger, number, reason)


def _preparers(records: Records, row: ReportRow) -> list[str]:
    """Return the preparer's usernames. A report may print a full name instead of the username."""
    printed = REPORTS.attachment_of(records, row).content["prepared_by"] or ""
    named = [one.name for one in accounts.list_accounts(records) if one.name_and_title == printed]
    return [printed, *named] if was_reviewed(records, row) else [row.operator]


class _ReportConfirmer(Confirmer[ReportRow]):
    register = REPORTS
    nothing_to_confirm = (
        "The quantity report {number} has no warning of its own to justify. If a warning is about "
        "a test certificate, enter the justification for that certificate instead."
    )

    def unresolved_findings(self, records: Records, row: ReportRow) -> list[Finding]:
        return unjustified_warnings(records, row)

    def conflict(self, lab: Lab, records: Records, row: ReportRow, reviewer: str) -> str | None:
        return reviewer_conflict(lab.settings, reviewer, _preparers(records, row), "confirm report")

    def store(self, ledger: Ledger, row: ReportRow, warnings: Mapping[Finding, str]) -> None:
        for warning, reason in warnings.items():
            ledger.add(
                ReportWarningRow(
                    report_id=row.id, code=warning.code, finding=warning.fact, justification=reason
                )
            )


class _ReportGuard(Guard[ReportRow]):
    register = REPORTS

    def candidate_ids(self, records: Records, sample_ids: Collection[int]) -> list[int]:
        names = filter(None, {set_of(records, one) for one in sample_ids})
        in_sets = (member.sample.id for name in names for member in members_of(records, name))
        return [
            source.report_id
            for one in {*sample_ids, *in_sets}
            for certificate in records.where(CertificateRow.sample_id, one)
            for source in records.where(ReportSourceRow.certificate_id, certificate.id)
        ]

    def unresolved_findings(self, records: Records, row: ReportRow) -> list[Finding]:
        return unjustified_warnings(records, row)

    def store_pending(self, ledger: Ledger, row: ReportRow, warning: Finding) -> None:
        ledger.add(
            ReportWarningRow(
                report_id=row.id, code=warning.code, finding=warning.fact, justification=None
            )
        )


REPORT_CONFIRMER, REPORT_GUARD = _ReportConfirmer(), _ReportGuard()

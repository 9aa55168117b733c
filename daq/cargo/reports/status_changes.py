"""Withdraw a quantity report, or justify its warnings after issue."""

from collections.abc import Mapping

from daq.accounts import accounts
from daq.accounts.accounts import Account, Credentials, Role
from daq.cargo.reports.register import REPORTS, unjustified_warnings
from daq.documents.certificates.second_review import is_among
from daq.documents.justifications import justified_warnings
from daq.lab.errors import Conflict, NotAllowed
from daq.lab.folder import Lab
from db.records import Records
from db.rows import not_none
from db.schema import ReportRow, ReportWarningRow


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


def confirm_report(
    lab: Lab, number: str, justifications: Mapping[str, str], by: Credentials | None
) -> ReportRow:
    """Record a reviewer's justifications of the warnings that a report was signed with."""
    with accounts.authorised_transaction(lab, accounts.authenticate_reviewer(lab, by)) as ledger:
        row = REPORTS.find(ledger, number)
        if status := REPORTS.final_status(ledger, row):
            raise Conflict(not_none(status.explanation))
        if not (warnings := unjustified_warnings(ledger, row)):
            raise Conflict(
                "The quantity report {number} has no warning of its own to justify. If a warning "
                "is about a test certificate, enter the justification for that certificate "
                "instead.",
                number=REPORTS.name_of(row),
            )
        instruction = "To make the report valid, enter a justification for each warning."
        for warning, reason in justified_warnings(warnings, justifications, instruction).items():
            ledger.add(
                ReportWarningRow(
                    report_id=row.id, code=warning.code, finding=warning.fact, justification=reason
                )
            )
        return row

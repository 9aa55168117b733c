"""Collect the justifications and the password that signing a quantity report needs."""

import os
from collections.abc import Mapping
from dataclasses import replace

import click

from daq.accounts import accounts
from daq.accounts.accounts import Account, Credentials
from daq.cargo.reports.drafts import ReportDraft
from daq.cargo.reports.issuing import Signing, authenticate_signer
from daq.cli.command import Invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.justifications import prompt_for_justifications
from daq.documents.certificates.second_review import is_among
from daq.lab.errors import NotAllowed
from daq.lab.findings import Severity, finding_views
from daq.lab.folder import Lab


def collect_signing(
    call: Invocation,
    lab: Lab,
    justifications: Mapping[str, str],
    prepared_by: str | None,
) -> Signing:
    """Return who signs the report. In a terminal, prompt for the password."""
    if lab.settings.reports.second_review or prepared_by:
        # --operator names the reviewer, so the preparer is by default the person who is logged in.
        login = replace(call, operator_option=os.environ.get("PYCNOLAB_OPERATOR"))
        credentials = credentials_if_needed(call, lab)
        preparer = prepared_by or (login.operator if credentials else lab.operator)
        signer = authenticate_signer(lab, preparer, credentials)
    else:
        preparer, signer = lab.operator, _optional_signer(call, lab)
    return Signing(preparer, signer, justifications, call.interactive)


def prompt_for_draft(draft: ReportDraft, given: Mapping[str, str]) -> dict[str, str]:
    """Show each warning that has no justification yet, and prompt for its justification."""
    if any(finding.severity is Severity.STOP for finding in draft.findings):
        return {}
    warnings = finding_views(finding for finding in draft.findings if finding.needs_attention)
    label = "Justification, which is printed on the report"
    return prompt_for_justifications(warnings, given, label, "Nothing was recorded.")


def _optional_signer(call: Invocation, lab: Lab) -> Account | None:
    """Return the operator's account, if the operator has an account and gives its password.

    A script may have set PYCNOLAB_PASSWORD for another account, so a wrong password is no error.
    """
    with lab.reading() as records:
        names = [account.name for account in accounts.list_accounts(records)]
    if not is_among(lab.operator, names):
        return None
    if call.interactive:
        return authenticate_signer(lab, lab.operator, credentials_if_needed(call, lab))
    if not (password := os.environ.get("PYCNOLAB_PASSWORD")):
        return None
    try:
        return authenticate_signer(lab, lab.operator, Credentials(lab.operator, password))
    except NotAllowed as error:
        click.echo(f"Note: {error} The report is signed with no password.", err=True)
        return None

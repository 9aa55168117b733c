"""Collect the justifications and the password that signing a quantity report needs."""

import os
from collections.abc import Mapping
from dataclasses import replace

import click

from daq.accounts import accounts
from daq.accounts.accounts import Credentials
from daq.cargo.reports.drafts import ReportDraft
from daq.cargo.reports.issuing import Signing
from daq.cli.command import Invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.run_report import print_findings
from daq.documents.certificates.second_review import is_among
from daq.lab.errors import NotAllowed, Refused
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
    else:
        preparer, credentials = lab.operator, _optional_credentials(call, lab)
    return Signing(preparer, credentials, justifications, call.interactive)


def prompt_for_justifications(draft: ReportDraft, given: Mapping[str, str]) -> dict[str, str]:
    """Show each warning that has no justification yet, and prompt for its justification."""
    if any(finding.severity is Severity.STOP for finding in draft.findings):
        return {}
    warnings = [finding for finding in draft.findings if finding.needs_attention]
    justifications = {}
    for code in dict.fromkeys(warning.code for warning in warnings if warning.code not in given):
        print_findings(finding_views(warning for warning in warnings if warning.code == code))
        question = "Justification, which is printed on the report (leave empty to cancel)"
        justifications[code] = click.prompt(question, default="", show_default=False)
        if not justifications[code].strip():
            raise Refused("Nothing was recorded.")
    return justifications


def _optional_credentials(call: Invocation, lab: Lab) -> Credentials | None:
    """Return the operator's credentials, if the operator has an account and gives its password.

    A script may have set PYCNOLAB_PASSWORD for another account, so a wrong password is no error.
    """
    with lab.reading() as records:
        names = [account.name for account in accounts.list_accounts(records)]
    if not is_among(lab.operator, names):
        return None
    if call.interactive:
        return credentials_if_needed(call, lab)
    if not (password := os.environ.get("PYCNOLAB_PASSWORD")):
        return None
    try:
        accounts.authenticate(lab, credentials := Credentials(lab.operator, password))
    except NotAllowed as error:
        click.echo(f"Note: {error} The report is signed with no password.", err=True)
        return None
    return credentials

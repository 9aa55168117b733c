"""Prompt for the justifications of a signed document's warnings."""

from collections.abc import Collection, Sequence

import click

from daq.cli.command import Invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.run_report import print_findings
from daq.documents.confirming import Confirmer, ConfirmRequest
from daq.documents.justifications import findings_digest, parse_justifications
from daq.documents.register import DocumentRow
from daq.lab.errors import Refused
from daq.lab.findings import FindingView, finding_views
from daq.lab.folder import Lab


def prompt_for_justifications(
    warnings: Sequence[FindingView], justified: Collection[str], label: str, if_cancelled: str
) -> dict[str, str]:
    """Show each warning whose code is not in `justified`, and return the entered justifications.

    An empty answer raises Refused with the message `if_cancelled`.
    """
    entered = {}
    for code in dict.fromkeys(one["code"] for one in warnings if one["code"] not in justified):
        print_findings(warning for warning in warnings if warning["code"] == code)
        question = f"{label} (leave empty to cancel)"
        entered[code] = click.prompt(question, default="", show_default=False)
        if not entered[code].strip():
            raise Refused(if_cancelled)
    return entered


def confirm_in_terminal(
    call: Invocation,
    lab: Lab,
    confirmer: Confirmer[DocumentRow],
    number: str,
    answers: Sequence[str],
    digest: str | None,
) -> DocumentRow:
    """Confirm a document. An interactive user first sees the warnings, and confirms only those."""
    justifications = parse_justifications(answers)
    if call.interactive:
        with lab.reading() as records:
            row = confirmer.register.find(records, number)
            unresolved = confirmer.warnings_to_confirm(records, row)
        digest = findings_digest(row, unresolved) if digest is None else digest
        warnings = finding_views(unresolved)
        print_findings(warning for warning in warnings if warning["code"] in justifications)
        justifications |= prompt_for_justifications(
            warnings, justifications, "Justification", "Nothing was confirmed."
        )
    request = ConfirmRequest(answers=justifications, digest=digest)
    return confirmer.confirm(lab, number, request, credentials_if_needed(call, lab))

"""Match a signer's justifications to the warnings of a document."""

from collections.abc import Iterable, Mapping, Sequence

from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.findings import Finding, Severity, UnresolvedFindings
from daq.messages import Action, Message, Operation


def parse_justifications(entries: Iterable[str]) -> dict[str, str]:
    """Return the justifications by code, from entries of the form CODE=REASON."""
    justifications = {}
    for entry in entries:
        code, equals, justification = entry.partition("=")
        if entry and not equals:
            raise Refused(
                "Enter a justification as CODE=REASON, not {entry!r}. CODE is the code of a "
                "warning, which is shown in the preview of the document.",
                entry=entry,
            )
        justifications[code.strip()] = justification
    return justifications


def justified_warnings(
    findings: Sequence[Finding], justifications: Mapping[str, str], instruction: str | None
) -> dict[Finding, str]:
    """Return the warnings that have a justification, each with its justification.

    Raises Refused for a justification without a finding. If there is an `instruction`,
    also raises Refused, with that instruction, for a warning without a justification.
    """
    warnings = [finding for finding in findings if finding.severity is Severity.ASK]
    if unknown := justifications.keys() - {finding.code for finding in findings}:
        raise Refused(
            "There is no finding with the code {code!r} to justify. Remove that justification, or "
            "correct its code. Warnings that need a justification: {codes}.",
            code=min(unknown),
            codes=", ".join(dict.fromkeys(warning.code for warning in warnings)) or "none",
        )
    justified = {
        warning: text.parse_line(justifications[warning.code], "A justification")
        for warning in warnings
        if justifications.get(warning.code, "").strip()
    }
    if instruction and (unjustified := [one for one in warnings if one not in justified]):
        options = dict.fromkeys(("answer", f"{warning.code}=REASON") for warning in unjustified)
        advice = Message(instruction, Action(Operation.SET_OPTIONS, options=tuple(options)))
        raise UnresolvedFindings(unjustified, advice)
    return justified

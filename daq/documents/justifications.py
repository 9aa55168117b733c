"""Match a signer's justifications to the warnings of a document."""

import json
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256

from pydantic import Field

from daq.lab import text
from daq.lab.errors import Refused
from daq.lab.findings import Finding, Severity, UnresolvedFindings
from daq.lab.requests import RequestModel
from daq.messages import Action, Message, Operation
from db.rows import Row


class ReviewRequest(RequestModel):
    """A reviewer's justifications, and the digest of what the reviewer saw."""

    answers: dict[str, str] = Field(
        {},
        title="Justifications",
        description="The justification of each warning, listed by the warning's code. A new "
        "certificate prints the warning and the justification",
    )
    digest: str | None = Field(
        None,
        title="Digest",
        description="The digest of the reviewed draft or findings. If these have changed since "
        "the review, nothing is stored",
    )


def findings_digest(row: Row, unresolved: Iterable[Finding]) -> str:
    """Return a hash of a document's findings, so that a reviewer confirms only what was shown."""
    findings = [(finding.code, finding.cause, finding.text) for finding in unresolved]
    return sha256(json.dumps([row.id, findings]).encode()).hexdigest()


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

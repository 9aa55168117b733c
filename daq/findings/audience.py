"""Decide which findings are printed for the customer. The reviewer sees every finding."""

from collections.abc import Iterable

from daq.lab.findings import Finding, FindingView, finding_views

# These notes describe the laboratory's own controls. They do not change how the result is used.
# A code that is not listed is printed, because an omitted note does more harm than an extra note.
_INTERNAL_CODES = frozenset(
    {
        # The certificate cites each calibration, and the calibration record has the details.
        *("off-the-line", "follows-rejection", "one-filling", "fillings-disagree"),
        *("zero-checked", "zero-not-checked", "zero-retyped"),
        "typed",  # the certificate's table of equipment already says so
        "density-in-air",  # it only prompts a second look
        *("check-liquid-trend", "not-charted", "methods-agree", "no-lab-name"),
    }
)


def is_for_customer(finding: Finding) -> bool:
    """Return whether a test certificate or a cargo document prints the finding."""
    return finding.needs_attention or not (finding.internal or finding.code in _INTERNAL_CODES)


def reviewer_notes(findings: Iterable[Finding]) -> list[FindingView]:
    """Return the notes that are not printed for the customer."""
    return finding_views(finding for finding in findings if not is_for_customer(finding))

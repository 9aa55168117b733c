"""The type of a finding about a result, and how findings are merged for display."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum, StrEnum, auto
from functools import cached_property
from typing import Any

from typing_extensions import TypedDict

from daq.lab.errors import Refused
from daq.messages import Message, Operation, actions_of, sentences, with_subject


class Severity(StrEnum):
    """How serious a finding is, from the most severe to the least."""

    STOP = "stop"  # a blocking error: the number is known to be wrong, or there is no number
    ASK = "ask"  # a warning: the reviewer must enter a justification
    TELL = "tell"  # a note: information only


_MOST_SEVERE_FIRST = list(Severity)


class Topic(Enum):
    """The list in which a view shows a finding, in addition to `findings`."""

    OBSTACLE = auto()
    WITHDRAWN = auto()
    DEVIATION = auto()
    WARNING = auto()
    CORRECTION = auto()
    LOOSENED = auto()
    NOTE = auto()
    TRACEABILITY_GAP = auto()


class FindingView(TypedDict):
    """A finding as JSON. `strength` is the severity."""

    code: str
    strength: Severity
    message: str


@dataclass(frozen=True)
class Fault:
    """The size of an instrument's error. If the cause is unknown, each field is one possibility."""

    mass_g: float = 0  # in a weighing
    load_g: float | None = None  # at which that error was found; None if the load has no effect
    temperature_c: float = 0
    density_g_ml: float = 0  # in the reading of a density meter or a hydrometer
    volume_share: float = 0  # relative, in the volume of a pycnometer

    @classmethod
    def of_correction(cls, equipment_kind: str, difference: Decimal) -> "Fault":
        """Return the fault for a calibration correction that may be wrong by `difference`."""
        if equipment_kind == "balance":  # the two weighings may be wrong in opposite directions
            return cls(mass_g=2 * float(difference))
        if equipment_kind == "thermometer":
            return cls(temperature_c=float(difference))
        return cls(density_g_ml=float(difference))


@dataclass(frozen=True)
class Finding:
    """A problem with a result, or a note about the result, with its severity and remedy."""

    code: str
    severity: Severity
    fact: str  # the evidence, in wording that is suitable for a test certificate
    advice: str = ""  # the remedy, which is never shown to a customer
    topic: Topic = Topic.NOTE
    run: str | None = None  # the name of the run that the finding concerns
    cause: int = 0  # the ID of the causing record. A justification applies to one code and cause
    fault: Fault | None = None  # if the size is known, its effect on the result sets the severity
    internal: bool = False  # not printed for the customer, although its code may be

    @cached_property
    def text(self) -> str:
        """The fact, followed by the advice."""
        return sentences(self.fact, self.advice)

    @property
    def needs_attention(self) -> bool:
        """Whether the finding is a blocking error or a warning."""
        return self.severity is not Severity.TELL

    def about(self, run: str, cause: int) -> "Finding":
        """Return a copy that names the run and the ID of the record that caused the finding."""
        return replace(self, run=run, cause=cause)

    def with_fault(self, fault: Fault) -> "Finding":
        """Return a copy that states the size of the instrument's error."""
        return replace(self, fault=fault)

    def as_json(self) -> FindingView:
        """Return the code, the severity and the whole message."""
        return {"code": self.code, "strength": self.severity, "message": self.text}


def blocking_error(code: str, fact: str, advice: str, cause: int = 0) -> Finding:
    """Return a blocking error, which prevents signing until the record is corrected."""
    return Finding(code, Severity.STOP, fact, advice, Topic.WARNING, cause=cause)


def warning_finding(code: str, fact: str, advice: str, cause: int = 0) -> Finding:
    """Return a warning, which needs a justification."""
    return Finding(code, Severity.ASK, fact, advice, Topic.WARNING, cause=cause)


def note_finding(code: str, fact: str, topic: Topic = Topic.NOTE) -> Finding:
    """Return a note, which needs no action."""
    return Finding(code, Severity.TELL, fact, topic=topic)


class UnresolvedFindings(Refused):
    """An operation was rejected because of findings. `then` is a closing instruction."""

    def __init__(self, findings: Iterable[Finding], then: str = "") -> None:
        self.findings = merge_findings(findings)
        super().__init__(sentences(*(finding.text for finding in self.findings), then))

    def details(self) -> list[dict[str, Any]]:
        return [dict(finding.as_json()) for finding in self.findings]


def merge_findings(findings: Iterable[Finding], within: str | None = None) -> list[Finding]:
    """Merge identical findings, and sort them with the most severe first.

    Each fact is prefixed with the names of its runs, unless the only run is `within`.
    """
    groups: dict[tuple[object, ...], list[Finding]] = {}
    for finding in findings:
        actions = actions_of(finding.advice)
        key = (finding.code, finding.severity, finding.text, finding.topic, *actions)
        groups.setdefault(key, []).append(finding)
    distinct = []
    for first, *others in groups.values():
        if not (others or first.run or first.cause):
            distinct.append(first)
            continue
        runs = dict.fromkeys(finding.run for finding in (first, *others))
        fact = first.fact
        if runs.keys() - {None, within}:
            fact = _with_run_names(", ".join(filter(None, runs)), Message(fact))
        advice = first.advice
        if len(runs) == 1 and first.run:  # the placeholder is needed only for several runs
            advice = with_subject(advice, Operation.EXCLUDE_RUN, first.run)
        distinct.append(replace(first, fact=fact, advice=advice, run=None, cause=0))
    return sorted(distinct, key=lambda finding: _MOST_SEVERE_FIRST.index(finding.severity))


def _with_run_names(names: str, fact: Message) -> Message:
    if not fact.parameters:
        return Message("{runs}: {fact}", runs=names, fact=fact)
    return Message("{about_runs}: " + fact.template, about_runs=names, **fact.parameters)


def without_advice(findings: Iterable[Finding]) -> list[Finding]:
    """Merge findings for a customer, who must see a fact once even if its remedies differ."""
    return merge_findings(replace(finding, advice="") for finding in findings)


def finding_views(findings: Iterable[Finding], within: str | None = None) -> list[FindingView]:
    """Return the merged findings as JSON. `within` is the run that the reader is looking at."""
    return [finding.as_json() for finding in merge_findings(findings, within)]


def finding_texts(
    findings: Iterable[Finding], topic: Topic, within: str | None = None
) -> list[str]:
    """Return the messages of the merged findings of one topic."""
    matching = [finding for finding in findings if finding.topic is topic]
    return [finding.text for finding in merge_findings(matching, within)] if matching else []


def remaining_warnings(warnings: Iterable[str], findings: Iterable[FindingView]) -> list[str]:
    """Return the warning texts that are not already shown as a blocking error or a warning."""
    already_shown = {
        finding["message"] for finding in findings if finding["strength"] is not Severity.TELL
    }
    return [warning for warning in warnings if warning not in already_shown]

"""Whatever casts doubt on a number. `review.findings` derives them all."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum, StrEnum, auto
from typing import Any

from typing_extensions import TypedDict

from daq.lab.errors import Refused
from daq.messages import Message, Operation, actions_of, sentences, with_subject


class Severity(StrEnum):
    STOP = "stop"  # the number is known to be wrong, or there is none
    ASK = "ask"  # a careful reviewer would want a reason
    TELL = "tell"  # the reader should know


_STRONGEST_FIRST = list(Severity)


class Topic(Enum):
    """Where a finding is listed, besides under `findings`."""

    OBSTACLE = auto()
    WITHDRAWN = auto()
    DEVIATION = auto()
    WARNING = auto()
    CORRECTION = auto()
    LOOSENED = auto()
    NOTE = auto()
    TRACEABILITY_GAP = auto()


class FindingView(TypedDict):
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
    code: str
    severity: Severity
    fact: str  # what is so, in words fit for a certificate
    advice: str = ""  # what to do about it, for the lab alone
    topic: Topic = Topic.NOTE
    run: str | None = None  # the run that it is about
    cause: int = 0  # the record that gave rise to it. An answer holds for this code and cause
    fault: Fault | None = None  # if the size is known; `review.effects` then sets the severity
    internal: bool = False  # not printed for the customer, although its code may be

    @property
    def text(self) -> str:
        return sentences(self.fact, self.advice)

    @property
    def needs_attention(self) -> bool:
        return self.severity is not Severity.TELL

    def about(self, run: str, cause: int) -> "Finding":
        return replace(self, run=run, cause=cause)

    def with_fault(self, fault: Fault) -> "Finding":
        return replace(self, fault=fault)

    def as_json(self) -> FindingView:
        return {"code": self.code, "strength": self.severity, "message": self.text}


def stop(code: str, fact: str, advice: str, cause: int = 0) -> Finding:
    return Finding(code, Severity.STOP, fact, advice, Topic.WARNING, cause=cause)


def ask(code: str, fact: str, advice: str, cause: int = 0) -> Finding:
    return Finding(code, Severity.ASK, fact, advice, Topic.WARNING, cause=cause)


def tell(code: str, fact: str, topic: Topic = Topic.NOTE) -> Finding:
    return Finding(code, Severity.TELL, fact, topic=topic)


class UnresolvedFindings(Refused):
    """Findings stand in the way."""

    def __init__(self, findings: Iterable[Finding], then: str = "") -> None:
        self.findings = merged(findings)
        super().__init__(sentences(*(finding.text for finding in self.findings), then))

    def details(self) -> list[dict[str, Any]]:
        return [dict(each.as_json()) for each in self.findings]


def merged(findings: Iterable[Finding], within: str | None = None) -> list[Finding]:
    """Each once, the strongest first, after the names of its runs, unless that is only `within`."""
    alike: dict[tuple[object, ...], list[Finding]] = {}
    for each in findings:
        alike.setdefault(
            (each.code, each.severity, each.text, each.topic, *actions_of(each.advice)), []
        ).append(each)
    named = []
    for first, *others in alike.values():
        runs = dict.fromkeys(each.run for each in (first, *others))
        fact = first.fact
        if runs.keys() - {None, within}:
            fact = _about_runs(", ".join(filter(None, runs)), Message(fact))
        advice = first.advice
        if len(runs) == 1 and first.run:  # the placeholder is needed only for several runs
            advice = with_subject(advice, Operation.EXCLUDE_RUN, first.run)
        named.append(replace(first, fact=fact, advice=advice, run=None, cause=0))
    return sorted(named, key=lambda each: _STRONGEST_FIRST.index(each.severity))


def _about_runs(names: str, fact: Message) -> Message:
    if not fact.parameters:
        return Message("{runs}: {fact}", runs=names, fact=fact)
    return Message("{about_runs}: " + fact.template, about_runs=names, **fact.parameters)


def without_advice(findings: Iterable[Finding]) -> list[Finding]:
    """Merge findings for a customer, who must see a fact once even if its remedies differ."""
    return merged(replace(finding, advice="") for finding in findings)


def views(findings: Iterable[Finding], within: str | None = None) -> list[FindingView]:
    return [each.as_json() for each in merged(findings, within)]


def texts(findings: Iterable[Finding], topic: Topic, within: str | None = None) -> list[str]:
    on_it = [each for each in findings if each.topic is topic]
    return [each.text for each in merged(on_it, within)] if on_it else []


def mild(warnings: Iterable[str], findings: Iterable[FindingView]) -> list[str]:
    """The warnings that are not shown as an `ask` or a `stop` already."""
    doubts = {each["message"] for each in findings if each["strength"] is not Severity.TELL}
    return [warning for warning in warnings if warning not in doubts]

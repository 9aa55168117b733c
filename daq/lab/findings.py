"""Whatever casts doubt on a number. `review.findings` derives them all."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, StrEnum, auto


class Strength(StrEnum):
    STOP = "stop"  # the number is known to be wrong, or there is none
    ASK = "ask"  # a careful reviewer would want a reason
    TELL = "tell"  # the reader should know


class Topic(Enum):
    """The key of the JSON that lists a finding's text."""

    OBSTACLE = auto()
    WITHDRAWN = auto()
    DEVIATION = auto()
    WARNING = auto()
    NOTE = auto()
    TRACEABILITY_GAP = auto()


@dataclass(frozen=True)
class Finding:
    code: str
    strength: Strength
    fact: str  # what is so, in words fit for a certificate
    advice: str = ""  # what to do about it, for the lab alone
    topic: Topic = Topic.NOTE
    run: str | None = None  # the run that the fact is about, where it does not say so itself

    @property
    def text(self) -> str:
        return f"{self.fact} {self.advice}".rstrip()


def texts(findings: Iterable[Finding], topic: Topic) -> list[str]:
    return list(dict.fromkeys(each.text for each in findings if each.topic is topic))


def by_run(findings: Iterable[Finding], topic: Topic) -> list[str]:
    """Each text once, after the names of the runs that it applies to."""
    runs: dict[str, dict[str | None, None]] = defaultdict(dict)
    for each in findings:
        if each.topic is topic:
            runs[each.text][each.run] = None
    return [
        f"{', '.join(filter(None, names))}: {text}" if any(names) else text
        for text, names in runs.items()
    ]

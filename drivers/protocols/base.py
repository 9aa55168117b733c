"""What a protocol consists of, and what one line from an instrument can mean."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto
from typing import Literal, NamedTuple

from drivers.framer import LONGEST_FRAME
from drivers.reading import Kind

NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,9})?"
SIMULATED = "SIMULATED"  # in every simulator's identity
SIMULATED_SERIAL = f"{SIMULATED}1"

DATE = r"[0-9]{1,4}[-/.](?:[0-9]{1,2}|[A-Za-z]{3})[-/.][0-9]{2,4}"
TIME = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?(?: ?[AP]M)?"
_DATE_OR_TIME = re.compile(
    rf"(?:(?i:date|time):?)? *(?:{DATE}(?:[ ,]+{TIME})?|{TIME}(?:[ ,]+{DATE})?) *"
)
_ID = re.compile(
    r" *(?:(?:(?:Balance|User|Project|Sample|Batch|[SLW]) )?(?:ID|Name)\b[:,]?.*"
    r"|No[.,] ?[0-9]+|[A-Z][A-Z0-9]*(?:-[A-Z0-9]+)+) *"
)

Handshake = Literal["none", "xonxoff", "rtscts"]


class Value(NamedTuple):
    """A measured value as the line gives it. What the line does not say is None."""

    number: Decimal
    unit: str | None
    stable: bool | None = None
    channel: str | None = None
    label: str = ""  # in a printout of several lines: "gross" or "net"


class Status(Enum):
    """A well-formed line that holds no measured value."""

    ASIDE = auto()  # an acknowledgement, a tare, a total: passed over
    POWER_ON = auto()
    VALID = auto()
    BUSY = auto()
    ADJUSTING = auto()
    STANDBY = auto()
    NOT_SETTLED = auto()
    REJECTED = auto()
    DAMAGED_COMMAND = auto()
    OVERLOAD = auto()
    UNDERLOAD = auto()
    OUT_OF_RANGE = auto()
    BELOW_MINIMUM = auto()
    NO_PROBE = auto()
    FAULT = auto()


Meaning = Value | Status | None  # None: the line fits no layout


@dataclass(frozen=True)
class Line:
    """Serial line settings."""

    baud: int = 9600
    framing: str = "8N1"
    handshake: Handshake = "none"
    dtr: bool = True
    rts: bool = True

    def __str__(self) -> str:
        return f"{self.baud} {self.framing}"


@dataclass(frozen=True)
class Command:
    """A command and a pattern for the whole line that answers it, if one does."""

    text: str
    answer: str | None = None
    otherwise: str | None = None  # what other models of the make take for it


@dataclass(frozen=True)
class Imitation:
    """The instrument's side of a protocol, from which its simulator is made."""

    # Each command that asks for a value, and how the value and its stability are written.
    now: Mapping[str, Callable[[Decimal, bool], str]]
    once_stable: Mapping[str, Callable[[Decimal, bool], str]] = field(default_factory=dict)
    zeroing: Mapping[str, Callable[[Decimal, bool], str]] = field(default_factory=dict)
    fixed: Mapping[str, str] = field(default_factory=dict)
    unknown: str = ""
    overload: str = ""
    line_end: str = "\r\n"


@dataclass(frozen=True)
class Protocol:
    name: str
    kind: Kind
    parse: Callable[[str], Meaning]
    request: str | None  # "{channel}" stands for the channel
    line: Line = field(default_factory=Line)
    line_end: str = "\r\n"
    # Whether a line that has lost or gained a character always fails to parse.
    fixed_width: bool = False
    # Questions whose answers have the groups model, serial_number or firmware.
    identity: tuple[Command, ...] = ()
    always_answers: bool = False  # if not, silence is a fair answer to a question
    request_once_stable: str | None = None  # for when the reply has no stability mark
    validity_request: str | None = None
    implied_unit: str | None = None
    channels: tuple[str, ...] = ()
    zero: Command | None = None
    tare: Command | None = None
    opening: str | None = None
    opening_wait_s: float = 0.0
    closing: str | None = None
    request_gap_s: float = 0.0  # of quiet, after the last byte either way
    character_gap_s: float = 0.0
    prompt: str = ""
    prints_blocks: bool = False  # one load may come as several lines
    prints_stamps: bool = True  # lines of date, time or ID, which are skipped
    longest_frame_bytes: int = LONGEST_FRAME
    request_stops_stream: bool = False
    idle_values: tuple[Decimal, ...] = ()  # what an input that is switched off gives
    if_no_reading: str = "See that its menu has this protocol, and lets it answer on request."
    imitation: Imitation | None = None

    @property
    def pacing_s(self) -> float:
        """The time that one request loses to the instrument's need for pauses."""
        return self.request_gap_s + self.character_gap_s * len(self.bytes_of(self.request or ""))

    def bytes_of(self, command: str) -> bytes:
        return (command + self.line_end).encode("latin-1")

    def text_of(self, frame: bytes) -> str:
        """A frame without its line end, flow control and prompt. Blanks carry meaning."""
        text = frame.translate(None, b"\x11\x13").decode("latin-1").strip("\r\n")
        return text.removeprefix(self.prompt)


def is_date_or_time(text: str) -> bool:
    return bool(_DATE_OR_TIME.fullmatch(text))


def is_stamp(text: str) -> bool:
    """A line of date, time or ID, which many makes can print beside each value."""
    return is_date_or_time(text) or bool(_ID.fullmatch(text))


def signed(sign: str, digits: str) -> Decimal:
    """The number whose sign stands apart from its digits."""
    return Decimal(("-" if sign == "-" else "") + digits)

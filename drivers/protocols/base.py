"""The types that define a protocol, and the results of parsing one line."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum, auto
from typing import Literal, NamedTuple

from drivers.framer import MAX_FRAME_BYTES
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
    """A measured value in the line's own unit. A field that the line does not state is None."""

    number: Decimal
    unit: str | None
    stable: bool | None = None
    channel: str | None = None
    label: str = ""  # in a printout of several lines: "gross" or "net"
    cell_c: Decimal | None = None  # the temperature that a density meter sends with a result


class Status(Enum):
    """A valid line that contains no measured value."""

    IGNORED = auto()  # a line to skip, such as an acknowledgement, a tare or a total
    POWER_ON = auto()
    VALID = auto()
    BUSY = auto()
    ALREADY_READ = auto()  # the instrument has made no measurement since the last request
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


ParsedFrame = Value | Status | None  # None: the line matches no layout


@dataclass(frozen=True)
class PortSettings:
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
    """A command, with a pattern that matches its whole reply if it has one."""

    text: str
    reply_pattern: str | None = None
    alternative: str | None = None  # the equivalent command on other models of the same make


@dataclass(frozen=True)
class SimulatorSpec:
    """The replies of a simulated instrument, by command."""

    # The first three map a command to a function of the value and its stability. The first entry of
    # `immediate` is also the frame that the simulator streams.
    immediate: Mapping[str, Callable[[Decimal, bool], str]]
    when_stable: Mapping[str, Callable[[Decimal, bool], str]] = field(default_factory=dict)
    zeroing: Mapping[str, Callable[[Decimal, bool], str]] = field(default_factory=dict)
    fixed_replies: Mapping[str, str] = field(default_factory=dict)
    unknown_reply: str = ""
    overload_reply: str = ""
    line_end: str = "\r\n"


@dataclass(frozen=True)
class Protocol:
    """The commands, the parser and the default serial port settings of one protocol."""

    name: str
    kind: Kind
    parse: Callable[[str], ParsedFrame]
    request: str | None  # "{channel}" is replaced by the channel
    port_settings: PortSettings = field(default_factory=PortSettings)
    line_end: str = "\r\n"
    # Whether a line that has lost or gained a character always fails to parse.
    fixed_width: bool = False
    # Queries whose reply patterns have the groups model, serial_number or firmware.
    identity: tuple[Command, ...] = ()
    always_answers: bool = False  # if False, the instrument may ignore a query
    request_once_stable: str | None = None  # used if the reply has no stability mark
    validity_request: str | None = None
    implied_unit: str | None = None
    channels: tuple[str, ...] = ()
    streams_all_channels: bool = False  # only a request can then select one probe
    zero: Command | None = None
    tare: Command | None = None
    opening_command: str | None = None
    opening_delay_s: float = 0.0
    closing_command: str | None = None
    request_gap_s: float = 0.0  # the pause after the last byte sent or received
    character_gap_s: float = 0.0
    prompt: str = ""
    # The characters around each frame, for an instrument that sends records instead of lines.
    record_marks: tuple[str, str] | None = None
    sends_results: bool = False  # each frame of this density meter is a complete result
    prints_blocks: bool = False  # one load may be sent as several lines
    prints_metadata: bool = True  # lines of date, time or ID, which are skipped
    max_frame_bytes: int = MAX_FRAME_BYTES
    request_stops_stream: bool = False
    disabled_input_values: tuple[Decimal, ...] = ()  # the values that a disabled input sends
    no_reading_advice: str = (
        "Check that the instrument is set to this protocol, and to reply on request."
    )
    simulator_spec: SimulatorSpec | None = None

    @property
    def pacing_s(self) -> float:
        """The total time of the pauses that the instrument needs for one request."""
        return self.request_gap_s + self.character_gap_s * len(
            self.encode_command(self.request or "")
        )

    def encode_command(self, command: str) -> bytes:
        """Return the bytes of a command, with the protocol's line ending."""
        return (command + self.line_end).encode("latin-1")

    def frame_text(self, frame: bytes) -> str:
        """Return a frame's text without line ending, flow control or prompt. Spaces are kept."""
        text = frame.translate(None, b"\x11\x13").decode("latin-1").strip("\r\n")
        if self.record_marks:
            start, end = self.record_marks
            text = text.removeprefix(start).removesuffix(end).strip("\r\n")
        return text.removeprefix(self.prompt)


def is_date_or_time(text: str) -> bool:
    """Return whether a line contains only a date, a time or both."""
    return bool(_DATE_OR_TIME.fullmatch(text))


def is_metadata_line(text: str) -> bool:
    """Return whether a line is a date, a time or an ID, which many makes print with a value."""
    return is_date_or_time(text) or bool(_ID.fullmatch(text))


def signed_decimal(sign: str, digits: str) -> Decimal:
    """Return the number for a sign and digits that are in separate columns."""
    return Decimal(("-" if sign == "-" else "") + digits)

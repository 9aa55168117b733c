"""Testing an instrument, and searching for its line settings. Only queries are sent."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product

from drivers import errors
from drivers.balance import COARSEST_G, stable_reading
from drivers.errors import InstrumentError
from drivers.instrument import Instrument, open_instrument
from drivers.meter_result import COARSEST_G_ML
from drivers.protocols.base import Line
from drivers.reading import Identity, Kind, Reading
from drivers.settings import InstrumentSettings
from drivers.symptoms import likely_cause
from drivers.thermometer import STEADY_C

_BAUDS = (9600, 2400, 1200, 4800, 19200, 38400, 57600, 115200, 600)
_FRAMINGS = ("8N1", "7E1", "7O1", "8O1", "8E1", "7N2")
_SEARCH_WAIT_S = 0.3
_EXCHANGE_BITS = 500
_KEPT_TURNS = 40
_KEPT_BYTES = 512
_COARSEST = {Kind.BALANCE: COARSEST_G, Kind.THERMOMETER: STEADY_C, Kind.METER: COARSEST_G_ML}
_CAUSES: dict[type[InstrumentError], str] = {
    errors.PortBusy: "port-busy",
    errors.NoPermission: "no-permission",
    errors.LineRefused: "line-refused",
    errors.PortError: "no-port",
    errors.WrongInstrument: "wrong-instrument",
    errors.Rejected: "refused",
    errors.Unsuitable: "unsuitable",
}
# With any other cause, the bytes came through intact or the port did not open.
_LINE_CAUSES = {"silence", "parity", "baud-rate", "unknown-layout", "refused", "line-refused"}
_PORT_CAUSES = {"port-busy", "no-permission", "no-port"}


@dataclass
class Examination:
    line: Line
    traffic: list[tuple[str, bytes]] = field(default_factory=list)
    identity: Identity | None = None
    reading: Reading | None = None
    cause: str | None = None
    message: str | None = None
    operation: str | None = None  # as in InstrumentError
    streams: bool = False

    @property
    def line_may_be_wrong(self) -> bool:
        return self.cause in _LINE_CAUSES

    def note(self, direction: str, data: bytes) -> None:
        if self.traffic and self.traffic[-1][0] == direction == "received":
            data = self.traffic.pop()[1] + data
        self.traffic.append((direction, data[:_KEPT_BYTES]))
        del self.traffic[:-_KEPT_TURNS]


def present_reading(instrument: Instrument) -> Reading:
    """What its display shows once it is stable. A meter's live value never is."""
    return instrument.read() if instrument.kind is Kind.METER else stable_reading(instrument)


def examine(settings: InstrumentSettings) -> Examination:
    found = Examination(settings.line)
    try:
        with open_instrument(settings, tap=found.note) as instrument:
            found.identity, found.streams = instrument.identity, instrument.streams
            found.reading = instrument.read()
    except InstrumentError as error:
        found.cause, found.message = _cause_of(error, settings), str(error)
        found.operation = error.operation
        return found
    coarsest = _COARSEST[settings.wire_protocol.kind]
    if found.reading.resolution > coarsest:
        found.cause = "too-coarse"
        found.message = (
            f"It reads to {found.reading.resolution:f} {found.reading.unit}, and the method needs "
            f"{coarsest}. Set it to show more digits, if it can."
        )
    return found


def search(
    settings: InstrumentSettings, on_try: Callable[[Line], None] | None = None
) -> Examination | None:
    """The examination at the first other line setting at which the instrument makes sense."""
    for line in _other_lines(settings.line):
        if on_try:
            on_try(line)
        changes: dict[str, object] = {"baud": line.baud, "framing": line.framing}
        if settings.mode == "request" and settings.timeout_s is None:
            changes["timeout_s"] = _SEARCH_WAIT_S + _EXCHANGE_BITS / line.baud
        found = examine(settings.model_copy(update=changes))
        if not found.line_may_be_wrong and found.cause not in _PORT_CAUSES:
            return found
    return None


def _other_lines(usual: Line) -> Iterator[Line]:
    """The likeliest first: one thing changed, then two."""
    others = set(product(_BAUDS, _FRAMINGS)) - {(usual.baud, usual.framing)}

    def unlikeliness(pair: tuple[int, str]) -> tuple[bool, int, int]:
        baud, framing = pair
        both_changed = baud != usual.baud and framing != usual.framing
        return both_changed, _BAUDS.index(baud), _FRAMINGS.index(framing)

    for baud, framing in sorted(others, key=unlikeliness):
        yield replace(usual, baud=baud, framing=framing)


def _cause_of(error: InstrumentError, settings: InstrumentSettings) -> str:
    if isinstance(error, errors.NoReading):
        return "no-reading"
    if isinstance(error, errors.NoReply | errors.Garbled):
        return likely_cause(settings.wire_protocol, error.received).name
    return next((name for kind, name in _CAUSES.items() if isinstance(error, kind)), "instrument")

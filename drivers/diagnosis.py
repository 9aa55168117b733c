"""Test an instrument, and search for its serial port settings. Only queries are sent."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import product

from drivers import errors
from drivers.balance import MAX_RESOLUTION_G, stable_reading
from drivers.errors import InstrumentError
from drivers.instrument import Instrument, open_instrument
from drivers.likely_causes import likely_cause
from drivers.meter_result import MAX_RESOLUTION_G_ML
from drivers.protocols.base import PortSettings
from drivers.reading import Identity, Kind, Reading
from drivers.settings import InstrumentSettings
from drivers.thermometer import TOLERANCE_C

_BAUDS = (9600, 2400, 1200, 4800, 19200, 38400, 57600, 115200, 600)
_FRAMINGS = ("8N1", "7E1", "7O1", "8O1", "8E1", "7N2")
_SEARCH_WAIT_S = 0.3
_EXCHANGE_BITS = 500
_MAX_TRAFFIC_ENTRIES = 40
_MAX_ENTRY_BYTES = 512
_MAX_RESOLUTION = {
    Kind.BALANCE: MAX_RESOLUTION_G,
    Kind.THERMOMETER: TOLERANCE_C,
    Kind.METER: MAX_RESOLUTION_G_ML,
}
_CAUSES: dict[type[InstrumentError], str] = {
    errors.PortBusy: "port-busy",
    errors.NoPermission: "no-permission",
    errors.PortSettingsRejected: "line-refused",
    errors.PortError: "no-port",
    errors.WrongInstrument: "wrong-instrument",
    errors.Rejected: "refused",
    errors.Unsuitable: "unsuitable",
}
# With any other cause, the bytes arrived intact or the port did not open.
_SETTINGS_CAUSES = {"silence", "parity", "baud-rate", "unknown-layout", "refused", "line-refused"}
_PORT_CAUSES = {"port-busy", "no-permission", "no-port"}


@dataclass
class Diagnosis:
    """The result of testing an instrument. `cause` is None if the instrument works."""

    port_settings: PortSettings
    traffic: list[tuple[str, bytes]] = field(default_factory=list)
    identity: Identity | None = None
    reading: Reading | None = None
    cause: str | None = None
    message: str | None = None
    operation: str | None = None  # as in InstrumentError
    streams: bool = False

    @property
    def port_settings_may_be_wrong(self) -> bool:
        """Whether wrong serial port settings could explain the fault."""
        return self.cause in _SETTINGS_CAUSES

    def record_traffic(self, direction: str, data: bytes) -> None:
        """Add bytes to `traffic`, joining consecutive received chunks."""
        if self.traffic and self.traffic[-1][0] == direction == "received":
            data = self.traffic.pop()[1] + data
        self.traffic.append((direction, data[:_MAX_ENTRY_BYTES]))
        del self.traffic[:-_MAX_TRAFFIC_ENTRIES]


def read_displayed_value(instrument: Instrument) -> Reading:
    """Return the next stable reading, or a density meter's live value, which is never stable."""
    return instrument.read() if instrument.kind is Kind.METER else stable_reading(instrument)


def diagnose(settings: InstrumentSettings) -> Diagnosis:
    """Open an instrument and take one reading. Return the traffic and any fault."""
    result = Diagnosis(settings.port_settings)
    try:
        with open_instrument(settings, on_traffic=result.record_traffic) as instrument:
            result.identity, result.streams = instrument.identity, instrument.streams
            result.reading = instrument.read()
    except InstrumentError as error:
        result.cause, result.message = _classify_error(error, settings), str(error)
        result.operation = error.operation
        return result
    max_resolution = _MAX_RESOLUTION[settings.wire_protocol.kind]
    if result.reading.resolution > max_resolution:
        result.cause = "too-coarse"
        result.message = (
            f"The instrument's resolution is {result.reading.resolution:f} {result.reading.unit}, "
            f"but the method needs {max_resolution}. "
            "Set the instrument to show more digits, if possible."
        )
    return result


def search_port_settings(
    settings: InstrumentSettings, on_try: Callable[[PortSettings], None] | None = None
) -> Diagnosis | None:
    """Try other baud rates and framings. Return the diagnosis at the first that works, or None."""
    for candidate in _other_port_settings(settings.port_settings):
        if on_try:
            on_try(candidate)
        changes: dict[str, object] = {"baud": candidate.baud, "framing": candidate.framing}
        if settings.mode == "request" and settings.timeout_s is None:
            changes["timeout_s"] = _SEARCH_WAIT_S + _EXCHANGE_BITS / candidate.baud
        result = diagnose(settings.model_copy(update=changes))
        if not result.port_settings_may_be_wrong and result.cause not in _PORT_CAUSES:
            return result
    return None


def _other_port_settings(current: PortSettings) -> Iterator[PortSettings]:
    """Yield the other settings, most likely first: those with one change, then with two."""
    others = set(product(_BAUDS, _FRAMINGS)) - {(current.baud, current.framing)}

    def search_order(pair: tuple[int, str]) -> tuple[bool, int, int]:
        baud, framing = pair
        both_changed = baud != current.baud and framing != current.framing
        return both_changed, _BAUDS.index(baud), _FRAMINGS.index(framing)

    for baud, framing in sorted(others, key=search_order):
        yield replace(current, baud=baud, framing=framing)


def _classify_error(error: InstrumentError, settings: InstrumentSettings) -> str:
    if isinstance(error, errors.NoReading):
        return "no-reading"
    if isinstance(error, errors.NoReply | errors.Garbled):
        return likely_cause(settings.wire_protocol, error.received).name
    return next((name for kind, name in _CAUSES.items() if isinstance(error, kind)), "instrument")

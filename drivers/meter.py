"""Run one measurement on a density meter, which sends each result only once.

A result of an Anton Paar DMA M is accepted only if the meter had no unread result, was then
started, and has finished. A meter with a profile is started by the analyst, and its next result is
accepted.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from time import monotonic, sleep

from drivers import errors
from drivers.errors import quote_bytes
from drivers.exchange import Session
from drivers.instrument import Instrument
from drivers.meter_result import MAX_RESOLUTION_G_ML, MeterResult, parse_record, parse_result
from drivers.protocols.anton_paar_dma import LIVE
from drivers.reading import Kind, Reading
from drivers.water import water_density_g_ml

_POLL_S = 0.2
_MAX_OLD_RESULTS = 50
_NEXT_RECORD_S = 0.5  # a meter that sends its whole memory starts the next record within this time
_NO_DATA = re.compile("no (?:new )?data(?: available)?", re.IGNORECASE)
_WATER_TOLERANCE_G_ML = 0.00001  # the meter's water table may differ from pycnolab's by this much
_CELL_TOLERANCE_C = Decimal("0.1")
_BUSY_MESSAGE = (
    "The meter is busy with an earlier measurement, which may be of another sample. "
    "Wait until that measurement ends or stop it on the meter, and measure again."
)
_SAMPLE_CHANGER_MESSAGE = (
    "The meter did not start, because its sample changer is active. pycnolab cannot operate a "
    "sample changer. Switch the sample changer off in the meter's settings, and measure again. "
    "Alternatively, measure with the sample changer, and import the meter's exported results."
)
# The replies to "start" in the manual C76IB003EN-E, pages 111 and 112.
_START_FAILURES = {
    "measurement already started": _BUSY_MESSAGE,
    "missing magazine position": _SAMPLE_CHANGER_MESSAGE,
    "wrong magazine position": _SAMPLE_CHANGER_MESSAGE,
    "simple mode not supported": _SAMPLE_CHANGER_MESSAGE,
    "sample storage full": (
        "The meter did not start, because its memory is full (“sample storage full”). "
        "Export the results that you need. "
        "Then clear the meter's data memory and sample list, and measure again."
    ),
    "heating": (
        "The meter did not start, because its heating attachment is still heating. Wait until the "
        "heating ends, and measure again."
    ),
}


@dataclass(frozen=True)
class Measurement:
    """A density meter's result, with the cell temperature."""

    reading: Reading  # the density in g/mL; the bytes include the headings, units and data
    temperature_c: Decimal
    discarded: tuple[bytes, ...]  # earlier results that had not been read


def measure(instrument: Instrument, *, on_wait: Callable[[], None] | None = None) -> Measurement:
    """Measure the sample in the cell. `on_wait` is called while waiting, and may raise."""
    if instrument.kind is not Kind.METER:
        name = instrument.settings.protocol_name
        raise errors.Unsuitable(
            f"The protocol {name} is for a {instrument.kind}. Select a density meter."
        )
    if instrument.settings.wire_protocol.sends_results:
        return _receive_result(instrument, on_wait)
    with instrument.session() as session:
        running = "measurement not finished"
        idle = "measurement (?:not started|finished)"
        _request_expected_reply(session, "finished", idle, {running: _BUSY_MESSAGE})
        discarded = _discard_old_results(session)
        _request_expected_reply(session, "start", "measurement started", _START_FAILURES)
        _wait_until_finished(session, instrument.settings.settling_timeout_s, on_wait)
        sent, received = _fetch_result(session)
        result = parse_result(sent, received)
        _check_result(session, result, sent, received)
    density = result.density_g_ml, Kind.METER.unit, result.resolution_g_ml
    reading = Reading(*density, True, sent, received, datetime.now(UTC), instrument.source)
    return Measurement(reading, result.temperature_c, discarded)


def _receive_result(instrument: Instrument, on_wait: Callable[[], None] | None) -> Measurement:
    """Return the next result of a meter that a profile describes. Earlier input is discarded."""
    settings = instrument.settings
    is_sent_once = settings.mode == "print-key"
    deadline = monotonic() + settings.settling_timeout_s
    reading = instrument.read()
    while not (reading.stable or is_sent_once) and monotonic() < deadline:
        if on_wait:
            on_wait()
        sleep(_POLL_S)
        reading = instrument.read()
    if is_sent_once:
        _require_no_further_result(instrument, reading)
    result = parse_record(settings.wire_protocol, reading.sent, reading.received)
    _require_resolution(result, reading.sent, reading.received)
    return Measurement(reading, result.temperature_c, ())


def _require_no_further_result(instrument: Instrument, reading: Reading) -> None:
    if further := instrument.further_value_frame(_NEXT_RECORD_S):
        raise errors.Unsuitable(
            "The meter sent several results, which may belong to other samples. Measure again, and "
            "send only the new result from the meter.",
            received=reading.received + further,
        )


def _request_expected_reply(
    session: Session, request: str, expected: str, busy_messages: dict[str, str]
) -> str:
    """Send a request, and return its reply. Raise an error unless the reply matches `expected`."""
    sent, frame = session.ask_once(request)
    reply = session.protocol.frame_text(frame).strip().lower()
    if re.fullmatch(expected, reply):
        return reply
    if reply in busy_messages:
        raise errors.Busy(busy_messages[reply], sent=sent, received=frame)
    raise errors.Rejected(
        f"The density meter gave the unexpected reply {quote_bytes(frame)} to the command "
        f"{quote_bytes(sent)}. Check the meter's display, and measure again.",
        sent=sent,
        received=frame,
    )


def _is_no_data(session: Session, frame: bytes) -> bool:
    return bool(_NO_DATA.fullmatch(session.protocol.frame_text(frame).strip()))


def _discard_old_results(session: Session) -> tuple[bytes, ...]:
    old: list[bytes] = []
    for _ in range(_MAX_OLD_RESULTS):
        sent, frame = session.ask_once("getdata")
        if _is_no_data(session, frame):
            return tuple(old)
        old.append(frame)
    raise errors.Faulty(
        "The meter keeps sending results that were not requested, so a new result cannot be "
        "identified. Switch the meter off and on, and measure again.",
        sent=sent,
        received=frame,
    )


def _wait_until_finished(
    session: Session, timeout_s: float, on_wait: Callable[[], None] | None
) -> None:
    deadline = monotonic() + timeout_s
    stopped = {
        "measurement not started": "The meter was stopped before it had a result. Measure again."
    }
    while "not" in _request_expected_reply(
        session, "finished", "measurement (?:not )?finished", stopped
    ):
        if monotonic() > deadline:
            raise errors.Unstable(
                f"The meter has not finished after {timeout_s:g} s. Stop the measurement on the "
                "meter, check for bubbles, and measure again. If the meter needs more time, "
                "increase its stability timeout in the settings file."
            )
        if on_wait:
            on_wait()
        sleep(_POLL_S)


def _fetch_result(session: Session) -> tuple[bytes, bytes]:
    """Request the headings, the units and the data. Return the bytes sent and received.

    The data are requested last, so that they are consumed only if they can be interpreted.
    """
    sent = received = b""
    for request in ("getdatahead", "getdataunit", "getdata"):
        try:
            command, frame = session.ask_once(request)
        except errors.NoReply as error:
            raise errors.NoReply(
                "The meter's result was lost in transmission, and the meter sends each result "
                "only once. Check the cable, and measure again.",
                sent=sent + error.sent,
                received=received + error.received,
            ) from error
        sent, received = sent + command, received + frame
        if _is_no_data(session, frame):
            raise errors.Faulty(
                "The meter has finished, but has no result. Check the meter's display, check "
                "that no other program reads its results, and measure again.",
                sent=sent,
                received=received,
            )
    return sent, received


def _check_result(session: Session, result: MeterResult, sent: bytes, received: bytes) -> None:
    if not _is_consistent(session, result):
        raise errors.Garbled(
            f"The meter's density ({result.density_g_ml} g/mL at {result.temperature_c} °C) does "
            f"not match its specific gravity ({result.specific_gravity}), so a digit was damaged "
            "in transmission. Measure again.",
            sent=sent,
            received=received,
        )
    _require_resolution(result, sent, received)


def _require_resolution(result: MeterResult, sent: bytes, received: bytes) -> None:
    if result.resolution_g_ml > MAX_RESOLUTION_G_ML:
        raise errors.TooCoarse(
            f"The meter's resolution is {result.resolution_g_ml:f} g/mL, but the method needs "
            f"{MAX_RESOLUTION_G_ML}. Set the meter to show more digits, and measure again.",
            sent=sent,
            received=received,
        )


def _is_consistent(session: Session, result: MeterResult) -> bool:
    """Check the density against the specific gravity, because a result cannot be read twice."""
    gravity, cell_c = result.specific_gravity, result.temperature_c
    if gravity is None or not 0 <= cell_c <= 40:
        return _cell_is_at(session, cell_c) if gravity else True
    resolutions = result.resolution_g_ml + Decimal(1).scaleb(int(gravity.as_tuple().exponent))

    def matches_water_at(water_c: float) -> bool:
        difference_g_ml = float(result.density_g_ml) - float(gravity) * water_density_g_ml(water_c)
        return abs(difference_g_ml) <= float(resolutions) / 2 + _WATER_TOLERANCE_G_ML

    # A gravity relative to water at a fixed temperature does not confirm the cell temperature.
    return matches_water_at(float(cell_c)) or (
        (matches_water_at(4) or matches_water_at(20)) and _cell_is_at(session, cell_c)
    )


def _cell_is_at(session: Session, temperature_c: Decimal) -> bool:
    _, frame = session.ask_once("getrawdata")
    live = LIVE.fullmatch(session.protocol.frame_text(frame))
    return live is not None and abs(Decimal(live["cell_c"]) - temperature_c) <= _CELL_TOLERANCE_C

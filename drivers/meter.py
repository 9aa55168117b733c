"""One measurement by a density meter, which gives each result only once.

A result counts only if the meter had none left to give, was then started, and has since finished.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from time import monotonic, sleep

from drivers import errors
from drivers.errors import shown
from drivers.exchange import Exchanges
from drivers.instrument import Instrument
from drivers.meter_result import COARSEST_G_ML, Result, parse_result
from drivers.protocols.anton_paar_dma import LIVE
from drivers.reading import Kind, Reading
from drivers.water import water_g_ml

_POLL_S = 0.2
_MOST_OLD_RESULTS = 50
_NOTHING = re.compile("no (?:new )?data(?: available)?", re.IGNORECASE)
_WATER_TABLES_G_ML = 0.00001  # by which the meter's water may differ from ours
_SAME_CELL_C = Decimal("0.1")
_ANOTHERS = (
    "is busy with an earlier measurement, which may be of another sample. Let it finish, or stop "
    "it on the meter, and measure again."
)


@dataclass(frozen=True)
class Measurement:
    reading: Reading  # the density in g/mL; its bytes hold the heads, the units and the data
    temperature_c: Decimal
    discarded: tuple[bytes, ...]  # older results, which nobody had fetched


def measure(instrument: Instrument, *, on_wait: Callable[[], None] | None = None) -> Measurement:
    """Measure what is in the cell. `on_wait` is called while the meter works, and may raise."""
    if instrument.kind is not Kind.METER:
        name = instrument.settings.protocol_name
        raise errors.Unsuitable(f"{name} is a {instrument.kind}'s protocol. Name a density meter.")
    with instrument.conversation() as wire:
        running = "measurement not finished"
        idle = "measurement (?:not started|finished)"
        _expect(wire, "finished", idle, {running: _ANOTHERS})
        discarded = _discard_old_results(wire)
        _expect(wire, "start", "measurement started", {"measurement already started": _ANOTHERS})
        _wait(wire, instrument.settings.settling_timeout_s, on_wait)
        sent, received = _fetch(wire)
        result = parse_result(sent, received)
        _check(wire, result, sent, received)
    density = result.density_g_ml, Kind.METER.unit, result.resolution_g_ml
    reading = Reading(*density, True, sent, received, datetime.now(UTC), instrument.source)
    return Measurement(reading, result.temperature_c, discarded)


def _expect(wire: Exchanges, request: str, wanted: str, refusals: dict[str, str]) -> str:
    sent, frame = wire.ask_once(request)
    said = wire.protocol.text_of(frame).strip().lower()
    if re.fullmatch(wanted, said):
        return said
    if said in refusals:
        raise errors.Busy(f"The meter {refusals[said]}", sent=sent, received=frame)
    raise errors.Rejected(
        f"The meter answered {shown(sent)} with {shown(frame)}. "
        "See its display, and measure again.",
        sent=sent,
        received=frame,
    )


def _has_nothing(wire: Exchanges, frame: bytes) -> bool:
    return bool(_NOTHING.fullmatch(wire.protocol.text_of(frame).strip()))


def _discard_old_results(wire: Exchanges) -> tuple[bytes, ...]:
    old: list[bytes] = []
    for _ in range(_MOST_OLD_RESULTS):
        sent, frame = wire.ask_once("getdata")
        if _has_nothing(wire, frame):
            return tuple(old)
        old.append(frame)
    raise errors.Faulty(
        "The meter keeps sending results that were not asked for, so a new one could not be told "
        "from them. Switch it off and on, and measure again.",
        sent=sent,
        received=frame,
    )


def _wait(wire: Exchanges, timeout_s: float, on_wait: Callable[[], None] | None) -> None:
    deadline = monotonic() + timeout_s
    stopped = {"measurement not started": "was stopped before it had a result. Measure again."}
    while "not" in _expect(wire, "finished", "measurement (?:not )?finished", stopped):
        if monotonic() > deadline:
            raise errors.Unstable(
                f"The meter has not finished after {timeout_s:g} s. Stop it on the meter, look for "
                "bubbles, and measure again. If it needs longer, raise stability_timeout_s."
            )
        if on_wait:
            on_wait()
        sleep(_POLL_S)


def _fetch(wire: Exchanges) -> tuple[bytes, bytes]:
    """The data come last, so that they are not used up unless they can be understood."""
    sent = received = b""
    for request in ("getdatahead", "getdataunit", "getdata"):
        try:
            asked, frame = wire.ask_once(request)
        except errors.NoReply as error:
            raise errors.NoReply(
                "The meter's result was lost on the line, and it gives each only once. "
                "Check the cable, and measure again.",
                sent=sent + error.sent,
                received=received + error.received,
            ) from error
        sent, received = sent + asked, received + frame
        if _has_nothing(wire, frame):
            raise errors.Faulty(
                "The meter has finished, but has no result to give. See its display, and that no "
                "other program fetches its results, and measure again.",
                sent=sent,
                received=received,
            )
    return sent, received


def _check(wire: Exchanges, result: Result, sent: bytes, received: bytes) -> None:
    if not _agrees_with_itself(wire, result):
        raise errors.Garbled(
            f"The meter's density, {result.density_g_ml} g/mL at {result.temperature_c} °C, does "
            f"not fit its specific gravity, {result.specific_gravity}: a digit was damaged on the "
            "line. Measure again.",
            sent=sent,
            received=received,
        )
    if result.resolution_g_ml > COARSEST_G_ML:
        raise errors.TooCoarse(
            f"The meter reads to {result.resolution_g_ml:f} g/mL, and the method needs "
            f"{COARSEST_G_ML}. Set it to show more digits, and measure again.",
            sent=sent,
            received=received,
        )


def _agrees_with_itself(wire: Exchanges, result: Result) -> bool:
    """A result cannot be asked for twice, but its specific gravity repeats its digits."""
    gravity, cell_c = result.specific_gravity, result.temperature_c
    if gravity is None or not 0 <= cell_c <= 40:
        return _cell_is_at(wire, cell_c) if gravity else True
    digits = result.resolution_g_ml + Decimal(1).scaleb(int(gravity.as_tuple().exponent))

    def to_water_at(water_c: float) -> bool:
        off_g_ml = float(result.density_g_ml) - float(gravity) * water_g_ml(water_c)
        return abs(off_g_ml) <= float(digits) / 2 + _WATER_TABLES_G_ML

    # Against water at a fixed temperature, the gravity does not vouch for the cell's.
    return to_water_at(float(cell_c)) or (
        (to_water_at(4) or to_water_at(20)) and _cell_is_at(wire, cell_c)
    )


def _cell_is_at(wire: Exchanges, temperature_c: Decimal) -> bool:
    _, frame = wire.ask_once("getrawdata")
    live = LIVE.fullmatch(wire.protocol.text_of(frame))
    return live is not None and abs(Decimal(live["cell_c"]) - temperature_c) <= _SAME_CELL_C

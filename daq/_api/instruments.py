"""`open_instrument`, which reads as `pycnolab read` does."""

import os
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, Self

from daq._api.calling import AnyPath, Refused, as_the_command, warn

if TYPE_CHECKING:
    import drivers.instrument

_SIMULATED = "SIMULATED: the reading comes from a simulated instrument."
_LIVE = "This is the meter's live value, not a result. `pycnolab read --measure` gives one."


@dataclass(frozen=True, kw_only=True)
class Reading:
    """`unit` is g, C or g/mL, whichever the display is set to. `raw` is the frame as it came."""

    value: Decimal
    unit: str
    stable: bool
    source: Literal["serial", "simulated"]
    raw: bytes


class Instrument:
    """What `open_instrument` gives. It holds its port until it is closed."""

    def __init__(self, _driver: "drivers.instrument.Instrument", /) -> None:
        self._driver: drivers.instrument.Instrument | None = _driver

    def read(self) -> Reading:
        """The next reading that the instrument calls stable. Of a meter, its live value."""
        if self._driver is None:  # the driver would open the port again, and nobody close it
            raise Refused("The instrument is closed. Read it inside the `with` block.")
        with as_the_command():
            from drivers.examine import present_reading

            found = present_reading(self._driver)
        simulated = found.source == "simulated"
        warn([_SIMULATED] * simulated + [_LIVE] * (not found.stable))
        return Reading(
            value=found.value,
            unit=found.unit,
            stable=found.stable,
            source="simulated" if simulated else "serial",
            raw=found.received,
        )

    def close(self) -> None:
        driver, self._driver = self._driver, None
        if driver:
            with as_the_command():
                driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_instrument(
    protocol: AnyPath,
    port: AnyPath,
    *,
    baud: int | None = None,
    framing: str | None = None,
    mode: Literal["request", "stream", "print-key"] = "request",
    channel: str | int | None = None,
    timeout: float | None = None,
) -> Instrument:
    """Open a balance, a thermometer or a density meter. It needs no lab, and stores nothing.

    `protocol` is a name such as "mt-sics", or the path of a profile. The line settings are the
    protocol's usual ones unless given. `timeout` is how many seconds to wait for a reading.
    """
    with as_the_command():
        from daq.equipment.without_lab import settings_for
        from drivers import instrument

        places = {"protocol": protocol, "port": port}
        named = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in places.items()}
        settings = settings_for(
            timeout, **named, baud=baud, framing=framing, mode=mode, channel=channel
        )
        return Instrument(instrument.open_instrument(settings))

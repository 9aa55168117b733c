"""Provide `open_instrument`, which reads an instrument as `pycnolab read` does."""

import os
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, Self

from daq._api.common import AnyPath, Refused, command_context, warn

if TYPE_CHECKING:
    import drivers.instrument

_SIMULATED_WARNING = "SIMULATED: the reading comes from a simulated instrument."
_LIVE_VALUE_WARNING = (
    "This value is the density meter's live display, not a result of a finished measurement. To "
    "measure a result, use `pycnolab read --measure`."
)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """One reading of an instrument.

    `unit` is g, C or g/mL, whatever unit the display uses. `raw` is the frame as it was received.
    """

    value: Decimal
    unit: str
    stable: bool
    source: Literal["serial", "simulated"]
    raw: bytes


class Instrument:
    """An instrument that `open_instrument` opened. Its port is in use until it is closed."""

    def __init__(self, _driver: "drivers.instrument.Instrument", /) -> None:
        self._driver: drivers.instrument.Instrument | None = _driver

    def read(self) -> Reading:
        """Return the next stable reading. For a density meter, return the live value."""
        if self._driver is None:  # the driver would reopen the port and leave it open
            raise Refused("The instrument is closed. Read it inside the `with` block.")
        with command_context():
            from drivers.diagnosis import read_displayed_value

            reading = read_displayed_value(self._driver)
        simulated = reading.source == "simulated"
        warn([_SIMULATED_WARNING] * simulated + [_LIVE_VALUE_WARNING] * (not reading.stable))
        return Reading(
            value=reading.value,
            unit=reading.unit,
            stable=reading.stable,
            source="simulated" if simulated else "serial",
            raw=reading.received,
        )

    def close(self) -> None:
        """Release the port. Closing a closed instrument does nothing."""
        driver, self._driver = self._driver, None
        if driver:
            with command_context():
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
    """Open a balance, a thermometer or a density meter. No lab is needed, and nothing is stored.

    `protocol` is a name such as "mt-sics", or the path of a profile. The serial port settings
    default to those of the protocol. `timeout` is the number of seconds to wait for a reading.
    """
    with command_context():
        from daq.equipment.standalone_settings import settings_for
        from drivers import instrument

        protocol, port = (
            os.fspath(name) if isinstance(name, os.PathLike) else name for name in (protocol, port)
        )
        settings = settings_for(
            timeout,
            protocol=protocol,
            port=port,
            baud=baud,
            framing=framing,
            mode=mode,
            channel=channel,
        )
        return Instrument(instrument.open_instrument(settings))

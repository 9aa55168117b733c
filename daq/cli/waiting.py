"""Wait in the terminal for a timer, or for a pycnometer to be put on or taken off the balance."""

import sys
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime
from decimal import Decimal
from select import select
from typing import Self

import click
from rich.live import Live
from rich.text import Text

from daq.cli.display import console
from daq.lab.text import format_minutes
from daq.runs.run import Run
from daq.runs.waits import LOADED_G
from drivers.errors import InstrumentError
from drivers.instrument import open_instrument
from drivers.reading import Reading
from drivers.settings import InstrumentSettings

_POLL_INTERVAL_S = 1.0
_TICK_S = 0.1


def can_be_polled(settings: InstrumentSettings) -> bool:
    """Return whether the instrument is connected and can be read without its print key."""
    return settings.kind is not None and settings.mode != "print-key"


class _InstrumentPoller:
    """Polls an instrument for display, in a thread, so that a slow reply does not delay a timer."""

    def __init__(self, settings: InstrumentSettings) -> None:
        self.reading: Reading | None = None
        self.status = ""
        self._settings = settings
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._poll, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    def _poll(self) -> None:
        while can_be_polled(self._settings):
            try:
                with open_instrument(self._settings) as instrument:  # other runs need the port too
                    self.reading = instrument.read()
                self.status = format_reading(self.reading)
            except InstrumentError:
                self.reading, self.status = None, f"no reading from the {self._settings.kind}"
            if self._stopping.wait(_POLL_INTERVAL_S):
                return


def format_reading(reading: Reading) -> str:
    """Format a live reading of a mass or a temperature."""
    if reading.unit != "g":
        return f"{reading.value:.3f} °C"
    return f"{reading.value} g, {'stable' if reading.stable else 'settling'}"


def count_down(run: Run, settings: InstrumentSettings) -> None:
    """Show the remaining wait and the live reading, until the wait ends or Ctrl-C is pressed."""
    if not run.remaining_wait_s(datetime.now(UTC)):
        return
    try:
        with Live(console=console(), transient=True) as live, _InstrumentPoller(settings) as poller:
            while left_s := run.remaining_wait_s(datetime.now(UTC)):
                remaining = format_minutes(left_s + 1)
                line = f"Wait {remaining}   {poller.status}   (Ctrl-C ends the wait early)"
                live.update(Text(line), refresh=True)
                time.sleep(min(left_s, 0.25))
        click.echo("The waiting time has ended.")
    except KeyboardInterrupt:
        click.echo(
            "The waiting time has not ended, so you must enter a reason if you weigh now. Press "
            "Ctrl-C again to leave."
            if run.next and run.next.action.waits_in_balance_case
            else "The waiting time has not ended. Press Ctrl-C again to leave."
        )


def wait_for_reading(
    settings: InstrumentSettings, condition: Callable[[Reading], bool], instruction: str
) -> bool:
    """Wait for a reading that meets the condition. Return False if Enter is pressed first."""
    click.echo(instruction)
    with Live(console=console(), transient=True) as live, _InstrumentPoller(settings) as poller:
        while not ((reading := poller.reading) and condition(reading)):
            live.update(Text(poller.status), refresh=True)
            if _enter_is_pressed():
                return False
    return True


def read_load_g(settings: InstrumentSettings) -> Decimal | None:
    """Return the load on the balance: 0 for an empty pan, and None if it cannot be read."""
    if not can_be_polled(settings):
        return None
    try:
        with open_instrument(settings) as instrument:
            mass_g = instrument.read().value
    except InstrumentError:
        return None
    return mass_g if mass_g > LOADED_G else Decimal(0)


def wait_for_new_load(settings: InstrumentSettings, pycnometer: str) -> None:
    """Wait for a load to be put on the balance, or for Enter.

    A load that is already there may be another pycnometer, or this one before it was filled.
    """
    was_empty = not read_load_g(settings)

    def is_new_load(reading: Reading) -> bool:
        nonlocal was_empty
        was_empty = was_empty or reading.value <= LOADED_G
        return was_empty and reading.value > LOADED_G

    instruction = (
        f"The waiting time starts when {pycnometer} is put on the balance, or when you press Enter."
    )
    wait_for_reading(
        settings, is_new_load, instruction if was_empty else f"The pan is not empty. {instruction}"
    )


def _enter_is_pressed() -> bool:
    if sys.platform == "win32":
        import msvcrt

        time.sleep(_TICK_S)
        return msvcrt.kbhit() and msvcrt.getwch() == "\r"
    if not select([sys.stdin], [], [], _TICK_S)[0]:
        return False
    if not sys.stdin.readline():
        raise click.Abort
    return True

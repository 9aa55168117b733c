"""Waiting in a terminal: for a vessel to be hung or lifted, and for its time to pass."""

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
from daq.lab.text import minutes
from daq.runs.run import Run
from daq.runs.waits import LOADED_G
from drivers.errors import InstrumentError
from drivers.instrument import open_instrument
from drivers.reading import Reading
from drivers.settings import InstrumentSettings

_GLANCE_EVERY_S = 1.0
_TICK_S = 0.1


def can_be_watched(settings: InstrumentSettings) -> bool:
    return settings.kind is not None and settings.mode != "print-key"


class _Glances:
    """Readings for the eye, taken aside so that a slow instrument holds no clock up."""

    def __init__(self, settings: InstrumentSettings) -> None:
        self.reading: Reading | None = None
        self.words = ""
        self._settings = settings
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._glance, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        self._thread.join()

    def _glance(self) -> None:
        while can_be_watched(self._settings):
            try:
                with open_instrument(self._settings) as instrument:  # other runs need the port too
                    self.reading = instrument.read()
                self.words = in_words(self.reading)
            except InstrumentError:
                self.reading, self.words = None, f"no reading from the {self._settings.kind}"
            if self._over.wait(_GLANCE_EVERY_S):
                return


def in_words(reading: Reading) -> str:
    if reading.unit != "g":
        return f"{reading.value:.3f} °C"
    return f"{reading.value} g, {'stable' if reading.stable else 'settling'}"


def count_down(run: Run, settings: InstrumentSettings) -> None:
    if not run.wait_left_s(datetime.now(UTC)):
        return
    try:
        with Live(console=console(), transient=True) as live, _Glances(settings) as glances:
            while left_s := run.wait_left_s(datetime.now(UTC)):
                words = (
                    f"Wait {minutes(left_s + 1)}   {glances.words}   (Ctrl-C ends the wait early)"
                )
                live.update(Text(words), refresh=True)
                time.sleep(min(left_s, 0.25))
        click.echo("\aThe wait is over.")
    except KeyboardInterrupt:
        cost = ", so going on will take a reason" if run.next and run.next.action.waits else ""
        click.echo(f"The wait is not over{cost}. Ctrl-C again leaves.")


def watch_for(settings: InstrumentSettings, wanted: Callable[[Reading], bool], words: str) -> bool:
    """Whether the balance showed it, before Enter was pressed."""
    click.echo(words)
    with Live(console=console(), transient=True) as live, _Glances(settings) as glances:
        while not ((reading := glances.reading) and wanted(reading)):
            live.update(Text(glances.words), refresh=True)
            if _enter_is_pressed():
                return False
    return True


def read_load_g(settings: InstrumentSettings) -> Decimal | None:
    """Return the load on the balance: 0 for an empty pan, and None if it cannot be read."""
    if not can_be_watched(settings):
        return None
    try:
        with open_instrument(settings) as instrument:
            mass_g = instrument.read().value
    except InstrumentError:
        return None
    return mass_g if mass_g > LOADED_G else Decimal(0)


def watch_for_new_load(settings: InstrumentSettings, pycnometer: str) -> None:
    """Wait for a load to be put on the balance, or for Enter.

    A load that is already there may be another pycnometer, or this one before it was filled.
    """
    was_empty = not read_load_g(settings)

    def is_new_load(reading: Reading) -> bool:
        nonlocal was_empty
        was_empty = was_empty or reading.value <= LOADED_G
        return was_empty and reading.value > LOADED_G

    words = f"The wait begins when {pycnometer} is put on the balance, or when you press Enter."
    watch_for(settings, is_new_load, words if was_empty else f"The pan is not empty. {words}")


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

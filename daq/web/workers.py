"""One worker thread for each port, which polls its instruments and lends them to steps."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import cycle
from time import monotonic

from daq.runs.waits import PanLog
from drivers.errors import InstrumentError, NoReply, PortBusy, PortError, Restarted, TransientError
from drivers.instrument import Instrument
from drivers.port_sharing import PortLock
from drivers.reading import Identity, Reading
from drivers.settings import InstrumentSettings

_POLL_S = 0.25
_RETRY_S = 1.0
_STALE_S = 3.0
_KEY_PRESS_S = 0.5  # how long a poll waits for the print key before it frees the port
_LEND_TIMEOUT_S = 180.0

OnRestart = Callable[[str, Identity, bytes], None]  # the instrument's name, identity and bytes sent


@dataclass(frozen=True)
class Display:
    """An instrument's latest reading or error. It is only displayed, and never recorded."""

    reading: Reading | None = None
    read_at: float = -math.inf
    identity: Identity | None = None
    error: InstrumentError | None = None

    @property
    def state(self) -> str:
        """The state: busy, disconnected, fault, waiting, stale, stable or settling."""
        match self.error:
            case PortBusy():
                return "busy"
            case PortError() | NoReply():
                return "disconnected"
            case InstrumentError():
                return "fault"
        if self.reading is None:
            return "waiting"
        if monotonic() - self.read_at > _STALE_S:
            return "stale"
        return "stable" if self.reading.stable else "settling"


class PortWorker:
    """Polls the instruments on one port: a single instrument, or the channels of a thermometer."""

    def __init__(
        self,
        port: str,
        instruments: Mapping[str, InstrumentSettings],
        owner: str,
        on_restart: OnRestart,
    ) -> None:
        self._on_restart = on_restart
        self.displays = dict.fromkeys(instruments, Display())
        self.pans = {
            name: PanLog()
            for name, settings in instruments.items()
            if settings.kind == "balance" and settings.mode != "print-key"
        }
        self._port = port
        self.instruments = instruments
        self._port_lock = PortLock(port, owner)
        self._instrument: Instrument | None = None
        self._in_use = threading.Lock()
        self._is_lent = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._poll_until_stopped, name=port, daemon=True)

    def start(self) -> None:
        """Start the polling thread."""
        self._thread.start()

    def stop(self) -> None:
        """Tell the thread to stop, without waiting."""
        self._stopping.set()

    def join(self, timeout_s: float) -> None:
        """Wait for the thread to stop."""
        self._thread.join(timeout_s)

    def show(self, name: str, reading: Reading) -> None:
        """Update an instrument's display, and a balance's pan log, with a reading."""
        identity = self._instrument.identity if self._instrument else None
        self.displays[name] = Display(reading, monotonic(), identity)
        if pan := self.pans.get(name):
            pan.add_reading(reading.taken_at, reading.value, stable=reading.stable)

    @contextmanager
    def lend(self, name: str) -> Iterator[Instrument]:
        """Pause polling and yield the resynchronised instrument, so that its readings are new."""
        if not self._in_use.acquire(timeout=_LEND_TIMEOUT_S):
            raise PortBusy(
                f"The port {self._port} is in use for other measurement steps. Try again when "
                "those steps are finished."
            )
        try:
            self._is_lent = True
            with self._connected(name) as instrument:
                # A switch box may have selected another instrument. The driver checks this only
                # after an idle period, and a polled instrument is never idle.
                instrument.synchronise(force=True)
                yield instrument
        finally:
            self._is_lent = False
            self._in_use.release()

    def _poll_until_stopped(self) -> None:
        for name in cycle(self.instruments):
            with self._in_use:
                if self._stopping.is_set():
                    self._close()
                    self._port_lock.release_and_clean_up()
                    return
                self._poll(name)
            is_disconnected = self.displays[name].state == "disconnected"
            self._stopping.wait(_RETRY_S if is_disconnected else _POLL_S)

    def _poll(self, name: str) -> None:
        if self._port_lock.is_requested():
            self._close()
            self._port_lock.release()
        uses_print_key = self.instruments[name].mode == "print-key"
        try:
            with self._connected(name) as instrument:
                instrument.synchronise()
                try:
                    reading = instrument.read(
                        by=monotonic() + _KEY_PRESS_S if uses_print_key else math.inf
                    )
                except NoReply:
                    if not uses_print_key:
                        raise
                    self.displays[name] = replace(self.displays[name], error=None)
                else:
                    self.show(name, reading)
        except InstrumentError:
            pass  # the display shows the error

    @contextmanager
    def _connected(self, name: str) -> Iterator[Instrument]:
        settings = self.instruments[name]
        try:
            with self._port_lock.holding():
                if self._instrument is None or self._instrument.settings is not settings:
                    self._close()
                    self._instrument = Instrument(settings, self._abort_if_stopping)
                yield self._instrument
        except InstrumentError as error:
            self.displays[name] = replace(self.displays[name], error=error)
            if pan := self.pans.get(name):
                pan.add_failure(datetime.now(UTC))
            if isinstance(error, Restarted) and (identity := self.displays[name].identity):
                self._on_restart(name, identity, error.received)
            # Keep the connection to catch a late reply, but reopen a connection that is dead.
            if not isinstance(error, TransientError) or self._has_timed_out(name):
                self._close()
            raise

    def _has_timed_out(self, name: str) -> bool:
        timeout_s = self.instruments[name].settling_timeout_s
        return monotonic() - self.displays[name].read_at > timeout_s

    def _abort_if_stopping(self, direction: str, data: bytes) -> None:
        if self._is_lent and self._stopping.is_set():
            raise PortError(
                "The reading was interrupted, because the server was stopped or the instrument's "
                "settings were changed. Repeat the step."
            )

    def _close(self) -> None:
        if self._instrument:
            self._instrument.close()
        self._instrument = None

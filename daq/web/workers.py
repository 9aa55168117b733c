"""One worker for each port: it keeps the display fresh, and lends the instrument to a step."""

import math
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import cycle
from time import monotonic

from daq.runs.waits import PanLog
from drivers.errors import InstrumentError, NoReply, PortBusy, PortError, Restarted, Transient
from drivers.handover import Keeper
from drivers.instrument import Instrument
from drivers.reading import Identity, Reading
from drivers.settings import InstrumentSettings

_POLL_S = 0.25
_RETRY_S = 1.0
_STALE_S = 3.0
_KEY_PRESS_S = 0.5  # how long a print key is listened for before a step may have its turn
_QUEUE_S = 180.0

OnRestart = Callable[[str, Identity, bytes], None]  # the balance's name, and what it sent


@dataclass(frozen=True)
class Display:
    """What an instrument last said. It is for the eye, and is never recorded."""

    reading: Reading | None = None
    read_at: float = -math.inf
    identity: Identity | None = None
    error: InstrumentError | None = None

    @property
    def state(self) -> str:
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


class _KeptInstrument(Instrument):
    def doubt_identity(self) -> None:
        """Never being idle, it would not notice a switch box turned to another instrument."""
        self._in_step_until = -math.inf


class PortWorker:
    """`instruments` are those of lab.toml on this port: one, or the channels of a thermometer."""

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
        self._keeper = Keeper(port, owner)
        self._open: _KeptInstrument | None = None
        self._in_use = threading.Lock()
        self._lent = False
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._work, name=port, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def show(self, name: str, reading: Reading) -> None:
        identity = self._open.identity if self._open else None
        self.displays[name] = Display(reading, monotonic(), identity)
        if pan := self.pans.get(name):
            pan.add_reading(reading.taken_at, reading.value, stable=reading.stable)

    @contextmanager
    def lend(self, name: str) -> Iterator[Instrument]:
        """The instrument itself, so that whatever is read from it is read from now on."""
        if not self._in_use.acquire(timeout=_QUEUE_S):
            raise PortBusy(f"{self._port} is in use for other steps. Try again when they are done.")
        try:
            self._lent = True
            with self._using(name) as instrument:
                instrument.doubt_identity()
                instrument.get_in_step()
                yield instrument
        finally:
            self._lent = False
            self._in_use.release()

    def _work(self) -> None:
        for name in cycle(self.instruments):
            with self._in_use:
                if self._stopping.is_set():
                    self._close()
                    self._keeper.resign()
                    return
                self._poll(name)
            gone = self.displays[name].state == "disconnected"
            self._stopping.wait(_RETRY_S if gone else _POLL_S)

    def _poll(self, name: str) -> None:
        if self._keeper.is_wanted():
            self._close()
            self._keeper.let_go()
        by_key = self.instruments[name].mode == "print-key"
        try:
            with self._using(name) as instrument:
                instrument.get_in_step()
                try:
                    reading = instrument.read(by=monotonic() + _KEY_PRESS_S if by_key else math.inf)
                except NoReply:
                    if not by_key:
                        raise
                    self.displays[name] = replace(self.displays[name], error=None)
                else:
                    self.show(name, reading)
        except InstrumentError:
            pass  # it is on the display

    @contextmanager
    def _using(self, name: str) -> Iterator[_KeptInstrument]:
        settings = self.instruments[name]
        try:
            with self._keeper.holding():
                if self._open is None or self._open.settings is not settings:
                    self._close()
                    self._open = _KeptInstrument(settings, self._cut_short)
                yield self._open
        except InstrumentError as error:
            self.displays[name] = replace(self.displays[name], error=error)
            if pan := self.pans.get(name):
                pan.add_failure(datetime.now(UTC))
            if isinstance(error, Restarted) and (identity := self.displays[name].identity):
                self._on_restart(name, identity, error.received)
            # A late reply is best caught on the same line, but a dead one must be dialled anew.
            if not isinstance(error, Transient) or self._long_silent(name):
                self._close()
            raise

    def _long_silent(self, name: str) -> bool:
        patience_s = self.instruments[name].settling_timeout_s
        return monotonic() - self.displays[name].read_at > patience_s

    def _cut_short(self, direction: str, data: bytes) -> None:
        if self._lent and self._stopping.is_set():
            raise PortError(
                "The server was stopped, or the instrument's settings were changed, during the "
                "reading. Do the step again."
            )

    def _close(self) -> None:
        if self._open:
            self._open.close()
        self._open = None

"""The lab as a server has it: its ports kept open, and in a demonstration, simulated hands."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from time import monotonic
from typing import Self

from typing_extensions import TypedDict

from daq.engine.amend import require_turn
from daq.engine.between_steps import check_zero
from daq.engine.search import find_run
from daq.engine.steps import do_step
from daq.equipment.instruments import Connect, record_restart
from daq.lab import editing
from daq.lab.errors import EXPECTED_ERRORS, Conflict, Failure, Refused
from daq.lab.folder import Lab
from daq.lab.settings import FILE_NAME, Settings, settings_in, text_in
from daq.rehearsal import Rehearsal
from daq.runs.run import Run
from daq.runs.steps import Entry
from daq.runs.waits import PanLog
from daq.web.workers import Display, PortWorker
from db.errors import StoreError
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.reading import Identity
from drivers.settings import InstrumentSettings

_PARTING_S = 1.0
_REWIRED = "The instrument's settings have just been changed. Nothing was recorded: try again."
_STATE_WORDS = {
    "stable": "Stable",
    "live": "Live",
    "settling": "Settling",
    "stale": "Stale",
    "waiting": "No reading yet",
    "busy": "In use elsewhere",
    "disconnected": "Disconnected",
    "fault": "Fault",
    "manual": "Typed in",
}


class DisplayView(TypedDict):
    """`value` is the last reading. It is for the eye, and is not recorded."""

    name: str
    state: str
    words: str
    value: str | None
    unit: str | None
    read_at: str | None
    detail: str
    simulated: bool


class InstrumentManager:
    def __init__(self, lab: Lab, owner: str, hands: Rehearsal | None = None) -> None:
        self.lab = lab
        self.hands = hands
        self.stopping = threading.Event()
        self.trouble: str | None = None  # why lab.toml, as it now is, is not in force
        self._owner = owner
        self._turns: dict[int, threading.Lock] = {}
        self._workers: dict[str, PortWorker] = {}
        self._rewiring = threading.RLock()
        self._file_seen = self._file_now()

    def __enter__(self) -> Self:
        self._adopt(self.lab.settings)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        _part_with(self._workers.values())

    def stop(self) -> None:
        self.stopping.set()
        for worker in self._workers.values():
            worker.stop()

    def change(self, edit: Callable[[], Settings]) -> None:
        """Edit lab.toml, and work by it from now on."""
        with self._rewiring:
            self.follow_the_file()
            self._adopt(edit())

    def follow_the_file(self) -> None:
        """Take up an edit of lab.toml that was made outside these pages."""
        if self._file_now() == self._file_seen:
            return
        with self._rewiring:
            self._file_seen = self._file_now()
            try:
                if not (text := text_in(self.lab.folder)).strip():
                    raise Refused("It is empty.")  # as an editor leaves it for a moment
                settings = settings_in(text, self.lab.folder)
                if editing.digest(settings) != editing.digest(self.lab.settings):
                    with self.lab.writing() as ledger:
                        editing.record(ledger, self.lab.settings, settings, " in the file itself")
            except (*EXPECTED_ERRORS, OSError) as error:
                self.trouble = Failure.of(error).message
                if not isinstance(error, Refused):
                    self._file_seen = None  # it may pass, so look again
            else:
                self._adopt(settings)

    def _file_now(self) -> tuple[int, int] | None:
        try:
            found = (self.lab.folder / FILE_NAME).stat()
        except OSError:
            return 0, 0
        return found.st_mtime_ns, found.st_size

    def _adopt(self, settings: Settings) -> None:
        """A port whose settings are as before is left alone, with any weighing under way."""
        by_port: dict[str, dict[str, InstrumentSettings]] = defaultdict(dict)
        for name, each in settings.instruments.items():
            if each.port:
                by_port[each.port][name] = each
        with self._rewiring:
            old = self._workers
            kept = {
                port: each for port, each in old.items() if each.instruments == by_port.get(port)
            }
            _part_with([old[port] for port in old.keys() - kept.keys()])
            new = {
                port: PortWorker(port, by_port[port], self._owner, self._record_restart)
                for port in by_port.keys() - kept.keys()
            }
            self._workers = kept | new
            self.lab, self.trouble = replace(self.lab, settings=settings), None
            for worker in new.values():
                worker.start()

    def displays(self) -> list[DisplayView]:
        """Every instrument as it last was. No port is waited for."""
        shown = {name: each for w in self._workers.values() for name, each in w.displays.items()}
        return [
            _display_view(name, settings, shown.get(name, Display()) if settings.port else None)
            for name, settings in self.lab.settings.instruments.items()
        ]

    def identity(self, name: str) -> Identity | None:
        """Return the identity that a connected instrument last reported."""
        shown = (each.displays.get(name) for each in self._workers.values())
        return next((display.identity for display in shown if display), None)

    def pan_of(self, run: Run) -> PanLog | None:
        """Return the log of the run's balance, or None if that is not read continuously."""
        pans = (worker.pans.get(run.record.balance or "") for worker in self._workers.values())
        return next(filter(None, pans), None)

    def sight(self, run: Run) -> Entry:
        """What the simulated eye reads. On a real bench, nothing."""
        return self.hands.sight(run) if self.hands else Entry()

    def step(
        self,
        lab: Lab,
        name: str,
        entry: Entry,
        turn: int,
        accept: Mapping[str, str],
        *,
        look_first: bool = False,
    ) -> Run:
        """`lab` names the operator."""
        with lab.reading() as records:
            run_id = find_run(records, name).id
        # A second click waits here, and then finds the turn gone before it troubles an instrument.
        with self._turns.setdefault(run_id, threading.Lock()):
            with lab.reading() as records:
                run = find_run(records, name)
            instrument = run.instrument_name(run.next) if run.next else ""

            typed = {field: value for field, value in vars(entry).items() if value is not None}
            # Should a command have moved the run on since, `run` is not what is being stepped.
            require_turn(run, turn)
            return do_step(
                lab,
                name,
                replace(self.sight(run), **typed),
                accept=accept,
                turn=turn,
                look_first=look_first,
                pan=self.pan_of(run),
                connect=self._lending(instrument, lambda hands: hands.prepare(run)),
                on_reading=lambda reading: self._worker(instrument).show(instrument, reading),
            )

    def check_zero(self, lab: Lab, name: str, value: str | None, turn: int | None) -> Run:
        with lab.reading() as records:
            run = find_run(records, name)
        balance = run.record.balance or ""
        with self._turns.setdefault(run.id, threading.Lock()):
            return check_zero(
                lab,
                name,
                value,
                turn=turn,
                connect=self._lending(balance, Rehearsal.lift),
                on_reading=lambda reading: self._worker(balance).show(balance, reading),
            )

    def _worker(self, instrument: str) -> PortWorker:
        for worker in self._workers.values():
            if instrument in worker.instruments:
                return worker
        raise Conflict(_REWIRED)

    def _lending(self, instrument: str, by_hand: Callable[[Rehearsal], object]) -> Connect:
        @contextmanager
        def connect(settings: InstrumentSettings) -> Iterator[Instrument]:
            worker = self._worker(instrument)
            if worker.instruments[instrument] != settings:
                raise Conflict(_REWIRED)
            with worker.lend(instrument) as lent:
                if self.hands:
                    by_hand(self.hands)
                yield lent

        return connect

    def _record_restart(self, name: str, identity: Identity, received: bytes) -> None:
        try:
            record_restart(self.lab, name, identity, received)
        except (Refused, InstrumentError, StoreError) as error:  # the worker must live on
            logging.getLogger(__name__).error("The restart of %s is not on record: %s", name, error)


def _part_with(workers: Collection[PortWorker]) -> None:
    deadline = monotonic() + _PARTING_S
    for worker in workers:
        worker.stop()
    for worker in workers:
        worker.join(max(deadline - monotonic(), 0))


def _display_view(name: str, settings: InstrumentSettings, display: Display | None) -> DisplayView:
    state = display.state if display else "manual"
    if state in ("stable", "settling") and settings.kind != "balance":
        state = "live"  # only a balance says whether it is stable
    display = display or Display()
    reading, identity = display.reading, display.identity
    if state == "manual":
        detail = "Each step asks for what this instrument shows."
    elif display.error:
        detail = str(display.error)
    elif settings.mode == "print-key":
        detail = "It sends a reading only when its print key is pressed."
    else:
        facts = (identity.model, identity.serial_number) if identity else ()
        detail = " · ".join(filter(None, facts)) or f"{settings.protocol_name} on {settings.port}"
    words = _STATE_WORDS[state]
    if reading and state not in ("stable", "live", "settling"):
        words += f", last read at {reading.taken_at.astimezone():%H:%M:%S}"
    return {
        "name": name,
        "state": state,
        "words": words,
        "value": f"{reading.value:f}" if reading else None,
        "unit": reading.unit.replace("C", "°C") if reading else None,
        "read_at": reading.taken_at.isoformat() if reading else None,
        "detail": detail,
        "simulated": identity.simulated if identity else settings.port_is_simulated,
    }

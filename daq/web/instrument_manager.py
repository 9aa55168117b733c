"""Keep a server's instrument ports open, and perform run steps through them."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from time import monotonic
from typing import Self

from typing_extensions import TypedDict

from daq.audit.bench_steps import check_zero, perform_step
from daq.engine.between_steps import ZeroCheckRequest
from daq.engine.run_changes import require_turn
from daq.engine.search import find_run
from daq.equipment.instruments import Connect, record_restart
from daq.lab import settings_editor
from daq.lab.errors import EXPECTED_ERRORS, Conflict, Failure, Refused
from daq.lab.folder import Lab
from daq.lab.settings import FILE_NAME, Settings
from daq.lab.settings_file import parse_settings, read_settings_text
from daq.runs.run import Run
from daq.runs.steps import StepEntry
from daq.runs.waits import PanLog
from daq.simulated_lab import SimulatedOperator
from daq.web.workers import Display, PortWorker
from db.errors import StoreError
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.reading import Identity
from drivers.settings import InstrumentSettings

_STOP_TIMEOUT_S = 1.0
_SETTINGS_CHANGED = (
    "The instrument's settings have just been changed. Nothing was recorded. Try again."
)
_STATE_LABELS = {
    "stable": "Stable",
    "live": "Live",
    "settling": "Settling",
    "stale": "Stale",
    "waiting": "No reading yet",
    "busy": "In use by another program",
    "disconnected": "Disconnected",
    "fault": "Fault",
    "manual": "Manual entry",
}


class InstrumentDisplayView(TypedDict):
    """An instrument's state and latest reading, as the bench page shows them. Not recorded."""

    name: str
    state: str
    words: str
    value: str | None
    unit: str | None
    read_at: str | None
    detail: str
    simulated: bool


class InstrumentManager:
    """Owns the current lab settings and one worker thread for each instrument port.

    In a demonstration, `hands` is the simulated operator.
    """

    def __init__(self, lab: Lab, owner: str, hands: SimulatedOperator | None = None) -> None:
        self.lab = lab
        self.simulated_operator = hands
        self.stopping = threading.Event()
        self.settings_error: str | None = None  # why the current lab.toml could not be applied
        self._owner = owner
        self._run_locks: dict[int, threading.Lock] = {}
        self._workers: dict[str, PortWorker] = {}
        self._settings_lock = threading.RLock()
        self._loaded_file_stamp = self._file_stamp()

    def __enter__(self) -> Self:
        self._apply_settings(self.lab.settings)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        _stop_workers(self._workers.values())

    def stop(self) -> None:
        """Tell all workers and live streams to stop, without waiting for them."""
        self.stopping.set()
        for worker in self._workers.values():
            worker.stop()

    def change_settings(self, edit: Callable[[], Settings]) -> None:
        """Call a function that edits lab.toml, and apply the new settings."""
        with self._settings_lock:
            self.reload_if_edited()
            self._apply_settings(edit())

    def reload_if_edited(self) -> None:
        """Reload lab.toml if it was edited outside the web interface, and record the change."""
        if self._file_stamp() == self._loaded_file_stamp:
            return
        with self._settings_lock:
            self._loaded_file_stamp = self._file_stamp()
            try:
                if not (text := read_settings_text(self.lab.folder)).strip():
                    # some editors empty a file while they save it
                    raise Refused("The settings file is empty.")
                settings = parse_settings(text, self.lab.folder)
                if settings_editor.settings_digest(settings) != settings_editor.settings_digest(
                    self.lab.settings
                ):
                    with self.lab.writing() as ledger:
                        settings_editor.record_settings_change(
                            ledger, self.lab.settings, settings, " by editing the file"
                        )
            except (*EXPECTED_ERRORS, OSError) as error:
                self.settings_error = Failure.from_error(error).message
                if not isinstance(error, Refused):
                    # the fault may be temporary, so read the file again
                    self._loaded_file_stamp = None
            else:
                self._apply_settings(settings)

    def _file_stamp(self) -> tuple[int, int] | None:
        try:
            stat = (self.lab.folder / FILE_NAME).stat()
        except OSError:
            return 0, 0
        return stat.st_mtime_ns, stat.st_size

    def _apply_settings(self, settings: Settings) -> None:
        """Restart the workers whose settings changed. The other ports are not interrupted."""
        by_port: dict[str, dict[str, InstrumentSettings]] = defaultdict(dict)
        for name, instrument in settings.instruments.items():
            if instrument.port:
                by_port[instrument.port][name] = instrument
        with self._settings_lock:
            old = self._workers
            kept = {
                port: worker
                for port, worker in old.items()
                if worker.instruments == by_port.get(port)
            }
            _stop_workers([old[port] for port in old.keys() - kept.keys()])
            new = {
                port: PortWorker(port, by_port[port], self._owner, self._record_restart)
                for port in by_port.keys() - kept.keys()
            }
            self._workers = kept | new
            self.lab, self.settings_error = replace(self.lab, settings=settings), None
            for worker in new.values():
                worker.start()

    def displays(self) -> list[InstrumentDisplayView]:
        """Return the latest state of every instrument, without waiting for any port."""
        latest = {
            name: display
            for worker in self._workers.values()
            for name, display in worker.displays.items()
        }
        return [
            _display_view(name, settings, latest.get(name, Display()) if settings.port else None)
            for name, settings in self.lab.settings.instruments.items()
        ]

    def identity(self, name: str) -> Identity | None:
        """Return the identity that a connected instrument last reported."""
        displays = (worker.displays.get(name) for worker in self._workers.values())
        return next((display.identity for display in displays if display), None)

    def pan_log_of(self, run: Run) -> PanLog | None:
        """Return the log of the run's balance, or None if that is not read continuously."""
        pans = (worker.pans.get(run.record.balance or "") for worker in self._workers.values())
        return next(filter(None, pans), None)

    def simulated_input(self, run: Run) -> StepEntry:
        """Return the simulated operator's manual readings, or an empty entry in a real lab."""
        return (
            self.simulated_operator.manual_readings(run) if self.simulated_operator else StepEntry()
        )

    def step(
        self,
        lab: Lab,
        name: str,
        entry: StepEntry,
        turn: int,
        accept: Mapping[str, str],
        *,
        interactive: bool = False,
    ) -> Run:
        """Perform a run's next step as the operator of `lab`, one request at a time."""
        with lab.reading() as records:
            run_id = find_run(records, name).id
        # A second click waits here, and is rejected as outdated before it reads an instrument.
        with self._run_locks.setdefault(run_id, threading.Lock()):
            with lab.reading() as records:
                run = find_run(records, name)
            instrument = run.instrument_name(run.next) if run.next else ""

            entered = {field: value for field, value in vars(entry).items() if value is not None}
            # A command may have advanced the run since the form was shown.
            require_turn(run, turn)
            return perform_step(
                lab,
                name,
                replace(self.simulated_input(run), **entered),
                accept=accept,
                turn=turn,
                interactive=interactive,
                pan=self.pan_log_of(run),
                connect=self._connector(instrument, lambda operator: operator.prepare_step(run)),
                on_reading=lambda reading: self._worker(instrument).show(instrument, reading),
            )

    def check_zero(self, lab: Lab, name: str, request: ZeroCheckRequest) -> Run:
        """Record a zero reading for a run, from the balance or from the request."""
        with lab.reading() as records:
            run = find_run(records, name)
        balance = run.record.balance or ""
        with self._run_locks.setdefault(run.id, threading.Lock()):
            return check_zero(
                lab,
                name,
                request,
                connect=self._connector(balance, SimulatedOperator.empty_pan),
                on_reading=lambda reading: self._worker(balance).show(balance, reading),
            )

    def _worker(self, instrument: str) -> PortWorker:
        for worker in self._workers.values():
            if instrument in worker.instruments:
                return worker
        raise Conflict(_SETTINGS_CHANGED)

    def _connector(
        self, instrument: str, simulate: Callable[[SimulatedOperator], object]
    ) -> Connect:
        @contextmanager
        def connect(settings: InstrumentSettings) -> Iterator[Instrument]:
            worker = self._worker(instrument)
            if worker.instruments[instrument] != settings:
                raise Conflict(_SETTINGS_CHANGED)
            with worker.lend(instrument) as connected:
                if self.simulated_operator:
                    simulate(self.simulated_operator)
                yield connected

        return connect

    def _record_restart(self, name: str, identity: Identity, received: bytes) -> None:
        try:
            record_restart(self.lab, name, identity, received)
        except (Refused, InstrumentError, StoreError) as error:  # the worker must keep running
            logging.getLogger(__name__).error(
                "The restart of %s could not be recorded: %s", name, error
            )


def _stop_workers(workers: Collection[PortWorker]) -> None:
    deadline = monotonic() + _STOP_TIMEOUT_S
    for worker in workers:
        worker.stop()
    for worker in workers:
        worker.join(max(deadline - monotonic(), 0))


def _display_view(
    name: str, settings: InstrumentSettings, display: Display | None
) -> InstrumentDisplayView:
    state = display.state if display else "manual"
    if state in ("stable", "settling") and settings.kind != "balance":
        state = "live"  # only a balance says whether it is stable
    display = display or Display()
    reading, identity = display.reading, display.identity
    if state == "manual":
        detail = "Enter the reading from the instrument's display at each step."
    elif display.error:
        detail = str(display.error)
    elif settings.mode == "print-key":
        detail = "The instrument sends a reading only when its print key is pressed."
    else:
        facts = (identity.model, identity.serial_number) if identity else ()
        detail = " · ".join(filter(None, facts)) or f"{settings.protocol_name} on {settings.port}"
    label = _STATE_LABELS[state]
    if reading and state not in ("stable", "live", "settling"):
        label += f", last read at {reading.taken_at.astimezone():%H:%M:%S}"
    return {
        "name": name,
        "state": state,
        "words": label,
        "value": f"{reading.value:f}" if reading else None,
        "unit": reading.unit.replace("C", "°C") if reading else None,
        "read_at": reading.taken_at.isoformat() if reading else None,
        "detail": detail,
        "simulated": identity.simulated if identity else settings.port_is_simulated,
    }

"""The lab as a server has it: its ports kept open, and in a demonstration, simulated hands."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from time import monotonic
from typing import Self

from typing_extensions import TypedDict

from daq.bench.amend import require_turn
from daq.bench.between_steps import check_zero
from daq.bench.search import find_run
from daq.bench.steps import do_step
from daq.equipment.instruments import Connect, record_restart
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.rehearsal import Rehearsal
from daq.runs.run import Run
from daq.runs.steps import Entry
from daq.web.workers import Display, PortWorker
from db.errors import StoreError
from drivers.errors import InstrumentError
from drivers.instrument import Instrument
from drivers.reading import Identity
from drivers.settings import InstrumentSettings

_PARTING_S = 1.0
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
    detail: str
    simulated: bool


class Station:
    def __init__(self, lab: Lab, owner: str, hands: Rehearsal | None = None) -> None:
        self.lab = lab
        self.hands = hands
        self.stopping = threading.Event()
        self._turns: dict[int, threading.Lock] = {}
        by_port: dict[str, dict[str, InstrumentSettings]] = defaultdict(dict)
        for name, settings in lab.settings.instruments.items():
            if settings.port:
                by_port[settings.port][name] = settings
        self._workers = {
            port: PortWorker(port, named, owner, self._record_restart)
            for port, named in by_port.items()
        }

    def __enter__(self) -> Self:
        for worker in self._workers.values():
            worker.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        deadline = monotonic() + _PARTING_S
        for worker in self._workers.values():
            worker.join(max(deadline - monotonic(), 0))

    def stop(self) -> None:
        self.stopping.set()
        for worker in self._workers.values():
            worker.stop()

    def displays(self) -> list[DisplayView]:
        """Every instrument as it last was. No port is waited for."""
        return [
            _display_view(
                name,
                settings,
                self._workers[settings.port].displays[name] if settings.port else None,
            )
            for name, settings in self.lab.settings.instruments.items()
        ]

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
        return self._workers[self.lab.settings.instruments[instrument].port or ""]

    def _lending(self, instrument: str, by_hand: Callable[[Rehearsal], object]) -> Connect:
        @contextmanager
        def connect(settings: InstrumentSettings) -> Iterator[Instrument]:
            with self._worker(instrument).lend(instrument) as lent:
                if self.hands:
                    by_hand(self.hands)
                yield lent

        return connect

    def _record_restart(self, name: str, identity: Identity, received: bytes) -> None:
        try:
            record_restart(self.lab, name, identity, received)
        except (Refused, InstrumentError, StoreError) as error:  # the worker must live on
            logging.getLogger(__name__).error("The restart of %s is not on record: %s", name, error)


def _display_view(name: str, settings: InstrumentSettings, display: Display | None) -> DisplayView:
    state = display.state if display else "manual"
    if state == "stable" and settings.kind == "thermometer":
        state = "live"  # a thermometer says nothing of stability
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
        "detail": detail,
        "simulated": identity.simulated if identity else settings.port_is_simulated,
    }

"""Keeping the LIMS folder up to date while the server runs, whichever process did the work."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.lab.errors import Refused
from daq.lab.settings import load_settings
from daq.lims import outbox
from daq.web.instrument_manager import InstrumentManager
from db.errors import StoreError

_LOOK_EVERY_S = 1.0
_ROUND_S = 2.0
_PATIENCE_S = 5.0  # a share that hangs must not hold the bench up


class Courier:
    def __init__(self, station: InstrumentManager) -> None:
        self._station = station
        self._turn = threading.Condition()
        self._asked = self._answered = 0
        self._busy_since: float | None = None
        self._is_running = self._is_behind = False

    @property
    def is_wanted(self) -> bool:
        return self._is_running and outbox.is_in_use(self._station.lab)

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._work, daemon=True)
        self._is_running = True
        thread.start()
        try:
            yield
        finally:
            with self._turn:
                self._is_running = False
                self._turn.notify_all()
            thread.join(_PATIENCE_S)

    def before_a_change(self) -> None:
        with suppress(StoreError):  # the change itself will meet that
            outbox.begin(self._station.lab)

    def after_a_change(self) -> None:
        """Wait until its files are written, unless that may take long."""
        with self._turn:
            self._asked = asked = self._asked + 1
            self._turn.notify_all()
            if not self._is_behind:
                waited_s = monotonic() - self._busy_since if self._busy_since else 0
                self._turn.wait_for(lambda: self._answered >= asked, _PATIENCE_S - waited_s)

    def _work(self) -> None:
        outbox.remove_abandoned_drafts(self._station.lab)
        while self._is_running:
            with self._turn:
                asked, self._busy_since = self._asked, monotonic()
            self._is_behind = self._write()
            with self._turn:
                self._answered, self._busy_since = asked, None
                self._turn.notify_all()
                self._turn.wait_for(
                    lambda: self._asked > self._answered or not self._is_running,
                    0 if self._is_behind else _LOOK_EVERY_S,
                )

    def _write(self) -> bool:
        """Whether there is more to do at once. An edit of lab.toml needs no visitor to count."""
        with suppress(Refused, OSError):
            if load_settings(self._station.lab.folder).lims != self._station.lab.settings.lims:
                self._station.follow_the_file()
        lab = self._station.lab
        return outbox.is_in_use(lab) and outbox.is_behind(outbox.write_waiting(lab, _ROUND_S))


class Prompting:
    """The answer to a request that may have changed something waits for its files."""

    def __init__(self, app: ASGIApp, courier: Courier) -> None:
        self._app, self._courier = app, courier

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_afterwards(message: Message) -> None:
            if message["type"] == "http.response.start" and self._courier.is_wanted:
                await run_in_threadpool(self._courier.after_a_change)
            await send(message)

        may_change = scope["method"] not in ("GET", "HEAD")
        if may_change and self._courier.is_wanted:
            await run_in_threadpool(self._courier.before_a_change)
        await self._app(scope, receive, send_afterwards if may_change else send)

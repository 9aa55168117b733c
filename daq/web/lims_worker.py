"""Keep the LIMS folder up to date while the server runs, whichever process made a change."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from starlette.concurrency import run_in_threadpool
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daq.lab.errors import Refused
from daq.lab.settings_file import load_settings
from daq.lims import outbox
from daq.web.instrument_manager import InstrumentManager
from db.errors import StoreError

_POLL_INTERVAL_S = 1.0
_BATCH_S = 2.0
_MAX_WAIT_S = 5.0  # an unresponsive network share must not delay work at the bench


class LimsExportWorker:
    """A background thread that writes the LIMS files, periodically and on request."""

    def __init__(self, instruments: InstrumentManager) -> None:
        self._instruments = instruments
        self._condition = threading.Condition()
        self._requested = self._completed = 0
        self._busy_since: float | None = None
        self._is_running = self._has_backlog = False

    @property
    def is_active(self) -> bool:
        """Whether the thread is running and a LIMS folder is in use."""
        return self._is_running and outbox.is_in_use(self._instruments.lab)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run the thread for the duration of the block."""
        thread = threading.Thread(target=self._run, daemon=True)
        self._is_running = True
        thread.start()
        try:
            yield
        finally:
            with self._condition:
                self._is_running = False
                self._condition.notify_all()
            thread.join(_MAX_WAIT_S)

    def prepare(self) -> None:
        """Record the first use of the LIMS folder, so that the coming change gets a file."""
        with suppress(StoreError):  # the request itself reports a storage error
            outbox.record_first_use(self._instruments.lab)

    def flush(self) -> None:
        """Request an export and wait for it, unless there is a backlog or the folder is slow."""
        with self._condition:
            self._requested = request_count = self._requested + 1
            self._condition.notify_all()
            if not self._has_backlog:
                waited_s = monotonic() - self._busy_since if self._busy_since else 0
                self._condition.wait_for(
                    lambda: self._completed >= request_count, _MAX_WAIT_S - waited_s
                )

    def _run(self) -> None:
        outbox.remove_abandoned_drafts(self._instruments.lab)
        while self._is_running:
            with self._condition:
                request_count, self._busy_since = self._requested, monotonic()
            self._has_backlog = self._write_batch()
            with self._condition:
                self._completed, self._busy_since = request_count, None
                self._condition.notify_all()
                self._condition.wait_for(
                    lambda: self._requested > self._completed or not self._is_running,
                    0 if self._has_backlog else _POLL_INTERVAL_S,
                )

    def _write_batch(self) -> bool:
        """Write pending files, and return whether more remain.

        An edit of lab.toml takes effect here even if no page has been requested since.
        """
        with suppress(Refused, OSError):
            if (
                load_settings(self._instruments.lab.folder).lims
                != self._instruments.lab.settings.lims
            ):
                self._instruments.reload_if_edited()
        lab = self._instruments.lab
        return outbox.is_in_use(lab) and outbox.has_backlog(outbox.write_pending(lab, _BATCH_S))


class LimsFlushMiddleware:
    """Delay the response to a modifying request until its LIMS files have been written."""

    def __init__(self, app: ASGIApp, worker: LimsExportWorker) -> None:
        self._app, self._worker = app, worker

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_after_flush(message: Message) -> None:
            if message["type"] == "http.response.start" and self._worker.is_active:
                await run_in_threadpool(self._worker.flush)
            await send(message)

        may_change = scope["method"] not in ("GET", "HEAD")
        if may_change and self._worker.is_active:
            await run_in_threadpool(self._worker.prepare)
        await self._app(scope, receive, send_after_flush if may_change else send)

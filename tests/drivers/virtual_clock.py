"""A clock that advances only while the driver and its instruments are all waiting.

The ports and threads are real, but a deadline counts simulated seconds. So a slow machine cannot
cause a timeout, and waiting for a timeout takes almost no real time.
"""

import threading
from select import select

_CALL_S = 0.0005  # each wait by the driver takes at least this, so that polling loops end
_DELIVERY_REAL_S = 0.001  # for the kernel to deliver bytes that have just been sent
_WAKE_REAL_S = 0.005  # instruments also serve a test that is not waiting on this clock


def _readable(descriptors, wait_s=0):
    return select(descriptors, [], [], wait_s)[0] if descriptors else []


def _instrument_threads():
    """Return the threads of fakes and simulators. Python names a thread after its target."""
    return {thread for thread in threading.enumerate() if thread.name.endswith("(_serve)")}


class VirtualClock:
    """Replaces `monotonic`, `sleep` and `select`. Only the thread that creates it advances it."""

    def __init__(self):
        self._now_s = 1000.0
        self._driver = threading.current_thread()
        self._unrelated = _instrument_threads()
        self._waits = {}  # by instrument thread: its descriptors and its deadline
        self._changed = threading.Condition()

    def monotonic(self):
        return self._now_s

    def sleep(self, seconds):
        self.select([], [], [], seconds)

    def select(self, descriptors, _writable, _failed, wait_s):
        is_driver = threading.current_thread() is self._driver
        wait = self._wait_as_driver if is_driver else self._wait_as_instrument
        with self._changed:
            return wait(list(descriptors), wait_s), [], []

    def _wait_as_instrument(self, descriptors, wait_s):
        """Wait for the driver. This may return early, so instruments must check the time."""
        if not _readable(descriptors):
            self._waits[threading.current_thread()] = descriptors, self._now_s + max(wait_s, 1e-6)
            self._changed.notify_all()
            self._changed.wait(_WAKE_REAL_S)
            del self._waits[threading.current_thread()]
        return _readable(descriptors)

    def _wait_as_driver(self, descriptors, wait_s):
        deadline = self._now_s + wait_s
        self._now_s += _CALL_S
        delivery_s = _DELIVERY_REAL_S if wait_s else 0
        while True:
            self._let_instruments_work()
            if (ready := _readable(descriptors)) or self._now_s >= deadline:
                return ready
            watched = [descriptor for waited, _ in self._waits.values() for descriptor in waited]
            if not _readable(descriptors + watched, delivery_s):
                self._now_s = min([deadline, *(due for _, due in self._waits.values())])
                delivery_s = 0

    def _let_instruments_work(self):
        while not all(map(self._is_waiting, _instrument_threads() - self._unrelated)):
            self._changed.notify_all()
            self._changed.wait(_WAKE_REAL_S)

    def _is_waiting(self, thread):
        descriptors, due = self._waits.get(thread, ([], 0))
        return due > self._now_s and not _readable(descriptors)

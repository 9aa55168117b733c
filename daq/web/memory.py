"""The little that the server remembers between requests. None of it is a record."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

T = TypeVar("T")

_FORMS_KEPT = 1000


class Memory(Generic[T]):
    """The latest few values, by key."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: dict[str, T] = {}
        self._lock = threading.Lock()

    def get(self, key: str) -> T | None:
        return self._values.get(key)

    def keep(self, key: str, value: T) -> T:
        """The value under this key, which is the given one unless there was one already."""
        with self._lock:
            kept = self._values.setdefault(key, value)
            if len(self._values) > self._size:
                del self._values[next(iter(self._values))]
            return kept


@dataclass
class _Sending:
    lock: threading.Lock = field(default_factory=threading.Lock)
    led_to: str | None = None


class Once:
    """A form that is sent twice is acted on once, and both times leads to the same page."""

    def __init__(self) -> None:
        self._forms: Memory[_Sending] = Memory(_FORMS_KEPT)

    def __call__(self, key: str, act: Callable[[], str]) -> str:
        sending = self._forms.keep(key, _Sending())
        with sending.lock:
            sending.led_to = sending.led_to or act()
            return sending.led_to

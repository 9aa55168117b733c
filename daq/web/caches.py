"""In-memory caches that last between requests. Nothing here is a laboratory record."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

T = TypeVar("T")

_MAX_SUBMISSIONS = 1000


class BoundedCache(Generic[T]):
    """A bounded, thread-safe cache that drops its oldest entry when it is full."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: dict[str, T] = {}
        self._lock = threading.Lock()

    def get(self, key: str) -> T | None:
        """Return the value for a key, or None."""
        return self._values.get(key)

    def get_or_store(self, key: str, value: T) -> T:
        """Store a value unless the key already has one, and return the stored value."""
        with self._lock:
            stored = self._values.setdefault(key, value)
            if len(self._values) > self._size:
                del self._values[next(iter(self._values))]
            return stored


@dataclass
class _Submission:
    lock: threading.Lock = field(default_factory=threading.Lock)
    redirect_url: str | None = None


class IdempotencyGuard:
    """Ensures that a form that is submitted twice is processed only once."""

    def __init__(self) -> None:
        self._submissions: BoundedCache[_Submission] = BoundedCache(_MAX_SUBMISSIONS)

    def __call__(self, key: str, action: Callable[[], str]) -> str:
        """Run the action unless it has succeeded for this key, and return its redirect address."""
        submission = self._submissions.get_or_store(key, _Submission())
        with submission.lock:
            submission.redirect_url = submission.redirect_url or action()
            return submission.redirect_url

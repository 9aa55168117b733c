"""Long work, done aside while a page shows how far it has come."""

import logging
import secrets
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.lab.errors import EXPECTED_ERRORS, Conflict, Failure, NotFound, Refused

_AT_ONCE = 3
_KEPT = 12


@dataclass(frozen=True)
class Outcome:
    good: bool
    sentence: str
    lines: Sequence[str] = ()
    file: Path | None = None


@dataclass
class Job:
    title: str
    operator: str
    back: str  # the page that it was started from
    key: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    done: int = 0
    total: int = 0
    outcome: Outcome | None = None
    finished: threading.Event = field(default_factory=threading.Event)
    _unwanted: bool = False
    _scratch: TemporaryDirectory[str] | None = None

    def advance(self, done: int, total: int) -> None:
        if self._unwanted:
            raise Refused("The server was stopped.")
        self.done, self.total = done, total

    def folder(self) -> Path:
        """For the file that it makes. Only this user can read it, and it goes with the job."""
        self._scratch = self._scratch or TemporaryDirectory(ignore_cleanup_errors=True)
        return Path(self._scratch.name)

    def do(self, work: Callable[["Job"], Outcome]) -> None:
        try:
            self.outcome = work(self)
        except (*EXPECTED_ERRORS, OSError) as error:
            self.outcome = Outcome(False, Failure.of(error).message)
        except Exception:
            logging.getLogger(__name__).exception("%s failed", self.title)
            self.outcome = Outcome(False, "pycnolab met an error. Report what the server printed.")
        self.finished.set()

    def drop(self) -> None:
        self._unwanted = True
        if self._scratch:
            self._scratch.cleanup()


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()

    def start(self, job: Job, work: Callable[[Job], Outcome]) -> str:
        """Gives the address of its page."""
        with self._lock:
            finished = [each for each in self._jobs.values() if each.finished.is_set()]
            if len(self._jobs) - len(finished) >= _AT_ONCE:
                raise Conflict("The server is busy with other long work. Try again shortly.")
            for old in finished[:-_KEPT]:
                self._jobs.pop(old.key).drop()
            self._jobs[job.key] = job
        threading.Thread(target=job.do, args=(work,), daemon=True).start()
        return f"/jobs/{job.key}"

    def of(self, operator: str) -> list[Job]:
        """The latest first."""
        return [job for job in [*self._jobs.values()][::-1] if job.operator == operator]

    def find(self, key: str, operator: str) -> Job:
        for job in self.of(operator):
            if job.key == key:
                return job
        raise NotFound("That work is no longer kept, or was someone else's. Start it again.")

    def drop_all(self) -> None:
        for job in [*self._jobs.values()]:
            job.drop()

"""Background jobs, whose progress a page shows."""

import logging
import secrets
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.lab.errors import EXPECTED_ERRORS, Conflict, Failure, NotFound, Refused

_MAX_RUNNING_JOBS = 3
_MAX_FINISHED_JOBS = 12


@dataclass(frozen=True)
class Outcome:
    """The result of a job: whether it succeeded, a summary, details and an optional file."""

    succeeded: bool
    summary: str
    lines: Sequence[str] = ()
    file: Path | None = None


@dataclass
class Job:
    """A background task and its progress. `outcome` is None until it has finished."""

    title: str
    operator: str
    return_url: str  # the page that it was started from
    key: str = field(default_factory=lambda: secrets.token_urlsafe(16))
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    done: int = 0
    total: int = 0
    outcome: Outcome | None = None
    finished: threading.Event = field(default_factory=threading.Event)
    _is_cancelled: bool = False
    _temporary_folder: TemporaryDirectory[str] | None = None

    def advance(self, done: int, total: int) -> None:
        """Record the progress, or raise Refused if the job was cancelled."""
        if self._is_cancelled:
            raise Refused("The server was stopped.")
        self.done, self.total = done, total

    def folder(self) -> Path:
        """Return a private temporary folder for the job's output, deleted with the job."""
        self._temporary_folder = self._temporary_folder or TemporaryDirectory(
            ignore_cleanup_errors=True
        )
        return Path(self._temporary_folder.name)

    def run(self, work: Callable[["Job"], Outcome]) -> None:
        """Do the work and store its outcome. An error becomes a failed outcome."""
        try:
            self.outcome = work(self)
        except (*EXPECTED_ERRORS, OSError) as error:
            self.outcome = Outcome(False, Failure.from_error(error).message)
        except Exception:
            logging.getLogger(__name__).exception("%s failed", self.title)
            self.outcome = Outcome(
                False,
                "An internal error occurred in pycnolab. Report the error text from the server's "
                "terminal.",
            )
        self.finished.set()

    def discard(self) -> None:
        """Cancel the job and delete its files."""
        self._is_cancelled = True
        if self._temporary_folder:
            self._temporary_folder.cleanup()


class Jobs:
    """The running and recently finished jobs of a server."""

    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()

    def start(self, job: Job, work: Callable[[Job], Outcome]) -> str:
        """Start a job in a thread, and return the address of its progress page."""
        with self._lock:
            finished = [other for other in self._jobs.values() if other.finished.is_set()]
            if len(self._jobs) - len(finished) >= _MAX_RUNNING_JOBS:
                raise Conflict(
                    "The server is busy with other background tasks. Try again in a few minutes."
                )
            for old in finished[:-_MAX_FINISHED_JOBS]:
                self._jobs.pop(old.key).discard()
            self._jobs[job.key] = job
        threading.Thread(target=job.run, args=(work,), daemon=True).start()
        return f"/jobs/{job.key}"

    def for_operator(self, operator: str) -> list[Job]:
        """Return an operator's jobs, newest first."""
        return [job for job in [*self._jobs.values()][::-1] if job.operator == operator]

    def find(self, key: str, operator: str) -> Job:
        """Return an operator's job, or raise NotFound."""
        for job in self.for_operator(operator):
            if job.key == key:
                return job
        raise NotFound(
            "This background task has expired or belongs to another user. Start the task again."
        )

    def discard_all(self) -> None:
        """Cancel all jobs and delete their files."""
        for job in [*self._jobs.values()]:
            job.discard()

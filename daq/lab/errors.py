"""Refusals, and how any expected error is reported."""

import errno
from dataclasses import dataclass, field
from typing import Any

from typing_extensions import TypedDict

from daq.messages import Message, Operation, UserError, suggest
from daq.methods.errors import OutsideMethod
from db.errors import StoreError
from drivers.errors import InstrumentError


class Refused(UserError):
    """The input cannot be used. The message names the cause and the next thing to try."""

    code = "refused"

    def details(self) -> list[dict[str, Any]]:
        """The separate findings behind the message, for programs."""
        return []


class NotFound(Refused):
    code = "not-found"


class Conflict(Refused):
    """The records moved on while the request was under way."""

    code = "conflict"


class NotAllowed(Refused):
    """The person is not who they must be for this."""

    code = "not-allowed"


EXPECTED_ERRORS = (Refused, OutsideMethod, InstrumentError, StoreError)
# No space, the user's quota, and the largest file that the disk or the user is allowed.
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_disk_full(error: BaseException) -> bool:
    if not isinstance(error, OSError):
        return False
    # The tempfile module reports this when it cannot write a trial file in any folder.
    return error.errno in _DISK_FULL or "No usable temporary directory" in str(error)


def message_of(error: BaseException) -> Message:
    """Return an error's message with its action. `db` and `drivers` give the action by its name."""
    operation = getattr(error, "operation", None)
    return Message(str(error), suggest(Operation(operation)) if operation else None)


class ErrorView(TypedDict):
    """`code` is as in refused, not-found, conflict or soft-check."""

    code: str
    message: str
    details: list[dict[str, Any]]


class ErrorAnswer(TypedDict):
    error: ErrorView


@dataclass(frozen=True)
class Failure:
    """The one shape of an error, on the command line and over HTTP."""

    code: str
    message: str
    exit_code: int
    details: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        match error:
            case Refused():
                return cls(error.code, str(error), 2, error.details())
            case InstrumentError():
                return cls("instrument-fault", message_of(error), 3)
            case StoreError():
                return cls("storage-fault", message_of(error), 4)
            case OSError() if is_disk_full(error):
                message = (
                    f"{error.filename or 'A file'} could not be written, because the disk is full "
                    f"or a size limit was reached ({error.strerror}). Free some space on that "
                    "disk and in the folder for temporary files, and try again."
                )
                return cls("storage-fault", message, 4)
            case OSError():
                message = (
                    f"{error.filename or 'A file'} could not be used ({error.strerror or error}). "
                    "Check that its folder exists, that you may write there, and the disk's room."
                )
                return cls("storage-fault", message, 4)
            case _:
                return cls("refused", str(error), 2)

    def as_json(self) -> ErrorAnswer:
        return {"error": {"code": self.code, "message": self.message, "details": self.details}}

"""The errors that reject a request, and the form in which any expected error is reported."""

import errno
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from typing_extensions import TypedDict

from daq.messages import Message, Operation, UserError, sentences, suggest
from daq.methods.errors import OutsideMethod
from db.errors import StoreError
from drivers.errors import InstrumentError


class Refused(UserError):
    """The request is rejected. The message names the cause and the remedy."""

    code = "refused"
    field_name: str | None = None  # of the request or form, if one field caused the error

    def about_field(self, name: str) -> Self:
        """Name the field that caused this error, so that a form can show the error beside it."""
        self.field_name = name
        return self

    def field_messages(self) -> Mapping[str, str]:
        """Return the message for each field that caused this error."""
        return {self.field_name: str(self)} if self.field_name else {}

    def details(self) -> list[dict[str, Any]]:
        """Return the separate findings that the message contains, as JSON."""
        return []


class InvalidFields(Refused):
    """One or more fields of a request are not valid. `messages` has a message for each field."""

    def __init__(self, messages: Mapping[str, str]) -> None:
        super().__init__(sentences(*messages.values()))
        self._messages = messages

    def field_messages(self) -> Mapping[str, str]:
        return self._messages


class NotFound(Refused):
    """The requested record does not exist."""

    code = "not-found"


class Conflict(Refused):
    """The records or settings changed while the request was in progress."""

    code = "conflict"


class NotAllowed(Refused):
    """The user is not authenticated, or does not have the required role."""

    code = "not-allowed"


EXPECTED_ERRORS = (Refused, OutsideMethod, InstrumentError, StoreError)
# The disk is full, the user's quota is used up, or the file has reached a size limit.
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_disk_full(error: BaseException) -> bool:
    """Return whether a write failed because of a full disk, a quota or a file size limit."""
    if not isinstance(error, OSError):
        return False
    # The tempfile module reports this when it cannot write a trial file in any folder.
    return error.errno in _DISK_FULL or "No usable temporary directory" in str(error)


def message_of(error: BaseException) -> Message:
    """Return an error's message with its action. `db` and `drivers` give the action by its name."""
    operation = getattr(error, "operation", None)
    return Message(str(error), suggest(Operation(operation)) if operation else None)


class ErrorView(TypedDict):
    """An error. Examples of `code` are refused, not-found, conflict and soft-check."""

    code: str
    message: str
    details: list[dict[str, Any]]


class ErrorResponse(TypedDict):
    """The response to a request that failed."""

    error: ErrorView


@dataclass(frozen=True)
class Failure:
    """An error as the terminal and the web server report it."""

    code: str
    message: str
    exit_code: int
    details: list[dict[str, Any]] = field(default_factory=list)
    field_messages: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_error(cls, error: Exception) -> "Failure":
        """Return the code, message and exit code for an exception."""
        match error:
            case Refused():
                return cls(error.code, str(error), 2, error.details(), error.field_messages())
            case InstrumentError():
                return cls("instrument-fault", message_of(error), 3)
            case StoreError():
                return cls("storage-fault", message_of(error), 4)
            case OSError() if is_disk_full(error):
                message = Message(
                    "{file} could not be written, because the disk is full or a size limit was "
                    "reached ({cause}). Free some space on that disk and in the folder for "
                    "temporary files, and try again.",
                    file=error.filename or "A file",
                    cause=error.strerror,
                )
                return cls("storage-fault", message, 4)
            case OSError():
                message = Message(
                    "{file} could not be used ({cause}). Check that the folder exists, that you "
                    "have permission to write to the folder, and that the disk has free space.",
                    file=error.filename or "A file",
                    cause=error.strerror or str(error),
                )
                return cls("storage-fault", message, 4)
            case _:
                return cls("refused", str(error), 2)

    def as_json(self) -> ErrorResponse:
        """Return the error as the API and the terminal's JSON output show it."""
        return {"error": {"code": self.code, "message": self.message, "details": self.details}}

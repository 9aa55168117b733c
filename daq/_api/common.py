"""Convert the arguments, errors and warnings of calls to the Python API."""

import decimal
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

from daq.commands import with_commands
from daq.lab.errors import EXPECTED_ERRORS, Failure

AnyPath = str | os.PathLike[str]

# Python's own defaults, which the command runs with. A script may have set fewer digits.
_DECIMAL_CONTEXT = decimal.Context(
    prec=28,
    rounding=decimal.ROUND_HALF_EVEN,
    Emin=-999_999,
    Emax=999_999,
    capitals=1,
    clamp=0,
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
)


class Refused(ValueError):
    """The input cannot be used, or there is no result. The command's exit code is 2."""

    __module__ = "daq"


class InstrumentFault(Exception):
    """The instrument gave no reading. The command's exit code is 3."""

    __module__ = "daq"


class StorageFault(Exception):
    """The database or a file could not be read. The command's exit code is 4."""

    __module__ = "daq"


class ResultWarning(UserWarning):
    """A warning about a result, which is shown even if a script uses only the number."""

    __module__ = "daq"


_ERRORS_BY_EXIT_CODE = {2: Refused, 3: InstrumentFault, 4: StorageFault}


@contextmanager
def command_context() -> Iterator[None]:
    """Use the command's decimal context, and raise expected errors as the public error types."""
    try:
        with decimal.localcontext(_DECIMAL_CONTEXT):
            yield
    except (*EXPECTED_ERRORS, OSError) as error:
        failure = Failure.from_error(error)
        raise _ERRORS_BY_EXIT_CODE[failure.exit_code](with_commands(failure.message)) from None


def as_texts(messages: Iterable[str]) -> tuple[str, ...]:
    """Return messages as plain text that includes their advice, as the command prints them."""
    return tuple(map(with_commands, messages))


def warn(messages: Iterable[str]) -> None:
    """Issue a ResultWarning for each message, at the script line that called the API function."""
    for text in as_texts(messages):
        warnings.warn(text, ResultWarning, stacklevel=3)


def as_option_text(value: object, keyword: str) -> str:
    """Return an argument as command-line text. A float is converted as Python prints it."""
    if isinstance(value, bool) or not isinstance(value, str | Decimal | float | int):
        raise Refused(f"{keyword} must be text or a number, not {value!r}.")
    return str(value)


def as_path(value: object, keyword: str) -> Path:
    """Return an argument as a path, or raise Refused. `keyword` names the argument in the error."""
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or not name or "\0" in name:
        raise Refused(f"{keyword} must be a path, not {value!r:.60}.")
    return Path(name)

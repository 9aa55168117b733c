"""What every call shares: how its arguments come in, and how its errors and warnings go out."""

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
_ARITHMETIC = decimal.Context(
    prec=28,
    rounding=decimal.ROUND_HALF_EVEN,
    Emin=-999_999,
    Emax=999_999,
    capitals=1,
    clamp=0,
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow],
)


class Refused(ValueError):
    """The input cannot be used, or there is no result to give. The command exits with 2."""

    __module__ = "daq"


class InstrumentFault(Exception):
    """There is no reading. The command exits with 3."""

    __module__ = "daq"


class StorageFault(Exception):
    """The records or a file could not be read. The command exits with 4."""

    __module__ = "daq"


class ResultWarning(UserWarning):
    """A reason to doubt a result, so that a script that takes only the number still shows it."""

    __module__ = "daq"


_BY_EXIT_CODE = {2: Refused, 3: InstrumentFault, 4: StorageFault}


@contextmanager
def as_the_command() -> Iterator[None]:
    """With its arithmetic, and its errors under their public names."""
    try:
        with decimal.localcontext(_ARITHMETIC):
            yield
    except (*EXPECTED_ERRORS, OSError) as error:
        failure = Failure.of(error)
        raise _BY_EXIT_CODE[failure.exit_code](with_commands(failure.message)) from None


def warn(doubts: Iterable[str]) -> None:
    """At the line of the user's script that called our caller."""
    for doubt in doubts:
        warnings.warn(doubt, ResultWarning, stacklevel=3)


def as_typed(value: object, keyword: str) -> str:
    """As it would stand on the command line. A float counts as it prints."""
    if isinstance(value, bool) or not isinstance(value, str | Decimal | float | int):
        raise Refused(f"{keyword} must be text or a number, not {value!r}.")
    return str(value)


def as_path(value: object, keyword: str) -> Path:
    name = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(name, str) or not name or "\0" in name:
        raise Refused(f"{keyword} must be a path, not {value!r:.60}.")
    return Path(name)

"""What all commands share: the flags `--lab`, `--operator` and `--json`, and the output."""

import functools
import getpass
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from daq.commands import for_scripts, with_commands
from daq.lab.standard_folders import default_folder

if TYPE_CHECKING:
    from daq.lab.folder import Lab

NEGATIVE_VERDICT = 1
_OUTBOX_TIMEOUT_S = 10.0


@dataclass(frozen=True)
class Invocation:
    """The common options of one command invocation."""

    folder_option: Path | None
    operator_option: str | None
    as_json: bool

    @property
    def folder(self) -> Path:
        """The lab folder: the value of `--lab`, or else the default folder."""
        return self.folder_option or default_folder()

    @property
    def operator(self) -> str:
        """The operator's name: the value of `--operator`, or else the login name."""
        if self.operator_option is not None:
            return self.operator_option
        try:
            return getpass.getuser()
        except (ImportError, KeyError, OSError):
            raise click.UsageError(
                "The login name could not be determined. Enter your name with --operator NAME."
            ) from None

    @property
    def interactive(self) -> bool:
        """Whether the command may prompt the user."""
        return not self.as_json and sys.stdin.isatty() and sys.stdout.isatty()

    def lab(self, *, tending: bool = True) -> "Lab":
        """Open the lab until the command ends, and by default write pending LIMS files then."""
        from daq.lab.folder import Lab

        context = click.get_current_context()
        lab = context.with_resource(Lab.open(self.folder, self.operator))
        if tending:
            context.with_resource(flush_lims_afterwards(lab))
        return lab

    def output(self, data: Mapping[str, object], for_people: str | Callable[[], object]) -> None:
        """Print `data` with --json. Otherwise, print the text or call the function that prints."""
        if self.as_json:
            print_json(data)
        elif isinstance(for_people, str):
            echo(for_people)
        else:
            for_people()


@contextmanager
def flush_lims_afterwards(lab: "Lab") -> Iterator[None]:
    """Write the pending files to the LIMS folder when the block ends, even after an error."""
    if lab.settings.lims.outbox is None or lab.store.read_only:
        yield
        return
    from daq.lims import outbox
    from db.errors import StoreError

    with suppress(StoreError):  # a command that only reads must still work
        outbox.record_first_use(lab)
    try:
        yield
    finally:
        result = outbox.write_pending(lab, _OUTBOX_TIMEOUT_S)
        remarks = (entry["remark"] for entry in outbox.files_with_remarks(result["files"]))
        for warning in filter(None, [*remarks, result["trouble"]]):
            print_warning(warning)


def echo(message: object = "", *, err: bool = False, nl: bool = True, **style: Any) -> None:
    """Print a message with its actions as commands. `click.echo` would drop the actions."""
    text = with_commands(message)
    click.echo(click.style(text, **style) if style else text, err=err, nl=nl)


def print_warning(message: object) -> None:
    """Print a warning, with its actions as commands, on standard error."""
    echo(f"Warning: {with_commands(message)}", err=True)


def print_json(data: Mapping[str, object]) -> None:
    """Print one JSON object, with the actions of its messages as commands."""
    click.echo(json.dumps(for_scripts(dict(data)), allow_nan=False))


def with_invocation(function: Callable[..., None]) -> Callable[..., None]:
    """Add --lab, --operator and --json to a command, and pass them as one `Invocation`."""

    @click.option(
        "--lab",
        "folder",
        envvar="PYCNOLAB_LAB",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help="The lab folder. Default: the variable PYCNOLAB_LAB, or else the user's data folder.",
    )
    @click.option(
        "--operator",
        envvar="PYCNOLAB_OPERATOR",
        metavar="NAME",
        help="The name under which the work is recorded. Default: the variable "
        "PYCNOLAB_OPERATOR, or else the login name.",
    )
    @click.option(
        "--json",
        "as_json",
        is_flag=True,
        help="Print the result in JSON format, for other programs to read. The command asks no "
        "questions.",
    )
    @functools.wraps(function)
    def command(folder: Path | None, operator: str | None, as_json: bool, **options: Any) -> None:
        function(Invocation(folder, operator, as_json), **options)

    return command

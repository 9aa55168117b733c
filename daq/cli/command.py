"""What every command shares: `--lab`, `--operator`, `--json`, and the way it answers."""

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
from daq.lab.default_folder import default_folder

if TYPE_CHECKING:
    from daq.lab.folder import Lab

NEGATIVE_VERDICT = 1
_OUTBOX_LIMIT_S = 10.0


@dataclass(frozen=True)
class Call:
    """One use of a command."""

    given_folder: Path | None
    given_operator: str | None
    as_json: bool

    @property
    def folder(self) -> Path:
        return self.given_folder or default_folder()

    @property
    def operator(self) -> str:
        if self.given_operator is not None:
            return self.given_operator
        try:
            return getpass.getuser()
        except (ImportError, KeyError, OSError):
            raise click.UsageError("There is no login name. Give --operator NAME.") from None

    @property
    def interactive(self) -> bool:
        return not self.as_json and sys.stdin.isatty() and sys.stdout.isatty()

    def lab(self, *, tending: bool = True) -> "Lab":
        """The lab, open until the command ends."""
        from daq.lab.folder import Lab

        context = click.get_current_context()
        lab = context.with_resource(Lab.open(self.folder, self.operator))
        if tending:
            context.with_resource(tending_the_outbox(lab))
        return lab

    def answer(self, data: Mapping[str, object], for_people: str | Callable[[], object]) -> None:
        """Print `data` under --json; otherwise the text, or whatever the function prints."""
        if self.as_json:
            print_json(data)
        elif isinstance(for_people, str):
            echo(for_people)
        else:
            for_people()


@contextmanager
def tending_the_outbox(lab: "Lab") -> Iterator[None]:
    """When the command ends, however it ends, the LIMS folder gets what waits for it."""
    if lab.settings.lims.outbox is None or lab.store.read_only:
        yield
        return
    from daq.lims import outbox
    from db.errors import StoreError

    with suppress(StoreError):  # a command that only reads must still work
        outbox.begin(lab)
    try:
        yield
    finally:
        done = outbox.write_waiting(lab, _OUTBOX_LIMIT_S)
        remarks = (each["remark"] for each in outbox.remarks_in(done["files"]))
        for warning in filter(None, [*remarks, done["trouble"]]):
            print_warning(warning)


def echo(message: object = "", *, err: bool = False, nl: bool = True, **style: Any) -> None:
    """Print a message with its actions as commands. `click.echo` would drop the actions."""
    text = with_commands(message)
    click.echo(click.style(text, **style) if style else text, err=err, nl=nl)


def print_warning(message: object) -> None:
    """Print a warning, with its actions as commands, on standard error."""
    echo(f"Warning: {with_commands(message)}", err=True)


def print_json(data: Mapping[str, object]) -> None:
    click.echo(json.dumps(for_scripts(dict(data)), allow_nan=False))


def with_call(function: Callable[..., None]) -> Callable[..., None]:
    """Add the three common flags to a command, and hand them to it as its first argument."""

    @click.option(
        "--lab",
        "folder",
        envvar="PYCNOLAB_LAB",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="DIR",
        help="The lab folder (or PYCNOLAB_LAB).",
    )
    @click.option(
        "--operator",
        envvar="PYCNOLAB_OPERATOR",
        metavar="NAME",
        help="Who is working (or PYCNOLAB_OPERATOR; default: the login name).",
    )
    @click.option("--json", "as_json", is_flag=True, help="Answer in JSON and ask nothing.")
    @functools.wraps(function)
    def command(folder: Path | None, operator: str | None, as_json: bool, **options: Any) -> None:
        function(Call(folder, operator, as_json), **options)

    return command

"""`backup` and `restore`."""

from pathlib import Path

import click

from daq.audit import backup as backups
from daq.audit.verify import Verification
from daq.cli.audit import print_verification
from daq.cli.command import NEGATIVE_VERDICT, Call, with_call
from daq.cli.display import progress

_file_argument = click.argument("file", type=click.Path(dir_okay=False, path_type=Path))


@click.command()
@_file_argument
@with_call
def backup(call: Call, file: Path) -> None:
    """Copy the lab folder into one verified file. The lab may be in use meanwhile.

    The file holds the lab's signing key, so guard it as you guard the lab.
    """
    with progress("Verifying the copy") as advance:
        found = backups.back_up(call.folder, file, advance)
    _report(
        call,
        file,
        found,
        f"Wrote {file}. It holds the lab's signing key, once there is one: "
        "keep it safe, and on another disk.",
    )


@click.command()
@_file_argument
@with_call
def restore(call: Call, file: Path) -> None:
    """Make a lab from a backup, in a folder that is new or empty."""
    with progress("Verifying the backup") as advance:
        manifest, found = backups.restore(file, call.folder, advance)
    _report(
        call,
        file,
        found,
        f"Restored the lab into {call.folder}, as it was on {manifest.made_at:%Y-%m-%d %H:%M} UTC. "
        "Run and certificate numbers given out after that will be given out again.",
    )


def _report(call: Call, file: Path, found: Verification, done: str) -> None:
    def for_people() -> None:
        click.echo(done)
        print_verification(found)

    call.answer({"file": file, "lab": call.folder, **found.as_json()}, for_people)
    if not found.ok:
        click.get_current_context().exit(NEGATIVE_VERDICT)

"""`backup` and `restore`."""

from pathlib import Path

import click

from daq.audit import restore as restoring
from daq.audit.backup import back_up
from daq.audit.verify import Verification
from daq.cli.audit import print_verification
from daq.cli.command import NEGATIVE_VERDICT, Call, with_call
from daq.cli.display import progress
from daq.lab.errors import Refused
from daq.lab.numbering import CERTIFICATE, REPORT, paper_name, paper_number

_file_argument = click.argument("file", type=click.Path(dir_okay=False, path_type=Path))


@click.command()
@_file_argument
@with_call
def backup(call: Call, file: Path) -> None:
    """Copy the lab folder into one verified file. The lab may be in use meanwhile.

    The file holds the lab's signing key, so guard it as you guard the lab.
    """
    with progress("Verifying the copy") as advance:
        found = back_up(call.folder, file, advance)
    is_whole = found.ok and not found.lacks

    def for_people() -> None:
        if found.lacks:
            click.secho(f"Wrote {file}, but it is NOT WHOLE.", fg="red", bold=True)
            click.echo("\n".join([*found.lacks, *found.elsewhere, *map(str, found.problems)]))
            return
        click.echo(
            f"Wrote {file}. It holds the lab's signing key, if the lab folder does: "
            "keep it safe, and on another disk."
        )
        print_verification(found)

    call.answer({**_about(call, file, found), "ok": is_whole}, for_people)
    if not is_whole:
        click.get_current_context().exit(NEGATIVE_VERDICT)


@click.command()
@_file_argument
@click.option(
    "--last-certificate",
    metavar="NUMBER",
    help="The last that the lost lab issued, if you are sure. Numbers then go on from it.",
)
@click.option("--last-report", metavar="NUMBER", help="Likewise, of reports; 0 for none.")
@with_call
def restore(call: Call, file: Path, last_certificate: str | None, last_report: str | None) -> None:
    """Make a lab from a backup, in a folder that is new or empty.

    Its certificates and reports go on from a far higher number, so that none is given twice.
    """
    last = restoring.LastGiven(
        _number_in(last_certificate, CERTIFICATE), _number_in(last_report, REPORT)
    )
    with progress("Verifying the backup") as advance:
        done = restoring.restore(file, call.folder, call.operator, advance, last)

    def for_people() -> None:
        made_at = f"{done.manifest.made_at:%Y-%m-%d %H:%M} UTC"
        click.echo(f"Restored the lab into {call.folder}, as it was on {made_at}.")
        print_verification(done.found)
        for warning in done.warnings:
            click.secho(warning, fg="yellow")
        if done.next_certificate:
            following = f"{done.next_certificate} and {done.next_report}"
            click.echo(f"So that no number is given twice, the next are {following}.")

    more = {"next_certificate": done.next_certificate, "next_report": done.next_report}
    call.answer({**_about(call, file, done.found), "warnings": done.warnings, **more}, for_people)
    if not done.found.ok:
        click.get_current_context().exit(NEGATIVE_VERDICT)


def _number_in(typed: str | None, letter: str) -> int | None:
    number = None if typed is None else paper_number(letter, typed)
    if typed is not None and number is None:
        raise Refused(f"{typed!r} is not such a number as {paper_name(letter, 41)}.")
    return number


def _about(call: Call, file: Path, found: Verification) -> dict[str, object]:
    return {"file": file, "lab": call.folder, **found.as_json()}

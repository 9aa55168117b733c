"""`lims`: the feed of changes, the LIMS folder and the work list."""

from pathlib import Path

import click

from daq.cli.command import Call, with_call
from daq.cli.display import print_table
from daq.cli.sheet_options import print_reading, with_sheet_options
from daq.lims import feed, outbox
from daq.lims.work_list import WorkList, read_work_list
from daq.spreadsheets.reader import SheetOptions, Upload


@click.group()
def lims() -> None:
    """Work with a LIMS: its samples in, and results out."""


@lims.command()
@click.option(
    "--after",
    type=click.IntRange(0, feed.LARGEST_SEQ),
    default=0,
    metavar="N",
    help="The last change that you have read (default: none).",
)
@with_call
def changes(call: Call, after: int) -> None:
    """List what was issued or changed its standing, oldest first."""
    found = feed.read(call.lab(), after)

    def show() -> None:
        rows = [
            (
                each["seq"],
                f"{each['at'].astimezone():%Y-%m-%d %H:%M}",
                each["kind"],
                each.get("certificate") or each.get("report", ""),
                *(each.get("sample", ""), each.get("reason", "")),
            )
            for each in found["changes"]
        ]
        if rows:
            print_table([">Seq", "When", "Change", "Of", "Sample", "Why"], rows)
        said = "There is more" if found["more"] else "That is all" if rows else "Nothing is new"
        click.echo(f"{said}. Ask next with --after {found['last']}.")

    call.answer(found, show)


@lims.command()
@click.argument("certificates", nargs=-1)
@with_call
def write(call: Call, certificates: tuple[str, ...]) -> None:
    """Write what waits to the LIMS folder.

    CERTIFICATES are written once more, as they now stand.
    """
    done = outbox.write_now(call.lab(tending=False), certificates)
    lines = [f"Wrote {each['name']}." for each in done["files"]] or ["Nothing waits to be written."]
    remarks = (f"{each['remark']}" for each in outbox.remarks_in(done["files"]))
    call.answer({"files": done["files"]}, "\n".join([*lines, *remarks]))


@lims.command("work-list")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--dry-run", is_flag=True, help="Show what would be stored, and store nothing.")
@with_sheet_options
@with_call
def work_list(call: Call, file: Path, dry_run: bool, sheet_options: SheetOptions) -> None:
    """Put a sheet's samples on the bench's work list.

    It may be CSV, TSV, xlsx, xls or ods. One with any problem stores nothing.
    `pycnolab template work-list` writes a blank one.
    """
    done = read_work_list(call.lab(), Upload.of(file), sheet_options, dry_run=dry_run)
    print_reading(done["reading"], done["notes"], as_json=call.as_json)
    call.answer(done, _in_words(done))


def _in_words(done: WorkList) -> str:
    piles = {"New": done["added"], "More details": done["completed"], "Known": done["known"]}
    lines = [f"{what} ({len(names)}): {', '.join(names)}" for what, names in piles.items() if names]
    is_stored = not done["dry_run"] and (done["added"] or done["completed"])
    return "\n".join([*lines, "Stored." if is_stored else "Nothing was stored."])

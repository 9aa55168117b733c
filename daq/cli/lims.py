"""The `lims` commands: read the change feed, write the LIMS files and import a work list."""

from pathlib import Path

import click

from daq.cli.command import Invocation, with_invocation
from daq.cli.display import print_table
from daq.cli.sheet_options import print_reading, with_sheet_options
from daq.commands import with_commands
from daq.lims import feed, outbox
from daq.lims.work_list import WorkList, read_work_list
from daq.messages import Message
from daq.spreadsheets.reader import SheetOptions, Upload


@click.group()
def lims() -> None:
    """Import samples from a LIMS, and send results to the LIMS."""


@lims.command()
@click.option(
    "--after",
    type=click.IntRange(0, feed.LARGEST_SEQ),
    default=0,
    metavar="N",
    help="pycnolab gives a serial number to each change of a result. List only the changes that "
    "have a higher number than N. By default, all changes are listed.",
)
@with_invocation
def changes(call: Invocation, after: int) -> None:
    """List issued documents and changes of their status, oldest first."""
    page = feed.read_feed(call.lab(), after)

    def show() -> None:
        rows = [
            (
                change["seq"],
                f"{change['at'].astimezone():%Y-%m-%d %H:%M}",
                change["kind"],
                change.get("certificate") or change.get("report", ""),
                *(change.get("sample", ""), change.get("reason", "")),
            )
            for change in page["changes"]
        ]
        if rows:
            print_table([">Seq", "Time", "Change", "Document", "Sample", "Reason"], rows)
        if page["more"]:
            click.echo("There are more changes.")
        else:
            click.echo("There are no further changes." if rows else "There are no new changes.")
        click.echo(
            Message("To list the changes that follow, use --after {last}.", last=page["last"])
        )

    call.output(page, show)


@lims.command()
@click.argument("certificates", nargs=-1)
@click.option(
    "--retest", metavar="ID", help=outbox.WriteFilesRequest.model_fields["retest"].description
)
@with_invocation
def write(call: Invocation, certificates: tuple[str, ...], retest: str | None) -> None:
    """Write the pending files to the LIMS folder.

    Each of the CERTIFICATES also gets a new file with its current status.
    """
    request = outbox.WriteFilesRequest.parse(certificates=certificates, retest=retest)
    result = outbox.write_now(call.lab(tending=False), request)
    lines: list[str] = [Message("Wrote {name}.", name=file["name"]) for file in result["files"]]
    lines += (with_commands(file["remark"]) for file in outbox.files_with_remarks(result["files"]))
    call.output(
        {"files": result["files"]},
        "\n".join(lines) or "No result files are waiting to be written to the LIMS folder.",
    )


@lims.command("work-list")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--dry-run", is_flag=True, help="Show what would be stored, and store nothing.")
@with_sheet_options
@with_invocation
def work_list(call: Invocation, file: Path, dry_run: bool, sheet_options: SheetOptions) -> None:
    """Add the samples in a spreadsheet to the work list.

    FILE may be CSV, TSV, xlsx, xls or ods. If any row has a problem, nothing is stored. `pycnolab
    template work-list` writes a blank spreadsheet.
    """
    result = read_work_list(call.lab(), Upload.from_path(file), sheet_options, dry_run=dry_run)
    print_reading(result["reading"], result["notes"], as_json=call.as_json)
    call.output(result, _work_list_summary(result))


def _work_list_summary(result: WorkList) -> str:
    groups = {
        "New": result["added"],
        "Details added": result["completed"],
        "Unchanged": result["known"],
    }
    lines = [f"{label} ({len(ids)}): {', '.join(ids)}" for label, ids in groups.items() if ids]
    is_stored = not result["dry_run"] and (result["added"] or result["completed"])
    return "\n".join([*lines, "The samples were stored." if is_stored else "Nothing was stored."])

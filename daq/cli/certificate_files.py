"""The `certificate` commands for the public key, the checker and calibration records."""

from pathlib import Path

import click

from daq.cli.command import Invocation, print_warning, with_invocation
from daq.cli.display import print_table
from daq.cli.options import search_option
from daq.documents.calibration_search import find_calibrations
from daq.findings.run_views import run_outcome, run_view
from daq.lab.errors import Refused

# `keys`, `checker` and `calibration_record` are slow to import, so they are imported where used.

_FILE_EXISTS = "{output} already exists, and was not changed. Choose a new name."


@click.command()
@with_invocation
def key(call: Invocation) -> None:
    """Print the public signing certificate, which customers use with --trust."""
    from daq.documents import keys
    from daq.documents.key_warnings import key_warnings

    lab = call.lab()
    pem = keys.public_pem(lab)
    for warning in key_warnings(lab):
        print_warning(warning.text)
    call.output({"pem": pem}, pem.rstrip())


@click.command()
@click.option(
    "--output",
    type=Path,
    default="checker.html",
    metavar="FILE.html",
    help="The file to write. Default: checker.html.",
)
@click.option(
    "--present-key-only",
    is_flag=True,
    help="Make the checker (the web page that verifies signed PDFs) accept only documents that "
    "were signed with the laboratory's current key, and not with an earlier key.",
)
@with_invocation
def checker(call: Invocation, output: Path, present_key_only: bool) -> None:
    """Write a web page with which customers verify signed documents offline."""
    from daq.checker.page import build_checker, is_checker_file
    from daq.spreadsheets.writer import replacing

    if output.suffix.lower() not in (".html", ".htm"):
        raise Refused(
            "The file name {output} must end in .html, so that a browser opens the file.",
            output=output,
        )
    if not output.absolute().parent.is_dir():
        raise Refused(
            "There is no folder {parent}. Create the folder, or choose another folder.",
            parent=output.parent,
        )
    if output.exists() and not (output.is_file() and is_checker_file(output)):
        raise Refused(_FILE_EXISTS, output=output)
    page = build_checker(call.lab(), earlier_keys=not present_key_only)
    with replacing(output) as target:
        target.write(page.html)
    call.output(
        {"path": output, "fingerprints": page.fingerprints},
        f"Wrote {output}. Send this file to each customer through a channel that the customer "
        "trusts. Send a new file whenever the laboratory has a new signing key. "
        "The checker trusts these keys:\n  " + "\n  ".join(page.fingerprints),
    )


@click.command()
@click.argument("run")
@click.option(
    "--output",
    type=Path,
    metavar="FILE",
    help="The file to write. Default: calibration-RUN.pdf, in the current folder.",
)
@with_invocation
def calibration(call: Invocation, run: str, output: Path | None) -> None:
    """Write a pycnometer's calibration record, with its plot, as a signed PDF."""
    from daq.documents.calibration_record import calibration_pdf
    from daq.spreadsheets.writer import replacing

    if output and output.exists():
        raise Refused(_FILE_EXISTS, output=output)
    name, pdf = calibration_pdf(call.lab(), run)
    path = output or Path(name)
    with replacing(path) as target:
        target.write(pdf)
    call.output({"path": path}, f"Wrote {path}.")


@click.command("calibrations")
@search_option
@click.option(
    "--limit",
    type=click.IntRange(1, 10**6),
    default=50,
    help="The maximum number of calibrations to list. Default: 50.",
)
@with_invocation
def list_calibrations(call: Invocation, q: str, limit: int) -> None:
    """List the pycnometer calibrations that have a calibration record, newest first."""
    lab = call.lab()
    with lab.reading() as records:
        runs = find_calibrations(lab, records, q, limit)
        views = [run_view(records, run, lab.settings) for run in runs]
        rows = [(run.name, run.day, run.equipment.name, run_outcome(records, run)) for run in runs]
    headings = ["Run", "Date", "Pycnometer", "Outcome"]
    empty = "No calibrations were found."
    call.output({"runs": views}, (lambda: print_table(headings, rows)) if rows else empty)

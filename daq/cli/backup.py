"""The `backup` and `restore` commands."""

from pathlib import Path

import click

from daq.audit import restore as restoring
from daq.audit.backup import back_up
from daq.audit.verify import Verification
from daq.cli.audit import print_verification
from daq.cli.command import NEGATIVE_VERDICT, Invocation, with_invocation
from daq.cli.display import printable, progress
from daq.lab.errors import Refused
from daq.lab.numbering import CERTIFICATE, REPORT, format_document_number, parse_document_number

_file_argument = click.argument("file", type=click.Path(dir_okay=False, path_type=Path))


@click.command()
@_file_argument
@with_invocation
def backup(call: Invocation, file: Path) -> None:
    """Back up the lab folder to one verified file. Other users can continue to work.

    The backup contains the laboratory's signing key, so keep the backup in a safe place.
    """
    with progress("Verifying the copy") as advance:
        verification = back_up(call.folder, file, advance)
    is_complete = verification.ok and not verification.missing_files

    def print_text() -> None:
        if verification.missing_files:
            click.secho(f"Wrote {file}, but the backup is INCOMPLETE.", fg="red", bold=True)
            for problem in (
                *verification.missing_files,
                *verification.external_files,
                *verification.problems,
            ):
                click.echo(printable(str(problem)))
            return
        click.echo(
            f"Wrote {file}. If the lab folder holds a signing key, the file contains that key. "
            "Keep the file in a safe place, on another disk."
        )
        print_verification(verification)

    call.output({**_result_view(call, file, verification), "ok": is_complete}, print_text)
    if not is_complete:
        click.get_current_context().exit(NEGATIVE_VERDICT)


@click.command()
@_file_argument
@click.option(
    "--last-certificate",
    metavar="NUMBER",
    help="The number of the last test certificate that was ever issued, if you are sure of the "
    "number. Numbering continues from this number.",
)
@click.option(
    "--last-report",
    metavar="NUMBER",
    help="The number of the last quantity report that was ever issued, or 0 if none was issued.",
)
@with_invocation
def restore(
    call: Invocation, file: Path, last_certificate: str | None, last_report: str | None
) -> None:
    """Restore a backup into a lab folder that is new or empty.

    Certificate and report numbers continue from a much higher number, so that no number is issued
    twice.
    """
    last_issued = restoring.LastIssued(
        _parse_number(last_certificate, CERTIFICATE), _parse_number(last_report, REPORT)
    )
    with progress("Verifying the backup") as advance:
        result = restoring.restore(file, call.folder, call.operator, advance, last_issued)

    def print_text() -> None:
        made_at = f"{result.manifest.made_at:%Y-%m-%d %H:%M} UTC"
        click.echo(f"Restored the lab into {call.folder}, as it was on {made_at}.")
        print_verification(result.verification)
        for warning in result.warnings:
            click.secho(printable(warning), fg="yellow")
        if result.next_certificate:
            click.echo(
                "To prevent duplicate numbers, the next documents will be "
                f"{result.next_certificate} and {result.next_report}."
            )

    next_numbers = {"next_certificate": result.next_certificate, "next_report": result.next_report}
    call.output(
        {
            **_result_view(call, file, result.verification),
            "warnings": result.warnings,
            **next_numbers,
        },
        print_text,
    )
    if not result.verification.ok:
        click.get_current_context().exit(NEGATIVE_VERDICT)


def _parse_number(entered: str | None, prefix: str) -> int | None:
    number = None if entered is None else parse_document_number(prefix, entered)
    if entered is not None and number is None:
        raise Refused(
            "{entered!r} is not a valid document number. Enter a number such as {example}.",
            entered=entered,
            example=format_document_number(prefix, 41),
        )
    return number


def _result_view(call: Invocation, file: Path, verification: Verification) -> dict[str, object]:
    return {"file": file, "lab": call.folder, **verification.as_json()}

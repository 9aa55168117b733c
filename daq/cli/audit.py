"""The `trace` and `verify` commands."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from rich.tree import Tree

from daq.audit import trace as tracing
from daq.audit.tree import TraceNode
from daq.audit.verify import Verification, verify_lab
from daq.cli.command import NEGATIVE_VERDICT, Invocation, with_invocation
from daq.cli.display import console, printable, progress
from daq.cli.options import trust_option
from daq.cli.run_report import print_findings
from daq.documents.register import read_pdf
from daq.lab.errors import Refused
from daq.lab.folder import RECORDS

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("name", metavar="ID")
@with_invocation
def trace(call: Invocation, name: str) -> None:
    """Show every record that a result depends on, including the raw instrument data.

    ID is a run number, a sample ID, the number of a certificate, report or conversion, or the path
    of a signed PDF.
    """
    if name.lower().endswith(".pdf") and Path(name).is_file():
        root = tracing.trace_pdf(read_pdf(Path(name)))
    else:
        with call.lab().reading() as records:
            root = tracing.trace_by_name(records, name)
    call.output(root, lambda: print_trace(root))


def print_trace(root: TraceNode, *, brief: bool = False) -> None:
    """Print a trace as a tree. With `brief`, each run below the root shows only its result."""

    def branch(node: TraceNode) -> Tree:
        is_run = node["table"] == "runs"
        children = node["rests_on"][: 1 if brief and is_run and node is not root else None]
        style = "bold" if is_run else "not bold"
        tree = Tree(printable(node["summary"]), style=style, guide_style="dim not bold")
        tree.children = [branch(child) for child in children]
        return tree

    console().print(branch(root))
    print_findings(root.get("findings", ()))


@click.command()
@click.argument("file", type=_FILE, required=False, metavar="[FILE.pdf]")
@trust_option
@click.option(
    "--against",
    type=_FILE,
    multiple=True,
    metavar="FILE",
    help="A backup or test certificate that was kept outside the lab folder. The command "
    "compares the database with this file, to detect records that were changed or removed.",
)
@click.option(
    "--save-original",
    type=_FILE,
    metavar="NEW.pdf",
    help="Save the original document (the PDF exactly as it was signed) in this new file. Use "
    "this option if something was added to FILE.pdf after signing, such as a second signature.",
)
@with_invocation
def verify(
    call: Invocation,
    file: Path | None,
    trust: Path | None,
    against: tuple[Path, ...],
    save_original: Path | None,
) -> None:
    """Verify the laboratory database, or one signed PDF.

    The raw instrument data is read again, and every result is recalculated. To verify a PDF, you do
    not need a lab folder.
    """
    if file and against:
        raise click.UsageError(
            "--against verifies a laboratory database, and cannot be used with FILE.pdf."
        )
    if save_original and not file:
        raise click.UsageError(
            "To use --save-original, also enter the name of the PDF file to verify."
        )
    if save_original and save_original.exists():
        raise Refused(
            "{path} already exists, and was not changed. Choose a new name.", path=save_original
        )
    if file:
        ok = _verify_pdf(call, file, trust, save_original)
    else:
        with progress("Verifying") as advance:
            verification = verify_lab(call.lab(), advance, trust=trust, against=against)
        call.output(verification.as_json(), lambda: print_verification(verification))
        ok = verification.ok
    if not ok:
        click.get_current_context().exit(NEGATIVE_VERDICT)


def print_verification(verification: Verification) -> None:
    """Print the problems and warnings of a verification, and then its conclusion."""
    for problem in verification.problems:
        click.echo(printable(str(problem)))
    for warning in (*verification.missing_files, *verification.external_files):
        click.secho(f"Warning: {printable(warning)}", fg="yellow")
    if verification.ok:
        click.secho(
            f"Verified: all {verification.head.seq} records are unchanged. Runs recalculated: "
            f"{verification.runs}. Certificates checked: {verification.certificates}.",
            fg="green",
            bold=True,
        )
        click.echo(
            "The checksum of the last record (the head of the hash chain) is "
            f"{verification.head.hash}"
        )
    else:
        click.secho(
            "Verification failed. Do not change the lab folder. Compare the lab folder with a "
            "backup.",
            fg="red",
            bold=True,
        )


def _verify_pdf(
    call: Invocation, file: Path, trust: Path | None, save_original: Path | None
) -> bool:
    from daq.audit.own_documents import VERIFICATION_FAILED
    from daq.audit.signed_file import check_file
    from daq.cli.assessment import print_verification_report
    from daq.cli.cargo import print_quantity
    from daq.cli.certificate_display import print_calibration_record, print_certificate_content

    # For each JSON key: how the document is printed, and which quantity was recalculated.
    document_types: dict[str, tuple[Callable[[Any], None], str]] = {
        "certificate": (print_certificate_content, "density"),
        "calibration": (print_calibration_record, "calibration"),
        "report": (print_quantity, "quantity"),
        "method_verification": (print_verification_report, "precision and bias"),
    }
    verification = check_file(file, trust, call.lab if (call.folder / RECORDS).exists() else None)
    if save_original and verification.original:
        from daq.spreadsheets.writer import replacing

        with replacing(save_original) as target:
            target.write(verification.original)
    key = verification.document_type
    print_content, quantity = document_types[key]

    def print_text() -> None:
        for problem in verification.problems:
            click.echo(printable(problem))
        if verification.original:
            click.secho(
                "Not verified. Use the original document, which is the PDF as it was signed.",
                fg="red",
                bold=True,
            )
            click.echo(
                f"Wrote the original to {save_original}."
                if save_original
                else "To save the original, repeat the command with --save-original NEW.pdf."
            )
            return
        if not (verification.ok and verification.signer):
            click.secho(VERIFICATION_FAILED, fg="red", bold=True)
            return
        print_content(verification.content)
        click.secho(
            "Verified: the file has not been changed since it was signed, and recalculation "
            f"gives the stated {quantity}.",
            fg="green",
            bold=True,
        )
        name = verification.signer["name"]
        click.echo(
            f"The file is signed with the trusted key of {name!r}."
            if verification.confirmed
            else (
                f"The signer is not confirmed. The signature gives the name {name!r}, but "
                "anyone can create a signing key with that name."
            )
        )
        if timestamp := verification.signer["timestamp"]:
            template = (
                "The file was time-stamped at {time} by the trusted service {service!r}."
                if timestamp["confirmed"]
                else (
                    "The file was time-stamped at {time}. The time-stamp service calls itself "
                    "{service!r}, but its identity is not confirmed."
                )
            )
            click.echo(template.format(**timestamp))
        for warning in verification.warnings:
            click.secho(printable(warning), fg="yellow")

    summary = {
        "ok": verification.ok,
        "problems": verification.problems,
        "warnings": verification.warnings,
        "original_bytes": verification.original_bytes,
    }
    contents = dict.fromkeys(document_types) | {key: verification.content}
    call.output({**summary, "signer": verification.signer, **contents}, print_text)
    return verification.ok

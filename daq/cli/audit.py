"""`trace` and `verify`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from rich.tree import Tree

from daq.audit import trace as tracing
from daq.audit.tree import Node
from daq.audit.verify import Verification, verify_lab
from daq.cli.command import NEGATIVE_VERDICT, Call, with_call
from daq.cli.display import console, printable, progress
from daq.cli.options import trust_option
from daq.cli.run_report import print_doubts
from daq.documents.register import read_pdf
from daq.lab.folder import RECORDS

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.argument("name", metavar="ID")
@with_call
def trace(call: Call, name: str) -> None:
    """Show everything that a result rests on, down to the raw frames.

    ID is a run, a sample, a certificate, a quantity report or a conversion, or a signed PDF.
    """
    if name.lower().endswith(".pdf") and Path(name).is_file():
        root = tracing.trace_pdf(read_pdf(Path(name)))
    else:
        with call.lab().reading() as records:
            root = tracing.trace(records, name)
    call.answer(root, lambda: print_trace(root))


def print_trace(root: Node, *, brief: bool = False) -> None:
    """With `brief`, of the runs that the root rests on only the results are shown."""

    def branch(node: Node) -> Tree:
        is_run = node["table"] == "runs"
        below = node["rests_on"][: 1 if brief and is_run and node is not root else None]
        style = "bold" if is_run else "not bold"
        tree = Tree(printable(node["summary"]), style=style, guide_style="dim not bold")
        tree.children = [branch(each) for each in below]
        return tree

    console().print(branch(root))
    print_doubts(root.get("findings", ()))


@click.command()
@click.argument("file", type=_FILE, required=False, metavar="[FILE.pdf]")
@trust_option
@click.option(
    "--against",
    type=_FILE,
    multiple=True,
    metavar="FILE",
    help="A backup or certificate kept elsewhere, which the lab's chain must still agree with.",
)
@with_call
def verify(call: Call, file: Path | None, trust: Path | None, against: tuple[Path, ...]) -> None:
    """Check the lab's records, or one signed PDF with no lab.

    The raw frames are parsed again, and every result is computed again from them.
    """
    if file and against:
        raise click.UsageError("--against checks a lab. Give it without a FILE.pdf before it.")
    if file:
        ok = _verify_pdf(call, file, trust)
    else:
        with progress("Verifying") as advance:
            found = verify_lab(call.lab(), advance, trust=trust, against=against)
        call.answer(found.as_json(), lambda: print_verification(found))
        ok = found.ok
    if not ok:
        click.get_current_context().exit(NEGATIVE_VERDICT)


def print_verification(found: Verification) -> None:
    for problem in found.problems:
        click.echo(printable(str(problem)))
    for lack in (*found.lacks, *found.elsewhere):
        click.secho(f"Warning: {printable(lack)}", fg="yellow")
    if found.ok:
        click.secho(
            f"Verified: {found.head.seq} records in one chain. "
            f"Runs worked out again: {found.runs}. Certificates checked: {found.certificates}.",
            fg="green",
            bold=True,
        )
        click.echo(f"The chain's head is {found.head.hash}")
    else:
        click.secho(
            "Verification failed. Keep the folder as it is, and compare it with a backup.",
            fg="red",
            bold=True,
        )


def _verify_pdf(call: Call, file: Path, trust: Path | None) -> bool:
    from daq.audit.signed_file import check_file
    from daq.cli.cargo import print_quantity
    from daq.cli.certificates import print_calibration_record, print_issued

    # By its key in the JSON: how a kind of paper is shown, and what was worked out again.
    kinds: dict[str, tuple[Callable[[Any], None], str]] = {
        "certificate": (print_issued, "density"),
        "calibration": (print_calibration_record, "line"),
        "report": (print_quantity, "quantity"),
    }
    verdict = check_file(file, trust, call.lab if (call.folder / RECORDS).exists() else None)
    key = verdict.document_type
    show, result = kinds[key]

    def for_people() -> None:
        for problem in verdict.problems:
            click.echo(printable(problem))
        if not (verdict.ok and verdict.signer):
            click.secho("Verification failed. Do not rely on this file.", fg="red", bold=True)
            return
        show(verdict.content)
        click.secho(
            "Verified: the file is unchanged since it was signed, "
            f"and its {result} follows from its readings.",
            fg="green",
            bold=True,
        )
        whose = "the trusted key of" if verdict.confirmed else "a key that calls itself"
        click.echo(f"It is signed with {whose} {verdict.signer['name']!r}.")
        if stamp := verdict.signer["timestamp"]:
            whose = "the trusted service" if stamp["confirmed"] else "a service that calls itself"
            click.echo(f"It was time-stamped at {stamp['time']} by {whose} {stamp['service']!r}.")
        for warning in verdict.warnings:
            click.secho(printable(warning), fg="yellow")

    answer = {"ok": verdict.ok, "problems": verdict.problems, "warnings": verdict.warnings}
    stated = dict.fromkeys(kinds) | {key: verdict.content}
    call.answer({**answer, "signer": verdict.signer, **stated}, for_people)
    return verdict.ok

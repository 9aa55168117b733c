"""`trace` and `verify`."""

import click
from rich.tree import Tree

from daq.cli.command import NEGATIVE_VERDICT, Call, with_call
from daq.cli.display import console, progress
from daq.evidence import trace as tracing
from daq.evidence.tree import Node
from daq.evidence.verify import Verification, verify_lab


@click.command()
@click.argument("name", metavar="ID")
@with_call
def trace(call: Call, name: str) -> None:
    """Show everything that a run or a sample's result rests on, down to the raw frames."""
    with call.lab().reading() as records:
        root = tracing.trace(records, name)
    call.answer(root.as_json(), lambda: print_trace(root))


def print_trace(root: Node, *, brief: bool = False) -> None:
    """With `brief`, of the runs that the root rests on only the results are shown."""

    def branch(node: Node) -> Tree:
        is_run = node.table == "runs"
        below = node.rests_on[:1] if brief and is_run and node is not root else node.rests_on
        tree = Tree(
            node.summary, style="bold" if is_run else "not bold", guide_style="dim not bold"
        )
        tree.children = [branch(each) for each in below]
        return tree

    console().print(branch(root))


@click.command()
@with_call
def verify(call: Call) -> None:
    """Check the chain and the triggers, parse the raw frames again, and recompute every result."""
    with progress("Verifying") as advance:
        found = verify_lab(call.lab(), advance)
    answer = {
        "ok": found.ok,
        "problems": [str(problem) for problem in found.problems],
        "records": found.head.seq,
        "head": found.head.hash,
    }
    call.answer(answer, lambda: print_verification(found))
    if not found.ok:
        click.get_current_context().exit(NEGATIVE_VERDICT)


def print_verification(found: Verification) -> None:
    for problem in found.problems:
        click.echo(problem)
    if found.ok:
        click.secho(
            f"Verified: {found.head.seq} records in one chain, "
            f"and {found.runs} runs worked out again.",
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

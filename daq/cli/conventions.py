"""The `convention` commands, which save and list the conventions of quantity reports."""

from collections.abc import Callable
from functools import partial
from typing import Any

import click

from daq.cargo import conventions
from daq.cargo.conventions import AIR_RULES, ConventionTerms
from daq.cli.command import Invocation, with_invocation
from daq.cli.display import print_table


def convention_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add a flag for each part of a convention to a command."""
    helps = {name: f"{field.description}." for name, field in ConventionTerms.model_fields.items()}
    flags = (
        click.option("--vcf-decimals", metavar="N", help=helps["vcf_decimals"]),
        click.option("--density-decimals", metavar="N", help=helps["density_decimals"]),
        click.option("--air", type=click.Choice(list(AIR_RULES)), help=helps["air"]),
        click.option(
            "--round-volumes/--no-round-volumes", default=None, help=helps["round_volumes"]
        ),
    )
    for add_flag in reversed(flags):
        command = add_flag(command)
    return command


@click.group()
def convention() -> None:
    """Save and list conventions: the rounding of a cargo quantity, and the rule for weight in air.

    Use a convention with `cargo FILE --convention NAME`.
    """


@convention.command()
@click.argument("name")
@convention_flags
@click.option("--replace", is_flag=True, help="Replace the saved convention that has this name.")
@with_invocation
def add(call: Invocation, **options: Any) -> None:
    """Save a convention under a name."""
    request = conventions.AddConventionRequest.parse(**options)
    with call.lab().writing() as ledger:
        view = conventions.add_convention(ledger, request)
    call.output(view, f"Saved the convention “{view['name']}”.")


@convention.command()
@click.argument("name")
@with_invocation
def remove(call: Invocation, name: str) -> None:
    """Remove a saved convention. Reports that already use the convention do not change."""
    with call.lab().writing() as ledger:
        view = conventions.remove_convention(ledger, name)
    call.output(view, f"Removed the convention “{view['name']}”.")


@convention.command("list")
@with_invocation
def list_conventions(call: Invocation) -> None:
    """List the conventions."""
    with call.lab().reading() as records:
        views = conventions.convention_views(records)
    rows = map(conventions.table_row, views)
    call.output({"conventions": views}, partial(print_table, conventions.TABLE_HEADER, rows))

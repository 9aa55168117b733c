"""`spec`: customers' limits."""

from functools import partial
from typing import get_args

import click

from daq.cli.command import Call, with_call
from daq.cli.display import print_table
from daq.methods.conformity import RULES
from daq.samples import specs


@click.group()
def spec() -> None:
    """Customers' limits. `sample add --spec NAME` has a certificate state conformity with them."""


@spec.command()
@click.argument("name")
@click.option("--min", "least", metavar="X", help="As it is written: 0.865, or 860.0kg/m3.")
@click.option("--max", "most", metavar="X")
@click.option(
    "--at",
    type=click.Choice(get_args(specs.At)),
    help="Default: 20C for a density, and 60F for a relative density.",
)
@click.option("--as", "measure", type=click.Choice(get_args(specs.Measure)), default="density")
@click.option("--rule", type=click.Choice(list(RULES)), default="simple", show_default=True)
@click.option("--replace", metavar="REASON", help="Put right one that was entered wrongly.")
@with_call
def add(
    call: Call,
    name: str,
    least: str | None,
    most: str | None,
    at: str | None,
    measure: str,
    rule: str,
    replace: str | None,
) -> None:
    """Enter a specification. A density is in vacuo."""
    with call.lab().writing() as ledger:
        row = specs.add_spec(
            ledger, name, least, most, at=at, measure=measure, rule=rule, replace_reason=replace
        )
    view = specs.spec_view(row)
    call.answer(view, f"{view['name']}: {view['limits']}. Its rule is {view['rule']}.")


@spec.command("list")
@with_call
def list_specs(call: Call) -> None:
    """List the specifications."""
    with call.lab().reading() as records:
        found = [specs.spec_view(row) for row in specs.current(records).values()]
    rows = [(each["name"], each["limits"], each["rule"]) for each in found]
    nothing = "There are none. `pycnolab spec add` enters one."
    table = partial(print_table, ("Name", "Limits", "Rule"), rows)
    call.answer({"specs": found}, table if found else nothing)

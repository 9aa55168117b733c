"""The `spec` commands, which enter and list customers' specifications."""

from functools import partial
from typing import get_args

import click

from daq.cli.changes import dry_run_option, make_change
from daq.cli.command import Invocation, with_invocation
from daq.cli.display import print_table
from daq.methods.conformity import RULES
from daq.samples import specs


@click.group()
def spec() -> None:
    """Enter and list customers' specifications.

    After `sample add --spec NAME`, the sample's test certificate has a statement of conformity.
    """


@spec.command()
@click.argument("name")
@click.option(
    "--min", metavar="X", help="Lower limit as the customer wrote it, such as 0.865 or 860.0kg/m3."
)
@click.option("--max", metavar="X", help="Upper limit, in the same unit as the lower limit.")
@click.option(
    "--at",
    metavar="T",
    help="The temperature at which the specification's limits apply: 60F, or a temperature in °C "
    "such as 15C or 25C. For a relative density, 25C means that both the sample and the water "
    "are at 25 °C. Default: 20C for a density, and 60F for a relative density.",
)
@click.option(
    "--as",
    "measure",
    type=click.Choice(get_args(specs.Measure)),
    default="density",
    help="Quantity that the limits apply to.",
)
@click.option(
    "--rule",
    type=click.Choice(list(RULES)),
    default="simple",
    show_default=True,
    help="The decision rule that was agreed with the customer. The rule decides whether a result "
    "close to a limit passes.",
)
@click.option(
    "--product", metavar="NAME", help="The only product that the limits may be applied to."
)
@click.option(
    "--replace",
    metavar="REASON",
    help="Replace an existing specification of the same name that was entered incorrectly. Enter "
    "the reason after this option.",
)
@dry_run_option
@with_invocation
def add(call: Invocation, dry_run: bool, **options: str | None) -> None:
    """Add a customer's specification. Density limits are in vacuo."""
    lab, request = call.lab(), specs.AddSpecRequest.parse(**options)
    if not make_change(call, lab, partial(specs.enter_spec, request=request), dry_run):
        return
    with lab.reading() as records:
        view = specs.spec_view(specs.find_spec(records, request.name))
    call.output(view, f"{view['name']}: {view['limits']}. Decision rule: {view['rule']}.")


@spec.command("list")
@with_invocation
def list_specs(call: Invocation) -> None:
    """List the specifications."""
    with call.lab().reading() as records:
        views = specs.spec_views(records)
    rows = [
        (view["name"], view.get("product", "any"), view["limits"], view["rule"]) for view in views
    ]
    empty_message = "There are no specifications. Enter a specification with `pycnolab spec add`."
    table = partial(print_table, ("Name", "Product", "Limits", "Decision rule"), rows)
    call.output({"specs": views}, table if views else empty_message)

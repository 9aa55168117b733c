"""The command that links an instrument to registered equipment."""

import click

from daq.cli.command import Invocation, with_invocation
from daq.engine.linking import link_instrument


@click.command("link")
@click.argument("instrument")
@click.argument("equipment")
@with_invocation
def link_equipment(call: Invocation, instrument: str, equipment: str) -> None:
    """Link an instrument in lab.toml to registered equipment.

    The equipment's calibration corrections apply to later readings. Earlier runs are not changed.
    """
    link_instrument(call.lab(), instrument, equipment)
    call.output(
        {"instrument": instrument, "equipment": equipment},
        f"The instrument {instrument} is linked to {equipment}.",
    )

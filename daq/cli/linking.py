"""The command that links an instrument to registered equipment."""

import click

from daq.cli.command import Call, with_call
from daq.engine.linking import link_instrument


@click.command("link")
@click.argument("instrument")
@click.argument("equipment")
@with_call
def link_equipment(call: Call, instrument: str, equipment: str) -> None:
    """Link an instrument in lab.toml to registered equipment.

    The equipment's calibration corrections apply to later readings. Earlier runs are not changed.
    """
    link_instrument(call.lab(), instrument, equipment)
    call.answer(
        {"instrument": instrument, "equipment": equipment},
        f"The instrument {instrument} is linked to {equipment}.",
    )

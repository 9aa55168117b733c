"""`init` and `confirm-live`."""

import click

from daq.cli.command import Call, tending_the_outbox, with_call
from daq.lab.folder import Lab
from daq.lab.folder_warnings import storage_warning
from daq.lab.settings import FILE_NAME


@click.command()
@with_call
def init(call: Call) -> None:
    """Make a lab folder. A lab.toml and records that are already there are kept."""
    with Lab.create(call.folder, call.operator) as lab:
        settings = lab.folder.resolve() / FILE_NAME
        if warning := storage_warning(lab):
            click.echo(f"Warning: {warning}", err=True)
    call.answer(
        {"lab": settings.parent, "settings": settings},
        f"The lab in {settings.parent} is ready.\n"
        "Set it up in a browser, with: pycnolab serve\n"
        f"Or name the lab and its instruments in {settings}\n"
        "and register a pycnometer: pycnolab pycnometer add P-101",
    )


@click.command()
@with_call
def confirm_live(call: Call) -> None:
    """Confirm that this copied, moved or restored lab is the live lab.

    Until then, the lab writes to no LIMS folder or backup folder outside the lab folder. Stop
    using every other copy first. A lab with accounts needs an administrator's password.
    """
    from daq.audit import confirmation
    from daq.cli.credentials import credentials_if_needed
    from daq.lab import live

    lab = call.lab(tending=False)
    if call.interactive and (change := live.location_change(lab)):
        click.echo(f"{change}\n{confirmation.CONSEQUENCES}")
        click.confirm("Is this the live lab?", abort=True)
    done = confirmation.confirm_live(lab, credentials_if_needed(call, lab))
    click.get_current_context().with_resource(tending_the_outbox(lab))
    call.answer(
        done,
        f"The lab in {done['lab']} is now the live lab. Do not use any other copy."
        if done["changed"]
        else f"The lab in {done['lab']} is already the live lab.",
    )

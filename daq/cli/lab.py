"""`init`."""

import click

from daq.cli.command import Call, with_call
from daq.lab.folder import Lab
from daq.lab.settings import FILE_NAME


@click.command()
@with_call
def init(call: Call) -> None:
    """Make a lab folder. A lab.toml and records that are already there are kept."""
    with Lab.create(call.folder, call.operator) as lab:
        settings = lab.folder.resolve() / FILE_NAME
    call.answer(
        {"lab": settings.parent, "settings": settings},
        f"The lab in {settings.parent} is ready.\n"
        "Set it up in a browser, with: pycnolab serve\n"
        f"Or name the lab and its instruments in {settings}\n"
        "and register a pycnometer: pycnolab pycnometer add P-101",
    )

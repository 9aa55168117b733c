"""The commands `init` and `confirm-live`."""

import click

from daq.cli.command import Invocation, flush_lims_afterwards, print_warning, with_invocation
from daq.lab.folder import Lab
from daq.lab.folder_warnings import storage_warning
from daq.lab.settings import FILE_NAME


@click.command()
@with_invocation
def init(call: Invocation) -> None:
    """Create a lab folder, which holds the settings and the laboratory database.

    Existing settings and records in the folder are kept.
    """
    with Lab.create(call.folder, call.operator) as lab:
        settings_path = lab.folder.resolve() / FILE_NAME
        if warning := storage_warning(lab):
            print_warning(warning)
    call.output(
        {"lab": settings_path.parent, "settings": settings_path},
        f"The lab in {settings_path.parent} is ready.\n"
        "To continue the setup in a browser, run: pycnolab serve\n"
        f"Alternatively, enter the laboratory's name and instruments in {settings_path}\n"
        "and register a pycnometer: pycnolab pycnometer add P-101",
    )


@click.command()
@with_invocation
def confirm_live(call: Invocation) -> None:
    """Confirm that this copied, moved or restored lab folder is the copy in use (the live lab).

    Until you confirm, pycnolab writes nothing to an outside LIMS folder or backup folder. Stop
    using every other copy first. If the laboratory has accounts, an administrator's password is
    required.
    """
    from daq.audit import confirmation
    from daq.cli.credentials import credentials_if_needed
    from daq.lab import live

    lab = call.lab(tending=False)
    if call.interactive and (change := live.location_change(lab)):
        click.echo(f"{change}\n{confirmation.CONSEQUENCES}")
        click.confirm("Is this the only copy of the lab folder in use?", abort=True)
    outcome = confirmation.confirm_live(lab, credentials_if_needed(call, lab))
    click.get_current_context().with_resource(flush_lims_afterwards(lab))
    call.output(
        outcome,
        f"The lab in {outcome['lab']} is now the live lab (the copy that is used for real work). "
        "Do not use any other copy."
        if outcome["changed"]
        else (
            f"The lab in {outcome['lab']} is already the live lab (the copy that is used for "
            "real work)."
        ),
    )

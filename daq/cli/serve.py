"""`serve`: the bench page and the HTTP API."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from daq.cli.command import Call, print_warning, with_call
from daq.lab.errors import Refused

_PEM = click.Path(exists=True, dir_okay=False, path_type=Path)
_DEMO_SETTLING_S = 0.8  # long enough to see the balance swing


@click.command()
@click.option(
    "--port", type=click.IntRange(0, 65535), default=5281, show_default=True, help="0: any free."
)
@click.option("--demo", is_flag=True, help="Work a simulated bench, in a lab folder of its own.")
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help="Where to listen. Any address but loopback needs accounts, and TLS or --proxy.",
)
@click.option(
    "--name", "names", multiple=True, metavar="HOST", help="A name by which browsers reach it."
)
@click.option("--tls-certificate", type=_PEM, metavar="PEM", help="Serve https with this.")
@click.option("--tls-key", type=_PEM, metavar="PEM", help="That certificate's private key.")
@click.option("--proxy", metavar="URL", help="The https address of a reverse proxy in front.")
@with_call
def serve(call: Call, demo: bool, **where: Any) -> None:
    """Start the pages and the HTTP API. With no lab, they set one up. Ctrl-C stops them."""
    from daq.cli.demo import folder_of_its_own
    from daq.lab import live
    from daq.lab.folder import RECORDS, Lab
    from daq.lab.folder_warnings import storage_warning
    from daq.lab.settings import FILE_NAME
    from daq.rehearsal import rehearsal
    from daq.web.server import Address, listening

    address = Address(**where)
    if demo and not address.is_private:
        raise Refused("A demonstration has no accounts, so it serves only this computer.")
    is_new = not (demo or any((call.folder / name).exists() for name in (FILE_NAME, RECORDS)))
    if is_new and not address.is_private:
        raise Refused(
            "There is no lab in {folder}. A new one is set up from this computer alone: "
            "leave out --host, --name and --proxy at first. Or name the lab with --lab.",
            folder=call.folder,
        )
    with ExitStack() as stack:
        hands = None
        if demo:
            stage = rehearsal(folder_of_its_own(call), call.operator, settling_s=_DEMO_SETTLING_S)
            hands = stack.enter_context(stage)
        if is_new:
            lab = stack.enter_context(Lab.create(call.folder, call.operator))
        else:
            lab = hands.lab if hands else call.lab(tending=False)
        server = stack.enter_context(listening(lab, address, hands, is_new=is_new))
        url = server.site.address.url
        what = (
            "A simulated bench, with its lab in"
            if demo
            else "A new lab in"
            if is_new
            else "The lab in"
        )
        call.answer(
            {"url": url, "lab": lab.folder},
            f"{url}\n{what} {lab.folder}. Open that address in a browser. Ctrl-C stops the server.",
        )
        for warning in filter(None, [live.why_paused(lab), storage_warning(lab)]):
            print_warning(warning)
        server.serve_until_stopped()

"""The `serve` command, which starts the web interface and the HTTP API."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from daq.cli.command import Invocation, print_warning, with_invocation
from daq.lab.errors import Refused

_PEM = click.Path(exists=True, dir_okay=False, path_type=Path)
_DEMO_SETTLING_S = 0.8  # long enough to see the balance reading settle


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=5281,
    show_default=True,
    help="The network port number of the web interface. Enter 0 to use any free port.",
)
@click.option("--demo", is_flag=True, help="Use simulated instruments and a separate lab folder.")
@click.option(
    "--host",
    default="127.0.0.1",
    show_default=True,
    help=(
        "The network address of this computer at which the server accepts connections. Access "
        "from other computers requires user accounts. It also requires encryption, with "
        "--tls-certificate or --proxy."
    ),
)
@click.option(
    "--name",
    "names",
    multiple=True,
    metavar="HOST",
    help="A name of this computer that users enter in the browser's address bar to reach pycnolab.",
)
@click.option(
    "--tls-certificate",
    type=_PEM,
    metavar="PEM",
    help="The file with the server's TLS certificate, which is needed for encrypted (HTTPS) "
    "connections.",
)
@click.option("--tls-key", type=_PEM, metavar="PEM", help="The private key of the TLS certificate.")
@click.option(
    "--proxy",
    metavar="URL",
    help="The https:// address of a reverse proxy, which is another web server that passes the "
    "users' requests on to pycnolab.",
)
@click.option(
    "--existing",
    is_flag=True,
    help="Stop with an error if the lab folder has no lab, instead of creating a new lab. Use this "
    "option if pycnolab starts automatically, because the folder's disk may not be connected at "
    "that time.",
)
@with_invocation
def serve(call: Invocation, demo: bool, existing: bool, **address_options: Any) -> None:
    """Start the web interface and the HTTP API. Press Ctrl-C to stop the server.

    If there is no lab yet, the web interface guides you through its setup.
    """
    from daq.cli.demo import choose_demo_folder
    from daq.lab import live
    from daq.lab.folder import RECORDS, Lab
    from daq.lab.folder_warnings import storage_warning
    from daq.lab.settings import FILE_NAME
    from daq.simulated_lab import create_simulated_lab, register_shore_tank
    from daq.web.server import Address, listening

    address = Address(**address_options)
    if demo and not address.is_private:
        raise Refused(
            "A demonstration has no user accounts, so it is available only on this computer. "
            "Remove --host, --name and --proxy."
        )
    is_new = not (demo or any((call.folder / name).exists() for name in (FILE_NAME, RECORDS)))
    if is_new and existing:
        raise Refused(
            "There is no lab in {folder}, and no new lab was created. Check that the folder's disk "
            "is connected, and that --lab names the correct folder.",
            folder=call.folder,
        )
    if is_new and not address.is_private:
        raise Refused(
            "There is no lab in {folder}. A new lab can be set up only from this computer: start "
            "the server without --host, --name and --proxy first. To use an existing lab, select "
            "its folder with --lab.",
            folder=call.folder,
        )
    with ExitStack() as stack:
        simulated_operator = None
        if demo:
            simulation = create_simulated_lab(
                choose_demo_folder(call), call.operator, settling_s=_DEMO_SETTLING_S
            )
            simulated_operator = stack.enter_context(simulation)
            register_shore_tank(simulated_operator.lab)
        if is_new:
            lab = stack.enter_context(Lab.create(call.folder, call.operator))
        else:
            lab = simulated_operator.lab if simulated_operator else call.lab(tending=False)
        server = stack.enter_context(listening(lab, address, simulated_operator, is_new=is_new))
        url = server.app_state.address.url
        label = "Demonstration lab" if demo else "New lab" if is_new else "Lab"
        call.output(
            {"url": url, "lab": lab.folder},
            f"{url}\n{label} folder: {lab.folder}\nOpen the address above in a browser. Press "
            "Ctrl-C to stop the server.",
        )
        for warning in filter(None, [live.pause_reason(lab), storage_warning(lab)]):
            print_warning(warning)
        server.serve_until_stopped()

"""The commands `ports`, `read` and `simulate`, which use instruments without a lab."""

import re
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar

import click

from daq.cli.command import Invocation, with_invocation
from daq.lab.errors import Refused
from drivers.protocols import NAMES, protocol_named
from drivers.protocols.base import NUMBER
from drivers.reading import Kind, Reading, Source

if TYPE_CHECKING:
    from drivers.settings import InstrumentSettings

_Command = Callable[..., None]
_Physics = TypeVar("_Physics")
_EMPTY_PYCNOMETER_G = 28.5826
_BATH_C = 20.0
_TOLUENE_G_ML = 0.86684


def instrument_options(*, required: bool) -> Callable[[_Command], _Command]:
    """Return a decorator that adds the options for the keys of an `[instruments.NAME]` table."""
    options = (
        click.option(
            "--protocol",
            required=required,
            metavar="NAME",
            help=f"The instrument's communication protocol: {', '.join(NAMES)}, or the path of a "
            "profile (a file that describes another protocol).",
        ),
        click.option(
            "--port",
            required=required,
            metavar="PORT",
            help="The port that the instrument is connected to, such as COM3, /dev/ttyUSB0, "
            "usb:SERIAL, socket://host:port or rfc2217://host:port.",
        ),
        click.option(
            "--baud",
            type=int,
            metavar="RATE",
            help="The baud rate, if it differs from the protocol's default.",
        ),
        click.option(
            "--framing",
            metavar="8N1",
            help="The serial port's data bits, parity and stop bits, such as 8N1.",
        ),
        click.option(
            "--mode",
            type=click.Choice(["request", "stream", "print-key"]),
            help="How the instrument sends readings: when pycnolab asks (request, the default), "
            "continuously (stream), or when you press its print key (print-key).",
        ),
        click.option(
            "--channel",
            metavar="NAME",
            help="The channel of a thermometer that has several probes.",
        ),
        click.option(
            "--timeout", type=float, metavar="SECONDS", help="How long to wait for a reading."
        ),
    )

    def decorate(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def settings_from_flags(timeout: float | None, **flags: Any) -> "InstrumentSettings":
    """Validate the instrument options, and return them as settings."""
    from daq.equipment.standalone_settings import settings_for

    return settings_for(timeout, **flags)


def format_reading(reading: Reading) -> str:
    """Format a reading with its unit, and mark it if it is unstable or simulated."""
    unstable_note = (
        " (live display, not a result)" if reading.unit == Kind.METER.unit else " (unstable)"
    )
    return (
        f"{reading.value:f} {'°C' if reading.unit == 'C' else reading.unit}"
        + ("" if reading.stable else unstable_note)
        + (" (simulated)" if reading.source is Source.SIMULATED else "")
    )


@click.command()
@with_invocation
def ports(call: Invocation) -> None:
    """List this computer's serial ports and their USB identity, without opening them."""
    from drivers.ports import USB_PREFIX, list_ports

    serial_ports = list_ports()

    def print_ports() -> None:
        from daq.cli.display import print_table

        print_table(
            ["Port", "Description", "USB ID", "Permanent name for lab.toml"],
            (
                (name, description, usb_id, serial_number and USB_PREFIX + serial_number)
                for name, description, usb_id, serial_number in serial_ports
            ),
        )

    call.output(
        {"ports": [port._asdict() for port in serial_ports]},
        print_ports
        if serial_ports
        else "No serial ports were found. Connect the adapter, and check its driver.",
    )


@click.command()
@instrument_options(required=True)
@click.option(
    "--count",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="The number of readings to take from the instrument.",
)
@click.option(
    "--measure", "measuring", is_flag=True, help="Start a measurement on a density meter."
)
@with_invocation
def read(call: Invocation, count: int, measuring: bool, **flags: Any) -> None:
    """Print an instrument's stable readings. Nothing is stored, and no lab folder is needed.

    For a density meter, this command prints the value on the live display. To start a measurement,
    add --measure.
    """
    from drivers.diagnosis import read_displayed_value
    from drivers.instrument import open_instrument
    from drivers.meter import measure

    settings = settings_from_flags(**flags)
    if measuring and settings.kind is not Kind.METER:
        raise Refused(
            "The option --measure is for a density meter, not a {kind}. Remove the option.",
            kind=settings.kind,
        )
    with open_instrument(settings) as instrument:
        for _ in range(count):
            if settings.mode == "print-key" and call.interactive:
                click.echo("Press the print key.", err=True)
            result = measure(instrument) if measuring else None
            reading = result.reading if result else read_displayed_value(instrument)
            call.output(
                {
                    "value": reading.value,
                    "unit": reading.unit,
                    "stable": reading.stable,
                    "raw": reading.received,
                    "source": reading.source,
                    **({"temperature_c": result.temperature_c} if result else {}),
                },
                format_reading(reading) + (f" at {result.temperature_c} °C" if result else ""),
            )


@click.command()
@click.argument("protocol", type=click.Choice(NAMES), metavar="PROTOCOL")
@click.option(
    "--pty",
    is_flag=True,
    help="Connect the simulated instrument to a virtual serial port (not available on Windows). By "
    "default, it uses a network port on this computer.",
)
@click.option(
    "--value",
    metavar="NUMBER",
    help="Make the simulated instrument send exactly this value, in g, °C or g/mL, without random "
    "variation.",
)
@click.option(
    "--with",
    "physics",
    metavar="NAME=NUMBER",
    multiple=True,
    help="Change how the simulated instrument behaves, by setting one of the following "
    "parameters to a number, as in noise_mg=0.2. A name usually ends with its unit: _s is "
    "seconds, _mg is mg, and _c is °C. For a balance: settling_s, display_hz, noise_mg, "
    "creep_mg, creep_s, evaporation_mg_min, draught_mg, zero_drift_mg_min, silent=1 (no reply "
    "until stable). For a bath: noise_c, cycle_c, cycle_s, ramp_c_min. For a meter: cell_c, "
    "measuring_s, noise_g_ml, offset_g_ml, old_result_g_ml, lost_results, invalid=1, prefixed=1.",
)
@with_invocation
def simulate(
    call: Invocation, protocol: str, pty: bool, value: str | None, physics: tuple[str, ...]
) -> None:
    """Start a simulated instrument, print its port, and run until Ctrl-C.

    Without --value, a balance weighs an empty pycnometer, a thermometer is in a bath at 20 °C, and
    a density meter contains toluene. Each has a little noise. If --with is used, --value is the
    true value, to which noise and faults are added.
    """
    from drivers.sim.sensors import Bath, BathPhysics, Cell, MeterPhysics, Pan, PanPhysics, Sensor
    from drivers.sim.server import Simulator

    if value is not None and not re.fullmatch(f"[-+]?{NUMBER}", value):
        raise Refused(
            "The value {value} is not a plain number. Enter a number such as 25.1234.", value=value
        )
    sensor: Sensor | Decimal
    if value is not None and not physics:
        sensor = Decimal(value)
    elif protocol_named(protocol).kind is Kind.BALANCE:
        sensor = Pan(0, _parse_physics(PanPhysics, physics), float(value or _EMPTY_PYCNOMETER_G))
    elif protocol_named(protocol).kind is Kind.METER:
        sensor = Cell(0, float(value or _TOLUENE_G_ML), _parse_physics(MeterPhysics, physics))
    else:
        sensor = Bath(0, float(value or _BATH_C), _parse_physics(BathPhysics, physics))
    simulator = Simulator(protocol, sensor, pty=pty)
    if not simulator.device.can_display(simulator.value):
        raise Refused(
            "The value {value} has too many digits for an instrument with the protocol "
            "“{protocol}”. Enter fewer digits.",
            value=value,
            protocol=protocol,
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up on SIGTERM as on Ctrl-C
    with suppress(KeyboardInterrupt), simulator:
        call.output({"port": simulator.port}, simulator.port)
        if call.interactive:
            click.echo(
                "Press Ctrl-C to stop this simulator. To read it, run this in another terminal:\n"
                f"  pycnolab read --protocol {protocol} --port {simulator.port}",
                err=True,
            )
        while True:
            time.sleep(1)


def _parse_physics(kind: type[_Physics], assignments: tuple[str, ...]) -> _Physics:
    """Build simulation parameters from the NAME=NUMBER values of --with."""
    names, values = vars(kind()), {}
    for assignment in assignments:
        name, _, number = assignment.partition("=")
        if name not in names or not re.fullmatch(f"[-+]?{NUMBER}", number):
            raise Refused(
                "The parameter {assignment} is not valid. Enter NAME=NUMBER, where NAME is one "
                "of {names}.",
                assignment=assignment,
                names=", ".join(names),
            )
        if name in ("creep_s", "cycle_s") and float(number) <= 0:
            raise Refused("The parameter {name} is a time, and must be greater than 0.", name=name)
        if name == "cell_c" and not 0 <= float(number) <= 100:
            raise Refused("The parameter cell_c must be from 0 to 100 °C.")
        values[name] = float(number)
    return kind(**values)

"""`ports`, `read` and `simulate`: instruments on their own, with no lab."""

import re
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any, TypeVar

import click

from daq.cli.command import Call, with_call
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
    """Flags that stand for the keys of an `[instruments.NAME]` table."""
    options = (
        click.option(
            "--protocol",
            required=required,
            metavar="NAME",
            help=f"{', '.join(NAMES)}, or the path of a profile.",
        ),
        click.option(
            "--port",
            required=required,
            metavar="PORT",
            help="COM3, /dev/ttyUSB0, usb:SERIAL, socket://host:port or rfc2217://host:port.",
        ),
        click.option("--baud", type=int, metavar="RATE", help="If not the protocol's usual."),
        click.option("--framing", metavar="8N1", help="Data bits, parity and stop bits."),
        click.option(
            "--mode",
            type=click.Choice(["request", "stream", "print-key"]),
            help="Ask for each value (the default), or only listen.",
        ),
        click.option("--channel", metavar="NAME", help="Of a thermometer with several probes."),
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
    from daq.equipment.without_lab import settings_for

    return settings_for(timeout, **flags)


def reading_in_words(reading: Reading) -> str:
    unsteady = " (live, not a result)" if reading.unit == Kind.METER.unit else " (unstable)"
    return (
        f"{reading.value:f} {'°C' if reading.unit == 'C' else reading.unit}"
        + ("" if reading.stable else unsteady)
        + (" (simulated)" if reading.source is Source.SIMULATED else "")
    )


@click.command()
@with_call
def ports(call: Call) -> None:
    """List this computer's serial ports, with their USB identity. None is opened."""
    from drivers.ports import USB_PREFIX, list_ports

    found = list_ports()

    def for_people() -> None:
        from daq.cli.display import print_table

        print_table(
            ["Port", "Description", "USB ID", "Lasting name for lab.toml"],
            (
                (name, description, usb_id, serial_number and USB_PREFIX + serial_number)
                for name, description, usb_id, serial_number in found
            ),
        )

    call.answer(
        {"ports": [port._asdict() for port in found]},
        for_people
        if found
        else "No serial ports. Plug the adapter in, and see that its driver is installed.",
    )


@click.command()
@instrument_options(required=True)
@click.option("--count", type=click.IntRange(min=1), default=1, metavar="N", help="How many.")
@click.option("--measure", "measuring", is_flag=True, help="Have a density meter measure.")
@with_call
def read(call: Call, count: int, measuring: bool, **flags: Any) -> None:
    """Print stable readings, in g or °C. Needs no lab, and stores nothing.

    Of a density meter it prints the live value in g/mL, and starts nothing without --measure.
    """
    from drivers.examine import present_reading
    from drivers.instrument import open_instrument
    from drivers.meter import measure

    settings = settings_from_flags(**flags)
    if measuring and settings.kind is not Kind.METER:
        raise Refused(
            "--measure is for a density meter, not a {kind}. Leave it out.", kind=settings.kind
        )
    with open_instrument(settings) as instrument:
        for _ in range(count):
            if settings.mode == "print-key" and call.interactive:
                click.echo("Press the print key.", err=True)
            result = measure(instrument) if measuring else None
            reading = result.reading if result else present_reading(instrument)
            call.answer(
                {
                    "value": reading.value,
                    "unit": reading.unit,
                    "stable": reading.stable,
                    "raw": reading.received,
                    "source": reading.source,
                    **({"temperature_c": result.temperature_c} if result else {}),
                },
                reading_in_words(reading) + (f" at {result.temperature_c} °C" if result else ""),
            )


@click.command()
@click.argument("protocol", type=click.Choice(NAMES), metavar="PROTOCOL")
@click.option("--pty", is_flag=True, help="On a pseudo-terminal instead of a loopback TCP port.")
@click.option(
    "--value", metavar="NUMBER", help="Give exactly this, in g, °C or g/mL, with no noise."
)
@click.option(
    "--with",
    "physics",
    metavar="NAME=NUMBER",
    multiple=True,
    help="For a balance: settling_s, display_hz, noise_mg, creep_mg, creep_s, evaporation_mg_min, "
    "draught_mg, zero_drift_mg_min, or silent=1 until it is stable. For a bath: noise_c, cycle_c, "
    "cycle_s, ramp_c_min. For a meter: cell_c, measuring_s, noise_g_ml, offset_g_ml, "
    "old_result_g_ml, lost_results, invalid=1, prefixed=1.",
)
@with_call
def simulate(
    call: Call, protocol: str, pty: bool, value: str | None, physics: tuple[str, ...]
) -> None:
    """Start a simulated instrument, print the port to open, and run until Ctrl-C.

    Without --value, a balance settles on an empty pycnometer, a thermometer stands in a bath at
    20 °C and a meter holds toluene, each with a little noise. With --with, the value is the true
    one.
    """
    from drivers.sim.server import Simulator
    from drivers.sim.sources import Bath, BathPhysics, Cell, MeterPhysics, Pan, PanPhysics, Sensor

    if value is not None and not re.fullmatch(f"[-+]?{NUMBER}", value):
        raise Refused("--value {value} is no plain number. Write it like 25.1234.", value=value)
    sensor: Sensor | Decimal
    if value is not None and not physics:
        sensor = Decimal(value)
    elif protocol_named(protocol).kind is Kind.BALANCE:
        sensor = Pan(0, _physics(PanPhysics, physics), float(value or _EMPTY_PYCNOMETER_G))
    elif protocol_named(protocol).kind is Kind.METER:
        sensor = Cell(0, float(value or _TOLUENE_G_ML), _physics(MeterPhysics, physics))
    else:
        sensor = Bath(0, float(value or _BATH_C), _physics(BathPhysics, physics))
    simulator = Simulator(protocol, sensor, pty=pty)
    if not simulator.device.can_show(simulator.value):
        raise Refused(
            "{value} does not fit in a {protocol} frame. Give fewer digits.",
            value=value,
            protocol=protocol,
        )
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that either one tidies up
    with suppress(KeyboardInterrupt), simulator:
        call.answer({"port": simulator.port}, simulator.port)
        if call.interactive:
            click.echo(
                "Ctrl-C stops this simulator. To read it, in another terminal:\n"
                f"  pycnolab read --protocol {protocol} --port {simulator.port}",
                err=True,
            )
        while True:
            time.sleep(1)


def _physics(kind: type[_Physics], given: tuple[str, ...]) -> _Physics:
    names, chosen = vars(kind()), {}
    for each in given:
        name, _, number = each.partition("=")
        if name not in names or not re.fullmatch(f"[-+]?{NUMBER}", number):
            raise Refused(f"--with {each} is not known. Give a number for {', '.join(names)}.")
        if name in ("creep_s", "cycle_s") and float(number) <= 0:
            raise Refused(f"--with {each} cannot be: it is a time, and must be above 0.")
        if name == "cell_c" and not 0 <= float(number) <= 100:
            raise Refused(f"--with {each} cannot be: a meter's cell is at 0 to 100 °C.")
        chosen[name] = float(number)
    return kind(**chosen)

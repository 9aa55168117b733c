"""The commands of the equipment register."""

from collections.abc import Callable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from daq.cli.command import Call, with_call
from daq.cli.display import print_table
from daq.cli.options import DATE, NUMBER, balance_option, reason_option
from daq.equipment import certification, register
from daq.equipment.instruments import command_balance
from daq.equipment.kinds import KINDS
from daq.lab import text
from daq.lab.folder import Lab
from daq.methods.calibration import Scale
from daq.quality.inventory import EquipmentView, equipment_view, inventory


def _identity_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--location"),
        click.option("--serial-number"),
        click.option("--model", help="Its maker and model."),
    ):
        command = option(command)
    return command


_correction_option = click.option(
    "--correction",
    "corrections",
    multiple=True,
    metavar="READING=C",
    help="What to add at this reading, in the equipment's unit. Give one for each point.",
)


def _show(call: Call, lab: Lab, name: str) -> None:
    with lab.reading() as records:
        view = equipment_view(records, register.find(records, name), lab.settings.procedure)
    call.answer(view, "\n".join(_lines(view)))


def _lines(view: EquipmentView) -> list[str]:
    lines = [f"{view['name']}: {view['kind']}, {view['standing']}"]
    for key in ("model", "serial_number", "location", "nominal_g"):
        if view.get(key):
            lines.append(f"  {key.replace('_', ' ')}: {view.get(key)}")
    if scale := view["scale"]:
        lines.append("  each arm: {min} to {max}, in divisions of {division}".format(**scale))
    for each in view["certificates"]:
        facts = {
            "number": "certificate",
            "issuer": "by",
            "calibrated_on": "of",
            "due_on": "due",
            "expanded_uncertainty": "U =",
        }
        said = [f"{label} {each.get(key)}" for key, label in facts.items() if each.get(key)]
        words = ", ".join(said) or "corrections, with no certificate named"
        lines.append(f"  {words} (in force)" if each["in_force"] else f"  {words}")
        lines += [
            f"    at {point['reading']} {view['unit']}, add {point['correction']:+f}"
            for point in each["corrections"]
        ]
    return lines


def _list(call: Call, kind: str | None) -> None:
    lab = call.lab()
    with lab.reading() as records:
        views = inventory(records, lab.settings.procedure, kind)
    rows = [(v["name"], v["kind"], v["serial_number"], v["due_on"], v["standing"]) for v in views]
    call.answer(
        {"equipment": views},
        (lambda: print_table(("Name", "Kind", "Serial number", "Due", "Standing"), rows))
        if rows
        else f"None is registered. `pycnolab {kind or 'equipment'} add` does that.",
    )


@click.group()
def pycnometer() -> None:
    """Register and list pycnometers."""


@pycnometer.command("add")
@click.argument("name")
@click.option(
    "--scale-min", type=NUMBER, default="0", show_default=True, help="Each arm's lowest mark."
)
@click.option(
    "--scale-max", type=NUMBER, default="8", show_default=True, help="Each arm's highest mark."
)
@click.option(
    "--division", type=NUMBER, default="0.1", show_default=True, help="One small division."
)
@_identity_options
@with_call
def add_pycnometer(
    call: Call,
    name: str,
    scale_min: Decimal,
    scale_max: Decimal,
    division: Decimal,
    **identity: Any,
) -> None:
    """Register a pycnometer. `calibrate` then makes it usable."""
    lab = call.lab()
    with lab.writing() as ledger:
        register.add(
            ledger, name, "pycnometer", scale=Scale(scale_min, scale_max, division), **identity
        )
    _show(call, lab, name)


@pycnometer.command("list")
@with_call
def list_pycnometers(call: Call) -> None:
    """List the pycnometers, and whether each may be used."""
    _list(call, "pycnometer")


@click.group()
def hydrometer() -> None:
    """Register hydrometers."""


@hydrometer.command("add")
@click.argument("name")
@_correction_option
@_identity_options
@with_call
def add_hydrometer(call: Call, name: str, corrections: tuple[str, ...], **identity: Any) -> None:
    """Register a hydrometer. `equipment certify` records its certificate in full."""
    lab = call.lab()
    with lab.writing() as ledger:
        item = register.add(ledger, name, "hydrometer", **identity)
        if corrections:
            certification.certify(
                ledger, item, certification.Certificate(list(map(text.correction, corrections)))
            )
    _show(call, lab, name)


@click.group()
def equipment() -> None:
    """Balances, thermometers, hydrometers and check weights, and their certificates."""


@equipment.command()
@click.argument("name")
@click.option(
    "--kind",
    required=True,
    type=click.Choice([kind for kind in KINDS if KINDS[kind].command == "equipment"]),
)
@click.option("--nominal-g", type=NUMBER, help="A check weight's nominal mass.")
@_identity_options
@with_call
def add(call: Call, name: str, kind: str, **identity: Any) -> None:
    """Register equipment.

    An instrument of lab.toml is matched to it by serial number, or else by name. One that matches
    nothing registers itself when it is first used.
    """
    lab = call.lab()
    with lab.writing() as ledger:
        register.add(ledger, name, kind, **identity)
    _show(call, lab, name)


@equipment.command()
@click.argument("name")
@click.option("--issuer", required=True, help="The laboratory that calibrated it.")
@click.option("--number", required=True, help="The certificate's number.")
@click.option(
    "--date", "calibrated_on", type=DATE, required=True, help="The day of the calibration."
)
@click.option("--due", "due_on", type=DATE, required=True, help="The last day on which it holds.")
@_correction_option
@click.option(
    "--uncertainty", "expanded_uncertainty", type=NUMBER, help="Expanded, in the equipment's unit."
)
@click.option("--coverage-factor", type=NUMBER, default="2", show_default=True)
@click.option(
    "--file", type=click.Path(exists=True, dir_okay=False, path_type=Path), help="A scan to keep."
)
@with_call
def certify(
    call: Call, name: str, corrections: tuple[str, ...], file: Path | None, **facts: Any
) -> None:
    """Record a calibration certificate. Its corrections apply from now on.

    Units: g for a balance or a check weight, °C for a thermometer, g/mL for a hydrometer.
    """
    scan = None
    if file:
        with file.open("rb") as content:
            scan = file.name, content.read(certification.LARGEST_SCAN_BYTES + 1)
    certificate = certification.Certificate(
        list(map(text.correction, corrections)), scan=scan, **facts
    )
    lab = call.lab()
    with lab.writing() as ledger:
        certification.certify(ledger, register.find(ledger, name), certificate)
    _show(call, lab, name)


@equipment.command()
@click.argument("name")
@reason_option
@click.option(
    "--void-since", type=DATE, help="Also withdraw every result made with it from this day on."
)
@with_call
def withdraw(call: Call, name: str, reason: str, void_since: date | None) -> None:
    """Take equipment out of service. `impact` lists what rests on it."""
    lab = call.lab()
    with lab.writing() as ledger:
        register.withdraw(ledger, register.find(ledger, name), reason, void_since)
    _show(call, lab, name)


@equipment.command()
@click.argument("name")
@reason_option
@with_call
def reinstate(call: Call, name: str, reason: str) -> None:
    """Return withdrawn equipment to service."""
    lab = call.lab()
    with lab.writing() as ledger:
        register.reinstate(ledger, register.find(ledger, name), reason)
    _show(call, lab, name)


@equipment.command()
@click.argument("name")
@with_call
def show(call: Call, name: str) -> None:
    """Print one piece of equipment, with its certificates."""
    _show(call, call.lab(), name)


@equipment.command("list")
@with_call
def list_equipment(call: Call) -> None:
    """List all equipment, with due dates."""
    _list(call, None)


@click.command()
@balance_option
@with_call
def zero(call: Call, balance: str) -> None:
    """Zero the balance, and record that it was done."""
    command_balance(call.lab(), balance, "zero")
    call.answer({"balance": balance, "done": "zero"}, f"Zeroed {balance}.")


@click.command()
@balance_option
@with_call
def tare(call: Call, balance: str) -> None:
    """Tare the balance, and record that it was done. Runs under way will ask about it."""
    command_balance(call.lab(), balance, "tare")
    call.answer({"balance": balance, "done": "tare"}, f"Tared {balance}.")

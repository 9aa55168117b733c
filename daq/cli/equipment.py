"""The commands of the equipment register."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

from daq.cli.changes import dry_run_option
from daq.cli.command import Invocation, with_invocation
from daq.cli.confirmation import confirm_warnings
from daq.cli.equipment_certificates import (
    certify_equipment,
    correction_option,
    restore_entry,
    retract_entry,
)
from daq.cli.equipment_display import change_equipment, print_equipment, print_equipment_list
from daq.cli.linking import link_equipment
from daq.cli.options import DATE, NUMBER, reason_option
from daq.engine import equipment_changes
from daq.equipment import certification, register
from daq.equipment.kinds import KINDS
from daq.equipment.requests import (
    SCALE_FIELDS,
    AddEquipmentRequest,
    CorrectEquipmentRequest,
    RenameEquipmentRequest,
    WithdrawEquipmentRequest,
)
from daq.lab import text
from daq.lab.jsonable import to_jsonable
from daq.lab.requests import ChangeRequest, ReasonRequest
from daq.messages import Operation
from daq.methods.calibration import Scale
from daq.methods.fixed_volume import GLASS_PER_C


def _identity_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--location", help="Where the equipment is kept."),
        click.option("--serial-number", help="The manufacturer's serial number."),
        click.option("--model", help="The manufacturer and model."),
    ):
        command = option(command)
    return command


def _register_equipment(call: Invocation, corrections: Sequence[str] = (), **options: Any) -> None:
    """Register and print equipment, after a confirmation if its name looks like another."""
    lab, request = call.lab(), AddEquipmentRequest.parse(**to_jsonable(options))
    with lab.reading() as records:
        is_taken = register.equipment_named(records, request.name)
        warning = None if is_taken else register.lookalike_warning(records, request.name)
    confirm_warnings(call, [warning] if warning else [], "Register the equipment under this name?")
    with lab.writing() as ledger:
        item = register.add_requested_equipment(ledger, request)
        if points := list(map(text.parse_correction, corrections)):
            certification.certify(ledger, item, certification.CalibrationCertificate(points))
    print_equipment(call, lab, request.name)


@click.group()
def pycnometer() -> None:
    """Register and list pycnometers."""


@pycnometer.command("add")
@click.argument("name")
@click.option(
    "--kind",
    type=click.Choice(["bicapillary", "fixed-volume"]),
    default="bicapillary",
    show_default=True,
    help="The type of pycnometer: bicapillary (ISO 5281), or fixed-volume (stoppered, or filled to "
    "a mark).",
)
@click.option(
    "--glass",
    type=click.Choice([*GLASS_PER_C]),
    help="The type of glass of a fixed-volume pycnometer. Default: borosilicate.",
)
@click.option(
    "--scale-min",
    type=NUMBER,
    default="0",
    show_default=True,
    help="The lowest mark on the scale of each arm of a bicapillary pycnometer.",
)
@click.option(
    "--scale-max",
    type=NUMBER,
    default="8",
    show_default=True,
    help="The highest mark on the scale of each arm of a bicapillary pycnometer.",
)
@click.option(
    "--division",
    type=NUMBER,
    default="0.1",
    show_default=True,
    help="The smallest division of a bicapillary pycnometer's scale.",
)
@_identity_options
@with_invocation
def add_pycnometer(call: Invocation, kind: str, glass: str | None, **options: Any) -> None:
    """Register a pycnometer. Before its first use, calibrate it with `calibrate`."""
    if kind == "fixed-volume":
        if Scale(*map(options.pop, SCALE_FIELDS)) != Scale():
            raise click.UsageError(
                "Only a bicapillary pycnometer has a scale (graduation marks on its arms). "
                "Remove the options that describe the scale."
            )
        glass = glass or "borosilicate"
    elif glass:
        raise click.UsageError("--glass applies only with --kind fixed-volume.")
    _register_equipment(call, kind="pycnometer", glass=glass, **options)


@pycnometer.command("list")
@with_invocation
def list_pycnometers(call: Invocation) -> None:
    """List the pycnometers, with their calibration status."""
    print_equipment_list(call, "pycnometer")


@click.group()
def hydrometer() -> None:
    """Register hydrometers."""


@hydrometer.command("add")
@click.argument("name")
@correction_option
@_identity_options
@with_invocation
def add_hydrometer(call: Invocation, **options: Any) -> None:
    """Register a hydrometer. Record its calibration certificate with `equipment certify`."""
    _register_equipment(call, kind="hydrometer", **options)


@click.group()
def equipment() -> None:
    """Manage equipment and its calibration certificates."""


@equipment.command("add")
@click.argument("name")
@click.option(
    "--kind",
    required=True,
    type=click.Choice(
        [kind for kind in KINDS if KINDS[kind].add_operation is Operation.ADD_EQUIPMENT]
    ),
    help="The type of equipment.",
)
@click.option("--nominal-g", type=NUMBER, help="The nominal mass of a check weight, in g.")
@_identity_options
@with_invocation
def add_equipment(call: Invocation, **options: Any) -> None:
    """Register equipment.

    An instrument in lab.toml is matched to registered equipment by serial number, or else by name.
    An instrument without a match is registered automatically when it is first used.
    """
    _register_equipment(call, **options)


@equipment.command("rename")
@click.argument("name")
@click.argument("new_name")
@reason_option
@with_invocation
def rename_equipment(call: Invocation, name: str, new_name: str, reason: str) -> None:
    """Rename equipment. No result or issued document changes.

    The former name still works in commands, spreadsheets and lab.toml.
    """
    lab, request = call.lab(), RenameEquipmentRequest.parse(name=new_name, reason=reason)
    with lab.writing() as ledger:
        register.rename_equipment(ledger, name, request)
    print_equipment(call, lab, name)


pycnometer.add_command(rename_equipment)


@equipment.command("correct")
@click.argument("name")
@reason_option
@_identity_options
@click.option(
    "--scale-min",
    type=NUMBER,
    help="The lowest mark on the scale of each arm of a bicapillary pycnometer.",
)
@click.option(
    "--scale-max",
    type=NUMBER,
    help="The highest mark on the scale of each arm of a bicapillary pycnometer.",
)
@click.option(
    "--division", type=NUMBER, help="The smallest division of a bicapillary pycnometer's scale."
)
@click.option("--nominal-g", type=NUMBER, help="The nominal mass of a check weight, in g.")
@click.option(
    "--glass",
    type=click.Choice([*GLASS_PER_C]),
    help="The type of glass of a fixed-volume pycnometer.",
)
@dry_run_option
@with_invocation
def correct_equipment(call: Invocation, name: str, **options: Any) -> None:
    """Correct the details of equipment. Its calibrations and checks are recalculated."""
    request = CorrectEquipmentRequest.parse(**to_jsonable(options))
    change = partial(equipment_changes.correct_equipment, name=name, request=request)
    change_equipment(call, name, change, request.dry_run)


pycnometer.add_command(correct_equipment)


@equipment.command("withdraw")
@click.argument("name")
@reason_option
@click.option(
    "--void-since",
    type=DATE,
    help="Also invalidate the results that were measured with this equipment on or after this "
    "date.",
)
@click.option(
    "--results-stand",
    is_flag=True,
    help="Keep the results that were measured with this equipment. Use this option if the "
    "equipment worked correctly until it was broken, lost or retired.",
)
@dry_run_option
@with_invocation
def withdraw_equipment(call: Invocation, name: str, **options: Any) -> None:
    """Take equipment out of service.

    Results since the equipment's last passed check then require review, unless you use
    --results-stand or --void-since. To list those results first, use `impact`. If the laboratory
    has accounts, --void-since requires a reviewer's password.
    """
    request = WithdrawEquipmentRequest.parse(**options)
    change = partial(equipment_changes.withdraw_equipment, name=name, request=request)
    change_equipment(call, name, change, request.dry_run, reviewed=request.void_since is not None)


@equipment.command("undo")
@click.argument("name")
@reason_option
@dry_run_option
@with_invocation
def undo_withdrawal(call: Invocation, name: str, **options: Any) -> None:
    """Undo the last `equipment withdraw`, if that command was a mistake.

    Results that the command invalidated become valid again. If the laboratory has accounts, a
    reviewer's password is required.
    """
    request = ChangeRequest.parse(**options)
    change = partial(equipment_changes.undo_withdrawal, name=name, request=request)
    change_equipment(call, name, change, request.dry_run, reviewed=True)


@equipment.command("reinstate")
@click.argument("name")
@reason_option
@with_invocation
def reinstate_equipment(call: Invocation, name: str, reason: str) -> None:
    """Return equipment to service.

    Invalidated results remain invalid. To make those results valid again, use `equipment undo`.
    """
    lab = call.lab()
    with lab.writing() as ledger:
        register.return_to_service(ledger, name, ReasonRequest.parse(reason=reason))
    print_equipment(call, lab, name)


@equipment.command("show")
@click.argument("name")
@with_invocation
def show_equipment(call: Invocation, name: str) -> None:
    """Show one item of equipment, with its calibration certificates."""
    print_equipment(call, call.lab(), name)


@equipment.command("list")
@with_invocation
def list_equipment(call: Invocation) -> None:
    """List all equipment, with due dates."""
    print_equipment_list(call, None)


equipment.add_command(link_equipment)
equipment.add_command(certify_equipment)
equipment.add_command(retract_entry)
equipment.add_command(restore_entry)

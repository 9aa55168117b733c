"""The commands of the equipment register."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

import click

from daq.audit.impact import apply_change
from daq.cli.changes import dry_run_option, make_change, print_affected_records
from daq.cli.command import Invocation, echo, with_invocation
from daq.cli.confirmation import confirm_warnings
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_table
from daq.cli.linking import link_equipment
from daq.cli.options import DATE, NUMBER, balance_option, reason_option
from daq.commands import with_commands
from daq.documents.certificates.status_changes import Change
from daq.engine import equipment_changes
from daq.equipment import certification, register
from daq.equipment.instruments import zero_or_tare_balance
from daq.equipment.kinds import KINDS
from daq.equipment.requests import (
    SCALE_FIELDS,
    AddEquipmentRequest,
    CertifyEquipmentRequest,
    CorrectEquipmentRequest,
    RenameEquipmentRequest,
    RestoreEntryRequest,
    RetractEntryRequest,
    WithdrawEquipmentRequest,
)
from daq.findings.equipment_views import EquipmentView, equipment_view, list_equipment_views
from daq.lab import text
from daq.lab.folder import Lab
from daq.lab.jsonable import to_jsonable
from daq.lab.requests import ChangeRequest, ReasonRequest
from daq.messages import Message, Operation, suggest
from daq.methods.calibration import Scale
from daq.methods.fixed_volume import GLASS_PER_C

_DETAIL_LABELS = {
    "model": "model",
    "serial_number": "serial number",
    "location": "location",
    "nominal_g": "nominal mass (g)",
}
_ENTRY_LABELS = {
    "number": "certificate",
    "issuer": "issued by",
    "calibrated_on": "calibrated on",
    "due_on": "due",
    "expanded_uncertainty": "U =",
}


def _identity_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--location", help="Where the equipment is kept."),
        click.option("--serial-number", help="The manufacturer's serial number."),
        click.option("--model", help="The manufacturer and model."),
    ):
        command = option(command)
    return command


_correction_option = click.option(
    "--correction",
    "corrections",
    multiple=True,
    metavar="READING=C",
    help="One point from the calibration certificate: a reading, and the correction to add to "
    "that reading. Both are in the equipment's unit. Repeat the option for each point.",
)


def _apply_change(
    call: Invocation, name: str, change: Change, dry_run: bool = False, *, reviewed: bool = False
) -> None:
    lab = call.lab()
    if changed := make_change(call, lab, change, dry_run, reviewed=reviewed, always_list=True):
        _print_equipment(call, lab, name, {"reached": changed})


def _print_equipment(
    call: Invocation, lab: Lab, name: str, extra_keys: Mapping[str, object] | None = None
) -> None:
    with lab.reading() as records:
        view = equipment_view(
            records, register.find_equipment(records, name), lab.settings.procedure
        )
    call.output({**view, **(extra_keys or {})}, "\n".join(_format_equipment(view)))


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
    _print_equipment(call, lab, request.name)


def _change_entry(
    call: Invocation,
    lab: Lab,
    name: str,
    change: Change,
    preview: list[str],
    dry_run: bool,
    *,
    reviewed: bool = False,
) -> bool:
    """Change a certificate entry after a preview. Return whether the change was made."""
    if not call.as_json:
        click.echo("\n".join(preview))
    if dry_run or call.interactive:
        predicted = apply_change(lab, change, dry_run=True, reviewed=reviewed)
        call.output({**predicted, "preview": preview}, partial(print_affected_records, predicted))
        if dry_run:
            if not call.as_json:
                click.echo("This was a dry run: nothing was changed.")
            return False
        if not click.confirm("Make this change?"):
            click.echo("Nothing was changed.")
            return False
    by = credentials_if_needed(call, lab) if reviewed else None
    changed = apply_change(lab, change, reviewed=reviewed, by=by)
    if not (call.as_json or call.interactive):
        print_affected_records(changed)
    _print_equipment(call, lab, name, {"reached": changed})
    return True


def _format_equipment(view: EquipmentView) -> list[str]:
    lines = [f"{view['name']}: {view['kind']}, {with_commands(view['standing'])}"]
    for label, names in (("former", view["former_names"]), ("similar", view["similar_names"])):
        if names:
            lines.append(f"  {label} names: {', '.join(map(repr, names))}")
    lines += [
        f"  {label}: {view.get(key)}" for key, label in _DETAIL_LABELS.items() if view.get(key)
    ]
    if view["glass"]:
        lines.append(f"  design: fixed volume, {view['glass']} glass")
    if scale := view["scale"]:
        lines.append("  each arm: {min} to {max}, in divisions of {division}".format(**scale))
    for entry in sorted((*view["retracted"], *view["certificates"]), key=itemgetter("entry")):
        facts = [
            f"{label} {entry.get(key)}" for key, label in _ENTRY_LABELS.items() if entry.get(key)
        ]
        summary = ", ".join(facts) or "corrections without a calibration certificate"
        if entry in view["retracted"]:
            status = "entered in error"
        else:
            status = "in force" if entry["in_force"] else "not in force"
        lines.append(f"  entry {entry['entry']}: {summary} ({status})")
        lines += [
            f"    at {point['reading']} {view['unit']}, add {point['correction']:+f}"
            for point in entry["corrections"]
        ]
    return lines


def _print_equipment_list(call: Invocation, kind: str | None) -> None:
    lab = call.lab()
    with lab.reading() as records:
        views = list_equipment_views(records, lab.settings.procedure, kind)
    rows = [
        (view["name"], view["kind"], view["serial_number"], view["due_on"], view["standing"])
        for view in views
    ]
    noun = kind or "equipment"
    call.output(
        {"equipment": views},
        (lambda: print_table(("Name", "Kind", "Serial number", "Due", "Status"), rows))
        if rows
        else f"No {noun} is registered. To register an item, run `pycnolab {noun} add`.",
    )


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
    help="The glass of a fixed-volume pycnometer. Default: borosilicate.",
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
            raise click.UsageError("Only a bicapillary pycnometer has a scale.")
        glass = glass or "borosilicate"
    elif glass:
        raise click.UsageError("--glass applies only with --kind fixed-volume.")
    _register_equipment(call, kind="pycnometer", glass=glass, **options)


@pycnometer.command("list")
@with_invocation
def list_pycnometers(call: Invocation) -> None:
    """List the pycnometers, with their calibration status."""
    _print_equipment_list(call, "pycnometer")


@click.group()
def hydrometer() -> None:
    """Register hydrometers."""


@hydrometer.command("add")
@click.argument("name")
@_correction_option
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


@equipment.command("certify")
@click.argument("name")
@click.option("--issuer", required=True, help="The calibration laboratory.")
@click.option("--number", required=True, help="The number of the calibration certificate.")
@click.option("--date", "calibrated_on", type=DATE, required=True, help="The calibration date.")
@click.option(
    "--due",
    "due_on",
    type=DATE,
    required=True,
    help="The last day on which the calibration is valid.",
)
@_correction_option
@click.option(
    "--uncertainty",
    "expanded_uncertainty",
    type=NUMBER,
    help="The expanded uncertainty, U, in the equipment's unit.",
)
@click.option(
    "--coverage-factor", type=NUMBER, default="2", show_default=True, help="The coverage factor, k."
)
@click.option(
    "--file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A file with a scan of the calibration certificate. pycnolab stores a copy of the file.",
)
@with_invocation
def certify_equipment(call: Invocation, name: str, file: Path | None, **options: Any) -> None:
    """Record a calibration certificate. Its corrections apply to later readings.

    Values are in g for a balance or a check weight, in °C for a thermometer, and otherwise in g/mL.
    """
    scan = None
    if file:
        with file.open("rb") as content:
            scan = file.name, content.read(certification.MAX_SCAN_BYTES + 1)
    request = CertifyEquipmentRequest.parse(**to_jsonable(options))
    certificate = request.to_certificate(scan, allow_blank=True)
    change = partial(equipment_changes.certify_equipment, name=name, certificate=certificate)
    _apply_change(call, name, change)


@equipment.command("retract")
@click.argument("name")
@click.option(
    "--entry",
    type=int,
    help="Select the calibration certificate by its entry number in the list that `equipment show` "
    "prints.",
)
@click.option(
    "--number",
    help="The certificate number. Omit this option if the calibration corrections have no "
    "certificate number.",
)
@click.option(
    "--last",
    is_flag=True,
    help="If several calibration certificates were entered with the same certificate number "
    "(--number), select the last one instead of the first.",
)
@reason_option
@dry_run_option
@with_invocation
def retract_entry(call: Invocation, name: str, **options: Any) -> None:
    """Mark a calibration certificate as entered in error.

    Results that used the entry are recalculated with the correct calibration certificate. Until the
    correct certificate is recorded, those results have a blocking error. To undo this command, use
    `equipment restore`.
    """
    lab, request = call.lab(), RetractEntryRequest.parse(**options)
    should_ask = request.entry is None and call.interactive and not request.last
    if should_ask and (entry := _ask_for_entry(lab, name, request.number)):
        request = request.model_copy(update={"entry": entry, "number": None})
    with lab.reading() as records:
        row = equipment_changes.find_entry_to_retract(records, name, request)
        preview = certification.preview_entry_change(records, row)
        undo = suggest(
            Operation.RESTORE_CERTIFICATE,
            register.find_equipment(records, name).name,
            entry=certification.entry_number(records, row),
        )
    change = partial(equipment_changes.retract_entry, name=name, request=request)
    if _change_entry(call, lab, name, change, preview, request.dry_run) and not call.as_json:
        echo(Message("To undo.", undo))


def _ask_for_entry(lab: Lab, name: str, number: str | None) -> int | None:
    """Ask which entry is meant, unless the certificate number identifies one entry."""
    with lab.reading() as records:
        item = register.find_equipment(records, name)
        rows = certification.entries_with_number(records, item, number)
        if len(rows) == 1 or (number and not rows):
            return None
        options = {
            str(certification.entry_number(records, row)): certification.describe_entry(
                records, row
            )
            for row in rows or certification.certificates_of(records, item)
        }
    if not options:
        return None
    click.echo("\n".join(options.values()))
    return int(click.prompt("Entry to mark as entered in error", type=click.Choice([*options])))


@equipment.command("restore")
@click.argument("name")
@click.option(
    "--entry",
    type=int,
    required=True,
    help="Select the calibration certificate by its entry number in the list that `equipment show` "
    "prints.",
)
@reason_option
@dry_run_option
@with_invocation
def restore_entry(call: Invocation, name: str, **options: Any) -> None:
    """Restore a calibration certificate that was marked as entered in error by mistake.

    Results are recalculated with the restored entry. If this affects a test certificate and the
    laboratory has accounts, a reviewer's password is required.
    """
    lab, request = call.lab(), RestoreEntryRequest.parse(**options)
    with lab.reading() as records:
        row = equipment_changes.find_entry_to_restore(records, name, request)
        preview = certification.preview_entry_change(records, row)
    change = partial(equipment_changes.restore_entry, name=name, request=request)
    reviewed = bool(apply_change(lab, change, dry_run=True, reviewed=True)["certificates"])
    _change_entry(call, lab, name, change, preview, request.dry_run, reviewed=reviewed)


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
    _print_equipment(call, lab, name)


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
    "--glass", type=click.Choice([*GLASS_PER_C]), help="The glass of a fixed-volume pycnometer."
)
@dry_run_option
@with_invocation
def correct_equipment(call: Invocation, name: str, **options: Any) -> None:
    """Correct the details of equipment. Its calibrations and checks are recalculated."""
    request = CorrectEquipmentRequest.parse(**to_jsonable(options))
    change = partial(equipment_changes.correct_equipment, name=name, request=request)
    _apply_change(call, name, change, request.dry_run)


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
    _apply_change(call, name, change, request.dry_run, reviewed=request.void_since is not None)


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
    _apply_change(call, name, change, request.dry_run, reviewed=True)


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
    _print_equipment(call, lab, name)


@equipment.command("show")
@click.argument("name")
@with_invocation
def show_equipment(call: Invocation, name: str) -> None:
    """Show one item of equipment, with its calibration certificates."""
    _print_equipment(call, call.lab(), name)


@equipment.command("list")
@with_invocation
def list_equipment(call: Invocation) -> None:
    """List all equipment, with due dates."""
    _print_equipment_list(call, None)


@click.command()
@balance_option
@with_invocation
def zero(call: Invocation, balance: str) -> None:
    """Zero the balance, and record the command."""
    _zero_or_tare(call, balance, "zero", "Zeroed")


@click.command()
@balance_option
@with_invocation
def tare(call: Invocation, balance: str) -> None:
    """Tare the balance, and record the command. Runs in progress then show a warning."""
    _zero_or_tare(call, balance, "tare", "Tared")


def _zero_or_tare(
    call: Invocation, balance: str, command: Literal["zero", "tare"], done: str
) -> None:
    confirmed = zero_or_tare_balance(call.lab(), balance, command)
    call.output(
        {"balance": balance, "done": command, "confirmed": confirmed},
        f"{done} {balance}."
        if confirmed
        else f"The {command} command was sent to {balance}. Check that the display shows 0.",
    )


equipment.add_command(link_equipment)

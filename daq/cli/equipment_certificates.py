"""The `equipment` commands that record, retract and restore calibration certificates."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from daq.audit.impact import apply_change
from daq.cli.changes import dry_run_option, print_change
from daq.cli.command import Invocation, echo, with_invocation
from daq.cli.credentials import credentials_if_needed
from daq.cli.equipment_display import change_equipment, print_equipment
from daq.cli.options import DATE, NUMBER, reason_option
from daq.documents.certificates.status_changes import Change
from daq.engine import equipment_changes
from daq.equipment import certification, register
from daq.equipment.requests import (
    CertifyEquipmentRequest,
    RestoreEntryRequest,
    RetractEntryRequest,
)
from daq.lab.folder import Lab
from daq.lab.jsonable import to_jsonable
from daq.messages import Message, Operation, suggest

correction_option = click.option(
    "--correction",
    "corrections",
    multiple=True,
    metavar="READING=C",
    help="One point from the calibration certificate: a reading, and the correction to add to "
    "that reading. Both are in the equipment's unit. Repeat the option for each point.",
)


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
        call.output({**predicted, "preview": preview}, partial(print_change, predicted))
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
        print_change(changed)
    print_equipment(call, lab, name, {"reached": changed})
    return True


@click.command("certify")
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
@correction_option
@click.option(
    "--volume",
    "volume_20c_ml",
    type=NUMBER,
    help="The certified volume of a fixed-volume pycnometer, in mL at 20 °C. Measurements use this "
    "volume only after you run `calibrate --from-certificate`.",
)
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
@dry_run_option
@with_invocation
def certify_equipment(
    call: Invocation, name: str, file: Path | None, dry_run: bool, **options: Any
) -> None:
    """Record a calibration certificate. Its corrections apply to later readings.

    Values are in g for a balance or a check weight, in °C for a thermometer, in mL for a
    pycnometer, and otherwise in g/mL.
    """
    scan = None
    if file:
        with file.open("rb") as content:
            scan = file.name, content.read(certification.MAX_SCAN_BYTES + 1)
    request = CertifyEquipmentRequest.parse(**to_jsonable(options))
    certificate = request.to_certificate(scan, allow_blank=True)
    change = partial(equipment_changes.certify_equipment, name=name, certificate=certificate)
    change_equipment(call, name, change, dry_run)


@click.command("retract")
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


@click.command("restore")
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

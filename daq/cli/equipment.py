"""The commands of the equipment register."""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any, Literal

import click

from daq.audit.impact import Change, carry_out
from daq.cli.changes import dry_run_option, make_change, print_reach
from daq.cli.command import Call, with_call
from daq.cli.confirming import confirm_warnings
from daq.cli.credentials import credentials_if_needed
from daq.cli.display import print_table
from daq.cli.linking import link
from daq.cli.options import DATE, NUMBER, balance_option, reason_option
from daq.engine import equipment_changes
from daq.equipment import certification, register
from daq.equipment.instruments import command_balance
from daq.equipment.kinds import KINDS
from daq.findings.equipment_views import EquipmentView, equipment_view, inventory
from daq.lab import text
from daq.lab.folder import Lab
from daq.methods.calibration import Scale
from daq.methods.fixed_volume import GLASS_PER_C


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


def _change(
    call: Call, name: str, change: Change, dry_run: bool = False, *, reviewed: bool = False
) -> None:
    lab = call.lab()
    if changed := make_change(call, lab, change, dry_run, reviewed=reviewed, tell_all=True):
        _show(call, lab, name, {"reached": changed})


def _show(call: Call, lab: Lab, name: str, more: Mapping[str, object] | None = None) -> None:
    with lab.reading() as records:
        view = equipment_view(records, register.find(records, name), lab.settings.procedure)
    call.answer({**view, **(more or {})}, "\n".join(_lines(view)))


def _confirm_name(call: Call, lab: Lab, name: str) -> None:
    with lab.reading() as records:
        warning = (
            None if register.named(records, name) else register.lookalike_warning(records, name)
        )
    confirm_warnings(call, [warning] if warning else [], "Register the equipment under this name?")


def _change_entry(
    call: Call,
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
        would = carry_out(lab, change, dry_run=True)
        call.answer({**would, "preview": preview}, partial(print_reach, would))
        if dry_run:
            if not call.as_json:
                click.echo("This was a dry run: nothing was changed.")
            return False
        if not click.confirm("Go ahead?"):
            click.echo("Nothing was changed.")
            return False
    by = credentials_if_needed(call, lab) if reviewed else None
    changed = carry_out(lab, change, reviewed=reviewed, by=by)
    if not (call.as_json or call.interactive):
        print_reach(changed)
    _show(call, lab, name, {"reached": changed})
    return True


def _lines(view: EquipmentView) -> list[str]:
    lines = [f"{view['name']}: {view['kind']}, {view['standing']}"]
    for label, names in (("former", view["former_names"]), ("similar", view["similar_names"])):
        if names:
            lines.append(f"  {label} names: {', '.join(map(repr, names))}")
    for key in ("model", "serial_number", "location", "nominal_g"):
        if view.get(key):
            lines.append(f"  {key.replace('_', ' ')}: {view.get(key)}")
    if view["glass"]:
        lines.append(f"  of fixed volume, and {view['glass']} glass")
    if scale := view["scale"]:
        lines.append("  each arm: {min} to {max}, in divisions of {division}".format(**scale))
    for each in sorted((*view["retracted"], *view["certificates"]), key=itemgetter("entry")):
        facts = {
            "number": "certificate",
            "issuer": "by",
            "calibrated_on": "of",
            "due_on": "due",
            "expanded_uncertainty": "U =",
        }
        said = [f"{label} {each.get(key)}" for key, label in facts.items() if each.get(key)]
        words = ", ".join(said) or "corrections, with no certificate named"
        state = "in force" if each["in_force"] else "not in force"
        struck = any(each is other for other in view["retracted"])
        lines.append(f"  entry {each['entry']}: {words} ({'struck out' if struck else state})")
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
    "--kind",
    type=click.Choice(["bicapillary", "fixed-volume"]),
    default="bicapillary",
    show_default=True,
    help="That of ISO 5281, or one that is filled to a mark or a stopper.",
)
@click.option(
    "--glass",
    type=click.Choice([*GLASS_PER_C]),
    help="Of a fixed-volume one. Default: borosilicate.",
)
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
    kind: str,
    glass: str | None,
    scale_min: Decimal,
    scale_max: Decimal,
    division: Decimal,
    **identity: Any,
) -> None:
    """Register a pycnometer. `calibrate` then makes it usable."""
    lab, scale = call.lab(), Scale(scale_min, scale_max, division)
    if scale != Scale() if kind == "fixed-volume" else glass:
        raise click.UsageError("A bicapillary pycnometer has a scale; a fixed-volume one, --glass.")
    glass = (glass or "borosilicate") if kind == "fixed-volume" else None
    _confirm_name(call, lab, name)
    with lab.writing() as ledger:
        register.add(ledger, name, "pycnometer", scale=scale, glass=glass, **identity)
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
    _confirm_name(call, lab, name)
    with lab.writing() as ledger:
        item = register.add(ledger, name, "hydrometer", **identity)
        if corrections:
            certification.certify(
                ledger, item, certification.Certificate(list(map(text.correction, corrections)))
            )
    _show(call, lab, name)


@click.group()
def equipment() -> None:
    """Balances, thermometers, hydrometers, meters and weights, and their certificates."""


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
    _confirm_name(call, lab, name)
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

    Units: g for a balance or a check weight, °C for a thermometer, g/mL for the rest.
    """
    scan = None
    if file:
        with file.open("rb") as content:
            scan = file.name, content.read(certification.LARGEST_SCAN_BYTES + 1)
    certificate = certification.Certificate(
        list(map(text.correction, corrections)), scan=scan, **facts
    )
    _change(call, name, lambda ledger: equipment_changes.certify(ledger, name, certificate))


@equipment.command()
@click.argument("name")
@click.option("--entry", type=int, help="The entry number that `equipment show` prints.")
@click.option("--number", help="The certificate's. Leave it out for corrections that have none.")
@click.option("--last", is_flag=True, help="With --number: the last such entry, not the first.")
@reason_option
@dry_run_option
@with_call
def retract(
    call: Call,
    name: str,
    entry: int | None,
    number: str | None,
    last: bool,
    reason: str,
    dry_run: bool,
) -> None:
    """Mark a calibration certificate as entered in error. `restore` undoes this.

    Results that used the entry are recalculated with the correct certificate. They are blocked
    until the correct certificate is recorded.
    """
    lab = call.lab()
    if entry is None and call.interactive and not last:
        entry = _ask_for_entry(lab, name, number)
        number = number if entry is None else None
    with lab.reading() as records:
        item = register.find(records, name)
        row = certification.find(records, item, number, last=last, entry=entry)
        preview = certification.preview_change(records, row)
        selected = certification.entry_number(records, row)
    change = partial(
        equipment_changes.retract, name=name, number=number, reason=reason, last=last, entry=entry
    )
    if _change_entry(call, lab, name, change, preview, dry_run) and not call.as_json:
        click.echo(
            f"To undo: `pycnolab equipment restore {text.quoted(item.name)} --entry {selected} "
            "--reason TEXT`."
        )


def _ask_for_entry(lab: Lab, name: str, number: str | None) -> int | None:
    """Ask which entry is meant, unless the certificate number identifies one entry."""
    with lab.reading() as records:
        item = register.find(records, name)
        rows = certification.numbered(records, item, number)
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


@equipment.command()
@click.argument("name")
@click.option("--entry", type=int, required=True, help="As printed by `equipment show`.")
@reason_option
@dry_run_option
@with_call
def restore(call: Call, name: str, entry: int, reason: str, dry_run: bool) -> None:
    """Restore a calibration certificate that was marked as entered in error by mistake.

    Results are recalculated with the restored entry. If this affects a test certificate and the
    laboratory has accounts, a reviewer's password is required.
    """
    lab = call.lab()
    with lab.reading() as records:
        row = certification.find_retracted(records, register.find(records, name), entry)
        preview = certification.preview_change(records, row)
    change = partial(equipment_changes.restore, name=name, entry=entry, reason=reason)
    reviewed = bool(carry_out(lab, change, dry_run=True)["certificates"])
    _change_entry(call, lab, name, change, preview, dry_run, reviewed=reviewed)


@equipment.command()
@click.argument("name")
@click.argument("new_name")
@reason_option
@with_call
def rename(call: Call, name: str, new_name: str, reason: str) -> None:
    """Rename equipment. No result or issued document changes.

    The former name still works in commands, spreadsheets and lab.toml.
    """
    lab = call.lab()
    with lab.writing() as ledger:
        register.rename(ledger, register.find(ledger, name), new_name, reason)
    _show(call, lab, name)


pycnometer.add_command(rename)


@equipment.command()
@click.argument("name")
@reason_option
@_identity_options
@click.option("--scale-min", type=NUMBER)
@click.option("--scale-max", type=NUMBER)
@click.option("--division", type=NUMBER)
@click.option("--nominal-g", type=NUMBER)
@click.option("--glass", type=click.Choice([*GLASS_PER_C]))
@dry_run_option
@with_call
def correct(call: Call, name: str, reason: str, dry_run: bool, **particulars: Any) -> None:
    """Correct its particulars. Calibrations and checks are worked out again."""
    given = register.Particulars(**particulars)
    _change(
        call, name, lambda ledger: equipment_changes.correct(ledger, name, given, reason), dry_run
    )


pycnometer.add_command(correct)


@equipment.command()
@click.argument("name")
@reason_option
@click.option(
    "--void-since", type=DATE, help="Also withdraw every result made with it from this day on."
)
@click.option(
    "--results-stand", is_flag=True, help="It was right until now: broken, lost or retired."
)
@dry_run_option
@with_call
def withdraw(
    call: Call, name: str, reason: str, void_since: date | None, results_stand: bool, dry_run: bool
) -> None:
    """Take equipment out of service. `impact` lists what rests on it.

    Its results since the last good check are then in doubt, unless they are void or stand. Once the
    lab has accounts, --void-since needs a reviewer's password.
    """
    change = partial(
        equipment_changes.withdraw,
        name=name,
        reason=reason,
        void_since=void_since,
        results_stand=results_stand,
    )
    _change(call, name, change, dry_run, reviewed=void_since is not None)


@equipment.command()
@click.argument("name")
@reason_option
@dry_run_option
@with_call
def undo(call: Call, name: str, reason: str, dry_run: bool) -> None:
    """Strike out its last withdrawal, which was a mistake. What that made void stands again.

    Once the lab has accounts, this needs a reviewer's password.
    """
    _change(
        call,
        name,
        partial(equipment_changes.undo_withdrawal, name=name, reason=reason),
        dry_run,
        reviewed=True,
    )


@equipment.command()
@click.argument("name")
@reason_option
@with_call
def reinstate(call: Call, name: str, reason: str) -> None:
    """Return withdrawn equipment to service. What was made void stays void; see `undo`."""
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
    _command(call, balance, "zero", "Zeroed")


@click.command()
@balance_option
@with_call
def tare(call: Call, balance: str) -> None:
    """Tare the balance, and record that it was done. Runs under way will ask about it."""
    _command(call, balance, "tare", "Tared")


def _command(call: Call, balance: str, command: Literal["zero", "tare"], done: str) -> None:
    confirmed = command_balance(call.lab(), balance, command)
    call.answer(
        {"balance": balance, "done": command, "confirmed": confirmed},
        f"{done} {balance}." if confirmed else f"Told {balance} to {command}. See that it shows 0.",
    )


equipment.add_command(link)

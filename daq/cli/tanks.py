"""The `tank` commands, and the `vef` command."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import click

from daq.cargo import tank_entries, tank_registration
from daq.cli.changes import dry_run_option, make_change
from daq.cli.command import NEGATIVE_VERDICT, Invocation, echo, print_warning, with_invocation
from daq.cli.confirmation import confirm_warnings
from daq.cli.display import print_section, print_table
from daq.cli.options import reason_option
from daq.cli.sheet_options import print_reading, sheet_flags
from daq.lab.requests import RequestModel
from daq.spreadsheets.source import Upload
from daq.tanks import views, voyages
from daq.tanks.register import tank_title
from daq.tanks.requests import AddTankRequest, EntryRequest, VolumeRequest

Command = Callable[..., None]

_FILE = click.Path(dir_okay=False, path_type=Path)
# The same flags as for a calibration certificate.
_SHORT_FLAGS = {"calibrated_on": ["--date"], "expires_on": ["--due"], "gauged_on": ["--date"]}
_METAVARS = {
    **dict.fromkeys(("reference_height", "ullage_offset", "dip", "ullage"), "LENGTH"),
    **dict.fromkeys(("tank_length", "vessel_length"), "LENGTH"),
    **dict.fromkeys(("calibrated_on", "expires_on", "gauged_on", "since"), "DATE"),
    "roof_weight": "WEIGHT",
    "critical_zone": "LOW..HIGH",
    "shell": "MATERIAL",
    "entry": "N",
}
_BAR_WIDTH = 40


def _flags_of(model: type[RequestModel], *names: str) -> Callable[[Command], Command]:
    """Add a flag for each of these fields of a request, or else for all fields except the name."""

    def add_flags(command: Command) -> Command:
        for name in reversed(names or [name for name in model.model_fields if name != "name"]):
            field = model.model_fields[name]
            settings: dict[str, Any] = {"metavar": _METAVARS.get(name)}
            kinds = (field.annotation, *get_args(field.annotation))
            if choices := [get_args(kind) for kind in kinds if get_origin(kind) is Literal]:
                settings["type"] = click.Choice(choices[0])
            elif name in tank_registration.FILE_FIELDS or name == "entry":
                settings["type"] = click.IntRange(0) if name == "entry" else _FILE
            command = click.option(
                *_SHORT_FLAGS.get(name, []),
                f"--{name.replace('_', '-')}",
                name,
                required=field.is_required(),
                is_flag=field.annotation is bool or None,
                help=f"{field.title}. {field.description}.",
                **settings,
            )(command)
        return command

    return add_flags


@click.group()
def tank() -> None:
    """Register shore tanks and vessels' tanks, and look up volumes in their capacity tables."""


@tank.command()
@click.argument("name")
@_flags_of(AddTankRequest)
@with_invocation
def add(call: Invocation, **options: Any) -> None:
    """Register a tank with its capacity table, or add a new table to a registered tank.

    Each length and weight needs its unit, such as 15240mm, "48ft 2 1/2in" or 85000kg.
    """
    for field in tank_registration.FILE_FIELDS:
        options[field] = options[field] and Upload.from_path(options[field])
    request = AddTankRequest.parse(**options)
    store = partial(
        tank_registration.store_entry, call.lab(), tank_registration.prepare_entry(request)
    )
    is_previewed = call.interactive and not request.dry_run
    if is_previewed:
        preview = store(dry_run=True)
        _print_reading(preview)
        confirm_warnings(call, preview["warnings"], "Register this table?")
    view = store(dry_run=request.dry_run)

    def show() -> None:
        if not is_previewed:
            _print_reading(view)
            _print_warnings(view["warnings"])
        title = tank_title(view["name"], view["vessel"])
        if not view["is_new"]:
            echo(
                f"Tank {title} already has this table, as entry {view['entry']}. Nothing was added."
            )
        elif request.dry_run:
            echo("This was a dry run. Nothing was stored.")
        else:
            echo(f"The table was registered as entry {view['entry']} of tank {title}.")

    call.output(view, show)


def _print_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print_warning(warning)


def _print_facts(facts: Sequence[views.Fact]) -> None:
    width = max(len(fact["label"]) for fact in facts)
    for fact in facts:
        echo(f"  {fact['label']:{width}}  {fact['text']}")


def _print_reading(view: views.TankView) -> None:
    echo(f"Tank {tank_title(view['name'], view['vessel'])}, entry {view['entry']}", bold=True)
    _print_facts(view["facts"])
    echo()
    rows = [
        (
            row["level"],
            f"{row['volume']:f}",
            "#" * round(_BAR_WIDTH * row["volume"] / view["capacity"]),
        )
        for row in view["sample_rows"]
    ]
    headings = (f">{view['level_kind'].capitalize()}", f">Volume ({view['volume_unit']})", "Plot")
    print_section("Some rows of the capacity table", headings, rows)
    for note in view["notes"]:
        echo(f"Note: {note}")


def _entry_cells(view: views.EntryView) -> tuple[object, ...]:
    status = views.STATE_LABELS[view["state"]]
    return (
        view["entry"],
        f"{view['capacity']:f} {view['volume_unit']}",
        *(view["issuer"], view["number"], view["calibrated_on"], view["expires_on"]),
        f"{status}: {view['retraction_reason']}" if view["retraction_reason"] else status,
    )


_ENTRY_HEADINGS = (">Entry", ">Capacity", "Issuer", "Number", "Calibrated", "Expires", "Status")


@tank.command("list")
@click.option("--vessel", metavar="NAME", help="List only the tanks of this vessel.")
@with_invocation
def list_tanks(call: Invocation, vessel: str | None) -> None:
    """List the registered tanks."""
    with call.lab().reading() as records:
        tanks = views.list_tanks(records, vessel)
    rows = [(view["name"], view["vessel"] or "(shore)", *_entry_cells(view)) for view in tanks]
    table = partial(print_table, ("Tank", "Vessel", *_ENTRY_HEADINGS), rows)
    empty = "No tanks were found. Register a tank with `pycnolab tank add`."
    call.output({"tanks": tanks}, table if tanks else empty)


@tank.command()
@click.argument("name")
@_flags_of(EntryRequest, "vessel")
@click.option(
    "--entry",
    type=int,
    metavar="N",
    help="The number of the entry to show. Each table that was registered for the tank is one "
    "entry. Default: the current entry.",
)
@with_invocation
def show(call: Invocation, name: str, vessel: str | None, entry: int | None) -> None:
    """Show how a tank's tables were read, and list all entries of the tank."""
    with call.lab().reading() as records:
        view = views.tank_view(records, views.select_entry(records, name, vessel, entry))

    def print_tank() -> None:
        _print_reading(view)
        print_section("Entries", _ENTRY_HEADINGS, list(map(_entry_cells, view["entries"])))
        _print_warnings(view["warnings"])

    call.output(view, print_tank)


@tank.command()
@click.argument("name")
@_flags_of(VolumeRequest)
@with_invocation
def volume(call: Invocation, **options: str | None) -> None:
    """Look up the total observed volume (TOV) at a dip or an ullage. Nothing is stored."""
    with call.lab().reading() as records:
        view = views.volume_view(records, VolumeRequest.parse(**options))

    def print_volume() -> None:
        title = tank_title(view["name"], view["vessel"])
        echo(f"Tank {title}: {view['reported_volume']:f} {view['volume_unit']}", bold=True)
        _print_facts(view["steps"])
        _print_warnings(view["warnings"])

    call.output(view, print_volume)


def _change_entry(call: Invocation, options: dict[str, Any], *, restore: bool) -> None:
    lab, request = call.lab(), EntryRequest.parse(**options)
    with lab.reading() as records:
        entry = tank_entries.find_entry_to_change(records, request, restore=restore)
    preview = tank_entries.preview_change(lab, request, restore=restore)
    for sentence in () if call.as_json else preview:
        echo(sentence)
    change = partial(tank_entries.change_entry, request=request, restore=restore)
    if request.dry_run or make_change(call, lab, change, dry_run=False, reviewed=restore):
        with lab.reading() as records:
            view: tank_entries.ChangedEntry = {
                **views.tank_view(records, entry),
                "preview": preview,
                "dry_run": request.dry_run,
            }
        dry_run = "This was a dry run. Nothing was changed."
        call.output(view, dry_run if request.dry_run else "The change was saved.")


@tank.command()
@click.argument("name")
@_flags_of(EntryRequest, "vessel", "entry")
@reason_option
@dry_run_option
@with_invocation
def retract(call: Invocation, **options: Any) -> None:
    """Mark an entry of a tank's tables as “entered in error”. `tank restore` undoes this."""
    _change_entry(call, options, restore=False)


@tank.command()
@click.argument("name")
@_flags_of(EntryRequest, "vessel", "entry")
@reason_option
@dry_run_option
@with_invocation
def restore(call: Invocation, **options: Any) -> None:
    """Undo an “entered in error” mark. If the laboratory has accounts, a reviewer must do this."""
    _change_entry(call, options, restore=True)


@click.command()
@click.argument("file", type=_FILE)
@_flags_of(voyages.VefRequest, "operation", "current", "since", "ship_figure")
@sheet_flags
@with_invocation
def vef(call: Invocation, file: Path, **options: Any) -> None:
    """Calculate a vessel experience factor (VEF) from a spreadsheet of voyages.

    FILE needs the columns “voyage”, “ship” and “shore”. The columns “date”, “operation” and
    “exclude” are optional. The exit code is 1 if fewer than five voyages qualify for the VEF.
    """
    view = voyages.calculate_vef(voyages.VefRequest.parse(file=Upload.from_path(file), **options))
    print_reading(view["reading"], view["notes"], as_json=call.as_json)

    def print_vef() -> None:
        rows = [
            (v["voyage"], v["ship"], v["shore"], v["ratio"] and f"{v['ratio']:.5f}", v["reason"])
            for v in view["voyages"]
        ]
        print_table(("Voyage", ">Ship", ">Shore", ">Ratio", "Result"), rows)
        if band := view["band"]:
            echo(
                "Mean ratio of the vessel's figure to the shore figure: "
                f"{view['mean_ratio']:.5f}. To qualify for the VEF, a voyage needs a ratio from "
                f"{band[0]:.5f} to {band[1]:.5f}."
            )
        echo(view["summary"], bold=True)
        if view["adjusted_ship_figure"]:
            echo(
                "The vessel's figure divided by the vessel experience factor (VEF) is "
                f"{view['adjusted_ship_figure']:f}."
            )

    call.output(view, print_vef)
    if view["vef"] is None:
        click.get_current_context().exit(NEGATIVE_VERDICT)

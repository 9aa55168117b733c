"""Print equipment, and the outcome of a change to equipment."""

from collections.abc import Mapping
from operator import itemgetter

from daq.cli.changes import make_change
from daq.cli.command import Invocation
from daq.cli.display import print_table
from daq.commands import with_commands
from daq.documents.certificates.status_changes import Change
from daq.equipment import register
from daq.findings.equipment_views import EquipmentView, equipment_view, list_equipment_views
from daq.lab.folder import Lab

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


def change_equipment(
    call: Invocation, name: str, change: Change, dry_run: bool = False, *, reviewed: bool = False
) -> None:
    """Make or preview a change, and print the equipment and the affected records."""
    lab = call.lab()
    if changed := make_change(call, lab, change, dry_run, reviewed=reviewed, always_list=True):
        print_equipment(call, lab, name, {"reached": changed})


def print_equipment(
    call: Invocation, lab: Lab, name: str, extra_keys: Mapping[str, object] | None = None
) -> None:
    """Print one item of equipment. `extra_keys` are added to the JSON."""
    with lab.reading() as records:
        view = equipment_view(
            records, register.find_equipment(records, name), lab.settings.procedure
        )
    call.output({**view, **(extra_keys or {})}, "\n".join(_format_equipment(view)))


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
        if entry["volume_20c_ml"]:
            lines.append(f"    volume at 20 °C: {entry['volume_20c_ml']} mL")
        lines += [
            f"    at {point['reading']} {view['unit']}, add {point['correction']:+f}"
            for point in entry["corrections"]
        ]
    return lines


def print_equipment_list(call: Invocation, kind: str | None) -> None:
    """Print the equipment of one kind, or all equipment."""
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

"""Lay out the sections about runs that test certificates and calibration records share."""

from collections.abc import Iterable, Sequence

from daq.documents import layout
from daq.documents.layout import Field, OptionalBlock, joined
from daq.equipment.register import name_includes_kind


def identity(equipment: Field) -> str:
    """Return the template of a piece of equipment's model and serial number."""
    serial_number = equipment["serial_number"]
    return joined(", ", [equipment["model"], serial_number and f"serial no. {serial_number}"])


def equipment_name(kind: Field, name: Field) -> str:
    """Return the template of a kind and a name, such as "Balance B-1"."""
    return (
        f"{name:capital}"
        if name_includes_kind(name.value, kind.value)
        else f"{kind:capital} {name}"
    )


def people(content: Field, accounts: Iterable[Field], *, has_unnamed: bool = False) -> str:
    """Return the template of people's full names, where the content has them."""
    full_names = {entry["account"].value: entry["name"] for entry in content["full_names"]}
    names = [full_names.get(account.value, account) for account in accounts]
    is_incomplete = has_unnamed or not names
    return joined(
        ", ", [*names, "Not recorded in the imported spreadsheet" if is_incomplete else None]
    )


def _instrument_row(instrument: Field) -> list[str]:
    certificate, calibration = instrument["certificate"], "No calibration certificate on record"
    if certificate:
        number, issuer = certificate["number"], certificate["issuer"]
        reference = (
            f"Certificate {number}" if number else "Calibration corrections without a certificate"
        )
        calibration = joined(
            ", ", [joined(" by ", [reference, issuer]), certificate["calibrated_on"]]
        )
    entered = "readings entered manually" if instrument["typed"] else None
    name = equipment_name(instrument["kind"], instrument["name"])
    return [name, joined("; ", [identity(instrument), entered]), calibration]


def equipment(content: Field, calibration_rows: Sequence[layout.Row] = ()) -> OptionalBlock:
    """Return the section on equipment and traceability."""
    # A pycnometer with a certified volume has two rows, which must be adjacent.
    instruments = sorted(content["equipment"], key=lambda item: item["kind"].value != "pycnometer")
    rows = [*calibration_rows, *map(_instrument_row, instruments)]
    gaps = joined(
        " ", ["Metrological traceability is not established.", *content["traceability_gaps"]]
    )
    return layout.section(
        "Equipment and traceability",
        layout.table(
            ["Equipment", "Model and serial number", "Calibration"],
            rows,
            widths=[3, 4.5, 9],
            size_pt=8.5,
        ),
        None if content["traceable"] else layout.paragraph(gaps),
    )


def data_corrections(content: Field) -> OptionalBlock:
    """Return the section on data corrections, if there were any."""
    return layout.section("Data corrections", layout.numbered(content["corrections"]))


def deviations_and_notes(content: Field) -> OptionalBlock:
    """Return the sections on deviations from the procedure and on notes."""
    deviations = layout.numbered(content["deviations"])
    return layout.group(
        layout.section(
            "Deviations from the method",
            deviations or layout.paragraph("No deviations were recorded."),
        ),
        layout.section("Widened tolerances", layout.numbered(content["loosened"])),
        layout.section("Notes", layout.numbered(content["notes"])),
    )

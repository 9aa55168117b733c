"""The gaugings of a recorded report as they were entered, from which a revision starts."""

from typing_extensions import TypedDict

from daq.cargo.parsing import split_number, with_default_unit
from daq.cargo.reports.gaugings import GAUGING_FIELDS
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.register import REPORTS
from db.records import Records
from db.schema import ReportRow


class EnteredGaugings(TypedDict):
    """A report's gaugings, each with the keys of a gauging in a request for a report."""

    tanks: list[dict[str, str]]


def entered_gaugings(quantity: CalculatedReport) -> list[dict[str, str]]:
    """Return the values that were entered for each gauging, each with its unit."""
    return [_entered_values(vars(tank.gauging)) for tank in quantity.tanks]


def recorded_gaugings(records: Records, row: ReportRow) -> EnteredGaugings:
    """Return the gaugings of a recorded report."""
    attachment = REPORTS.attachment_of(records, row)
    source = attachment.evidence if attachment.is_legacy else attachment.content
    return {"tanks": [_entered_values(gauging) for gauging in source.get("gaugings", ())]}


def as_table(gaugings: EnteredGaugings) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of a spreadsheet of these gaugings."""
    header = [name for name in GAUGING_FIELDS if any(name in tank for tank in gaugings["tanks"])]
    header.sort(key=lambda name: name not in ("tank", "gauging"))
    return header, [[tank.get(name, "") for name in header] for tank in gaugings["tanks"]]


def _entered_values(gauging: dict[str, str]) -> dict[str, str]:
    values = {name: gauging[name] for name in GAUGING_FIELDS if gauging.get(name)}
    # A form would give these values its own default units.
    if "density" in values:
        values["density"] = with_default_unit(values["density"], "g/mL") or ""
    for name in (
        values.keys() & {"free_water", "roof", "line_contents"} if "volume" in values else ()
    ):
        _, unit = split_number(values["volume"], "volume")
        values[name] = with_default_unit(values[name], unit) or ""
    return values

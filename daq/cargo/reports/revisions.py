"""The entries of a recorded report, from which a revision starts."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from typing_extensions import TypedDict

from daq.cargo.conventions import ConventionTerms, all_conventions
from daq.cargo.parsing import with_default_unit
from daq.cargo.reports.gaugings import GAUGING_FIELDS
from daq.cargo.reports.job_entries import JobEntries, Values
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.register import REPORTS
from db.records import Records
from db.schema import ReportRow, ReportTableRow


class EnteredGaugings(TypedDict):
    """A report's gaugings, each with the keys of a gauging in a request for a report."""

    tanks: list[dict[str, str]]


def entered_gaugings(quantity: CalculatedReport) -> list[dict[str, str]]:
    """Return the values that were entered for each gauging, each with its unit."""
    return [
        _entered_values(vars(tank.gauging), tank.result.inputs.volume.unit)
        for tank in quantity.tanks
    ]


def recorded_gaugings(records: Records, row: ReportRow) -> EnteredGaugings:
    """Return the gaugings of a recorded report."""
    attachment = REPORTS.attachment_of(records, row)
    source = attachment.evidence if attachment.is_legacy else attachment.content
    pairs = zip(source.get("gaugings", ()), attachment.content["tanks"], strict=False)
    return {"tanks": [_entered_values(gauging, tank["volume_unit"]) for gauging, tank in pairs]}


def revision_entries(records: Records, row: ReportRow) -> JobEntries:
    """Return the entries of a form that, if nothing is changed, gives the same report again."""
    content = REPORTS.attachment_of(records, row).content
    terms = {"replaces": REPORTS.name_of(row), "reference": row.reference, "base": content["base"]}
    if used_table := records.latest(ReportTableRow.report_id, row.id):
        terms["date"] = str(used_table.gauged_on)  # today's date could select another table
    terms |= content.get("job", {}) | _convention_terms(records, content.get("convention"))
    if content.get("kind"):
        terms["kind"] = content["kind"]
    if content.get("vef"):
        terms["vef"] = content["vef"]["factor"]
    if content["transfers"]:
        terms["direction"] = "delivery" if row.tonnes_air < 0 else "receipt"
    for figure in content["comparisons"]:
        unit = f"t in {figure['medium']}"
        is_selected = terms.setdefault("figure_unit", unit) == unit
        terms[figure["figure"]] = f"{figure['tonnes']:.3f}" + ("" if is_selected else f" {unit}")
    gaugings = recorded_gaugings(records, row)["tanks"]
    for values in gaugings:
        values.pop("base", None)
    return JobEntries(terms, {str(position): values for position, values in enumerate(gaugings)})


def _convention_terms(records: Records, used: Mapping[str, Any] | None) -> Values:
    """Name the report's convention, or list its rules if no saved convention has them any more."""
    if used is None:
        return {"convention": "unrounded"}
    rules = {name: used[name] for name in ConventionTerms.model_fields}
    if (named := all_conventions(records).get(used["name"])) and asdict(named) == rules:
        return {"convention": used["name"]}
    return {name: str(rule).lower() for name, rule in rules.items() if rule and rule != "formula"}


def as_table(gaugings: EnteredGaugings) -> tuple[list[str], list[list[str]]]:
    """Return the header and the rows of a spreadsheet of these gaugings."""
    header = [name for name in GAUGING_FIELDS if any(name in tank for tank in gaugings["tanks"])]
    header.sort(key=lambda name: name not in ("tank", "gauging"))
    return header, [[tank.get(name, "") for name in header] for tank in gaugings["tanks"]]


def _entered_values(gauging: dict[str, str], volume_unit: str) -> dict[str, str]:
    values = {name: gauging[name] for name in GAUGING_FIELDS if gauging.get(name)}
    # A form would give these values its own default units.
    if "density" in values:
        values["density"] = with_default_unit(values["density"], "g/mL") or ""
    for name in values.keys() & {"free_water", "roof", "line_contents"}:
        values[name] = with_default_unit(values[name], volume_unit) or ""
    return values

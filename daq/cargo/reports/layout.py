"""Lay out a quantity report. The PDF, the web page and the terminal show the same texts."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from typing_extensions import TypedDict

from daq.cargo.reports.job import JOB_LABELS
from daq.cargo.reports.quantity import COMPARED_FIGURES
from daq.cargo.reports.tables import TONNES, ReportTables, Table, gauging_name, sign_of
from daq.documents import layout, qr
from daq.documents.layout import Field, joined
from daq.methods.vcf.convention import CERTIFICATE_DECIMALS
from daq.verification.evidence import Presentation
from daq.verification.placeholders import fill

_DENSITIES_IN_HEADLINE = 4
_NOT_JUSTIFIED = "This warning has not been justified."
# Estimates for the tables' font, to decide whether a table fits an upright page.
_CHARACTER_MM, _NARROWEST_COLUMN_MM, _PADDING_MM, _PORTRAIT_WIDTH_MM = 1.5, 14, 4, 150
_TITLES = {"shore": "Shore tank report", "ullage": "Ullage report", None: "Quantity report"}
_OTHER_PARTIES = {
    "shore": ("Terminal representative", "Client's representative"),
    "ullage": ("Chief officer", "Terminal representative"),
}
_AIR_RULES = {
    "formula": "Density in air = 1.000149926 × density in vacuo − 0.0011994078 t/m³.",
    "minus-0.0011": "Density in air = density in vacuo − 0.0011 t/m³.",
    "table-56": "Density in air = density in vacuo × the factor of petroleum measurement table 56.",
}


class Layout(TypedDict):
    """All texts of a quantity report."""

    title: str
    details: list[list[str]]  # of the job, each as a label and a value
    heading: str
    tonnes_air: str
    tonnes_vacuo: str
    volume: str
    sentences: list[str]
    tables: list[Table]
    notes: list[str]
    method: list[str]


def layout_of(view: Mapping[str, Any]) -> Layout:
    """Return the report's texts with their values filled in, for a screen or a workbook."""

    def filled(part: Any) -> Any:
        if isinstance(part, dict):
            return {key: filled(value) for key, value in part.items()}
        if isinstance(part, list):
            return [filled(item) for item in part]
        return fill(part, view) if isinstance(part, str) else part

    texts: Layout = filled(_templates(Field(view)))
    return texts


def report_layout(content: Field) -> Presentation:
    """Return the presentation of a report. A draft has no number."""
    texts, number = _templates(content), content["number"]
    draft = "This is a draft. The draft is not recorded or signed."
    simulated = (
        "A density comes from simulated readings. This report does not describe a real cargo."
    )
    warnings: list[layout.Row] = [
        [one["finding"], f"Justification: {one['answer']}" if one["answer"] else _NOT_JUSTIFIED]
        for one in content["answers"]
    ]
    warnings += ([warning] for warning in content["warnings"])
    replaces = content["replaces"]
    return layout.presentation(
        content,
        texts["title"],
        f"Report {number}" if number else "Draft",
        layout.entries(
            ("Reference", content["reference"]),
            *((label, value) for label, value in texts["details"]),
        ),
        None if number else layout.paragraph(draft, style="alert"),
        layout.paragraph(
            f"This report replaces report {replaces['number']}, which must no longer be used. "
            f"Reason: {replaces['reason']}",
            style="alert",
        )
        if replaces
        else None,
        layout.panel(
            layout.paragraph(texts["heading"]),
            layout.columns(
                layout.headline(texts["tonnes_air"], "t in air", size_pt=23),
                layout.headline(texts["tonnes_vacuo"], "t in vacuo", size_pt=23),
            ),
            layout.paragraph(texts["volume"]),
            layout.paragraph(*texts["sentences"]),
        ),
        layout.paragraph(content["simulated"] and simulated, style="alert"),
        layout.section("Warnings affecting these quantities", layout.numbered(warnings)),
        *map(_table_section, texts["tables"]),
        layout.section("Densities and notes", layout.numbered(texts["notes"])),
        layout.section("Widened limits", layout.numbered(content["loosened"])),
        layout.section(
            "Method and rounding", layout.paragraph(" ".join(texts["method"]), style="quiet")
        ),
        layout.group(
            *(_authorisation_blocks(content) if number else ()),
            _signature_lines(content) if number else None,
            layout.end_mark(content, "report"),
            keep_together=True,
        ),
        landscape=not all(_fits_portrait(table, content) for table in texts["tables"]),
    )


def report_pictures(content: Mapping[str, Any]) -> dict[str, str]:
    """Return the report's QR code, with the tonnes as they are printed."""
    weights = (
        fill(f"{{total.tonnes_{medium}:abs{TONNES}}} t in {medium}", content)
        for medium in ("air", "vacuo")
    )
    heading = [_heading(Field(content))] * bool(content["transfers"])
    in_ascii = (text.replace("\u00a0", "") for text in (*heading, *weights))
    return {qr.FILE_NAME: qr.qr_code(content, f"Report {content['number']}", *in_ascii)}


def _fits_portrait(table: Table, content: Field) -> bool:
    """Return whether a table's figures leave room for the names in its first column."""
    if table["figures_from"] == len(table["header"]):
        return True  # its texts wrap
    columns = list(zip(*table["rows"], strict=True))[1:]
    lengths = (max(len(fill(cell, content.value)) for cell in column) for column in columns)
    widths_mm = (max(length * _CHARACTER_MM, _NARROWEST_COLUMN_MM) for length in lengths)
    return sum(width_mm + _PADDING_MM for width_mm in widths_mm) <= _PORTRAIT_WIDTH_MM


def _table_section(table: Table) -> layout.OptionalBlock:
    figures = range(table["figures_from"], count := len(table["header"]))
    return layout.section(
        table["title"],
        layout.table(
            table["header"],
            table["rows"],
            figures=figures,
            widths=None if figures else [1, *[3] * (count - 1)],
            has_total=table["has_total"],
            size_pt=8.5,
        ),
    )


def _authorisation_blocks(content: Field) -> Iterator[layout.OptionalBlock]:
    authorised = content["authorised"]
    yield layout.entries(
        ("Prepared by", content["prepared_by"]),
        ("Date of issue", layout.date_and_time(content["issued_at"])),
        ("Reviewed by", authorised["name"] if authorised["second_review"] else "No second review"),
    )
    if not authorised["with_password"]:
        yield layout.paragraph(
            "This report was signed with no password, so the preparer's identity is not confirmed."
        )
    yield layout.paragraph(
        "The gaugings are reported as they were supplied. This report may be reproduced only "
        "in full.",
        style="small",
    )
    yield layout.verification_advice(content)


def _signature_lines(content: Field) -> layout.OptionalBlock:
    if not (parties := _OTHER_PARTIES.get(content["kind"].value)):
        return None
    return layout.signature_lines("Surveyor", *parties)


def _heading(view: Field) -> str:
    if view["transfers"]:
        return f"Quantity {ReportTables(view).direction(view['total'])}"
    return "Quantity on board" if view["kind"].value == "ullage" else "Total"


def _templates(view: Field) -> Layout:
    total, tables, job = view["total"], ReportTables(view), view["job"]
    weight = "the weight in this report"
    if view["transfers"]:
        weight = f"the weight {tables.direction(total)}"
    return {
        "title": _TITLES[view["kind"].value],
        "details": [
            [label, f"{job[key]}"] for key, label in JOB_LABELS.items() if job and job[key]
        ],
        "heading": _heading(view),
        "tonnes_air": f"{total['tonnes_air']:abs{TONNES}}",
        "tonnes_vacuo": f"{total['tonnes_vacuo']:abs{TONNES}}",
        "volume": f"Gross standard volume: {tables.volume(total, 'volume_base', sign_of(total))} "
        f"{total['volume_unit']:unit} at {view['base']:temperature}",
        "sentences": [
            *_describe_entered_densities(view["tanks"]),
            _describe_uncertainty(view["uncertainty"]),
            *(_describe_comparison(one, weight) for one in view["comparisons"]),
        ],
        "tables": tables.tables(),
        "notes": list(_tank_notes(view["tanks"])),
        "method": [*_describe_method(view), *_describe_rounding(view)],
    }


def _describe_entered_densities(tanks: Field) -> Iterable[str]:
    """State how entered densities were understood, because no check can detect a wrong basis."""
    densities = {
        (tank["density"].value, tank["density_basis"].value): _density_text(tank)
        for tank in tanks
        if tank["density"] and not tank["certificate"]
    }
    if len(densities) > _DENSITIES_IN_HEADLINE:
        return [
            "The notes below state the temperature of each entered density, and whether it is in "
            "air or in vacuo."
        ]
    return [f"Entered density: {'; '.join(densities.values())}."] * bool(densities)


def _density_text(tank: Field) -> str:
    return joined(" ", [tank["density"], tank["density_basis"]])


def _describe_uncertainty(uncertainty: Field) -> str:
    """State the uncertainty only if it is complete. An incomplete value is far too small."""
    sources = "density", "gauging", "temperature"
    unknown = [source for source in sources if uncertainty[source].value is None]
    if unknown:
        return (
            "No uncertainty is stated, because the uncertainties of these inputs were not "
            f"entered for every tank: {', '.join(unknown)}."
        )
    parts = (f"{uncertainty[name]:significant} t from the {name}" for name in sources)
    return (
        f"Expanded uncertainty U = {uncertainty['tonnes']:significant} t, for a coverage "
        f"probability of approximately 95 % ({', '.join(parts)})."
    )


def _describe_comparison(comparison: Field, weight: str) -> str:
    compared = comparison["with_vef"] or comparison
    difference, percent = compared["difference_tonnes"], compared["difference_pct"]
    subject = "With the VEF applied, that figure" if comparison["with_vef"] else "That figure"
    share = f" ({percent:+0.001} %)" if percent else ""
    return (
        f"The {COMPARED_FIGURES[comparison['figure'].value]} is {comparison['tonnes']:{TONNES}} t "
        f"in {comparison['medium']}. {subject} minus {weight} is "
        f"{difference:+{TONNES}} t{share}."
    )


def _tank_notes(tanks: Field) -> Iterator[str]:
    """Yield each note once, after the names of the tanks that it is about."""
    notes: dict[object, tuple[str, list[str]]] = {}
    for tank in tanks:
        density, certificate = tank["density"], tank["certificate"]
        sampled = tank["certified_tank"] and f"tank {tank['certified_tank']}"
        about = joined(", ", [sampled, tank["tested_on"] and f"tested on {tank['tested_on']}"])
        source = (
            f"from test certificate {certificate}{about and f' ({about})'}"
            if certificate
            else "as entered, without a test certificate"
        )
        own = [(note.value, f"{note}") for note in tank["notes"]]
        if (table := tank["table"]) and any(table.value.values()):
            own.insert(0, (tuple(table.value.values()), _describe_table(table)))
        if density:
            key = density.value, tank["density_basis"].value, certificate.value
            own.insert(0, (key, f"The density is {_density_text(tank)}, {source}."))
        for subject, template in own:
            notes.setdefault(subject, (template, []))[1].append(gauging_name(tank))
    for template, names in notes.values():
        yield template if len(names) == len(tanks) else f"{'; '.join(names)}: {template}"


def _describe_table(table: Field) -> str:
    labels = {
        "number": "number",
        "issuer": "issued by",
        "calibrated_on": "dated",
        "expires_on": "valid until",
    }
    parts = (f"{label} {table[key]}" for key, label in labels.items() if table[key])
    return f"Capacity table: {', '.join(parts)}."


def _describe_method(view: Field) -> Iterator[str]:
    tanks, convention = view["tanks"], view["convention"].value or {}
    used = {key for tank in tanks.value for key, value in tank.items() if value}
    standards = joined(
        " and ", {tank["standard"].value: tank["standard"] for tank in tanks}.values()
    )
    if used & {"level", "water_level"}:
        yield (
            "Volumes and corrections are interpolated linearly between the capacity table rows "
            "shown above."
        )
    if "temperatures" in used:
        yield (
            "If a tank's temperature was measured at several depths, the mean is rounded to 0.1 "
            "degree."
        )
    gross = "total observed volume (TOV)"
    gross = f"({gross} − free water)" if "free_water" in used else gross
    gross += " × shell correction (CTSh)" * ("shell_factor" in used)
    gross += " + roof adjustment (FRA)" * ("roof" in used)
    gross += " + line contents" * ("line_contents" in used)
    yield (
        f"Gross observed volume (GOV) = {gross}. Gross standard volume (GSV) = GOV × VCF. "
        "Weight = GSV in m³ × density at the base temperature."
    )
    if "sediment_and_water_pct" in used:
        yield "Net standard volume (NSV) = GSV × (1 − sediment and water / 100)."
    yield (
        f"The volume correction factor (VCF) is calculated by {standards}. " * bool(standards)
        + (_AIR_RULES[convention.get("air", "formula")])
    )
    if "shell_factor" in used and view["kind"].value != "ullage":
        yield (
            "The shell temperature is (7 × liquid temperature + air temperature) / 8, or the "
            "liquid temperature for an insulated tank, rounded to a whole degree. CTSh = (1 + "
            "expansion coefficient × (shell temperature − reference temperature))², rounded to "
            "five decimals."
        )
    if view["vef"]:
        yield "The vessel's quantity is divided by the vessel experience factor (VEF)."


def _describe_air_density(view: Field, decimals: int) -> Iterator[str]:
    """Describe the cases of `Convention.density` for the formula of the density in air."""
    if decimals <= CERTIFICATE_DECIMALS and any(tank["certificate"] for tank in view["tanks"]):
        yield (
            "If a test certificate prints the density in air at the base temperature, that value "
            "is used. If the certificate prints only the density in vacuo, the density in air is "
            "calculated from that printed value. In all other cases, the density in air is "
            "calculated from the unrounded density in vacuo."
        )
    else:
        yield ("The density in air is calculated from the unrounded density in vacuo.")
    yield ("The densities in air and in vacuo are rounded in the same way.")


def _describe_rounding(view: Field) -> Iterator[str]:
    convention = view["convention"] or Field({})
    if convention["name"]:
        yield f"The rounding follows the convention “{convention['name']}”."
    if decimals := convention["vcf_decimals"]:
        yield f"The VCF is rounded to {decimals:1} decimals."
    if decimals := convention["density_decimals"]:
        yield f"The density is rounded to {decimals:1} decimals."
        if convention["air"].value == "formula":
            yield from _describe_air_density(view, decimals.value)
    if convention["round_volumes"]:
        yield (
            "Each volume is rounded as printed before it is used in the calculation. Each total "
            "weight is rounded only once, so a total may differ from the sum of the printed "
            "weights in its last digit."
        )
    else:
        yield (
            "Volumes and weights are not rounded during the calculation, so a printed total may "
            "differ from the sum of the printed values in its last digit."
        )
    if not convention["vcf_decimals"]:
        yield "The VCF is rounded only if the standard for that VCF requires rounding."
    if any(tank["certificate"] for tank in view["tanks"]):
        yield (
            "Where a test certificate prints a density at the base temperature, the calculation "
            "starts from that printed density."
            if decimals and decimals.value <= CERTIFICATE_DECIMALS
            else "To check the weights, use the densities in this report. A test certificate may "
            "also show densities that were converted to other temperatures. Those densities are "
            "rounded, and this report does not use them."
        )

"""Lay out a quantity report. The PDF, the web page and the terminal show the same texts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from typing_extensions import TypedDict

from daq.cargo.reports.quantity import COMPARED_FIGURES
from daq.documents import layout, qr
from daq.documents.layout import Field, joined
from daq.verification.evidence import Presentation
from daq.verification.placeholders import fill

# Enough to reproduce the kilogram in 100,000 t. The hyphen drops trailing zeros.
_FACTOR = "0.000000001-"
_TONNES = "0.001"
_DENSITIES_IN_HEADLINE = 4
_NOT_JUSTIFIED = "This warning has not been justified."
_VOLUME_STEPS = {"m3": "0.0001", "bbl": "0.001", "gal": "0.01", "L": "0.1"}
_TONNES_HEADER = "Weight in vacuo (t)", "Weight in air (t)"


class Table(TypedDict):
    """A table of texts. Numbers start at column `figures_from`. A total is the last row."""

    title: str
    header: list[str]
    rows: list[list[str]]
    figures_from: int
    has_total: bool


class Layout(TypedDict):
    """All texts of a quantity report."""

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
        "Quantity report",
        f"Report {number}" if number else "Draft",
        layout.entries(("Reference", content["reference"])),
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
        layout.group(
            layout.heading("Method and rounding"),
            layout.paragraph(" ".join(texts["method"]), style="quiet"),
            *(_authorisation_blocks(content) if number else ()),
            layout.end_mark(content, "report"),
            keep_together=True,
        ),
    )


def report_pictures(content: Mapping[str, Any]) -> dict[str, str]:
    """Return the report's QR code, with the tonnes as they are printed."""
    weights = (
        fill(f"{{total.tonnes_{medium}:{_TONNES}}} t in {medium}", content)
        for medium in ("air", "vacuo")
    )
    in_ascii = (text.replace("−", "-").replace("\u00a0", "") for text in weights)
    return {qr.FILE_NAME: qr.qr_code(content, f"Report {content['number']}", *in_ascii)}


def _table_section(table: Table) -> layout.OptionalBlock:
    figures = range(table["figures_from"], len(table["header"]))
    return layout.section(
        table["title"],
        layout.table(
            table["header"],
            table["rows"],
            figures=figures,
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


def _templates(view: Field) -> Layout:
    total, base, heading = view["total"], f"{view['base']:temperature}", "Total"
    weight = "the weight in this report"
    if view["transfers"]:
        direction = "delivered" if total["tonnes_air"].value < 0 else "received"
        heading = f"Quantity {direction} (closing minus opening)"
        weight = f"the weight {direction}"
    return {
        "heading": heading,
        "tonnes_air": f"{total['tonnes_air']:{_TONNES}}",
        "tonnes_vacuo": f"{total['tonnes_vacuo']:{_TONNES}}",
        "volume": f"Gross standard volume: {_format_volume(total, 'volume_base')} "
        f"{total['volume_unit']:unit} at {base}",
        "sentences": [
            *_describe_entered_densities(view["tanks"]),
            _describe_uncertainty(view["uncertainty"]),
            *(_describe_comparison(one, weight) for one in view["comparisons"]),
        ],
        "tables": [table for table in _build_tables(view, base) if table["rows"]],
        "notes": list(_tank_notes(view["tanks"])),
        "method": list(_describe_method(view)),
    }


def _format_volume(figures: Field, key: str, sign: str = "") -> str:
    return f"{figures[key]:{sign}{_VOLUME_STEPS[figures['volume_unit'].value]}}"


def _format_weights(figures: Field) -> list[str]:
    return [f"{figures[key]:{_TONNES}}" for key in ("tonnes_vacuo", "tonnes_air")]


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
    difference, percent = comparison["difference_tonnes"], comparison["difference_pct"]

    share = f" ({percent:+0.001} %)" if percent else ""
    return (
        f"The {COMPARED_FIGURES[comparison['figure'].value]} is {comparison['tonnes']:{_TONNES}} t "
        f"in {comparison['medium']}. That figure minus {weight} is "
        f"{difference:+{_TONNES}} t{share}."
    )


def _build_table(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1
) -> Table:
    """Build a table without its empty columns."""
    kept = [column for column in range(len(header)) if any(row[column] for row in rows)]
    return {
        "title": title,
        "header": [header[column] for column in kept],
        "rows": [[row[column] for column in kept] for row in rows],
        "figures_from": sum(column < text_columns for column in kept),
        "has_total": False,
    }


def _build_tables(view: Field, base: str) -> Iterator[Table]:
    tanks, total = view["tanks"], view["total"]
    header = [
        "Tank",
        "Product",
        "Unit",
        "Total observed volume (TOV)",
        "Free water",
        "Shell correction (CTSh)",
        "Roof adjustment (FRA)",
    ]
    header += ["Gross observed volume (GOV)", "Temperature"]
    yield _build_table("Gaugings", header, [_gauged_row(tank) for tank in tanks], text_columns=3)
    header = ["Tank", "VCF", "Gross standard volume (GSV)", "GSV (m³)", "Density in vacuo (t/m³)"]
    header += ["Density in air (t/m³)", *_TONNES_HEADER]
    yield _build_table(f"Quantities at {base}", header, [_base_row(tank) for tank in tanks])

    header = [f"GSV at {base} ({total['volume_unit']:unit})", *_TONNES_HEADER]
    transfers = [
        [f"{figures['tank'] or 'The tank'}", *_format_totals(figures)]
        for figures in view["transfers"]
    ]
    yield _build_table("Closing minus opening", ["Tank", *header], transfers)
    totals = [(f"{product['product']}", product) for product in view["products"]]
    totals += [("All", total)] * (len(totals) > 1)
    tables = [
        _build_table(
            "Totals",
            ["Product", *header],
            [[name, *_format_totals(figures)] for name, figures in totals],
        )
    ]
    if total["barrels"].value is not None:
        header = ["Product", "Barrels", "US gallons", "Long tons in vacuo", "Long tons in air"]
        header += ["Short tons in vacuo", "Short tons in air"]
        tables.append(
            _build_table(
                "Totals in US units",
                header,
                [[name, *_us_units(figures)] for name, figures in totals],
            )
        )
    for table in tables:
        table["has_total"] = len(totals) > 1
        yield table


def _gauging_name(tank: Field) -> str:
    return joined(", ", [tank["tank"], tank["gauging"]])


def _gauged_row(tank: Field) -> list[str]:
    return [
        _gauging_name(tank),
        f"{tank['product'] or 'empty'}",
        f"{tank['volume_unit']:unit}",
        f"{tank['volume']:grouped}",
        _format_volume(tank, "free_water") if tank["free_water"] else "",
        f"{tank['shell_factor']:0.00001}",
        _format_volume(tank, "roof", "+") if tank["roof"] else "",
        _format_volume(tank, "volume_gross"),
        f"{tank['temperature']}",
    ]


def _base_row(tank: Field) -> list[str]:
    return [
        _gauging_name(tank),
        f"{tank['vcf']:{_FACTOR}}",
        f"{_format_volume(tank, 'volume_base')} {tank['volume_unit']:unit}",
        "" if tank["volume_unit"].value == "m3" else f"{tank['volume_base_m3']:0.0001}",
        f"{tank['density_vacuo_g_ml']:{_FACTOR}}",
        f"{tank['density_air_g_ml']:{_FACTOR}}",
        *_format_weights(tank),
    ]


def _format_totals(total: Field) -> list[str]:
    return [_format_volume(total, "volume_base"), *_format_weights(total)]


def _us_units(total: Field) -> list[str]:
    tons = "long_tons_vacuo", "long_tons_air", "short_tons_vacuo", "short_tons_air"
    volumes = f"{total['barrels']:0.01}", f"{total['gallons']:1}"
    return [*volumes, *(f"{total[key]:{_TONNES}}" for key in tons)]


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
        if density:
            key = density.value, tank["density_basis"].value, certificate.value
            own.insert(0, (key, f"The density is {_density_text(tank)}, {source}."))
        for subject, template in own:
            notes.setdefault(subject, (template, []))[1].append(_gauging_name(tank))
    for template, names in notes.values():
        yield template if len(names) == len(tanks) else f"{'; '.join(names)}: {template}"


def _describe_method(view: Field) -> Iterator[str]:
    tanks = view["tanks"]
    standards = joined(
        " and ", {tank["standard"].value: tank["standard"] for tank in tanks}.values()
    )
    gross = "(TOV − free water)" if any(tank["free_water"] for tank in tanks) else "TOV"
    gross += " × shell correction (CTSh)" * any(tank["shell_factor"] for tank in tanks)
    gross += " + roof adjustment (FRA)" * any(tank["roof"] for tank in tanks)
    yield f"GOV = {gross}. GSV = GOV × VCF. Weight = GSV in m³ × density at the base temperature."
    yield f"The volume correction factor (VCF) is calculated by {standards}. " * bool(standards) + (
        "Density in air = 1.000149926 × density in vacuo − 0.0011994078 t/m³."
    )
    if any(tank["shell_factor"] for tank in tanks):
        yield (
            "The shell temperature is (7 × liquid temperature + air temperature) / 8, or the "
            "liquid temperature for an insulated tank, rounded to a whole degree. CTSh = (1 + "
            "expansion coefficient × (shell temperature − reference temperature))², rounded to "
            "five decimals."
        )
    yield (
        "No other intermediate value is rounded, so a printed total may differ from the sum of "
        "the printed values in its last digit. To check the weights, use the densities in this "
        "report. The derived densities on a test certificate are rounded, and are not used."
    )

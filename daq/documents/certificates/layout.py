"""Lay out a test certificate (ISO 5281, clause 8), with the contents of ISO/IEC 17025, 7.8."""

from collections.abc import Iterator, Mapping
from typing import Any

from daq.documents import layout, qr, run_sections
from daq.documents.layout import Field, OptionalBlock, joined
from daq.samples.details import PRINTED_FIELDS
from daq.verification.evidence import Block, Presentation
from daq.verification.placeholders import fill


def certificate_layout(content: Field) -> Presentation:
    """Return the presentation of a test certificate."""
    dates = sorted((run["date"] for run in content["determinations"]), key=lambda day: day.value)
    period = [dates[0]] if dates[0].value == dates[-1].value else [dates[0], dates[-1]]
    justified: list[layout.Row] = [
        [finding["finding"], f"Answer: {finding['answer']}"] for finding in content["answers"]
    ]
    return layout.presentation(
        content,
        "Test certificate",
        f"Certificate {content['number']}",
        layout.entries(
            ("Sample", content["sample"]),
            ("Product", content["product"]),
            ("Method", f"{content['working']['method']:capital}"),
            ("Date of test", joined(" to ", period)),
        ),
        layout.panel(layout.columns(_result_block(content), _derived_values(content))),
        _conformity_panel(content["conformity"]),
        layout.paragraph(" ".join(_caution_texts(content)), style="alert"),
        layout.section("Findings, and the reviewer's answers", layout.numbered(justified)),
        run_sections.data_corrections(content),
        _amendment_section(content["replaces"]),
        _sample_details(content["details"]),
        _determinations_section(content),
        run_sections.equipment(content, [*map(_calibration_row, content["calibrations"])]),
        run_sections.deviations_and_notes(content),
        _authorisation_block(content),
    )


def certificate_pictures(content: Mapping[str, Any]) -> dict[str, str]:
    """Return the certificate's QR code."""
    conformity = content["conformity"]
    code = qr.qr_code(
        content,
        f"Certificate {content['number']}",
        f"{content['density_g_ml']} g/mL at {content['temperature_c']} C in vacuo",
        f"U {content['printed_uncertainty_g_ml']} g/mL",
        *([f"Conformity: {conformity['verdict']}"] if conformity else ()),
    )
    return {qr.FILE_NAME: code}


def _result_block(content: Field) -> Block:
    relative = content["working"]["relative_density"]
    return layout.group(
        layout.paragraph(f"Density at {content['temperature_c']} °C, in vacuo"),
        layout.headline(content["density_g_ml"], "g/mL", size_pt=28),
        layout.paragraph(f"Expanded uncertainty U = {content['printed_uncertainty_g_ml']} g/mL"),
        layout.paragraph(
            f"k = {content['coverage_factor']}, for about {content['coverage_percent']} %. "
            "U includes the rounding of the density, and is rounded up.",
            style="quiet",
        ),
        layout.paragraph(
            relative and f"Relative density {relative}, to water at the same temperature"
        ),
    )


def _derived_values(content: Field) -> OptionalBlock:
    if not (derived := content["derived"]):
        return None
    working, uncertainty = content["working"], content["derived_uncertainty_g_ml"]
    rows: list[layout.Row] = [
        [label, derived[f"vacuo_{base}_g_ml"], derived[f"air_{base}_g_ml"], uncertainty, standard]
        for label, base, standard in zip(
            ("15 °C", "60 °F"), ("15c", "60f"), working["derived_by"], strict=True
        )
    ]
    temperature_c = float(content["temperature_c"].value)
    origin = f"Calculated from the density at {working['derived_from_c']} °C"
    origin += "." if temperature_c == 15 else "; not measured."
    if temperature_c != 20 and content["density_20c_g_ml"]:
        origin += f" At 20 °C it is {content['density_20c_g_ml']} g/mL."
    header = ["g/mL", "In vacuo", "In air", "U", "Derived by"]
    widths = [10.8, 15, 12.8, 13, 28.4]
    return layout.group(
        layout.table(header, rows, figures=(1, 2, 3), widths=widths, size_pt=9),
        layout.paragraph(origin, style="quiet"),
    )


def _conformity_entries(conformity: Field) -> list[tuple[str, str]]:
    result, uncertainty = (
        joined(" ", [conformity[key], conformity["unit"]]) for key in ("result", "uncertainty")
    )
    return [
        ("Specification", f"{conformity['name']}"),
        ("Limits", f"{conformity['limits']}"),
        ("Result", f"{result}, U = {uncertainty}"),
        ("Decision rule", joined(" ", [conformity["rule_in_words"], *conformity["remarks"]])),
        ("Probability", f"{conformity['probability_in_words']} that it is within the limits"),
    ]


def conformity_lines(conformity: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Return a statement of conformity as labelled texts, for a screen."""
    return [
        (label, fill(text, conformity)) for label, text in _conformity_entries(Field(conformity))
    ]


def _conformity_panel(conformity: Field) -> OptionalBlock:
    if not conformity:
        return None
    return layout.panel(
        layout.paragraph(f"Conformity: {conformity['verdict']:upper}", style="verdict"),
        layout.entries(*_conformity_entries(conformity)),
        is_alarm=conformity["verdict"].value != "pass",
    )


def _caution_texts(content: Field) -> Iterator[str]:
    if content["simulated"]:
        yield "The readings are simulated. This certificate describes no real sample."
    if content["answers"]:
        yield "It is issued in spite of the findings below."
    if content["corrections"]:
        yield "Records were corrected."
    if content["loosened"]:
        yield "Limits were loosened."
    if content["replaces"]:
        yield f"It replaces certificate {content['replaces']['number']}."
    if (count := len(content["deviations"])) == 1:
        yield "There is one deviation from the procedure, stated below."
    elif count:
        yield f"There are {count} deviations from the procedure, listed below."
    if content["left_out"]:
        yield "Not every determination was counted."
    if not content["traceable"]:
        yield "Traceability is not established."


def _amendment_section(replaces: Field) -> OptionalBlock:
    if not replaces:
        return None
    changes = [
        f"{change:capital}" if not i else change for i, change in enumerate(replaces["changes"])
    ]
    return layout.section(
        "Amendment",
        layout.entries(
            ("Replaces", f"{replaces['number']}, which must no longer be used"),
            ("Reason", replaces["reason"]),
            ("What changed", joined("; ", changes) or "None of its figures, names or equipment"),
        ),
    )


def _sample_details(details: Field) -> OptionalBlock:
    fields = [field for field in PRINTED_FIELDS if details[field.name]]
    labelled = ((f"{f.label} †" if f.is_supplied else f.label, details[f.name]) for f in fields)
    footnote = (
        "† As supplied with the sample. The laboratory has not verified this, and it can affect "
        "the validity of the result."
    )
    is_supplied = any(field.is_supplied for field in fields)
    return layout.section(
        "Sample details",
        layout.entries(*labelled),
        layout.paragraph(footnote if is_supplied else "", style="quiet"),
    )


def _determinations_section(content: Field) -> OptionalBlock:
    working, replicates = content["working"], content["replicates"]

    def row(run: Field, mark: str = "") -> layout.Row:
        density = f"{mark}{run['density_g_ml']}"
        return [run["run"], run["date"], run["equipment"], run["temperature_c"], density]

    rows = [row(run) for run in content["determinations"]]
    count = len(rows)
    rows += [row(run, "left out: ") for run in content["left_out"]]
    if count > 1:
        at = f", at {content['temperature_c']} °C" if working["conditions"] else ""
        rows.append([f"{replicates['taken']:capital} of {count}{at}", replicates["density_g_ml"]])
    header: layout.Row = [
        *("Run", "Date", f"{working['apparatus']:capital}", "Temperature, °C"),
        working["heading"],
    ]
    exclusions = (
        f"{run['run']} was left out. Reason: {run['reason']}" for run in content["left_out"]
    )
    return layout.section(
        "Determinations",
        layout.table(
            header, rows, figures=(3, 4), widths=[22, 28, 48, 30, 42], has_total=count > 1
        ),
        layout.paragraph(_describe_precision(content, count)),
        layout.paragraph(*working["conditions"]),
        layout.paragraph(*exclusions),
    )


def _describe_precision(content: Field, count: int) -> str:
    replicates = content["replicates"]
    repeatability = f"the repeatability r = {replicates['repeatability_g_ml']} g/mL."
    if count == 1:
        agreement = (
            f"The result is a single determination, so it was not checked against {repeatability}"
        )
    elif count == 2:
        agreement = f"The two differ by {replicates['range_g_ml']} g/mL, within {repeatability}"
    else:
        side = "within" if replicates["taken"].value == "mean" else "beyond"
        agreement = (
            f"They span {replicates['range_g_ml']} g/mL, {side} the critical range of "
            f"{replicates['limit_g_ml']} g/mL that ISO 5725-6 gives for {repeatability}"
        )
    sentences = [
        agreement,
        f"The reproducibility is R = {replicates['reproducibility_g_ml']} g/mL.",
    ]
    if not content["working"]["precision_confirmed"]:
        sentences.append("Both are unconfirmed: the laboratory has not set them from a standard.")
    return " ".join(sentences)


def _calibration_row(calibration: Field) -> layout.Row:
    return [
        run_sections.equipment_name(calibration["kind"], calibration["pycnometer"]),
        run_sections.identity(calibration),
        f"With water, run {calibration['run']}, {calibration['date']}; {calibration['found']}",
    ]


def _authorisation_block(content: Field) -> Block:
    authorised, analysts = content["authorised"], content["tested_by"]
    has_unnamed = len(content["analysts"]) > len(analysts)
    return layout.group(
        layout.heading("Authorisation"),
        layout.entries(
            ("Tested by", run_sections.people(content, analysts, has_unnamed=has_unnamed)),
            ("Signed by", run_sections.people(content, [authorised["name"]])),
            ("Date of issue", layout.date_and_time(content["issued_at"])),
            ("Meaning", authorised["meaning"]),
        ),
        layout.paragraph("" if authorised["second_review"] else "There was no second review."),
        layout.paragraph(
            "The results relate only to the sample as received, and were obtained at this "
            "laboratory. Reproduce this certificate only in full.",
            style="small",
        ),
        layout.verification_advice(content, f"{content['number']}.pdf"),
        layout.end_mark(content, "certificate"),
        keep_together=True,
    )

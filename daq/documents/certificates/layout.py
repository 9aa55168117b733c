"""Lay out a test certificate (ISO 5281, clause 8), with the contents of ISO/IEC 17025, 7.8."""

from collections.abc import Iterator, Mapping
from typing import Any

from daq.documents import layout, qr, run_sections
from daq.documents.certificates.results_table import (
    main_result,
    results_table,
    unit_and_format,
    with_unit,
)
from daq.documents.layout import Field, OptionalBlock, joined
from daq.lab.sample_fields import PRINTED_FIELDS
from daq.verification.evidence import Block, Presentation
from daq.verification.placeholders import fill


def certificate_layout(content: Field) -> Presentation:
    """Return the presentation of a test certificate."""
    justified: list[layout.Row] = [
        [finding["finding"], f"Justification: {finding['answer']}"]
        for finding in content["answers"]
    ]
    return layout.presentation(
        content,
        "Test certificate",
        f"Certificate {content['number']}",
        _sample_details(content),
        main_result(content),
        layout.paragraph(" ".join(_caution_texts(content)), style="alert"),
        results_table(content),
        _conformity_panel(content["conformity"]),
        layout.section("Findings and justifications", layout.numbered(justified)),
        run_sections.data_corrections(content),
        _amendment_section(content["replaces"]),
        _determinations_section(content),
        run_sections.equipment(content, [*map(calibration_row, content["calibrations"])]),
        run_sections.deviations_and_notes(content),
        _authorisation_block(content),
        accreditation=content["style"]["accreditation"],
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


def _sample_details(content: Field) -> Block:
    details, is_own_sample = content["details"], content["style"]["sampled_by_laboratory"]
    dates = sorted((run["date"] for run in content["determinations"]), key=lambda day: day.value)
    period = [dates[0]] if dates[0].value == dates[-1].value else [dates[0], dates[-1]]
    fields = [field for field in PRINTED_FIELDS if details[field.name]]
    supplied = [] if is_own_sample else [field for field in fields if field.is_supplied]
    footnote = (
        "† This information was supplied with the sample. The laboratory has not verified the "
        "information, which can affect the validity of the results."
    )
    return layout.group(
        layout.entries(
            ("Sample ID", content["sample"]),
            ("Product", content["product"]),
            *((field.label + " †" * (field in supplied), details[field.name]) for field in fields),
            ("Tested on", joined(" to ", period)),
            ("Test method", f"{content['working']['method']:capital}"),
        ),
        layout.paragraph(footnote if supplied else "", style="small"),
    )


def _describe_limits(conformity: Field) -> str:
    """Describe the limits. The stored description spells kg/m³ as kg/m3, so it is rebuilt."""
    if conformity["unit"].value != "kg/m3":
        return f"{conformity['limits']}"
    minimum, maximum = conformity["min"], conformity["max"]
    limits = f"{minimum} to {maximum}"
    if not (minimum and maximum):
        limits = f"at most {maximum}" if maximum else f"at least {minimum}"
    return f"density at {conformity['at']:temperature} in vacuo, {limits} {conformity['unit']:unit}"


def _conformity_entries(conformity: Field) -> list[tuple[str, str]]:
    result, uncertainty = (
        joined(" ", [conformity[key], f"{conformity['unit']:unit}"])
        for key in ("result", "uncertainty")
    )
    probability = (
        f"The probability that the true value is within the limits is "
        f"{conformity['probability_in_words']}."
    )
    return [
        ("Specification", f"{conformity['name']}: {_describe_limits(conformity)}"),
        ("Assessed value", f"{result}, with U = {uncertainty} before rounding. {probability}"),
        ("Decision rule", joined(" ", [conformity["rule_in_words"], *conformity["remarks"]])),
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
        layout.paragraph(
            f"Statement of conformity: {conformity['verdict']:upper}", style="verdict"
        ),
        layout.entries(*_conformity_entries(conformity)),
        is_alarm=conformity["verdict"].value != "pass",
    )


def _caution_texts(content: Field) -> Iterator[str]:
    if content["simulated"]:
        yield "The readings are simulated. This certificate does not describe a real sample."
    if content["answers"]:
        yield "This certificate is issued with the findings and justifications listed below."
    if content["corrections"]:
        yield "Data corrections were made, and are listed below."
    if content["loosened"]:
        yield "Widened tolerances were used, and are listed below."
    if content["replaces"]:
        yield f"This certificate replaces certificate {content['replaces']['number']}."
    if content["deviations"]:
        yield "The test deviated from the method, as listed below."
    if content["left_out"]:
        yield "One or more determinations were excluded from the result."
    if not content["traceable"]:
        yield "Metrological traceability is not established."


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
            ("Changes", joined("; ", changes) or "No result, name or equipment has changed"),
        ),
    )


def _determinations_section(content: Field) -> OptionalBlock:
    working, replicates = content["working"], content["replicates"]
    unit, scale = unit_and_format(content)

    def row(run: Field, mark: str = "") -> layout.Row:
        density = f"{mark}{run['density_g_ml']:{scale}}"
        return [run["run"], run["date"], run["equipment"], run["temperature_c"], density]

    rows = [row(run) for run in content["determinations"]]
    count = len(rows)
    rows += [row(run, "excluded: ") for run in content["left_out"]]
    if count > 1:
        at = f", at {content['temperature_c']} °C" if working["conditions"] else ""
        combined = f"{replicates['density_g_ml']:{scale}}"
        rows.append([f"{replicates['taken']:capital} of {count}{at}", combined])
    header: layout.Row = [
        *("Determination", "Date", f"{working['apparatus']:capital}", "Test temperature (°C)"),
        working["heading"].value.replace("g/mL", unit),
    ]
    exclusions = (
        f"{run['run']} was excluded. Reason: {run['reason']}" for run in content["left_out"]
    )
    return layout.section(
        "Determinations",
        layout.table(
            header, rows, figures=(3, 4), widths=[26, 24, 34, 36, 50], has_total=count > 1
        ),
        layout.paragraph(
            _describe_precision(content, count),
            joined(" ", working["test_conditions"]),
            style="quiet",
        ),
        layout.paragraph(*exclusions),
    )


def _describe_precision(content: Field, count: int) -> str:
    """Describe the agreement of the determinations.

    Their range is not printed, because it is calculated from unrounded values, and so may differ
    from the range of the printed values.
    """
    replicates = content["replicates"]
    if count == 1:
        agreement = ""  # a note already says that repeatability was not checked
    elif count == 2:
        agreement = "The two determinations agree within the repeatability limit."
    else:
        side = "is within" if replicates["taken"].value == "mean" else "exceeds"
        agreement = (
            f"The range of the determinations {side} the critical range of "
            f"{with_unit(content, replicates['limit_g_ml'])} (ISO 5725-6)."
        )
    precision = (
        f"Repeatability r = {with_unit(content, replicates['repeatability_g_ml'])}; "
        f"reproducibility R = {with_unit(content, replicates['reproducibility_g_ml'])}."
    )
    unconfirmed = (
        "The limits r and R are unconfirmed: the laboratory has not set them from a standard."
    )
    return joined(
        " ",
        [agreement, precision, "" if content["working"]["precision_confirmed"] else unconfirmed],
    )


def calibration_row(calibration: Field) -> layout.Row:
    """Return the row of a calibration or a water check in the table of equipment."""
    source = "Weighed empty" if calibration["is_certified"] else "With water"
    return [
        run_sections.equipment_name(calibration["kind"], calibration["pycnometer"]),
        run_sections.identity(calibration),
        f"{source} on {calibration['date']} ({calibration['run']}); {calibration['found']}",
    ]


def _authorisation_block(content: Field) -> Block:
    authorised, analysts, style = content["authorised"], content["tested_by"], content["style"]
    has_unnamed = len(content["analysts"]) > len(analysts)
    review = "" if authorised["second_review"] else ", with no second review"
    scope = (
        "The sample was taken and tested by this laboratory. The results relate only to that "
        "sample."
        if style["sampled_by_laboratory"]
        else "The results relate only to the sample as received, and were obtained at this "
        "laboratory."
    )
    return layout.group(
        layout.heading("Authorisation"),
        layout.entries(
            ("Tested by", run_sections.people(content, analysts, has_unnamed=has_unnamed)),
            ("Authorised by", run_sections.people(content, [authorised["name"]])),
            ("Date of issue", layout.date_and_time(content["issued_at"])),
            ("Signed as", f"{authorised['meaning']}{review}"),
        ),
        layout.paragraph(
            f"{scope} This certificate may be reproduced only in full.",
            *style["statements"],
            style="small",
        ),
        layout.verification_advice(content),
        layout.end_mark(content, "certificate"),
        keep_together=True,
    )

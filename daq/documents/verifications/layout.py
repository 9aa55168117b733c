"""Lay out a method verification report."""

from collections.abc import Mapping
from typing import Any

from daq.documents import layout, run_sections
from daq.documents.certificates.layout import calibration_row
from daq.documents.layout import Field, OptionalBlock, joined
from daq.documents.typesetting import FONT
from daq.documents.verifications.wording import (
    CHARACTERISTICS,
    OUTCOME_LABELS,
    VERDICTS,
    comparison_rows,
)
from daq.methods.method_verification import MIN_DAYS, MIN_REPEATABILITY_DOF
from daq.quality.evidence_plots import verification_plots
from daq.verification.evidence import Block, Presentation

_PICTURES = {
    "results.svg": "The results in time order. Their mean (dotted line) must be within the limits",
    "series.svg": "The difference of each result from the mean of its series",
}
_STATISTICS = (
    "A series is one analyst's results of one day. Repeatability is the scatter within the series. "
    "Intermediate precision also includes the differences between the series. Both come from a "
    "one-way analysis of variance, and are stated as 2.77 times the standard deviation.",
    "Repeatability and intermediate precision are estimates, which can exceed the method's limit "
    "by chance. An estimate fails only if it is significantly above that limit (chi-squared "
    "test, 95 %). The table shows the largest acceptable value.",
    "The mean of each series is calculated first. The bias is the average of these means, minus "
    "the known density. The largest acceptable bias combines two parts: the uncertainty of the "
    "bias, and the difference that the method allows between laboratories.",
    f"To pass, repeatability needs at least {MIN_REPEATABILITY_DOF} degrees of freedom (the number "
    "of results minus the number of series). Intermediate precision and bias need results from at "
    f"least {MIN_DAYS} days. These criteria are pycnolab's defaults. They are "
    "not specified by a standard.",
)


def verification_pictures(content: Mapping[str, Any]) -> dict[str, str]:
    """Return the report's plots as SVG, by file name."""
    return dict(zip(_PICTURES, verification_plots(content, font=FONT), strict=False))


def verification_layout(content: Field) -> Presentation:
    """Return the presentation of a method verification report."""
    uncertainty = content["known_uncertainty_g_ml"]
    known = joined(" ± ", [content["known_g_ml"], uncertainty])
    simulated = "The readings are simulated. This report does not describe a real laboratory."
    pictures = list(_PICTURES.items())[: 2 if content["repeatability"]["dof"] else 1]
    return layout.presentation(
        content,
        "Method verification report",
        f"{content['number']}",
        layout.entries(
            ("Test method", content["method_name"]),
            ("Product", content["product"]),
            ("Check liquid", content["sample"]),
            ("Known density", f"{known} g/mL"),
            ("Period", f"{content['first_date']} to {content['last_date']}"),
            ("Data", f"Results: {content['result_count']}. Days: {content['day_count']}."),
        ),
        _verdict_panel(content),
        layout.paragraph(content["simulated"] and simulated, style="alert"),
        _comparison(content),
        _warnings(content),
        layout.section("Results that were not used", layout.numbered(content["unused"])),
        *(layout.section(title, layout.picture(name, title)) for name, title in pictures),
        layout.section("How the figures are calculated", layout.paragraph(*_STATISTICS)),
        _results_table(content),
        run_sections.data_corrections(content),
        run_sections.equipment(content, [*map(calibration_row, content["calibrations"])]),
        run_sections.deviations_and_notes(content),
        _authorisation(content),
    )


def _verdict_panel(content: Field) -> Block:
    title, explanation = VERDICTS[content["verdict"].value]
    return layout.panel(
        layout.headline(title, size_pt=20),
        layout.paragraph(explanation),
        layout.paragraph(f"Overall result: {content['verdict']}.", style="quiet"),
        is_alarm=content["verdict"].value != "pass",
    )


def _comparison(content: Field) -> OptionalBlock:
    bias = content["bias"]
    return layout.section(
        "Comparison with the method",
        layout.table(
            [*CHARACTERISTICS],
            [
                [*cells, OUTCOME_LABELS[outcome.value]]
                for *cells, outcome in comparison_rows(content)
            ],
            figures=range(1, 6),
            widths=[7, 5.2, 3.6, 4.5, 4.3, 5.6, 5],
        ),
        layout.paragraph(
            "All densities are at 20 °C and in vacuo. "
            f"The mean is {bias['mean_g_ml']} g/mL. The bias has an expanded uncertainty of "
            f"{bias['expanded_uncertainty_g_ml']} g/mL (k = 2). A bias that is smaller than this "
            "uncertainty is not statistically significant."
        ),
    )


def _warnings(content: Field) -> OptionalBlock:
    items = (
        [
            f"{warning['finding']}",
            f"Justification: {warning['answer']}"
            if warning["answer"]
            else "No justification was entered.",
        ]
        for warning in content["answers"]
    )
    return layout.section("Warnings affecting these results", layout.numbered(items))


def _results_table(content: Field) -> OptionalBlock:
    keys = "series", "date", "run", "analyst", "apparatus", "density_20c_g_ml"
    return layout.section(
        "Results",
        layout.table(
            ["Series", "Date", "Run", "Analyst", "Apparatus", "Density at 20 °C (g/mL)"],
            [[result[key] for key in keys] for result in content["results"]],
            figures=[5],
            widths=[2, 4, 3, 6, 5, 6],
            size_pt=8.5,
        ),
    )


def _authorisation(content: Field) -> Block:
    authorised = content["authorised"]
    review = "" if authorised["second_review"] else ", with no second review"
    return layout.group(
        layout.heading("Authorisation"),
        layout.entries(
            ("Authorised by", f"{authorised['name']}{review}"),
            ("Date of issue", layout.date_and_time(content["issued_at"])),
        ),
        layout.verification_advice(content),
        layout.end_mark(content, "report"),
        keep_together=True,
    )

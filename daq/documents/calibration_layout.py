"""Lay out the record of a pycnometer's calibration by ISO 5281, 6.2.3."""

from daq.documents import layout, run_sections
from daq.documents.layout import Field
from daq.verification.evidence import Block, Presentation

PLOT_FILE_NAME = "plot.svg"


def calibration_layout(content: Field) -> Presentation:
    """Return the presentation of a calibration record."""
    scale = content["scale"]
    point_keys = "scale_sum", "mass_g", "temperature_c", "volume_20c_ml", "deviation"
    points: list[layout.Row] = [
        [str(number), *(point[key] for key in point_keys)]
        for number, point in enumerate(content["points"], 1)
    ]
    header = [
        "Point",
        "Scale sum, s",
        "Mass of water (g)",
        "Temperature (°C)",
        "Volume, V20 (mL)",
        "Deviation (divisions)",
    ]
    simulated = "The readings are simulated. This record does not describe a real pycnometer."
    return layout.presentation(
        content,
        "Calibration record",
        f"Run {content['run']}",
        layout.entries(
            ("Pycnometer", content["pycnometer"]),
            ("Model", run_sections.identity(content)),
            ("Method", "ISO 5281:1980, 6.2.3, with water"),
            ("Date", content["date"]),
            (
                "Scale of each arm",
                f"{scale['min']} to {scale['max']}, in divisions of {scale['division']}",
            ),
            ("Calibrated by", run_sections.people(content, content["analysts"])),
        ),
        _result_panel(content),
        layout.paragraph(content["withdrawn"], content["simulated"] and simulated, style="alert"),
        run_sections.data_corrections(content),
        layout.section(
            "Calibration points",
            layout.table(header, points, figures=range(1, 6), widths=[2, 5, 6, 5, 5, 7.5]),
        ),
        layout.section(
            "Deviations from the calibration line",
            layout.picture(
                PLOT_FILE_NAME,
                "The deviation of each point, with the limits of half a scale division",
            ),
        ),
        run_sections.equipment(content),
        run_sections.deviations_and_notes(content),
        layout.group(
            layout.paragraph(
                "This record was printed from the laboratory database on "
                f"{layout.date_and_time(content['issued_at'])}. The record relates only to the "
                "pycnometer that is named above.",
                style="small",
            ),
            layout.verification_advice(content),
            layout.end_mark(content, "record"),
            keep_together=True,
        ),
    )


def _result_panel(content: Field) -> Block:
    is_accepted, uncertainty = content["verdict"].value == "accepted", content["uncertainty"]
    is_withdrawn, verdict = bool(content["withdrawn"]), f"{content['verdict']:capital}"
    judgement = layout.group(
        layout.headline("Invalidated" if is_withdrawn else verdict, size_pt=20),
        layout.paragraph(
            f"Result before the invalidation: {verdict}." if is_withdrawn else "",
            "The largest deviation from the calibration line is "
            f"{content['max_deviation_divisions']} scale divisions. The limit is 0.5 divisions.",
            ""
            if is_accepted
            else "The pycnometer must not be used until a new calibration passes.",
        ),
    )
    line = layout.group(
        layout.paragraph(
            f"V20 / mL = {content['intercept_ml']} + {content['slope_ml_per_unit']} s",
            style="large",
        ),
        layout.paragraph(
            "V20 is the volume at 20 °C, and s is the sum of the two arm readings. The line is "
            "fitted by least squares.",
            style="quiet",
        ),
        layout.paragraph(
            f"{uncertainty['measurand']}: {uncertainty['volume_ml']} mL",
            f"Expanded uncertainty U = {uncertainty['expanded_ml']} mL (k = "
            f"{uncertainty['coverage_factor']}, approximately 95 %)",
        )
        if uncertainty
        else None,
    )
    return layout.panel(layout.columns(judgement, line), is_alarm=is_withdrawn or not is_accepted)

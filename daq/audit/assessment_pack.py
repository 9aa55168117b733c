"""Collect the evidence for an accreditation assessment of one period in one ZIP file.

The summary is a web page without scripts, because a browser can show any alphabet and any length.
"""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from sqlalchemy import select
from typing_extensions import TypedDict

from daq import __version__
from daq.audit.nonconforming_work import PeriodRequest, nonconforming_work
from daq.audit.selftest import run_checks
from daq.documents.calibration_record import calibration_pdf
from daq.documents.verifications.register import VERIFICATIONS, summarise
from daq.documents.verifications.wording import VERDICTS
from daq.engine.search import load_run
from daq.equipment import certification, register
from daq.findings.equipment_views import equipment_view
from daq.lab.errors import Refused
from daq.lab.folder import Lab
from daq.lab.labels import status_label
from daq.methods.rounding import round_significant
from daq.procedures.calibration import Calibration
from daq.quality import proficiency
from daq.quality.charts import Chart, control_charts, known_densities_by_sample
from daq.quality.drift import DriftRequest, drift_views
from daq.quality.evidence_plots import drift_plot, score_plots
from daq.quality.limit_setting import LimitSet, describe_limits, list_limit_sets
from daq.quality.liquid_results import liquid_results
from daq.quality.plots import control_chart
from daq.quality.uncertainty_inputs import list_inputs
from daq.runs.run import Run
from daq.runs.validity import invalidation_reason, is_simulated
from daq.spreadsheets.writer import replacing, write_xlsx
from db.records import Records
from db.schema import (
    CalibrationRow,
    EquipmentRow,
    FileRow,
    MethodVerificationRow,
    SampleRow,
    VolumeRow,
)

SUMMARY_FILE_NAME = "summary.html"
_ALL_POINTS = 10**9


class PackContents(TypedDict):
    """What an assessment pack contains. `problems` names the files that could not be made."""

    since: date
    until: date
    files: list[str]
    nonconforming_items: int
    open_items: int
    selftest_passed: bool
    problems: list[str]


class _Calibration(NamedTuple):
    """A row of an item's table of calibrations. `file` is its path in the pack."""

    day: date | None
    source: str
    details: str
    file: str | None


class _PackWriter:
    """Adds the files of one period to an open archive."""

    def __init__(
        self, lab: Lab, records: Records, archive: ZipFile, since: date, until: date
    ) -> None:
        self.lab, self.records, self.archive = lab, records, archive
        self.since, self.until = since, until
        self.problems: list[str] = []

    def add(self, folder: str, name: str, content: bytes) -> str:
        """Add a file, and return its path. A user's text in `name` cannot leave the folder."""
        safe = re.sub(r"[^\w.-]+", "_", name)
        path = f"{folder}/{safe[:30]}{safe[30:][-30:]}"
        self.archive.writestr(path, content)
        return path

    def add_table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        write_xlsx(workbook := io.BytesIO(), header, rows)
        self.add("tables", f"{name}.xlsx", workbook.getvalue())

    def _applied_in_period(self, days: Sequence[date]) -> Iterator[int]:
        """Yield the positions of the calibrations that were in force during the period."""
        for index, (day, following) in enumerate(zip(days, [*days[1:], date.max], strict=False)):
            if day <= self.until and (day >= self.since or following > self.since):
                yield index

    def calibration_certificates(self, item: EquipmentRow) -> Iterator[_Calibration]:
        rows = certification.certificates_by_date(self.records, item)
        for index in self._applied_in_period([*map(certification.calibration_date, rows)]):
            row, file = rows[index], None
            if scan := self.records.get_optional(FileRow, row.file_id):
                name = f"{row.id}-{item.name}-{scan.name}"
                file = self.add("calibration-certificates", name, scan.content)
            details = certification.describe_entry(self.records, row)
            yield _Calibration(row.calibrated_on, row.number or "No number", details, file)

    def own_calibrations(self, item: EquipmentRow) -> Iterator[_Calibration]:
        table = VolumeRow if item.glass else CalibrationRow
        run_ids = self.records.values(select(table.run_id).where(table.equipment_id == item.id))
        loaded = (load_run(self.records, run_id) for run_id in sorted(set(run_ids)))
        runs = sorted((run for run in loaded if run.result), key=lambda run: run.day)
        valid = [run for run in runs if not invalidation_reason(self.records, run)]
        for run in (valid[index] for index in self._applied_in_period([run.day for run in valid])):
            details = run.summary() + " (simulated)" * is_simulated(self.records, run)
            yield _Calibration(run.day, run.name, details, self._calibration_record(run))

    def _calibration_record(self, run: Run) -> str | None:
        if not isinstance(run, Calibration):
            return None
        try:
            return self.add("calibration-records", *calibration_pdf(self.lab, run.name))
        except Refused as error:
            self.problems.append(f"The calibration record of {run.name} is missing. {error}")
            return None

    def verification_reports(self) -> Iterator[dict[str, Any]]:
        """Add every report that has results from the period, or from before the period.

        A method is verified only rarely, and a report is often issued just before an assessment.
        """
        for row in self.records.all(MethodVerificationRow):
            first_date = VERIFICATIONS.attachment_of(self.records, row).content["first_date"]
            if date.fromisoformat(first_date) <= self.until:
                view = summarise(self.records, row)
                pdf = VERIFICATIONS.pdf_of(self.records, row)
                file = self.add("method-verification", f"{view['number']}.pdf", pdf)
                yield {**view, "file": file, "conclusion": VERDICTS[row.verdict][0]}

    def limit_sets(self) -> Iterator[tuple[str, LimitSet]]:
        """Yield the laboratory's own control limits of the period, and those in use today."""
        for name in _check_liquid_names(self.records):
            for limits in list_limit_sets(self.records, name):
                ended_on = limits["ended_on"]
                if not ended_on or (limits["set_on"] <= self.until and ended_on >= self.since):
                    yield name, limits

    def control_charts(self) -> Iterator[Chart]:
        records = self.records
        for name in _check_liquid_names(records):
            for results in liquid_results(records, name, self.since, self.until):
                yield results.chart(records)
        for item in register.list_equipment(records):
            if item.kind not in ("balance", "meter"):  # a pycnometer's volume is shown as its drift
                continue
            for chart in control_charts(records, item.name, limit=_ALL_POINTS):
                points = [p for p in chart["points"] if self.since <= p["date"] <= self.until]
                if points and chart["kind"] != "check-liquid":
                    yield {**chart, "points": points}


def _check_liquid_names(records: Records) -> list[str]:
    return [records.get(SampleRow, key).name for key in known_densities_by_sample(records)]


def write_pack(
    lab: Lab,
    request: PeriodRequest,
    path: Path,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> PackContents:
    """Write the pack of a period. The file appears only when it is complete."""
    with (
        lab.reading() as records,
        replacing(path) as file,
        ZipFile(file, "w", ZIP_DEFLATED) as archive,
    ):
        since, until = request.period(records)
        writer, settings = _PackWriter(lab, records, archive, since, until), lab.settings.procedure
        items, equipment = register.list_equipment(records), []
        for done, item in enumerate(items):
            on_progress(done, len(items))
            calibrations = [*writer.calibration_certificates(item), *writer.own_calibrations(item)]
            equipment.append((equipment_view(records, item, settings), calibrations))
        tests = [test for test in proficiency.list_tests(records) if test["date"] <= until]
        work, checks = nonconforming_work(lab, records, since, until), run_checks()
        evidence: dict[str, Any] = {
            "equipment": equipment,
            "drifts": drift_views(records, settings, DriftRequest(), until),
            "charts": list(writer.control_charts()),
            "limit_sets": list(writer.limit_sets()),
            "tests": [test for test in tests if test["date"] >= since],
            "score_plots": score_plots(tests),
            "verifications": list(writer.verification_reports()),
            "uncertainty": list_inputs(records),
            "work": work,
            "checks": checks,
        }
        _add_tables(writer, evidence)
        contents: PackContents = {
            "since": since,
            "until": until,
            "files": [SUMMARY_FILE_NAME, *archive.namelist()],
            "nonconforming_items": len(work),
            "open_items": sum(item["resolution"] is None for item in work),
            "selftest_passed": all(check.passed for check in checks),
            "problems": writer.problems,
        }
        archive.writestr(SUMMARY_FILE_NAME, _render_summary(lab, records, contents, evidence))
    return contents


def _add_tables(writer: _PackWriter, evidence: dict[str, Any]) -> None:
    writer.add_table(
        "nonconforming-work",
        ("Date", "Category", "Subject", "Description", "Resolution", "Date of resolution"),
        (list(item.values()) for item in evidence["work"]),
    )
    writer.add_table(
        "control-chart-points",
        ("Chart", "Run", "Date", "Value", "Unit", "State", "Simulated"),
        (
            [
                *(chart["title"], point["run"], point["date"], point["value"], chart["unit"]),
                *(point["state"], "yes" if point["simulated"] else "no"),
            ]
            for chart in evidence["charts"]
            for point in chart["points"]
        ),
    )
    columns = {
        "number": "Number",
        "date": "Date",
        "scheme": "Scheme",
        "sample": "Sample ID",
        "temperature_c": "Temperature (°C)",
        "density_g_ml": "Result (g/mL)",
        "expanded_uncertainty_g_ml": "U (g/mL)",
        "assigned_g_ml": "Assigned value (g/mL)",
        "assigned_uncertainty_g_ml": "U of the assigned value (g/mL)",
        "sigma_g_ml": "Standard deviation for assessment (g/mL)",
        "z": "z",
        "en": "En",
    }
    valid = (test for test in evidence["tests"] if not test["entered_in_error"])
    rows = ([test[key] for key in columns] for test in valid)
    writer.add_table("proficiency-tests", list(columns.values()), rows)


def _render_summary(
    lab: Lab, records: Records, contents: PackContents, evidence: dict[str, Any]
) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "control_chart": lambda chart: Markup(control_chart(chart)),
        "drift_plot": lambda series, drift: Markup(drift_plot(series, drift)),
        "describe_limits": describe_limits,
        "significant": lambda value: f"{round_significant(value, 2):f}",
        "status_label": status_label,
    }
    source = Path(__file__).with_name("assessment_pack.html.jinja").read_text("utf-8")
    return environment.from_string(source).render(
        lab_name=lab.settings.lab.name,
        operator=lab.operator,
        made_at=datetime.now(UTC),
        version=__version__,
        head=records.head(),
        pack=contents,
        **evidence,
    )

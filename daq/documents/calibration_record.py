"""Make the signed record of a pycnometer's calibration. It has no number and is not stored."""

from collections.abc import Mapping
from typing import Any

from daq.documents import audit_records, keys, life_cycle, run_content
from daq.documents.calibration_layout import PLOT_FILE_NAME, calibration_layout
from daq.documents.run_evidence import describe_runs, stated_assumptions
from daq.documents.typesetting import FONT
from daq.engine.search import find_run
from daq.findings.rules import findings_about
from daq.findings.run_views import common_result_view
from daq.lab.errors import Refused
from daq.lab.findings import Topic, merge_findings
from daq.lab.folder import Lab
from daq.messages import Operation, suggest
from daq.methods import document_values
from daq.procedures.calibration import Calibration
from daq.quality.plots import calibration_plot
from daq.runs.own_uncertainties import assumptions_of
from daq.runs.validity import is_simulated
from daq.verification.evidence import CalibrationInputs
from db.records import Records


def _draw_plots(content: Mapping[str, Any]) -> dict[str, str]:
    points: list[Any] = [
        {
            "point": number,
            "scale_sum": float(point["scale_sum"]),
            "deviation_divisions": float(point["deviation"].replace("−", "-")),
        }
        for number, point in enumerate(content["points"], 1)
    ]
    return {PLOT_FILE_NAME: calibration_plot(points, font=FONT)}


CALIBRATION_RECORD = life_cycle.DocumentType("calibration", calibration_layout, _draw_plots)


def calibration_pdf(lab: Lab, name: str) -> tuple[str, bytes]:
    """Return a file name and the signed record of a calibration run."""
    with lab.reading() as records:
        run = find_calibration(records, name)
        draft, head = _build_draft(records, run, lab.operator), records.head()
    pdf = life_cycle.signed_pdf(lab, draft, head, keys.signing_key(lab))
    return f"calibration-{run.name}.pdf", pdf


def find_calibration(records: Records, name: str) -> Calibration:
    """Return a finished calibration by ISO 5281, or raise Refused."""
    run = find_run(records, name)
    if not (isinstance(run, Calibration) and run.result):
        raise Refused(
            "{run} has no calibration record. Only a finished calibration of a bicapillary "
            "pycnometer (ISO 5281) has a record. Check the list of runs.",
            suggest(Operation.LIST_RUNS),
            run=run.name,
        )
    return run


def _build_draft(records: Records, run: Calibration, operator: str) -> life_cycle.Draft:
    view, analysts = common_result_view(records, run), run_content.tested_by([run])
    findings = merge_findings(findings_about(records, run), run.name)

    def facts(*topics: Topic) -> list[str]:
        return list(dict.fromkeys(finding.fact for finding in findings if finding.topic in topics))

    descriptions = {
        "pycnometer": run.equipment.name,
        "model": run.equipment.model,
        "serial_number": run.equipment.serial_number,
        "uncertainty": {"measurand": run.budget(records).measurand} if run.passed else None,
        "equipment": run_content.equipment_used(records, [run]),
        "analysts": analysts,
        **run_content.people(records, analysts),
        "simulated": is_simulated(records, run),
        "traceable": view["traceable"],
        "traceability_gaps": view["traceability_gaps"],
        "withdrawn": view["withdrawn"],
        "deviations": view["deviations"],
        "notes": facts(Topic.WARNING, Topic.NOTE),
        "corrections": facts(Topic.CORRECTION),
        "loosened": facts(Topic.LOOSENED),
    }
    values = document_values.calibration_values(
        run.calculated(records), assumptions_of(records, [run])
    )
    content = document_values.merged_values(values, descriptions)
    return life_cycle.Draft(
        type=CALIBRATION_RECORD,
        content=content,
        method=document_values.CALIBRATION_METHOD,
        inputs=CalibrationInputs(
            run=run.finished_result.id, assumptions=stated_assumptions(records, [run])
        ),
        signed_by=operator,
        meaning="Printed from the laboratory's records",
        runs=describe_runs(records, [run]),
        findings=run_content.printed_findings(findings, content),
        records=audit_records.collect_linked_rows(records, [run.record]),
    )

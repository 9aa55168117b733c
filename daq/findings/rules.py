"""Collect the findings about a run, a sample or an issued certificate.

Findings are derived from the records on every call, so later evidence affects earlier results. To
add a rule, write a function and list the function in one of the tables in this module.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from daq.findings import (
    after_issue,
    balance_zero,
    calibration_certificates,
    changed_details,
    corrections,
    dates,
    effects,
    equipment_findings,
    method_comparison,
    mix_ups,
    replicates,
    run_records,
    specifications,
    unlinked_equipment,
    widened_tolerances,
    withdrawn_certificates,
)
from daq.findings.after_issue import IssuedCertificate
from daq.lab.findings import Finding, Topic, merge_findings
from daq.messages import Message, sentences
from daq.procedures import PROCEDURES
from daq.procedures.water_calibration import WaterCalibration
from daq.runs.advice import how_to_replace
from daq.runs.run import Run
from daq.runs.validity import dependency_chain, invalidation_reason
from daq.samples.result import Sample
from db.records import Records
from db.schema import EquipmentRow

_RUN_RULES: tuple[Callable[[Records, Run], Iterable[Finding]], ...] = (
    run_records.procedure_findings,
    run_records.report_deviations,
    run_records.report_repeats,
    run_records.report_traceability_gaps,
    run_records.report_manual_readings,
    widened_tolerances.report_widened_tolerances,
    balance_zero.check_zero_after_weighings,
    balance_zero.check_earlier_zero_drift,
    balance_zero.check_balance_restarts,
    mix_ups.check_reused_sample_id,
    mix_ups.check_similar_sample_ids,
    mix_ups.check_shared_pycnometer,
    dates.check_run_clock,
    dates.check_run_duration,
    corrections.report_corrections,
    corrections.check_corrected_failure,
    corrections.check_outdated_result,
    equipment_findings.check_balance_failures,
    equipment_findings.check_control_charts,
    equipment_findings.check_equipment_withdrawals,
    equipment_findings.check_invalidated_instruments,
    calibration_certificates.check_calibration_certificates,
    unlinked_equipment.check_run_equipment,
)
# These rules need times, lab.toml's instruments or zero readings, which a spreadsheet lacks.
_BENCH_ONLY_RULES = (
    run_records.report_manual_readings,
    balance_zero.check_zero_after_weighings,
    balance_zero.check_earlier_zero_drift,
    balance_zero.check_balance_restarts,
    mix_ups.check_shared_pycnometer,
    dates.check_run_duration,
    unlinked_equipment.check_run_equipment,
)
_IMPORTED_RUN_RULES = tuple(rule for rule in _RUN_RULES if rule not in _BENCH_ONLY_RULES)
_SAMPLE_RULES: tuple[Callable[[Records, Sample], Iterable[Finding]], ...] = (
    replicates.check_obstacles,
    replicates.report_agreement,
    replicates.report_column_border,
    replicates.report_unused_results,
    mix_ups.check_duplicate_imports,
    mix_ups.check_misplaced_details,
    dates.check_sample_dates,
    specifications.report_spec_changes,
    specifications.check_spec_temperature,
    specifications.check_spec_product,
    method_comparison.check_method_agreement,
    unlinked_equipment.check_sample_equipment,
    withdrawn_certificates.check_withdrawn_certificate,
)
_CERTIFICATE_RULES: tuple[Callable[[Records, IssuedCertificate], Iterable[Finding]], ...] = (
    after_issue.check_retests,
    after_issue.check_later_corrections,
    after_issue.check_corrected_spec,
    after_issue.check_retracted_uncertainties,
    after_issue.check_certificate_dates,
    changed_details.report_changed_details,
    changed_details.check_changed_conformity,
)


def findings_about(records: Records, subject: Run | Sample | IssuedCertificate) -> list[Finding]:
    """Return the findings about the subject, and about every run that the subject depends on."""
    if isinstance(subject, Run):
        runs, subject_findings = [subject], [*run_records.check_invalidation(records, subject)]
    elif isinstance(subject, Sample):
        runs = list(subject.counted)
        subject_findings = [finding for rule in _SAMPLE_RULES for finding in rule(records, subject)]
    else:
        runs = list(subject.runs)
        subject_findings = [
            finding for rule in _CERTIFICATE_RULES for finding in rule(records, subject)
        ]
    bases = [basis for run in runs for basis in dependency_chain(records, run)[1:]]
    ordered_runs = [*runs, *bases] if isinstance(subject, Run) else [*bases, *runs]
    run_findings = (finding for run in ordered_runs for finding in _run_findings(records, run))
    findings = list(dict.fromkeys([*run_findings, *subject_findings]))
    has_sized_fault = any(finding.fault for finding in findings)
    return _assess_faults(records, subject, runs, findings) if has_sized_fault else findings


def calibration_findings(records: Records, item: EquipmentRow) -> list[Finding]:
    """Return the warnings and blocking errors that a pycnometer's calibration passes to results.

    The list is empty for other equipment, and for a pycnometer with no accepted calibration.
    """

    def find() -> list[Finding]:
        calibration = _calibration_in_force(records, item)
        if not (calibration and calibration.passed) or invalidation_reason(records, calibration):
            return []
        findings = findings_about(records, calibration)
        return merge_findings(finding for finding in findings if finding.needs_attention)

    return records.cached((calibration_findings, item), find)


def _calibration_in_force(records: Records, item: EquipmentRow) -> Run | None:
    for procedure in PROCEDURES.values():
        if (
            issubclass(procedure, WaterCalibration)
            and procedure.accepts_apparatus(item)
            and (result := procedure.in_force(records, item, date.max))
        ):
            return procedure.load(records, result.run_id)
    return None


def _assess_faults(
    records: Records,
    subject: Run | Sample | IssuedCertificate,
    runs: Sequence[Run],
    findings: list[Finding],
) -> list[Finding]:
    """Compare the faults of known size with the uncertainty of the subject's result."""
    if isinstance(subject, Run):
        runs = effects.run_with_replicates(records, subject)

    def uncertainty() -> Decimal:
        if isinstance(subject, IssuedCertificate):
            return subject.row.expanded_uncertainty_g_ml
        if isinstance(subject, Sample) and subject.obstacle:  # its runs may not be combined
            return min(effects.expanded_uncertainty(records, [run]) for run in runs)
        return effects.expanded_uncertainty(records, runs)

    sources = (source for run in runs for source in dependency_chain(records, run))
    related = (finding for source in sources for finding in _run_findings(records, source))
    all_findings = list(dict.fromkeys([*findings, *related]))
    return effects.assess_faults(records, all_findings, runs, uncertainty)[: len(findings)]


def _with_recalibration_advice(records: Records, run: Run, finding: Finding) -> Finding:
    """Add the remedy for a finding about a calibration, which a new determination would inherit."""
    if not (
        finding.needs_attention and isinstance(run, WaterCalibration) and run.result and run.passed
    ):
        return finding
    pycnometer, remedy = run.equipment.name, how_to_replace(run)
    scope = Message(
        "This finding affects every result that uses calibration {run} of the pycnometer "
        "{pycnometer}.",
        run=run.name,
        pycnometer=pycnometer,
    )
    advice = [scope, finding.advice]
    if remedy not in finding.advice:
        advice += (
            "If the calibration's data cannot be corrected, a new calibration is needed.",
            remedy,
        )
    current = _calibration_in_force(records, run.equipment)
    if current and current.id != run.id and current.passed:
        advice.append(
            Message(
                "{pycnometer} has already been recalibrated ({run}).",
                pycnometer=pycnometer,
                run=current.name,
            )
        )
    return replace(finding, advice=sentences(*advice))


def _run_findings(records: Records, run: Run) -> list[Finding]:
    """Apply the run rules to one run, but not to the runs that the run depends on."""

    def attributed(finding: Finding) -> Finding:
        if finding.topic is Topic.TRACEABILITY_GAP:
            return finding
        # Stored justifications are matched by code and cause, so a rule's cause must never change.
        cause = finding.cause or run.id
        return _with_recalibration_advice(records, run, finding).about(run.name, cause)

    def apply_rules() -> list[Finding]:
        rules = _IMPORTED_RUN_RULES if run.imported else _RUN_RULES
        if run.abandonment:
            rules = (run_records.report_deviations,)
        return [attributed(finding) for rule in rules for finding in rule(records, run)]

    return records.cached((_run_findings, run), apply_rules)

"""The one function that gives the findings about a result.

They are derived from the records each time, so what the lab learns later reaches all who ask.
A rule is a function in one of the tables here.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal

from daq.findings import (
    corrections,
    dates,
    effects,
    hindsight,
    limits,
    mix_ups,
    on_record,
    other_method,
    outside_certificates,
    replicates,
    since_issue,
    unlinked_equipment,
    widened_tolerances,
    zeros,
)
from daq.findings.since_issue import Issued
from daq.lab.findings import Finding, Topic, merged
from daq.procedures.calibration import Calibration
from daq.procedures.volume_calibration import VolumeCalibration
from daq.procedures.with_water import WithWater
from daq.runs.advice import replace_run
from daq.runs.run import Run
from daq.runs.standing import lineage, withdrawn_because
from daq.samples.result import Sample
from db.records import Records
from db.schema import EquipmentRow

_ABOUT_A_RUN: tuple[Callable[[Records, Run], Iterable[Finding]], ...] = (
    on_record.of_its_procedure,
    on_record.deviations,
    on_record.repeats,
    on_record.traceability_gaps,
    on_record.typed_values,
    widened_tolerances.used_by,
    zeros.read_afterwards,
    zeros.still_out,
    zeros.restarts,
    mix_ups.name_used_again,
    mix_ups.namesake,
    mix_ups.vessel_in_another_run,
    dates.clock_of_a_run,
    dates.left_lying,
    corrections.changes,
    corrections.overturned_verdict,
    corrections.outdated_result,
    hindsight.balance_checks,
    hindsight.check_liquids,
    hindsight.withdrawn_equipment,
    hindsight.sheets_under_a_void,
    outside_certificates.doubted,
    unlinked_equipment.of_a_run,
)
_OF_LIVE_WORK = (  # a sheet gives no times, no instruments and no empty pan
    *(on_record.typed_values, zeros.read_afterwards, zeros.still_out, zeros.restarts),
    *(mix_ups.vessel_in_another_run, dates.left_lying, outside_certificates.doubted),
    unlinked_equipment.of_a_run,
)
_ABOUT_A_SHEETS_RUN = tuple(rule for rule in _ABOUT_A_RUN if rule not in _OF_LIVE_WORK)
_ABOUT_A_SAMPLE: tuple[Callable[[Records, Sample], Iterable[Finding]], ...] = (
    replicates.obstacles,
    replicates.agreement,
    replicates.near_a_border,
    replicates.set_aside,
    mix_ups.counted_twice,
    mix_ups.details_left_behind,
    dates.of_a_sample,
    limits.changed_since_the_test,
    limits.out_of_reach,
    other_method.disagreement,
    unlinked_equipment.of_a_sample,
)
_ABOUT_A_CERTIFICATE: tuple[Callable[[Records, Issued], Iterable[Finding]], ...] = (
    since_issue.retests,
    since_issue.corrected,
    since_issue.corrected_spec,
    since_issue.of_its_dates,
)


def findings_about(records: Records, subject: Run | Sample | Issued) -> list[Finding]:
    """About a run, a sample or an issued certificate, and all that it rests on."""
    if isinstance(subject, Run):
        runs, found = [subject], [*on_record.withdrawal(records, subject)]
    elif isinstance(subject, Sample):
        runs = list(subject.counted)
        found = [each for rule in _ABOUT_A_SAMPLE for each in rule(records, subject)]
    else:
        runs = list(subject.runs)
        found = [each for rule in _ABOUT_A_CERTIFICATE for each in rule(records, subject)]
    behind = [each for run in runs for each in lineage(records, run)[1:]]
    in_order = [*runs, *behind] if isinstance(subject, Run) else [*behind, *runs]
    own = (each for run in in_order for each in _own(records, run))
    findings = list(dict.fromkeys([*own, *found]))
    has_a_sized_fault = any(finding.fault for finding in findings)
    return _in_proportion(records, subject, runs, findings) if has_a_sized_fault else findings


def calibration_findings(records: Records, item: EquipmentRow) -> list[Finding]:
    """Return the warnings and blocking errors that a pycnometer's calibration passes to results.

    The list is empty for other equipment, and for a pycnometer with no accepted calibration.
    """
    calibration = _calibration_in_force(records, item)
    if not (calibration and calibration.passed) or withdrawn_because(records, calibration):
        return []
    return merged(each for each in findings_about(records, calibration) if each.needs_attention)


def _calibration_in_force(records: Records, item: EquipmentRow) -> Run | None:
    for procedure in (Calibration, VolumeCalibration):
        if procedure.fits(item) and (result := procedure.in_force(records, item, date.max)):
            return procedure.load(records, result.run_id)
    return None


def _in_proportion(
    records: Records, subject: Run | Sample | Issued, runs: Sequence[Run], findings: list[Finding]
) -> list[Finding]:
    """Judge the faults of known size against the uncertainty of the subject's result."""
    if isinstance(subject, Run):
        runs = effects.runs_of_the_result(records, subject)

    def uncertainty() -> Decimal:
        if isinstance(subject, Issued):
            return subject.row.expanded_uncertainty_g_ml
        if isinstance(subject, Sample) and subject.obstacle:  # its runs may not be combined
            return min(effects.expanded_uncertainty(records, [run]) for run in runs)
        return effects.expanded_uncertainty(records, runs)

    sources = (source for run in runs for source in lineage(records, run))
    of_replicates = (each for source in sources for each in _own(records, source))
    together = list(dict.fromkeys([*findings, *of_replicates]))
    return effects.in_proportion(records, together, runs, uncertainty)[: len(findings)]


def _with_recalibration_advice(records: Records, run: Run, finding: Finding) -> Finding:
    """Add the remedy for a finding about a calibration, which a new determination would inherit."""
    if not (finding.needs_attention and isinstance(run, WithWater) and run.result and run.passed):
        return finding
    name, remedy = run.equipment.name, replace_run(run)
    sentences = [f"This finding affects every result that uses calibration {run.name} of {name}."]
    sentences.append(finding.advice)
    if remedy not in finding.advice:
        sentences.append(f"If the calibration cannot be corrected, {remedy}.")
    current = _calibration_in_force(records, run.equipment)
    if current and current.id != run.id and current.passed:
        sentences.append(f"{name} has already been recalibrated ({current.name}).")
    return replace(finding, advice=" ".join(filter(None, sentences)))


def _own(records: Records, run: Run) -> list[Finding]:
    def work_out() -> list[Finding]:
        rules = _ABOUT_A_SHEETS_RUN if run.imported else _ABOUT_A_RUN
        return [
            each
            if each.topic is Topic.TRACEABILITY_GAP
            else _with_recalibration_advice(records, run, each).about(
                run.name, each.cause or run.id
            )
            for rule in (rules if not run.abandonment else (on_record.deviations,))
            for each in rule(records, run)
        ]

    return records.cached((_own, run), work_out)

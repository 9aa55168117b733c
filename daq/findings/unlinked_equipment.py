"""Findings about readings that may have needed the corrections of unlinked equipment."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple, TypeVar

from daq.equipment import certification, register
from daq.equipment.instruments import bench_instruments, is_placeholder, serial_of, was_confirmed
from daq.lab.errors import Refused
from daq.lab.findings import Finding, warning_finding
from daq.messages import Message, Operation, sentences, suggest
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.procedures.determination import Determination
from daq.runs.advice import HOW_TO_MEASURE_AGAIN
from daq.runs.run import Run
from daq.runs.validity import equipment_uses
from daq.samples.combining import combine_runs
from daq.samples.result import Sample
from db.records import Records
from db.rows import not_none
from db.schema import (
    CalibrationRow,
    DeterminationRow,
    EquipmentRow,
    InstrumentRow,
    ResultRow,
    VolumeRow,
)

RunT = TypeVar("RunT", bound=Run)

# This relative change of a volume moves a density by about half of its last reported digit.
_SIGNIFICANT_VOLUME_CHANGE = 0.00005


class _Candidate(NamedTuple):
    instrument: InstrumentRow
    item: EquipmentRow  # registered equipment that the instrument may have been


def check_run_equipment(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if the corrections of unlinked equipment would change the run's result."""
    for candidate in _candidate_equipment(records, run):
        if effect := _describe_effect(records, run, candidate):
            yield _unlinked_warning(run, candidate, effect)


def check_sample_equipment(records: Records, sample: Sample) -> Iterator[Finding]:
    """Warn if the corrections would change the reported mean, though no single result."""
    if sample.obstacle:
        return
    affected: dict[int, dict[Determination, _Candidate]] = {}
    for run in sample.counted:
        for candidate in _candidate_equipment(records, run):
            affected.setdefault(candidate.item.id, {})[run] = candidate
    for runs in affected.values():
        if any(_describe_effect(records, run, candidate) for run, candidate in runs.items()):
            continue
        try:
            results = [
                _recalculate_with_candidate(records, run, runs[run]).finished_result
                if run in runs
                else run.finished_result
                for run in sample.counted
            ]
            mean = combine_runs(records, sample.counted, results)
        except (Refused, OutsideMethod):
            continue
        if mean.replicates.density_g_ml and mean.reported_g_ml != sample.reported_g_ml:
            for run, candidate in runs.items():
                effect = _density_change(candidate.item, sample.reported_g_ml, mean.reported_g_ml)
                yield _unlinked_warning(run, candidate, effect).about(run.name, candidate.item.id)


def _candidate_equipment(records: Records, run: Run) -> Iterator[_Candidate]:
    """Yield equipment that was registered and in service, and that no other instrument uses."""
    if not (run.result and run.withdrawable):
        return
    for used, certificate_id, instrument in equipment_uses(records, run):
        if instrument is None or certificate_id is not None:
            continue
        last_id = max(step.id for step in run.done.values() if step.instrument_id == instrument.id)
        for item in records.cached(
            register.list_equipment, lambda: register.list_equipment(records)
        ):
            if item.kind != used.kind or item.id == used.id or item.id > last_id:
                continue
            earlier_records, serial = (
                records.as_of(last_id),
                instrument.serial_number or used.serial_number,
            )
            changes = [
                change for change in register.service_changes(records, item) if change.id < last_id
            ]
            names = {row.name for row in bench_instruments(records, item)}
            if (
                (not changes or changes[-1].in_service)
                and (not names or instrument.name in names)
                and (not serial or serial_of(records, item) in (None, serial))
                and is_placeholder(
                    records, earlier_records.get(EquipmentRow, used.id), instrument.name
                )
                and not was_confirmed(records, used, before=last_id)
            ):
                yield _Candidate(instrument, item)


def _recalculate_with_candidate(records: Records, run: RunT, candidate: _Candidate) -> RunT:
    """Return the run as it would be with the candidate's corrections. Nothing is stored."""
    attempts = []
    for step in run.attempts:
        certificate = certification.certificate_in_force(records, candidate.item, step.performed_on)
        if certificate and step.instrument_id == candidate.instrument.id and not step.failure:
            correction = certification.calibration_correction(
                records, certificate.id, not_none(step.value)
            )
            attempts.append(step.from_values(vars(step) | {"correction": correction}))
        else:
            attempts.append(step)
    corrected = replace(run, attempts=attempts)
    result = corrected.calculate_result(records, run.basis_used)
    return corrected.with_result(result.from_values(vars(result) | {"id": run.finished_result.id}))


def _describe_effect(records: Records, run: Run, candidate: _Candidate) -> str | None:
    """Describe the change of the result, or return None if the change is not significant."""
    try:
        corrected = _recalculate_with_candidate(records, run, candidate).finished_result
    except (Refused, OutsideMethod):  # the readings are outside the equipment's calibrated range
        return None
    if isinstance(run, Determination) and isinstance(corrected, DeterminationRow):
        old, new = (
            round_to(run.density_and_temperature(result)[0], run.rounding_step)
            for result in (run.finished_result, corrected)
        )
        return _density_change(candidate.item, old, new) if old != new else None
    old_ml, new_ml = _volume_ml(run.finished_result), _volume_ml(corrected)
    if old_ml and new_ml and abs(new_ml / old_ml - 1) >= _SIGNIFICANT_VOLUME_CHANGE:
        return Message(
            "With the calibration correction of the equipment “{item}”, the calibrated volume "
            "would change from {old_ml:.4f} to {new_ml:.4f} mL.",
            item=candidate.item.name,
            old_ml=old_ml,
            new_ml=new_ml,
        )
    return None


def _volume_ml(result: ResultRow) -> float | None:
    if isinstance(result, CalibrationRow):
        return result.intercept_ml
    return result.volume_20c_ml if isinstance(result, VolumeRow) else None


def _density_change(item: EquipmentRow, old_g_ml: Decimal, new_g_ml: Decimal) -> Message:
    return Message(
        "With the calibration correction of the equipment “{item}”, the density would change from "
        "{old_g_ml} to {new_g_ml} g/mL.",
        item=item.name,
        old_g_ml=old_g_ml,
        new_g_ml=new_g_ml,
    )


def _unlinked_warning(run: Run, candidate: _Candidate, effect: str) -> Finding:
    item, kind = candidate.item.name, candidate.item.kind
    fact = Message(
        "The {kind} was not linked to registered equipment, so no calibration correction was "
        "applied. {effect}",
        kind=kind,
        effect=effect,
    )
    link = suggest(Operation.LINK_INSTRUMENT, candidate.instrument.name, equipment=item)
    if kind == run.apparatus:  # the result's water check names the same equipment record
        remedy = sentences(
            Message(
                "If the density meter “{item}” was used, link the instrument to the entry “{item}” "
                "in the equipment list.",
                link,
                item=item,
            ),
            "Then check the density meter with water.",
            HOW_TO_MEASURE_AGAIN,
        )
    else:
        correct = suggest(Operation.CORRECT_RUN, run.name, **{kind: item})
        remedy = sentences(
            Message(
                "If the equipment “{item}” was used, edit the record of the run and select that "
                "equipment.",
                correct,
                item=item,
            ),
            Message(
                "For later runs, link the instrument to the entry “{item}” in the equipment list.",
                link,
                item=item,
            ),
        )
    justify = Message(
        "If this run did not use the equipment “{item}”, the calibration correction does not "
        "apply. A reviewer must then justify this warning: the reviewer records why the result is "
        "acceptable.",
        item=item,
    )
    return warning_finding(
        "equipment-not-linked", fact, sentences(remedy, justify), candidate.item.id
    )

"""Findings about readings that may have needed the corrections of unlinked equipment."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple, TypeVar

from daq.equipment import certification, register
from daq.equipment.instruments import is_placeholder, serial_of, was_confirmed
from daq.lab.errors import Refused
from daq.lab.findings import Finding, ask
from daq.lab.text import quoted
from daq.messages import Message
from daq.methods.errors import OutsideMethod
from daq.methods.rounding import round_to
from daq.procedures.determination import Determination
from daq.runs.advice import MEASURE_AGAIN
from daq.runs.run import Run
from daq.runs.standing import uses
from daq.samples.combined import combined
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


def of_a_run(records: Records, run: Run) -> Iterator[Finding]:
    """Warn if the corrections of unlinked equipment would change the run's result."""
    for candidate in _candidates(records, run):
        if effect := _effect(records, run, candidate):
            yield _finding(run, candidate, effect)


def of_a_sample(records: Records, sample: Sample) -> Iterator[Finding]:
    """Warn if the corrections would change the reported mean, though no single result."""
    if sample.obstacle:
        return
    affected: dict[int, dict[Determination, _Candidate]] = {}
    for run in sample.counted:
        for candidate in _candidates(records, run):
            affected.setdefault(candidate.item.id, {})[run] = candidate
    for runs in affected.values():
        if any(_effect(records, run, candidate) for run, candidate in runs.items()):
            continue
        try:
            results = [
                _recalculate(records, run, runs[run]).found if run in runs else run.found
                for run in sample.counted
            ]
            mean = combined(records, sample.counted, results)
        except (Refused, OutsideMethod):
            continue
        if mean.replicates.density_g_ml and mean.reported_g_ml != sample.reported_g_ml:
            effect = _density_change(sample.reported_g_ml, mean.reported_g_ml)
            for run, candidate in runs.items():
                yield _finding(run, candidate, effect).about(run.name, candidate.item.id)


def _candidates(records: Records, run: Run) -> Iterator[_Candidate]:
    """Yield equipment that was registered and in service, and that no other instrument uses."""
    if not (run.result and run.withdrawable):
        return
    for used, certificate_id, instrument in uses(records, run):
        if instrument is None or certificate_id is not None:
            continue
        last_id = max(step.id for step in run.done.values() if step.instrument_id == instrument.id)
        for item in records.cached(register.listed, lambda: register.listed(records)):
            if item.kind != used.kind or item.id == used.id or item.id > last_id:
                continue
            then, serial = records.as_of(last_id), instrument.serial_number or used.serial_number
            changes = [
                each for each in register.service_changes(records, item) if each.id < last_id
            ]
            names = {each.name for each in records.where(InstrumentRow.equipment_id, item.id)}
            if (
                (not changes or changes[-1].in_service)
                and (not names or instrument.name in names)
                and (not serial or serial_of(records, item) in (None, serial))
                and is_placeholder(records, then.get(EquipmentRow, used.id), instrument.name)
                and not was_confirmed(records, used, before=last_id)
            ):
                yield _Candidate(instrument, item)


def _recalculate(records: Records, run: RunT, candidate: _Candidate) -> RunT:
    """Return the run as it would be with the candidate's corrections. Nothing is stored."""
    attempts = []
    for step in run.attempts:
        certificate = certification.in_force(records, candidate.item, step.performed_on)
        if certificate and step.instrument_id == candidate.instrument.id and not step.failure:
            correction = certification.correction(records, certificate.id, not_none(step.value))
            attempts.append(step.of(vars(step) | {"correction": correction}))
        else:
            attempts.append(step)
    corrected = replace(run, attempts=attempts)
    result = corrected.calculate_result(records, run.basis_used)
    return corrected.with_result(result.of(vars(result) | {"id": run.found.id}))


def _effect(records: Records, run: Run, candidate: _Candidate) -> str | None:
    """Describe the change of the result, or return None if the change is not significant."""
    try:
        corrected = _recalculate(records, run, candidate).found
    except (Refused, OutsideMethod):  # the readings are outside the equipment's calibrated range
        return None
    if isinstance(run, Determination) and isinstance(corrected, DeterminationRow):
        old, new = (
            round_to(run.stated_by(result)[0], run.reported_to) for result in (run.found, corrected)
        )
        return _density_change(old, new) if old != new else None
    old_ml, new_ml = _volume_ml(run.found), _volume_ml(corrected)
    if old_ml and new_ml and abs(new_ml / old_ml - 1) >= _SIGNIFICANT_VOLUME_CHANGE:
        return f"the calibrated volume would change from {old_ml:.4f} to {new_ml:.4f} mL"
    return None


def _volume_ml(result: ResultRow) -> float | None:
    if isinstance(result, CalibrationRow):
        return result.intercept_ml
    return result.volume_20c_ml if isinstance(result, VolumeRow) else None


def _density_change(old_g_ml: Decimal, new_g_ml: Decimal) -> str:
    return f"the density would change from {old_g_ml} to {new_g_ml} g/mL"


def _finding(run: Run, candidate: _Candidate, effect: str) -> Finding:
    item, kind = candidate.item, candidate.item.kind
    link = f"`pycnolab equipment link {quoted(candidate.instrument.name)} {quoted(item.name)}`"
    if kind == run.apparatus:  # the water check behind the result belongs to the same record
        remedy = (
            f"If {item.name} was used: {link}. Then check the meter with water, {MEASURE_AGAIN}."
        )
    else:
        remedy = (
            f"If {item.name} was used: `pycnolab correct {run.name} --{kind} {quoted(item.name)} "
            f"--reason TEXT`. For later runs: {link}."
        )
    return ask(
        "equipment-not-linked",
        Message(
            "The {kind} was not linked to registered equipment, so no calibration correction was "
            "applied. With the correction of {item}, {effect}.",
            kind=kind,
            item=item.name,
            effect=effect,
        ),
        Message(
            "{remedy} If {item} was not used, a reviewer must justify this warning.",
            remedy=remedy,
            item=item.name,
        ),
        item.id,
    )

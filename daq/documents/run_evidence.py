"""Describe runs in the evidence format, each as it was when its result was calculated."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from daq.engine.search import load_run
from daq.equipment import certification
from daq.methods import registry
from daq.methods.rounding import as_decimal
from daq.runs.own_uncertainties import assumptions_of
from daq.runs.run import Run
from daq.runs.validity import is_manually_entered
from daq.verification import evidence
from db.records import Records
from db.rows import not_none
from db.schema import (
    EquipmentCertificateRow,
    EquipmentRow,
    InstrumentRow,
    ReadingRow,
    ResultRow,
    StepRow,
)

_COPIED_INPUTS = (
    *("name", "procedure", "method", "product", "glass", "room", "check_limit"),
    *("repeatability_g_ml", "reproducibility_g_ml", "zero_is_checked"),
)
_COPIED_COLUMNS = (
    *("name", "filling", "performed_on", "value", "correction"),
    *("left_arm", "right_arm", "hydrometer_reading", "cell_c"),
)


def stated_assumptions(records: Records, runs: Sequence[Run]) -> dict[str, Decimal]:
    """Return the default and own standard uncertainties that are inputs of a document's budget."""
    return {key: as_decimal(value) for key, value in assumptions_of(records, runs).items()}


def describe_runs(records: Records, runs: Iterable[Run]) -> list[evidence.Run]:
    """Return finished runs, each after the run it depends on. A run's id is its result's."""
    runs_by_result_id: dict[int, evidence.Run] = {}

    def add(result: ResultRow) -> None:
        if result.id in runs_by_result_id:
            return
        run = load_run(records, result.run_id).as_of_result(records, result)
        if basis := run.basis_result(records, run.basis_used):
            add(basis)
        runs_by_result_id[result.id] = _describe_run(records, run, basis)

    for run in runs:
        add(run.finished_result)
    return list(runs_by_result_id.values())


def _describe_run(current: Records, run: Run, basis: ResultRow | None) -> evidence.Run:
    records = current.as_of(run.finished_result.id)
    stored = run.calculated(records)
    inputs, scale = stored.inputs, stored.inputs.scale
    results = dict(registry.calculate_run(inputs))
    results.pop("warnings", None)
    return evidence.Run(
        **{name: getattr(inputs, name) for name in _COPIED_INPUTS},
        id=run.finished_result.id,
        apparatus=current.get(EquipmentRow, run.equipment.id).name,  # it may have been renamed
        scale=scale and (scale.lowest, scale.highest, scale.division),
        apparatus_certificate=_certificate_evidence(
            records, run.basis_used if run.uses_apparatus_certificate else None
        ),
        basis=basis.id if basis else None,
        air_density_g_ml=as_decimal(inputs.air_density_g_ml),
        steps=[_describe_step(records, step) for step in run.done.values()],
        results=_as_text(_stored_values(results, stored.results)),
    )


def _stored_values(calculated: Any, stored: Any) -> Any:
    """Return the calculation's keys with the stored values, so that signing checks the database."""
    if isinstance(calculated, dict):
        return {
            key: _stored_values(value, stored.get(key, value)) for key, value in calculated.items()
        }
    if isinstance(calculated, list):
        return [_stored_values(*pair) for pair in zip(calculated, stored, strict=True)]
    return stored


def _as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_text(item) for item in value]
    return f"{as_decimal(value):f}" if isinstance(value, float | Decimal) else value


def _describe_step(records: Records, step: StepRow) -> evidence.Step:
    counted = [row for row in records.where(ReadingRow.step_id, step.id) if row.counted]
    instrument, original_value = None, None
    if not is_manually_entered(records, step):
        row = records.get(InstrumentRow, not_none(step.instrument_id))
        instrument = evidence.Instrument(protocol=row.protocol, profile=row.profile)
    elif (entered := records.without_corrections.get(StepRow, step.id).value) != step.value:
        original_value = entered
    return evidence.Step(
        **{column: getattr(step, column) for column in _COPIED_COLUMNS},
        source=counted[0].source,
        instrument=instrument,
        readings=[
            evidence.Reading(
                sent=row.sent.decode("latin-1"),
                received=row.received.decode("latin-1"),
                value=row.value,
                unit=row.unit,
                stable=row.stable is not False,
            )
            for row in counted
        ],
        original_value=original_value,
        certificate=_certificate_evidence(records, step.certificate_id),
    )


def _certificate_evidence(
    records: Records, certificate_id: int | None
) -> evidence.CalibrationCertificate | None:
    if (row := records.get_optional(EquipmentCertificateRow, certificate_id)) is None:
        return None
    return evidence.CalibrationCertificate(
        id=row.id,
        number=row.number,
        expanded_uncertainty=row.expanded_uncertainty,
        coverage_factor=row.coverage_factor,
        volume_20c_ml=row.volume_20c_ml,
        corrections=[
            (p.reading, p.correction) for p in certification.correction_points(records, row.id)
        ],
    )

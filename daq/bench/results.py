"""From a run's steps to its result. Storing a result and verifying it use the same functions."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from daq import __version__
from daq.equipment import register as equipment
from daq.methods import calibration, density, iso5281
from daq.runs import standing
from daq.runs.history import RESULT_TABLES, Action, Run, RunKind, Step
from db import schema
from db.ledger import Ledger
from db.records import Record, Records

Columns = dict[str, Any]


def corrected(step: Record) -> Decimal:
    value: Decimal = step.value + step.correction
    return value


def filling_of(run: Run, number: int) -> tuple[calibration.Filling, Columns]:
    """One filling's values, and the same with their sources as a result keeps them."""
    empty = run.empty_for(number)
    filled = run.done[Step(Action.WEIGH_FILLED, number)]
    bath = run.done[Step(Action.READ_BATH, number)]
    filling = calibration.Filling(
        calibration.mass_g(corrected(empty), corrected(filled)),
        bath.left_arm + bath.right_arm,
        iso5281.recorded_temperature_c(corrected(bath)),
    )
    sources = {
        "empty_step_id": empty.id,
        "filled_step_id": filled.id,
        "temperature_step_id": bath.id,
    }
    return filling, sources | vars(filling)


def calibration_columns(run: Run) -> tuple[Columns, Sequence[Columns]]:
    """The calibration's row, and a row for each of its points."""
    fillings = [filling_of(run, number) for number in range(1, run.record.fillings + 1)]
    line = calibration.calibrate(
        [filling for filling, _ in fillings], equipment.scale_of(run.equipment)
    )
    points = [
        columns
        | {
            "filling": number,
            "volume_20c_ml": point.volume_20c_ml,
            "deviation_divisions": point.deviation_divisions,
        }
        for number, ((_, columns), point) in enumerate(zip(fillings, line.points, strict=True), 1)
    ]
    return {
        "equipment_id": run.equipment.id,
        "verdict": "accepted" if line.accepted else "rejected",
        "intercept_ml": line.intercept_ml,
        "slope_ml_per_unit": line.slope_ml_per_unit,
        "max_deviation_divisions": line.max_deviation_divisions,
        "warnings": list(line.warnings),
    }, points


def pycnometer_columns(run: Run, line: Record) -> Columns:
    filling, columns = filling_of(run, 1)
    found = density.by_pycnometer(
        run.record.product, filling, line.intercept_ml, line.slope_ml_per_unit
    )
    return columns | _density_columns(found) | {"calibration_id": line.id}


def hydrometer_columns(records: Records, run: Run, certificate: Record | None) -> Columns:
    step = run.done[Step(Action.READ_HYDROMETER)]
    correction = equipment.correction(records, certificate, step.hydrometer_reading)
    temperature_c = iso5281.recorded_temperature_c(corrected(step))
    found = density.by_hydrometer(
        run.record.product, step.hydrometer_reading + correction, temperature_c
    )
    return _density_columns(found) | {
        "temperature_step_id": step.id,
        "temperature_c": temperature_c,
        "hydrometer_certificate_id": certificate.id if certificate else None,
        "hydrometer_correction": correction,
    }


def _density_columns(found: density.Density) -> Columns:
    return vars(found) | {"warnings": list(found.warnings)}


def balance_check_columns(records: Records, run: Run, certificate: Record | None) -> Columns:
    step = run.done[Step(Action.WEIGH_CHECK)]
    nominal_g = run.equipment.nominal_g
    reference_g = nominal_g + equipment.correction(records, certificate, nominal_g)
    error_mg = (corrected(step) - reference_g).scaleb(3)
    limit_mg = Decimal(str(run.procedure.balance_check_limit_mg))
    return {
        "balance_id": records.get(schema.instruments, step.instrument_id).equipment_id,
        "step_id": step.id,
        "weight_certificate_id": certificate.id if certificate else None,
        "reference_g": reference_g,
        "error_mg": error_mg,
        "limit_mg": limit_mg,
        "passed": abs(error_mg) <= limit_mg,
    }


def store_result(ledger: Ledger, run: Run, line: Record | None) -> Record:
    """Compute and append the result of a run whose steps are all done."""
    performed_on = run.attempts[-1].performed_on
    points: Sequence[Columns] = ()
    if run.kind is RunKind.CALIBRATION:
        columns, points = calibration_columns(run)
        # Even under a clock that was set back, the calibration just made is the one in force.
        before = (
            None if run.record.import_id else standing.calibration_in_force(ledger, run.equipment)
        )
        columns["in_force_from"] = max(
            performed_on, before.in_force_from if before else performed_on
        )
    elif line is not None:
        columns = pycnometer_columns(run, line)
    elif run.kind is RunKind.HYDROMETER:
        columns = hydrometer_columns(ledger, run, equipment.certificate_of(ledger, run.equipment))
    else:
        columns = balance_check_columns(
            ledger, run, equipment.certificate_of(ledger, run.equipment)
        )

    table = RESULT_TABLES[run.kind]
    result_id = ledger.append(
        table,
        run_id=run.id,
        performed_on=performed_on,
        method=iso5281.VERSION,
        software=__version__,
        **columns,
    )
    for point in points:
        ledger.append(schema.calibration_points, calibration_id=result_id, **point)
    return ledger.get(table, result_id)

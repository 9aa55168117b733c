"""The steps with a fixed-volume pycnometer, which calibrations and determinations share."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from daq.lab.findings import Finding, warning_finding
from daq.lab.settings import ProcedureSettings
from daq.messages import Message, sentences
from daq.methods import calibration, fixed_volume, fluids
from daq.methods.rounding import last_digit
from daq.procedures import calibration_lines, plausibility_checks
from daq.procedures.bicapillary_steps import WEIGH_AGAIN
from daq.runs.advice import JUSTIFY, how_to_replace
from daq.runs.checks import Check
from daq.runs.history import RunHistory, format_run_name
from daq.runs.room import RoomConditions
from daq.runs.steps import Step, StepAction, corrected_value
from db.records import Records
from db.schema import (
    EquipmentCertificateRow,
    EquipmentRow,
    RunRow,
    StepRow,
    VolumeRow,
    WithdrawalRow,
)


def weighing_action(name: str, title: str, value_name: str) -> StepAction:
    """Return a weighing action that accepts readings as coarse as 10 mg.

    Asphalt is weighed to 1 mg or coarser. The uncertainty budget accounts for the last digit.
    """
    return StepAction(
        name, title, "balance", correction_key=value_name, required_resolution=Decimal("0.01")
    )


WEIGH_EMPTY = weighing_action("weigh-empty", "Weigh the empty pycnometer", "empty")
WEIGH_FILLED = weighing_action("weigh-filled", "Weigh the filled pycnometer", "filled")
READ_BATH = StepAction(
    "read-bath", "Read the bath temperature", "thermometer", waits_in_bath=True, bath_s=15 * 60
)
ACTIONS = (WEIGH_EMPTY, READ_BATH, WEIGH_FILLED)
ADJUST_IN_BATH = (
    "Keep the pycnometer in the bath for 15 min. Then adjust the level to the mark, if the "
    "pycnometer has a mark. Otherwise, insert the stopper firmly and wipe the top of the stopper."
)
_INSTRUCTIONS = {
    WEIGH_EMPTY: "Clean and dry {pycnometer} and its stopper, and remove any static charge.",
    WEIGH_FILLED: "Dry the outside of {pycnometer}. Do not let any more liquid escape.",
}
_WEIGH = "Zero the balance with the pan empty. Then weigh the pycnometer."
# Slightly more than the difference between 25 °C and 60 °F, which one calibration often covers.
_MAX_BATH_DIFFERENCE_C = Decimal("9.7")


def plan(fillings: int) -> list[Step]:
    """Return the empty weighing, and then a bath reading and a weighing for each filling."""
    steps = (Step(action, number) for number in range(1, fillings + 1) for action in ACTIONS[1:])
    return [Step(WEIGH_EMPTY), *steps]


def instruction(run: RunHistory, step: Step, templates: dict[StepAction, str]) -> str:
    """Return the instruction for a step.

    `templates` has the procedure's own instructions, which may name {pycnometer} and {sample}.
    """
    is_repeat = run.is_weighed_again(step)
    preparation = Message(
        WEIGH_AGAIN if is_repeat else (_INSTRUCTIONS | templates)[step.action],
        pycnometer=run.equipment.name,
        sample=run.sample and run.sample.name,
    )
    return sentences(preparation, _WEIGH if step.action.instrument == "balance" else None)


def air_g_ml(run: RunHistory) -> float:
    """Return the air density, from the run's room conditions or else from the settings."""
    room = run.record.room
    return RoomConditions.parse(room).air_g_ml if room else run.settings.air_density_g_ml


def describe_air(run: RunHistory) -> str:
    """Return the air density and its source, for a test certificate."""
    if room := run.record.room:
        return Message(
            "Air density: {air_g_ml:.6f} g/mL, calculated from the room conditions {room} "
            "(CIPM-2007).",
            air_g_ml=air_g_ml(run),
            room=room,
        )
    return describe_assumed_air(air_g_ml(run))


def describe_assumed_air(assumed_g_ml: float) -> str:
    """Return an air density that was not measured, for a test certificate."""
    return Message("Air density: {air_g_ml:.6f} g/mL (assumed).", air_g_ml=assumed_g_ml)


def describe_glass(glass: str) -> str:
    """Return the thermal expansion of a type of glass, for a test certificate."""
    return Message(
        "Thermal expansion of the {glass} glass: {expansion_per_c:.6f} per °C.",
        glass=glass,
        expansion_per_c=fixed_volume.GLASS_PER_C[glass],
    )


def empty_g(run: RunHistory) -> Decimal:
    """Return the run's empty mass, with its calibration correction."""
    return corrected_value(run.done[Step(WEIGH_EMPTY)])


def bath_c(step: StepRow) -> Decimal:
    """Return the bath temperature, with its calibration correction, rounded as it is recorded."""
    return fluids.recorded_temperature_c(corrected_value(step))


def method_inputs(run: RunHistory) -> dict[str, Any]:
    """Return the type of glass and the air density, which every calculation here needs."""
    room = run.record.room
    return {
        "glass": run.equipment.glass,
        "room": tuple(RoomConditions.parse(room)) if room else None,
        "air_density_g_ml": run.settings.air_density_g_ml,
    }


def glass_per_c(pycnometer: EquipmentRow) -> float:
    """Return the cubic expansion coefficient of the pycnometer's glass."""
    return fixed_volume.GLASS_PER_C[str(pycnometer.glass)]


def calibrated_pycnometer(records: Records, volume: VolumeRow) -> fixed_volume.Pycnometer:
    """Return the calibrated volume and the glass expansion, for use in a calculation."""
    glass = glass_per_c(records.get(EquipmentRow, volume.equipment_id))
    return fixed_volume.Pycnometer(volume.volume_20c_ml, glass)


def volumes_of(
    records: Records, pycnometer: EquipmentRow, until: date = date.max
) -> list[VolumeRow]:
    """Return the latest result of each of a pycnometer's calibrations, oldest first."""
    rows = records.where(VolumeRow.equipment_id, pycnometer.id)
    last = (row for row in rows if records.latest(VolumeRow.run_id, row.run_id) == row)
    return sorted((row for row in last if row.performed_on <= until), key=lambda row: row.run_id)


def valid_calibrations(records: Records, pycnometer: EquipmentRow) -> list[VolumeRow]:
    """Return the accepted calibrations that have not been invalidated, oldest first."""
    accepted = (row for row in volumes_of(records, pycnometer) if row.verdict == "accepted")
    return [row for row in accepted if not records.latest(WithdrawalRow.run_id, row.run_id)]


def valid_until(records: Records, volume: VolumeRow, settings: ProcedureSettings) -> date:
    """Return the last day on which a volume is valid. A certified volume has its own due date."""
    certificate = records.get_optional(EquipmentCertificateRow, volume.certificate_id)
    certified_until = certificate.due_on if certificate else None
    return certified_until or calibration_lines.valid_until(volume, settings)


def _last_empty_g(records: Records, pycnometer: EquipmentRow) -> Decimal | None:
    return next((row.empty_g for row in valid_calibrations(records, pycnometer)[-1:]), None)


def check_step(
    records: Records, run: RunHistory, attempt: StepRow, volume: VolumeRow | None
) -> Iterator[Check]:
    """Reject an impossible temperature or mass, and compare the empty mass with `volume`."""
    if attempt.name == READ_BATH.name:
        fluids.water_g_ml(bath_c(attempt))
    elif attempt.name != WEIGH_EMPTY.name:
        if Step(WEIGH_EMPTY) in run.done:
            calibration.net_mass_g(empty_g(run), corrected_value(attempt))
    elif volume:
        change_mg = (corrected_value(attempt) - volume.empty_g) * 1000
        digit_mg = (
            max(last_digit(mass_g) for mass_g in (corrected_value(attempt), volume.empty_g)) * 1000
        )
        if abs(change_mg) > max(Decimal(str(run.settings.empty_mass_tolerance_mg)), digit_mg):
            text = Message(
                "The empty mass of {pycnometer} ({empty_g:.4f} g) has changed by {change_mg:+.1f} "
                "mg since {run}. Possible causes are a wrong stopper, a wet or dirty pycnometer, "
                "or a tared balance.",
                pycnometer=run.equipment.name,
                empty_g=corrected_value(attempt),
                change_mg=change_mg,
                run=format_run_name(records.get(RunRow, volume.run_id)),
            )
            yield Check("empty-mass", text)


def compare_with_calibration(
    records: Records, run: RunHistory, volume: VolumeRow
) -> Iterator[Finding]:
    """Yield the findings from comparing a run's readings with the pycnometer's calibration."""
    yield from plausibility_checks.wrong_pycnometer_findings(
        records, run, volume.empty_g, _last_empty_g, may_have_changed=run.sample is None
    )
    yield from plausibility_checks.zero_drift_findings(run, volume.empty_g)
    if run.sample:
        yield from bath_difference_findings(run, volume.temperature_c)


def bath_difference_findings(run: RunHistory, calibrated_c: Decimal) -> Iterator[Finding]:
    """Yield a warning if the bath was far from the temperature of the pycnometer's calibration."""
    for bath in plausibility_checks.steps_named(run, READ_BATH.name):
        if abs(bath_c(bath) - calibrated_c) > _MAX_BATH_DIFFERENCE_C:
            yield warning_finding(
                "bath-far",
                Message(
                    "The bath was at {bath_c} °C, and {pycnometer} was calibrated at "
                    "{calibrated_c} °C. The difference is too large for a reliable correction of "
                    "the pycnometer's volume.",
                    bath_c=bath_c(bath),
                    pycnometer=run.equipment.name,
                    calibrated_c=calibrated_c,
                ),
                sentences(
                    "If the temperature was entered incorrectly, enter the right temperature in "
                    "the record of the run. Otherwise, calibrate the pycnometer near the bath "
                    "temperature, and repeat the run.",
                    how_to_replace(run),
                    JUSTIFY,
                ),
                bath.id,
            )

"""Weighing a fixed-volume pycnometer, which is the same with water and with a sample."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

from daq.lab.findings import Finding, ask
from daq.messages import Message, sentences
from daq.methods import calibration, fixed_volume, fluids
from daq.methods.rounding import last_digit
from daq.procedures import slips
from daq.runs.advice import (
    JUSTIFY,
    how_to_replace,
)
from daq.runs.checks import Check
from daq.runs.history import History, name_of
from daq.runs.room import Room
from daq.runs.steps import Action, Step, corrected
from db.records import Records
from db.schema import EquipmentRow, RunRow, StepRow, VolumeRow, WithdrawalRow


def weighing(name: str, title: str, value_name: str) -> Action:
    """Asphalt is weighed to 1 mg or coarser. The budget counts the last digit."""
    return Action(name, title, "balance", value_name=value_name, coarsest=Decimal("0.01"))


WEIGH_EMPTY = weighing("weigh-empty", "Weigh empty", "empty")
WEIGH_FILLED = weighing("weigh-filled", "Weigh filled", "filled")
READ_BATH = Action("read-bath", "Read the bath", "thermometer", soaks=True, bath_s=15 * 60)
ACTIONS = (WEIGH_EMPTY, READ_BATH, WEIGH_FILLED)
WEIGH = "Zero the balance with its pan empty, and weigh it."
_FAR_C = Decimal("9.7")  # further than from 25 °C to 60 °F, which one calibration commonly serves


def plan(fillings: int) -> list[Step]:
    return [Step(WEIGH_EMPTY), *(Step(a, n) for n in range(1, fillings + 1) for a in ACTIONS[1:])]


def instruction(run: History, step: Step, liquid: str) -> str:
    name = run.equipment.name
    if run.is_weighed_again(step):
        return f"Weigh {name} again, without filling or emptying the pycnometer. {WEIGH}"
    return {
        WEIGH_EMPTY: f"Clean and dry {name} and its stopper, and free it of static. {WEIGH}",
        READ_BATH: f"Fill {name} with {liquid}, free of bubbles, and stand it in the bath for "
        "15 min. Then bring it to its mark, or seat the stopper and wipe the top.",
        WEIGH_FILLED: f"Dry the outside of {name}, and let nothing more out of it. {WEIGH}",
    }[step.action]


def air_g_ml(run: History) -> float:
    room = run.record.room
    return Room.typed(room).air_g_ml if room else run.settings.air_density_g_ml


def air_in_words(run: History) -> str:
    room = run.record.room
    return f"{air_g_ml(run):.6f} g/mL, " + (f"by CIPM-2007 from {room}" if room else "as set")


def empty_g(run: History) -> Decimal:
    return corrected(run.done[Step(WEIGH_EMPTY)])


def bath_c(step: StepRow) -> Decimal:
    return fluids.recorded_temperature_c(corrected(step))


def method_inputs(run: History) -> dict[str, Any]:
    """Return the glass and the air, which every calculation for this pycnometer needs."""
    room = run.record.room
    return {
        "glass": run.equipment.glass,
        "room": tuple(Room.typed(room)) if room else None,
        "air_density_g_ml": run.settings.air_density_g_ml,
    }


def glass_per_c(vessel: EquipmentRow) -> float:
    return fixed_volume.GLASS_PER_C[str(vessel.glass)]


def vessel_of(records: Records, volume: VolumeRow) -> fixed_volume.Vessel:
    glass = glass_per_c(records.get(EquipmentRow, volume.equipment_id))
    return fixed_volume.Vessel(volume.volume_20c_ml, glass)


def volumes_of(records: Records, vessel: EquipmentRow, until: date = date.max) -> list[VolumeRow]:
    """Each calibration's last result, oldest first."""
    rows = records.where(VolumeRow.equipment_id, vessel.id)
    last = (row for row in rows if records.latest(VolumeRow.run_id, row.run_id) == row)
    return sorted((row for row in last if row.performed_on <= until), key=lambda row: row.run_id)


def standing_volumes(records: Records, vessel: EquipmentRow) -> list[VolumeRow]:
    accepted = (row for row in volumes_of(records, vessel) if row.verdict == "accepted")
    return [row for row in accepted if not records.latest(WithdrawalRow.run_id, row.run_id)]


def _last_empty_g(records: Records, vessel: EquipmentRow) -> Decimal | None:
    return next((row.empty_g for row in standing_volumes(records, vessel)[-1:]), None)


def check_step(
    records: Records, run: History, seen: StepRow, volume: VolumeRow | None
) -> Iterator[Check]:
    if seen.name == READ_BATH.name:
        fluids.water_g_ml(bath_c(seen))
    elif seen.name != WEIGH_EMPTY.name:
        if Step(WEIGH_EMPTY) in run.done:
            calibration.mass_g(empty_g(run), corrected(seen))
    elif volume:
        moved_mg = (corrected(seen) - volume.empty_g) * 1000
        digit_mg = max(last_digit(each) for each in (corrected(seen), volume.empty_g)) * 1000
        if abs(moved_mg) > max(Decimal(str(run.settings.empty_mass_tolerance_mg)), digit_mg):
            yield Check(
                "empty-mass",
                f"The empty mass of {run.equipment.name}, {corrected(seen):.4f} g, has moved by "
                f"{moved_mg:+.1f} mg since {name_of(records.get(RunRow, volume.run_id))}, which "
                "suggests another stopper, a wet or dirty vessel, or a tared balance.",
            )


def slips_against(records: Records, run: History, volume: VolumeRow) -> Iterator[Finding]:
    """What a run's readings give away beside its vessel's calibration."""
    yield from slips.wrong_vessel(
        records, run, volume.empty_g, _last_empty_g, may_have_changed=run.sample is None
    )
    yield from slips.empty_under_a_moved_zero(run, volume.empty_g)
    for bath in slips.steps(run, READ_BATH.name) if run.sample else ():
        if abs(bath_c(bath) - volume.temperature_c) > _FAR_C:
            yield ask(
                "bath-far",
                Message(
                    "The bath was at {bath_c} °C, and {pycnometer} was calibrated at "
                    "{calibrated_c} °C.",
                    bath_c=bath_c(bath),
                    pycnometer=run.equipment.name,
                    calibrated_c=volume.temperature_c,
                ),
                sentences(
                    "If the temperature was entered incorrectly, correct the temperature. "
                    "Otherwise, calibrate the pycnometer near this temperature, and replace the "
                    "run.",
                    how_to_replace(run),
                    JUSTIFY,
                ),
                bath.id,
            )

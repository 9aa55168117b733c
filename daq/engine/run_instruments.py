"""The instruments of a run, with their equipment and calibration certificates."""

from typing import NamedTuple

from daq.engine.instrument_status import InstrumentStatus, instrument_status
from daq.equipment import certification
from daq.equipment.instruments import describe_certificate
from daq.equipment.kinds import INSTRUMENTS
from daq.lab.settings import Settings
from daq.runs.run import Run
from daq.runs.validity import equipment_uses
from db.records import Records
from db.schema import EquipmentCertificateRow


class RunInstrument(NamedTuple):
    """One instrument of a run, as the terminal and the web interface show it."""

    kind: str
    name: str  # in lab.toml
    equipment: str | None  # None if the first reading has not registered the instrument yet
    calibration: str
    blocked: str | None  # only while the run still needs the instrument


def instruments_of(records: Records, settings: Settings, run: Run) -> list[RunInstrument]:
    """Return what the run's readings used. Before the first reading, return what it will use."""
    instruments = []
    for kind in INSTRUMENTS:
        if run.imported or not (name := getattr(run.record, kind)):
            continue
        status = InstrumentStatus(None, None, [])
        is_needed = any(step.action.instrument == kind for step in run.plan if step not in run.done)
        if run.next and is_needed and name in settings.instruments:
            status = instrument_status(records, settings, name, kind, procedure=type(run))
        item = status.equipment
        certificates = [certification.certificate_in_force(records, item) if item else None]
        if readings_from := [
            use for use in equipment_uses(records, run) if use.instrument and use.item.kind == kind
        ]:
            item, ids = (
                readings_from[0].item,
                dict.fromkeys(use.certificate_id for use in readings_from),
            )
            certificates = [
                records.get_optional(EquipmentCertificateRow, entry_id) for entry_id in ids
            ]
        calibration = " and ".join(map(describe_certificate, certificates))
        if status.candidates:
            calibration = "not linked to registered equipment"
        elif not (item or run.next):
            calibration = "not read"
        equipment = item.name if item else None
        instruments.append(RunInstrument(kind, name, equipment, calibration, status.blocked))
    return instruments

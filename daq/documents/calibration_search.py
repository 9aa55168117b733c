"""Search for the pycnometer calibrations that have a calibration record."""

from sqlalchemy import or_, select

from daq.documents.search import SearchIndex, days_field, names_field, number_spellings
from daq.engine.search import load_run
from daq.lab.folder import Lab
from daq.lab.text_index import Fields
from daq.runs.run import Run
from db.records import Records
from db.schema import CalibrationRow, RevisionRow, RunRow


class CalibrationSearch(SearchIndex[RunRow]):
    """Finds calibrations by run number, date, and the pycnometer's name, model or serial number."""

    table = RunRow
    cache_name = "calibration-search"

    def _derive(self, records: Records, after: int, until: int) -> dict[int, Fields]:
        revised = select(RevisionRow.record_id).where(RevisionRow.id.between(after + 1, until))
        is_affected = or_(
            CalibrationRow.id.between(after + 1, until),
            CalibrationRow.run_id.in_(revised),
            CalibrationRow.equipment_id.in_(revised),
        )
        run_ids = records.values(select(CalibrationRow.run_id).where(is_affected))
        return {run_id: _calibration_fields(records, run_id) for run_id in set(run_ids)}


def find_calibrations(
    lab: Lab, records: Records, query: str, limit: int, offset: int = 0
) -> list[Run]:
    """Return one page of the matching calibrations, newest first. An empty query matches all."""
    if query.strip():
        run_ids = [row.id for row in CalibrationSearch(lab).find(records, query, limit, offset)]
    else:
        newest = select(CalibrationRow.run_id).distinct().order_by(CalibrationRow.run_id.desc())
        run_ids = records.values(newest.limit(limit).offset(offset))
    return [load_run(records, run_id) for run_id in run_ids]


def _calibration_fields(records: Records, run_id: int) -> Fields:
    run = load_run(records, run_id)
    pycnometer = run.equipment
    return {
        "name": names_field([pycnometer.name, pycnometer.model, pycnometer.serial_number]),
        "number": number_spellings(run.name),
        "days": days_field([run.record.started_on, run.finished_result.performed_on]),
    }

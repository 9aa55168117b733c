"""Stage the exported results of a density meter as determinations."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from daq.equipment import register
from daq.importing.meter_history import Measurement, MeterHistory
from daq.importing.rows import check_date_and_operator, parse_sample_id, require_in_service_on
from daq.importing.staged_import import StagedImport
from daq.lab import text
from daq.procedures.meter import ByMeter
from daq.spreadsheets.meter_results import MeterRow, meter_rows
from db.schema import EquipmentRow


class MeterImport(StagedImport):
    """One attempt to import a density meter's results."""

    determination_procedure = ByMeter

    def _stage_rows(self, progress: Callable[[int, int], None]) -> None:
        rows = sorted(self._valid_rows(), key=lambda pair: (pair[0].day, pair[0].time))
        history = MeterHistory(self._draft, self._sheet, same_file=self._is_known_file)
        new_rows = history.new_rows(rows)
        self._rows_already_stored = len(rows) - len(new_rows)
        in_service = cache(partial(require_in_service_on, self._draft))
        for done, (row, measurement) in enumerate(new_rows, 1):
            meter = self._draft.get(EquipmentRow, measurement.meter_id)
            with self._sheet.checking(row.record, "meter"):
                in_service(meter, row.day)
            with self._sheet.checking(row.record, None):
                run = self._writer.meter_result(meter, row)
                self._record_row(run, row.record, 1, measurement.key, measurement.fingerprint)
                self._determination_ids.append(run.id)
            progress(done, len(new_rows))
        self._closing_notes += history.notes()

    def _valid_rows(self) -> Iterator[tuple[MeterRow, Measurement]]:
        sheet, today = self._sheet, text.today()
        find_meter = cache(partial(register.find_equipment, self._draft, kind="meter"))
        find_product = cache(partial(ByMeter.product_named, self._draft))
        for row in meter_rows(sheet):
            check_date_and_operator(sheet, row.record, today)
            with sheet.checking(row.record, "meter"):
                meter = find_meter(row.meter)
            with sheet.checking(row.record, "product"):
                product = find_product(row.product)
            with sheet.checking(row.record, "sample"):
                sample = parse_sample_id(row.sample)
            if row.record.row not in sheet.faulty:
                values = row.density_g_ml, row.temperature_c
                measurement = Measurement(row.day, meter.id, sample, product, *values, row.time)
                yield replace(row, sample=sample, product=product), measurement

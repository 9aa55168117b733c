"""Compare the exported results of a density meter with the results that are already stored.

Exports overlap, and a spreadsheet program may drop seconds or trailing zeros. A measurement is
therefore recognised by its values, and not by its text or its place in the file.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, Self

from sqlalchemy import select

from daq.importing.history import list_runs
from daq.messages import Message, Operation, sentences, suggest
from daq.methods.rounding import last_digit
from daq.procedures.meter import ByMeter
from daq.runs.history import is_marked
from daq.spreadsheets.meter_results import MeterRow
from daq.spreadsheets.reader import Sheet
from db.records import Records
from db.rows import not_none
from db.schema import ImportedSheetRow, RunRow, WithdrawalRow

_IMPORTED = (
    select(
        RunRow.id,
        RunRow.number,
        ImportedSheetRow.key,
        ImportedSheetRow.fingerprint,
        is_marked(WithdrawalRow, RunRow.id),
    )
    .join_from(ImportedSheetRow.table, RunRow.table, RunRow.id == ImportedSheetRow.run_id)
    .where(RunRow.kind == ByMeter.kind)
    .order_by(RunRow.id)
)


class Measurement(NamedTuple):
    """The facts by which a measurement is recognised."""

    day: date
    meter_id: int
    sample: str
    product: str
    density_g_ml: Decimal
    temperature_c: Decimal
    time: str = ""

    @property
    def key(self) -> str:
        """The stored text that identifies the measurement."""
        parts = [self.day.isoformat(), self.meter_id, self.sample, self.product, self.time]
        return json.dumps(parts, ensure_ascii=False)

    @property
    def fingerprint(self) -> str:
        """The stored text of the measured values."""
        return f"{self.density_g_ml.normalize():f} {self.temperature_c.normalize():f}"

    @classmethod
    def from_stored(cls, key: str, fingerprint: str) -> Self:
        """Return the measurement that has this key and this fingerprint."""
        day, meter_id, sample, product, time = json.loads(key)
        density_g_ml, temperature_c = map(Decimal, fingerprint.split())
        day = date.fromisoformat(day)
        return cls(day, meter_id, sample, product, density_g_ml, temperature_c, time)

    @property
    def values(self) -> tuple[Decimal, Decimal]:
        """The density and the cell temperature."""
        return self.density_g_ml, self.temperature_c

    @property
    def without_time(self) -> tuple[object, ...]:
        """All the facts except the time of day."""
        return self[:-1]

    def may_share_time(self, other: "Measurement") -> bool:
        """Return whether the times agree as far as both are stated."""
        return self.time.startswith(other.time) or other.time.startswith(self.time)


class _Stored(NamedTuple):
    run_id: int
    run: str
    measurement: Measurement
    withdrawn: bool
    is_imported: bool = True


class MeterHistory:
    """Finds the new rows. Each stored run accounts for at most one row of the file."""

    def __init__(self, records: Records, sheet: Sheet, *, same_file: bool) -> None:
        self._records, self._sheet, self._same_file = records, sheet, same_file
        self._imported = {
            run_id: _Stored(run_id, f"R-{number}", Measurement.from_stored(key, values), withdrawn)
            for run_id, number, key, values, withdrawn in records.stream(_IMPORTED)
        }
        self._matched: dict[int, _Stored] = {}
        self._possible_duplicates: list[str] = []

    def new_rows(
        self, rows: Sequence[tuple[MeterRow, Measurement]]
    ) -> list[tuple[MeterRow, Measurement]]:
        """Return the rows that are not stored. Report those that repeat or change a measurement."""
        self._report_repeated_rows(rows)
        rows = self._unmatched(rows, list(self._imported.values()))
        current = self._runs_on({measurement.day for _, measurement in rows})
        rows = self._unmatched(rows, current)
        by_sample: dict[object, list[_Stored]] = defaultdict(list)
        by_values: dict[object, list[_Stored]] = defaultdict(list)
        for stored in (*current, *self._imported.values()):
            if not stored.withdrawn and stored.run_id not in self._matched:
                by_sample[stored.measurement.day, stored.measurement.sample].append(stored)
                by_values[stored.measurement.values].append(stored)
        return [
            (row, new)
            for row, new in rows
            if not self._accounts_for(
                row, new, [*by_sample[new.day, new.sample], *by_values[new.values]]
            )
        ]

    def _report_repeated_rows(self, rows: Sequence[tuple[MeterRow, Measurement]]) -> None:
        earlier: dict[object, list[tuple[MeterRow, Measurement]]] = defaultdict(list)
        for row, measurement in rows:
            twins = earlier[measurement.without_time]
            if first := next((row for row, one in twins if one.may_share_time(measurement)), None):
                reason = Message(
                    "The row repeats the result in row {row}. Delete one of the two rows. If they "
                    "are two measurements, enter their different times in a column 'time'.",
                    row=first.record.row,
                )
                self._sheet.add_problem(row.record, None, reason)
            twins.append((row, measurement))

    def _unmatched(
        self, rows: Sequence[tuple[MeterRow, Measurement]], candidates: Sequence[_Stored]
    ) -> list[tuple[MeterRow, Measurement]]:
        by_facts: dict[object, list[_Stored]] = defaultdict(list)
        for stored in sorted(
            candidates, key=lambda one: (-len(one.measurement.time), one.withdrawn)
        ):
            by_facts[stored.measurement.without_time].append(stored)
        unmatched = []
        for row, measurement in rows:
            for stored in by_facts[measurement.without_time]:
                if stored.run_id not in self._matched and stored.measurement.may_share_time(
                    measurement
                ):
                    self._matched[stored.run_id] = stored
                    break
            else:
                unmatched.append((row, measurement))
        return unmatched

    def _runs_on(self, days: set[date]) -> list[_Stored]:
        """Return the meter runs of these days with their corrected values, also if not imported."""
        if not days:
            return []
        query = select(RunRow.id, RunRow.started_on).where(
            RunRow.kind == ByMeter.kind, RunRow.started_on.between(min(days), max(days))
        )
        stored = []
        for run_id, day in list(self._records.stream(query)):
            if run_id in self._matched or day not in days:
                continue
            if (run := ByMeter.load(self._records, run_id)).result:
                step, imported = run.last_step, self._imported.get(run_id)
                measurement = Measurement(
                    *(run.day, run.equipment.id, run.sample_name, run.product),
                    not_none(step.value),
                    not_none(step.cell_c),
                    imported.measurement.time if imported else "",
                )
                stored.append(
                    _Stored(run_id, run.name, measurement, bool(run.withdrawal), run.imported)
                )
        return stored

    def _accounts_for(self, row: MeterRow, new: Measurement, candidates: Sequence[_Stored]) -> bool:
        """Return whether a stored run is the same measurement, although the two differ."""
        for stored in (one for one in candidates if one.run_id not in self._matched):
            old = stored.measurement
            if not stored.is_imported:
                if _is_rounded_copy(old, new):
                    self._matched[stored.run_id] = stored
                    return True
            elif self._is_changed(old, new):
                self._report_change(row, stored)
                return True
            elif old.values == new.values and old.day == new.day and old.may_share_time(new):
                self._possible_duplicates.append(stored.run)
        return False

    def _is_changed(self, old: Measurement, new: Measurement) -> bool:
        if not old.may_share_time(new):
            return False
        same_sample, same_day = old.sample == new.sample, old.day == new.day
        same_meter, same_values = old.meter_id == new.meter_id, old.values == new.values
        if same_day and same_sample:
            return same_meter or same_values
        is_identified = self._same_file or bool(old.time and new.time)
        return same_values and is_identified and (same_sample or (same_day and same_meter))

    def _report_change(self, row: MeterRow, stored: _Stored) -> None:
        old = stored.measurement
        reason = sentences(
            Message(
                "The row seems to be a changed copy of {run}, which is already stored: {sample} "
                "({product}), {density_g_ml} g/mL at {temperature_c} °C on {day}.",
                run=stored.run,
                sample=old.sample,
                product=old.product,
                density_g_ml=f"{old.density_g_ml:f}",
                temperature_c=f"{old.temperature_c:f}",
                day=old.day,
            ),
            Message(
                "If the stored run is wrong, invalidate that run and import the file again.",
                suggest(Operation.WITHDRAW_RUN, stored.run),
            ),
            "If the row is an additional measurement, include both the stored measurement and the "
            "new measurement in the file.",
        )
        self._sheet.add_problem(row.record, None, reason)

    def notes(self) -> Iterator[str]:
        """Yield notes on results from the bench, invalidated runs and possible duplicates."""
        matched = self._matched.values()
        if runs := [stored.run for stored in matched if not stored.is_imported]:
            yield Message(
                "The results of {runs} were already recorded directly in pycnolab, so their rows "
                "in the file are not stored again.",
                runs=list_runs(runs),
            )
        if runs := [stored.run for stored in matched if stored.withdrawn]:
            yield Message(
                "These runs remain invalidated, because their rows in the file are unchanged: "
                "{runs}.",
                runs=list_runs(runs),
            )
        if self._possible_duplicates:
            yield Message(
                "Some rows have the same date and values as {runs}, but another sample ID. If one "
                "measurement is now stored under two sample IDs, invalidate the wrong run.",
                runs=list_runs(self._possible_duplicates),
            )


def _is_rounded_copy(entered: Measurement, exported: Measurement) -> bool:
    """Return whether a result from the bench is the exported result, possibly with fewer digits."""
    if (entered.day, entered.meter_id, entered.sample) != exported[:3]:
        return False
    return all(
        abs(one - other) <= max(last_digit(one), last_digit(other)) / 2
        for one, other in zip(entered.values, exported.values, strict=True)
    )

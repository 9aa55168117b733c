"""Compare a bench spreadsheet with the rows that earlier imports stored."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import select, union

from daq.engine.search import load_run
from daq.equipment import register
from daq.importing.rows import WATER, ImportEntry, RunEntries, row_fingerprint, row_key
from daq.messages import Message, Operation, sentences, suggest
from daq.procedures.bicapillary_steps import steps_of_filling
from daq.procedures.meter import ByMeter
from daq.runs.history import is_marked
from daq.spreadsheets.reader import Sheet
from db.records import Records, is_latest_result
from db.rows import not_none
from db.schema import (
    CalibrationRow,
    DeterminationRow,
    ImportedSheetRow,
    RevisionRow,
    RunRow,
    StepRow,
    WithdrawalRow,
)

_COLUMNS = (
    *("date", "pycnometer", "sample", "product"),  # the parts of a key
    *("empty_g", "filled_g", "left", "right", "temperature_c"),  # the parts of a fingerprint
)
_MAX_RUNS_LISTED = 5


class _StoredRow(NamedTuple):
    id: int
    key: str
    fingerprint: str
    import_id: int
    number: int
    filling: int
    fillings: int
    withdrawn: bool
    has_withdrawn_calibration: bool
    run_id: int

    @property
    def run(self) -> str:
        return f"R-{self.number}"


_STORED_ROWS = (
    select(
        ImportedSheetRow.id,
        ImportedSheetRow.key,
        ImportedSheetRow.fingerprint,
        ImportedSheetRow.import_id,
        RunRow.number,
        ImportedSheetRow.filling,
        RunRow.fillings,
        is_marked(WithdrawalRow, ImportedSheetRow.run_id),
        is_marked(WithdrawalRow, CalibrationRow.run_id),
        ImportedSheetRow.run_id,
    )
    .join(RunRow.table, RunRow.id == ImportedSheetRow.run_id)
    .outerjoin(
        DeterminationRow.table,
        (DeterminationRow.run_id == ImportedSheetRow.run_id) & is_latest_result(DeterminationRow),
    )
    .outerjoin(CalibrationRow.table, CalibrationRow.id == DeterminationRow.calibration_id)
    .where(RunRow.kind != ByMeter.kind)
    .order_by(ImportedSheetRow.id)
)


class ImportHistory:
    """Determines which rows are new, and reports changed rows as problems of the spreadsheet."""

    def __init__(
        self, records: Records, sheet: Sheet, entries: Sequence[ImportEntry], *, same_file: bool
    ) -> None:
        self._sheet = sheet
        in_sheet = {(entry.key, entry.fingerprint) for entry in entries}
        self._identical: dict[tuple[str, str], list[_StoredRow]] = defaultdict(list)
        self._valid_by_key: dict[str, _StoredRow] = {}
        self._missing: list[_StoredRow] = []
        self._corrected = _corrected_rows(records)
        renamed = {old: new for old, new in register.current_names(records).items() if old != new}
        for original in map(_StoredRow._make, records.stream(_STORED_ROWS)):
            if renamed:
                original = original._replace(key=_with_current_name(original.key, renamed))
            stored = original  # a spreadsheet may have a row's original or corrected values
            if (current := self._corrected.get(original.id)) and (
                current in in_sheet or (original.key, original.fingerprint) not in in_sheet
            ):
                stored = original._replace(key=current[0], fingerprint=current[1])
            if (stored.key, stored.fingerprint) in in_sheet:
                self._identical[stored.key, stored.fingerprint].append(stored)
            elif _is_valid(stored):
                self._missing.append(stored)
            if _is_valid(stored):
                self._valid_by_key[stored.key] = stored
        self._by_key: dict[str, list[_StoredRow]] = defaultdict(list)
        for stored in self._missing:
            self._by_key[stored.key].append(stored)
        self._by_fingerprint = {stored.fingerprint: stored for stored in self._missing}
        self._overlaps = same_file or bool(self._identical)
        self._possible_duplicates: list[_StoredRow] = []
        self._still_withdrawn: list[_StoredRow] = []

    def is_stored(self, run_entries: RunEntries) -> bool:
        """Return whether a run is stored. A withdrawn run counts, so that it stays withdrawn."""
        stored_by_entry = [
            self._identical.get((entry.key, entry.fingerprint), []) for entry in run_entries
        ]
        if not all(stored_by_entry):
            return False
        return any(
            (not run.withdrawn or run.fillings == len(run_entries))
            and all(
                any(stored.number == run.number for stored in others) for others in stored_by_entry
            )
            for run in stored_by_entry[0]
        )

    def note_unchanged(self, run_entries: RunEntries) -> None:
        """Remember a stored run for `notes`, if the run is withdrawn."""
        versions = self._identical[run_entries[0].key, run_entries[0].fingerprint]
        if not any(map(_is_valid, versions)):
            self._still_withdrawn.append(versions[-1])

    def run_id_of(self, entry: ImportEntry) -> int:
        """Return the ID of the latest run of a stored row."""
        return self._identical[entry.key, entry.fingerprint][-1].run_id

    def has_withdrawn_calibration(self, entry: ImportEntry) -> bool:
        """Return whether only the calibration of a row was withdrawn, so it can be recalculated."""
        last = self._identical[entry.key, entry.fingerprint][-1]
        return bool(last.has_withdrawn_calibration and not last.withdrawn)

    def report_changed_rows(self, run_entries: RunEntries) -> bool:
        """Report rows that are edited versions of stored rows, and return whether there are any."""
        changed = False
        for entry in run_entries:
            identical = self._identical.get((entry.key, entry.fingerprint), [])
            if not any(map(_is_valid, identical)):
                changed |= self._report_corrected_value(entry, identical) or self._report_change(
                    entry
                )
        return changed

    def _report_corrected_value(self, entry: ImportEntry, identical: Sequence[_StoredRow]) -> bool:
        """Report a row that still has a value which was corrected in the stored run."""
        current = self._corrected.get(identical[-1].id) if identical else None
        corrections = _differing_cells(entry, *current) if current else {}
        for column, value in corrections.items():
            reason = Message(
                "The value was corrected to {value} in {run}. Enter the same value in the "
                "spreadsheet.",
                value=value,
                run=identical[-1].run,
            )
            self._sheet.add_problem(entry.row.record, column, reason)
        return bool(corrections)

    def _report_change(self, entry: ImportEntry) -> bool:
        same_readings = self._by_fingerprint.get(entry.fingerprint)
        is_first_calibration = entry.row.product == WATER and not entry.is_further_check
        calibration = self._valid_by_key.get(entry.key) if is_first_calibration else None
        if same_readings and self._overlaps:
            self._report_differences(entry, same_readings)
        elif candidates := self._by_key.get(entry.key):
            nearest = min(
                candidates,
                key=lambda candidate: len(
                    _differing_cells(entry, candidate.key, candidate.fingerprint)
                ),
            )
            remedy = (
                ""
                if calibration
                else (
                    "If the row is an additional test, keep both the old and the new row in the "
                    "spreadsheet."
                )
            )
            self._report_differences(entry, nearest, remedy)
        elif calibration:
            reason = Message(
                "This row adds a water filling to a calibration of {pycnometer} that is already "
                "stored as {run}. To replace the calibration, invalidate {run} and then import "
                "the spreadsheet again.",
                suggest(Operation.WITHDRAW_RUN, calibration.run),
                pycnometer=entry.row.pycnometer,
                run=calibration.run,
            )
            self._sheet.add_problem(entry.row.record, None, reason)
        else:
            self._possible_duplicates += [same_readings] if same_readings else []
            return False
        return True

    def _report_differences(self, entry: ImportEntry, stored: _StoredRow, remedy: str = "") -> None:
        name, current = stored.run, _cells_by_column(entry.key, entry.fingerprint)
        for column, before in _differing_cells(entry, stored.key, stored.fingerprint).items():
            fact = Message(
                "This value has changed since the last import: {run} was stored with {stored} in "
                "this column of the spreadsheet.",
                run=name,
                stored=before or "no value",
            )
            if column != "date" and before and (value := current[column]):
                options: dict[str, object] = (
                    {"filling": stored.filling} if stored.fillings > 1 else {}
                )
                options[column.partition("_")[0]] = value
                advice = Message(
                    "If the new value is wrong, restore the original value in the spreadsheet. If "
                    "the new value is right, correct the value in the stored run.",
                    suggest(Operation.CORRECT_RUN, name, **options),
                )
            else:
                advice = Message(
                    "If the new value is wrong, restore the original value in the spreadsheet. If "
                    "the new value is right, invalidate the stored run and then import the "
                    "spreadsheet again.",
                    suggest(Operation.WITHDRAW_RUN, name),
                )
            self._sheet.add_problem(entry.row.record, column, sentences(fact, advice, remedy))

    def notes(self) -> Iterator[str]:
        """Yield notes on removed rows, withdrawn runs and possible duplicates."""
        latest = [versions[-1] for versions in self._identical.values()]
        imports = {stored.import_id for stored in latest}
        if missing_rows := [stored for stored in self._missing if stored.import_id in imports]:
            yield Message(
                "Rows that were imported earlier as {runs} are no longer in the spreadsheet. The "
                "stored runs are kept.",
                runs=_list_runs_of(missing_rows),
            )
        if self._still_withdrawn:
            yield Message(
                "The rows of {runs} are unchanged since the last import, so these runs remain "
                "invalidated.",
                runs=_list_runs_of(self._still_withdrawn),
            )
        if self._possible_duplicates:
            yield (
                Message(
                    "Some rows have exactly the same readings as {runs}. The same measurement "
                    "may be stored twice, under another date or sample ID. In that case, "
                    "invalidate one of the two runs.",
                    runs=_list_runs_of(self._possible_duplicates),
                )
            )


def _list_runs_of(rows: Iterable[_StoredRow]) -> str:
    return list_runs(row.run for row in rows)


def list_runs(runs: Iterable[str]) -> str:
    """Return the first few run names as text, followed by the number of others."""
    names = list(dict.fromkeys(runs))
    more = f" and {len(names) - _MAX_RUNS_LISTED} more" if len(names) > _MAX_RUNS_LISTED else ""
    return ", ".join(names[:_MAX_RUNS_LISTED]) + more


def _is_valid(stored: _StoredRow) -> bool:
    return not (stored.withdrawn or stored.has_withdrawn_calibration)


def _corrected_rows(records: Records) -> dict[int, tuple[str, str]]:
    """Return the current key and fingerprint of each row of a corrected run, by row ID."""
    runs_with_corrected_steps = select(StepRow.run_id).join(
        RevisionRow.table, RevisionRow.record_id == StepRow.id
    )
    corrected = {}
    for run_id in records.values(union(runs_with_corrected_steps, select(RevisionRow.record_id))):
        for row in records.where(ImportedSheetRow.run_id, run_id):
            if isinstance(run := load_run(records, run_id), ByMeter):
                continue
            empty, filled, bath = steps_of_filling(run, row.filling)
            values = (empty.value, filled.value, bath.left_arm, bath.right_arm, bath.value)
            sample, product = run.sample.name if run.sample else None, run.record.product or WATER
            corrected[row.id] = (
                row_key(run.day, run.equipment.name, sample, product),
                row_fingerprint(*map(not_none, values)),
            )
    return corrected


def _with_current_name(key: str, renamed: Mapping[str, str]) -> str:
    day, pycnometer, sample, product = json.loads(key)
    return row_key(date.fromisoformat(day), renamed.get(pycnometer, pycnometer), sample, product)


def _cells_by_column(key: str, fingerprint: str) -> dict[str, str | None]:
    return dict(zip(_COLUMNS, [*json.loads(key), *fingerprint.split()], strict=True))


def _differing_cells(entry: ImportEntry, key: str, fingerprint: str) -> dict[str, str | None]:
    """Return the cells of another row that differ from an entry's, by column name."""
    entry_cells = _cells_by_column(entry.key, entry.fingerprint)
    return {
        name: value
        for name, value in _cells_by_column(key, fingerprint).items()
        if value != entry_cells[name]
    }

"""How a sheet compares with the rows that earlier sheets stored."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from sqlalchemy import select

from daq.importing.rows import WATER, Entry, Work
from daq.runs.history import is_marked
from daq.sheets.reader import Sheet
from db.records import Records, is_current
from db.schema import CalibrationRow, DeterminationRow, RunRow, SheetRow, WithdrawalRow

_KEY_COLUMNS = ("date", "pycnometer", "sample", "product")
_FINGERPRINT_COLUMNS = ("empty_g", "filled_g", "left", "right", "temperature_c")
_RUNS_NAMED = 5


class _Stored(NamedTuple):
    key: str
    fingerprint: str
    import_id: int
    number: int
    fillings: int
    withdrawn: bool
    lost_its_calibration: bool

    @property
    def run(self) -> str:
        return f"R-{self.number}"


_STORED = (
    select(
        SheetRow.key,
        SheetRow.fingerprint,
        SheetRow.import_id,
        RunRow.number,
        RunRow.fillings,
        is_marked(WithdrawalRow, SheetRow.run_id),
        is_marked(WithdrawalRow, CalibrationRow.run_id),
    )
    .join(RunRow.table, RunRow.id == SheetRow.run_id)
    .outerjoin(
        DeterminationRow.table,
        (DeterminationRow.run_id == SheetRow.run_id) & is_current(DeterminationRow),
    )
    .outerjoin(CalibrationRow.table, CalibrationRow.id == DeterminationRow.calibration_id)
    .order_by(SheetRow.id)
)


class History:
    """Reports changed rows to the sheet, and says which work is new."""

    def __init__(
        self, records: Records, sheet: Sheet, entries: Sequence[Entry], *, same_file: bool
    ) -> None:
        self._sheet = sheet
        here = {(entry.key, entry.fingerprint) for entry in entries}
        self._same: dict[tuple[str, str], list[_Stored]] = defaultdict(list)
        self._standing: dict[str, _Stored] = {}
        self._vanished: list[_Stored] = []
        for stored in map(_Stored._make, records.stream(_STORED)):
            if (stored.key, stored.fingerprint) in here:
                self._same[stored.key, stored.fingerprint].append(stored)
            elif _stands(stored):
                self._vanished.append(stored)
            if _stands(stored):
                self._standing[stored.key] = stored
        self._by_key: dict[str, list[_Stored]] = defaultdict(list)
        for stored in self._vanished:
            self._by_key[stored.key].append(stored)
        self._by_fingerprint = {stored.fingerprint: stored for stored in self._vanished}
        self._overlaps = same_file or bool(self._same)
        self._lookalikes: list[_Stored] = []
        self._still_withdrawn: list[_Stored] = []

    def is_stored(self, work: Work) -> bool:
        """A withdrawn run counts, or importing its sheet again would bring it back."""
        found = [self._same.get((entry.key, entry.fingerprint), []) for entry in work]
        if not all(found):
            return False
        return any(
            (not run.withdrawn or run.fillings == len(work))
            and all(any(stored.number == run.number for stored in others) for others in found)
            for run in found[0]
        )

    def keep(self, work: Work) -> None:
        """Leave stored work as it is."""
        versions = self._same[work[0].key, work[0].fingerprint]
        if not any(map(_stands, versions)):
            self._still_withdrawn.append(versions[-1])

    def lost_its_calibration(self, entry: Entry) -> bool:
        """The row itself was never faulted, so a corrected calibration can give it a result."""
        last = self._same[entry.key, entry.fingerprint][-1]
        return bool(last.lost_its_calibration and not last.withdrawn)

    def report_changes(self, work: Work) -> bool:
        """Whether this work, which is not stored as it stands, is a stored run's altered."""
        changed = False
        for entry in work:
            same = self._same.get((entry.key, entry.fingerprint), [])
            if not any(map(_stands, same)):
                changed |= self._report_change(entry)
        return changed

    def _report_change(self, entry: Entry) -> bool:
        twin = self._by_fingerprint.get(entry.fingerprint)
        is_first_of_its_day = entry.row.product == WATER and not entry.further
        calibration = self._standing.get(entry.key) if is_first_of_its_day else None
        if twin and self._overlaps:
            differences = _differences(_KEY_COLUMNS, json.loads(twin.key), json.loads(entry.key))
            self._complain(entry, twin, differences)
        elif candidates := self._by_key.get(entry.key):
            nearest = min(candidates, key=lambda stored: len(_readings_changed(stored, entry)))
            remedy = "" if calibration else " If it is a further test, keep both rows in the sheet."
            self._complain(entry, nearest, _readings_changed(nearest, entry), remedy)
        elif calibration:
            name = calibration.run
            self._sheet.complain(
                entry.row.record,
                None,
                f"this filling is new, but that day's calibration of {entry.row.pycnometer} is "
                f"already stored as {name}. To replace it, {_withdraw(name)}.",
            )
        else:
            self._lookalikes += [twin] if twin else []
            return False
        return True

    def _complain(
        self, entry: Entry, stored: _Stored, differences: dict[str, str | None], remedy: str = ""
    ) -> None:
        name = stored.run
        for column, before in differences.items():
            self._sheet.complain(
                entry.row.record,
                column,
                f"this row has changed: {name} was stored with {before or 'nothing'} here. "
                f"Change it back, or {_withdraw(name)}.{remedy}",
            )

    def notes(self) -> Iterator[str]:
        latest = [versions[-1] for versions in self._same.values()]
        imports = {stored.import_id for stored in latest}
        if gone := [stored for stored in self._vanished if stored.import_id in imports]:
            yield f"Rows of {_named(gone)} are no longer in the sheet. They stay on record."
        if self._still_withdrawn:
            yield f"The rows of {_named(self._still_withdrawn)} are unchanged, and stay withdrawn."
        if self._lookalikes:
            yield (
                f"Some rows have the very readings of {_named(self._lookalikes)}. If they are the "
                "same work under another date or name, withdraw one of each pair."
            )


def _named(rows: Iterable[_Stored]) -> str:
    return named(row.run for row in rows)


def named(runs: Iterable[str]) -> str:
    names = list(dict.fromkeys(runs))
    more = f" and {len(names) - _RUNS_NAMED} more" if len(names) > _RUNS_NAMED else ""
    return ", ".join(names[:_RUNS_NAMED]) + more


def _stands(stored: _Stored) -> bool:
    return not (stored.withdrawn or stored.lost_its_calibration)


def _withdraw(name: str) -> str:
    return f"run `pycnolab withdraw {name} --reason TEXT` and import again"


def _readings_changed(stored: _Stored, entry: Entry) -> dict[str, str | None]:
    return _differences(_FINGERPRINT_COLUMNS, stored.fingerprint.split(), entry.fingerprint.split())


def _differences(
    columns: Sequence[str], before: Sequence[str | None], now: Sequence[str | None]
) -> dict[str, str | None]:
    return {name: old for name, old, new in zip(columns, before, now, strict=True) if old != new}

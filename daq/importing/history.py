"""How a sheet compares with the rows that earlier sheets stored."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from sqlalchemy import select, union

from daq.engine.search import load_run
from daq.equipment import register
from daq.importing.rows import WATER, Entry, Work, fingerprint_of, key_of
from daq.messages import Message, Operation, sentences, suggest
from daq.procedures.filling import steps_of
from daq.runs.history import is_marked
from daq.spreadsheets.reader import Sheet
from db.records import Records, is_current
from db.rows import not_none
from db.schema import (
    CalibrationRow,
    DeterminationRow,
    RevisionRow,
    RunRow,
    SheetRow,
    StepRow,
    WithdrawalRow,
)

_COLUMNS = (
    *("date", "pycnometer", "sample", "product"),  # a key's
    *("empty_g", "filled_g", "left", "right", "temperature_c"),  # a fingerprint's
)
_RUNS_NAMED = 5


class _Stored(NamedTuple):
    id: int
    key: str
    fingerprint: str
    import_id: int
    number: int
    filling: int
    fillings: int
    withdrawn: bool
    lost_its_calibration: bool

    @property
    def run(self) -> str:
        return f"R-{self.number}"


_STORED = (
    select(
        SheetRow.id,
        SheetRow.key,
        SheetRow.fingerprint,
        SheetRow.import_id,
        RunRow.number,
        SheetRow.filling,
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
        self._corrected = _as_corrected(records)
        renamed = {old: new for old, new in register.current_names(records).items() if old != new}
        for written in map(_Stored._make, records.stream(_STORED)):
            if renamed:
                written = written._replace(key=_with_current_name(written.key, renamed))
            stored = written  # a sheet may have a corrected row as it was, or as it is now
            if (now := self._corrected.get(written.id)) and (
                now in here or (written.key, written.fingerprint) not in here
            ):
                stored = written._replace(key=now[0], fingerprint=now[1])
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
                changed |= self._report_old_slip(entry, same) or self._report_change(entry)
        return changed

    def _report_old_slip(self, entry: Entry, same: Sequence[_Stored]) -> bool:
        """Stored again, this row would bring back what was corrected."""
        now = self._corrected.get(same[-1].id) if same else None
        right = _changed(entry, *now) if now else {}
        for column, value in right.items():
            reason = Message(
                "this was corrected to {value} in {run}. Put that in the sheet too.",
                value=value,
                run=same[-1].run,
            )
            self._sheet.complain(entry.row.record, column, reason)
        return bool(right)

    def _report_change(self, entry: Entry) -> bool:
        twin = self._by_fingerprint.get(entry.fingerprint)
        is_first_of_its_day = entry.row.product == WATER and not entry.further
        calibration = self._standing.get(entry.key) if is_first_of_its_day else None
        if twin and self._overlaps:
            self._complain(entry, twin)
        elif candidates := self._by_key.get(entry.key):
            nearest = min(candidates, key=lambda it: len(_changed(entry, it.key, it.fingerprint)))
            remedy = "" if calibration else "If it is a further test, keep both rows in the sheet."
            self._complain(entry, nearest, remedy)
        elif calibration:
            reason = Message(
                "this filling is new, but that day's calibration of {pycnometer} is already stored "
                "as {run}. To replace the calibration, withdraw {run} and then import again.",
                suggest(Operation.WITHDRAW_RUN, calibration.run),
                pycnometer=entry.row.pycnometer,
                run=calibration.run,
            )
            self._sheet.complain(entry.row.record, None, reason)
        else:
            self._lookalikes += [twin] if twin else []
            return False
        return True

    def _complain(self, entry: Entry, stored: _Stored, remedy: str = "") -> None:
        name, now = stored.run, _cells(entry.key, entry.fingerprint)
        for column, before in _changed(entry, stored.key, stored.fingerprint).items():
            fact = Message(
                "this row has changed: {run} was stored with {stored} here.",
                run=name,
                stored=before or "nothing",
            )
            if column != "date" and before and (value := now[column]):
                options: dict[str, object] = (
                    {"filling": stored.filling} if stored.fillings > 1 else {}
                )
                options[column.partition("_")[0]] = value
                advice = Message(
                    "Change it back, or correct the stored run.",
                    suggest(Operation.CORRECT_RUN, name, **options),
                )
            else:
                advice = Message(
                    "Change it back, or withdraw the stored run and then import again.",
                    suggest(Operation.WITHDRAW_RUN, name),
                )
            self._sheet.complain(entry.row.record, column, sentences(fact, advice, remedy))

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


def _as_corrected(records: Records) -> dict[int, tuple[str, str]]:
    """The key and fingerprint that each row of a corrected run has now, by the row's id."""
    of_steps = select(StepRow.run_id).join(RevisionRow.table, RevisionRow.record_id == StepRow.id)
    found = {}
    for run_id in records.values(union(of_steps, select(RevisionRow.record_id))):
        for row in records.where(SheetRow.run_id, run_id):
            run = load_run(records, run_id)
            empty, filled, bath = steps_of(run, row.filling)
            values = (empty.value, filled.value, bath.left_arm, bath.right_arm, bath.value)
            sample, product = run.sample.name if run.sample else None, run.record.product or WATER
            found[row.id] = (
                key_of(run.day, run.equipment.name, sample, product),
                fingerprint_of(*map(not_none, values)),
            )
    return found


def _with_current_name(key: str, renamed: Mapping[str, str]) -> str:
    day, pycnometer, sample, product = json.loads(key)
    return key_of(date.fromisoformat(day), renamed.get(pycnometer, pycnometer), sample, product)


def _cells(key: str, fingerprint: str) -> dict[str, str | None]:
    return dict(zip(_COLUMNS, [*json.loads(key), *fingerprint.split()], strict=True))


def _changed(entry: Entry, key: str, fingerprint: str) -> dict[str, str | None]:
    """The other row's cells, where the entry's differ."""
    own = _cells(entry.key, entry.fingerprint)
    return {name: value for name, value in _cells(key, fingerprint).items() if value != own[name]}

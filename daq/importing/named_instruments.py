"""Match the instruments that a bench spreadsheet names to registered equipment."""

from collections.abc import Iterator
from datetime import date

from daq.equipment import certification, register
from daq.importing.history import list_runs
from daq.importing.rows import require_in_service_on
from daq.messages import Message, sentences, set_options
from daq.runs.run import Run
from daq.runs.validity import equipment_uses
from daq.spreadsheets.bench import INSTRUMENT_KINDS, BenchRow
from daq.spreadsheets.reader import Sheet
from db.records import Records
from db.schema import EquipmentRow

_MAX_NAMES_LISTED = 5


class NamedInstruments:
    """The balances and thermometers of one spreadsheet. An unregistered name is ignored."""

    def __init__(self, records: Records, sheet: Sheet) -> None:
        self._records, self._sheet = records, sheet
        self._kinds = [kind for kind in INSTRUMENT_KINDS if kind in sheet.positions]
        self._items: dict[tuple[str, str], EquipmentRow | None] = {}
        self._in_service: set[tuple[EquipmentRow, date]] = set()
        self._unregistered: dict[tuple[str, str], None] = {}  # in the order of the rows
        self._stored_differently: list[str] = []

    def are_named_in(self, row: BenchRow) -> bool:
        """Return whether a row names a registered instrument."""
        return bool(self._registered(row))

    def _registered(self, row: BenchRow) -> dict[str, EquipmentRow]:
        items = {}
        for kind in self._kinds:
            if name := row.record[kind]:
                if (kind, name) not in self._items:
                    item = register.equipment_named(self._records, name)
                    self._items[kind, name] = item if item and item.kind == kind else None
                if item := self._items[kind, name]:
                    items[kind] = item
        return items

    def of_new_row(self, row: BenchRow) -> dict[str, EquipmentRow]:
        """Return a row's registered instruments by kind. Report any that was out of service."""
        items = self._registered(row)
        for kind in self._kinds:
            if kind not in items and row.record[kind]:
                self._unregistered[kind, row.record[kind]] = None
            elif kind in items and (items[kind], row.day) not in self._in_service:
                with self._sheet.checking(row.record, kind):
                    require_in_service_on(self._records, items[kind], row.day)
                    self._in_service.add((items[kind], row.day))
        return items

    def compare_with_stored(self, row: BenchRow, run: Run) -> None:
        """Remember a stored run that does not have the instruments which its row now names."""
        stored = {use.item.id for use in equipment_uses(self._records, run)}
        if any(item.id not in stored for item in self._registered(row).values()):
            self._stored_differently.append(run.name)

    def notes(self) -> Iterator[str]:
        """Yield notes on applied corrections, on ignored names and on unchanged runs."""
        corrected = {
            item: None
            for item, day in self._in_service
            if (certificate := certification.certificate_in_force(self._records, item, day))
            and certification.correction_points(self._records, certificate.id)
        }
        for item in sorted(corrected, key=lambda item: item.id):
            yield Message(
                "pycnolab adds the calibration corrections of the {equipment} to the readings. If "
                "the spreadsheet's values already include these corrections, set the import to "
                "ignore the column '{kind}'.",
                set_options(column=f"{item.kind}="),
                equipment=register.kind_and_name(item),
                kind=item.kind,
            )
        for kind, name in list(self._unregistered)[:_MAX_NAMES_LISTED]:
            similar = register.similar_names(self._records, name)
            yield sentences(
                Message(
                    "No {kind} is registered as {name!r}. Rows with this name get no calibration "
                    "correction for the {kind}, and their results are not traceable.",
                    kind=kind,
                    name=name,
                ),
                Message("Similar names: {names}.", names=", ".join(similar)) if similar else None,
            )
        if self._stored_differently:
            yield Message(
                "The spreadsheet now names a balance or thermometer for {runs}. That instrument "
                "was not recorded when the rows were first imported. The stored results are not "
                "changed.",
                runs=list_runs(self._stored_differently),
            )

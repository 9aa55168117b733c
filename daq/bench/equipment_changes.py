"""Changes to equipment that reach the runs made with it. Each gives the runs that it reached."""

from collections.abc import Iterable
from datetime import date

from daq.bench.rework import rework, rework_all
from daq.bench.search import imported_since, load_run, stepped_under, stepped_with
from daq.equipment import certification, register
from daq.equipment.kinds import INSTRUMENTS
from daq.lab import text
from daq.lab.errors import Conflict, Refused
from daq.runs.run import Run
from daq.runs.standing import equipment_of, made_before
from db.ledger import Ledger
from db.records import Records
from db.rows import Row
from db.schema import EquipmentRow, ServiceChangeRow


def used_in(records: Records, item: EquipmentRow, since: date = date.min) -> list[Run]:
    runs = (load_run(records, run_id) for run_id in stepped_with(records, item, since))
    return [run for run in runs if not run.abandonment and item in equipment_of(records, run)]


def certify(ledger: Ledger, name: str, given: certification.Certificate) -> list[Run]:
    """What was made under a certificate that is struck out is worked out again under this one."""
    item = register.find(ledger, name)
    row = certification.certify(ledger, item, given)
    return _mend(ledger, item, f"certificate {certification.title(row)} replaces one struck out")


def retract(
    ledger: Ledger, name: str, number: str | None, reason: str, *, last: bool = False
) -> list[Run]:
    item, reason = register.find(ledger, name), text.line(reason, "The reason")
    row = certification.find(ledger, item, number, last=last)
    namesakes = (
        each for each in certification.struck_out(ledger, item) if each.number == row.number
    )
    _strike_out(ledger, row, namesakes, reason, f"certificate of {item.name} with that number")
    return _mend(ledger, item, reason)


def _strike_out(ledger: Ledger, row: Row, alike: Iterable[Row], reason: str, what: str) -> None:
    """A request that is sent twice must not go on to the next of its kind, which may be right."""
    for mark in map(ledger.retraction_of, alike):
        if mark and mark.id > row.id and mark.reason == reason:
            raise Conflict(
                f"One {what} has been struck out for that reason already. "
                "To strike out another, give it a reason of its own."
            )
    ledger.retract(row, reason)


def _mend(ledger: Ledger, item: EquipmentRow, reason: str) -> list[Run]:
    struck = {row.id for row in certification.struck_out(ledger, item)}
    run_ids = {run_id for each in struck for run_id in stepped_under(ledger, each)}
    if struck and item.kind not in INSTRUMENTS:
        run_ids |= {
            run.id for run in used_in(ledger, item) if run.result and run.basis_used in struck
        }
    return rework_all(ledger, sorted(run_ids), reason)


def correct(ledger: Ledger, name: str, given: register.Particulars, reason: str) -> list[Run]:
    item, reason = register.find(ledger, name), text.line(reason, "The reason")
    register.correct(ledger, item, given, reason)
    runs = used_in(ledger, ledger.get(EquipmentRow, item.id))
    figures = (given.scale_min, given.scale_max, given.division, given.nominal_g, given.glass)
    for run in runs if any(each is not None for each in figures) else ():
        follows = run.sample and not given.glass  # from its calibration
        if run.result and not run.withdrawal and not follows:
            rework(ledger, run.id, reason)
    return [load_run(ledger, run.id) for run in runs]


def withdraw(
    ledger: Ledger, name: str, reason: str, void_since: date | None, *, results_stand: bool = False
) -> list[Run]:
    item = register.find(ledger, name)
    if void_since and void_since > text.today():
        raise Refused(
            f"{void_since} is in the future, so no result was made since. Check the date."
        )
    register.withdraw(ledger, item, reason, void_since, results_stand=results_stand)
    return _voided(ledger, item, register.last_withdrawal(ledger, item))


def undo_withdrawal(ledger: Ledger, name: str, reason: str) -> list[Run]:
    """Strike out the last withdrawal, so that what it made void stands again."""
    item = register.find(ledger, name)
    change = register.last_withdrawal(ledger, item)
    alike, reason = (
        register.service_changes(ledger.as_written, item),
        text.line(reason, "The reason"),
    )
    _strike_out(ledger, change, alike, reason, f"withdrawal of {item.name}")
    return _voided(ledger, item, change)


def _voided(records: Records, item: EquipmentRow, change: ServiceChangeRow) -> list[Run]:
    if change.void_since is None:
        return []
    runs = used_in(records, item, change.void_since)
    if item.kind in INSTRUMENTS:  # a sheet names none, so its runs are in doubt
        runs += (load_run(records, each) for each in imported_since(records, change.void_since))
    return [run for run in runs if made_before(run, change)]

"""A LIMS's list of samples, read from a sheet, so that no sample's ID is typed again."""

import re
from dataclasses import asdict, replace
from datetime import date
from typing import NamedTuple

from typing_extensions import TypedDict

from daq.lab import text
from daq.lab.folder import Lab
from daq.methods import products
from daq.runs.sample_names import sample_named
from daq.samples.details import Details, describe, details_of
from daq.samples.registering import lookalike_warnings, require_same_sample, split_command
from daq.samples.reuse import earlier_use, unused_id
from daq.samples.specs import find_spec
from daq.spreadsheets import asides
from daq.spreadsheets.cells import Formatted, WorkbookNumber
from daq.spreadsheets.reader import (
    Column,
    Kind,
    Record,
    Sheet,
    SheetError,
    SheetOptions,
    Upload,
    read_sheet,
)
from daq.spreadsheets.reading import Reading
from db.ledger import Ledger
from db.records import Records
from db.schema import RunRow, SampleRow

MOST_SAMPLES = 5000
_DIGITS_KEPT = 15
_REMARK = re.compile(r"^#\s|:$|(\S+ ){5}|^\W+$").search
_LIKE_A_DATE = re.compile(  # as a spreadsheet writes one into a CSV file
    r"(\d\d?-)?(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(-\d\d)?|\d\d?[/.]\d\d?[/.]20\d\d"
).fullmatch


def _detail(name: str, *aliases: str, kind: Kind = Kind.TEXT) -> Column:
    return Column(name, kind, aliases, required=False)


COLUMNS = (
    Column(
        "sample",
        aliases=("sample id", "sample name", "sample no", "sample number", "lims id", "id"),
        shared=False,
    ),
    _detail("product", "sample type", "material"),
    _detail("customer", "client"),
    _detail("contact"),
    _detail("tank"),
    _detail("lot", "batch"),
    _detail("condition", "sample condition"),
    _detail("sampled_by", "sampler"),
    _detail("sampled_on", "sampled", "date sampled", "sampling date", kind=Kind.DATE),
    _detail("received_on", "received", "date received", kind=Kind.DATE),
    _detail("spec", "specification"),
)


class WorkList(TypedDict):
    """The samples' names: those that are new, those that got more details, and the rest."""

    added: list[str]
    completed: list[str]
    known: list[str]
    dry_run: bool
    notes: list[str]
    reading: Reading


class _Entry(NamedTuple):
    record: Record
    name: str
    details: Details


def read_work_list(
    lab: Lab, file: Upload, options: SheetOptions | None = None, *, dry_run: bool = False
) -> WorkList:
    """All or nothing. It adds details, and never changes one: the lab may have corrected it."""
    sheet = read_sheet(file, COLUMNS, options)
    entries = _entries(sheet)
    with lab.store.drafting(lab.operator) as draft:
        done = _enter(draft, sheet, entries)
        notes = [*sheet.notes, *_about_names(draft, done)]
    if not dry_run and (done["added"] or done["completed"]):
        with lab.writing() as ledger:
            done = _enter(ledger, sheet, entries)
    return {**done, "dry_run": dry_run, "notes": notes}


def _entries(sheet: Sheet) -> list[_Entry]:
    entries: dict[str, _Entry] = {}
    for record in sheet.records():
        values = dict(record.values)
        with sheet.checking(record, "sample"):
            name = text.name(values.pop("sample"), "The sample's name")
        with sheet.checking(record, "product"):
            values["product"] = values["product"] and products.product_named(values["product"])
        if _is_a_remark(record):
            why = "this looks like a remark. Delete it, or if it is a sample, give its product."
            sheet.complain(record, "sample", why)
        if _is_garbled(record.cells[sheet.positions["sample"]]):
            why = "a spreadsheet has taken this ID for a number or a date. Enter it as text."
            sheet.complain(record, "sample", why)
        if record.row in sheet.faulty:
            continue
        entry = _Entry(record, name, Details(**values))
        first = entries.setdefault(name, entry)
        if first.details != entry.details:  # a LIMS may give a row to each of a sample's tests
            sheet.complain(record, "sample", f"row {first.record.row} has it with other details.")
        if len(entries) > MOST_SAMPLES:
            raise SheetError(sheet.name, f"it has over {MOST_SAMPLES:,} samples. Split it.")
    if not (entries or sheet.problems):
        raise SheetError(sheet.name, "it lists no sample.", sheet.notes, sheet.reading())
    return list(entries.values())


def _is_a_remark(record: Record) -> bool:
    """With no number in a row to go by, a line under the table reads as a sample's name."""
    words = record["sample"]
    is_alone = len(asides.filled(record.cells)) == 1 or words.endswith(":")
    return is_alone and bool(_REMARK(words) or (" " in words and asides.is_signature(words)))


def _is_garbled(cell: str) -> bool:
    """As 1E5 becomes 1.00E+05, 3-17 a day in March, and a long number loses its end."""
    if isinstance(cell, Formatted) and (
        isinstance(cell.look.value, date) or "E+" in cell.look.layout
    ):
        return True
    is_too_long = isinstance(cell, WorkbookNumber) and len(cell) > _DIGITS_KEPT
    return is_too_long or bool(re.fullmatch(r"\d([.,]\d+)?E\+\d+", cell.strip()))


def _enter(ledger: Ledger, sheet: Sheet, entries: list[_Entry]) -> WorkList:
    done: WorkList = {
        "added": [],
        "completed": [],
        "known": [],
        "dry_run": True,
        "notes": [],
        "reading": sheet.reading(),
    }
    for record, name, details in entries:
        known, before = sample_named(ledger, name), ledger.head()
        with sheet.checking(record, "spec"):
            details = replace(details, spec=details.spec and find_spec(ledger, details.spec).name)
        for key, held in asdict(details_of(ledger, known.id)).items() if known else ():
            if held and getattr(details, key) not in (None, held):
                sheet.complain(
                    record,
                    key,
                    f"{name} is on record with {held}. A new sample needs its own ID, such as "
                    f"{unused_id(ledger, name)}. Otherwise correct the spreadsheet, or correct the "
                    "sample with `pycnolab sample add`.",
                )
        if record.row not in sheet.faulty:
            with sheet.checking(record, None):
                if known:
                    require_same_sample(ledger, known, _new_details(ledger, known, details))
                describe(ledger, name, details)
        is_the_same = ledger.head() == before
        done["known" if is_the_same else "completed" if known else "added"].append(name)
    sheet.raise_problems()
    return done


def _new_details(records: Records, sample: SampleRow, details: Details) -> Details:
    stored = asdict(details_of(records, sample.id))
    return Details(**{key: value for key, value in asdict(details).items() if not stored[key]})


def _about_names(records: Records, done: WorkList) -> list[str]:
    notes = []
    for name in (*done["added"], *done["completed"], *done["known"]):
        sample = sample_named(records, name)
        if _LIKE_A_DATE(name):
            notes.append(f"{name} looks like a date. See that no spreadsheet has made it one.")
        if sample and records.latest(RunRow.sample_id, sample.id):
            notes.append(f"{name} has been measured already, and is not put on the list again.")
            if name in done["completed"] and (use := earlier_use(records, sample)):
                notes.append(
                    f"Details were added to sample {name}, which {use}. If they describe a new "
                    f"sample, move them to a new ID: {split_command(sample)}."
                )
        elif sample:
            notes += lookalike_warnings(records, sample)
    return notes

"""Register samples from a LIMS work list, so that nobody has to enter a sample ID twice."""

import re
from collections.abc import Iterator
from dataclasses import asdict, replace
from datetime import date
from typing import NamedTuple

from typing_extensions import TypedDict

from daq.cargo.status_changes import examine_staged, store_staged
from daq.lab import text
from daq.lab.folder import Lab
from daq.lab.sample_fields import FIELD_LABELS, LEVELS, SAMPLE_FIELDS
from daq.messages import Message, Operation, sentences, suggest
from daq.runs.product_lookup import resolve_product
from daq.runs.sample_lookup import sample_named
from daq.samples.details import Details, details_of, store_details, with_stored_spellings
from daq.samples.registering import lookalike_warnings, require_same_sample
from daq.samples.reuse import find_earlier_use, unused_id
from daq.samples.specs import find_spec
from daq.spreadsheets import non_data_rows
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
from daq.spreadsheets.summary import ReadingSummary
from db.ledger import Ledger
from db.records import Records
from db.schema import RunRow, SampleRow

_MAX_SAMPLES = 5000
_SPREADSHEET_DIGITS = 15
_KEPT_FIELDS = ("vessel", "seal", "remarks")
_matches_remark = re.compile(r"^#\s|:$|(\S+ ){5}|^\W+$").search
_matches_date = re.compile(  # the formats in which spreadsheet programs write dates to CSV
    r"(\d\d?-)?(Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(-\d\d)?|\d\d?[/.]\d\d?[/.]20\d\d"
).fullmatch


COLUMNS = (
    Column(
        "sample",
        aliases=("sample id", "sample name", "sample no", "sample number", "lims id", "id"),
        shared=False,
    ),
    *(
        Column(
            field.name,
            Kind.DATE if field.kind == "date" else Kind.TEXT,
            field.headings,
            required=False,
        )
        for field in SAMPLE_FIELDS
    ),
)


class WorkList(TypedDict):
    """The outcome of importing a list of samples from a LIMS.

    `added` has the IDs of new samples. `completed` has the IDs of registered samples that received
    further details. `known` has the IDs of registered samples that did not change.
    """

    added: list[str]
    completed: list[str]
    known: list[str]
    dry_run: bool
    notes: list[str]
    reading: ReadingSummary


class _Entry(NamedTuple):
    record: Record
    name: str
    details: Details


def read_work_list(
    lab: Lab, file: Upload, options: SheetOptions | None = None, *, dry_run: bool = False
) -> WorkList:
    """Register all the samples in a spreadsheet, or none if any row has a problem.

    Missing details are added. Stored details are never changed, because the laboratory may have
    corrected them.
    """
    sheet = read_sheet(file, COLUMNS, options)
    with lab.reading() as records:
        entries = _read_entries(records, sheet)
    with lab.store.staging(lab.operator) as draft:
        head, outcome = draft.head(), _store_entries(draft, sheet, entries)
        notes = [*sheet.notes, *_notes_on_ids(draft, outcome)]
        if outcome["completed"]:  # a specification can give a certified sample a warning
            effects = examine_staged(lab, draft, head)
            effects.add_warnings(draft)
            notes += effects.notes(draft)
    if not dry_run and (outcome["added"] or outcome["completed"]):

        def change(ledger: Ledger) -> tuple[()] | None:
            nonlocal outcome
            outcome = _store_entries(ledger, sheet, entries)
            return () if outcome["completed"] else None

        store_staged(lab, change)
    return {**outcome, "dry_run": dry_run, "notes": notes}


def _read_entries(records: Records, sheet: Sheet) -> list[_Entry]:
    entries: dict[str, _Entry] = {}
    for record in sheet.records():
        values = dict(record.values)
        with sheet.checking(record, "sample"):
            name = text.parse_name(values.pop("sample"), "The sample ID")
        with sheet.checking(record, "product"):
            values["product"] = values["product"] and resolve_product(records, values["product"])
        if _is_remark(record):
            reason = (
                "This row seems to be a remark, not a sample. Delete the row, or enter the "
                "sample's product."
            )
            sheet.add_problem(record, "sample", reason)
        if _was_converted(record.cells[sheet.positions["sample"]]):
            reason = (
                "The spreadsheet program converted this sample ID to a number or a date. Format "
                "the cell as text, and enter the ID again."
            )
            sheet.add_problem(record, "sample", reason)
        if record.row in sheet.faulty:
            continue
        entry = _Entry(record, name, _usable_details(sheet, Details(**values)))
        first = entries.setdefault(name, entry)
        # A LIMS may write one row for each test of a sample.
        if first.details != _keeping_optional(sheet, name, first.details, entry.details):
            reason = Message(
                "Row {row} has the same sample ID as this row, but different sample details. "
                "Correct one of the two rows.",
                row=first.record.row,
            )
            sheet.add_problem(record, "sample", reason)
        if len(entries) > _MAX_SAMPLES:
            reason = Message(
                "The file has more than {limit:,} samples. Split the file.", limit=_MAX_SAMPLES
            )
            raise SheetError(sheet.name, reason)
    if not (entries or sheet.problems):
        raise SheetError(sheet.name, "The file lists no samples.", sheet.notes, sheet.reading())
    return list(entries.values())


def _add_note(sheet: Sheet, note: str) -> None:
    if note not in sheet.further_notes:
        sheet.further_notes.append(note)


def _usable_details(sheet: Sheet, details: Details) -> Details:
    """Omit a "set" or a "level" that is not about a tank, such as a test set or a priority."""
    if details.set and "level" not in sheet.positions:
        _add_note(
            sheet,
            (
                'The sample sets were not read, because there is no column "level". That column '
                "states where in the tank each sample was taken, such as top, middle or bottom."
            ),
        )
        details = replace(details, set=None)
    if details.level and not details.set and details.level.strip().casefold() not in LEVELS:
        template = (
            "The sampling level “{level}” was ignored, because it is not one of these levels: "
            "{levels}."
        )
        _add_note(sheet, Message(template, level=details.level, levels=", ".join(LEVELS)))
        details = replace(details, level=None)
    return replace(details, remarks=details.remarks and " ".join(details.remarks.split()))


def _keeping_optional(sheet: Sheet, name: str, kept: Details, other: Details) -> Details:
    """Return `other` with the vessel, the seal number and the remarks of `kept`.

    These three can differ between the rows of one sample, so a difference gives only a note.
    """
    for key in _KEPT_FIELDS:
        if getattr(other, key) not in (None, getattr(kept, key)):
            note = Message(
                'Sample {name} has more than one value for "{label}", but only one value can be '
                "kept. The value “{value}” was not stored. Check the sample's details.",
                name=name,
                label=FIELD_LABELS[key],
                value=getattr(other, key),
            )
            _add_note(sheet, note)
    return replace(other, **{key: getattr(kept, key) for key in _KEPT_FIELDS})


def _is_remark(record: Record) -> bool:
    """Return whether a row looks like a comment.

    A work list has no numeric column, so a line below the table would be read as a sample ID.
    """
    cell = record["sample"]
    is_alone = len(non_data_rows.non_empty_texts(record.cells)) == 1 or cell.endswith(":")
    return is_alone and bool(
        _matches_remark(cell) or (" " in cell and non_data_rows.is_signature(cell))
    )


def _was_converted(cell: str) -> bool:
    """Return whether a spreadsheet program converted an ID to a number or a date.

    For example, 1E5 becomes 1.00E+05, 3-17 becomes a day in March, and a long number loses digits.
    """
    if isinstance(cell, Formatted) and (
        isinstance(cell.cell_format.value, date) or "E+" in cell.cell_format.layout
    ):
        return True
    is_too_long = isinstance(cell, WorkbookNumber) and len(cell) > _SPREADSHEET_DIGITS
    return is_too_long or bool(re.fullmatch(r"\d([.,]\d+)?E\+\d+", cell.strip()))


def _store_entries(ledger: Ledger, sheet: Sheet, entries: list[_Entry]) -> WorkList:
    """Store the entries, and return the outcome. Raises SheetError if any row has a problem."""
    outcome: WorkList = {
        "added": [],
        "completed": [],
        "known": [],
        "dry_run": True,
        "notes": [],
        "reading": sheet.reading(),
    }
    for record, name, details in entries:
        sample, before = sample_named(ledger, name), ledger.head()
        with sheet.checking(record, "spec"):
            details = replace(details, spec=details.spec and find_spec(ledger, details.spec).name)
        with sheet.checking(record, "level"):
            details = with_stored_spellings(ledger, details)
        known = asdict(details_of(ledger, sample.id)) if sample else {}
        kept = replace(details, **{key: known[key] for key in _KEPT_FIELDS if known.get(key)})
        details = _keeping_optional(sheet, name, kept, details)
        for key, stored in known.items():
            if stored and getattr(details, key) not in (None, stored):
                reason = Message(
                    "Sample {name} is already registered with a different value in this column "
                    "({stored}). If this row is a new sample, give it its own ID, such as "
                    "{new_id}. Otherwise, correct the spreadsheet or the sample's details.",
                    suggest(Operation.ADD_SAMPLE, name),
                    name=name,
                    stored=stored,
                    new_id=unused_id(ledger, name),
                )
                sheet.add_problem(record, key, reason)
        if record.row not in sheet.faulty:
            with sheet.checking(record, None):
                if sample:
                    require_same_sample(ledger, sample, _new_details(ledger, sample, details))
                store_details(ledger, name, details)
        is_unchanged = ledger.head() == before
        outcome["known" if is_unchanged else "completed" if sample else "added"].append(name)
    sheet.raise_problems()
    return outcome


def _new_details(records: Records, sample: SampleRow, details: Details) -> Details:
    stored = asdict(details_of(records, sample.id))
    return Details(**{key: value for key, value in asdict(details).items() if not stored[key]})


def _notes_on_ids(records: Records, outcome: WorkList) -> Iterator[str]:
    for name in (*outcome["added"], *outcome["completed"], *outcome["known"]):
        sample = sample_named(records, name)
        if _matches_date(name):
            yield Message(
                "The sample ID {name} has the form of a date. Check that a spreadsheet program "
                "has not changed the ID.",
                name=name,
            )
        if sample and records.latest(RunRow.sample_id, sample.id):
            yield Message(
                "Sample {name} has already been measured, and is not added to the work list again.",
                name=name,
            )
            if name in outcome["completed"] and (use := find_earlier_use(records, sample)):
                advice = Message(
                    "The spreadsheet added details, such as a customer or a tank, to the existing "
                    "sample {name}. If these details belong to a new sample, split {name} into two "
                    "samples with different IDs.",
                    suggest(Operation.CORRECT_SAMPLE, sample.name, split_to=None),
                    name=name,
                )
                yield sentences(use.message, advice)
        elif sample:
            yield from lookalike_warnings(records, sample)

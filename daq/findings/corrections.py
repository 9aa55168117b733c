"""Findings about what was corrected."""

from collections.abc import Iterator

from daq.equipment import certification
from daq.lab.findings import Finding, Topic, ask, stop, tell
from daq.lab.local_time import recorded_on
from daq.messages import Message
from daq.runs.advice import JUSTIFY, MEASURE_AGAIN, replace_run
from daq.runs.run import Run
from daq.runs.standing import equipment_of
from daq.runs.steps import KNOCK_ON
from db.records import Records, revised_value
from db.rows import TABLES, linked_table
from db.schema import (
    EquipmentCertificateRow,
    EquipmentRow,
    InstrumentRow,
    RetractionRow,
    RevisionRow,
    SampleRow,
    StepRow,
)

_WORDS = {
    "certificate_id": "instrument's certificate",
    "correction": "instrument's correction",
    "instrument_id": "equipment",
    "sample_id": "sample",
    "equipment_id": "apparatus",
    "scale_min": "lowest mark",
    "scale_max": "highest mark",
    "nominal_g": "nominal mass",
    "cell_c": "cell's temperature",
    "room": "room's air",
}


def in_words(records: Records, revision: RevisionRow) -> str:
    kind, name = TABLES[revision.table_name], revision.column_name
    row, what = records.get(kind, revision.record_id), _WORDS.get(name, name.replace("_", " "))
    if isinstance(row, StepRow):
        what += f" at {row.name}" + (f" {row.filling}" if row.filling else "")
    elif isinstance(row, EquipmentRow):
        what += f" of {row.name}"

    def shown(text: str | None) -> str:
        linked = linked_table(kind.table.c[name])
        match records.optional(linked, revised_value(revision, text)) if linked else None:
            case EquipmentCertificateRow() as certificate:
                return certification.title(certificate)
            case SampleRow() | EquipmentRow() as named:
                return named.name
            case InstrumentRow() as instrument:
                return records.get(EquipmentRow, instrument.equipment_id).name
        if text and name == "correction":
            return f"{float(text):+.3g}"
        return text or "none"

    change = f"from {shown(revision.old)} to {shown(revision.new)}"
    return f"The {what} was corrected {change}, by {_signed(records, revision)}"


def behind(records: Records, run: Run) -> list[RevisionRow]:
    """The corrections of the run, of its steps, and of its equipment's particulars."""
    of_equipment = (
        each
        for item in equipment_of(records, run)
        for each in records.revisions_of(item)
        if each.id > run.id and each.column_name not in ("name", "location")
    )
    return [*run.revisions(records), *of_equipment]


def changes(records: Records, run: Run) -> Iterator[Finding]:
    if not records.has_corrections:
        return
    for revision in behind(records, run):
        if revision.column_name not in KNOCK_ON:
            yield tell("corrected", in_words(records, revision), Topic.CORRECTION)
        elif revision.column_name == "certificate_id":  # the trace has each step's own figures
            now = records.optional(EquipmentCertificateRow, revised_value(revision, revision.new))
            yield _worked_out_again(records, now, revision)
    for why in run.reworkings(records):
        basis = run.basis_used if run.certified else None
        yield _worked_out_again(records, records.optional(EquipmentCertificateRow, basis), why)
    for mark, undone in run.struck_marks(records):
        fact = (
            f"It was set aside ({mark.reason}), and reinstated by {undone.operator}. "
            f"Reason: {undone.reason}"
        )
        yield tell("reinstated", fact, Topic.CORRECTION)


def _worked_out_again(
    records: Records, under: EquipmentCertificateRow | None, why: RevisionRow | RetractionRow
) -> Finding:
    how = "from what was in force on its day"
    if under:
        item = records.get(EquipmentRow, under.equipment_id)
        how = f"with the corrections of {item.name} ({certification.title(under)})"
    fact = f"It was worked out again {how}, by {_signed(records, why)}"
    return tell("corrected", fact, Topic.CORRECTION)


def _signed(records: Records, row: RevisionRow | RetractionRow) -> str:
    return f"{row.operator} on {recorded_on(records, row)}. Reason: {row.reason}"


def was_overturned(records: Records, run: Run) -> bool:
    """Whether a correction turned its negative verdict into a pass."""
    earlier = [run.as_it_stood(records, result) for result in run.results[:-1]]
    earlier = [each for each in earlier if not _named_the_wrong_weight(records, each, run)]
    if not (run.result and run.passed) or all(each.passed for each in earlier):
        return False
    return not (earlier[0].passed and earlier[0].summary() == run.summary())  # back as it first was


def _named_the_wrong_weight(records: Records, earlier: Run, now: Run) -> bool:
    """Return whether a balance check failed only because another check weight was selected.

    No balance is wrong by the difference between two check weights, so that failure is no evidence
    against the balance, provided that the reading itself is unchanged.
    """
    return (
        earlier.equipment.id != now.equipment.id
        and any(finding.code == "wrong-weight" for finding in earlier.own_findings(records))
        and earlier.last_step.value == now.last_step.value
    )


def overturned_verdict(records: Records, run: Run) -> Iterator[Finding]:
    if was_overturned(records, run):
        fact = f"The {run.headline} first failed, and passes only since it was corrected."
        if run.as_it_stood(records, run.results[0]).passed:
            fact = (
                f"The {run.headline} failed after one data correction, "
                "and passes only after a further data correction."
            )
        advice = (
            "Compare the data correction with the original notes. If the notes do not confirm "
            f"the correction, {replace_run(run)}. {JUSTIFY}"
        )
        yield ask("verdict-overturned", fact, advice)


def outdated_result(records: Records, run: Run) -> Iterator[Finding]:
    """A correction that could not be carried through to this result."""
    if not (run.result and records.has_corrections):
        return
    if any(each.id > run.found.id for each in run.revisions(records)):
        advice = (
            "If a reading or a calibration correction was entered incorrectly, correct the entry. "
            f"Otherwise, {replace_run(run)}."
        )
        yield stop(
            "outdated", "The result could not be worked out from its corrected values.", advice
        )
    if (line := run.rests_on(records)) and line.found.id != run.basis_used:
        why = "is now a rejection" if not line.passed else "no longer gives this result"
        what = "calibration" if line.withdrawable else "check"
        advice = (
            f"If a value of {line.name} is still wrong, correct the value. "
            f"Otherwise, complete a new {what} that passes, {MEASURE_AGAIN}."
        )
        yield stop(
            "outdated",
            Message(
                "Its {what}, {line}, was corrected and {why}.", what=what, line=line.name, why=why
            ),
            advice,
        )

"""The audit trail, a page at a time and in words. `export` gives all of it, as it is stored."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from heapq import nlargest
from typing import NamedTuple

from sqlalchemy import select

from daq.cargo.records import name_of as report_name_of
from daq.documents.certificates.register import CERTIFICATES
from daq.equipment import certification
from daq.lab.errors import Refused
from daq.lab.jsonable import to_jsonable
from daq.procedures import PROCEDURES
from daq.runs.history import name_of
from db import schema
from db.records import LAST_ID, Records
from db.rows import TABLES, Row, linked_table
from db.schema import CertificateRow, ledger

_FINE_GRAIN = ("readings", "sheet_rows", "calibration_points", "certificate_sources")
_SECOND_THOUGHTS = ("revisions", "retractions", "repeats", "deviations")
SUBJECTS = {
    "All but raw readings": tuple(name for name in TABLES if name not in _FINE_GRAIN),
    "Corrections and deviations": (*_SECOND_THOUGHTS, "abandonments", "withdrawals", "exclusions"),
    "Reviews and certificates": ("handovers", "certificates", "answers", "certificate_withdrawals"),
    "Equipment": ("equipment", "equipment_certificates", "service_changes", "calibrations"),
    "People, settings and events": (
        *("accounts", "account_states", "account_names", "tokens", "token_revocations", "events"),
    ),
    "The LIMS": ("changes", "lims_files"),
    "Everything": tuple(TABLES),
}
# A name in braces is a column, or what it links to. A part in brackets is left out if one is empty.
_WORDS = {
    "events": "{message}",
    "files": "Kept the file {name}.",
    "revisions": "Corrected {record}: {column_name} from {old} to {new}. Reason: {reason}",
    "retractions": "Struck out {record}. Reason: {reason}",
    "equipment": "Registered the {kind} {name}[, serial number {serial_number}].",
    "equipment_certificates": (
        "Recorded a certificate of {equipment}[: {number}][, by {issuer}][, due {due_on}]."
    ),
    "service_changes": "{equipment} is in service: {in_service}. Reason: {reason}",
    "instruments": "Found {equipment}[ on {port}][: {model}][, serial number {serial_number}].",
    "instrument_commands": "{instrument}: {command}.[ {failure}]",
    "samples": "Registered the sample {name}.",
    "handovers": "Handed {sample} over ({desk}): {comment}",
    "check_liquids": "Made {sample} a check liquid of {density_20c_g_ml} g/mL.",
    "runs": "Started R-{number}, a {kind} run with {equipment}[, of {sample} ({product})].",
    "steps": "{step}: {seen}[ Not counted: {failure}]",
    "deviations": "A deviation at {step}: {text}[ Reason: {reason}]",
    "repeats": "Set {step} aside, to do it again. Reason: {reason}",
    "waits": "{run} began a wait.",
    "zero_checks": "After {step}, the empty pan read {reading_g} g.",
    "abandonments": "Abandoned {run}. Reason: {reason}",
    "withdrawals": "Withdrew {run}. Reason: {reason}",
    "exclusions": "Left {run} out of its sample's result. Reason: {reason}",
    "calibrations": "{run}: {equipment} is {verdict}.",
    "determinations": (
        "{run} gave its result:[ {density_g_ml} g/mL at {temperature_c} °C.]"
        "[ {density_20c_g_ml} g/mL at 20 °C.]"
    ),
    "volumes": "{run}: {equipment} is {verdict}, with {volume_20c_ml} mL at 20 °C.",
    "water_checks": "{run}: {meter} was off by {error_g_ml} g/mL. Passed: {passed}.",
    "balance_checks": "{run}: {balance} was off by {error_mg} mg. Passed: {passed}.",
    "imports": "Imported {file}.",
    "accounts": "Added the account {name}.",
    "account_states": "Set the password, role or state of {account}: {role}; enabled: {enabled}.",
    "account_names": "Set how {account} is named[: {full_name}][, {title}].",
    "tokens": "Made the token {label}, for {account}.",
    "token_revocations": "Revoked the token {token}.",
    "certificates": (
        "Issued certificate {number}, for {sample}: {density_g_ml} g/mL at {temperature_c} °C."
        "[ It replaces {supersedes}. Reason: {amendment_reason}]"
    ),
    "certificate_withdrawals": "Withdrew {certificate}. Reason: {reason}",
    "answers": "Issued {certificate} in spite of this: {finding} Answer: {reason}",
    "conversions": "Recorded the cargo weight V-{number}, for {reference}.",
    "changes": "Put change {number} in the feed: [{certificate} ][{report} ]{kind}.[ {reason}]",
    "lims_files": "Wrote {name} to the LIMS folder. A result in it: {has_result}.[ {remark}]",
}
_ACTIONS = {each.name: each for procedure in PROCEDURES.values() for each in procedure.actions}


class Entry(NamedTuple):
    seq: int
    recorded_at: datetime
    operator: str
    words: str


def entries(
    records: Records,
    subject: str,
    limit: int,
    *,
    before: int = LAST_ID,
    operator: str | None = None,
    until: date | None = None,
) -> list[Entry]:
    """The latest first."""
    if subject not in SUBJECTS:
        raise Refused("The subject must be one of: {subjects}.", subjects="; ".join(SUBJECTS))
    found: list[tuple[int, str]] = []
    for table in SUBJECTS[subject]:
        kind = TABLES[table]
        query = select(kind.id).where(kind.id < before).order_by(kind.id.desc()).limit(limit)
        if operator:
            query = query.where(kind.table.c.operator.collate("NOCASE") == operator)
        if until:
            day = min(max(until, date(1971, 1, 1)), date(2999, 1, 1))  # as far as Windows can count
            query = query.where(kind.recorded_at <= datetime.combine(day, time.max).astimezone())
        found += ((each, table) for each in records.values(query))
    written = records.as_written
    rows = (written.get(TABLES[table], each) for each, table in nlargest(limit, found))
    return [Entry(row.id, row.recorded_at, row.operator, _told(written, row)) for row in rows]


def _told(records: Records, row: Row) -> str:
    facts = dict(_facts(records, row))
    if isinstance(row, CertificateRow):
        facts["density_g_ml"], facts["temperature_c"] = map(str, row.certified)
    if (words := _WORDS.get(row.table.name)) is None:
        listed = (f"{_words(name)} {value}" for name, value in facts.items())
        return f"{_words(row.table.name).capitalize()}: {', '.join(listed)}."
    words = re.sub(
        r"\[(.*?)\]",
        lambda part: part[1] * all(name in facts for name in re.findall(r"{(\w+)}", part[1])),
        words,
    )
    return words.format_map(defaultdict(lambda: "nothing", facts))


def _facts(records: Records, row: Row) -> Iterator[tuple[str, str]]:
    for name, value in row.stated.items():
        column = row.table.c[name]
        if value is None or isinstance(value, dict | list) or column.info.get("secret"):
            continue
        if kind := linked_table(column):
            yield name.removesuffix("_id"), _name(records, kind, value)
        elif column is not schema.FileRow.content:
            yield name, _value(value)
    if isinstance(row, schema.StepRow):
        yield "step", _name(records, schema.StepRow, row.id)
        yield "seen", _ACTIONS[row.name].in_words(row)
    if isinstance(row, schema.RevisionRow | schema.RetractionRow):
        yield "record", _name_of_record(records, row.record_id)
    if isinstance(row, schema.RevisionRow):
        yield "column_name", _words(row.column_name.removesuffix("_id"))
        if kind := linked_table(TABLES[row.table_name].table.c[row.column_name]):
            ids = {"old": row.old, "new": row.new}
            yield from ((key, _name(records, kind, int(each))) for key, each in ids.items() if each)


def _name_of_record(records: Records, record_id: int) -> str:
    (table,) = records.values(select(ledger.c.table_name).where(ledger.c.seq == record_id))
    return _name(records, TABLES[table], record_id)


def _name(records: Records, kind: type[Row], record_id: int) -> str:
    if kind is schema.FileRow:
        return getattr(records.file_without_content(record_id), "name", "")
    match row := records.get(kind, record_id):
        case schema.RunRow():
            return name_of(row)
        case schema.StepRow():
            return f"“{_ACTIONS[row.name].title}” of {_name(records, schema.RunRow, row.run_id)}"
        case schema.CertificateRow():
            return CERTIFICATES.name_of(row)
        case schema.ReportRow():
            return report_name_of(row)
        case schema.EquipmentCertificateRow():
            item = _name(records, schema.EquipmentRow, row.equipment_id)
            entry = certification.entry_number(records, row)
            return f"entry {entry} of {item} ({certification.title(row)})"
        case schema.CheckLiquidRow():
            return f"the use of {_name(records, schema.SampleRow, row.sample_id)} as a check liquid"
        case schema.RetractionRow():
            return f"the retraction of {_name_of_record(records, row.record_id)}"
        case schema.TokenRow():
            return row.label
    return str(getattr(row, "name", f"record {record_id} among the {_words(kind.table.name)}"))


def _value(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.6g}"
        case bytes():
            return repr(value)[2:-1]
    return str(to_jsonable(value))


def _words(name: str) -> str:
    return name.replace("_", " ")

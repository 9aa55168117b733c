"""Describe the audit trail in sentences, one page at a time. `export` gives the stored form."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, datetime, time
from heapq import nlargest
from typing import Any, NamedTuple

from sqlalchemy import select

from daq.cargo.document_types import REGISTERS
from daq.equipment import certification
from daq.lab.errors import Refused
from daq.lab.jsonable import to_jsonable
from daq.lab.labels import key_label, status_label
from daq.lab.sample_fields import SAMPLE_FIELDS
from daq.procedures import ACTIONS_BY_NAME, PART_LINKS, PROCEDURES, TESTED_EQUIPMENT_LINKS
from daq.quality import proficiency
from daq.quality.uncertainty_inputs import input_name_and_unit
from daq.runs.history import format_run_name
from daq.samples.handovers import HANDOVER_TEXTS, Assignee
from daq.tanks import register as tanks
from db import schema
from db.records import MAX_RECORD_ID, Records
from db.rows import TABLES, Row, linked_table
from db.schema import CertificateRow, ledger

_RAW_DATA_TABLES = (
    *(
        "readings",
        "sheet_rows",
        "tank_table_pages",
        "certificate_sources",
        "method_verification_sources",
    ),
    *(link.table.name for link in PART_LINKS),
)
SUBJECTS = {
    "All records except raw readings": tuple(
        name for name in TABLES if name not in _RAW_DATA_TABLES
    ),
    "Data corrections and deviations": (
        *("revisions", "retractions", "repeats", "deviations"),
        *("abandonments", "withdrawals", "exclusions"),
    ),
    "Reviews and certificates": ("handovers", "certificates", "answers", "certificate_withdrawals"),
    "Equipment": (
        *("equipment", "equipment_certificates", "service_changes"),
        *(result_table.table.name for result_table in TESTED_EQUIPMENT_LINKS),
    ),
    "Users, settings and events": (
        *("accounts", "account_states", "account_names", "tokens", "token_revocations", "events"),
    ),
    "LIMS": ("changes", "lims_files"),
    "Everything": tuple(TABLES),
}
# A name in braces is a column, or the record that the column links to. A part in square brackets is
# omitted if any of its names has no value.
_TEMPLATES = {
    "events": "{message}",
    "custom_products": (
        "{change} the custom product {name}[, with a curve from {file}]"
        "[, with the density correction factor {correction_factor_g_ml_per_c} g/mL per °C "
        "(source: {source})].[ Reason: {reason}]"
    ),
    "files": "Stored the file {name}.",
    "revisions": "Corrected {record}: {column_name} from {old} to {new}. Reason: {reason}",
    "retractions": "Marked {record} as entered in error. Reason: {reason}",
    "equipment": "Registered the {kind} {name}[, serial number {serial_number}].",
    "equipment_certificates": (
        "Recorded a calibration certificate of {equipment}[: {number}][, issued by {issuer}]"
        "[, due on {due_on}][, with a volume of {volume_20c_ml} mL at 20 °C]."
    ),
    "service_changes": (
        "Changed the service status of {equipment}. In service: {in_service}. Reason: {reason}"
    ),
    "instruments": (
        "Identified {equipment}[ on {port}][: {model}][, serial number {serial_number}]."
    ),
    "instrument_commands": "{instrument}: {command}.[ {failure}]",
    "samples": "Registered the sample {name}.",
    "sample_details": (
        "Entered the details of {sample}."
        + "".join(f"[ {field.label}: {{{field.name}}}.]" for field in SAMPLE_FIELDS)
    ),
    "handovers": "{handover} Comment: {comment}",
    "check_liquids": "Defined {sample} as a check liquid with a known density of "
    "{density_20c_g_ml} g/mL at 20 °C.",
    "control_limits": (
        "Set control limits for {check_liquid} ({method}): mean {mean_g_ml} g/mL, standard "
        "deviation {standard_deviation_g_ml} g/mL, from {results} results of {first_day} to "
        "{last_day}.[ Comment: {comment}]"
    ),
    "uncertainty_inputs": (
        "Changed the uncertainty input “{name}”.[ Standard uncertainty: {standard_uncertainty} "
        "{unit}.] Source or reason: {source}"
    ),
    "runs": (
        "Started the run R-{number} ({kind}) with {equipment}[, for the sample {sample} "
        "({product})]."
    ),
    "steps": "{step}: {readings}[ Not counted: {failure}]",
    "deviations": "Deviation at {step}: {text}[ Reason: {reason}]",
    "repeats": "Marked {step} to be repeated. Reason: {reason}",
    "waits": ("Started the waiting time before a step of {run}."),
    "zero_checks": "After {step}, the empty balance read {reading_g} g.",
    "abandonments": "Abandoned {run}. Reason: {reason}",
    "withdrawals": "Invalidated {run}. Reason: {reason}",
    "exclusions": "Excluded {run} from the sample's result. Reason: {reason}",
    **{
        procedure.result_table.table.name: procedure.audit_template
        for procedure in PROCEDURES.values()
    },
    "imports": "Imported {file}.",
    "accounts": "Added the account {name}.",
    "account_states": (
        "Saved the password, role and status of {account}. Role: {role}. Enabled: {enabled}."
    ),
    "account_names": "Set the full name and title of {account}[: {full_name}][, {title}].",
    "tokens": "Created the API token “{label}” for the account “{account}”.",
    "token_revocations": "Revoked the API token {token}, so that programs can no longer use it.",
    "certificates": (
        "Issued certificate {number}, for {sample}: {density_g_ml} g/mL at {temperature_c} "
        "°C.[ The certificate replaces {supersedes}. Reason: {amendment_reason}]"
    ),
    "certificate_withdrawals": "Withdrew {certificate}. Reason: {reason}",
    "answers": "Recorded a warning about {certificate}: {finding}[ Justification: {reason}]",
    "tanks": "Registered the tank {name}[ of the vessel {vessel}].",
    "tank_tables": (
        "Recorded a capacity table of the tank {tank}, from {file}.[ Number: {number}.]"
        "[ Issuer: {issuer}.][ Expiry date: {expires_on}.]"
    ),
    "tank_table_pages": "Stored rows of the {part} table in {table}.",
    "conversions": "Recorded the conversion V-{number}, with the reference {reference}.",
    "changes": (
        "Recorded a change of status for the LIMS: [{certificate} ][{report} ]({kind}).[ {reason}]"
    ),
    "quantity_reports": "Issued the quantity report {number}, with the reference {reference}.",
    "quantity_report_tables": "Used a capacity table in {report}, for gaugings on {gauged_on}.",
    "quantity_report_products": (
        "Used a custom product (a product that the laboratory defined) in {report}."
    ),
    "conventions": "Saved or removed the convention {name}.[ Saved terms: {terms}]",
    "job_drafts": "The draft {number} of a quantity report was {state}[ as {report}].",
    "quantity_report_warnings": (
        "Recorded a warning about {report}: {finding}[ Justification: {justification}]"
    ),
    "quantity_report_replacements": "Replaced {report} with {replacement}. Reason: {reason}",
    "quantity_report_withdrawals": "Withdrew {report}. Reason: {reason}",
    "proficiency_tests": (
        "Recorded the proficiency test PT-{number} ({scheme}) for {sample}. Result: "
        "{density_g_ml} g/mL. Assigned value: {assigned_g_ml} g/mL."
    ),
    "proficiency_actions": "Recorded a corrective action for {test}: {action}",
    "method_verifications": (
        "Issued the method verification report {number}, from the check liquid {sample}. "
        "Result: {verdict}."
    ),
    "method_verification_warnings": "Added a warning to {verification}. {finding}",
    "method_verification_withdrawals": "Withdrew {verification}. Reason: {reason}",
    "lims_files": "Wrote {name} to the LIMS folder[, for the retest {retest}]. "
    "Contains a result: {has_result}.[ {remark}]",
}
_PRINTED_NUMBERS: dict[type[Row], Callable[[Any], str]] = {
    schema.RunRow: format_run_name,
    **{register.table: register.name_of for register in REGISTERS},
    schema.ProficiencyTestRow: proficiency.name_of,
}


class AuditEntry(NamedTuple):
    """One record of the audit trail, with a description for people."""

    seq: int
    recorded_at: datetime
    operator: str
    words: str


def list_entries(
    records: Records,
    subject: str,
    limit: int,
    *,
    before: int = MAX_RECORD_ID,
    operator: str | None = None,
    until: date | None = None,
) -> list[AuditEntry]:
    """Return up to `limit` entries about a subject (a key of SUBJECTS), newest first."""
    if subject not in SUBJECTS:
        raise Refused("The record type must be one of: {subjects}.", subjects="; ".join(SUBJECTS))
    candidates: list[tuple[int, str]] = []
    for table_name in SUBJECTS[subject]:
        row_type = TABLES[table_name]
        query = (
            select(row_type.id)
            .where(row_type.id < before)
            .order_by(row_type.id.desc())
            .limit(limit)
        )
        if operator:
            query = query.where(row_type.table.c.operator.collate("NOCASE") == operator)
        if until:
            day = min(
                max(until, date(1971, 1, 1)), date(2999, 1, 1)
            )  # the range that Windows can convert
            query = query.where(
                row_type.recorded_at <= datetime.combine(day, time.max).astimezone()
            )
        candidates += ((record_id, table_name) for record_id in records.values(query))
    as_written = records.without_corrections
    rows = (
        as_written.get(TABLES[table_name], record_id)
        for record_id, table_name in nlargest(limit, candidates)
    )
    return [
        AuditEntry(row.id, row.recorded_at, row.operator, _describe_record(as_written, row))
        for row in rows
    ]


def _describe_record(records: Records, row: Row) -> str:
    """Describe a record with its table's template, or else by listing its columns."""
    values = dict(_template_values(records, row))
    if isinstance(row, CertificateRow):
        values["density_g_ml"], values["temperature_c"] = map(str, row.density_and_temperature)
    if (template := _TEMPLATES.get(row.table.name)) is None:
        listed = (f"{key_label(name)}: {value}" for name, value in values.items())
        return f"Added a record to the {_with_spaces(row.table.name)}. {'; '.join(listed)}."
    template = re.sub(
        r"\[(.*?)\]",
        lambda part: part[1] * all(name in values for name in re.findall(r"{(\w+)}", part[1])),
        template,
    )
    return template.format_map(defaultdict(lambda: "nothing", values))


def _template_values(records: Records, row: Row) -> Iterator[tuple[str, str]]:
    """Yield the names and texts that a template can use. A later pair replaces an earlier pair."""
    for name, value in row.data_values.items():
        column = row.table.c[name]
        if value in (None, "") or isinstance(value, dict | list) or column.info.get("secret"):
            continue
        if row_type := linked_table(column):
            yield name.removesuffix("_id"), _record_name(records, row_type, value)
        elif column is not schema.FileRow.content:
            yield name, _format_value(value)
    yield from _derived_values(records, row)


def _derived_values(records: Records, row: Row) -> Iterator[tuple[str, str]]:
    if isinstance(row, schema.StepRow):
        yield "step", _record_name(records, schema.StepRow, row.id)
        yield "readings", ACTIONS_BY_NAME[row.name].describe_readings(row)
    if isinstance(row, schema.RevisionRow | schema.RetractionRow):
        yield "record", _name_by_id(records, row.record_id)
    if isinstance(row, schema.HandoverRow):
        sample = _record_name(records, schema.SampleRow, row.sample_id)
        yield "handover", HANDOVER_TEXTS[Assignee(row.desk)].format(sample=sample)
    if isinstance(row, schema.CustomProductRow):
        yield "change", "Removed" if row.inputs.get("removed") else "Defined"
        yield from ((key, value) for key, value in row.inputs.items() if isinstance(value, str))
    if any(isinstance(row, register.table) for register in REGISTERS):
        yield "number", _PRINTED_NUMBERS[type(row)](row)
    if isinstance(row, schema.UncertaintyInputRow):
        yield from zip(("name", "unit"), input_name_and_unit(row.key), strict=True)
    if isinstance(row, schema.ChangeRow):
        yield "kind", status_label(row.kind).lower()
    if isinstance(row, schema.RevisionRow):
        yield from _revision_values(records, row)


def _revision_values(records: Records, row: schema.RevisionRow) -> Iterator[tuple[str, str]]:
    label = key_label(row.column_name.removesuffix("_id"))
    yield "column_name", "Sample ID" if row.column_name == "sample_id" else label
    if row_type := linked_table(TABLES[row.table_name].table.c[row.column_name]):
        for key, linked_id in (("old", row.old), ("new", row.new)):
            if linked_id:
                yield key, _record_name(records, row_type, int(linked_id))


def _name_by_id(records: Records, record_id: int) -> str:
    (table_name,) = records.values(select(ledger.c.table_name).where(ledger.c.seq == record_id))
    return _record_name(records, TABLES[table_name], record_id)


def _record_name(records: Records, row_type: type[Row], record_id: int) -> str:
    if row_type is schema.FileRow:
        return getattr(records.file_without_content(record_id), "name", "")
    row = records.get(row_type, record_id)
    if printed_number := _PRINTED_NUMBERS.get(row_type):
        return printed_number(row)
    match row:
        case schema.StepRow():
            run = _record_name(records, schema.RunRow, row.run_id)
            return f"“{ACTIONS_BY_NAME[row.name].title}” of {run}"
        case schema.CheckLiquidRow():
            sample = _record_name(records, schema.SampleRow, row.sample_id)
            return f"the use of {sample} as a check liquid"
        case schema.RetractionRow():
            return f"the cancellation of {_name_by_id(records, row.record_id)}"
        case schema.TokenRow():
            return row.label
    return _register_record_name(records, row)


def _register_record_name(records: Records, row: Row) -> str:
    """Name a record of the equipment register or the tank register, or any record with a name."""
    match row:
        case schema.EquipmentCertificateRow():
            item = _record_name(records, schema.EquipmentRow, row.equipment_id)
            entry = certification.entry_number(records, row)
            return f"entry {entry} of {item} ({certification.certificate_title(row)})"
        case schema.TankRow():
            return tanks.tank_title(row.name, row.vessel)
        case schema.TankTableRow():
            tank = _record_name(records, schema.TankRow, row.tank_id)
            return f"entry {tanks.entry_number(records, row)} of the tank {tank}"
    return str(getattr(row, "name", f"record {row.id} ({_with_spaces(row.table.name)})"))


def _format_value(value: object) -> str:
    match value:
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.6g}"
        case bytes():
            return repr(value)[2:-1]
    return str(to_jsonable(value))


def _with_spaces(name: str) -> str:
    return name.replace("_", " ")

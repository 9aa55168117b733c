"""Derive the list of nonconforming work (ISO/IEC 17025, 7.10), and how each item was resolved.

Nothing is stored for this list. Each item and each resolution is an ordinary record of the lab.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from pydantic import Field
from sqlalchemy import select
from typing_extensions import TypedDict

from daq.cargo.document_types import REGISTERS
from daq.cargo.reports.register import REPORTS
from daq.documents.certificates.register import CERTIFICATES, NEEDING_ATTENTION
from daq.documents.status_index import StatusIndex
from daq.documents.verifications.register import VERIFICATIONS
from daq.engine.search import load_run, runs_of
from daq.equipment import register
from daq.lab.errors import InvalidFields
from daq.lab.folder import Lab
from daq.lab.local_time import lab_today, recorded_on
from daq.lab.requests import Day, RequestModel
from daq.messages import Message, sentences
from daq.procedures import TESTED_EQUIPMENT_LINKS
from daq.quality import proficiency
from daq.quality.charts import known_densities_by_sample
from daq.quality.check_liquids import assessed_history
from daq.runs.run import Run
from daq.runs.validity import invalidation_reason
from db import schema
from db.records import Records
from db.rows import Row, not_none


class PeriodRequest(RequestModel):
    """The period of an assessment."""

    since: Day | None = Field(
        None, title="First date", description="Default: one year before the last date"
    )
    until: Day | None = Field(None, title="Last date", description="Default: today")

    def period(self, records: Records) -> tuple[date, date]:
        """Return the first and the last date."""
        until = self.until or lab_today(records)
        since = self.since or date.fromordinal(max(until.toordinal() - 365, 1))
        if since > until:
            problem = Message(
                "The first date, {since}, is after the last date, {until}. Correct one date.",
                since=since,
                until=until,
            )
            raise InvalidFields({"since": problem})
        return since, until


class Nonconformity(TypedDict):
    """One item of nonconforming work. `resolution` and `resolved_on` are null while it is open."""

    date: date
    category: str
    subject: str
    description: str
    resolution: str | None
    resolved_on: date | None


class _Resolution(NamedTuple):
    day: date
    text: str


def nonconforming_work(lab: Lab, records: Records, since: date, until: date) -> list[Nonconformity]:
    """Return the items of a period, oldest first, with earlier items that were open at its start.

    Each resolution is as the records show it today, even if it came after the period.
    """
    items = [
        *_failed_checks(records),
        *_check_liquid_signals(records),
        *_equipment_out_of_service(records),
        *_discarded_results(records),
        *_deviations(records),
        *_ended_documents(records),
        *_justified_warnings(records),
        *_documents_needing_attention(lab, records),
        *_poor_proficiency_scores(records),
        *_failed_verifications(records),
    ]
    in_period = (
        item
        for item in items
        if item["date"] <= until and max(item["date"], item["resolved_on"] or date.max) >= since
    )
    return sorted(in_period, key=lambda item: item["date"])


def _item(
    day: date, category: str, subject: str, description: str, resolution: _Resolution | None
) -> Nonconformity:
    return {
        "date": day,
        "category": category,
        "subject": subject,
        "description": description,
        "resolution": resolution.text if resolution else None,
        "resolved_on": resolution.day if resolution else None,
    }


def _resolved_by(records: Records, row: Row, template: str, **parameters: object) -> _Resolution:
    """Return the resolution that a record gives. The template may use the record's columns."""
    values = {**row.data_values, "operator": row.operator, **parameters}
    return _Resolution(recorded_on(records, row), template.format(**values))


def _failed_checks(records: Records) -> Iterator[Nonconformity]:
    """Yield the failed balance checks and water checks, and the rejected calibrations."""
    for table_of_link, link in TESTED_EQUIPMENT_LINKS.items():
        table: Any = table_of_link
        columns = table.table.c
        has_failed = ~columns.passed if "passed" in columns else columns.verdict != "accepted"
        failures = records.rows(table, select(table.id).where(has_failed).order_by(table.id))
        for result in {result.run_id: result for result in failures}.values():
            run = load_run(records, result.run_id)
            item = records.get(schema.EquipmentRow, getattr(result, link.name))
            later = select(table.run_id).where(
                link == item.id,
                ~has_failed,
                (table.performed_on > result.performed_on)
                | ((table.performed_on == result.performed_on) & (table.id > result.id)),
            )
            run_ids = records.values(later.order_by(table.performed_on, table.id))
            description = run.as_of_result(records, result).report(records).sentence
            yield _item(
                result.performed_on,
                "Failed check or calibration",
                f"{item.name}, {run.name}",
                description,
                _check_resolution(records, run, item, run_ids),
            )


def _check_resolution(
    records: Records, run: Run, item: schema.EquipmentRow, later_run_ids: list[int]
) -> _Resolution | None:
    if run.result and run.passed:
        template = "{operator} corrected or repeated a step of the run, and the run then passed."
        return _resolved_by(records, run.result, template)
    for later in (load_run(records, run_id) for run_id in later_run_ids):
        if later.result and later.passed and not invalidation_reason(records, later):
            return _Resolution(
                later.day,
                f"The equipment “{item.name}” was tested again in run {later.name}, and passed.",
            )
    if withdrawal := register.withdrawal_of(records, item):
        template = "{operator} took the equipment out of service. Reason: {reason}"
        return _resolved_by(records, withdrawal, template)
    if run.withdrawal:
        template = "{operator} invalidated the run. Reason: {reason}"
        return _resolved_by(records, run.withdrawal, template)
    return None


def _check_liquid_signals(records: Records) -> Iterator[Nonconformity]:
    """Yield the points at which a check liquid's chart was out of control."""
    for liquid in known_densities_by_sample(records).values():
        for points in assessed_history(records, liquid):
            for index, point in enumerate(points):
                if point.state != "action" and not point.signal:
                    continue
                fact = f"The result minus the known density is {point.deviation_g_ml:+.5f} g/mL."
                signal = (
                    "The result was outside an action limit of the control chart."
                    if point.state == "action"
                    else point.signal
                )
                in_control = (
                    _Resolution(
                        one.run.day,
                        f"The result of run {one.run.name} was in control again: the control "
                        "chart showed no problem.",
                    )
                    for one in points[index + 1 :]
                    if one.state != "action" and not one.signal
                )
                resolution = next(in_control, None)
                if point.cleared_by:
                    day = recorded_on(records, point.run.withdrawal or point.run.finished_result)
                    resolution = _Resolution(
                        day,
                        "The control chart no longer reports this problem, because "
                        f"{point.cleared_by}.",
                    )
                subject = f"{point.liquid}, {point.run.name}"
                description = sentences(fact, signal)
                yield _item(point.run.day, "Control chart signal", subject, description, resolution)


def _equipment_out_of_service(records: Records) -> Iterator[Nonconformity]:
    for item in register.list_equipment(records):
        changes = register.service_changes(records, item)
        for change in (change for change in changes if not change.in_service):
            resolution = None
            if change.void_since:
                template = (
                    "{operator} invalidated the results that were measured with this equipment "
                    "since {void_since}."
                )
                resolution = _resolved_by(records, change, template)
            elif change.results_stand:
                template = "{operator} decided that the earlier results remain valid."
                resolution = _resolved_by(records, change, template)
            if later := next((one for one in changes if one.id > change.id), None):
                template = (
                    "{operator} returned the equipment to service. Reason: {reason}"
                    if later.in_service
                    else "{operator} made a new decision on whether the equipment's earlier "
                    "results are valid."
                )
                day, text = _resolved_by(records, later, template)
                resolution = _Resolution(day, sentences(resolution and resolution.text, text))
            description = f"{change.operator} took the equipment out of service: {change.reason}"
            day = recorded_on(records, change)
            yield _item(day, "Equipment out of service", item.name, description, resolution)


def _discarded_results(records: Records) -> Iterator[Nonconformity]:
    """Yield the invalidated and excluded runs. Discarding a result is itself the correction."""
    for table, category in (
        (schema.WithdrawalRow, "Invalidated result"),
        (schema.ExclusionRow, "Excluded result"),
    ):
        for mark in records.without_corrections.all(table):
            run = load_run(records, mark.run_id)
            resolution = _resolved_by(records, mark, "{operator} discarded the result.")
            repeats = (
                _Resolution(
                    one.day, f"{resolution.text} The sample was measured again in {one.name}."
                )
                for one in (runs_of(records, run.sample) if run.sample else ())
                if one.id > mark.id and one.result and not (one.withdrawal or one.exclusion)
            )
            resolution = next(repeats, resolution)
            if undone := records.retraction_of(mark):
                template = "{operator} reinstated the result. Reason: {reason}"
                resolution = _resolved_by(records, undone, template)
            day = recorded_on(records, mark)
            subject = f"{(run.sample or run.equipment).name}, {run.name}"
            resolution = resolution._replace(day=max(day, resolution.day))
            yield _item(day, category, subject, mark.reason, resolution)


def _deviations(records: Records) -> Iterator[Nonconformity]:
    """Yield each deviation once, even if several steps of a run have the same deviation."""
    seen = set()
    for deviation in records.all(schema.DeviationRow):
        step = records.get(schema.StepRow, deviation.step_id)
        run = load_run(records, step.run_id)
        if step.id not in {done.id for done in run.done.values()}:
            text = (
                "The step with this deviation was repeated or discarded, so no result uses the "
                "reading of that step."
            )
        elif deviation.reason:
            text = f"{deviation.operator} accepted the deviation. Reason: {deviation.reason}"
        else:
            text = (
                "The deviation from the test method is stated with the result. No reason was "
                "entered."
            )
        if (key := (run.id, deviation.text, text)) in seen:
            continue
        seen.add(key)
        subject, day = f"{(run.sample or run.equipment).name}, {run.name}", step.performed_on
        yield _item(
            day, "Deviation from the method", subject, deviation.text, _Resolution(day, text)
        )


def _ended_documents(records: Records) -> Iterator[Nonconformity]:
    """Yield the signed documents that were withdrawn, amended or revised."""

    def ended(row: Row, name: str, reason: str, template: str, **parameters: str) -> Nonconformity:
        resolution = _resolved_by(records, row, template, **parameters)
        return _item(resolution.day, "Withdrawn or replaced document", name, reason, resolution)

    for documents in REGISTERS:
        withdrawals: list[Any] = records.all(documents.withdrawal_table)
        for withdrawal in withdrawals:
            row = records.get(documents.table, getattr(withdrawal, documents.withdrawal_column))
            template = "{operator} withdrew the document."
            yield ended(withdrawal, documents.name_of(row), withdrawal.reason, template)
    template = "{operator} replaced the document with {successor}."
    is_amendment = schema.CertificateRow.supersedes_id.is_not(None)
    amendments = select(schema.CertificateRow.id).where(is_amendment)
    for new in records.rows(schema.CertificateRow, amendments):
        name = CERTIFICATES.name_of(records.get(schema.CertificateRow, not_none(new.supersedes_id)))
        reason, successor = new.amendment_reason or "", CERTIFICATES.name_of(new)
        yield ended(new, name, reason, template, successor=successor)
    for revision in records.all(schema.ReportReplacementRow):
        name, successor = (
            REPORTS.name_of(records.get(schema.ReportRow, row_id))
            for row_id in (revision.report_id, revision.replacement_id)
        )
        yield ended(revision, name, revision.reason, template, successor=successor)


def _justified_warnings(records: Records) -> Iterator[Nonconformity]:
    def justified(row: Row, name: str, finding: str, reason: str) -> Nonconformity:
        template = "{operator} justified the warning: {text}"
        resolution = _resolved_by(records, row, template, text=reason)
        return _item(resolution.day, "Warning on a document", name, finding, resolution)

    for answer in records.all(schema.JustificationRow):
        if answer.reason:
            name = CERTIFICATES.name_of(records.get(schema.CertificateRow, answer.certificate_id))
            yield justified(answer, name, answer.finding, answer.reason)
    for warning in records.all(schema.ReportWarningRow):
        if warning.justification:
            name = REPORTS.name_of(records.get(schema.ReportRow, warning.report_id))
            yield justified(warning, name, warning.finding, warning.justification)


def _documents_needing_attention(lab: Lab, records: Records) -> Iterator[Nonconformity]:
    """Yield the documents that require review or are on hold, each under its date of issue."""
    for documents in REGISTERS:
        for row, status in StatusIndex(lab, documents).find(records, NEEDING_ATTENTION).documents:
            day, name = recorded_on(records, row), documents.name_of(row)
            yield _item(day, "Document to review", name, not_none(status.explanation), None)


def _poor_proficiency_scores(records: Records) -> Iterator[Nonconformity]:
    for test in proficiency.list_tests(records):
        if not test["signal"]:
            continue
        category, resolution = "Poor proficiency score", None
        if error := test["entered_in_error"]:  # listed, so that no poor score can be hidden
            category = "Proficiency test entered in error"
            template = "{operator} marked the test as “entered in error”. Reason: {text}"
            resolution = _Resolution(error["date"], template.format(**error))
        elif action := test["action"]:
            template = "{operator} recorded a corrective action: {text}"
            resolution = _Resolution(action["date"], template.format(**action))
        subject = f"{test['number']}, {test['scheme']}"
        yield _item(test["date"], category, subject, test["signal"], resolution)


def _failed_verifications(records: Records) -> Iterator[Nonconformity]:
    rows = records.all(schema.MethodVerificationRow)
    for failed in (row for row in rows if row.verdict == "fail"):
        passes = (
            _resolved_by(
                records,
                row,
                "The method was verified later, in the report {name}.",
                name=VERIFICATIONS.name_of(row),
            )
            for row in rows
            if row.id > failed.id and (row.procedure, row.verdict) == (failed.procedure, "pass")
            if not VERIFICATIONS.final_status(records, row)
        )
        resolution = next(passes, None)
        if not resolution and (withdrawal := VERIFICATIONS.withdrawal_of(records, failed)):
            template = "{operator} withdrew the report. Reason: {reason}"
            resolution = _resolved_by(records, withdrawal, template)
        description = f"The results do not meet the limits of the test method “{failed.procedure}”."
        day, name = recorded_on(records, failed), VERIFICATIONS.name_of(failed)
        yield _item(day, "Failed method verification", name, description, resolution)

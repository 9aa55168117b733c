"""The issued method verification reports, numbered MV-000001 and so on, and the status of each."""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import Any

from sqlalchemy import func, or_, select
from typing_extensions import TypedDict

from daq.documents.register import DocumentState, DocumentStatus, Register
from daq.documents.search import SearchIndex, days_field, names_field, number_spellings
from daq.engine.search import load_run
from daq.lab import folder
from daq.lab.findings import Finding, blocking_error
from daq.lab.folder import Lab
from daq.lab.local_time import recorded_on
from daq.lab.numbering import next_number_after_restore
from daq.lab.text_index import Fields
from daq.messages import Message, Operation, sentences
from daq.runs.validity import invalidation_reason
from daq.verification.attachment import Attachment
from db.records import Records
from db.schema import (
    DeterminationRow,
    MethodVerificationRow,
    MethodVerificationSourceRow,
    MethodVerificationWarningRow,
    MethodVerificationWithdrawalRow,
    RestoreRow,
    RevisionRow,
    SampleRow,
)

_NUMBER_INTERVAL = timedelta(seconds=1)


class VerificationSummary(TypedDict):
    """A method verification report's verdict (pass, fail or incomplete), and its status now."""

    number: str
    sample: str
    method: str
    verdict: str
    issued_on: date
    state: DocumentState
    standing: str | None


class VerificationRegister(Register[MethodVerificationRow]):
    """The issued method verification reports. A later report does not supersede an earlier one."""

    table = MethodVerificationRow
    withdrawal_table = MethodVerificationWithdrawalRow
    withdrawal_column = "verification_id"
    document_type = "method_verification"
    noun = "method verification report"
    prefix = "MV"
    list_operation = show_operation = Operation.LIST_METHOD_VERIFICATIONS
    attention_template = "The method verification report {name} is on hold. {why}"
    folder = folder.REPORTS

    def next_number(self, records: Records) -> int:
        """Return the next number. A restore skips the numbers that the lost lab may have used."""
        number, restore = super().next_number(records), records.last(RestoreRow)
        (last_id,) = records.values(select(func.max(self.table.id)))
        if restore and restore.id > (last_id or 0):
            return next_number_after_restore(number, restore.recorded_at, _NUMBER_INTERVAL)
        return number

    def final_status(self, records: Records, row: MethodVerificationRow) -> DocumentStatus | None:
        """Return the status of a withdrawn report."""
        if not (withdrawal := self.withdrawal_of(records, row)):
            return None
        why = Message(
            "Report {number} was withdrawn by {operator} ({reason}).",
            number=self.name_of(row),
            operator=withdrawal.operator,
            reason=withdrawal.reason,
        )
        return DocumentStatus("withdrawn", why)

    def status(self, records: Records, row: MethodVerificationRow) -> DocumentStatus:
        """Put the report on hold if one of its results is no longer valid, or has changed."""
        if status := self.final_status(records, row):
            return status
        advice = "Withdraw the report, and issue a new report."
        for error in changed_results(records, row):
            return DocumentStatus("suspended", sentences(error.fact, advice))
        if warning := records.latest(MethodVerificationWarningRow.verification_id, row.id):
            return DocumentStatus("questioned", sentences(warning.finding, advice))
        return DocumentStatus("valid")

    def recorded_values(
        self, records: Records, row: MethodVerificationRow, attachment: Attachment
    ) -> dict[str, tuple[Any, Any]]:
        """Return the report's method, verdict and results, each as stored and as signed."""
        series = attachment.evidence["calculation"]["inputs"]["series"]
        return {
            "method": (row.procedure, attachment.content["method"]),
            "verdict": (row.verdict, attachment.content["verdict"]),
            "results": (
                [result.id for result in _results_of(records, row)],
                [result_id for result_ids in series for result_id in result_ids],
            ),
        }


VERIFICATIONS = VerificationRegister()


def _results_of(records: Records, row: MethodVerificationRow) -> list[DeterminationRow]:
    sources = records.where(MethodVerificationSourceRow.verification_id, row.id)
    return [records.get(DeterminationRow, source.determination_id) for source in sources]


def verifications_using(records: Records, result_ids: Iterable[int]) -> list[MethodVerificationRow]:
    """Return the reports that are based on any of these determinations."""
    column = MethodVerificationSourceRow.determination_id
    wanted = result_ids if records.last(MethodVerificationRow) else ()
    row_ids = {source.verification_id for one in wanted for source in records.where(column, one)}
    return [records.get(MethodVerificationRow, row_id) for row_id in sorted(row_ids)]


def changed_results(records: Records, row: MethodVerificationRow) -> Iterator[Finding]:
    """Yield a blocking error for each of a report's results that is invalid, or has changed."""
    for used in _results_of(records, row):
        if cause := _describe_change(records, row, used):
            fact = Message(
                "Report {number} depends on a result that is no longer valid ({cause}).",
                number=VERIFICATIONS.name_of(row),
                cause=cause,
            )
            yield blocking_error("corrected-since", fact, "", used.id)


def _describe_change(
    records: Records, row: MethodVerificationRow, used: DeterminationRow
) -> str | None:
    run = load_run(records, used.run_id)
    current = run.result if isinstance(run.result, DeterminationRow) else None
    if reason := invalidation_reason(records, run):
        return reason
    if run.exclusion:
        return Message("{run} was excluded: {reason}", run=run.name, reason=run.exclusion.reason)
    if run.record.sample_id != row.sample_id:
        return Message("{run} was moved to another sample", run=run.name)
    if not current or current.density_20c_g_ml != used.density_20c_g_ml:
        return Message("the result of {run} was changed", run=run.name)
    return None


def summarise(records: Records, row: MethodVerificationRow) -> VerificationSummary:
    """Return a report's verdict and its status."""
    status = VERIFICATIONS.status(records, row)
    return {
        "number": VERIFICATIONS.name_of(row),
        "sample": records.get(SampleRow, row.sample_id).name,
        "method": row.procedure,
        "verdict": row.verdict,
        "issued_on": recorded_on(records, row),
        "state": status.state,
        "standing": status.explanation,
    }


class VerificationSearch(SearchIndex[MethodVerificationRow]):
    """Finds reports by number, date of issue, check liquid, test method or the type's name."""

    table = MethodVerificationRow
    cache_name = "method-verification-search"

    def _derive(self, records: Records, after: int, until: int) -> dict[int, Fields]:
        revised = select(RevisionRow.record_id).where(RevisionRow.id.between(after + 1, until))
        is_affected = or_(self.table.id.between(after + 1, until), self.table.id.in_(revised))
        rows = records.rows(self.table, select(self.table.id).where(is_affected))
        return {row.id: self._report_fields(records, row) for row in rows}

    def _report_fields(self, records: Records, row: MethodVerificationRow) -> Fields:
        liquid = records.get(SampleRow, row.sample_id).name
        return {
            "name": names_field([liquid, row.procedure, VERIFICATIONS.noun]),
            "number": number_spellings(VERIFICATIONS.name_of(row)),
            "days": days_field([recorded_on(records, row)]),
        }


def find_verifications(
    lab: Lab, records: Records, query: str, limit: int, offset: int = 0
) -> list[VerificationSummary]:
    """Return one page of the matching reports, newest first. An empty query matches all."""
    if query.strip():
        rows = VerificationSearch(lab).find(records, query, limit, offset)
    else:
        rows = VERIFICATIONS.newest(records, limit, offset)
    return [summarise(records, row) for row in rows]

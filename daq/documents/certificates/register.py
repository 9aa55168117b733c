"""The issued certificates, named C-000001 and so on, and whether each still stands."""

from dataclasses import replace
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any, cast

from sqlalchemy import select
from typing_extensions import TypedDict

from daq.documents.certificates.schema import Statement
from daq.documents.register import DocumentStatus, Register, State
from daq.engine.search import load_run
from daq.findings.findings import findings_about
from daq.findings.since_issue import Issued
from daq.lab import folder
from daq.lab.findings import Finding, FindingView, Severity, Topic, views, without_advice
from daq.lab.jsonable import to_jsonable
from daq.procedures.determination import Determination
from daq.runs.sample_names import find_sample
from daq.runs.standing import withdrawn_because
from daq.verification.attachment import Attachment
from db.records import Records
from db.schema import (
    AnswerRow,
    CertificateRow,
    CertificateSourceRow,
    CertificateWithdrawalRow,
    DeterminationRow,
    SampleRow,
)


class Summary(TypedDict):
    """One is suspended if a result behind it was taken back, and questioned if a doubt has
    arisen since it was issued. `standing` says why.
    """

    number: str
    sample: str
    product: str
    density_g_ml: str
    temperature_c: str
    density_20c_g_ml: str | None
    expanded_uncertainty_g_ml: str
    issued_at: str
    simulated: bool
    state: State
    standing: str | None
    replaced_by: str | None


class CertificateView(Statement, Summary):  # type: ignore[misc]
    """All that a certificate states, as it was issued, and how it stands now."""

    findings: list[FindingView]


class FiledView(CertificateView):
    path: Path


class CertificateRegister(Register[CertificateRow]):
    """The issued test certificates, numbered C-000001 and so on."""

    table = CertificateRow
    withdrawal_table = CertificateWithdrawalRow
    withdrawal_column = "certificate_id"
    document_type = noun = "certificate"
    prefix = "C"
    list_command = "pycnolab certificate list"
    folder = folder.CERTIFICATES

    def status(self, records: Records, row: CertificateRow) -> DocumentStatus:
        """Derive the certificate's status from its runs' findings."""
        return records.cached((_status, row), lambda: _status(records, row))

    def recorded_values(
        self, records: Records, row: CertificateRow, attachment: Attachment
    ) -> dict[str, tuple[Any, Any]]:
        """Return the certificate's sample, runs and figures, each as stored and as signed."""
        content, as_issued = attachment.content, records.as_written.get(CertificateRow, row.id)
        figures = "density_20c_g_ml", "density_g_ml", "temperature_c", "expanded_uncertainty_g_ml"
        return {
            "sample": (records.get(SampleRow, as_issued.sample_id).name, content["sample"]),
            "product": (row.product, content["product"]),
            "simulated": (row.simulated, content["simulated"]),
            "head": ((row.head_seq, row.head_hash), tuple(attachment.chain_head)),
            "runs": (
                [run.name for run in runs_of(records, row)],
                [determination["run"] for determination in content["determinations"]],
            ),
            **{
                key: (getattr(row, key), content.get(key) and Decimal(content[key]))
                for key in figures
            },
        }


CERTIFICATES = CertificateRegister()


def latest_for(records: Records, sample_id: int) -> CertificateRow | None:
    """Each of a sample's certificates replaces the one before, so only this one can be valid."""
    return records.latest(CertificateRow.sample_id, sample_id)


def listed(
    records: Records,
    *,
    sample: str | None = None,
    state: str | None = None,
    limit: int = 50,
    offset: int = 0,
) -> list[Summary]:
    """Summaries, newest first. To find those in one state, all are looked at."""
    query = select(CertificateRow.id).order_by(CertificateRow.id.desc())
    if sample is not None:
        query = query.where(records.has(CertificateRow.sample_id, find_sample(records, sample).id))
    if state is not None:
        every = (
            summary(records, records.get(CertificateRow, each)) for each in records.values(query)
        )
        return list(
            islice((each for each in every if each["state"] == state), offset, offset + limit)
        )
    rows = records.rows(CertificateRow, query.limit(limit).offset(offset))
    return [summary(records, row) for row in rows]


def summary(records: Records, row: CertificateRow) -> Summary:
    state, why, _ = CERTIFICATES.status(records, row)
    successor = records.latest(CertificateRow.supersedes_id, row.id)
    return {
        "number": CERTIFICATES.name_of(row),
        "sample": records.get(SampleRow, row.sample_id).name,
        "product": row.product,
        "density_g_ml": to_jsonable(row.certified[0]),
        "temperature_c": to_jsonable(row.certified[1]),
        "density_20c_g_ml": to_jsonable(row.density_20c_g_ml),
        "expanded_uncertainty_g_ml": to_jsonable(row.expanded_uncertainty_g_ml),
        "issued_at": to_jsonable(row.recorded_at),
        "simulated": row.simulated,
        "state": state,
        "standing": why,
        "replaced_by": CERTIFICATES.name_of(successor) if successor else None,
    }


def view(records: Records, row: CertificateRow) -> CertificateView:
    return {
        **summary(records, row),
        **statement_of(records, row),
        "findings": views(CERTIFICATES.status(records, row).findings),
    }


def statement_of(records: Records, row: CertificateRow) -> Statement:
    return cast(Statement, CERTIFICATES.attachment_of(records, row).content)


def determinations_of(records: Records, row: CertificateRow) -> list[DeterminationRow]:
    sources = records.where(CertificateSourceRow.certificate_id, row.id)
    return [records.get(DeterminationRow, each.determination_id) for each in sources]


def runs_of(records: Records, row: CertificateRow) -> list[Determination]:
    runs = (load_run(records, each.run_id) for each in determinations_of(records, row))
    return [run for run in runs if isinstance(run, Determination)]


def resting_on(records: Records, determination_id: int) -> list[CertificateRow]:
    sources = records.where(CertificateSourceRow.determination_id, determination_id)
    return [records.get(CertificateRow, each.certificate_id) for each in sources]


def issued_before(records: Records, record_id: int, limit: int) -> list[CertificateRow]:
    """The latest first."""
    query = select(CertificateRow.id).where(CertificateRow.id < record_id)
    return records.rows(CertificateRow, query.order_by(CertificateRow.id.desc()).limit(limit))


def _status(records: Records, row: CertificateRow) -> DocumentStatus:
    subject = f"Certificate {CERTIFICATES.name_of(row)}"
    latest = latest_for(records, row.sample_id)
    successor = CERTIFICATES.name_of(latest) if latest and latest.id != row.id else None
    if withdrawal := CERTIFICATES.withdrawal_of(records, row):
        why = f"{subject} was withdrawn by {withdrawal.operator} ({withdrawal.reason})."
        return DocumentStatus(
            "withdrawn", why + (f" Its successor is {successor}." if successor else "")
        )
    if successor:
        return DocumentStatus(
            "superseded", f"{subject} is superseded. Its successor is {successor}."
        )
    runs = runs_of(records, row)
    answers = {(a.code, a.cause): a.reason for a in records.where(AnswerRow.certificate_id, row.id)}
    found = findings_about(records, Issued(row, runs))
    unanswered = [each for each in found if each.needs_attention and not _answer(each, answers)]
    found = [
        replace(each, fact=f"{each.fact} Answered at issue: {said}", advice="")
        if (said := _answer(each, answers))
        else each
        for each in found
    ]
    for run in runs:
        fault = withdrawn_because(records, run)
        if run.exclusion and not fault:
            fault = f"{run.name} was left out: {run.exclusion.reason}"
        if fault:
            why = f"{subject} rests on a result that was taken back ({fault})."
            advice = (
                f"If {run.name} was excluded or withdrawn by mistake: `pycnolab reinstate "
                f"{run.name} --reason TEXT`. Otherwise, withdraw the certificate, or amend the "
                f"certificate with `pycnolab certificate amend {CERTIFICATES.name_of(row)} "
                "--reason TEXT` when "
                "the sample has a valid result."
            )
            taken_back = Finding("suspended", Severity.STOP, why, advice, Topic.WITHDRAWN)
            return DocumentStatus(
                "suspended", f"{why} It must be amended or withdrawn.", [taken_back, *found]
            )
    if unanswered:
        facts = " ".join(each.fact for each in without_advice(unanswered))
        return DocumentStatus("questioned", f"{subject} is questioned. {facts}", found)
    return DocumentStatus("valid", None, found)


def _answer(finding: Finding, answers: dict[tuple[str, int], str]) -> str | None:
    return answers.get((finding.code, finding.cause)) if finding.severity is Severity.ASK else None

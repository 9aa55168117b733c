"""List the issued test certificates, and derive the status of each."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, cast

from sqlalchemy import select
from typing_extensions import TypedDict

from daq.documents.certificates.justifications import apply_justifications
from daq.documents.certificates.schema import CertificateContent
from daq.documents.justifications import findings_digest
from daq.documents.register import DocumentState, DocumentStatus, Register
from daq.documents.status_index import StatusIndex
from daq.engine.search import load_run
from daq.findings.after_issue import IssuedCertificate
from daq.findings.rules import findings_about
from daq.lab import folder
from daq.lab.findings import Finding, FindingView, Severity, Topic, finding_views, without_advice
from daq.lab.folder import Lab
from daq.lab.jsonable import to_jsonable
from daq.messages import Message, Operation, sentences, suggest
from daq.procedures.determination import Determination
from daq.runs.sample_lookup import find_sample
from daq.runs.validity import invalidation_reason
from daq.verification.attachment import Attachment
from db.records import Records
from db.schema import (
    CertificateRow,
    CertificateSourceRow,
    CertificateWithdrawalRow,
    DeterminationRow,
    SampleDetailsRow,
    SampleRow,
)


class CertificateSummary(TypedDict):
    """The result and the current status of a test certificate.

    `state` is suspended (on hold) if one of its results was invalidated or excluded. It is
    questioned (review required) if a finding has arisen since issue. `standing` gives the reason.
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
    state: DocumentState
    standing: str | None
    replaced_by: str | None


class CertificateView(CertificateContent, CertificateSummary):  # type: ignore[misc]
    """The whole content of a test certificate as it was issued, and its current status.

    `unresolved_findings` are the findings that prevent the state valid. `findings_digest`
    identifies them, for a confirmation.
    """

    findings: list[FindingView]
    unresolved_findings: list[FindingView]
    findings_digest: str


class CertificateFileView(CertificateView):
    """A test certificate, with the path of its PDF in the lab folder."""

    path: Path


class CertificateRegister(Register[CertificateRow]):
    """The issued test certificates, numbered C-000001 and so on."""

    table = CertificateRow
    withdrawal_table = CertificateWithdrawalRow
    withdrawal_column = "certificate_id"
    document_type = noun = "certificate"
    prefix = "C"
    list_operation = Operation.LIST_CERTIFICATES
    show_operation = Operation.SHOW_CERTIFICATE
    folder = folder.CERTIFICATES

    def status(self, records: Records, row: CertificateRow) -> DocumentStatus:
        """Derive the certificate's status from its runs' findings."""
        return records.cached((_derive_status, row), lambda: _derive_status(records, row))

    def final_status(self, records: Records, row: CertificateRow) -> DocumentStatus | None:
        """Return the status of a withdrawn or superseded certificate."""
        return _withdrawn_or_superseded(records, row)

    def recorded_values(
        self, records: Records, row: CertificateRow, attachment: Attachment
    ) -> dict[str, tuple[Any, Any]]:
        """Return the certificate's sample, runs and figures, each as stored and as signed."""
        content, as_issued = (
            attachment.content,
            records.without_corrections.get(CertificateRow, row.id),
        )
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
NEEDING_ATTENTION: tuple[DocumentState, ...] = ("questioned", "suspended")


def latest_certificate(records: Records, sample_id: int) -> CertificateRow | None:
    """Return a sample's latest certificate, which supersedes all its earlier certificates."""
    return records.latest(CertificateRow.sample_id, sample_id)


def certificates_with_later_details(records: Records, since: datetime) -> list[CertificateRow]:
    """Return the current certificates whose samples were given new details since a time."""
    query = select(CertificateRow.id).where(
        CertificateRow.sample_id == SampleDetailsRow.sample_id,
        CertificateRow.id < SampleDetailsRow.id,
        SampleDetailsRow.recorded_at >= since,
    )
    rows = records.rows(CertificateRow, query.distinct().order_by(CertificateRow.id.desc()))
    return [row for row in rows if not _withdrawn_or_superseded(records, row)]


def list_summaries(
    lab: Lab,
    records: Records,
    *,
    sample: str | None = None,
    state: DocumentState | None = None,
    limit: int = 50,
    offset: int = 0,
) -> list[CertificateSummary]:
    """Return one page of summaries, newest first, with statuses from the status index."""
    if sample is not None:
        rows = records.where(CertificateRow.sample_id, find_sample(records, sample).id)
        summaries = indexed_summaries(lab, records, rows[::-1])
        matching = [summary for summary in summaries if state in (None, summary["state"])]
        return matching[offset : offset + limit]
    if state is None:
        return indexed_summaries(lab, records, CERTIFICATES.newest(records, limit, offset))
    found = StatusIndex(lab, CERTIFICATES).find(records, [state]).documents
    return [summarise(records, row, status) for row, status in found[offset : offset + limit]]


def latest_summaries(
    lab: Lab, records: Records, samples: Iterable[str]
) -> dict[str, CertificateSummary]:
    """Return the summary of each sample's latest certificate, by sample ID."""
    rows = (latest_certificate(records, find_sample(records, name).id) for name in samples)
    summaries = indexed_summaries(lab, records, list(filter(None, rows)))
    return {summary["sample"]: summary for summary in summaries}


def indexed_summaries(
    lab: Lab, records: Records, rows: Sequence[CertificateRow]
) -> list[CertificateSummary]:
    """Return the summaries of these certificates, with statuses from the status index."""
    statuses = StatusIndex(lab, CERTIFICATES).statuses(records, rows)
    return [summarise(records, row, status) for row, status in zip(rows, statuses, strict=True)]


def summarise(
    records: Records, row: CertificateRow, status: DocumentStatus | None = None
) -> CertificateSummary:
    """Return a certificate's result and its status. By default, the status is derived afresh."""
    state, reason, _ = status or CERTIFICATES.status(records, row)
    successor = records.latest(CertificateRow.supersedes_id, row.id)
    return {
        "number": CERTIFICATES.name_of(row),
        "sample": records.get(SampleRow, row.sample_id).name,
        "product": row.product,
        "density_g_ml": to_jsonable(row.density_and_temperature[0]),
        "temperature_c": to_jsonable(row.density_and_temperature[1]),
        "density_20c_g_ml": to_jsonable(row.density_20c_g_ml),
        "expanded_uncertainty_g_ml": to_jsonable(row.expanded_uncertainty_g_ml),
        "issued_at": to_jsonable(row.recorded_at),
        "simulated": row.simulated,
        "state": state,
        "standing": reason,
        "replaced_by": CERTIFICATES.name_of(successor) if successor else None,
    }


def full_view(records: Records, row: CertificateRow) -> CertificateView:
    """Return a certificate's whole content, its current status and its findings."""
    return {
        **summarise(records, row),
        **content_of(records, row),
        "findings": finding_views(CERTIFICATES.status(records, row).findings),
        "unresolved_findings": finding_views(unresolved_findings(records, row)),
        "findings_digest": findings_digest(row, unresolved_findings(records, row)),
    }


def content_of(records: Records, row: CertificateRow) -> CertificateContent:
    """Return the content of a certificate's signed PDF."""
    return cast(CertificateContent, CERTIFICATES.attachment_of(records, row).content)


def determinations_of(records: Records, row: CertificateRow) -> list[DeterminationRow]:
    """Return the results that a certificate counts."""
    sources = records.where(CertificateSourceRow.certificate_id, row.id)
    return [records.get(DeterminationRow, source.determination_id) for source in sources]


def runs_of(records: Records, row: CertificateRow) -> list[Determination]:
    """Return the runs whose results a certificate counts."""
    runs = (load_run(records, result.run_id) for result in determinations_of(records, row))
    return [run for run in runs if isinstance(run, Determination)]


def certificates_using(records: Records, determination_id: int) -> list[CertificateRow]:
    """Return the certificates that count a determination."""
    sources = records.where(CertificateSourceRow.determination_id, determination_id)
    return [records.get(CertificateRow, source.certificate_id) for source in sources]


def unresolved_findings(records: Records, row: CertificateRow) -> list[Finding]:
    """Return the blocking errors and unjustified warnings that make a certificate not valid."""
    if _withdrawn_or_superseded(records, row):
        return []
    on_hold, _, unresolved = _derive_findings(records, row)
    return [*on_hold, *unresolved]


class _CertificateFindings(NamedTuple):
    on_hold: list[Finding]
    others: list[Finding]
    unresolved: list[Finding]  # among the others


def _derive_findings(records: Records, row: CertificateRow) -> _CertificateFindings:
    def derive() -> _CertificateFindings:
        number, runs = CERTIFICATES.name_of(row), runs_of(records, row)
        derived = findings_about(records, IssuedCertificate(row, runs))
        pairs = list(apply_justifications(records, row, derived))
        return _CertificateFindings(
            [finding for run in runs if (finding := _on_hold_finding(records, number, run))],
            [finding for finding, _ in pairs],
            [finding for finding, is_unresolved in pairs if is_unresolved],
        )

    return records.cached((_derive_findings, row), derive)


def _derive_status(records: Records, row: CertificateRow) -> DocumentStatus:
    if status := _withdrawn_or_superseded(records, row):
        return status
    on_hold, findings, unresolved = _derive_findings(records, row)
    if on_hold:
        reason = sentences(on_hold[0].fact, "The certificate must be amended or withdrawn.")
        return DocumentStatus("suspended", reason, [on_hold[0], *findings])
    if unresolved:
        reason = sentences(
            Message("Certificate {number} requires review.", number=CERTIFICATES.name_of(row)),
            *(finding.fact for finding in without_advice(unresolved)),
        )
        return DocumentStatus("questioned", reason, findings)
    return DocumentStatus("valid", None, findings)


def _withdrawn_or_superseded(records: Records, row: CertificateRow) -> DocumentStatus | None:
    number, latest = CERTIFICATES.name_of(row), latest_certificate(records, row.sample_id)
    successor = None
    if latest and latest.id != row.id:
        successor = Message(
            "The latest certificate of the sample is {latest}.", latest=CERTIFICATES.name_of(latest)
        )
    if withdrawal := CERTIFICATES.withdrawal_of(records, row):
        withdrawn = Message(
            "Certificate {number} was withdrawn by {operator} ({reason}).",
            number=number,
            operator=withdrawal.operator,
            reason=withdrawal.reason,
        )
        return DocumentStatus("withdrawn", sentences(withdrawn, successor))
    if successor:
        superseded = Message("Certificate {number} is superseded.", number=number)
        return DocumentStatus("superseded", sentences(superseded, successor))
    return None


def _on_hold_finding(records: Records, number: str, run: Determination) -> Finding | None:
    """Return the blocking error of a certificate whose run was invalidated or excluded."""
    cause = invalidation_reason(records, run)
    if run.exclusion and not cause:
        cause = Message("{run} was excluded: {reason}", run=run.name, reason=run.exclusion.reason)
    if not cause:
        return None
    fact = Message(
        "Certificate {number} depends on a result that is no longer valid ({cause}).",
        number=number,
        cause=cause,
    )
    reinstate = Message(
        "If {run} was excluded or invalidated by mistake, reinstate the run.",
        suggest(Operation.REINSTATE_RUN, run.name),
        run=run.name,
    )
    amend = Message(
        "Otherwise, withdraw the certificate. Alternatively, amend the certificate when the "
        "sample has a valid result.",
        suggest(Operation.AMEND_CERTIFICATE, number),
    )
    advice = sentences(reinstate, amend)
    return Finding("suspended", Severity.STOP, fact, advice, Topic.WITHDRAWN, cause=run.id)

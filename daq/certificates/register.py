"""The issued certificates, named C-000001 and so on, and whether each still stands."""

from collections.abc import Sequence
from dataclasses import replace
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

from sqlalchemy import select
from typing_extensions import TypedDict

from daq.bench.search import load_run
from daq.certificates import evidence
from daq.certificates.stated import Statement
from daq.lab.errors import NotFound, Refused
from daq.lab.findings import Finding, FindingView, Strength, Topic, merged, views
from daq.lab.numbering import CERTIFICATE, paper_name, paper_number
from daq.lab.plain import plain
from daq.procedures.determination import Determination
from daq.review.findings import findings_about
from daq.review.since_issue import Issued
from daq.runs.sample_names import find_sample
from daq.runs.standing import withdrawn_because
from db.records import Records
from db.schema import (
    AnswerRow,
    CertificateRow,
    CertificateSourceRow,
    CertificateWithdrawalRow,
    DeterminationRow,
    FileRow,
    SampleRow,
)

_LARGEST_BYTES = 50 * 2**20


State = Literal["valid", "questioned", "withdrawn", "superseded", "suspended"]


class Standing(NamedTuple):
    state: State
    why: str | None = None
    findings: Sequence[Finding] = ()  # as the records have them now; an answer is in the text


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


def name_for(number: int) -> str:
    return paper_name(CERTIFICATE, number)


def name_of(row: CertificateRow) -> str:
    return name_for(row.number)


def number_in(name: str) -> int | None:
    return paper_number(CERTIFICATE, name)


def find(records: Records, name: str) -> CertificateRow:
    number = number_in(name)
    if row := records.latest(CertificateRow.number, number) if number else None:
        return row
    raise NotFound(f"There is no certificate {name!r}. `pycnolab certificate list` shows them.")


def read_pdf(path: Path) -> bytes:
    if not path.is_file():
        raise Refused(f"There is no file {path}. Name a certificate's PDF.")
    if path.stat().st_size > _LARGEST_BYTES:
        raise Refused(f"{path} is far larger than a certificate. Name the PDF as it was issued.")
    return path.read_bytes()


def with_bytes(records: Records, pdf: bytes) -> CertificateRow | None:
    """The certificate that was issued as exactly this file."""
    for file in records.where(FileRow.sha256, sha256(pdf).hexdigest()):
        number = number_in(file.name.removesuffix(".pdf"))
        row = records.latest(CertificateRow.number, number) if number else None
        if row and row.file_id == file.id:
            return row
    return None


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
    state, why, _ = standing(records, row)
    successor = records.latest(CertificateRow.supersedes_id, row.id)
    return {
        "number": name_of(row),
        "sample": records.get(SampleRow, row.sample_id).name,
        "product": row.product,
        "density_g_ml": plain(row.certified[0]),
        "temperature_c": plain(row.certified[1]),
        "density_20c_g_ml": plain(row.density_20c_g_ml),
        "expanded_uncertainty_g_ml": plain(row.expanded_uncertainty_g_ml),
        "issued_at": plain(row.recorded_at),
        "simulated": row.simulated,
        "state": state,
        "standing": why,
        "replaced_by": name_of(successor) if successor else None,
    }


def view(records: Records, row: CertificateRow) -> CertificateView:
    return {
        **summary(records, row),
        **statement_of(records, row),
        "findings": views(standing(records, row).findings),
    }


def statement_of(records: Records, row: CertificateRow) -> Statement:
    return evidence.attached_to(pdf_of(records, row)).statement


def pdf_of(records: Records, row: CertificateRow) -> bytes:
    """The very bytes that were issued."""
    return records.get(FileRow, row.file_id).content


def determinations_of(records: Records, row: CertificateRow) -> list[DeterminationRow]:
    sources = records.where(CertificateSourceRow.certificate_id, row.id)
    return [records.get(DeterminationRow, each.determination_id) for each in sources]


def runs_of(records: Records, row: CertificateRow) -> list[Determination]:
    runs = (load_run(records, each.run_id) for each in determinations_of(records, row))
    return [run for run in runs if isinstance(run, Determination)]


def resting_on(records: Records, determination_id: int) -> list[CertificateRow]:
    sources = records.where(CertificateSourceRow.determination_id, determination_id)
    return [records.get(CertificateRow, each.certificate_id) for each in sources]


def withdrawal_of(records: Records, row: CertificateRow) -> CertificateWithdrawalRow | None:
    return records.latest(CertificateWithdrawalRow.certificate_id, row.id)


def issued_before(records: Records, record_id: int, limit: int) -> list[CertificateRow]:
    """The latest first."""
    query = select(CertificateRow.id).where(CertificateRow.id < record_id)
    return records.rows(CertificateRow, query.order_by(CertificateRow.id.desc()).limit(limit))


def standing(records: Records, row: CertificateRow) -> Standing:
    return records.remembered((standing, row), lambda: _standing(records, row))


def _standing(records: Records, row: CertificateRow) -> Standing:
    subject = f"Certificate {name_of(row)}"
    latest = latest_for(records, row.sample_id)
    successor = name_of(latest) if latest and latest.id != row.id else None
    if withdrawal := withdrawal_of(records, row):
        why = f"{subject} was withdrawn by {withdrawal.operator} ({withdrawal.reason})."
        return Standing("withdrawn", why + (f" Its successor is {successor}." if successor else ""))
    if successor:
        return Standing("superseded", f"{subject} is superseded. Its successor is {successor}.")
    runs = runs_of(records, row)
    answers = {(a.code, a.cause): a.reason for a in records.where(AnswerRow.certificate_id, row.id)}
    found = findings_about(records, Issued(row, runs))
    unanswered = [each for each in found if each.is_doubt and not _answer(each, answers)]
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
                f"certificate with `pycnolab certificate amend {name_of(row)} --reason TEXT` when "
                "the sample has a valid result."
            )
            taken_back = Finding("suspended", Strength.STOP, why, advice, Topic.WITHDRAWN)
            return Standing(
                "suspended", f"{why} It must be amended or withdrawn.", [taken_back, *found]
            )
    if unanswered:
        facts = " ".join(each.fact for each in merged(unanswered))
        return Standing("questioned", f"{subject} is questioned. {facts}", found)
    return Standing("valid", None, found)


def _answer(finding: Finding, answers: dict[tuple[str, int], str]) -> str | None:
    return answers.get((finding.code, finding.cause)) if finding.strength is Strength.ASK else None

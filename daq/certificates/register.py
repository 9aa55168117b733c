"""The issued certificates, named C-000001 and so on, and whether each still stands."""

import re
from hashlib import sha256
from pathlib import Path
from typing import Literal, NamedTuple

from sqlalchemy import select
from typing_extensions import TypedDict

from daq.bench.search import load_run
from daq.certificates import evidence
from daq.certificates.stated import Statement
from daq.lab.errors import NotFound, Refused
from daq.lab.plain import plain
from daq.runs.run import Run
from daq.runs.sample_names import find_sample
from daq.runs.standing import withdrawn_because
from db.records import Records
from db.schema import (
    CertificateRow,
    CertificateSourceRow,
    CertificateWithdrawalRow,
    DeterminationRow,
    FileRow,
    SampleRow,
)

_NAME = re.compile(r"(?:C-?)?([0-9]{1,15})", re.IGNORECASE)
_LARGEST_BYTES = 50 * 2**20


State = Literal["valid", "withdrawn", "superseded", "suspended"]


class Standing(NamedTuple):
    state: State
    why: str | None = None


class Summary(TypedDict):
    """A certificate is suspended if a result behind it was taken back. `standing` says why."""

    number: str
    sample: str
    product: str
    density_20c_g_ml: str
    expanded_uncertainty_g_ml: str
    issued_at: str
    simulated: bool
    state: State
    standing: str | None
    replaced_by: str | None


class CertificateView(Summary, Statement):
    """All that a certificate states, as it was issued, and how it stands now."""


class FiledView(CertificateView):
    path: Path


def name_for(number: int) -> str:
    return f"C-{number:06}"


def name_of(row: CertificateRow) -> str:
    return name_for(row.number)


def number_in(name: str) -> int | None:
    match = _NAME.fullmatch(name.strip())
    return int(match[1]) if match else None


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
    records: Records, *, sample: str | None = None, limit: int = 50, offset: int = 0
) -> list[Summary]:
    """Summaries, newest first."""
    query = select(CertificateRow.id).order_by(CertificateRow.id.desc())
    if sample is not None:
        query = query.where(CertificateRow.sample_id == find_sample(records, sample).id)
    rows = records.rows(CertificateRow, query.limit(limit).offset(offset))
    return [summary(records, row) for row in rows]


def summary(records: Records, row: CertificateRow) -> Summary:
    state, why = standing(records, row)
    successor = records.latest(CertificateRow.supersedes_id, row.id)
    return {
        "number": name_of(row),
        "sample": records.get(SampleRow, row.sample_id).name,
        "product": row.product,
        "density_20c_g_ml": plain(row.density_20c_g_ml),
        "expanded_uncertainty_g_ml": plain(row.expanded_uncertainty_g_ml),
        "issued_at": plain(row.recorded_at),
        "simulated": row.simulated,
        "state": state,
        "standing": why,
        "replaced_by": name_of(successor) if successor else None,
    }


def view(records: Records, row: CertificateRow) -> CertificateView:
    return {**summary(records, row), **statement_of(records, row)}


def statement_of(records: Records, row: CertificateRow) -> Statement:
    return evidence.attached_to(pdf_of(records, row)).statement


def pdf_of(records: Records, row: CertificateRow) -> bytes:
    """The very bytes that were issued."""
    return records.get(FileRow, row.file_id).content


def determinations_of(records: Records, row: CertificateRow) -> list[DeterminationRow]:
    sources = records.where(CertificateSourceRow.certificate_id, row.id)
    return [records.get(DeterminationRow, each.determination_id) for each in sources]


def runs_of(records: Records, row: CertificateRow) -> list[Run]:
    return [load_run(records, each.run_id) for each in determinations_of(records, row)]


def resting_on(records: Records, determination_id: int) -> list[CertificateRow]:
    sources = records.where(CertificateSourceRow.determination_id, determination_id)
    return [records.get(CertificateRow, each.certificate_id) for each in sources]


def withdrawal_of(records: Records, row: CertificateRow) -> CertificateWithdrawalRow | None:
    return records.latest(CertificateWithdrawalRow.certificate_id, row.id)


def standing(records: Records, row: CertificateRow) -> Standing:
    subject = f"Certificate {name_of(row)}"
    latest = latest_for(records, row.sample_id)
    successor = name_of(latest) if latest and latest.id != row.id else None
    if withdrawal := withdrawal_of(records, row):
        why = f"{subject} was withdrawn by {withdrawal.operator} ({withdrawal.reason})."
        return Standing("withdrawn", why + (f" Its successor is {successor}." if successor else ""))
    if successor:
        return Standing("superseded", f"{subject} is superseded. Its successor is {successor}.")
    for run in runs_of(records, row):
        fault = withdrawn_because(records, run)
        if run.exclusion and not fault:
            fault = f"{run.name} was left out: {run.exclusion.reason}"
        if fault:
            why = f"{subject} rests on a result that was taken back ({fault})."
            return Standing("suspended", f"{why} It must be amended or withdrawn.")
    return Standing("valid")

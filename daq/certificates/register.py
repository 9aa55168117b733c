"""The issued certificates, named C-000001 and so on, and whether each still stands."""

import re
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import select

from daq.certificates import evidence
from daq.lab.errors import NotFound, Refused
from daq.review.run_views import View
from daq.runs.history import Run, load_run
from daq.runs.standing import withdrawn_because
from daq.samples.result import find_sample
from db import schema
from db.records import Record, Records

_NAME = re.compile(r"(?:C-?)?([0-9]{1,15})", re.IGNORECASE)
_LARGEST_BYTES = 50 * 2**20


class Standing(NamedTuple):
    state: str  # valid, withdrawn, superseded, or suspended: a result behind it was taken back
    why: str | None = None


def name_for(number: int) -> str:
    return f"C-{number:06}"


def name_of(row: Record) -> str:
    return name_for(row.number)


def number_in(name: str) -> int | None:
    match = _NAME.fullmatch(name.strip())
    return int(match[1]) if match else None


def find(records: Records, name: str) -> Record:
    number = number_in(name)
    if row := records.latest(schema.certificates, number=number) if number else None:
        return row
    raise NotFound(f"There is no certificate {name!r}. `pycnolab certificate list` shows them.")


def read_pdf(path: Path) -> bytes:
    if not path.is_file():
        raise Refused(f"There is no file {path}. Name a certificate's PDF.")
    if path.stat().st_size > _LARGEST_BYTES:
        raise Refused(f"{path} is far larger than a certificate. Name the PDF as it was issued.")
    return path.read_bytes()


def with_bytes(records: Records, pdf: bytes) -> Record | None:
    """The certificate that was issued as exactly this file."""
    for file in records.where(schema.files, sha256=sha256(pdf).hexdigest()):
        number = number_in(file.name.removesuffix(".pdf"))
        row = records.latest(schema.certificates, number=number) if number else None
        if row and row.file_id == file.id:
            return row
    return None


def latest_for(records: Records, sample_id: int) -> Record | None:
    """Each of a sample's certificates replaces the one before, so only this one can be valid."""
    return records.latest(schema.certificates, sample_id=sample_id)


def listed(
    records: Records, *, sample: str | None = None, limit: int = 50, offset: int = 0
) -> list[View]:
    """Summaries, newest first."""
    query = select(schema.certificates).order_by(schema.certificates.c.id.desc())
    if sample is not None:
        query = query.where(schema.certificates.c.sample_id == find_sample(records, sample).id)
    return [summary(records, row) for row in records.select(query.limit(limit).offset(offset))]


def summary(records: Records, row: Record) -> View:
    state, why = standing(records, row)
    successor = records.latest(schema.certificates, supersedes_id=row.id)
    return {
        "number": name_of(row),
        "sample": records.get(schema.samples, row.sample_id).name,
        "product": row.product,
        "density_20c_g_ml": row.density_20c_g_ml,
        "expanded_uncertainty_g_ml": row.expanded_uncertainty_g_ml,
        "issued_at": row.recorded_at,
        "simulated": row.simulated,
        "state": state,
        "standing": why,
        "replaced_by": name_of(successor) if successor else None,
    }


def view(records: Records, row: Record) -> View:
    """All that the certificate states, as it was issued, and how it stands now."""
    return summary(records, row) | statement_of(records, row)


def statement_of(records: Records, row: Record) -> View:
    return evidence.attached_to(pdf_of(records, row)).statement


def pdf_of(records: Records, row: Record) -> bytes:
    """The very bytes that were issued."""
    return bytes(records.get(schema.files, row.file_id).content)


def determinations_of(records: Records, row: Record) -> list[Record]:
    sources = records.where(schema.certificate_sources, certificate_id=row.id)
    return [records.get(schema.determinations, each.determination_id) for each in sources]


def runs_of(records: Records, row: Record) -> list[Run]:
    return [load_run(records, each.run_id) for each in determinations_of(records, row)]


def standing(records: Records, row: Record) -> Standing:
    subject = f"Certificate {name_of(row)}"
    latest = latest_for(records, row.sample_id)
    successor = name_of(latest) if latest and latest.id != row.id else None
    if withdrawal := records.latest(schema.certificate_withdrawals, certificate_id=row.id):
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

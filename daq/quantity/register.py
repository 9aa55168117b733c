"""Recorded quantity reports, named Q-000001 and so on, and whether each still stands."""

import re
from datetime import datetime
from hashlib import sha256
from typing import Literal

from sqlalchemy import select
from typing_extensions import TypedDict

from daq.cargo.doubts import against_certificate
from daq.cargo.records import name_of
from daq.certificates.register import standing
from daq.lab import text
from daq.lab.errors import Conflict, NotFound
from daq.lab.findings import Finding, FindingView, stop, views
from db.ledger import Ledger
from db.records import Records
from db.schema import CertificateRow, FileRow, ReportRow, ReportSourceRow, ReportWithdrawalRow

_NAME = re.compile(r"Q-?([0-9]{1,15})", re.IGNORECASE)


class Summary(TypedDict):
    """One is questioned once a certificate that it used is not valid."""

    number: str
    reference: str
    issued_at: datetime
    tonnes_vacuo: float
    tonnes_air: float
    state: Literal["valid", "questioned", "withdrawn"]
    findings: list[FindingView]


def find(records: Records, name: str) -> ReportRow:
    parts = _NAME.fullmatch(name.strip())
    if row := records.latest(ReportRow.number, int(parts[1])) if parts else None:
        return row
    raise NotFound(f"There is no quantity report {name!r}. `pycnolab reports` lists them.")


def listed(records: Records, limit: int, offset: int = 0) -> list[Summary]:
    query = select(ReportRow.id).order_by(ReportRow.id.desc()).limit(limit).offset(offset)
    return [summary(records, row) for row in records.rows(ReportRow, query)]


def pdf_of(records: Records, row: ReportRow) -> bytes:
    return records.get(FileRow, row.file_id).content


def with_bytes(records: Records, pdf: bytes) -> ReportRow | None:
    for file in records.where(FileRow.sha256, sha256(pdf).hexdigest()):
        parts = _NAME.fullmatch(file.name.removesuffix(".pdf"))
        row = records.latest(ReportRow.number, int(parts[1])) if parts else None
        if row and row.file_id == file.id:
            return row
    return None


def certificates_of(records: Records, row: ReportRow) -> list[CertificateRow]:
    sources = records.where(ReportSourceRow.report_id, row.id)
    return [records.get(CertificateRow, each.certificate_id) for each in sources]


def withdrawal_of(records: Records, row: ReportRow) -> ReportWithdrawalRow | None:
    return records.latest(ReportWithdrawalRow.report_id, row.id)


def doubts_about(records: Records, row: ReportRow) -> list[Finding]:
    if mark := withdrawal_of(records, row):
        fact = f"Report {name_of(row)} was withdrawn by {mark.operator} ({mark.reason})."
        return [stop("withdrawn", fact, "")]
    used = certificates_of(records, row)
    return [each for certificate in used for each in against_certificate(records, certificate)]


def summary(records: Records, row: ReportRow) -> Summary:
    stand = all(standing(records, each).state == "valid" for each in certificates_of(records, row))
    return {
        "number": name_of(row),
        "reference": row.reference,
        "issued_at": row.recorded_at,
        "tonnes_vacuo": row.tonnes_vacuo,
        "tonnes_air": row.tonnes_air,
        "state": "withdrawn" if withdrawal_of(records, row) else "valid" if stand else "questioned",
        "findings": views(doubts_about(records, row)),
    }


def withdraw(ledger: Ledger, name: str, reason: str) -> ReportRow:
    row = find(ledger, name)
    if withdrawal_of(ledger, row):
        raise Conflict(f"{name_of(row)} is already withdrawn.")
    ledger.add(ReportWithdrawalRow(report_id=row.id, reason=text.line(reason, "The reason")))
    return row

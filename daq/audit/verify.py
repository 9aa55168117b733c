"""Verify a laboratory database: the hash chain, the triggers, the raw frames and all results."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from itertools import islice
from pathlib import Path

from sqlalchemy import select
from typing_extensions import TypedDict

from daq.audit.archive import read_manifest
from daq.cargo.document_types import REGISTERS
from daq.cargo.recheck import recheck_conversion, recheck_custom_product
from daq.cargo.reports.register import REPORTS
from daq.documents.register import read_pdf
from daq.engine.recheck import recheck_runs
from daq.lab.folder import Lab
from daq.messages import Message
from db.integrity import TABLE_MISSING, IntegrityProblem, check_database_file, check_records
from db.preloaded import PreloadedRecords
from db.records import LedgerHead, R, Records
from db.rows import Row
from db.schema import (
    CertificateRow,
    ConversionRow,
    CustomProductRow,
    EventRow,
    FileRow,
    ReportRow,
    RunRow,
)
from db.store import retry_if_changed

_RUNS_PER_BATCH = 100
_MAX_PROBLEMS = 1000  # more would say nothing new, and would fill the memory


class VerificationView(TypedDict):
    """The result of a verification. `lacks` lists files that are missing."""

    ok: bool
    problems: list[str]
    lacks: list[str]
    records: int
    head: str


@dataclass(frozen=True)
class Verification:
    """The result of verifying a laboratory database, or a backup."""

    head: LedgerHead
    problems: list[IntegrityProblem]
    runs: int = 0
    certificates: int = 0
    missing_files: list[str] = field(default_factory=list)  # missing files, such as the signing key
    external_files: list[str] = field(default_factory=list)  # files outside the backed-up folder

    @property
    def ok(self) -> bool:
        """Whether no problem was found in the records. Files may still be missing."""
        return not self.problems

    def as_json(self) -> VerificationView:
        """Return the result with the keys of the public JSON interface."""
        return {
            "ok": self.ok,
            "problems": [str(problem) for problem in self.problems],
            "lacks": [*self.missing_files, *self.external_files],
            "records": self.head.seq,
            "head": self.head.hash,
        }


def verify_lab(
    lab: Lab,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
    *,
    trust: Path | None = None,
    against: Sequence[Path] = (),
) -> Verification:
    """Verify the records, and recalculate every result from its raw frames.

    `against` names backups and signed documents that were kept elsewhere. The hash chain must
    contain the head that each of them states.
    """
    return retry_if_changed(partial(_verify_snapshot, lab, on_progress, trust, against))


def _verify_snapshot(
    lab: Lab, on_progress: Callable[[int, int], None], trust: Path | None, against: Sequence[Path]
) -> Verification:
    # Listed before the snapshot is taken, so that the snapshot has the record of every file.
    copies = [
        path
        for register in REGISTERS
        for path in sorted((lab.folder / register.folder).glob(f"{register.prefix}-*.pdf"))
    ]
    # SQLite checks the file by itself, on another core.
    with lab.reading() as snapshot, ThreadPoolExecutor(1) as executor:
        damage, records = (
            executor.submit(check_database_file, lab.store),
            PreloadedRecords(snapshot.connection),
        )
        problems = list(islice(check_records(records), _MAX_PROBLEMS))
        if any(problem.message == TABLE_MISSING for problem in problems):
            return Verification(LedgerHead(0, ""), [*damage.result(), *problems])
        runs, certificates = records.count(RunRow), records.count(CertificateRow)
        has_documents = any(records.last(register.table) for register in REGISTERS)
        if has_documents or copies or against or trust:
            problems += islice(
                _check_signed_documents(records, [*against, *copies], trust), _MAX_PROBLEMS
            )
        problems += islice(
            _recheck_calculations(records, lambda done: on_progress(done, runs)), _MAX_PROBLEMS
        )
        lacks = _missing_key_problems(lab, records)
        problems = [*damage.result(), *problems]
        return Verification(records.head(), problems, runs, certificates, lacks)


def _missing_key_problems(lab: Lab, records: Records) -> list[str]:
    if not (
        records.last(CertificateRow) or records.last(EventRow) or lab.settings.certificates.key
    ):
        return []  # a new lab has no key yet, and the import is slow
    from daq.documents.keys import missing_key_problem

    return list(filter(None, [missing_key_problem(lab, records)]))


def _recheck_calculations(
    records: PreloadedRecords, on_progress: Callable[[int], None]
) -> Iterator[IntegrityProblem]:
    run_ids, done = _stream_record_ids(records, RunRow), 0
    while batch := list(islice(run_ids, _RUNS_PER_BATCH)):
        yield from recheck_runs(records, batch)
        on_progress(done := done + len(batch))
    yield from _recheck_table(records, FileRow, _recheck_file)
    yield from _recheck_table(records, CustomProductRow, recheck_custom_product)
    yield from _recheck_table(records, ConversionRow, recheck_conversion)


def _check_signed_documents(
    records: Records, files: list[Path], trust: Path | None
) -> Iterator[IntegrityProblem]:
    """Compare the records with the registered documents and with these files."""
    from daq.documents import chain_anchors, keys  # pyHanko is slow to import

    trusted = keys.read_trusted_certificates(trust)
    for register in REGISTERS:
        check = partial(chain_anchors.check_registered, register, trusted=trusted)
        yield from _recheck_table(records, register.table, check)
    yield from _recheck_table(records, ReportRow, _recalculate_report)
    for path in files:
        if path.suffix.lower() == ".pdf":
            messages = chain_anchors.check_file(REGISTERS, records, read_pdf(path), path.name)
        else:
            messages = chain_anchors.check_head(records, read_manifest(path).head, path.name)
        yield from (IntegrityProblem(None, None, message) for message in messages)


def _recalculate_report(records: Records, row: ReportRow) -> Iterator[str]:
    """Verify the whole PDF, because a report's gaugings are stored nowhere else."""
    from daq.verification.document import verify_document

    result = verify_document(REPORTS.pdf_of(records, row))
    for problem in result.problems if result.signer else ():  # a bad signature is reported already
        yield Message(
            "The stored report {report} differs from the report that was issued. {problem}",
            report=REPORTS.name_of(row),
            problem=problem,
        )


def _recheck_table(
    records: Records, table: type[R], recheck: Callable[[Records, R], Iterable[str]]
) -> Iterator[IntegrityProblem]:
    for record_id in _stream_record_ids(records, table):
        try:
            messages = list(recheck(records, records.get(table, record_id)))
        except Exception as error:  # noqa: BLE001 (altered records can fail in any way at all)
            messages = [Message("The record cannot be recalculated: {error}", error=error)]
        yield from (IntegrityProblem(table.table.name, record_id, message) for message in messages)


def _stream_record_ids(records: Records, table: type[Row]) -> Iterator[int]:
    return (record_id for (record_id,) in records.stream(select(table.id).order_by(table.id)))


def _recheck_file(records: Records, file: FileRow) -> Iterator[str]:
    if sha256(file.content).hexdigest() != file.sha256:
        yield Message(
            "The stored file {file} has been changed: its content does not match its "
            "recorded checksum.",
            file=file.name,
        )

"""Checking a whole lab: the chain, the triggers, the raw frames and all that is computed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from itertools import islice
from pathlib import Path

from sqlalchemy import select
from typing_extensions import TypedDict

from daq.audit.archive import manifest_of
from daq.cargo.recheck import recheck_conversion, recheck_custom_product
from daq.documents.register import read_pdf
from daq.engine.recheck import recheck_runs
from daq.lab.folder import CERTIFICATES, REPORTS, Lab
from db.integrity import TABLE_MISSING, Problem, check_file, check_records
from db.preloaded import Preloaded
from db.records import Head, R, Records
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

_RUNS_AT_ONCE = 100
_MOST_PROBLEMS = 1000  # more would say nothing new, and would fill the memory


class VerificationView(TypedDict):
    ok: bool
    problems: list[str]
    lacks: list[str]
    records: int
    head: str


@dataclass(frozen=True)
class Verification:
    head: Head
    problems: list[Problem]
    runs: int = 0
    certificates: int = 0
    lacks: list[str] = field(default_factory=list)  # the records hold, but the lab is not whole
    elsewhere: list[str] = field(default_factory=list)  # of a backup: what is kept outside the lab

    @property
    def ok(self) -> bool:
        return not self.problems

    def as_json(self) -> VerificationView:
        return {
            "ok": self.ok,
            "problems": [str(problem) for problem in self.problems],
            "lacks": [*self.lacks, *self.elsewhere],
            "records": self.head.seq,
            "head": self.head.hash,
        }


def verify_lab(
    lab: Lab,
    on_run: Callable[[int, int], None] = lambda done, total: None,
    *,
    trust: Path | None = None,
    against: Sequence[Path] = (),
) -> Verification:
    """`against` names backups and certificates that were kept elsewhere."""
    return retry_if_changed(partial(_verify_snapshot, lab, on_run, trust, against))


def _verify_snapshot(
    lab: Lab, on_run: Callable[[int, int], None], trust: Path | None, against: Sequence[Path]
) -> Verification:
    # Listed before the snapshot is taken, so that each one's record is in it.
    copies = sorted((lab.folder / CERTIFICATES).glob("C-*.pdf"))
    copies += sorted((lab.folder / REPORTS).glob("Q-*.pdf"))
    # SQLite checks the file by itself, on another core.
    with lab.reading() as snapshot, ThreadPoolExecutor(1) as aside:
        damage, records = aside.submit(check_file, lab.store), Preloaded(snapshot.connection)
        problems = list(islice(check_records(records), _MOST_PROBLEMS))
        if any(problem.message == TABLE_MISSING for problem in problems):
            return Verification(Head(0, ""), [*damage.result(), *problems])
        runs, certificates = records.count(RunRow), records.count(CertificateRow)
        if certificates or records.last(ReportRow) or copies or against or trust:
            problems += islice(_hear_witnesses(records, [*against, *copies], trust), _MOST_PROBLEMS)
        problems += islice(_recheck(records, lambda done: on_run(done, runs)), _MOST_PROBLEMS)
        lacks = _missing_key(lab, records)
        problems = [*damage.result(), *problems]
        return Verification(records.head(), problems, runs, certificates, lacks)


def _missing_key(lab: Lab, records: Records) -> list[str]:
    if not (
        records.last(CertificateRow) or records.last(EventRow) or lab.settings.certificates.key
    ):
        return []  # which spares a new lab the import
    from daq.documents.keys import missing_key

    return list(filter(None, [missing_key(lab, records)]))


def _recheck(records: Preloaded, on_run: Callable[[int], None]) -> Iterator[Problem]:
    run_ids, done = _ids(records, RunRow), 0
    while some := list(islice(run_ids, _RUNS_AT_ONCE)):
        yield from recheck_runs(records, some)
        on_run(done := done + len(some))
    yield from _recheck_each(records, FileRow, _recheck_file)
    yield from _recheck_each(records, CustomProductRow, recheck_custom_product)
    yield from _recheck_each(records, ConversionRow, recheck_conversion)


def _hear_witnesses(records: Records, files: list[Path], trust: Path | None) -> Iterator[Problem]:
    from daq.audit.signed_file import REGISTERS  # pyHanko is slow to import
    from daq.documents import chain_anchors, keys

    trusted = keys.trusted_in(trust)
    for register in REGISTERS:
        check = partial(chain_anchors.check_registered, register, trusted=trusted)
        yield from _recheck_each(records, register.table, check)
    yield from _recheck_each(records, ReportRow, _recalculate_report)
    for path in files:
        if path.suffix.lower() == ".pdf":
            findings = chain_anchors.check_file(REGISTERS, records, read_pdf(path), path.name)
        else:
            findings = chain_anchors.check_head(records, manifest_of(path).head, path.name)
        yield from (Problem(None, None, finding) for finding in findings)


def _recalculate_report(records: Records, row: ReportRow) -> Iterator[str]:
    """Verify the whole PDF, because a report's gaugings are stored nowhere else."""
    from daq.cargo.reports.register import REPORTS
    from daq.verification.document import verify_document

    result = verify_document(REPORTS.pdf_of(records, row))
    for problem in result.problems if result.signer else ():  # a bad signature is reported already
        yield f"{REPORTS.name_of(row)} is not as it was issued. {problem}"


def _recheck_each(
    records: Records, kind: type[R], recheck: Callable[[Records, R], Iterable[str]]
) -> Iterator[Problem]:
    for record_id in _ids(records, kind):
        try:
            findings = list(recheck(records, records.get(kind, record_id)))
        except Exception as error:  # noqa: BLE001 (altered records can fail in any way at all)
            findings = [f"the record cannot be worked out again: {error}"]
        yield from (Problem(kind.table.name, record_id, finding) for finding in findings)


def _ids(records: Records, kind: type[Row]) -> Iterator[int]:
    return (record_id for (record_id,) in records.stream(select(kind.id).order_by(kind.id)))


def _recheck_file(records: Records, file: FileRow) -> Iterator[str]:
    if sha256(file.content).hexdigest() != file.sha256:
        yield f"the content of {file.name} does not have its recorded hash"

"""Numbering, signing and recording a quantity report, and checking a recorded one."""

from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, NamedTuple

from daq import __version__
from daq.cargo.records import name_of
from daq.certificates import keys, papers, witness
from daq.certificates import register as certificates
from daq.certificates.copies import write_whole
from daq.certificates.statement import letterhead
from daq.certificates.typeset import Home
from daq.lab import live, text
from daq.lab.errors import Conflict
from daq.lab.findings import FindingView
from daq.lab.folder import REPORTS, Lab
from daq.lab.settings import Settings
from daq.methods.vcf.tank import METHOD
from daq.people.accounts import in_full
from daq.quantity import paper, register
from daq.quantity.report import Quantity
from db.records import Head, Records
from db.schema import CertificateRow, ReportRow, ReportSourceRow

_MOST_TRIES = 50
_MEANING = "Prepared from the gaugings and certificates inside"


class NoLab(NamedTuple):
    folder: Path = Path()
    settings: Settings = Settings()


class ReportView(paper.Stated):
    """What a recorded report states, and how it stands now."""

    tonnes_vacuo: float
    tonnes_air: float
    state: Literal["valid", "questioned", "withdrawn"]
    findings: list[FindingView]


def report_view(records: Records, row: ReportRow) -> ReportView:
    stated = paper.attached_to(register.pdf_of(records, row)).stated
    return {**register.summary(records, row), **stated}


def _stated(quantity: Quantity, home: Home) -> paper.Stated:
    return {
        "number": None,
        "reference": None,
        "prepared_by": None,
        "issued_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "lab": letterhead(home.settings),
        "signer_fingerprint": None,
        "software": __version__,
        **quantity.view,
    }


def draft_pdf(home: Home, quantity: Quantity) -> bytes:
    return paper.pdf_of(home, paper.attach(quantity, _stated(quantity, home), Head(0, ""), {}))


def draft_xlsx(quantity: Quantity) -> bytes:
    return paper.xlsx_of(quantity.view, "A draft, which is not on record.")


def record(lab: Lab, quantity: Quantity, reference: str) -> ReportRow:
    """It is signed with no lock, and stored only if its number is still the next."""
    live.require_live(lab, REPORTS)
    reference, key = text.name(reference, "The reference"), keys.signing_key(lab)
    origins = {
        each.given.certificate: each.origin for each in quantity.tanks if each.origin.certificate
    }
    ids = sorted({each.certificate_id for each in origins.values() if each.certificate_id})
    for _ in range(_MOST_TRIES):
        with lab.reading() as records:
            if same := _same_before(records, quantity, reference):
                return same
            row = ReportRow(
                number=records.next_number(ReportRow),
                reference=reference,
                tonnes_vacuo=quantity.view["total"]["tonnes_vacuo"],
                tonnes_air=quantity.view["total"]["tonnes_air"],
                file_id=0,
                method=METHOD,
                software=__version__,
            )
            used = {each: records.get(CertificateRow, each) for each in ids}
            pdfs = {
                name: each.pdf or certificates.pdf_of(records, used[each.certificate_id or 0])
                for name, each in origins.items()
            }
            stated: paper.Stated = {
                **_stated(quantity, lab),
                "number": name_of(row),
                "reference": reference,
                "prepared_by": in_full(records, [lab.operator]).get(lab.operator, lab.operator),
                "signer_fingerprint": keys.fingerprint(key.chain[0]),
            }
            attached = paper.attach(quantity, stated, records.head(), pdfs)
        pdf = paper.pdf_of(lab, attached)
        pdf = papers.signed(lab, paper.QUANTITY_REPORT, pdf, key, lab.operator, _MEANING)
        with lab.writing() as ledger:
            for each in used.values():
                if (now := certificates.standing(ledger, each)).state not in (
                    "valid",
                    "questioned",
                ):
                    raise Conflict(f"{now.why} Nothing was recorded.")
            if ledger.next_number(ReportRow) == row.number:
                row.file_id = ledger.keep_file(f"{name_of(row)}.pdf", pdf)
                row = ledger.add(row)
                for certificate_id in ids:
                    ledger.add(ReportSourceRow(report_id=row.id, certificate_id=certificate_id))
                return row
    raise Conflict("Other reports kept taking its number. Nothing was recorded.")


def _same_before(records: Records, quantity: Quantity, reference: str) -> ReportRow | None:
    """So that a second click, or a request that is sent again, makes no second paper."""
    for row in records.where(ReportRow.reference, reference):
        if row.tonnes_air == quantity.view["total"]["tonnes_air"]:
            stated = paper.attached_to(register.pdf_of(records, row)).stated
            same = all(stated.get(key) == value for key, value in quantity.view.items())
            if same and not register.withdrawal_of(records, row):
                return row
    return None


def files_of(records: Records, row: ReportRow) -> dict[str, bytes]:
    """By their suffixes. The PDF is the very one that was signed."""
    pdf = register.pdf_of(records, row)
    title = f"Quantity report {name_of(row)}, for {row.reference}. The signed PDF is the original."
    return {".pdf": pdf, ".xlsx": paper.xlsx_of(paper.attached_to(pdf).stated, title)}


def write_copies(lab: Lab, records: Records, row: ReportRow) -> Path:
    """Makes good whichever is missing from the lab's folder, and gives the PDF's place."""
    path = lab.folder / REPORTS / f"{name_of(row)}.pdf"
    for suffix, content in () if lab.store.read_only else files_of(records, row).items():
        if not path.with_suffix(suffix).exists():
            live.require_live(lab, REPORTS)
            path.parent.mkdir(exist_ok=True)
            write_whole(path.with_suffix(suffix), content, lab.store.path.stat().st_mode & 0o666)
    return path


def recheck(records: Records, row: ReportRow) -> Iterator[str]:
    name, pdf = name_of(row), register.pdf_of(records, row)
    verdict = papers.check(paper.QUANTITY_REPORT, pdf)
    yield from (f"{name} is not as it was issued. {problem}" for problem in verdict.problems)
    if stated := verdict.statement:
        yield from witness.against_head(records, paper.attached_to(pdf).head, name)
        total = stated["total"]
        signed = stated["number"], stated["reference"], total["tonnes_vacuo"], total["tonnes_air"]
        if (recorded := (name, row.reference, row.tonnes_vacuo, row.tonnes_air)) != signed:
            yield f"{name} is on record as {recorded}, but its signed PDF has {signed}."


def against_file(records: Records, pdf: bytes, name: str) -> Iterator[str]:
    if not register.with_bytes(records, pdf):
        yield f"{name} is a quantity report that the records do not hold."

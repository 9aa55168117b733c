"""Issue a quantity report, and make its files."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from daq import __version__
from daq.accounts.accounts import full_names
from daq.cargo.conversion_records import same_apart_from_wording
from daq.cargo.reports import workbook
from daq.cargo.reports.evidence import report_inputs
from daq.cargo.reports.layout import report_layout, report_pictures
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.register import REPORTS
from daq.documents import copies, life_cycle
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.typesetting import LabResources
from daq.lab import text
from daq.lab.errors import Conflict
from daq.lab.folder import Lab
from daq.lab.settings import Settings
from daq.methods.vcf.tank import METHOD
from daq.verification.attachment import Attachment
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import CertificateRow, ReportRow, ReportSourceRow

QUANTITY_REPORT = life_cycle.DocumentType("report", report_layout, report_pictures)


class DefaultLabSettings(NamedTuple):
    """The settings for a draft that is made without a laboratory database."""

    folder: Path = Path()
    settings: Settings = Settings()


def draft_pdf(home: LabResources, quantity: CalculatedReport) -> bytes:
    """Return an unsigned PDF of a report that is not on record."""
    return life_cycle.unsigned_pdf(home, QUANTITY_REPORT, quantity.view)


def draft_xlsx(quantity: CalculatedReport) -> bytes:
    """Return a workbook of a report that is not on record."""
    return workbook.report_workbook(quantity.view, "This is a draft, and is not recorded.")


@dataclass
class _ReportIssue(life_cycle.DocumentIssuer[ReportRow]):
    lab: Lab
    quantity: CalculatedReport
    reference: str
    register = REPORTS

    def already_issued(self, records: Records) -> ReportRow | None:
        """Find the same report, so that a request that is sent twice issues one document."""
        view: Mapping[str, Any] = self.quantity.view
        for row in records.where(ReportRow.reference, self.reference):
            if row.tonnes_air == view["total"]["tonnes_air"]:
                issued = REPORTS.attachment_of(records, row)
                if _states_the_same(issued, view) and not REPORTS.withdrawal_of(records, row):
                    return row
        return None

    def draft(self, records: Records) -> life_cycle.Draft:
        operator = self.lab.operator
        return life_cycle.Draft(
            type=QUANTITY_REPORT,
            content={
                "reference": self.reference,
                "prepared_by": full_names(records, [operator]).get(operator, operator),
                **self.quantity.view,
            },
            method=METHOD,
            inputs=report_inputs(self.quantity),
            signed_by=operator,
            meaning="Prepared from the attached gaugings and test certificates",
            documents={
                not_none(tank.gauging.certificate): tank.origin.pdf
                or _usable_certificate(records, not_none(tank.origin.certificate_id))
                for tank in self.quantity.tanks
                if tank.origin.certificate
            },
        )

    def writing(self) -> AbstractContextManager[Ledger]:
        return self.lab.writing()

    def store(self, ledger: Ledger, document: life_cycle.SignedDocument) -> ReportRow:
        total = self.quantity.view["total"]
        row = ReportRow(
            number=document.number,
            reference=self.reference,
            tonnes_vacuo=total["tonnes_vacuo"],
            tonnes_air=total["tonnes_air"],
            file_id=document.file_id,
            method=METHOD,
            software=__version__,
        )
        row = ledger.add(row)
        certificate_ids = {tank.origin.certificate_id for tank in self.quantity.tanks}
        for certificate_id in sorted(filter(None, certificate_ids)):
            ledger.add(ReportSourceRow(report_id=row.id, certificate_id=certificate_id))
        return row


def _states_the_same(issued: Attachment, view: Mapping[str, Any]) -> bool:
    """Compare a report with a draft. An earlier release has other wording and fewer keys."""
    if issued.is_legacy or issued.content["software"] != __version__:
        return same_apart_from_wording(issued.content, view)
    return all(issued.content.get(key) == value for key, value in view.items())


def _usable_certificate(records: Records, certificate_id: int) -> bytes:
    row = records.get(CertificateRow, certificate_id)
    status = CERTIFICATES.status(records, row)
    if status.state not in ("valid", "questioned"):
        raise Conflict("{why} Nothing was recorded.", why=status.explanation)
    return CERTIFICATES.pdf_of(records, row)


def issue_report(lab: Lab, quantity: CalculatedReport, reference: str) -> ReportRow:
    """Issue a quantity report: assign its number, sign it and store it."""
    reference = text.parse_name(reference, "The reference")
    return life_cycle.issue(lab, _ReportIssue(lab, quantity, reference))


def files_of(records: Records, row: ReportRow) -> dict[str, bytes]:
    """Return the signed PDF and a workbook of a report, by their suffixes."""
    name, content = REPORTS.name_of(row), REPORTS.attachment_of(records, row).content
    title = (
        f"Quantity report {name}, reference {row.reference}. This workbook is a copy. The "
        "signed PDF is the original."
    )
    return {".pdf": REPORTS.pdf_of(records, row), ".xlsx": workbook.report_workbook(content, title)}


def write_copies(lab: Lab, records: Records, row: ReportRow) -> Path:
    """Write a report's missing files into the lab folder, and return the PDF's path."""
    path = copies.path_for(lab, REPORTS, REPORTS.name_of(row))
    for suffix, content in () if lab.store.read_only else files_of(records, row).items():
        if not path.with_suffix(suffix).exists():
            copies.write_copy(lab, REPORTS, path.with_suffix(suffix), content)
    return path

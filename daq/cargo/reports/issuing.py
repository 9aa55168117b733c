"""Issue a quantity report, and make its files."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from daq import __version__
from daq.accounts import accounts
from daq.accounts.accounts import Account, Credentials, Role
from daq.cargo.contents import ContentsOrigin
from daq.cargo.conversion_records import same_apart_from_wording
from daq.cargo.reports import workbook
from daq.cargo.reports.drafts import ReportDraft, draft_report
from daq.cargo.reports.evidence import report_inputs
from daq.cargo.reports.layout import report_layout, report_pictures
from daq.cargo.reports.quantity import CalculatedReport
from daq.cargo.reports.register import REPORTS
from daq.cargo.reports.requests import QuantityRequest
from daq.cargo.reports.revisions import entered_gaugings
from daq.cargo.reports.status_changes import require_authority_over
from daq.cargo.reports.table_checks import used_entries
from daq.documents import copies, life_cycle
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.justifications import justified_warnings
from daq.documents.run_content import printed_findings
from daq.documents.typesetting import LabResources
from daq.lab import text
from daq.lab.errors import Conflict, NotAllowed, Refused
from daq.lab.findings import Finding, Severity, UnresolvedFindings
from daq.lab.folder import Lab
from daq.lab.settings import Settings
from daq.messages import set_options
from daq.methods.vcf.tank import METHOD
from daq.verification.attachment import Attachment
from db.ledger import Ledger
from db.records import Records
from db.rows import not_none
from db.schema import (
    CertificateRow,
    ReportProductRow,
    ReportReplacementRow,
    ReportRow,
    ReportSourceRow,
    ReportTableRow,
    ReportWarningRow,
)

QUANTITY_REPORT = life_cycle.DocumentType("report", report_layout, report_pictures)


class DefaultLabSettings(NamedTuple):
    """The settings for a draft that is made without a laboratory database."""

    folder: Path = Path()
    settings: Settings = Settings()


@dataclass(frozen=True)
class Signing:
    """Who signs a report, and what the interface requires of that person."""

    preparer: str
    signer: Account | None = None  # from `authenticate_signer`, if a password was entered
    justifications: Mapping[str, str] = field(default_factory=dict)
    is_interactive: bool = False  # a person saw the warnings, and must therefore justify them


def authenticate_signer(lab: Lab, preparer: str, credentials: Credentials | None) -> Account | None:
    """Check a signer's password. A signer other than the preparer must be a reviewer."""
    if credentials is None:
        return None
    is_preparer = accounts.same_person(credentials.name, preparer)
    return accounts.authenticate(lab, credentials, Role.ANALYST if is_preparer else Role.REVIEWER)


def draft_pdf(home: LabResources, draft: ReportDraft) -> bytes:
    """Return an unsigned PDF of a report that is not on record."""
    return life_cycle.unsigned_pdf(home, QUANTITY_REPORT, draft.content({}))


def draft_xlsx(draft: ReportDraft) -> bytes:
    """Return a workbook of a report that is not on record."""
    return workbook.report_workbook(draft.content({}), "This is a draft, and is not recorded.")


@dataclass
class _ReportIssuer(life_cycle.DocumentIssuer[ReportRow]):
    """Checks, drafts and stores one quantity report for `life_cycle.issue`."""

    lab: Lab
    quantity: CalculatedReport
    request: QuantityRequest
    signing: Signing
    register = REPORTS
    _reviewed: ReportDraft = field(init=False)  # set by the latest call of `draft`

    @property
    def reference(self) -> str:
        return text.parse_name(self.request.record or "", "The reference")

    @property
    def signer_name(self) -> str:
        return self.signing.signer.name if self.signing.signer else self.lab.operator

    def already_issued(self, records: Records) -> ReportRow | None:
        """Find the same report, so that a request that is sent twice issues one document."""
        view: Mapping[str, Any] = self.quantity.view
        replaced = REPORTS.find(records, self.request.replaces) if self.request.replaces else None
        for row in records.where(ReportRow.reference, self.reference):
            is_candidate = not replaced or REPORTS.successor(records, replaced) == row
            if is_candidate and row.tonnes_air == view["total"]["tonnes_air"]:
                issued = REPORTS.attachment_of(records, row)
                if _states_the_same(issued, view) and not REPORTS.final_status(records, row):
                    return row
        return None

    def draft(self, records: Records) -> life_cycle.Draft:
        self._reviewed = draft = self._checked_draft(records)
        content = {
            "reference": self.reference,
            **self._people(records),
            **draft.content(self._justified_warnings()),
            "replaces": draft.replaced
            and {"number": REPORTS.name_of(draft.replaced), "reason": self._replacement_reason()},
            "gaugings": entered_gaugings(draft.quantity),
        }
        return life_cycle.Draft(
            type=QUANTITY_REPORT,
            content=content,
            method=METHOD,
            inputs=report_inputs(draft.quantity),
            signed_by=self.signer_name,
            meaning="Prepared from the attached gaugings and test certificates",
            documents={
                not_none(tank.gauging.certificate): _certificate_pdf(records, tank.origin)
                for tank in draft.quantity.tanks
                if tank.origin.certificate
            },
            findings=printed_findings(draft.findings, content),
        )

    def _checked_draft(self, records: Records) -> ReportDraft:
        draft = draft_report(records, self.quantity, self.request, self.lab.settings.reports)
        if self.request.digest not in (None, draft.digest):
            raise Conflict(
                "The total or the warnings have changed since they were shown, so nothing was "
                "recorded. Check the report again, and then sign the report."
            )
        if any(finding.severity is Severity.STOP for finding in draft.findings):
            raise UnresolvedFindings(one for one in draft.findings if one.needs_attention)
        if draft.replaced:
            require_authority_over(records, draft.replaced, self.signer_name, self.signing.signer)
        return draft

    def _justified_warnings(self) -> dict[Finding, str]:
        are_required = self.signing.is_interactive or self.lab.settings.reports.second_review
        instruction = (
            "To sign this report, enter a justification for each warning." if are_required else None
        )
        return justified_warnings(self._reviewed.findings, self.signing.justifications, instruction)

    def _replacement_reason(self) -> str:
        return text.parse_line(self.request.reason or "", "The reason for the revision")

    def _people(self, records: Records) -> dict[str, object]:
        """Return the preparer and the signer. A full name is printed only after a password."""
        preparer, signer = (
            text.parse_name(self.signing.preparer, "The preparer"),
            self.signing.signer,
        )
        is_second_person = bool(signer) and not accounts.same_person(preparer, self.signer_name)
        if self.lab.settings.reports.second_review and accounts.has_accounts(records):
            accounts.require_authority(records, signer)
            if not is_second_person:
                raise NotAllowed(
                    "The user “{preparer}” prepared this report, so a different reviewer must "
                    "sign the report.",
                    preparer=preparer,
                )
        names = accounts.full_names(records, [preparer, self.signer_name]) if signer else {}
        return {
            "prepared_by": names.get(preparer, preparer),
            "authorised": {
                "name": names.get(self.signer_name, self.signer_name),
                "second_review": is_second_person,
                "with_password": signer is not None,
            },
        }

    def writing(self) -> AbstractContextManager[Ledger]:
        if self.signing.signer:
            return accounts.authorised_transaction(self.lab, self.signing.signer)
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
        product_ids = {tank.origin.custom_product_id for tank in self.quantity.tanks}
        for product_id in sorted(filter(None, product_ids)):
            ledger.add(ReportProductRow(report_id=row.id, product_id=product_id))
        for entry in used_entries(self.quantity):
            day = self.quantity.terms.day
            ledger.add(ReportTableRow(report_id=row.id, table_id=entry.id, gauged_on=day))
        for warning in document.content["answers"]:
            ledger.add(
                ReportWarningRow(
                    report_id=row.id,
                    code=warning["code"],
                    finding=warning["finding"],
                    justification=warning["answer"],
                )
            )
        if replaced := self._reviewed.replaced:
            ledger.add(
                ReportReplacementRow(
                    report_id=replaced.id, replacement_id=row.id, reason=self._replacement_reason()
                )
            )
        return row


def _states_the_same(issued: Attachment, view: Mapping[str, Any]) -> bool:
    """Compare a report with a draft. An earlier release has other wording and fewer keys."""
    if issued.is_legacy or issued.content["software"] != __version__:
        return same_apart_from_wording(issued.content, view)
    return all(issued.content.get(key) == value for key, value in view.items())


def _certificate_pdf(records: Records, origin: ContentsOrigin) -> bytes:
    if origin.pdf:
        return origin.pdf
    return CERTIFICATES.pdf_of(
        records, records.get(CertificateRow, not_none(origin.certificate_id))
    )


def issue_report(
    lab: Lab, quantity: CalculatedReport, request: QuantityRequest, signing: Signing | None = None
) -> ReportRow:
    """Issue a quantity report: assign its number, sign it and store it."""
    signing = signing or Signing(lab.operator)
    if request.reason and not request.replaces:
        raise Refused(
            "A reason for a revision was entered, but no report to revise. Enter the number of the "
            "report that this report replaces, or remove the reason.",
            set_options(replaces=None),
        )
    return life_cycle.issue(lab, _ReportIssuer(lab, quantity, request, signing))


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

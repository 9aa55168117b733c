"""Confirm a test certificate, whose warnings arose after its issue."""

from collections.abc import Mapping

from daq.documents.certificates import register
from daq.documents.certificates.justifications import store_warnings
from daq.documents.certificates.second_review import reviewer_conflict
from daq.documents.confirming import Confirmer
from daq.lab.findings import Finding
from daq.lab.folder import Lab
from daq.samples.result import load_sample
from db.ledger import Ledger
from db.records import Records
from db.schema import CertificateRow, SampleRow


class _CertificateConfirmer(Confirmer[CertificateRow]):
    register = register.CERTIFICATES
    nothing_to_confirm = "{number} is valid, so there is nothing to confirm."

    def unresolved_findings(self, records: Records, row: CertificateRow) -> list[Finding]:
        return register.unresolved_findings(records, row)

    def conflict(
        self, lab: Lab, records: Records, row: CertificateRow, reviewer: str
    ) -> str | None:
        """Allow a reviewer who only invalidated or reinstated a run of the certificate."""
        sample = load_sample(records, records.get(SampleRow, row.sample_id).name)
        contributors = sample.data_contributors(records)
        return reviewer_conflict(lab.settings, reviewer, contributors, "confirm")

    def store(self, ledger: Ledger, row: CertificateRow, warnings: Mapping[Finding, str]) -> None:
        store_warnings(ledger, row, warnings)


CERTIFICATE_CONFIRMER = _CertificateConfirmer()

"""Derive the status of a recorded conversion from its product and the source of its density."""

from daq.cargo.conversion_records import determinations_of
from daq.cargo.product_checks import check_product
from daq.cargo.quantity_findings import conversion_findings
from daq.documents.certificates.register import CERTIFICATES, certificates_using
from daq.documents.register import DocumentStatus
from daq.lab.findings import Severity, without_advice
from daq.messages import sentences
from db.records import Records
from db.schema import CertificateRow, ConversionRow


def conversion_status(records: Records, row: ConversionRow) -> DocumentStatus:
    """Return the status, which is questioned if a finding about the density is unresolved.

    Only a valid test certificate shows that a reviewer has justified the warnings.
    """
    findings = conversion_findings(records, row)
    corrected = list(check_product(records, row.custom_product_id))
    sources = [[records.get(CertificateRow, row.certificate_id)]] if row.certificate_id else []
    sources += (
        certificates_using(records, result.id) for result in determinations_of(records, row)
    )
    is_justified = all(finding.severity is Severity.ASK for finding in findings) and all(
        rows and CERTIFICATES.status(records, rows[-1]).state == "valid" for rows in sources
    )
    if (is_justified or not findings) and not corrected:
        return DocumentStatus("valid", None, findings)
    findings += corrected
    reason = sentences(*(finding.fact for finding in without_advice(findings)))
    return DocumentStatus("questioned", reason, findings)

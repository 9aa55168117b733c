"""Add to a draft test certificate the cargo quantities whose status its issue would change."""

from daq.cargo.conversion_records import find_dependent_quantities, quantity_record_name
from daq.cargo.reports.register import REPORTS
from daq.documents.certificates.drafts import (
    Preview,
    PreviewCertificateRequest,
    preview_certificate,
)
from daq.documents.certificates.register import CERTIFICATES
from daq.lab.settings import Settings
from db.records import Records
from db.schema import ReportRow


class PreviewWithQuantities(Preview):
    """A draft certificate and its findings. Send `digest` with the request to sign.

    `action` is issue or amend. `conversions` lists the conversions and quantity reports that use
    the certificate in `replaces`. These require review after the amendment. `withdrawal` states who
    withdrew that certificate and why. `reviewer_notes` are not printed on the certificate.
    """

    conversions: list[str]


def preview_with_quantities(
    records: Records, sample: str, settings: Settings
) -> PreviewWithQuantities:
    """Return a sample's draft certificate, and the quantities that use the replaced certificate."""
    draft = preview_certificate(records, PreviewCertificateRequest(sample=sample), settings)
    replaced = [CERTIFICATES.find(records, draft["replaces"]).id] if draft["replaces"] else []
    names = [
        quantity_record_name(row)
        for row in find_dependent_quantities(records, [], replaced)
        if not (isinstance(row, ReportRow) and REPORTS.final_status(records, row))
    ]
    return {**draft, "conversions": names}

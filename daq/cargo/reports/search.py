"""Search for quantity reports."""

from sqlalchemy import select

from daq.cargo.reports.register import REPORTS, ReportSummary, certificates_of, report_summary
from daq.documents.search import SearchIndex, days_field, names_field, number_spellings
from daq.lab.folder import Lab
from daq.lab.local_time import recorded_on
from daq.lab.text_index import Fields
from daq.samples.details import details_of
from daq.verification.attachment import UnreadableEvidence
from db.records import Records
from db.schema import CertificateRow, ReportRow, SampleRow


class ReportSearch(SearchIndex[ReportRow]):
    """Finds reports by number, reference, date, author, tank, product or test certificate.

    The sample ID and the customer are those that the report's test certificates state.
    """

    table = ReportRow
    cache_name = "report-search"

    def _derive(self, records: Records, after: int, until: int) -> dict[int, Fields]:
        query = select(ReportRow.id).where(ReportRow.id.between(after + 1, until))
        return {row.id: _report_fields(records, row) for row in records.rows(ReportRow, query)}


def find_reports(
    lab: Lab, records: Records, query: str, limit: int, offset: int = 0
) -> list[ReportSummary]:
    """Return one page of the matching reports, newest first. An empty query matches all."""
    if query.strip():
        rows = ReportSearch(lab).find(records, query, limit, offset)
    else:
        rows = REPORTS.newest(records, limit, offset)
    return [report_summary(records, row) for row in rows]


def _report_fields(records: Records, row: ReportRow) -> Fields:
    try:
        content = REPORTS.attachment_of(records, row).content
    except UnreadableEvidence:  # `verify` reports the damage
        content = {}
    tanks = content.get("tanks", [])
    products = (tank["product"] for tank in tanks)
    certificates = (tank["certificate"] for tank in tanks if tank["certificate"])
    as_issued = records.without_corrections
    sources = [as_issued.get(CertificateRow, one.id) for one in certificates_of(records, row)]
    samples = (as_issued.get(SampleRow, source.sample_id).name for source in sources)
    details = (details_of(records, source.sample_id, before=source.id) for source in sources)
    return {
        "name": names_field([row.reference, content.get("prepared_by"), *products, *samples]),
        "customer": names_field(stated.customer for stated in details),
        "number": number_spellings(REPORTS.name_of(row)),
        "tank": names_field(tank["tank"] for tank in tanks),
        "certificates": names_field(map(number_spellings, certificates)),
        "days": days_field([recorded_on(records, row)]),
    }

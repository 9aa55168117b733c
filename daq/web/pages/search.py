"""The results page of the search field in the page header."""

from contextlib import suppress

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo.reports.register import REPORTS, report_summary
from daq.cargo.reports.search import ReportSearch
from daq.documents.calibration_search import CalibrationSearch
from daq.documents.certificates import register as certificates
from daq.documents.certificates.register import CERTIFICATES
from daq.documents.certificates.search import CertificateSearch, SampleSearch
from daq.documents.register import DocumentRow, Register
from daq.documents.verifications.register import find_verifications
from daq.engine.search import find_run, load_run
from daq.equipment import register
from daq.findings.sample_views import brief_sample_views
from daq.lab.errors import NotFound
from daq.lab.text_index import search_key
from daq.quality.charts import known_densities_by_sample
from daq.web.pages.cards import run_list_row
from daq.web.request_context import Analyst
from db.records import Records
from db.schema import SampleRow

router = APIRouter()

_MAX_RESULTS = 10


@router.get("/find")
def find(context: Analyst) -> Response:
    """Show the samples, signed documents, runs and equipment that match the search text."""
    query, lab, runs = context["q"].strip(), context.lab, []
    with lab.reading() as records:
        samples = SampleSearch(lab).find(records, query, _MAX_RESULTS + 1)
        certificate_rows = CertificateSearch(lab).find(records, query, _MAX_RESULTS + 1)
        report_rows = ReportSearch(lab).find(records, query, _MAX_RESULTS + 1)
        calibrations = CalibrationSearch(lab).find(records, query, _MAX_RESULTS + 1)
        certificate_rows = _exact_number_first(records, CERTIFICATES, query, certificate_rows)
        report_rows = _exact_number_first(records, REPORTS, query, report_rows)
        liquids = (records.get(SampleRow, key).name for key in known_densities_by_sample(records))
        with suppress(NotFound):
            runs.append(run_list_row(records, find_run(records, query)))
        return context.page(
            "find.html",
            asked=query,
            samples=brief_sample_views(records, samples[:_MAX_RESULTS]),
            sample_certificates=certificates.latest_summaries(
                lab, records, [row.name for row in samples[:_MAX_RESULTS]]
            ),
            more_samples=len(samples) > _MAX_RESULTS,
            certificates=certificates.indexed_summaries(
                lab, records, certificate_rows[:_MAX_RESULTS]
            ),
            more_certificates=len(certificate_rows) > _MAX_RESULTS,
            reports=[report_summary(records, row) for row in report_rows[:_MAX_RESULTS]],
            more_reports=len(report_rows) > _MAX_RESULTS,
            calibrations=[
                run_list_row(records, load_run(records, row.id))
                for row in calibrations[:_MAX_RESULTS]
            ],
            more_calibrations=len(calibrations) > _MAX_RESULTS,
            verifications=find_verifications(lab, records, query, _MAX_RESULTS) if query else [],
            runs=runs,
            items=register.search_equipment(records, query) if query else [],
            check_liquids=[
                name for name in liquids if query and search_key(query) in search_key(name)
            ],
        )


def _exact_number_first(
    records: Records, documents: Register[DocumentRow], query: str, rows: list[DocumentRow]
) -> list[DocumentRow]:
    """Put the document with exactly this number before the others, such as C-1 before C-19."""
    if not (rows and "-" in query):
        return rows
    try:
        exact = documents.find(records, query)
    except NotFound:
        return rows
    return [exact] + [row for row in rows if row != exact]

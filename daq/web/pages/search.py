"""The results page of the search field in the page header."""

from contextlib import suppress

from fastapi import APIRouter
from starlette.responses import Response

from daq.documents.certificates import register as certificates
from daq.engine.search import find_run
from daq.equipment import register
from daq.findings.sample_views import brief_sample_views
from daq.lab.errors import NotFound
from daq.web.pages.cards import run_list_row
from daq.web.request_context import Analyst

router = APIRouter()

_MAX_RESULTS = 10


@router.get("/find")
def find(context: Analyst) -> Response:
    """Show the samples, certificates, runs and equipment that match the search text."""
    query, search, runs = context["q"].strip(), context.app_state.search, []
    with context.lab.reading() as records:
        samples = search.samples(records, query, _MAX_RESULTS + 1)
        certificate_rows = search.certificates(records, query, _MAX_RESULTS + 1)
        with suppress(NotFound):
            runs.append(run_list_row(records, find_run(records, query)))
        return context.page(
            "find.html",
            asked=query,
            samples=brief_sample_views(records, samples[:_MAX_RESULTS]),
            more_samples=len(samples) > _MAX_RESULTS,
            certificates=certificates.indexed_summaries(
                context.lab, records, certificate_rows[:_MAX_RESULTS]
            ),
            more_certificates=len(certificate_rows) > _MAX_RESULTS,
            runs=runs,
            items=register.search_equipment(records, query) if query else [],
        )

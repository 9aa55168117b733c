"""The results page of the search field in the page header."""

from contextlib import suppress

from fastapi import APIRouter
from starlette.responses import Response

from daq.documents.certificates import register as certificates
from daq.engine.search import find_run
from daq.equipment import register
from daq.findings.sample_views import in_brief
from daq.lab.errors import NotFound
from daq.web.pages.cards import line_of
from daq.web.request_context import Analyst

router = APIRouter()

_MAX_RESULTS = 10


@router.get("/find")
def find(context: Analyst) -> Response:
    """Show the samples, certificates, runs and equipment that match the search text."""
    query, search, runs = context["q"].strip(), context.site.search, []
    with context.lab.reading() as records:
        samples = search.samples(records, query, _MAX_RESULTS + 1)
        certificate_rows = search.certificates(records, query, _MAX_RESULTS + 1)
        with suppress(NotFound):
            runs.append(line_of(records, find_run(records, query)))
        return context.page(
            "find.html",
            asked=query,
            samples=in_brief(records, samples[:_MAX_RESULTS]),
            more_samples=len(samples) > _MAX_RESULTS,
            certificates=[
                certificates.summary(records, row) for row in certificate_rows[:_MAX_RESULTS]
            ],
            more_certificates=len(certificate_rows) > _MAX_RESULTS,
            runs=runs,
            items=register.matching(records, query) if query else [],
        )

"""Finding anything, from the one field that every page has."""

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

_SHOWN = 10


@router.get("/find")
def find(context: Analyst) -> Response:
    asked, search, runs = context["q"].strip(), context.site.search, []
    with context.lab.reading() as records:
        samples = search.samples(records, asked, _SHOWN + 1)
        issued = search.certificates(records, asked, _SHOWN + 1)
        with suppress(NotFound):
            runs.append(line_of(records, find_run(records, asked)))
        return context.page(
            "find.html",
            asked=asked,
            samples=in_brief(records, samples[:_SHOWN]),
            more_samples=len(samples) > _SHOWN,
            certificates=[certificates.summary(records, row) for row in issued[:_SHOWN]],
            more_certificates=len(issued) > _SHOWN,
            runs=runs,
            items=register.matching(records, asked) if asked else [],
        )

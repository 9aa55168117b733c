"""The page of a sample set."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.findings.sample_sets import sample_set_view
from daq.web.request_context import Analyst

router = APIRouter()


@router.get("/sample-set")
def sample_set_page(context: Analyst) -> Response:
    """Show the densities of one tank's samples, and whether the tank is layered."""
    with context.lab.reading() as records:
        return context.page("sample_set.html", view=sample_set_view(records, context["name"]))

"""The page of a sample set."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.findings.sample_sets import sample_set_view
from daq.samples.sets import find_set
from daq.web.request_context import Analyst

router = APIRouter()

# The details that a further sample of a set usually has too.
_SHARED_FIELDS = ("set", "product", "customer", "tank", "lot", "vessel")


@router.get("/sample-set")
def sample_set_page(context: Analyst) -> Response:
    """Show the densities of one tank's samples, and whether the tank is layered."""
    with context.lab.reading() as records:
        name, members = find_set(records, context["name"])
        newest = max(members, key=lambda member: member.sample.id).details
        shared = {field: getattr(newest, field) for field in _SHARED_FIELDS}
        return context.page("sample_set.html", view=sample_set_view(records, name), shared=shared)

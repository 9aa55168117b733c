"""The API routes for the conventions of quantity reports."""

from typing_extensions import TypedDict

from daq.cargo import conventions
from daq.cargo.conventions import AddConventionRequest, ConventionView, RemoveConventionRequest
from daq.web.api import responses
from daq.web.request_context import Analyst

router = responses.strict_router()


class Conventions(TypedDict):
    """The built-in and the saved conventions. The usual trade convention is the first."""

    conventions: list[ConventionView]


@router.get("/conventions")
def list_conventions(context: Analyst) -> Conventions:
    """List the conventions for the rounding of a cargo quantity and for its weight in air."""
    with context.lab.reading() as records:
        return {"conventions": conventions.convention_views(records)}


@router.post("/conventions")
def add_convention(context: Analyst, body: AddConventionRequest) -> ConventionView:
    """Save a convention under a name."""
    with context.lab.writing() as ledger:
        return conventions.add_convention(ledger, body)


@router.post("/conventions/remove")
def remove_convention(context: Analyst, body: RemoveConventionRequest) -> ConventionView:
    """Remove a saved convention. Reports that already use the convention do not change."""
    with context.lab.writing() as ledger:
        return conventions.remove_convention(ledger, body.name)

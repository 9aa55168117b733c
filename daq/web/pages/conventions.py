"""The web page that lists, saves and removes the conventions of quantity reports."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.cargo import conventions
from daq.web.request_context import Analyst

router = APIRouter()

_PAGE = "/conventions"


@router.get(_PAGE)
def conventions_page(context: Analyst) -> Response:
    """Show the conventions, and the forms that save and remove a convention."""
    with context.lab.reading() as records:
        views = conventions.convention_views(records)
    return context.page(
        "conventions.html",
        header=conventions.TABLE_HEADER,
        rows=list(map(conventions.table_row, views)),
        saved=[view["name"] for view in views if view["name"] not in conventions.BUILT_IN],
        air_rules=conventions.AIR_RULES,
    )


@router.post(_PAGE)
def save_convention(context: Analyst) -> Response:
    """Save a convention under a name."""

    def save() -> str:
        flags = {name: bool(context[name]) for name in ("round_volumes", "replace")}
        request = context.form(conventions.AddConventionRequest, **flags)
        with context.lab.writing() as ledger:
            conventions.add_convention(ledger, request)
        return _PAGE

    return context.submit(
        save,
        lambda: conventions_page(context),
        "The convention was saved. A convention is a set of rules for rounding a cargo quantity "
        "and calculating its weight in air.",
    )


@router.post(f"{_PAGE}/remove")
def submit_removal(context: Analyst) -> Response:
    """Remove a saved convention."""

    def save() -> str:
        with context.lab.writing() as ledger:
            conventions.remove_convention(ledger, context["convention"])
        return _PAGE

    return context.submit(
        save,
        lambda: conventions_page(context),
        "The convention was removed. Its rules for cargo quantities can no longer be selected.",
    )

"""The page that lists and enters customers' specifications."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.lab.errors import Refused
from daq.methods.conformity import RULES
from daq.runs.product_lookup import product_names
from daq.samples import specs
from daq.web.request_context import Analyst
from db.ledger import Ledger

router = APIRouter()


@router.get("/specs")
def specs_page(context: Analyst) -> Response:
    """Show the specifications, and the form that adds a specification."""
    with context.lab.reading() as records:
        views, products = specs.spec_views(records), product_names(records)
    return context.page("specs.html", specs=views, rules=RULES, products=products)


@router.post("/specs")
def add_spec(context: Analyst) -> Response:
    """Store a specification. The field `basis` holds the quantity and the base temperature."""

    def change(ledger: Ledger) -> tuple[()] | None:
        measure, _, base = context["basis"].partition(" ")
        degrees_c = context.number("at", "The temperature")
        if context["basis"] and (degrees_c is None) != bool(base):
            raise Refused(
                "Enter a temperature if the name of the selected property contains the words “at "
                "another temperature”. For any other property, leave the temperature empty."
            ).about_field("at")
        base = base if degrees_c is None else f"{degrees_c:f}C"
        request = context.form(
            specs.AddSpecRequest, measure=measure, at=base or None, rule=context["rule"]
        )
        return specs.enter_spec(ledger, request)

    return context.submit_change(
        change, lambda: "/specs", lambda: specs_page(context), "The specification was saved."
    )

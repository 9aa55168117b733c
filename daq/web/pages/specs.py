"""Customers' limits."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.methods.conformity import RULES
from daq.samples import specs
from daq.web.request_context import Analyst

router = APIRouter()


@router.get("/specs")
def list_specs(context: Analyst) -> Response:
    with context.lab.reading() as records:
        found = [specs.spec_view(row) for row in specs.current(records).values()]
    return context.page("specs.html", specs=found, rules=RULES)


@router.post("/specs")
def add(context: Analyst) -> Response:
    def act() -> str:
        measure, _, at = context["basis"].partition(" ")
        with context.lab.writing() as ledger:
            specs.add_spec(
                ledger,
                context["name"],
                context.given("min"),
                context.given("max"),
                at=at,
                measure=measure,
                rule=context["rule"],
                replace_reason=context.given("replace"),
            )
        return "/specs"

    return context.submit(act, lambda: list_specs(context))

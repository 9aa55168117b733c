"""Customers' limits."""

from fastapi import APIRouter
from starlette.responses import Response

from daq.methods.conformity import RULES
from daq.samples import specs
from daq.web.request_context import Analyst

router = APIRouter()


@router.get("/specs")
def list_specs(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        found = [specs.spec_view(row) for row in specs.current(records).values()]
    return visit.page("specs.html", specs=found, rules=RULES)


@router.post("/specs")
def add(visit: Analyst) -> Response:
    def act() -> str:
        measure, _, at = visit["basis"].partition(" ")
        with visit.lab.writing() as ledger:
            specs.add_spec(
                ledger,
                visit["name"],
                visit.given("min"),
                visit.given("max"),
                at=at,
                measure=measure,
                rule=visit["rule"],
                replace_reason=visit.given("replace"),
            )
        return "/specs"

    return visit.submit(act, lambda: list_specs(visit))

"""Samples: the search, and one sample with its replicates and its budget."""

from dataclasses import asdict
from functools import partial
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.documents.certificates import register
from daq.findings.sample_views import comparison_view, in_brief, listed, sample_view
from daq.lab.text import today
from daq.methods.products import PRODUCTS
from daq.samples import specs
from daq.samples.budgets import find_budget
from daq.samples.correcting import correct_sample, split_sample
from daq.samples.details import Details, entries_of
from daq.samples.handovers import Desk, hand_over, handovers_of, pending
from daq.samples.registering import enter_details, lookalike_warnings, register_new
from daq.samples.result import load_sample
from daq.samples.reuse import earlier_use, later_sample, unused_id
from daq.web import links
from daq.web.request_context import Analyst, RequestContext

router = APIRouter()


@router.get("/samples")
def search(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        if asked := visit.given("q"):
            rows, pages = visit.paged(partial(visit.site.search.samples, records, asked))
            found = in_brief(records, rows)
        else:
            found, pages = visit.paged(partial(listed, records))
    return visit.page(
        "samples.html",
        samples=found,
        pages=pages,
        products=PRODUCTS,
        today=today(),
        offer=_new_id_offer(visit),
        has_outbox=bool(visit.lab.settings.lims.outbox),
    )


def _details(visit: RequestContext) -> Details:
    given: dict[str, Any] = {
        key: visit.day(key, "The day") if key.endswith("_on") else visit.typed.get(key)
        for key in asdict(Details())
    }
    return Details(**given)


def _new_id_offer(visit: RequestContext) -> dict[str, str] | None:
    """Return the form that was sent, with a free ID, if its sample ID was rejected as in use."""
    for detail in visit.failure.details if visit.failure else ():
        if "suggested_id" in detail:
            details = {key: visit[key] for key in asdict(Details()) if visit.given(key)}
            return details | {"name": detail["suggested_id"]}
    return None


@router.post("/samples/add")
def add(visit: Analyst) -> Response:
    def act() -> str:
        with visit.lab.writing() as ledger:
            return links.sample(register_new(ledger, visit["name"], _details(visit)).name)

    return visit.submit(act, lambda: search(visit))


@router.get("/sample")
def sample_page(visit: Analyst) -> Response:
    name, comparison = visit["name"], None
    with visit.lab.reading() as records:
        found = load_sample(records, name)
        sample = sample_view(records, found)
        use = earlier_use(records, found.record)
        with visit.catching():
            if (theirs := visit.number("theirs", "The other lab's density")) is not None:
                comparison = comparison_view(records, name, theirs)
        return visit.page(
            "sample.html",
            sample=sample,
            products=PRODUCTS,
            apparatus={run.name: run.equipment.name for run in found.runs},
            budget=find_budget(records, name) if sample["result"] else None,
            certificates=register.listed(records, sample=name),
            comparison=comparison,
            earlier_use=use,
            new_id=unused_id(records, found.name),
            later=later_sample(records, found.record),
            offer=_new_id_offer(visit),
            lookalikes=[] if found.runs else lookalike_warnings(records, found.record),
            specs=[row.name for row in specs.current(records).values()],
            seen=len(entries_of(records, found.record.id)),
            handovers=handovers_of(records, found.record),
            pending=pending(records, found),
            piles=[pile.value for pile in visit.site.catalogue.piles_of(records, found.record)],
        )


@router.post("/sample/details")
def details(visit: Analyst) -> Response:
    def act() -> str:
        seen = visit.whole("seen", "What was seen") if visit.given("seen") else None
        with visit.lab.writing() as ledger:
            enter_details(ledger, visit["name"], _details(visit), seen)
        return links.sample(visit["name"])

    return visit.submit(act, lambda: sample_page(visit))


@router.post("/sample/for-review")
def for_review(visit: Analyst) -> Response:
    return _hand_over(visit, Desk.REVIEW)


@router.post("/sample/close")
def close(visit: Analyst) -> Response:
    return _hand_over(visit, Desk.NOBODY)


@router.post("/sample/to-bench")
def to_bench(visit: Analyst) -> Response:
    return _hand_over(visit, Desk.BENCH)


def _hand_over(visit: RequestContext, desk: Desk) -> Response:
    def act() -> str:
        with visit.lab.writing() as ledger:
            hand_over(ledger, visit["name"], desk, visit["comment"])
        return links.sample(visit["name"])

    return visit.submit(act, lambda: sample_page(visit))


@router.post("/sample/split")
def split(visit: Analyst) -> Response:
    new_name = visit["new_name"]
    change = partial(split_sample, name=visit["name"], new_name=new_name, reason=visit["reason"])
    return visit.submit_change(change, lambda: links.sample(new_name), lambda: sample_page(visit))


@router.post("/sample/correct")
def correct(visit: Analyst) -> Response:
    name, new_name = visit["name"], visit.given("new_name")
    change = partial(
        correct_sample,
        name=name,
        new_name=new_name,
        product=visit.given("product"),
        reason=visit["reason"],
    )
    return visit.submit_change(
        change, lambda: links.sample(new_name or name), lambda: sample_page(visit)
    )

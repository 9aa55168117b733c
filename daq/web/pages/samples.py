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
def search(context: Analyst) -> Response:
    with context.lab.reading() as records:
        if asked := context.given("q"):
            rows, pages = context.paged(partial(context.site.search.samples, records, asked))
            found = in_brief(records, rows)
        else:
            found, pages = context.paged(partial(listed, records))
    return context.page(
        "samples.html",
        samples=found,
        pages=pages,
        products=PRODUCTS,
        today=today(),
        offer=_new_id_offer(context),
        has_outbox=bool(context.lab.settings.lims.outbox),
    )


def _details(context: RequestContext) -> Details:
    given: dict[str, Any] = {
        key: context.day(key, "The day") if key.endswith("_on") else context.typed.get(key)
        for key in asdict(Details())
    }
    return Details(**given)


def _new_id_offer(context: RequestContext) -> dict[str, str] | None:
    """Return the form that was sent, with a free ID, if its sample ID was rejected as in use."""
    for detail in context.failure.details if context.failure else ():
        if "suggested_id" in detail:
            details = {key: context[key] for key in asdict(Details()) if context.given(key)}
            return details | {"name": detail["suggested_id"]}
    return None


@router.post("/samples/add")
def add(context: Analyst) -> Response:
    def act() -> str:
        with context.lab.writing() as ledger:
            return links.sample(register_new(ledger, context["name"], _details(context)).name)

    return context.submit(act, lambda: search(context))


@router.get("/sample")
def sample_page(context: Analyst) -> Response:
    name, comparison = context["name"], None
    with context.lab.reading() as records:
        found = load_sample(records, name)
        sample = sample_view(records, found)
        use = earlier_use(records, found.record)
        with context.catching():
            if (theirs := context.number("theirs", "The other lab's density")) is not None:
                comparison = comparison_view(records, name, theirs)
        return context.page(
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
            offer=_new_id_offer(context),
            lookalikes=[] if found.runs else lookalike_warnings(records, found.record),
            specs=[row.name for row in specs.current(records).values()],
            seen=len(entries_of(records, found.record.id)),
            handovers=handovers_of(records, found.record),
            pending=pending(records, found),
            piles=[pile.value for pile in context.site.catalogue.piles_of(records, found.record)],
        )


@router.post("/sample/details")
def details(context: Analyst) -> Response:
    def act() -> str:
        seen = context.whole("seen", "What was seen") if context.given("seen") else None
        with context.lab.writing() as ledger:
            enter_details(ledger, context["name"], _details(context), seen)
        return links.sample(context["name"])

    return context.submit(act, lambda: sample_page(context))


@router.post("/sample/for-review")
def for_review(context: Analyst) -> Response:
    return _hand_over(context, Desk.REVIEW)


@router.post("/sample/close")
def close(context: Analyst) -> Response:
    return _hand_over(context, Desk.NOBODY)


@router.post("/sample/to-bench")
def to_bench(context: Analyst) -> Response:
    return _hand_over(context, Desk.BENCH)


def _hand_over(context: RequestContext, desk: Desk) -> Response:
    def act() -> str:
        with context.lab.writing() as ledger:
            hand_over(ledger, context["name"], desk, context["comment"])
        return links.sample(context["name"])

    return context.submit(act, lambda: sample_page(context))


@router.post("/sample/split")
def split(context: Analyst) -> Response:
    new_name = context["new_name"]
    change = partial(
        split_sample, name=context["name"], new_name=new_name, reason=context["reason"]
    )
    return context.submit_change(
        change, lambda: links.sample(new_name), lambda: sample_page(context)
    )


@router.post("/sample/correct")
def correct(context: Analyst) -> Response:
    name, new_name = context["name"], context.given("new_name")
    change = partial(
        correct_sample,
        name=name,
        new_name=new_name,
        product=context.given("product"),
        reason=context["reason"],
    )
    return context.submit_change(
        change, lambda: links.sample(new_name or name), lambda: sample_page(context)
    )

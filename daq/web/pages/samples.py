"""Samples: the search, and one sample with its replicates and its budget."""

from dataclasses import asdict
from functools import partial
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from daq.certificates import register
from daq.methods.iso5281 import PRODUCTS
from daq.review.sample_views import comparison_view, listed, sample_view
from daq.samples.budgets import find_budget
from daq.samples.correcting import correct_sample
from daq.samples.details import Details, describe
from daq.samples.result import load_sample
from daq.web import links
from daq.web.visit import Analyst

router = APIRouter()


@router.get("/samples")
def search(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        found, pages = visit.paged(partial(listed, records, starting=visit["starting"]))
    return visit.page("samples.html", samples=found, pages=pages)


@router.post("/samples/add")
def add(visit: Analyst) -> Response:
    def act() -> str:
        with visit.lab.writing() as ledger:
            return links.sample(describe(ledger, visit["name"], Details()).name)

    return visit.submit(act, lambda: search(visit))


@router.get("/sample")
def sample_page(visit: Analyst) -> Response:
    name, comparison = visit["name"], None
    with visit.lab.reading() as records:
        found = load_sample(records, name)
        sample = sample_view(records, found)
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
        )


@router.post("/sample/details")
def details(visit: Analyst) -> Response:
    def act() -> str:
        given: dict[str, Any] = {
            key: visit.day(key, "The day") if key.endswith("_on") else visit.typed.get(key)
            for key in asdict(Details())
        }
        with visit.lab.writing() as ledger:
            return links.sample(describe(ledger, visit["name"], Details(**given)).name)

    return visit.submit(act, lambda: sample_page(visit))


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

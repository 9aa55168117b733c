"""Runs: doing a step, second thoughts, one run's page, and the search."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial

from fastapi import APIRouter
from starlette.responses import RedirectResponse, Response

from daq.documents.calibration_record import calibration_pdf
from daq.engine import amend
from daq.engine.between_steps import can_check_zero, start_wait
from daq.engine.correcting import VALUES, Correction, correct
from daq.engine.search import find_run, find_runs
from daq.equipment import register
from daq.lab.errors import Conflict
from daq.runs.run import Run
from daq.runs.scanned_text import scanned_sample
from daq.runs.steps import Entry
from daq.samples.budgets import own_budget
from daq.web import links
from daq.web.downloads import download
from daq.web.instrument_tiles import tiles
from daq.web.pages.cards import card_of, line_of, values_seen
from daq.web.request_context import Analyst, RequestContext
from db.ledger import Ledger
from drivers.errors import NoReply, PortError

router = APIRouter()

_DISCONNECTED_AT = "disconnected_at"
_CORRECTABLE = ("balance", "thermometer")  # the kinds whose readings can move to other equipment


@router.get("/runs")
def search(visit: Analyst) -> Response:
    lines = []
    pages: dict[str, str | None] = {}
    with visit.catching(), visit.lab.reading() as records:
        found, pages = visit.paged(
            partial(
                find_runs,
                records,
                sample=visit.given("sample"),
                equipment_name=visit.given("equipment"),
                since=visit.day("since", "The first day"),
                until=visit.day("until", "The last day"),
            )
        )
        lines = [line_of(records, run) for run in found]
    return visit.page("runs.html", lines=lines, pages=pages)


@router.get("/runs/{name}")
def run_page(visit: Analyst, name: str) -> Response:
    with visit.lab.reading() as records:
        run = find_run(records, name)
        card = card_of(visit, records, run)
        budget = own_budget(records, run) if run.result and run.passed else None
        zero_can_be_checked = can_check_zero(records, run)
        others = [item.name for item in register.listed(records) if run.fits(item)]
        displays = tiles(visit.site.station, records)
        registered = {
            kind: [item.name for item in register.listed(records, kind)] for kind in _CORRECTABLE
        }
    return visit.page(
        "run.html",
        registered=registered,
        apparatus=others,
        products=run.products,
        card=card,
        budget=budget,
        zero_can_be_checked=zero_can_be_checked,
        disconnected_at=visit.request.scope.get(_DISCONNECTED_AT),
        instruments=[
            each
            for each in displays
            if each["name"] in (run.record.balance, run.record.thermometer, run.record.meter)
        ],
    )


@router.get("/runs/{name}/card")
def card(visit: Analyst, name: str) -> Response:
    with visit.lab.reading() as records:
        return visit.page(
            "card.html",
            card=card_of(visit, records, find_run(records, name)),
            disconnected_at=visit.request.scope.get(_DISCONNECTED_AT),
        )


@router.get("/runs/{name}/record.pdf")
def calibration_record(visit: Analyst, name: str) -> Response:
    return download(*calibration_pdf(visit.lab, name))


@contextmanager
def _reading_instrument(visit: RequestContext) -> Iterator[None]:
    """Keep a failure for the card to show, with its time if the instrument was unreachable."""
    with visit.catching():
        try:
            yield
        except (PortError, NoReply):
            visit.request.scope[_DISCONNECTED_AT] = datetime.now(UTC).isoformat()
            raise


@router.post("/runs/{name}/step")
def step(visit: Analyst, name: str) -> Response:
    entry = Entry(**{field: visit.typed.get(field) for field in vars(Entry())})
    reasons = {
        field.removeprefix("accept-"): reason
        for field, reason in visit.typed.items()
        if field.startswith("accept-") and reason.strip()
    }
    with _reading_instrument(visit):
        visit.site.station.step(
            visit.lab, name, entry, visit.whole("turn", "The turn"), reasons, look_first=True
        )
    if visit.failure and visit.failure.code == "conflict":
        visit.typed.clear()  # they were meant for a step that is done
    elif visit.failure:
        with visit.lab.reading() as records:
            for code, reason in reasons.items():
                if scanned_sample(records, reason):
                    del visit.typed[f"accept-{code}"]  # or the card would send it again
    return _after_its_form(visit, name)


@router.post("/runs/{name}/start-wait")
def begin_wait(visit: Analyst, name: str) -> Response:
    with visit.catching():
        start_wait(visit.lab, name, turn=visit.whole("turn", "The turn"))
    return _after_its_form(visit, name)


@router.post("/runs/{name}/check-zero")
def check_zero(visit: Analyst, name: str) -> Response:
    with _reading_instrument(visit):
        turn = visit.whole("turn", "The turn")
        visit.site.station.check_zero(visit.lab, name, visit.typed.get("zero"), turn)
    return _after_its_form(visit, name)


def _after_its_form(visit: RequestContext, name: str) -> Response:
    if visit.request.headers.get("x-wants") == "card":
        return card(visit, name)
    return run_page(visit, name) if visit.failure else RedirectResponse(links.run(name), 303)


@router.post("/runs/{name}/repeat")
def repeat(visit: Analyst, name: str) -> Response:
    def act(reason: str) -> None:
        filling = visit.whole("filling", "The filling") if visit.given("filling") else None
        amend.repeat(visit.lab, name, reason, filling=filling, turn=visit.whole("turn", "The turn"))

    return _amend(visit, name, act)


@router.post("/runs/{name}/abandon")
def abandon(visit: Analyst, name: str) -> Response:
    return _amend(visit, name, partial(amend.abandon, visit.lab, name))


@router.post("/runs/{name}/withdraw")
def withdraw(visit: Analyst, name: str) -> Response:
    return _amend(visit, name, partial(amend.withdraw, visit.lab, name))


@router.post("/runs/{name}/exclude")
def exclude(visit: Analyst, name: str) -> Response:
    return _amend(visit, name, partial(amend.exclude, visit.lab, name))


@router.post("/runs/{name}/reinstate")
def reinstate(visit: Analyst, name: str) -> Response:
    return _amend(visit, name, partial(amend.reinstate, visit.lab, name))


@router.post("/runs/{name}/correct")
def correct_run(visit: Analyst, name: str) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        if visit.given("seen") not in (None, values_seen(find_run(ledger, name))):
            raise Conflict(
                "{name} was changed meanwhile. Look at its values, and correct again.", name=name
            )
        given = Correction(
            {key: visit.typed.get(key) for key in VALUES},
            visit.whole("filling", "The filling") if visit.given("filling") else None,
            visit.typed.get("sample"),
            visit.typed.get("product"),
            {kind: visit.given(kind) for kind in _CORRECTABLE}
            | {find_run(ledger, name).apparatus: visit.typed.get("apparatus")},
            visit.given("room"),
        )
        return correct(ledger, name, given, visit["reason"])

    return visit.submit_change(change, lambda: _back(visit, name), lambda: run_page(visit, name))


def _back(visit: RequestContext, name: str) -> str:
    return links.to("/", run=name) if visit.given("from_card") else links.run(name)


def _amend(visit: RequestContext, name: str, change: Callable[[str], object]) -> Response:
    def act() -> str:
        change(visit["reason"])
        return _back(visit, name)

    return visit.submit(act, lambda: run_page(visit, name))

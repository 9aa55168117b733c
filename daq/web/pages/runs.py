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
def search(context: Analyst) -> Response:
    lines = []
    pages: dict[str, str | None] = {}
    with context.catching(), context.lab.reading() as records:
        found, pages = context.paged(
            partial(
                find_runs,
                records,
                sample=context.given("sample"),
                equipment_name=context.given("equipment"),
                since=context.day("since", "The first day"),
                until=context.day("until", "The last day"),
            )
        )
        lines = [line_of(records, run) for run in found]
    return context.page("runs.html", lines=lines, pages=pages)


@router.get("/runs/{name}")
def run_page(context: Analyst, name: str) -> Response:
    with context.lab.reading() as records:
        run = find_run(records, name)
        card = card_of(context, records, run)
        budget = own_budget(records, run) if run.result and run.passed else None
        zero_can_be_checked = can_check_zero(records, run)
        others = [item.name for item in register.listed(records) if run.fits(item)]
        displays = tiles(context.site.station, records)
        registered = {
            kind: [item.name for item in register.listed(records, kind)] for kind in _CORRECTABLE
        }
    return context.page(
        "run.html",
        registered=registered,
        apparatus=others,
        products=run.products,
        card=card,
        budget=budget,
        zero_can_be_checked=zero_can_be_checked,
        disconnected_at=context.request.scope.get(_DISCONNECTED_AT),
        instruments=[
            each
            for each in displays
            if each["name"] in (run.record.balance, run.record.thermometer, run.record.meter)
        ],
    )


@router.get("/runs/{name}/card")
def card(context: Analyst, name: str) -> Response:
    with context.lab.reading() as records:
        return context.page(
            "card.html",
            card=card_of(context, records, find_run(records, name)),
            disconnected_at=context.request.scope.get(_DISCONNECTED_AT),
        )


@router.get("/runs/{name}/record.pdf")
def calibration_record(context: Analyst, name: str) -> Response:
    return download(*calibration_pdf(context.lab, name))


@contextmanager
def _reading_instrument(context: RequestContext) -> Iterator[None]:
    """Keep a failure for the card to show, with its time if the instrument was unreachable."""
    with context.catching():
        try:
            yield
        except (PortError, NoReply):
            context.request.scope[_DISCONNECTED_AT] = datetime.now(UTC).isoformat()
            raise


@router.post("/runs/{name}/step")
def step(context: Analyst, name: str) -> Response:
    entry = Entry(**{field: context.typed.get(field) for field in vars(Entry())})
    reasons = {
        field.removeprefix("accept-"): reason
        for field, reason in context.typed.items()
        if field.startswith("accept-") and reason.strip()
    }
    with _reading_instrument(context):
        context.site.station.step(
            context.lab, name, entry, context.whole("turn", "The turn"), reasons, look_first=True
        )
    if context.failure and context.failure.code == "conflict":
        context.typed.clear()  # they were meant for a step that is done
    elif context.failure:
        with context.lab.reading() as records:
            for code, reason in reasons.items():
                if scanned_sample(records, reason):
                    del context.typed[f"accept-{code}"]  # or the card would send it again
    return _after_its_form(context, name)


@router.post("/runs/{name}/start-wait")
def begin_wait(context: Analyst, name: str) -> Response:
    with context.catching():
        start_wait(context.lab, name, turn=context.whole("turn", "The turn"))
    return _after_its_form(context, name)


@router.post("/runs/{name}/check-zero")
def check_zero(context: Analyst, name: str) -> Response:
    with _reading_instrument(context):
        turn = context.whole("turn", "The turn")
        context.site.station.check_zero(context.lab, name, context.typed.get("zero"), turn)
    return _after_its_form(context, name)


def _after_its_form(context: RequestContext, name: str) -> Response:
    if context.request.headers.get("x-wants") == "card":
        return card(context, name)
    return run_page(context, name) if context.failure else RedirectResponse(links.run(name), 303)


@router.post("/runs/{name}/repeat")
def repeat(context: Analyst, name: str) -> Response:
    def act(reason: str) -> None:
        filling = context.whole("filling", "The filling") if context.given("filling") else None
        amend.repeat(
            context.lab, name, reason, filling=filling, turn=context.whole("turn", "The turn")
        )

    return _amend(context, name, act)


@router.post("/runs/{name}/abandon")
def abandon(context: Analyst, name: str) -> Response:
    return _amend(context, name, partial(amend.abandon, context.lab, name))


@router.post("/runs/{name}/withdraw")
def withdraw(context: Analyst, name: str) -> Response:
    return _amend(context, name, partial(amend.withdraw, context.lab, name))


@router.post("/runs/{name}/exclude")
def exclude(context: Analyst, name: str) -> Response:
    return _amend(context, name, partial(amend.exclude, context.lab, name))


@router.post("/runs/{name}/reinstate")
def reinstate(context: Analyst, name: str) -> Response:
    return _amend(context, name, partial(amend.reinstate, context.lab, name))


@router.post("/runs/{name}/correct")
def correct_run(context: Analyst, name: str) -> Response:
    def change(ledger: Ledger) -> list[Run]:
        if context.given("seen") not in (None, values_seen(find_run(ledger, name))):
            raise Conflict(
                "{name} was changed meanwhile. Look at its values, and correct again.", name=name
            )
        given = Correction(
            {key: context.typed.get(key) for key in VALUES},
            context.whole("filling", "The filling") if context.given("filling") else None,
            context.typed.get("sample"),
            context.typed.get("product"),
            {kind: context.given(kind) for kind in _CORRECTABLE}
            | {find_run(ledger, name).apparatus: context.typed.get("apparatus")},
            context.given("room"),
        )
        return correct(ledger, name, given, context["reason"])

    return context.submit_change(
        change, lambda: _back(context, name), lambda: run_page(context, name)
    )


def _back(context: RequestContext, name: str) -> str:
    return links.to("/", run=name) if context.given("from_card") else links.run(name)


def _amend(context: RequestContext, name: str, change: Callable[[str], object]) -> Response:
    def act() -> str:
        change(context["reason"])
        return _back(context, name)

    return context.submit(act, lambda: run_page(context, name))

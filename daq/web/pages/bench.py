"""The bench: live instruments, the open runs side by side, and the work that waits."""

import asyncio
import json
from collections.abc import AsyncIterator, Sequence
from datetime import date
from typing import NamedTuple

from fastapi import APIRouter
from starlette.concurrency import run_in_threadpool
from starlette.responses import RedirectResponse, Response, StreamingResponse

from daq.accounts.accounts import Role
from daq.engine import vessels
from daq.engine.instrument_status import InstrumentStatus
from daq.engine.search import find_runs, open_runs
from daq.equipment.kinds import INSTRUMENTS
from daq.lab.errors import EXPECTED_ERRORS
from daq.methods.products import PRODUCTS
from daq.runs.run import Run
from daq.runs.sample_names import sample_named
from daq.samples.catalogue import Pile
from daq.samples.handovers import Desk, pending
from daq.samples.result import Sample, load_sample
from daq.todo import beside_the_work_list, status_view, waiting_since
from daq.web import links
from daq.web.instrument_tiles import instrument_statuses, tiles, tiles_with
from daq.web.pages.cards import card_of, line_of
from daq.web.pages.places import place_of, remember
from daq.web.pages.starting import start_or_ask
from daq.web.request_context import Analyst, RequestContext
from db.records import Records
from db.schema import EquipmentRow, HandoverRow

router = APIRouter()

_TICK_S = 0.25
_RECENT_RUNS = 5
_WORK_SHOWN = 8
_WORK = (Pile.SENT_BACK, Pile.TO_MEASURE)


class Work(NamedTuple):
    """A line of the work list."""

    sample: Sample
    product: str | None
    since: date
    sent_back: HandoverRow | None
    vessels: list[EquipmentRow]

    @property
    def apparatus(self) -> dict[str, str]:
        """Return the form's options. A meter is selected later, as the other instruments are."""
        return dict(
            ("meter:", "Density meter")
            if item.kind == "meter"
            else (f"{item.kind}:{item.name}", item.name)
            for item in self.vessels
        )


@router.get("/")
def bench(context: Analyst) -> Response:
    lab, place = context.lab, place_of(context)
    may_review = context.account is None or context.account.may(Role.REVIEWER)
    if context.site.is_new and not lab.settings.lab.name and not context.typed:
        return RedirectResponse("/setup/lab", 303)
    with lab.reading() as records:
        status = status_view(lab, records, context.site.catalogue)
        running, usable = open_runs(records), vessels.usable(records)
        recent = find_runs(records, limit=_RECENT_RUNS + len(running))
        in_service = vessels.in_service(records)
        names, waiting = _waiting(context, records, _WORK_SHOWN)
        scanned = sample_named(records, context["sample"]) if context.given("scanned") else None
        return context.page(
            "bench.html",
            head=records.head().seq,
            place=place,
            instruments=[
                each for each in tiles(context.site.station, records) if place.shows(each["name"])
            ],
            cards=[card_of(context, records, run) for run in running if place.has(run)],
            elsewhere=[run for run in running if not place.has(run)],
            work=[_work(records, name, usable, running) for name in names],
            waiting=waiting,
            scanned=scanned,
            todo=beside_the_work_list(status["next"], names, may_review=may_review),
            recent=[line_of(records, run) for run in recent if not run.next],
            products=PRODUCTS,
            pycnometers=[item.name for item in in_service if item.kind == "pycnometer"],
            weights=[item.name for item in in_service if item.kind == "check-weight"],
            vessels=[item for item in usable if item.kind not in INSTRUMENTS],
            meters=place.names("meter") or [e.name for e in in_service if e.kind == "meter"],
            takes_room=any(item.glass for item in in_service),
        )


@router.get("/work")
def work_list(context: Analyst) -> Response:
    with context.lab.reading() as records:
        running, usable = open_runs(records), vessels.usable(records)
        names, pages = context.paged(
            lambda limit, offset: _waiting(context, records, limit + offset)[0][offset:]
        )
        return context.page(
            "work.html",
            work=[_work(records, name, usable, running) for name in names],
            waiting=_waiting(context, records, 0)[1],
            products=PRODUCTS,
            pages=pages,
        )


def _waiting(context: RequestContext, records: Records, limit: int) -> tuple[list[str], int]:
    """What was sent back comes first, and then what has waited longest."""
    piles = [context.site.catalogue.pile(records, pile, limit, newest=False) for pile in _WORK]
    return [name for names, _ in piles for name in names][:limit], sum(n for _, n in piles)


def _work(
    records: Records, name: str, usable: Sequence[EquipmentRow], running: Sequence[Run]
) -> Work:
    sample = load_sample(records, name)
    runs, handover = [*sample.counted, *sample.open_runs], pending(records, sample)
    product = runs[0].product if runs else sample.details.product
    return Work(
        sample,
        product,
        waiting_since(records, sample),
        handover if handover and handover.desk == Desk.BENCH else None,
        vessels.free_for(usable, product, runs, running),
    )


def start_from_work_list(context: RequestContext, sample_name: str) -> str | None:
    """Start a sample that is on the work list, in the first free apparatus.

    Returns the address of the sample's open run, or of the questions about its instruments.
    Returns None if the sample is not waiting, has no product or has no free apparatus.
    """
    with context.lab.reading() as records:
        row = sample_named(records, sample_name)
        if not (row and set(_WORK) & set(context.site.catalogue.piles_of(records, row))):
            return None
        work = _work(records, row.name, vessels.usable(records), open_runs(records))
    if work.sample.open_runs:
        run = work.sample.open_runs[0]
        return f"/?run={run.name}" if place_of(context).has(run) else links.run(run.name)
    if not (work.product and work.apparatus):
        return None
    return start_or_ask(
        context,
        task="measure",
        sample=row.name,
        product=work.product,
        vessel=next(iter(work.apparatus)),
        runs=str(len(work.sample.runs)),
    )


def _submit(context: RequestContext, task: str, **fields: str) -> Response:
    return context.submit(
        lambda: start_or_ask(context, task=task, **fields), lambda: bench(context)
    )


@router.post("/measure")
def measure(context: Analyst) -> Response:
    return _submit(context, "measure")


@router.post("/work")
def start_work(context: Analyst) -> Response:
    return _submit(
        context, "measure", sample=context["job"], product=context["of"], vessel=context["with"]
    )


@router.post("/duplicate")
def start_duplicate(context: Analyst) -> Response:
    def act() -> str:
        name = context["duplicate_of"]
        return start_from_work_list(context, name) or links.to("/", sample=name, scanned="yes")

    return context.submit(act, lambda: bench(context))


@router.post("/calibrate")
def calibrate(context: Analyst) -> Response:
    return _submit(context, "calibrate")


@router.post("/check")
def check(context: Analyst) -> Response:
    return _submit(context, "check")


@router.post("/check-water")
def check_water(context: Analyst) -> Response:
    return _submit(context, "check-water")


@router.post("/place")
def choose_place(context: Analyst) -> Response:
    answer = RedirectResponse("/", 303)
    remember(context, answer)
    return answer


@router.get("/live")
def live(context: Analyst) -> Response:
    """Server-sent events: the displays, each open run's turn, and the last record's number."""
    return StreamingResponse(_events(context), media_type="text/event-stream")


async def _events(context: RequestContext) -> AsyncIterator[str]:
    station = context.site.station
    now: dict[str, object] = {"head": None}
    statuses: dict[str, InstrumentStatus] = {}
    statuses_read_for: object = None

    def look() -> None:
        nonlocal statuses, statuses_read_for
        context.site.account_of(context.request)  # the login may just have ended
        station.follow_the_file()
        with context.lab.reading() as records:
            if now["head"] != (head := records.head().seq):
                running, place = open_runs(records), place_of(context)
                turns = {run.name: run.turn for run in running}
                now.update(head=head, turns=turns, own=[r.name for r in running if place.has(r)])
            identities = [station.identity(name) for name in station.lab.settings.instruments]
            if statuses_read_for != (state := (head, station.lab.settings, identities)):
                statuses, statuses_read_for = instrument_statuses(station, records), state
        now.update(instruments=tiles_with(station, statuses), trouble=station.trouble)

    yield "retry: 1000\n\n"
    while not station.stopping.is_set():
        try:
            await run_in_threadpool(look)
        except EXPECTED_ERRORS:
            return
        yield f"data: {json.dumps(now)}\n\n"
        await asyncio.sleep(_TICK_S)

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
def bench(visit: Analyst) -> Response:
    lab, place = visit.lab, place_of(visit)
    may_review = visit.account is None or visit.account.may(Role.REVIEWER)
    if visit.site.is_new and not lab.settings.lab.name and not visit.typed:
        return RedirectResponse("/setup/lab", 303)
    with lab.reading() as records:
        status = status_view(lab, records, visit.site.catalogue)
        running, usable = open_runs(records), vessels.usable(records)
        recent = find_runs(records, limit=_RECENT_RUNS + len(running))
        in_service = vessels.in_service(records)
        names, waiting = _waiting(visit, records, _WORK_SHOWN)
        scanned = sample_named(records, visit["sample"]) if visit.given("scanned") else None
        return visit.page(
            "bench.html",
            head=records.head().seq,
            place=place,
            instruments=[
                each for each in tiles(visit.site.station, records) if place.shows(each["name"])
            ],
            cards=[card_of(visit, records, run) for run in running if place.has(run)],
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
def work_list(visit: Analyst) -> Response:
    with visit.lab.reading() as records:
        running, usable = open_runs(records), vessels.usable(records)
        names, pages = visit.paged(
            lambda limit, offset: _waiting(visit, records, limit + offset)[0][offset:]
        )
        return visit.page(
            "work.html",
            work=[_work(records, name, usable, running) for name in names],
            waiting=_waiting(visit, records, 0)[1],
            products=PRODUCTS,
            pages=pages,
        )


def _waiting(visit: RequestContext, records: Records, limit: int) -> tuple[list[str], int]:
    """What was sent back comes first, and then what has waited longest."""
    piles = [visit.site.catalogue.pile(records, pile, limit, newest=False) for pile in _WORK]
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


def start_from_work_list(visit: RequestContext, sample_name: str) -> str | None:
    """Start a sample that is on the work list, in the first free apparatus.

    Returns the address of the sample's open run, or of the questions about its instruments.
    Returns None if the sample is not waiting, has no product or has no free apparatus.
    """
    with visit.lab.reading() as records:
        row = sample_named(records, sample_name)
        if not (row and set(_WORK) & set(visit.site.catalogue.piles_of(records, row))):
            return None
        work = _work(records, row.name, vessels.usable(records), open_runs(records))
    if work.sample.open_runs:
        run = work.sample.open_runs[0]
        return f"/?run={run.name}" if place_of(visit).has(run) else links.run(run.name)
    if not (work.product and work.apparatus):
        return None
    return start_or_ask(
        visit,
        task="measure",
        sample=row.name,
        product=work.product,
        vessel=next(iter(work.apparatus)),
        runs=str(len(work.sample.runs)),
    )


def _submit(visit: RequestContext, task: str, **fields: str) -> Response:
    return visit.submit(lambda: start_or_ask(visit, task=task, **fields), lambda: bench(visit))


@router.post("/measure")
def measure(visit: Analyst) -> Response:
    return _submit(visit, "measure")


@router.post("/work")
def start_work(visit: Analyst) -> Response:
    return _submit(visit, "measure", sample=visit["job"], product=visit["of"], vessel=visit["with"])


@router.post("/duplicate")
def start_duplicate(visit: Analyst) -> Response:
    def act() -> str:
        name = visit["duplicate_of"]
        return start_from_work_list(visit, name) or links.to("/", sample=name, scanned="yes")

    return visit.submit(act, lambda: bench(visit))


@router.post("/calibrate")
def calibrate(visit: Analyst) -> Response:
    return _submit(visit, "calibrate")


@router.post("/check")
def check(visit: Analyst) -> Response:
    return _submit(visit, "check")


@router.post("/check-water")
def check_water(visit: Analyst) -> Response:
    return _submit(visit, "check-water")


@router.post("/place")
def choose_place(visit: Analyst) -> Response:
    answer = RedirectResponse("/", 303)
    remember(visit, answer)
    return answer


@router.get("/live")
def live(visit: Analyst) -> Response:
    """Server-sent events: the displays, each open run's turn, and the last record's number."""
    return StreamingResponse(_events(visit), media_type="text/event-stream")


async def _events(visit: RequestContext) -> AsyncIterator[str]:
    station = visit.site.station
    now: dict[str, object] = {"head": None}
    statuses: dict[str, InstrumentStatus] = {}
    statuses_read_for: object = None

    def look() -> None:
        nonlocal statuses, statuses_read_for
        visit.site.account_of(visit.request)  # the login may just have ended
        station.follow_the_file()
        with visit.lab.reading() as records:
            if now["head"] != (head := records.head().seq):
                running, place = open_runs(records), place_of(visit)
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

"""The bench: live instruments, the open runs side by side, and the work that waits."""

import asyncio
import json
from collections.abc import AsyncIterator, Sequence
from datetime import date
from typing import NamedTuple

from fastapi import APIRouter
from starlette.concurrency import run_in_threadpool
from starlette.responses import RedirectResponse, Response, StreamingResponse

from daq.bench import start, vessels
from daq.bench.search import find_runs, open_runs
from daq.equipment.kinds import INSTRUMENTS
from daq.lab.errors import EXPECTED_ERRORS, Conflict
from daq.methods.products import PRODUCTS
from daq.people.accounts import Role
from daq.procedures import VESSELS
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.water_check import WaterCheck
from daq.runs.run import Run
from daq.runs.sample_names import sample_named
from daq.samples.catalogue import Pile
from daq.samples.handovers import Desk, pending
from daq.samples.result import Sample, load_sample
from daq.todo import beside_the_work_list, status_view, waiting_since
from daq.web import links
from daq.web.pages.cards import card_of, line_of
from daq.web.pages.places import place_of, remember
from daq.web.visit import Analyst, Visit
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
                each for each in visit.site.station.displays() if place.shows(each["name"])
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


def _waiting(visit: Visit, records: Records, limit: int) -> tuple[list[str], int]:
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


def _setup(visit: Visit) -> start.Setup:
    place = place_of(visit)
    balance, thermometer = (
        visit[kind] or next(iter(place.names(kind)), kind) for kind in ("balance", "thermometer")
    )
    return start.Setup(balance, thermometer, room=visit.given("room"))


def _measure(visit: Visit, sample: str, product: str, vessel: str) -> str:
    kind, _, name = vessel.partition(":")
    apparatus = {kind: name} if kind in VESSELS else {}
    run = start.start_determination(visit.lab, sample, product, _setup(visit), **apparatus)
    return f"/?run={run.name}"


@router.post("/measure")
def measure(visit: Analyst) -> Response:
    return visit.submit(
        lambda: _measure(visit, visit["sample"], visit["product"], visit["vessel"]),
        lambda: bench(visit),
    )


@router.post("/work")
def start_work(visit: Analyst) -> Response:
    def act() -> str:
        with visit.lab.reading() as records:
            sample = load_sample(records, visit["job"])
        if len(sample.runs) != visit.whole("runs", "The number of runs"):
            raise Conflict(f"Someone has just started {sample.name}. No second run was started.")
        return _measure(visit, sample.name, visit["of"], visit["with"])

    return visit.submit(act, lambda: bench(visit))


@router.post("/scan")
def scan(visit: Analyst) -> Response:
    """Starts only what the work list asks for. Anything else is put before the analyst."""

    def act() -> str:
        with visit.lab.reading() as records:
            row, work = sample_named(records, visit["scan"]), None
            if row and set(_WORK) & set(visit.site.catalogue.piles_of(records, row)):
                work = _work(records, row.name, vessels.usable(records), open_runs(records))
        if work and work.sample.open_runs:
            return f"/?run={work.sample.open_runs[0].name}"
        if work and work.product and work.vessels:
            vessel = f"{work.vessels[0].kind}:{work.vessels[0].name}"
            return _measure(visit, work.sample.name, work.product, vessel)
        return links.to("/", sample=visit["scan"].strip(), scanned="yes")

    return visit.submit(act, lambda: bench(visit))


@router.post("/calibrate")
def calibrate(visit: Analyst) -> Response:
    def act() -> str:
        points = visit.whole("points", "The number of fillings")
        run = start.start_calibration(visit.lab, visit["pycnometer"], _setup(visit), points)
        return f"/?run={run.name}"

    return visit.submit(act, lambda: bench(visit))


@router.post("/check")
def check(visit: Analyst) -> Response:
    def act() -> str:
        run = start.start_unless_open(visit.lab, BalanceCheck, visit["weight"], _setup(visit))
        return f"/?run={run.name}"

    return visit.submit(act, lambda: bench(visit))


@router.post("/check-water")
def check_water(visit: Analyst) -> Response:
    def act() -> str:
        run = start.start_unless_open(visit.lab, WaterCheck, visit["meter"], _setup(visit))
        return f"/?run={run.name}"

    return visit.submit(act, lambda: bench(visit))


@router.post("/place")
def choose_place(visit: Analyst) -> Response:
    answer = RedirectResponse("/", 303)
    remember(visit, answer)
    return answer


@router.get("/live")
def live(visit: Analyst) -> Response:
    """Server-sent events: the displays, each open run's turn, and the last record's number."""
    return StreamingResponse(_events(visit), media_type="text/event-stream")


async def _events(visit: Visit) -> AsyncIterator[str]:
    station = visit.site.station
    now: dict[str, object] = {"head": None}

    def look() -> None:
        visit.site.account_of(visit.request)  # the login may just have ended
        station.follow_the_file()
        with visit.lab.reading() as records:
            if now["head"] != (head := records.head().seq):
                running, place = open_runs(records), place_of(visit)
                turns = {run.name: run.turn for run in running}
                now.update(head=head, turns=turns, own=[r.name for r in running if place.has(r)])
        now.update(instruments=station.displays(), trouble=station.trouble)

    yield "retry: 1000\n\n"
    while not station.stopping.is_set():
        try:
            await run_in_threadpool(look)
        except EXPECTED_ERRORS:
            return
        yield f"data: {json.dumps(now)}\n\n"
        await asyncio.sleep(_TICK_S)

"""The bench: live instruments, and the open runs side by side."""

import asyncio
import json
from collections.abc import AsyncIterator

from fastapi import APIRouter
from starlette.concurrency import run_in_threadpool
from starlette.responses import Response, StreamingResponse

from daq.bench import start
from daq.bench.search import find_runs, open_runs
from daq.equipment import register
from daq.equipment.kinds import INSTRUMENTS
from daq.lab.errors import EXPECTED_ERRORS
from daq.methods.iso5281 import USUAL_DENSITY_G_ML
from daq.procedures import METHODS
from daq.procedures.balance_check import BalanceCheck
from daq.procedures.calibration import Calibration
from daq.todo import status_view
from daq.web.pages.cards import card_of, line_of
from daq.web.visit import Analyst, Visit

router = APIRouter()

_TICK_S = 0.25
_RECENT_RUNS = 5


@router.get("/")
def bench(visit: Analyst) -> Response:
    lab = visit.lab
    with lab.reading() as records:
        status = status_view(records, lab.settings.procedure)
        recent = find_runs(records, limit=_RECENT_RUNS + len(status["open_runs"]))
        unusable = {each["name"] for each in status["equipment"] if each["state"] == "blocked"}
        in_service = [
            item for item in register.listed(records) if not register.withdrawal_of(records, item)
        ]
        return visit.page(
            "bench.html",
            instruments=visit.site.station.displays(),
            cards=[card_of(visit, records, run) for run in open_runs(records)],
            advice=[each for each in status["next"] if each["about"] not in ("run", "lab")],
            recent=[line_of(records, run) for run in recent if not run.next],
            products=list(USUAL_DENSITY_G_ML),
            pycnometers=[item.name for item in in_service if item.kind == "pycnometer"],
            weights=[item.name for item in in_service if item.kind == "check-weight"],
            vessels=[
                (f"{item.kind}:{item.name}", f"{item.name} ({item.kind})")
                for item in in_service
                if item.kind in METHODS and item.name not in unusable
            ],
            choices={kind: _names_for(visit, kind) for kind in INSTRUMENTS},
        )


def _names_for(visit: Visit, kind: str) -> list[str]:
    """The instruments that may serve as this kind, the usual one first. A manual one may be any."""
    other = "thermometer" if kind == "balance" else "balance"
    names = [
        name
        for name, settings in visit.lab.settings.instruments.items()
        if (settings.kind or name) != other
    ]
    return sorted(names, key=lambda name: name != kind)


def _setup(visit: Visit) -> start.Setup:
    return start.Setup(visit["balance"] or "balance", visit["thermometer"] or "thermometer")


@router.post("/measure")
def measure(visit: Analyst) -> Response:
    def act() -> str:
        kind, _, name = visit["vessel"].partition(":")
        vessel = {kind: name} if kind in METHODS else {}
        run = start.start_determination(
            visit.lab, visit["sample"], visit["product"], _setup(visit), **vessel
        )
        return f"/?run={run.name}"

    return visit.submit(act, lambda: bench(visit))


@router.post("/calibrate")
def calibrate(visit: Analyst) -> Response:
    def act() -> str:
        points = visit.whole("points", "The number of fillings")
        run = start.start(
            visit.lab, Calibration, visit["pycnometer"], _setup(visit), fillings=points
        )
        return f"/?run={run.name}"

    return visit.submit(act, lambda: bench(visit))


@router.post("/check")
def check(visit: Analyst) -> Response:
    def act() -> str:
        run = start.start_unless_open(visit.lab, BalanceCheck, visit["weight"], _setup(visit))
        return f"/?run={run.name}"

    return visit.submit(act, lambda: bench(visit))


@router.get("/live")
def live(visit: Analyst) -> Response:
    """Server-sent events: the displays, and each open run's turn."""
    return StreamingResponse(_events(visit), media_type="text/event-stream")


async def _events(visit: Visit) -> AsyncIterator[str]:
    station, head, turns = visit.site.station, None, {}

    def look() -> None:
        nonlocal head, turns
        visit.site.account_of(visit.request)  # the login may just have ended
        with visit.lab.reading() as records:
            if head != (head := records.head()):
                turns = {run.name: run.turn for run in open_runs(records)}

    yield "retry: 1000\n\n"
    while not station.stopping.is_set():
        try:
            await run_in_threadpool(look)
        except EXPECTED_ERRORS:
            return
        yield f"data: {json.dumps({'instruments': station.displays(), 'turns': turns})}\n\n"
        await asyncio.sleep(_TICK_S)

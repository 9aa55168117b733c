"""The API of the bench: the lab's state, and runs."""

from datetime import date
from typing import Any

from fastapi import APIRouter

from daq.bench import amend, start
from daq.bench.observing import Entry
from daq.bench.search import find_runs
from daq.equipment import register as equipment
from daq.lab.plain import plain
from daq.people import accounts
from daq.quality.inventory import equipment_view
from daq.review.run_views import View, run_view
from daq.runs.checks import ANY
from daq.runs.history import Run, find_run
from daq.todo import status_view
from daq.web.api import answers, bodies
from daq.web.api.paging import Page
from daq.web.visit import Administrator, Analyst, Visit

router = APIRouter()


@router.get("/health", response_model=answers.Health)
async def health() -> Any:
    """Whether the server is up. It needs no login."""
    return {"ok": True}


@router.get("/status", response_model=answers.Status)
def status(visit: Analyst) -> Any:
    """Open runs, what is due or blocked, and what to do next."""
    with visit.lab.reading() as records:
        return plain(status_view(records, visit.lab.settings.procedure))


@router.get("/instruments", response_model=answers.Instruments)
def instruments(visit: Analyst) -> Any:
    """Each instrument's state and last reading."""
    return {"instruments": visit.site.station.displays()}


@router.get("/equipment", response_model=answers.Equipment)
def list_equipment(visit: Analyst) -> Any:
    """All equipment, with its certificates and whether it may be used."""
    with visit.lab.reading() as records:
        procedure = visit.lab.settings.procedure
        views = [equipment_view(records, item, procedure) for item in equipment.listed(records)]
    return plain({"equipment": views})


@router.get("/accounts", response_model=answers.Accounts)
def list_accounts(visit: Administrator) -> Any:
    """Who may work here. For administrators."""
    with visit.lab.reading() as records:
        return {"accounts": [account.as_json() for account in accounts.listed(records)]}


@router.post("/calibrations", response_model=answers.Run, status_code=201)
def calibrate(visit: Analyst, body: bodies.CalibrationBody) -> Any:
    """Start a pycnometer's calibration."""
    setup = start.Setup(body.balance, body.thermometer, body.request_key)
    return _answer(visit, start.start_calibration(visit.lab, body.pycnometer, body.points, setup))


@router.post("/determinations", response_model=answers.Run, status_code=201)
def measure(visit: Analyst, body: bodies.DeterminationBody) -> Any:
    """Start one determination of a sample's density."""
    setup = start.Setup(body.balance, body.thermometer, body.request_key)
    vessel = body.model_dump(include={"pycnometer", "hydrometer"})
    return _answer(
        visit, start.start_determination(visit.lab, body.sample, body.product, setup, **vessel)
    )


@router.get("/runs", response_model=answers.Runs)
def list_runs(
    visit: Analyst,
    page: Page,
    sample: str | None = None,
    equipment: str | None = None,
    since: date | None = None,
    until: date | None = None,
    open: bool = False,
) -> Any:
    """Runs and their results, newest first."""
    with visit.lab.reading() as records:

        def fetch(**page: Any) -> list[View]:
            found = find_runs(
                records,
                sample=sample,
                equipment_name=equipment,
                since=since,
                until=until,
                only_open=open,
                **page,
            )
            return [run_view(records, run, visit.lab.settings) for run in found]

        return page.of("runs", fetch)


@router.get("/runs/{run}", response_model=answers.Run)
def show_run(visit: Analyst, run: str) -> Any:
    """A run's steps, and its result or what comes next."""
    with visit.lab.reading() as records:
        found = find_run(records, run)
    return _answer(visit, found)


@router.post("/runs/{run}/steps", response_model=answers.Run)
def step(visit: Analyst, run: str, body: bodies.StepBody) -> Any:
    """Do the next step. The answer comes once the reading has been taken and stored."""
    entry = Entry(body.left, body.right, body.reading, body.value)
    accept = {} if body.accept is None else {ANY: body.accept}
    return _answer(visit, visit.site.station.step(visit.lab, run, entry, body.turn, accept))


@router.post("/runs/{run}/repeat", response_model=answers.Run)
def repeat(visit: Analyst, run: str, body: bodies.RepeatBody) -> Any:
    """Set the last step aside, so that it is done again."""
    return _answer(visit, amend.repeat(visit.lab, run, **body.model_dump()))


@router.post("/runs/{run}/abandon", response_model=answers.Run)
def abandon(visit: Analyst, run: str, body: bodies.ReasonBody) -> Any:
    """Give up an open run."""
    return _answer(visit, amend.abandon(visit.lab, run, body.reason))


def _answer(visit: Visit, run: Run) -> Any:
    with visit.lab.reading() as records:
        return plain(run_view(records, run, visit.lab.settings))

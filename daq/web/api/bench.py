"""The API of the bench: the lab's state, and runs."""

from functools import partial

from daq.accounts import accounts
from daq.engine import amend, start
from daq.engine.between_steps import start_wait
from daq.engine.search import find_run, find_runs
from daq.findings.equipment_views import inventory
from daq.findings.run_views import RunView, run_view
from daq.lab.requests import LenientDay, LenientFlag, Name, RunName
from daq.procedures import VESSELS
from daq.runs.checks import ANY
from daq.runs.run import Run
from daq.runs.steps import Entry
from daq.todo import Status, status_view
from daq.web.api import answers, bodies
from daq.web.api.answers import Page
from daq.web.instrument_tiles import tiles
from daq.web.request_context import Administrator, Analyst, RequestContext

router = answers.released_router()


@router.get("/health")
async def health() -> answers.Health:
    """Whether the server is up. It needs no login."""
    return {"ok": True}


@router.get("/status")
def status(context: Analyst) -> Status:
    """Open runs, what is due or blocked, and what to do next."""
    with context.lab.reading() as records:
        return status_view(context.lab, records, context.site.catalogue)


@router.get("/instruments")
def instruments(context: Analyst) -> answers.Instruments:
    """Each instrument's state and last reading."""
    with context.lab.reading() as records:
        return {"instruments": tiles(context.site.station, records)}


@router.get("/equipment")
def list_equipment(context: Analyst) -> answers.Equipment:
    """All equipment, with its certificates and whether it may be used."""
    with context.lab.reading() as records:
        return {"equipment": inventory(records, context.lab.settings.procedure)}


@router.get("/accounts", responses={403: {}})
def list_accounts(context: Administrator) -> answers.Accounts:
    """Who may work here. For administrators."""
    with context.lab.reading() as records:
        return {"accounts": [account.as_json() for account in accounts.listed(records)]}


@router.post("/calibrations", status_code=201)
def calibrate(context: Analyst, body: bodies.CalibrationBody) -> RunView:
    """Start a pycnometer's calibration."""
    setup = start.Setup(body.balance, body.thermometer, body.request_key, body.room)
    return as_it_stands(
        context, start.start_calibration(context.lab, body.pycnometer, setup, body.points)
    )


@router.post("/determinations", status_code=201)
def measure(context: Analyst, body: bodies.DeterminationBody) -> RunView:
    """Start one determination of a sample's density."""
    setup = start.Setup(body.balance, body.thermometer, body.request_key, body.room)
    vessel = body.model_dump(include=set(VESSELS))
    return as_it_stands(
        context, start.start_determination(context.lab, body.sample, body.product, setup, **vessel)
    )


@router.get("/runs")
def list_runs(
    context: Analyst,
    page: Page,
    sample: Name | None = None,
    equipment: Name | None = None,
    since: LenientDay | None = None,
    until: LenientDay | None = None,
    open: LenientFlag = False,
) -> answers.Runs:
    """Runs and their results, newest first."""
    with context.lab.reading() as records:
        chosen = partial(find_runs, records, sample=sample, equipment_name=equipment)
        runs, more = page.of(partial(chosen, since=since, until=until, only_open=open))
        views = [run_view(records, run, context.lab.settings) for run in runs]
    warnings = answers.unheeded(context, "sample", "equipment", "since", "until", "open")
    return {"runs": views, "more": more, "warnings": warnings}


@router.get("/runs/{run}")
def show_run(context: Analyst, run: RunName) -> RunView:
    """A run's steps, and its result or what comes next."""
    with context.lab.reading() as records:
        found = find_run(records, run)
    return as_it_stands(context, found)


@router.post("/runs/{run}/steps", responses={503: {}})
def step(context: Analyst, run: RunName, body: bodies.StepBody) -> RunView:
    """Do the next step. The answer comes once the reading has been taken and stored."""
    entry = Entry(body.left, body.right, body.reading, body.value, body.temperature)
    accept = {} if body.accept is None else {ANY: body.accept}
    return as_it_stands(
        context, context.site.station.step(context.lab, run, entry, body.turn, accept)
    )


@router.post("/runs/{run}/start-wait")
def begin_wait(context: Analyst, run: RunName, body: bodies.TurnBody) -> RunView:
    """The vessel hangs in the balance case, or stands in the bath: the wait counts from now."""
    return as_it_stands(context, start_wait(context.lab, run, turn=body.turn))


@router.post("/runs/{run}/check-zero", responses={503: {}})
def check_zero(context: Analyst, run: RunName, body: bodies.ZeroBody) -> RunView:
    """Read the empty pan after the last weighing. If the zero has moved, that is `next` again."""
    return as_it_stands(
        context, context.site.station.check_zero(context.lab, run, body.value, body.turn)
    )


@router.post("/runs/{run}/repeat")
def repeat(context: Analyst, run: RunName, body: bodies.RepeatBody) -> RunView:
    """Set the last step aside, so that it is done again."""
    return as_it_stands(context, amend.repeat(context.lab, run, **body.model_dump()))


@router.post("/runs/{run}/abandon")
def abandon(context: Analyst, run: RunName, body: bodies.ReasonBody) -> RunView:
    """Give up an open run."""
    return as_it_stands(context, amend.abandon(context.lab, run, body.reason))


def as_it_stands(context: RequestContext, run: Run) -> RunView:
    with context.lab.reading() as records:
        return run_view(records, run, context.lab.settings)

"""API routes for the laboratory's status, and for starting and advancing runs."""

from functools import partial

from pydantic import Field

from daq.accounts import accounts
from daq.audit.impact import ChangeResult, apply_change, store_change
from daq.documents.certificates.status_changes import Change
from daq.engine import run_changes
from daq.engine.between_steps import StartWaitRequest, ZeroCheckRequest, start_wait
from daq.engine.search import find_run, find_runs
from daq.engine.start_requests import CalibrationRequest, DeterminationRequest
from daq.engine.steps import StepRequest
from daq.findings.equipment_views import list_equipment_views
from daq.findings.run_views import RunView, run_view
from daq.lab.requests import (
    ChangeRequest,
    DryRunRequest,
    LenientCount,
    LenientDay,
    LenientFlag,
    Name,
    RunName,
)
from daq.runs.run import Run
from daq.todo.status import LabStatus, status_view
from daq.web.api import responses
from daq.web.api.responses import Page
from daq.web.instrument_tiles import tiles
from daq.web.request_context import Administrator, Analyst, RequestContext

router = responses.lenient_router()


class StepBody(StepRequest):
    """The entered values of a run's next step. The run's `needs` lists the required values."""

    turn: LenientCount = Field(
        description=run_changes.TURN_DESCRIPTION
    )  # required, so a retry is safe


class RepeatBody(run_changes.RepeatRequest, DryRunRequest):
    """The reason to repeat a run's last step, or the steps of one filling."""

    turn: LenientCount = Field(
        description=run_changes.TURN_DESCRIPTION
    )  # required, so a retry is safe


@router.get("/health")
async def health() -> responses.Health:
    """Report that the server is running. No login is required."""
    return {"ok": True}


@router.get("/status")
def status(context: Analyst) -> LabStatus:
    """Return the open runs, the equipment that is due or blocked, and the next tasks."""
    with context.lab.reading() as records:
        return status_view(context.lab, records)


@router.get("/instruments")
def instruments(context: Analyst) -> responses.Instruments:
    """List the instruments, each with its state and last reading."""
    with context.lab.reading() as records:
        return {"instruments": tiles(context.app_state.instruments, records)}


@router.get("/equipment")
def list_equipment(context: Analyst) -> responses.Equipment:
    """List all equipment, with its calibration certificates and whether it may be used."""
    with context.lab.reading() as records:
        return {"equipment": list_equipment_views(records, context.lab.settings.procedure)}


@router.get("/accounts", responses={403: {}})
def list_accounts(context: Administrator) -> responses.Accounts:
    """List the user accounts. Only an administrator may use this route."""
    with context.lab.reading() as records:
        return {"accounts": [account.as_json() for account in accounts.list_accounts(records)]}


@router.post("/calibrations", status_code=201)
def calibrate(context: Analyst, body: CalibrationRequest) -> RunView:
    """Start a pycnometer's calibration."""
    return run_response(context, body.start(context.lab))


@router.post("/determinations", status_code=201)
def measure(context: Analyst, body: DeterminationRequest) -> RunView:
    """Start one determination of a sample's density."""
    return run_response(context, body.start(context.lab))


@router.get("/runs")
def list_runs(
    context: Analyst,
    page: Page,
    sample: Name | None = None,
    equipment: Name | None = None,
    since: LenientDay | None = None,
    until: LenientDay | None = None,
    open: LenientFlag = False,
) -> responses.Runs:
    """List runs and their results, newest first."""
    with context.lab.reading() as records:
        search = partial(find_runs, records, sample=sample, equipment_name=equipment)
        runs, more = page.of(partial(search, since=since, until=until, only_open=open))
        views = [run_view(records, run, context.lab.settings) for run in runs]
    warnings = responses.unknown_filter_warnings(
        context, "sample", "equipment", "since", "until", "open"
    )
    return {"runs": views, "more": more, "warnings": warnings}


@router.get("/runs/{run}")
def show_run(context: Analyst, run: RunName) -> RunView:
    """Return a run's steps, and its result or its next step."""
    with context.lab.reading() as records:
        return run_view(records, find_run(records, run), context.lab.settings)


@router.post("/runs/{run}/steps", responses={503: {}})
def step(context: Analyst, run: RunName, body: StepBody) -> RunView:
    """Perform the next step. The response is sent after the reading has been stored."""
    advanced = context.app_state.instruments.step(
        context.lab, run, body.entry, body.turn, body.reasons
    )
    return run_response(context, advanced)


@router.post("/runs/{run}/start-wait")
def begin_wait(context: Analyst, run: RunName, body: StartWaitRequest) -> RunView:
    """Start the wait, when the pycnometer has been put in the balance case or in the bath."""
    return run_response(context, start_wait(context.lab, run, body))


@router.post("/runs/{run}/check-zero", responses={503: {}})
def check_zero(context: Analyst, run: RunName, body: ZeroCheckRequest) -> RunView:
    """Check the zero after the last weighing. If the zero has moved, that weighing is `next`."""
    return run_response(context, context.app_state.instruments.check_zero(context.lab, run, body))


@router.post("/runs/{run}/repeat")
def repeat(context: Analyst, run: RunName, body: RepeatBody) -> RunView | ChangeResult:
    """Repeat the last step. The first attempt remains in the records."""
    change = partial(run_changes.repeat_step, name=run, request=body)
    return _change_run(context, run, change, body)


@router.post("/runs/{run}/abandon")
def abandon(context: Analyst, run: RunName, body: ChangeRequest) -> RunView | ChangeResult:
    """Abandon an open run."""
    change = partial(run_changes.abandon_run, name=run, request=body)
    return _change_run(context, run, change, body)


def _change_run(
    context: RequestContext, run: str, change: Change, body: DryRunRequest
) -> RunView | ChangeResult:
    if body.dry_run:
        return apply_change(context.lab, change, dry_run=True)
    store_change(context.lab, change)
    return show_run(context, run)


def run_response(context: RequestContext, run: Run) -> RunView:
    """Return a run as JSON, with its current findings."""
    with context.lab.reading() as records:
        return run_view(records, run, context.lab.settings)

"""The Bench page, with live instruments and open runs, and the work list."""

import asyncio
import json
from collections.abc import AsyncIterator, Sequence
from datetime import date
from typing import NamedTuple

from fastapi import APIRouter
from starlette.concurrency import run_in_threadpool
from starlette.responses import RedirectResponse, Response, StreamingResponse

from daq.accounts.accounts import Role
from daq.engine import apparatus_choice
from daq.engine.instrument_status import InstrumentStatus
from daq.engine.search import find_runs, open_runs
from daq.equipment.kinds import INSTRUMENTS
from daq.findings.rules import calibration_findings
from daq.lab.errors import EXPECTED_ERRORS
from daq.runs.product_lookup import product_names
from daq.runs.run import Run
from daq.runs.sample_lookup import sample_named
from daq.samples.handovers import Assignee, pending_handover
from daq.samples.result import Sample, load_sample
from daq.samples.work_queues import WorkQueue, WorkQueues
from daq.todo.samples import waiting_since
from daq.todo.status import items_for_bench_page, status_view
from daq.web import links
from daq.web.instrument_tiles import instrument_statuses, tiles, tiles_with
from daq.web.pages.cards import build_card, run_list_row
from daq.web.pages.starting import start_or_ask
from daq.web.pages.workstation import save_workstation, workstation_of
from daq.web.request_context import Analyst, RequestContext
from db.records import Records
from db.schema import EquipmentRow, HandoverRow

router = APIRouter()

_TICK_S = 0.25
_RECENT_RUNS = 5
_INDEX_LIMIT_S = 0.25  # the server's background thread derives the remaining statuses
_WORK_SHOWN = 8
_WORK_QUEUES = (WorkQueue.SENT_BACK, WorkQueue.TO_MEASURE)


class WorkItem(NamedTuple):
    """A sample on the work list, with the apparatus that is free for the sample."""

    sample: Sample
    product: str | None
    since: date
    sent_back: HandoverRow | None
    preferred: dict[EquipmentRow, str]  # of the preferred method, with their labels
    others: dict[EquipmentRow, str]  # of other methods, if the sample has not been measured

    @property
    def apparatus(self) -> dict[str, str]:
        """The form's options. A density meter is selected later, with the other instruments."""
        return dict(
            ("meter:", "Density meter")
            if item.kind == "meter"
            else (f"{item.kind}:{item.name}", label)
            for item, label in (self.preferred | self.others).items()
        )


@router.get("/")
def bench_page(context: Analyst) -> Response:
    """Show the instruments, the open runs, the work list and the forms that start a run."""
    lab, place = context.lab, workstation_of(context)
    may_review = context.account is None or context.account.has_role(Role.REVIEWER)
    if context.app_state.is_new and not lab.settings.lab.name and not context.fields:
        return RedirectResponse("/setup/lab", 303)
    with lab.reading() as records:
        status = status_view(lab, records, limit_s=_INDEX_LIMIT_S)
        running, usable = open_runs(records), apparatus_choice.usable_apparatus(records)
        recent = find_runs(records, limit=_RECENT_RUNS + len(running))
        in_service = apparatus_choice.equipment_in_service(records)
        names, waiting = _waiting_samples(context, records, _WORK_SHOWN)
        scanned = sample_named(records, context["sample"]) if context.optional("scanned") else None
        return context.page(
            "bench.html",
            head=records.head().seq,
            place=place,
            instruments=[
                tile
                for tile in tiles(context.app_state.instruments, records)
                if place.shows(tile["name"])
            ],
            cards=[build_card(context, records, run) for run in running if place.has(run)],
            elsewhere=[run for run in running if not place.has(run)],
            work=[_work_item(records, name, usable, running) for name in names],
            waiting=waiting,
            scanned=scanned,
            todo=items_for_bench_page(status["next"], names, may_review=may_review),
            recent=[run_list_row(records, run) for run in recent if not run.next],
            products=product_names(records),
            pycnometers=[item for item in in_service if item.kind == "pycnometer"],
            weights=[item.name for item in in_service if item.kind == "check-weight"],
            apparatus=_labelled(records, [item for item in usable if item.kind not in INSTRUMENTS]),
            meters=place.names("meter")
            or [item.name for item in in_service if item.kind == "meter"],
        )


@router.get("/work")
def work_list_page(context: Analyst) -> Response:
    """Show all the samples that are waiting to be measured."""
    with context.lab.reading() as records:
        running, usable = open_runs(records), apparatus_choice.usable_apparatus(records)
        names, pages = context.paged(
            lambda limit, offset: _waiting_samples(context, records, limit + offset)[0][offset:]
        )
        return context.page(
            "work.html",
            work=[_work_item(records, name, usable, running) for name in names],
            waiting=_waiting_samples(context, records, 0)[1],
            products=product_names(records),
            pages=pages,
        )


def _waiting_samples(
    context: RequestContext, records: Records, limit: int
) -> tuple[list[str], int]:
    """Return the first waiting samples and their total. Returned samples come before the oldest."""
    queues = [
        WorkQueues(context.lab).list_queue(records, queue, limit, newest=False)
        for queue in _WORK_QUEUES
    ]
    return [name for names, _ in queues for name in names][:limit], sum(
        count for _, count in queues
    )


def _work_item(
    records: Records, name: str, usable: Sequence[EquipmentRow], running: Sequence[Run]
) -> WorkItem:
    sample = load_sample(records, name)
    runs, handover = [*sample.counted, *sample.open_runs], pending_handover(records, sample)
    measured = runs or sample.excluded
    product = measured[0].product if measured else sample.details.product
    preferred = apparatus_choice.free_apparatus(usable, product, runs, running)
    others = [] if runs else apparatus_choice.alternative_apparatus(usable, product, running)
    return WorkItem(
        sample,
        product,
        waiting_since(records, sample),
        handover if handover and handover.desk == Assignee.BENCH else None,
        _labelled(records, preferred),
        _labelled(records, [item for item in others if item not in preferred]),
    )


def _labelled(records: Records, apparatus: Sequence[EquipmentRow]) -> dict[EquipmentRow, str]:
    """Return the apparatus with a label for each. A pycnometer that needs recalibration is last."""
    doubtful = [item for item in apparatus if calibration_findings(records, item)]
    return {item: item.name for item in apparatus if item not in doubtful} | {
        item: f"{item.name} (needs recalibration)" for item in doubtful
    }


def start_from_work_list(context: RequestContext, sample_name: str) -> str | None:
    """Start a sample that is on the work list, in the first free apparatus.

    Returns the address of the sample's open run, or of the questions about its instruments.
    Returns None if the sample is not waiting, has no product or has no free apparatus.
    """
    with context.lab.reading() as records:
        row = sample_named(records, sample_name)
        if not (row and set(_WORK_QUEUES) & set(WorkQueues(context.lab).queues_of(records, row))):
            return None
        work = _work_item(
            records, row.name, apparatus_choice.usable_apparatus(records), open_runs(records)
        )
    if work.sample.open_runs:
        run = work.sample.open_runs[0]
        return f"/?run={run.name}" if workstation_of(context).has(run) else links.run(run.name)
    if not (work.product and work.preferred):
        return None
    return start_or_ask(
        context,
        task="measure",
        sample=row.name,
        product=work.product,
        vessel=next(iter(work.apparatus)),
        runs=str(len(work.sample.runs)),
    )


def _submit_start(context: RequestContext, task: str, **fields: str) -> Response:
    return context.submit(
        lambda: start_or_ask(context, task=task, **fields), lambda: bench_page(context), None
    )


@router.post("/measure")
def start_determination(context: Analyst) -> Response:
    """Start a determination."""
    return _submit_start(context, "measure")


@router.post("/work")
def start_work_list_row(context: Analyst) -> Response:
    """Start a determination from a row of the work list."""
    return _submit_start(
        context, "measure", sample=context["job"], product=context["of"], vessel=context["with"]
    )


@router.post("/duplicate")
def start_duplicate(context: Analyst) -> Response:
    """Start the duplicate determination of a sample."""

    def start() -> str:
        name = context["duplicate_of"]
        return start_from_work_list(context, name) or links.to("/", sample=name, scanned="yes")

    return context.submit(start, lambda: bench_page(context), None)


@router.post("/calibrate")
def start_calibration_run(context: Analyst) -> Response:
    """Start a pycnometer's calibration."""
    return _submit_start(context, "calibrate")


@router.post("/check")
def start_balance_check_run(context: Analyst) -> Response:
    """Start a balance check."""
    return _submit_start(context, "check")


@router.post("/check-water")
def start_water_check_run(context: Analyst) -> Response:
    """Start a water check of a density meter."""
    return _submit_start(context, "check-water")


@router.post("/place")
def select_instruments(context: Analyst) -> Response:
    """Save this browser's selection of instruments."""
    response = context.redirect("/", "The instruments of this computer were saved.")
    save_workstation(context, response)
    return response


@router.get("/live")
def stream_bench_events(context: Analyst) -> Response:
    """Stream events with the readings, each open run's turn and the last record's number."""
    return StreamingResponse(_generate_bench_events(context), media_type="text/event-stream")


async def _generate_bench_events(context: RequestContext) -> AsyncIterator[str]:
    manager = context.app_state.instruments
    event: dict[str, object] = {"head": None}
    statuses: dict[str, InstrumentStatus] = {}
    statuses_read_for: object = None

    def refresh() -> None:
        nonlocal statuses, statuses_read_for
        context.app_state.account_of(context.request)  # the login may just have ended
        manager.reload_if_edited()
        with context.lab.reading() as records:
            if event["head"] != (head := records.head().seq):
                running, place = open_runs(records), workstation_of(context)
                turns = {run.name: run.turn for run in running}
                event.update(
                    head=head, turns=turns, own=[run.name for run in running if place.has(run)]
                )
            identities = [manager.identity(name) for name in manager.lab.settings.instruments]
            if statuses_read_for != (state := (head, manager.lab.settings, identities)):
                statuses, statuses_read_for = instrument_statuses(manager, records), state
        event.update(
            instruments=tiles_with(manager, statuses), settings_problem=manager.settings_error
        )

    yield "retry: 1000\n\n"
    while not manager.stopping.is_set():
        try:
            await run_in_threadpool(refresh)
        except EXPECTED_ERRORS:
            return
        yield f"data: {json.dumps(event)}\n\n"
        await asyncio.sleep(_TICK_S)
